"""What a study file may hold. Writing and reading go by the same rules."""

import re
import stat
import zipfile
from collections.abc import Sequence

from irsdm_core.errors import InputError, shown

FORMAT = 1
MANIFEST, DATABASE = "manifest.json", "study.db"
MOST_MEMBERS = 10_000
MOST_BYTES = 4 * 2**30  # all the members together, unpacked
MOST_MANIFEST_BYTES = 2**20


def is_safe_path(path: str) -> bool:
    """Whether it stays inside the folder that it is unpacked in, on every system."""
    parts = path.split("/")
    return all(part.strip(". ") for part in parts) and not re.search(r"[\\:\x00-\x1f]", path)


def check_members(members: Sequence[zipfile.ZipInfo]) -> None:
    """From the zip's index alone. zipfile never unpacks more of a member than the index says."""
    if len(members) > MOST_MEMBERS:
        raise InputError(f"it has {len(members):,} members; the limit is {MOST_MEMBERS:,}.")
    seen, total = set(), 0
    for member in members:
        path, name = member.orig_filename, shown(member.orig_filename)
        if not is_safe_path(path.removesuffix("/")):
            raise InputError(f"its member {name} has a path that could lead out of its folder.")
        if stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(f"its member {name} is a link.")
        if path in seen:
            raise InputError(f"it has two members named {name}.")
        if member.flag_bits & 1:
            raise InputError(f"its member {name} is encrypted.")
        # zipfile unpacks the other methods without a limit.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"its member {name} is packed by a method other than deflate.")
        seen.add(path)
        total += member.file_size
        if path == MANIFEST and member.file_size > MOST_MANIFEST_BYTES:
            raise InputError(f"its {MANIFEST} is over {MOST_MANIFEST_BYTES:,} bytes.")
        if total > MOST_BYTES:
            raise InputError(
                f"with {name} it unpacks to {total:,} bytes; the limit is {MOST_BYTES:,}."
            )
