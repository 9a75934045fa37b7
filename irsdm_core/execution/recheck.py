"""Computing a few of a plug-in's stored runs again, before any of them is reused."""

import functools
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from irsdm_core.execution.executors import Executor
from irsdm_core.execution.jobs import Finished, Job
from irsdm_core.execution.parcel import portable
from irsdm_core.plugins.source import is_fingerprint
from irsdm_core.runs.result import Result
from irsdm_core.runs.schemes import Scheme
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.runs.stored_plugins import evenly_spaced, standing_version
from irsdm_core.solvers.contract import Solver
from irsdm_db.engine import Database
from irsdm_db.requests import RunRequest
from irsdm_db.reuse import Inputs, StoredRun, runs_of_solver
from irsdm_db.status import Status

_FEWEST, _MOST = 3, 8
_AFFORDABLE_S = 10.0  # more than the fewest are tried if they take less than this in all
_TOLERANCE = 1e-9


def rechecked(
    database: Database,
    schemes: Sequence[Scheme],
    requests: Callable[[], Iterable[RunRequest]],
    executor: Executor,
    time_limit_s: float | None,
) -> list[Scheme]:
    """The schemes, each unversioned plug-in with the version whose stored runs it still gives."""

    @functools.cache
    def asked() -> set[tuple[str, Inputs]]:
        return {
            (one.solver, Inputs(one.scenario["changes"], one.options, one.seed, one.channels_key))
            for one in requests()
        }

    def settled(solver: Solver) -> Solver:
        trial = _Trial(database, solver, executor, time_limit_s)
        stored = runs_of_solver(database, solver.name, solver.version)

        def difference(runs: list[StoredRun]) -> str | None:
            wanted = [run for run in runs if (solver.name, run.inputs) in asked()]
            # Even with nothing to reuse, new runs must not join a version that behaved otherwise.
            quickest = min(runs, key=lambda run: (run.status != Status.DONE, run.seconds))
            return trial.difference(_sample(wanted) if wanted else [quickest])

        version = standing_version(solver.name, solver.version, stored, difference)
        return replace(solver, version=version)

    solvers = {scheme.solver.name: scheme.solver for scheme in schemes}
    solvers |= {name: settled(one) for name, one in solvers.items() if is_fingerprint(one.version)}
    return [replace(scheme, solver=solvers[scheme.solver.name]) for scheme in schemes]


def _sample(runs: list[StoredRun]) -> list[StoredRun]:
    """One run of each point, if the points are few and quick."""
    runs = sorted(runs, key=lambda run: (run.inputs.scenario, run.inputs.options, run.inputs.seed))
    points = len({(run.inputs.scenario, run.inputs.options) for run in runs})
    sample = evenly_spaced(runs, min(max(points, _FEWEST), _MOST))
    is_affordable = sum(run.seconds for run in sample) < _AFFORDABLE_S
    return sample if is_affordable else evenly_spaced(runs, _FEWEST)


class _Trial:
    """Computes where the new runs would be computed, and nothing twice."""

    def __init__(
        self, database: Database, solver: Solver, executor: Executor, time_limit_s: float | None
    ) -> None:
        self.database, self.executor, self.time_limit_s = database, executor, time_limit_s
        self.solver = solver if executor.in_process else portable(solver)
        self.results: dict[Inputs, Result] = {}

    def difference(self, runs: list[StoredRun]) -> str | None:
        waiting = {run.id: run for run in runs if run.inputs not in self.results}
        for run in waiting.values():
            self.executor.submit([self._job(run)])
        while waiting:
            if isinstance(event := self.executor.events.get(), Exception):
                raise event
            if isinstance(event, Finished):
                self.results[waiting.pop(event.run_id).inputs] = event.result
        return next(
            filter(None, (_difference(one, self.results[one.inputs]) for one in runs)), None
        )

    def _job(self, run: StoredRun) -> Job:
        scenario, options, seed, key = run.inputs
        channels = fetch_channels(self.database, key) if key else None
        # A limit that is meant for other runs must not make this one look changed.
        limit = self.time_limit_s and self.time_limit_s + 10 * run.seconds
        return Job(run.id, scenario, self.solver, options, seed, channels, limit, key)


def _difference(run: StoredRun, now: Result) -> str | None:
    if now.status != run.status:
        return f"run {run.id} was {run.status}, and is now {now.status} ({now.error or 'no error'})"
    if now.status != Status.DONE:
        return None
    figures = ("bob_rate", "eve_rate", "iterations")
    before = {name: getattr(run, name) for name in figures} | json.loads(run.metrics or "{}")
    after = {name: getattr(now, name) for name in figures} | dict(now.metrics)
    registered = json.loads(run.metric_versions or "{}")
    for name in (name for name in before | after if name not in registered):
        old, new = before.get(name, math.nan), after.get(name, math.nan)
        if not math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            return f"the {name} of run {run.id} was {old:.10g}, and is now {new:.10g}"
    return None
