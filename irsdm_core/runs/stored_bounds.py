"""Asking for stored runs' bounds, reading them, and confirming them."""

import json
import math
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import sqlalchemy as sa

from irsdm_core.analysis.bounds.proving import check_proof, checked_tolerance
from irsdm_core.model.channel.digest import is_same_draw
from irsdm_core.model.channel.draw import Draw
from irsdm_core.runs.certificates import better_note
from irsdm_core.runs.problems import problem_key
from irsdm_core.runs.split import covered_power
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.runs.stored_scenarios import scenario_from
from irsdm_db import certificates, schema
from irsdm_db.blobs import unpack_arrays
from irsdm_db.bounds import run_bound
from irsdm_db.certificates import Problem
from irsdm_db.engine import Database
from irsdm_db.queue import Scope
from irsdm_db.requests import chunks
from irsdm_db.schema import runs, scenarios
from irsdm_db.status import Status

# Another processor rounds the same proof differently: by 3e-8 bit/s/Hz at an SNR of 190 dB.
_OTHER_PROCESSOR = 1e-6


def gap_text(gap: float) -> str:
    """Rounded up, so that it never claims more than was proved."""
    digits = 2 if gap > 0.001 else 3 if gap > 0.0001 else 4
    return f"{max(math.ceil(gap * 10**digits), 1) / 10**digits:.{digits}f}"


class StoredBound(NamedTuple):
    run_id: int
    scheme: str
    rate: float
    bound: float
    free_power: bool
    method: str
    best_rate: float | None
    tolerance: float
    notes: tuple[str, ...]

    @property
    def gap(self) -> float:
        return max(self.bound - self.rate, 0.0)

    @property
    def claim(self) -> str:
        split = "any power split" if self.free_power else "the scenario's fixed power split"
        return f"Proved within {gap_text(self.gap)} bit/s/Hz of the best possible, for {split}."


def stored_bounds(database: Database, scope: Scope) -> list[StoredBound]:
    """For those of the runs that are certified."""
    return [
        StoredBound(
            row.id, row.scheme, row.secrecy_rate, row.bound, row.power is not None, row.method,
            row.best_rate, row.tolerance,
            (*better_note(row.secrecy_rate, row.best_rate), *json.loads(row.notes)),
        )
        for row in certificates.of_runs(database, scope)
    ]  # fmt: skip


_FINISHED = (
    sa.select(
        scenarios.c.changes,
        *runs.c["id", "channels_key", "seed", "model_version", "draw_digest", "solver"],
        *runs.c["used_stream_shares", "used_an_share", "used_an_power", "radiated_power"],
        *runs.c["secrecy_rate", "ceiling", "bound", "bound_power"],
    )
    .join_from(runs, scenarios)
    .where(runs.c.status == Status.DONE)
)


def _problem_of(run: sa.Row[Any]) -> Problem:
    used = SimpleNamespace(
        solver=run.solver,
        stream_shares=json.loads(run.used_stream_shares),
        an_share=run.used_an_share,
        an_power=run.used_an_power,
        radiated_power=run.radiated_power,
    )
    draw = (run.changes, run.channels_key, run.seed, run.model_version, run.draw_digest)
    return Problem(problem_key(*draw, used), *draw, covered_power(scenario_from(run.changes), used))


def request_bounds(
    database: Database, scope: Scope, tolerance: float, background: bool = False
) -> int:
    """Queue the problems of the finished runs in scope. Returns the number of those runs."""
    tolerance = checked_tolerance(tolerance)
    database.require_write()
    query = _FINISHED.where(*scope.conditions())
    with database.read() as connection:
        finished = connection.execute(query.order_by(runs.c.scenario_id, runs.c.id)).all()
    for chunk in chunks(finished):
        problems = {run.id: _problem_of(run) for run in chunk}
        with database.write() as connection:
            certificates.request(connection, problems, tolerance, background)
    return len(finished)


def confirm_bounds(database: Database) -> Iterator[tuple[int, str | None]]:
    """Each stored certificate's id, and what is wrong with it or with its runs, if anything."""
    table = schema.certificates
    with database.read() as connection:
        ids = connection.scalars(sa.select(table.c.id).where(table.c.value.is_not(None))).all()
    for number in ids:
        with database.read() as connection:
            row = connection.execute(table.select().where(table.c.id == number)).one()
            answers = connection.execute(_FINISHED.where(runs.c.problem_key == row.key)).all()
        faults = [*_proof_faults(database, row), *_run_faults(row, answers)]
        yield number, "; ".join(faults) or None


def _proof_faults(database: Database, row: sa.Row[Any]) -> Iterator[str]:
    try:
        channels = fetch_channels(database, row.channels_key) if row.channels_key else None
        draw = Draw(scenario_from(row.scenario), row.seed, channels, row.model_version)
        if not is_same_draw(row.draw_digest, draw):
            yield f"seed {row.seed} no longer gives the channels that it was proved for"
            return
        proved = check_proof(draw, row.power, unpack_arrays(row.proof, "Its proof"))
    except Exception as error:  # damaged multipliers can break the checker in any way
        yield f"it cannot be checked: {error}"
        return
    if not proved <= row.value + _OTHER_PROCESSOR:
        yield f"it claims {row.value:.9g}, but its proof gives only {proved:.9g}"


def _run_faults(row: sa.Row[Any], answers: Iterable[sa.Row[Any]]) -> Iterator[str]:
    for run in answers:
        problem = _problem_of(run)
        if (problem.key, problem.scenario, problem.power) != (row.key, row.scenario, row.power):
            yield f"run {run.id} is of another problem"
        due = run_bound(row.value, row.power, run.ceiling, run.secrecy_rate, row.best_rate)
        if due is None:
            yield f"run {run.id} exceeds it, or the best design found does"
        elif run.bound is None or abs(run.bound - due) > _OTHER_PROCESSOR:
            yield f"run {run.id} has the bound {run.bound}, not {due}"
        elif run.bound_power != row.power:
            yield f"run {run.id} shows it for another power split"


def unbacked_runs(database: Database) -> list[int]:
    """The runs that show a bound for which no proof is stored."""
    table = schema.certificates
    is_backed = sa.exists().where(table.c.key == runs.c.problem_key, table.c.value.is_not(None))
    query = sa.select(runs.c.id).where(runs.c.bound.is_not(None), ~is_backed)
    with database.read() as connection:
        return list(connection.scalars(query))
