"""A handle on a database, and its two kinds of transaction."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import sqlalchemy as sa

from irsdm_db import location
from irsdm_db.errors import DatabaseError, ReadOnlyError, explain
from irsdm_db.guest import UnlockedConnection

_WRITER_LOCK_ID = 0x697273646D  # "irsdm"
BUSY_TIMEOUT_S = 120
STALLED_AFTER_S = 45  # PostgreSQL then drops a silent writer, and the others go on
LOG_LIMIT_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Database:
    url: sa.URL
    engine: sa.Engine
    can_write: bool = True

    @property
    def name(self) -> str:
        return location.display(self.url)

    @property
    def path(self) -> Path | None:
        return location.file_of(self.url)

    def read_only(self) -> "Database":
        """A handle on which every write is refused."""
        return replace(self, can_write=False)

    def require_write(self) -> None:
        if not self.can_write:
            raise ReadOnlyError("Viewers cannot change or launch anything. Sign in as an editor.")

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """A connection with no transaction of ours, whose errors come out explained."""
        try:
            with self.engine.connect() as connection, self._unchanged(connection):
                yield connection
        except sa.exc.DBAPIError as error:
            raise explain(error, self.url, self.name) from None

    @contextmanager
    def _unchanged(self, connection: sa.Connection) -> Iterator[None]:
        driver = connection.connection.driver_connection
        try:
            yield
        finally:
            if isinstance(driver, UnlockedConnection) and driver.has_changed():
                message = f"{self.name} was written while it was being read. Try again."
                raise DatabaseError(message) from None

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent snapshot."""
        with self.connect() as connection:
            snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
            connection.exec_driver_sql("BEGIN" if self.path else snapshot)
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """All or nothing, and one writer at a time on either backend."""
        self.require_write()
        with self._locked() as connection:
            yield connection
            connection.commit()
        # The write is safe in the log, and a later one can make the checkpoint.
        with suppress(OSError, DatabaseError):
            if (path := self.path) and Path(f"{path}-wal").stat().st_size > LOG_LIMIT_BYTES:
                self.checkpoint()

    @contextmanager
    def _locked(self) -> Iterator[sa.Connection]:
        lock = (
            f"SELECT set_config('lock_timeout', '{BUSY_TIMEOUT_S}s', true), "
            f"set_config('idle_in_transaction_session_timeout', '{STALLED_AFTER_S}s', true), "
            f"pg_advisory_xact_lock({_WRITER_LOCK_ID})"
        )
        with self.connect() as connection:
            # A plain BEGIN would fail at once, not wait, when it later meets another writer.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.path else lock)
            yield connection

    def checkpoint(self) -> None:
        """Move finished work from the write-ahead log into the file.

        In many versions of SQLite, a write that meets a checkpoint can corrupt the file. So its own
        checkpoints are off, and a second connection holds the write lock during ours.
        """
        if self.path:
            with self._locked(), self.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()
