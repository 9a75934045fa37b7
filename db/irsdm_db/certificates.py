"""Stored bounds, one a problem. Like the runs table, this one is its own queue."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from irsdm_db.bounds import spread
from irsdm_db.copying import rows_of
from irsdm_db.engine import Database
from irsdm_db.queue import Scope
from irsdm_db.requests import chunks, ensure_rows
from irsdm_db.schema import certificates, runs, scenarios
from irsdm_db.status import PENDING, Status

_c = certificates.c
_PROVED = ("value", "method", "best_rate", "notes", "seconds", "proof")
_IS_ACTIVE = runs.c.scenario_id.in_(
    sa.select(scenarios.c.id).where(
        scenarios.c.irs_power_dbm.is_not(None), scenarios.c.irs_active_elements.is_distinct_from(0)
    )
)
_SEEKS_NO_RATE = sa.select(scenarios.c.id).where(scenarios.c.objective.in_(["power", "efficiency"]))
# What the prover is known to refuse, so that nobody is offered a proof of it.
_WITHOUT_BOUND = {
    "an active surface": _IS_ACTIVE,
    "several Bobs": runs.c.bob_count > 1,
    "the least power or the best efficiency": runs.c.scenario_id.in_(_SEEKS_NO_RATE),
}


class Problem(NamedTuple):
    key: str
    scenario: str  # JSON
    channels_key: str | None
    seed: int
    model_version: int
    draw_digest: float | None
    power: float | None


class Claim(NamedTuple):
    id: int
    tolerance: float
    problem: Problem


class Outcome(NamedTuple):
    claim: Claim
    status: str
    error: str | None
    proved: Mapping[str, Any] | None


def problem_in(row: sa.Row[Any]) -> Problem:
    return Problem(*(getattr(row, name) for name in Problem._fields))


def _within(scope: Scope) -> list[sa.ColumnElement[bool]]:
    """The problems of the scope's runs."""
    found: list[sa.ColumnElement[bool]] = [_c.background] if scope.background_only else []
    if of_runs := Scope(scope.run_ids, scope.experiment_id).conditions():
        found.append(_c.key.in_(sa.select(runs.c.problem_key).where(*of_runs)))
    return found


def request(
    connection: sa.Connection, problems: Mapping[int, Problem], tolerance: float, background: bool
) -> None:
    """Queue these runs' problems, but for those that were proved to this tolerance already."""
    fresh = {"status": Status.QUEUED, "wanted_tolerance": tolerance, "attempts": 0, "error": None}
    rows = {p.key: {**p._asdict(), **fresh, "background": background} for p in problems.values()}
    _, existing = ensure_rows(connection, certificates, rows)
    known = certificates.update().where(_c.id.in_(existing))
    stopped = known.where(_c.status.in_([Status.DONE, Status.FAILED, Status.CANCELLED]))
    is_enough = sa.func.coalesce(_c.tolerance <= tolerance, False)
    connection.execute(stopped.where(is_enough).values(status=Status.DONE, error=None))
    connection.execute(stopped.where(~is_enough).values(**fresh, background=background))
    pending = known.where(_c.status.in_(PENDING))
    tighter = pending.where(_c.wanted_tolerance > tolerance)
    connection.execute(tighter.values(wanted_tolerance=tolerance))
    if background:
        connection.execute(pending.values(background=True))
    connection.execute(
        runs.update().where(runs.c.id == sa.bindparam("run_id")),
        [
            {"run_id": run_id, "problem_key": problem.key, "bound": None, "bound_power": None}
            for run_id, problem in problems.items()
        ],
    )
    spread(connection, runs.c.id.in_(problems))


def claim(connection: sa.Connection, worker_id: str, scope: Scope, limit: int) -> list[Claim]:
    query = sa.select(*_c["id", "wanted_tolerance", *Problem._fields])
    query = query.where(_c.status == Status.QUEUED, *_within(scope)).order_by(_c.id).limit(limit)
    claims = [Claim(r.id, r.wanted_tolerance, problem_in(r)) for r in connection.execute(query)]
    if claims:
        taken = certificates.update().where(_c.id.in_([one.id for one in claims]))
        connection.execute(
            taken.values(status=Status.RUNNING, worker_id=worker_id, attempts=_c.attempts + 1)
        )
    return claims


def held_by(connection: sa.Connection, worker_id: str) -> set[int]:
    query = sa.select(_c.id).where(_c.status == Status.RUNNING, _c.worker_id == worker_id)
    return set(connection.scalars(query))


def _improved(
    mine: Mapping[Any, Any], proved: Mapping[str, Any], tolerance: float
) -> dict[str, Any]:
    """The lower of two bounds stands, with the tighter of their tolerances."""
    is_lower = mine["value"] is None or proved["value"] < mine["value"]
    values = {name: proved[name] for name in _PROVED} if is_lower else {}
    return values | {"tolerance": min(tolerance, mine["tolerance"] or tolerance)}


def finish(connection: sa.Connection, worker_id: str, finished: Sequence[Outcome]) -> list[str]:
    """Store what this worker still holds. Returns the statuses."""
    held, statuses = held_by(connection, worker_id), []
    for one in (one for one in finished if one.claim.id in held):
        (mine,) = rows_of(connection, certificates, "id", [one.claim.id])
        values: dict[str, Any] = {"status": one.status, "error": one.error, "worker_id": None}
        if one.proved is not None:
            values |= _improved(mine, one.proved, one.claim.tolerance)
            if mine["wanted_tolerance"] < values["tolerance"]:  # asked for while it was running
                values["status"] = Status.QUEUED
        connection.execute(certificates.update().where(_c.id == mine["id"]).values(values))
        spread(connection, runs.c.problem_key == mine["key"])
        statuses.append(values["status"])
    return statuses


def counts(database: Database, scope: Scope, pending_only: bool = False) -> dict[str, int]:
    """The number of problems with each status."""
    query = sa.select(_c.status, sa.func.count()).where(*_within(scope))
    if pending_only:
        query = query.where(_c.status.in_(PENDING))
    with database.read() as connection:
        return {row[0]: row[1] for row in connection.execute(query.group_by(_c.status))}


def errors(database: Database, scope: Scope, most: int = 5) -> list[tuple[str, str]]:
    """(status, reason) for the proofs that failed or do not apply."""
    query = sa.select(_c.status, _c.error).where(_c.error.is_not(None), *_within(scope))
    with database.read() as connection:
        return [(row[0], row[1]) for row in connection.execute(query.distinct().limit(most))]


def count_unproved(database: Database, scope: Scope) -> int:
    """The finished runs that have no bound, and might get one."""
    hopeless = sa.exists().where(_c.key == runs.c.problem_key, _c.status == Status.NOT_APPLICABLE)
    query = sa.select(sa.func.count()).select_from(runs).where(*scope.conditions())
    query = query.where(runs.c.status == Status.DONE, runs.c.bound.is_(None), ~hopeless).where(
        ~sa.or_(*_WITHOUT_BOUND.values())
    )
    with database.read() as connection:
        return int(connection.scalar(query) or 0)


def cases_without_bound(database: Database, scope: Scope) -> list[str]:
    """Whatever the runs have for which no bound is known."""
    tests = (sa.exists().where(case, *scope.conditions()) for case in _WITHOUT_BOUND.values())
    with database.read() as connection:
        return list(itertools.compress(_WITHOUT_BOUND, connection.execute(sa.select(*tests)).one()))


def cancel(database: Database, scope: Scope) -> int:
    """A bound that was being tightened stays as it is."""
    update = certificates.update().where(_c.status.in_(PENDING), *_within(scope))
    with database.write() as connection:
        return connection.execute(update.values(status=Status.CANCELLED, worker_id=None)).rowcount


def of_runs(database: Database, scope: Scope) -> list[sa.Row[Any]]:
    """The runs that have a bound, each with what its certificate says."""
    query = sa.select(
        *runs.c["id", "scheme", "secrecy_rate", "bound"],
        *_c["power", "method", "best_rate", "notes", "tolerance"],
    ).join_from(runs, certificates, _c.key == runs.c.problem_key)
    query = query.where(runs.c.bound.is_not(None), *scope.conditions()).order_by(runs.c.id)
    with database.read() as connection:
        return list(connection.execute(query))


def merge(database: Database, source: sa.Connection, scope: Scope | None = None) -> None:
    """Take in another database's finished certificates, or those of its runs in `scope`."""
    is_settled = _c.value.is_not(None) | (_c.status == Status.NOT_APPLICABLE)
    wanted = sa.select(_c.key).where(is_settled, *_within(scope or Scope()))
    for keys in chunks(source.scalars(wanted).all(), 50):
        with database.write() as target:
            ours = {row["key"]: row for row in rows_of(target, certificates, "key", keys)}
            for row in rows_of(source, certificates, "key", keys):
                del row["id"]
                row.update(worker_id=None, background=False)
                if row["value"] is not None:
                    row.update(status=Status.DONE, error=None)
                if (mine := ours.get(row["key"])) is None:
                    target.execute(certificates.insert(), row)
                elif row["value"] is not None:
                    values = _improved(mine, row, row["tolerance"])
                    if values["tolerance"] <= mine["wanted_tolerance"]:
                        values |= {"status": Status.DONE, "error": None, "worker_id": None}
                    target.execute(certificates.update().where(_c.id == mine["id"]).values(values))
    with database.write() as target:  # their runs may answer our problems, too
        spread(target, sa.true())
