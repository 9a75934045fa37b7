"""The names of a user's functions, and finding those that installed packages offer."""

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
