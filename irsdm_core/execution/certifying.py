"""Proofs through the queue: the same workers compute them, once no run is waiting."""

import json
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from typing import TYPE_CHECKING

import sqlalchemy as sa

from irsdm_core.analysis.bounds.proving import TOLERANCE, checked_tolerance
from irsdm_core.errors import InputError
from irsdm_core.execution.coordinator import Coordinator, Watcher
from irsdm_core.execution.executor_choice import make_executor
from irsdm_core.execution.executors import Executor
from irsdm_core.execution.jobs import Finished, Job, ProofTask
from irsdm_core.execution.runner import DEFAULT_TIME_LIMIT_S
from irsdm_core.runs.record import load_record
from irsdm_core.runs.stored_bounds import request_bounds
from irsdm_core.solvers.contract import Solver
from irsdm_db import certificates, experiments, load_runs
from irsdm_db.blobs import pack_arrays
from irsdm_db.engine import Database, DatabaseSource, open_existing
from irsdm_db.queue import Scope

if TYPE_CHECKING:
    import pandas as pd


class ProvingCoordinator(Coordinator):
    """A proof's job has minus its certificate's id, so that it is never taken for a run."""

    def __init__(
        self,
        database: Database,
        executor: Executor,
        scope: Scope,
        solvers: Iterable[Solver] = (),
        kind: str = "foreground",
    ) -> None:
        super().__init__(database, executor, scope, solvers, kind)
        self.claims: dict[int, certificates.Claim] = {}
        self.unsent: list[certificates.Claim] = []
        self.proved: list[certificates.Outcome] = []

    def _counts(self, pending_only: bool) -> Counter[str]:
        proofs = certificates.counts(self.database, self.scope, pending_only)
        return Counter(proofs) + (super()._counts(pending_only) if self.solvers else Counter())

    def _store(self, connection: sa.Connection) -> list[str]:
        proofs = certificates.finish(connection, self.worker.id, self.proved)
        return super()._store(connection) + proofs

    def _held(self, connection: sa.Connection) -> set[int]:
        proofs = certificates.held_by(connection, self.worker.id)
        return super()._held(connection) | {-number for number in proofs}

    def _claim_more(self, connection: sa.Connection, room: int) -> None:
        room = min(room, 2 * self.executor.slots - sum(job < 0 for job in self.in_flight))
        if room > 0:
            self.unsent = certificates.claim(connection, self.worker.id, self.scope, room)

    def _exchange_with_database(self) -> None:
        super()._exchange_with_database()
        unsent, self.unsent, self.proved = self.unsent, [], []
        for claim in unsent:
            self.claims[-claim.id] = claim
            self.in_flight.add(-claim.id)
            self.executor.cancelled.discard(-claim.id)
            self.executor.submit([self._proof_job(claim)])

    def _proof_job(self, claim: certificates.Claim) -> Job:
        asked, key = claim.problem, claim.problem.channels_key
        task = ProofTask(asked.model_version, asked.draw_digest, asked.power, claim.tolerance)
        channels = self.channels(key) if key else None
        limit = DEFAULT_TIME_LIMIT_S
        return Job(-claim.id, asked.scenario, b"", "{}", asked.seed, channels, limit, key, task)

    def _keep(self, event: Finished) -> None:
        if event.run_id > 0:
            super()._keep(event)
            return
        proved = None
        if (bound := event.bound) is not None:
            proved = {n: getattr(bound, n) for n in ("value", "method", "best_rate", "seconds")}
            proved |= {"notes": json.dumps(bound.notes), "proof": pack_arrays(bound.proof)}
        claim, result = self.claims.pop(event.run_id), event.result
        self.proved.append(certificates.Outcome(claim, result.status, result.error, proved))


def certify_scope(
    database: Database,
    scope: Scope,
    tolerance: float = TOLERANCE,
    workers: int | None = None,
    watcher: Watcher | None = None,
    scheduler: str | None = None,
) -> None:
    with closing(make_executor(workers, scheduler)) as executor:
        if not request_bounds(database, scope, tolerance):
            raise InputError("None of these runs has finished, so there is nothing to certify.")
        ProvingCoordinator(database, executor, scope).drain(watcher)


def scope_of(database: Database, runs: int | Iterable[int] | str) -> Scope:
    """An experiment by its name, or runs that must all have a design."""
    if isinstance(runs, str):
        return Scope(experiment_id=experiments.get(database, runs).id)
    wanted = list(runs) if isinstance(runs, Iterable) else [runs]
    records = [load_record(run_id, database) for run_id in wanted]
    for run in (run for run in records if not run.is_done):
        raise InputError(f"Run {run.run_id} has no design to certify: its status is {run.status}.")
    return Scope([run.run_id for run in records])


def certify_runs(
    runs: int | Iterable[int] | str,
    db: DatabaseSource = None,
    *,
    tolerance: float = TOLERANCE,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Prove and store bounds for runs, by their ids or their experiment's name.

    Returns their rows of v_runs, with `bound` filled in. A problem that was proved to this
    tolerance is not proved again. A warning gives the reason for any bound that is missing.

    Parameters
    ----------
    runs : int, list of int, or str
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.
    tolerance : float
        The search stops once a bound is this near the best design known, in bit/s/Hz.
    workers : int, optional
        Local processes. By default one a core.

    Returns
    -------
    DataFrame
        Rows of v_runs. Rates are in bit/s/Hz.
    """
    tolerance, database = checked_tolerance(tolerance), open_existing(db)
    scope = scope_of(database, runs)
    certify_scope(database, scope, tolerance, workers)
    for _, reason in certificates.errors(database, scope):
        warnings.warn(reason, stacklevel=2)
    return runs_in(database, scope)


def runs_in(database: Database, scope: Scope) -> "pd.DataFrame":
    if scope.run_ids is None:
        return load_runs(database, experiment=scope.experiment_id)
    return load_runs(database, run_id=scope.run_ids)
