"""The loop that takes runs from the queue, has them computed, and stores what comes back."""

import functools
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import sqlalchemy as sa

from irsdm_core.execution.executors import Executor
from irsdm_core.execution.jobs import Event, Finished, Job
from irsdm_core.execution.outcomes import outcome_of
from irsdm_core.execution.parcel import portable
from irsdm_core.execution.renewal import renew
from irsdm_core.model.signal.version import MODEL_VERSION
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.solvers.contract import Solver
from irsdm_db import queue, workers
from irsdm_db.engine import Database
from irsdm_db.errors import DatabaseError
from irsdm_db.requests import chunks
from irsdm_db.status import Status

_TICK_S = 0.5
_NAP_S = 0.025
_HEARTBEAT_S = 5.0
_BATCH_S = 0.1
_MAX_BATCH = 32
_MAX_CLAIM = 2000


@dataclass(frozen=True)
class Tally:
    """How many runs have each status."""

    counts: Counter[str]

    @property
    def total(self) -> int:
        return self.counts.total()

    @property
    def pending(self) -> int:
        return self.counts[Status.QUEUED] + self.counts[Status.RUNNING]

    @property
    def finished(self) -> int:
        """The runs that were computed, well or not. A cancelled run was not."""
        return self.total - self.pending - self.counts[Status.CANCELLED]


Watcher = Callable[[Tally], None]


class Coordinator:
    def __init__(
        self,
        database: Database,
        executor: Executor,
        scope: queue.Scope,
        solvers: Iterable[Solver],
        kind: str = "foreground",
    ) -> None:
        solvers = list(solvers)
        self.database, self.executor = database, executor
        self.scope = replace(scope, solvers=[(solver.name, solver.version) for solver in solvers])
        self.solvers = {s.name: s if executor.in_process else portable(s) for s in solvers}
        self.worker = workers.Worker.this_process(kind)
        self.in_flight: set[int] = set()
        self.asked: dict[int, queue.Claim] = {}
        self.finished: list[queue.Outcome] = []
        self.progress: dict[int, tuple[int, float]] = {}
        self.tally: Counter[str] = Counter()
        self.seconds_per_run = _BATCH_S
        self.reaped_at = self.renewed_at = float("-inf")
        self.claimable = replace(self.scope, oldest_model=MODEL_VERSION)
        self.channels = functools.lru_cache(4)(functools.partial(fetch_channels, database))
        self.renew = functools.partial(
            renew, scope=scope, solvers=solvers, fetch_channels=self.channels
        )

    def drain(self, watcher: Watcher | None = None, linger_s: float = 0.0) -> None:
        """Work until nothing in scope has been queued or running for `linger_s`."""
        stop = threading.Event()
        heart = threading.Thread(target=self._keep_beating, args=(stop,), daemon=True)
        heart.start()
        try:
            self._loop(watcher, linger_s)
        finally:
            stop.set()
            heart.join()
            self._wind_down()
        self.database.checkpoint()

    def _loop(self, watcher: Watcher | None, linger_s: float) -> None:
        busy_at, recount_at = time.monotonic(), 0.0
        while True:
            self._exchange_with_database()
            now = time.monotonic()
            if not self.in_flight or (watcher and now > recount_at):
                self.tally = self._counts(pending_only=watcher is None)
                # Counting is slow in a huge sweep, so between counts we keep our own tally.
                recount_at = now + max(2.0, 100 * (time.monotonic() - now))
            if watcher is not None:
                watcher(Tally(self.tally))
            if self.in_flight or Tally(self.tally).pending:
                busy_at = now
            elif now - busy_at >= linger_s:
                return
            self._collect()

    @property
    def _batch_size(self) -> int:
        if self.executor.in_process:
            return 1
        return max(1, min(_MAX_BATCH, int(_BATCH_S / max(self.seconds_per_run, 1e-6))))

    @property
    def _window(self) -> int:
        """How many runs to hold: enough that no slot waits for the database."""
        depth = 1 if self.executor.in_process else 8 if self._batch_size > 1 else 2
        return min(_MAX_CLAIM, depth * self.executor.slots * self._batch_size)

    @property
    def _low_water(self) -> int:
        """Claim more when this few runs are left; or, if the queue has run dry, store them all."""
        reserve = min(self._window // 2, 2 * self.executor.slots * self._batch_size)
        return reserve if len(self.in_flight) > reserve else 0 if self.in_flight else -1

    def _exchange_with_database(self) -> None:
        """One transaction: store what has finished, learn of cancellations, and claim more."""
        room = self._window - len(self.in_flight)
        with self.database.write() as connection:
            if time.monotonic() - self.reaped_at > (_HEARTBEAT_S if self.in_flight else _TICK_S):
                workers.beat(connection, self.worker)
                workers.reap(connection)
                self.reaped_at = time.monotonic()
            if time.monotonic() - self.renewed_at > _HEARTBEAT_S:
                self.renew(connection)
                self.renewed_at = time.monotonic()
            stored = self._store(connection)
            queue.note_progress(connection, self.progress)
            withdrawn = self.in_flight - self._held(connection)
            claims = (
                queue.claim(connection, self.worker.id, self.claimable, room) if room > 0 else []
            )
            self._claim_more(connection, room - len(claims))
        self.finished, self.progress = [], {}
        self.tally.update(stored)
        self.tally[Status.QUEUED] -= len(stored)
        self.executor.cancelled.update(withdrawn)
        self.in_flight -= withdrawn
        self.in_flight.update(claim.run_id for claim in claims)
        self.asked = {n: claim for n, claim in self.asked.items() if n in self.in_flight}
        self.asked.update((claim.run_id, claim) for claim in claims)
        self.executor.cancelled.difference_update(self.in_flight)
        for batch in chunks(claims, self._batch_size):
            self.executor.submit([self._job(claim) for claim in batch])

    def _counts(self, pending_only: bool) -> Counter[str]:
        return Counter(queue.counts(self.database, self.scope, pending_only))

    def _store(self, connection: sa.Connection) -> list[str]:
        """Returns the status of each job that was stored."""
        stored = queue.finish(connection, self.worker.id, self.finished)
        return [outcome.columns["status"] for outcome in stored]

    def _held(self, connection: sa.Connection) -> set[int]:
        return queue.held_by(connection, self.worker.id)

    def _claim_more(self, connection: sa.Connection, room: int) -> None:
        """A subclass may fill the room that runs leave with other work."""

    def _keep(self, event: Finished) -> None:
        self.finished.append(outcome_of(event, self.asked[event.run_id]))
        self.seconds_per_run += 0.2 * (event.result.seconds - self.seconds_per_run)

    def _job(self, claim: queue.Claim) -> Job:
        channels = self.channels(claim.channels_key) if claim.channels_key else None
        solver = self.solvers[claim.solver]
        return Job(
            claim.run_id,
            claim.scenario,
            solver,
            claim.options,
            claim.seed,
            channels,
            claim.time_limit_s,
            claim.channels_key,
        )

    def _collect(self) -> None:
        """Gather events until most of the window is free, or for one tick."""
        deadline = time.monotonic() + _TICK_S
        enough = self._low_water
        self._take_waiting()
        while len(self.in_flight) > enough and time.monotonic() < deadline:
            time.sleep(_NAP_S)  # waking for every run would take that time from the workers
            self._take_waiting()

    def _take_waiting(self) -> None:
        while not self.executor.events.empty():
            self._take(self.executor.events.get())

    def _take(self, event: Event | Exception) -> None:
        if isinstance(event, Exception):
            raise event
        if event.run_id not in self.in_flight:
            return
        if isinstance(event, Finished):
            self._keep(event)
            self.in_flight.discard(event.run_id)
        else:
            self.progress[event.run_id] = (event.iteration, event.rate)

    def _keep_beating(self, stop: threading.Event) -> None:
        # In a thread of its own, since an in-process solve may hold the loop for a long time.
        while not stop.wait(_HEARTBEAT_S):
            with suppress(DatabaseError), self.database.write() as connection:
                workers.beat(connection, self.worker)

    def _wind_down(self) -> None:
        """Keep whatever has finished and hand back the rest, however the loop ended."""
        with suppress(Exception):
            self._take_waiting()
        with suppress(DatabaseError), self.database.write() as connection:
            self._store(connection)
            workers.retire(connection, self.worker.id)
        self.worker.stop()
