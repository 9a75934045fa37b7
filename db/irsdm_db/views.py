"""The views that outside programs read, defined once."""

from typing import Any

import sqlalchemy as sa

from irsdm_db import frames
from irsdm_db.schema import RUN_COLUMNS, cells, experiments, iterations, outcomes, runs, scenarios

VIEWS: dict[str, sa.Select[Any]] = {
    "v_runs": frames.select(RUN_COLUMNS).select_from(runs.join(scenarios).outerjoin(outcomes)),
    "v_iterations": frames.select(dict(iterations.c.items())),
    "v_experiment_runs": frames.select(
        {
            "experiment_id": experiments.c.id,
            "experiment": experiments.c.name,
            **{name: cells.c[name] for name in ("point", "scheme", "draw", "run_id")},
        }
    ).select_from(cells.join(experiments)),
}


def stored_columns(connection: sa.Connection, name: str) -> list[str]:
    """The columns that a table or view has in this database; none if it is missing."""
    if not sa.inspect(connection).has_table(name):
        return []
    with connection.exec_driver_sql(f"SELECT * FROM {name} WHERE 1 = 0") as result:
        return list(result.keys())


def drop(connection: sa.Connection) -> None:
    """For a migration that rebuilds a table, which SQLite refuses while a view refers to it."""
    for name in VIEWS:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")


def rebuild(connection: sa.Connection) -> None:
    for name, query in VIEWS.items():
        stored, wanted = stored_columns(connection, name), query.selected_columns.keys()
        # Replacing keeps PostgreSQL's grants, and the users' own views that stand on ours.
        replaces = connection.dialect.name == "postgresql" and wanted[: len(stored)] == stored
        if not replaces:
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
        create = "CREATE OR REPLACE" if replaces else "CREATE"
        connection.exec_driver_sql(f"{create} VIEW {name} AS {query.compile(connection)}")
