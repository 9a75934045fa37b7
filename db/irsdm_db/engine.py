"""Opening a database."""

import atexit
import logging
import os
import threading
import weakref
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock

from irsdm_db import hazards, location, migrate
from irsdm_db.database import BUSY_TIMEOUT_S as BUSY_TIMEOUT_S
from irsdm_db.database import LOG_LIMIT_BYTES
from irsdm_db.database import Database as Database
from irsdm_db.errors import BadRequestError, DatabaseError
from irsdm_db.guest import guest_engine
from irsdm_db.scratch import scratch_folder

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


def is_missing(db: DatabaseSource) -> bool:
    """Whether opening it would create a file."""
    path = None if isinstance(db, Database) else location.file_of(location.resolve(db))
    with suppress(OSError):
        return path is not None and not path.exists()
    return False


def missing_text(db: DatabaseSource) -> str:
    name = db.name if isinstance(db, Database) else location.display(location.resolve(db))
    return f"There is no database at {name}."


def open_existing(db: DatabaseSource = None) -> Database:
    """For whatever reads or changes stored runs: a mistyped path must not become a database."""
    if is_missing(db):
        raise BadRequestError(missing_text(db))
    return open_database(db)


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
    # It may be of an older format, and we reading a copy, which its owner's writes leave behind.
    with suppress(OSError):
        if (log := Path(f"{path}-wal").stat()).st_size:
            return identity, status.st_mtime_ns, log.st_mtime_ns
    return identity, status.st_mtime_ns


def _prepared(url: sa.URL) -> Database:
    database = attach(url)
    if database.path and (warning := hazards.network_warning(database.path)):
        logging.getLogger("irsdm").warning("Warning: %s", warning)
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
    with ExitStack() as cleanup:
        path = cleanup.enter_context(scratch_folder()) / "copy.db"
        migrate.copy_sqlite(database, path)
        database.engine.dispose()
        migrate.upgrade(attach(location.resolve(path)), keep_backup=False)
        engine = guest_engine(path, BUSY_TIMEOUT_S)
        weakref.finalize(engine, cleanup.pop_all().close)
    return Database(database.url, engine)


def _setup_lock(path: Path | None) -> AbstractContextManager[object]:
    # SQLite's own locks do not make simultaneous first connections wait for each other.
    if path is None or _is_read_only(path) or not _is_writable(path.parent):
        return nullcontext()
    lock = Path(f"{path}.lock")
    return FileLock(lock) if not lock.exists() or _is_writable(lock) else nullcontext()


def attach(url: sa.URL) -> Database:
    """A handle on the database as it is: nothing is created, checked or upgraded."""
    path = location.file_of(url)
    if path is None:
        try:
            options = {"connect_timeout": 10, "client_encoding": "utf8"}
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
    if _is_read_only(path):
        return Database(url, guest_engine(path, BUSY_TIMEOUT_S))
    _mend_log_permissions(path)
    return Database(url, _sqlite_engine(url))


def _mend_log_permissions(path: Path) -> None:
    """Whoever read the file while it was read-only left its log's files read-only."""
    for part in (Path(f"{path}-wal"), Path(f"{path}-shm")):
        with suppress(OSError):  # another user's: a write will say what is wrong
            if part.exists() and not _is_writable(part):
                part.chmod(path.stat().st_mode)


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(url, connect_args={"timeout": BUSY_TIMEOUT_S}, max_overflow=-1)
    sa.event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None  # we issue BEGIN ourselves
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA cache_size = -16000")
    connection.execute("PRAGMA wal_autocheckpoint = 0")  # see Database.checkpoint
    connection.execute(f"PRAGMA journal_size_limit = {LOG_LIMIT_BYTES}")
