"""The views that outside programs read, defined once."""

from typing import Any

import sqlalchemy as sa

from irsdm_db import frames
from irsdm_db.schema import (
    RUN_COLUMNS,
    bobs,
    cells,
    experiments,
    iterations,
    outcomes,
    places,
    runs,
    scenarios,
)

# Views cannot hold bound parameters.
_ONE = sa.literal_column("1", sa.Integer)
_SEEKS_SECRECY_RATE = scenarios.c.bob_weights.is_(None) & (
    (scenarios.c.objective == sa.literal_column("'sum'"))
    | (scenarios.c.objective == sa.literal_column("'min'")) & (runs.c.bob_count == _ONE)
)
_ITERATIONS = {
    **dict(iterations.c.items()),
    "secrecy_rate": sa.case((_SEEKS_SECRECY_RATE, iterations.c.secrecy_rate)),
}
_HISTORIES = {
    "run_id": iterations.c.run_id,
    "iteration": iterations.c.iteration,
    "objective_value": iterations.c.secrecy_rate,
}
_BOBS = {
    "run_id": runs.c.id,
    "bob": sa.func.coalesce(bobs.c.bob, _ONE),
    **{name: sa.func.coalesce(bobs.c[name], runs.c[name]) for name in bobs.c.keys()[2:]},
}

VIEWS: dict[str, sa.Select[Any]] = {
    "v_runs": frames.select(RUN_COLUMNS).select_from(runs.join(scenarios).outerjoin(outcomes)),
    "v_iterations": frames.select(_ITERATIONS).select_from(iterations.join(runs).join(scenarios)),
    "v_histories": frames.select(_HISTORIES),
    "v_bobs": frames.select(_BOBS)
    .select_from(runs.outerjoin(bobs))
    .where(runs.c.status == sa.literal_column("'done'")),
    "v_places": frames.select(dict(places.c.items())),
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
