"""What travels between the coordinator and whoever computes. None of it needs a database."""

import json
import time
from collections.abc import Callable
from typing import NamedTuple

from irsdm_core.execution.parcel import unpack
from irsdm_core.model.channels import Channels
from irsdm_core.runs.provenance import software_versions
from irsdm_core.runs.solving import Result, execute
from irsdm_core.runs.stored_scenarios import scenario_from as scenario_from
from irsdm_core.solvers.contract import Solver
from irsdm_db.status import Status

PROGRESS_EVERY_S = 0.5


class Job(NamedTuple):
    run_id: int
    scenario: str  # JSON
    solver: Solver | bytes  # pickled, on its way to another process
    options: str  # JSON
    seed: int
    channels: Channels | None
    time_limit_s: float | None


class Finished(NamedTuple):
    run_id: int
    result: Result
    versions: str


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


def perform(job: Job, emit: Emit) -> None:
    last_word = time.monotonic()

    def progress(iteration: int, rate: float) -> None:
        nonlocal last_word
        if time.monotonic() - last_word > PROGRESS_EVERY_S:
            last_word = time.monotonic()
            emit(Progressed(job.run_id, int(iteration), rate))

    try:
        scenario, options = scenario_from(job.scenario), json.loads(job.options)
        if job.channels is not None:  # a channel model's run keeps the geometry that it drew from
            scenario = job.channels.fit(scenario)
        result = execute(scenario, solver_of(job), options, job.seed, job.channels, progress)
    except Exception as error:
        emit(failure(job, "error", f"{type(error).__name__}: {error}"))
    else:
        emit(Finished(job.run_id, result, software_versions()))
