"""The names and stated versions of a user's functions, and those that packages offer."""

import re
import warnings
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from typing import Any

from irsdm_core.errors import InputError, shown

# A function, with any version that was stated for it.
Registered = tuple[Callable[..., Any], str | None]


def check_name(name: str, kind: str) -> None:
    if not re.fullmatch(r"[^\W_][\w.+-]{0,63}", name):
        raise InputError(f"A {kind}'s name takes letters, digits and -_.+, not {shown(name)}.")


def checked_version(version: object) -> str | None:
    if version is None:
        return None
    if isinstance(version, bool) or not re.fullmatch(r"[\w.+-]{1,64}", str(version)):
        raise InputError(f"A version takes letters, digits and -_.+, not {shown(version)}.")
    return str(version)


def load_entry_points(
    group: str, kind: str, known: Mapping[str, Registered], register: Callable[..., Any]
) -> None:
    for entry in entry_points(group=group):
        try:
            loaded = entry.load()
            if callable(loaded) and entry.name not in known:
                stated = next((v for f, v in known.values() if f is loaded), None)
                register(entry.name, version=stated)(loaded)
        except Exception as error:
            warnings.warn(f"The {kind} plugin {entry.name} did not load: {error}", stacklevel=1)
