"""Temporary folders. One that a killed process leaves is removed by the next to need one there."""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX = ".irsdm-scratch-"


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A private folder in the system's temporary one; or one in `parent`, with its rights.

    On Windows a file keeps the rights of the folder that it was made in, wherever it is moved.
    """
    place = (parent or Path(tempfile.gettempdir())).resolve(strict=True)
    for lock in place.glob(f"{_PREFIX}*.lock"):
        with suppress(OSError), _held(lock.with_suffix("")):  # in use, or another user's
            pass
    with _held(place / f"{_PREFIX}{uuid.uuid4().hex[:12]}") as folder:
        folder.mkdir(0o777 if parent else 0o700)
        yield folder


@contextmanager
def _held(folder: Path) -> Iterator[Path]:
    """Removes the folder at the end. The system frees its lock when the holder dies."""
    lock = folder.with_suffix(".lock")
    with FileLock(lock, timeout=0, thread_local=False):
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):  # Windows refuses, and there filelock removes it
                lock.unlink()
