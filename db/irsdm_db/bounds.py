"""A run's `bound` is a copy of its certificate's, so that reading many runs needs no join."""

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa

from irsdm_db.schema import certificates, runs

_ROUNDING = 1e-9  # bit/s/Hz
_SLACK = 1e-4  # the most that a design gains from the evaluator's tolerance


def run_bound(
    proved: float, power: float | None, ceiling: float | None, *in_hand: float | None
) -> float | None:
    """What a certificate gives a run. None if the rate of a design in hand refutes it.

    The proof for a free split counts that split's ceiling already. A run's own ceiling, if it is
    lower by more than rounding, is for fewer designs.
    """
    if ceiling is not None and (power is None or proved - ceiling < _ROUNDING):
        proved = min(proved, ceiling)
    best = max(rate or 0.0 for rate in in_hand)
    return max(proved, best) if best <= proved + _SLACK else None


def spread(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    """Give these runs the bounds of their problems, where there are any."""
    give_bounds(connection, connection.execute(with_certificates(which)))


def with_certificates(which: sa.ColumnElement[bool]) -> sa.Select[Any]:
    query = sa.select(
        *runs.c["id", "bound", "ceiling", "secrecy_rate"],
        *certificates.c["value", "power", "best_rate"],
    ).join_from(runs, certificates, certificates.c.key == runs.c.problem_key)
    return query.where(which, certificates.c.value.is_not(None))


def give_bounds(connection: sa.Connection, rows: Iterable[sa.Row[Any]]) -> None:
    """`rows` are those of `with_certificates`."""
    changes = []
    for row in rows:
        bound = run_bound(row.value, row.power, row.ceiling, row.secrecy_rate, row.best_rate)
        if bound != row.bound:
            power = None if bound is None else row.power
            changes.append({"run_id": row.id, "bound": bound, "bound_power": power})
    if changes:
        connection.execute(runs.update().where(runs.c.id == sa.bindparam("run_id")), changes)
