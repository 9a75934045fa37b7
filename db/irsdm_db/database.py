"""A handle on a database, and its two kinds of transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import sqlalchemy as sa

from irsdm_db import location
from irsdm_db.errors import ReadOnlyError, explain

_WRITER_LOCK_ID = 0x697273646D  # "irsdm"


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
            with self.engine.connect() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            raise explain(error, self.url, self.name) from None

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
        with self.connect() as connection:
            # A plain BEGIN would fail at once, not wait, when it later meets another writer.
            lock = f"SELECT pg_advisory_xact_lock({_WRITER_LOCK_ID})"
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.path else lock)
            yield connection
            connection.commit()

    def checkpoint(self) -> None:
        """Move finished work from the write-ahead log into the file, in case it is copied alone."""
        if self.path:
            with self.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)")
