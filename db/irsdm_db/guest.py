"""Reading a SQLite file that we may not write, while its owner may be writing it."""

import os
import sqlite3
from pathlib import Path, PurePath
from urllib.parse import quote

import sqlalchemy as sa


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


class UnlockedConnection(sqlite3.Connection):
    """It takes no locks, so what it read holds only if the file did not change meanwhile."""

    path: Path
    stamp: tuple[int, ...]

    def has_changed(self) -> bool:
        return _stamp(self.path) != self.stamp


def file_uri(path: PurePath) -> str:
    """SQLite refuses a URI with a host, so a Windows share's server goes into the path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), "/:")


def _connect(path: Path, timeout_s: float) -> sqlite3.Connection:
    log, stamp = Path(f"{path}-wal"), _stamp(path)
    if log.exists():
        shared = sqlite3.connect(f"{file_uri(path)}?mode=ro", timeout_s, uri=True)
        try:
            shared.execute("PRAGMA schema_version")
            return shared
        except sqlite3.Error:
            shared.close()
            if log.exists():
                raise
            stamp = _stamp(path)  # its owner closed it just now
    # With no log, the file alone is whole. Opening it in the usual way would have to create the
    # log's files, and would leave them read-only for the owner too.
    alone = sqlite3.connect(f"{file_uri(path)}?immutable=1", uri=True, factory=UnlockedConnection)
    alone.path, alone.stamp = path, stamp
    return alone


def guest_engine(path: Path, timeout_s: float) -> sa.Engine:
    """Every transaction opens the file afresh, so no page is kept from an earlier one."""
    return sa.create_engine(
        "sqlite://", creator=lambda: _connect(path, timeout_s), poolclass=sa.NullPool
    )
