"""Taking cells out of an experiment, and keeping their runs."""

from collections.abc import Container

import sqlalchemy as sa

from irsdm_db.experiments import Cell
from irsdm_db.requests import chunks
from irsdm_db.schema import cells, runs


def keep_only(connection: sa.Connection, experiment_id: int, kept: Container[Cell]) -> list[int]:
    """Drop the other cells. Returns those of their runs that nothing asks for any more."""
    own, place = cells.c.experiment_id == experiment_id, cells.c[Cell._fields]
    rows = connection.execute(sa.select(*place, cells.c.run_id).where(own))
    dropped = {Cell(*row[:-1]): row.run_id for row in rows if Cell(*row[:-1]) not in kept}
    for chunk in chunks(dropped, 200):
        connection.execute(cells.delete().where(own, sa.tuple_(*place).in_(chunk)))
    is_unwanted = sa.and_(runs.c.sweep_only, ~sa.exists().where(cells.c.run_id == runs.c.id))
    return [
        run_id
        for chunk in chunks(set(dropped.values()))
        for run_id in connection.scalars(
            sa.select(runs.c.id).where(runs.c.id.in_(chunk), is_unwanted)
        )
    ]
