"""Opening a database."""

import atexit
import os
import threading
from contextlib import AbstractContextManager, nullcontext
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
    return status.st_dev, status.st_ino, status.st_size > 0


def _prepared(url: sa.URL) -> Database:
    database = attach(url)
    try:
        with _setup_lock(database.path):
            migrate.bring_up_to_date(database)
    except BaseException as error:
        database.engine.dispose()
        if isinstance(error, OSError) and not isinstance(error, DatabaseError):
            raise DatabaseError(f"Could not open {database.name}: {error.strerror}.") from None
        raise
    return database


def _is_writable(path: Path) -> bool:
    effective = os.access in os.supports_effective_ids
    return os.access(path, os.W_OK, effective_ids=effective)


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
    target = url
    if not _is_writable(path.parent) and path.exists() and not Path(f"{path}-wal").exists():
        # WAL needs to create files even to read; with no log present the file alone is whole.
        target = url.set(database=path.as_uri(), query={"uri": "true", "immutable": "1"})
    engine = sa.create_engine(target, connect_args={"timeout": BUSY_TIMEOUT_S}, max_overflow=-1)
    sa.event.listen(engine, "connect", _configure_sqlite)
    return Database(url, engine)


def _configure_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None  # we issue BEGIN ourselves
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA cache_size = -16000")
