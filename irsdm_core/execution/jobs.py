"""What travels between the coordinator and whoever computes. None of it needs a database."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from irsdm_core.analysis.cautions import scene_warnings
from irsdm_core.errors import NotApplicableError
from irsdm_core.execution.parcel import unpack
from irsdm_core.model.channel.channel_models import refuse_region
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.digest import is_same_draw
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.scenario.consistency import check_solvable
from irsdm_core.runs.problems import problem_key
from irsdm_core.runs.provenance import software_versions
from irsdm_core.runs.solving import Result, execute
from irsdm_core.runs.stored_scenarios import scenario_from as scenario_from
from irsdm_core.solvers.contract import Solver
from irsdm_db.status import Status

if TYPE_CHECKING:
    from irsdm_core.analysis.bounds.proving import Bound

PROGRESS_EVERY_S = 0.5


class ProofTask(NamedTuple):
    model_version: int
    draw_digest: float | None
    power: float | None
    tolerance: float


class Job(NamedTuple):
    run_id: int
    scenario: str  # JSON
    solver: Solver | bytes  # pickled, on its way to another process
    options: str  # JSON
    seed: int
    channels: Channels | None
    time_limit_s: float | None
    channels_key: str | None = None
    proof: ProofTask | None = None  # then a bound is wanted, and there is no solver


class Finished(NamedTuple):
    run_id: int
    result: Result
    versions: str
    problem_key: str | None = None
    bound: "Bound | None" = None


class Progressed(NamedTuple):
    run_id: int
    iteration: int
    rate: float


Event = Finished | Progressed
Emit = Callable[[Event], None]


def solver_of(job: Job) -> Solver:
    return unpack(job.solver) if isinstance(job.solver, bytes) else job.solver


def failure(job: Job, stop_reason: str, error: str, seconds: float = 0.0) -> Finished:
    result = Result("", Status.FAILED, stop_reason, error, seconds=seconds)
    return Finished(job.run_id, result, software_versions())


def _solved(job: Job, progress: Callable[[int, float], None]) -> Finished:
    scenario, options = scenario_from(job.scenario), json.loads(job.options)
    refuse_region(scenario)  # an earlier release, with fewer checks, may have queued it
    notes = scene_warnings(scenario.placed(job.seed), job.channels) if scenario.scene else []
    if job.channels is not None:  # a channel model's run keeps the geometry that it drew from
        scenario = job.channels.fit(scenario)
    check_solvable(scenario)
    result = execute(scenario, solver_of(job), options, job.seed, job.channels, progress)
    result = replace(result, warnings=(*result.warnings, *notes)) if notes else result
    draw = (job.scenario, job.channels_key, job.seed, result.model_version, result.draw_digest)
    key = problem_key(*draw, result) if result.status == Status.DONE else None
    return Finished(job.run_id, result, software_versions(), key)


def _proved(job: Job, task: ProofTask) -> Finished:
    from irsdm_core.analysis.bounds.proving import prove  # it loads the compiler

    draw = Draw(scenario_from(job.scenario), job.seed, job.channels, task.model_version)
    if not is_same_draw(task.draw_digest, draw):
        return failure(job, "error", f"Seed {job.seed} gives other channels with this NumPy.")
    try:
        bound = replace(prove(draw, task.power, task.tolerance), best_design=None)
    except NotApplicableError as reason:
        return Finished(job.run_id, Result("", Status.NOT_APPLICABLE, "", str(reason)), "")
    return Finished(job.run_id, Result("", Status.DONE, ""), "", bound=bound)


def perform(job: Job, emit: Emit) -> None:
    last_word = time.monotonic()

    def progress(iteration: int, rate: float) -> None:
        nonlocal last_word
        if time.monotonic() - last_word > PROGRESS_EVERY_S:
            last_word = time.monotonic()
            emit(Progressed(job.run_id, int(iteration), rate))

    try:
        finished = _solved(job, progress) if job.proof is None else _proved(job, job.proof)
    except Exception as error:
        emit(failure(job, "error", f"{type(error).__name__}: {error}"))
    else:
        emit(finished)
