"""Who is working on the queue, and taking back the runs of those who have gone."""

import functools
import os
import socket
import sys
import uuid
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import psutil
import sqlalchemy as sa

from irsdm_db.engine import Database
from irsdm_db.schema import certificates, in_utc, lost_workers, now, runs, workers
from irsdm_db.status import Status

STALE_AFTER_S = 60.0
MAX_ATTEMPTS = 5
REMEMBER_LOST_FOR = timedelta(hours=12)

_working_here: set[str] = set()


@dataclass(frozen=True)
class Worker:
    id: str
    kind: str
    host: str
    pid: int
    process_age_key: float
    heartbeat_at: datetime
    read_at: datetime | None = None  # by the clock that timed the heartbeat

    @classmethod
    def this_process(cls, kind: str) -> "Worker":
        worker = cls(uuid.uuid4().hex, kind, this_host(), os.getpid(), _age_key(os.getpid()), now())
        _working_here.add(worker.id)
        return worker

    def stop(self) -> None:
        """Known to this process at once, even if the database could not be told."""
        _working_here.discard(self.id)

    @property
    def silent_for_s(self) -> float:
        return ((self.read_at or now()) - in_utc(self.heartbeat_at)).total_seconds()

    @property
    def is_alive(self) -> bool:
        """On this host a dead process is seen at once; elsewhere only by its silence."""
        if self.host == this_host():
            if self.pid == os.getpid():
                return self.id in _working_here
            if abs(_age_key(self.pid) - self.process_age_key) > 2:
                return False
        return self.silent_for_s < STALE_AFTER_S


@functools.cache
def this_host() -> str:
    # Containers may share a host name, but not their process ids.
    with suppress(OSError):
        return f"{socket.gethostname()}/{Path('/proc/self/ns/pid').stat().st_ino}"
    return socket.gethostname()


def _age_key(pid: int) -> float:
    """When the process started, in seconds; very negative if there is none."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            # Linux counts from boot, so a step of the clock moves both. Elsewhere the start is
            # stored, and it is psutil's boot time that drifts.
            return process.create_time() - (psutil.boot_time() if sys.platform == "linux" else 0)
    return -1e9


def _database_time(connection: sa.Connection) -> datetime:
    """Workers' own clocks may disagree. Those of a SQLite file are all on one machine."""
    if connection.dialect.name == "sqlite":
        return now()
    return in_utc(connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one())


def _listed(connection: sa.Connection) -> list[Worker]:
    time = _database_time(connection)
    return [Worker(**row, read_at=time) for row in connection.execute(workers.select()).mappings()]


def list_workers(database: Database) -> list[Worker]:
    with database.read() as connection:
        return _listed(connection)


def list_lost(database: Database, most: int = 5) -> list[sa.Row[Any]]:
    """The workers that died lately, the latest first."""
    with database.read() as connection:
        since = _database_time(connection) - REMEMBER_LOST_FOR
        query = lost_workers.select().where(lost_workers.c.lost_at > since)
        return list(connection.execute(query.order_by(lost_workers.c.lost_at.desc()).limit(most)))


def background_worker_is_alive(connection: sa.Connection) -> bool:
    return any(worker.kind == "background" and worker.is_alive for worker in _listed(connection))


def beat(connection: sa.Connection, worker: Worker) -> None:
    """Register the worker, or say that it is still there."""
    connection.execute(workers.delete().where(workers.c.id == worker.id))
    row = {column.name: getattr(worker, column.name) for column in workers.c}
    connection.execute(workers.insert(), row | {"heartbeat_at": _database_time(connection)})


def retire(connection: sa.Connection, worker_id: str) -> None:
    """Hand back the worker's unfinished runs, without counting it against them."""
    for jobs in (runs, certificates):
        held = jobs.update().where(jobs.c.status == Status.RUNNING, jobs.c.worker_id == worker_id)
        connection.execute(
            held.values(status=Status.QUEUED, worker_id=None, attempts=jobs.c.attempts - 1)
        )
    connection.execute(workers.delete().where(workers.c.id == worker_id))


def _record_loss(connection: sa.Connection, worker: Worker) -> None:
    time = _database_time(connection)
    is_old = lost_workers.c.lost_at < time - REMEMBER_LOST_FOR
    connection.execute(lost_workers.delete().where(is_old | (lost_workers.c.id == worker.id)))
    held = sa.select(sa.func.count()).where(
        runs.c.status == Status.RUNNING, runs.c.worker_id == worker.id
    )
    who = {name: getattr(worker, name) for name in ("id", "kind", "host", "pid")}
    loss = {"lost_at": time, "held_runs": connection.scalar(held)}
    connection.execute(lost_workers.insert(), who | loss)


def reap(connection: sa.Connection) -> None:
    """Requeue the runs of dead workers. One that has outlived several fails instead."""
    alive = []
    for worker in _listed(connection):
        if worker.is_alive:
            alive.append(worker.id)
        else:
            _record_loss(connection, worker)
    connection.execute(workers.delete().where(workers.c.id.not_in(alive)))
    lost = {"status": Status.FAILED, "error": f"Its worker was lost {MAX_ATTEMPTS} times in a row."}
    ending = {"stop_reason": "crashed", "finished_at": now()}
    for jobs, failed in ((runs, lost | ending), (certificates, lost)):
        orphans = jobs.update().values(worker_id=None)
        orphans = orphans.where(jobs.c.status == Status.RUNNING, jobs.c.worker_id.not_in(alive))
        connection.execute(orphans.where(jobs.c.attempts >= MAX_ATTEMPTS).values(failed))
        connection.execute(orphans.values(status=Status.QUEUED))
