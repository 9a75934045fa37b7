"""Opening a database."""

import atexit
import os
import tempfile
import threading
import weakref
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock

from irsdm_db import location, migrate
from irsdm_db.database import Database as Database
from irsdm_db.errors import BadRequestError, DatabaseError

BUSY_TIMEOUT_S = 120
_MAX_OPEN = 16


DatabaseSource = Database | location.Place
Source = DatabaseSource  # its name in the first release

_open: dict[tuple[int, str], tuple[object, Database]] = {}
_opening = threading.Lock()


def open_database(db: DatabaseSource = None) -> Database:
    """The database, created or upgraded if it needs to be."""
    if isinstance(db, Database):
        return db
    url = location.resolve(db)
    key = (os.getpid(), location.with_password(url))
    with _opening:
        identity, database = _open.pop(key, (None, None))
        # A file that was deleted or replaced must not go on taking writes.
        if database is not None and identity != _identity(url):
            database.engine.dispose()
            database = None
        database = database or _prepared(url)
        _open[key] = (_identity(url), database)
        if len(_open) > _MAX_OPEN:
            _close(next(iter(_open)))
    return database


def _close(key: tuple[int, str]) -> None:
    _open.pop(key)[1].engine.dispose(close=key[0] == os.getpid())


@atexit.register
def close_all() -> None:
    for key in list(_open):
        _close(key)


def _identity(url: sa.URL) -> object:
    path = location.file_of(url)
    if path is None:
        return "server"
    try:
        status = path.stat()
    except OSError:
        return None
    identity = status.st_dev, status.st_ino, status.st_size > 0
    if not _is_read_only(path):
        return identity
    # We may be reading a copy, which its owner's writes leave behind.
    with suppress(OSError):
        if (log := Path(f"{path}-wal").stat()).st_size:
            return identity, status.st_mtime_ns, log.st_mtime_ns
    return identity, status.st_mtime_ns


def _prepared(url: sa.URL) -> Database:
    database = attach(url)
    try:
        with _setup_lock(database.path):
            if migrate.is_current(database):
                return database
            if database.path and _is_read_only(database.path):
                return upgraded_copy(database)
            migrate.upgrade(database)
    except BaseException as error:
        database.engine.dispose()
        if isinstance(error, OSError) and not isinstance(error, DatabaseError):
            raise DatabaseError(f"Could not open {database.name}: {error.strerror}.") from None
        raise
    return database


def _is_writable(path: Path) -> bool:
    effective = os.access in os.supports_effective_ids
    return os.access(path, os.W_OK, effective_ids=effective)


def _is_read_only(path: Path) -> bool:
    return path.exists() and not (_is_writable(path) and _is_writable(path.parent))


def upgraded_copy(database: Database) -> Database:
    """A read-only handle on an up-to-date temporary copy of a SQLite file, under its own name."""
    folder = tempfile.TemporaryDirectory(prefix="irsdm-", ignore_cleanup_errors=True)
    path = Path(folder.name) / "copy.db"
    migrate.copy_sqlite(database, path)
    database.engine.dispose()
    migrate.upgrade(attach(location.resolve(path)), keep_backup=False)
    engine = _sqlite_engine(_unchanging(path))
    weakref.finalize(engine, folder.cleanup)
    return Database(database.url, engine)


def _setup_lock(path: Path | None) -> AbstractContextManager[object]:
    # SQLite's own locks do not make simultaneous first connections wait for each other.
    if path is None or not _is_writable(path.parent):
        return nullcontext()
    lock = Path(f"{path}.lock")
    return FileLock(lock) if not lock.exists() or _is_writable(lock) else nullcontext()


def attach(url: sa.URL) -> Database:
    """A handle on the database as it is: nothing is created, checked or upgraded."""
    path = location.file_of(url)
    if path is None:
        try:
            options = {"connect_timeout": 10}
            return Database(url, sa.create_engine(url, pool_pre_ping=True, connect_args=options))
        except ImportError:
            raise DatabaseError('PostgreSQL needs the extra: pip install ".[postgres]"') from None
    try:
        if not path.parent.is_dir():
            raise BadRequestError(f"The folder {path.parent} does not exist. Create it first.")
        if path.is_dir():
            raise BadRequestError(f"{path} is a folder. Name a file, such as {path / 'irsdm.db'}.")
    except OSError as error:
        raise BadRequestError(f"Could not open {path}: {error.strerror}.") from None
    if not _is_writable(path.parent) and path.exists() and not Path(f"{path}-wal").exists():
        # WAL needs to create files even to read; with no log present the file alone is whole.
        return Database(url, _sqlite_engine(_unchanging(path)))
    return Database(url, _sqlite_engine(url))


def _unchanging(path: Path) -> sa.URL:
    return sa.URL.create("sqlite", database=path.as_uri(), query={"uri": "true", "immutable": "1"})


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(url, connect_args={"timeout": BUSY_TIMEOUT_S}, max_overflow=-1)
    sa.event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None  # we issue BEGIN ourselves
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA cache_size = -16000")
