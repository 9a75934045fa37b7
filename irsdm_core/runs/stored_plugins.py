"""A plug-in beside its stored runs: its source, and the version that its new runs get."""

import itertools
import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from irsdm_core.plugins.source import is_fingerprint, loadable_files
from irsdm_db import plugin_sources
from irsdm_db.engine import Database
from irsdm_db.plugin_sources import Maker, StoredSource

Item = TypeVar("Item")

_MOST_VARIANTS = 8


def keep_source(database: Database, maker: Maker, function: Any) -> None:
    with database.read() as connection:
        stored = plugin_sources.find(connection, maker)
    if stored is not None and not stored.caveats:
        return
    decorator = "register_solver" if maker.kind == plugin_sources.SOLVER else "register_channels"
    version = "" if is_fingerprint(maker.version) else f", version={maker.version!r}"
    registration = f"{decorator}({maker.name!r}{version})"
    try:
        source = StoredSource(*loadable_files(function, registration))
    except Exception as error:  # a user's objects may raise anything, and the sweep matters more
        source = StoredSource({}, [f"Its source could not be read ({type(error).__name__})."])
    with database.write() as connection:
        plugin_sources.store(connection, maker, source)


def standing_version(
    name: str,
    version: str,
    stored: Mapping[str, list[Item]],
    difference: Callable[[list[Item]], str | None],
) -> str:
    """The same source can give other results, so a hashed version has variants: `version~3fa9c1`.

    Returns the one whose stored results the plug-in still gives, or else one that has none.
    `stored` is newest first, and `difference` says how some of them come out differently today.
    """
    differences = []
    for variant in itertools.islice(filter(stored.get, stored), _MOST_VARIANTS):
        if (found := difference(stored[variant])) is None:
            return variant
        differences.append(found)
    if differences:
        warnings.warn(
            f"{name} has the same source as before, but {differences[0]}. So its stored runs are "
            "not reused. If nothing that it reads has changed, it depends on the clock or on "
            "unseeded randomness: register it with version=... to reuse its runs anyway.",
            stacklevel=1,
        )
    unused = f"{version}~{secrets.token_hex(3)}" if version in stored else version
    return next((variant for variant in stored if not stored[variant]), unused)


def evenly_spaced(items: Sequence[Item], count: int) -> list[Item]:
    """At most `count` of them, from the first to the last."""
    places = {round(step * (len(items) - 1) / (count - 1)) for step in range(count)}
    return [items[place] for place in sorted(places)] if items else []
