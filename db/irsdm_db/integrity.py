"""Is the database whole?"""

import sqlalchemy as sa

from irsdm_db.engine import Database
from irsdm_db.schema import bobs, iterations, outcomes, runs
from irsdm_db.status import Status


def problems(database: Database) -> list[str]:
    """What is wrong with the file, its references or any stored run. Empty if nothing is."""
    steps = sa.select(sa.func.count()).where(iterations.c.run_id == runs.c.id).scalar_subquery()
    has_design = sa.exists().where(outcomes.c.run_id == runs.c.id, outcomes.c.theta.is_not(None))
    served = sa.select(sa.func.count()).where(bobs.c.run_id == runs.c.id).scalar_subquery()
    whole = sa.and_(
        (runs.c.bob_count == 1) | (runs.c.bob_count == served),
        has_design,
        runs.c.secrecy_rate.is_not(None),
        steps == sa.func.coalesce(runs.c.iterations, -2) + 1,
    )
    done = runs.c.status == Status.DONE
    partial = sa.or_(done & ~whole, ~done & (has_design | (steps > 0)))
    with database.read() as connection:
        found = []
        if database.path:
            checked = connection.exec_driver_sql("PRAGMA integrity_check(10)").scalars()
            found += [line for line in checked if line != "ok"]
            broken = connection.exec_driver_sql("PRAGMA foreign_key_check").fetchmany(10)
            found += [f"A row of {row[0]} refers to a missing row of {row[2]}." for row in broken]
        ids = connection.scalars(sa.select(runs.c.id).where(partial).limit(10))
        return found + [f"Run {run_id} is only partly stored." for run_id in ids]
