"""A run's `bound` is a copy of its certificate's, so that reading many runs needs no join."""

import sqlalchemy as sa

from irsdm_db.schema import certificates, runs


def spread(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    """Give these runs the bounds of their problems, where there are any."""
    is_lower = runs.c.ceiling < certificates.c.value
    connection.execute(
        runs.update()
        .where(which, certificates.c.key == runs.c.problem_key, certificates.c.value.is_not(None))
        .values(
            bound=sa.case((is_lower, runs.c.ceiling), else_=certificates.c.value),
            bound_power=certificates.c.power,
        )
    )
