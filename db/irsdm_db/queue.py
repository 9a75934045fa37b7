"""The runs table as a queue: claim, finish, cancel and retry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from irsdm_db import bulk
from irsdm_db.bounds import give_bounds, with_certificates
from irsdm_db.engine import Database
from irsdm_db.experiments import only_wanted_by
from irsdm_db.requests import chunks, requeue_values
from irsdm_db.result_figures import SOLVED_FIGURES
from irsdm_db.schema import (
    bobs,
    cells,
    experiments,
    iterations,
    now,
    outcomes,
    places,
    runs,
    scenarios,
)
from irsdm_db.status import PENDING, Status

RESULT_COLUMNS = (
    *SOLVED_FIGURES,
    *("status", "stop_reason", "error", "metrics", "draw_digest", "problem_key"),
    *("used_streams", "used_stream_shares", "used_an_power"),
)
# Set when a run is queued, and set again by a result that has them.
MODEL_COLUMNS = ("model_version", "eve_count", "bob_count")


@dataclass(frozen=True)
class Scope:
    """A part of the queue. With nothing set, all of it."""

    run_ids: Sequence[int] | None = None
    experiment_id: int | None = None
    background_only: bool = False
    solvers: Sequence[tuple[str, str]] | None = None  # (name, version)
    oldest_model: int | None = None
    wanted_only: bool = False  # without a sweep's runs that no experiment has any more

    def conditions(self) -> list[sa.ColumnElement[bool]]:
        found: list[sa.ColumnElement[bool]] = []
        if self.run_ids is not None:
            found.append(runs.c.id.in_(self.run_ids))
        if self.experiment_id is not None:
            member = (cells.c.run_id == runs.c.id, cells.c.experiment_id == self.experiment_id)
            found.append(sa.exists().where(*member))
        if self.background_only:
            found.append(runs.c.background)
        if self.solvers is not None:
            names = [f"{name} {version}" for name, version in self.solvers]
            stored = runs.c.solver + " " + runs.c.solver_version
            # A hashed version serves its variants, such as code-…~3fa9c1: it is the same code.
            hashed = [name for name in names if " code-" in name]
            variants = (stored.startswith(f"{name}~", autoescape=True) for name in hashed)
            found.append(sa.or_(stored.in_(names), *variants))
        if self.oldest_model is not None:
            found.append(runs.c.model_version >= self.oldest_model)
        if self.wanted_only:
            found.append(~runs.c.sweep_only | sa.exists().where(cells.c.run_id == runs.c.id))
        return found


class Claim(NamedTuple):
    run_id: int
    scenario: str
    channels_key: str | None
    solver: str
    options: str
    seed: int
    time_limit_s: float | None


@dataclass(frozen=True)
class Outcome:
    """A finished run. `columns` holds some of RESULT_COLUMNS and MODEL_COLUMNS."""

    run_id: int
    columns: Mapping[str, Any]
    versions: str
    warnings: str = "[]"
    history: Sequence[float] = field(default=(), repr=False)
    theta: bytes | None = field(default=None, repr=False)
    beams: bytes | None = field(default=None, repr=False)
    an_beams: bytes | None = field(default=None, repr=False)
    stream_bobs: str | None = None
    # Rows of the tables of these names, without their run_id.
    bobs: Sequence[tuple[Any, ...]] = ()
    places: Sequence[tuple[Any, ...]] = ()


# Building a statement costs more than running it on a batch, so these are built once.
_LISTED: sa.BindParameter[Any] = sa.bindparam("ids", expanding=True)
_QUEUED = (
    sa.select(runs.c.id, scenarios.c.changes, *runs.c[Claim._fields[2:]])
    .join_from(runs, scenarios)
    .where(runs.c.status == Status.QUEUED)
    .order_by(runs.c.sweep_only, runs.c.id)
    .limit(sa.bindparam("most"))
)
_TAKE = (
    runs.update()
    .where(runs.c.id.in_(_LISTED))
    .values(status=Status.RUNNING, worker_id=sa.bindparam("worker"), attempts=runs.c.attempts + 1)
)
_HELD = sa.select(runs.c.id).where(
    runs.c.status == Status.RUNNING, runs.c.worker_id == sa.bindparam("worker")
)
_DROP_OUTCOMES = outcomes.delete().where(outcomes.c.run_id.in_(_LISTED))
_PROVED = with_certificates(runs.c.id.in_(_LISTED))


def claim(connection: sa.Connection, worker_id: str, scope: Scope, limit: int) -> list[Claim]:
    """Take the next queued runs. Those asked for on their own go before a sweep's."""
    query = _QUEUED.where(*scope.conditions())
    claims = [Claim(*row) for row in connection.execute(query, {"most": limit}).all()]
    if claims:
        connection.execute(_TAKE, {"ids": [one.run_id for one in claims], "worker": worker_id})
    return claims


def held_by(connection: sa.Connection, worker_id: str) -> set[int]:
    return set(connection.scalars(_HELD, {"worker": worker_id}).all())


def finish(connection: sa.Connection, worker_id: str, finished: Sequence[Outcome]) -> list[Outcome]:
    """Store the outcomes that this worker still holds. A late or cancelled one is ignored."""
    held = held_by(connection, worker_id)
    accepted = list({one.run_id: one for one in finished if one.run_id in held}.values())
    if not accepted:
        return []
    blank = dict.fromkeys((*RESULT_COLUMNS, "worker_id", "progress_rate")) | {"finished_at": now()}
    blank |= dict.fromkeys(MODEL_COLUMNS)
    rows = [{**blank, **one.columns, "id": one.run_id} for one in accepted]
    bulk.update(connection, runs, rows, kept=MODEL_COLUMNS)
    for chunk in chunks(one.run_id for one in accepted):
        connection.execute(_DROP_OUTCOMES, {"ids": chunk})  # an earlier, failed attempt's
        give_bounds(connection, connection.execute(_PROVED, {"ids": chunk}))
    names = outcomes.c.keys()
    bulk.insert(connection, outcomes, [{n: getattr(one, n) for n in names} for one in accepted])
    for table, parts in (
        (iterations, [(one.run_id, *step) for one in accepted for step in enumerate(one.history)]),
        (bobs, [(one.run_id, *row) for one in accepted for row in one.bobs]),
        (places, [(one.run_id, *row) for one in accepted for row in one.places]),
    ):
        bulk.insert_plain(connection, table, parts)
    return accepted


def note_progress(connection: sa.Connection, progress: Mapping[int, tuple[int, float]]) -> None:
    for run_id, (iteration, rate) in progress.items():
        running = runs.update().where(runs.c.id == run_id, runs.c.status == Status.RUNNING)
        connection.execute(running.values(iterations=iteration, progress_rate=rate))


def counts(database: Database, scope: Scope, pending_only: bool = False) -> dict[str, int]:
    """The number of runs with each status."""
    query = sa.select(runs.c.status, sa.func.count()).where(*scope.conditions())
    if pending_only:
        query = query.where(runs.c.status.in_(PENDING))
    with database.read() as connection:
        return {row[0]: row[1] for row in connection.execute(query.group_by(runs.c.status))}


def counts_in_progress(database: Database) -> dict[str, int]:
    """The same for the work in hand: every run of each unfinished experiment and launch."""
    waiting = sa.select(runs.c.id).where(runs.c.status.in_(PENDING)).correlate(None)
    unfinished = sa.select(cells.c.experiment_id).where(cells.c.run_id.in_(waiting)).correlate(None)
    active = sa.select(experiments.c.id).where(
        ~experiments.c.cancelled, experiments.c.id.in_(unfinished)
    )
    launches = waiting.with_only_columns(runs.c.requested_at).where(~runs.c.sweep_only)
    in_hand = sa.union(
        waiting,
        sa.select(cells.c.run_id).where(cells.c.experiment_id.in_(active)),
        sa.select(runs.c.id).where(runs.c.requested_at.in_(launches)).correlate(None),
    )
    query = sa.select(runs.c.status, sa.func.count()).where(runs.c.id.in_(in_hand))
    with database.read() as connection:
        return {row[0]: row[1] for row in connection.execute(query.group_by(runs.c.status))}


def _mark(connection: sa.Connection, scope: Scope, cancelled: bool) -> None:
    if scope.experiment_id is not None and scope.run_ids is None:
        update = experiments.update().where(experiments.c.id == scope.experiment_id)
        connection.execute(update.values(cancelled=cancelled))


def cancel(database: Database, scope: Scope) -> int:
    """Cancel what is queued or running. Returns how many runs that was.

    An experiment's runs go on if another experiment still wants them, or a person does.
    """
    update = runs.update().where(runs.c.status.in_(PENDING), *scope.conditions())
    stopped: dict[str, Any] = {
        "status": Status.CANCELLED,
        "stop_reason": "cancelled",
        "finished_at": now(),
    }
    stopped |= {"worker_id": None, "iterations": None}
    if scope.experiment_id is not None:
        update = update.where(only_wanted_by(scope.experiment_id, ~experiments.c.cancelled))
    with database.write() as connection:
        _mark(connection, scope, cancelled=True)
        return connection.execute(update.values(stopped)).rowcount


def retry(database: Database, scope: Scope, statuses: Sequence[str]) -> int:
    """Queue these runs again, for the background worker."""
    update = runs.update().where(runs.c.status.in_(statuses), *scope.conditions())
    with database.write() as connection:
        _mark(connection, scope, cancelled=False)
        if scope.experiment_id is None and scope.run_ids is None:
            connection.execute(experiments.update().values(cancelled=False))
        values = requeue_values() | {"attempts": 0, "background": True}
        return connection.execute(update.values(values)).rowcount


def running(database: Database, scope: Scope, limit: int = 20) -> list[sa.Row[Any]]:
    columns = runs.c["id", "scheme", "author", "iterations", "progress_rate"]
    query = sa.select(*columns).where(runs.c.status == Status.RUNNING, *scope.conditions())
    with database.read() as connection:
        return list(connection.execute(query.order_by(runs.c.id).limit(limit)))
