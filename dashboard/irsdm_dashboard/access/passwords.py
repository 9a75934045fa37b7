"""The passwords that are set. If that cannot be told for sure, nobody gets in."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.files.text import decode

VARIABLES = {"viewer": "IRSDM_VIEWER_PASSWORD", "editor": "IRSDM_EDITOR_PASSWORD"}
_MEANT_FOR_US = re.compile(r"(?i)irsdm.*pass|(viewer|editor).*pass")


class SecretsError(InputError):
    """The message names the fault, and never quotes a line, which may hold a password."""


def passwords() -> dict[str, str]:
    """Each role that has a password: from secrets.toml as it is now, or else the environment."""
    found: dict[str, Any] = {}
    with suppress(OSError, ValueError):  # Streamlit takes a broken file for none; we read it below
        found |= st.secrets.to_dict() if st.secrets.load_if_toml_exists() else {}
    found |= {name: os.environ[name] for name in VARIABLES.values() if os.environ.get(name)}
    for path in map(Path, st.get_option("secrets.files")):
        found |= _read(path) if path.suffix == ".toml" else {}
    given = {role: str(found.get(name, "")) for role, name in VARIABLES.items()}
    return {role: password for role, password in given.items() if password.strip()}


def _read(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(decode(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise SecretsError(f"{path.name} cannot be read: {error.strerror}.") from None
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line \d+", str(error))
        raise SecretsError(
            f"{path.name} is not valid TOML, at {line[0] if line else 'its last line'}. Put each "
            "password in single quotes, which also keep a backslash as it is."
        ) from None
    for key, value in _flattened(values):
        if key in VARIABLES.values():
            if not isinstance(value, str) or not value.strip():
                raise SecretsError(f"{key} in {path.name} must be text in quotes, and not empty.")
        elif _MEANT_FOR_US.search(key):
            raise SecretsError(
                f"{path.name} sets {key}, which is not read. The names are "
                f"{' and '.join(VARIABLES.values())}, above any [section]."
            )
    return values


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
