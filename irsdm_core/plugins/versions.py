"""The version of a user's function: stated, or a hash of it."""

import re
import uuid
import warnings
from typing import Any

from irsdm_core.errors import InputError, shown
from irsdm_core.plugins.fingerprint import UnhashableError, fingerprint


def checked_version(version: object) -> str | None:
    if version is None:
        return None
    if isinstance(version, bool) or not re.fullmatch(r"[\w.+-]{1,64}", str(version)):
        raise InputError(f"A version takes letters, digits and -_.+, not {shown(version)}.")
    return str(version)


def version_of(name: str, function: Any, stated: str | None, may_read_files: bool = False) -> str:
    """Hashed at each use, since a notebook may have redefined a helper since the last."""
    if stated is not None:
        return stated
    try:
        return fingerprint(function, may_read_files)
    except UnhashableError as reason:
        warnings.warn(
            f"Runs of {name} are never reused, since an edit to it could go unseen ({reason}). "
            "To reuse them, register it with version=..., and change that with every edit.",
            stacklevel=1,
        )
        return f"unhashed-{uuid.uuid4().hex[:16]}"
