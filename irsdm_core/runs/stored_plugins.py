"""Keeping a plug-in's source beside its runs, so that a study can be exported without it."""

from typing import Any

from irsdm_core.plugins.source import source_of
from irsdm_db import plugin_sources
from irsdm_db.engine import Database
from irsdm_db.plugin_sources import Maker, StoredSource


def keep_source(database: Database, maker: Maker, function: Any) -> None:
    with database.read() as connection:
        stored = plugin_sources.find(connection, maker)
    if stored is not None and not stored.caveats:
        return
    decorator = "register_solver" if maker.kind == plugin_sources.SOLVER else "register_channels"
    is_stated = not maker.version.startswith(("code-", "unhashed-"))
    registration = f"{decorator}({maker.name!r}{f', version={maker.version!r}' * is_stated})"
    try:
        source = StoredSource(*source_of(function, registration))
    except Exception as error:  # a user's objects may raise anything, and the sweep matters more
        source = StoredSource({}, [f"Its source could not be read ({type(error).__name__})."])
    with database.write() as connection:
        plugin_sources.store(connection, maker, source)
