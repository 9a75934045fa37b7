"""Stored sweeps: their recipes, and which run fills each cell."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa

from irsdm_db import frames, identities
from irsdm_db.engine import Database
from irsdm_db.errors import BadRequestError
from irsdm_db.requests import UNARCHIVED, cancel_superseded, chunks, insert_into
from irsdm_db.schema import (
    FIRST_EVE_ONLY,
    POOLED_COLUMNS,
    SCENARIO_COLUMNS,
    cells,
    experiments,
    now,
    outcomes,
    runs,
    scenarios,
)
from irsdm_db.selection import experiment_is

if TYPE_CHECKING:
    import pandas as pd


class StoredExperiment(NamedTuple):
    id: int
    name: str
    recipe: str
    author: str
    notes: str | None
    archived: bool


class Cell(NamedTuple):
    point: str
    scheme: str
    draw: int


def find(connection: sa.Connection, experiment: int | str) -> StoredExperiment | None:
    query = sa.select(*experiments.c[StoredExperiment._fields]).where(experiment_is(experiment))
    row = connection.execute(query).first()
    return None if row is None else StoredExperiment(*row)


def get(database: Database, experiment: int | str) -> StoredExperiment:
    with database.read() as connection:
        found = find(connection, experiment)
    if found is None:
        raise BadRequestError(f"There is no experiment {experiment!r} in {database.name}.")
    return found


def holds(experiment_id: int) -> sa.ColumnElement[bool]:
    return runs.c.id.in_(sa.select(cells.c.run_id).where(cells.c.experiment_id == experiment_id))


def only_wanted_by(experiment_id: int, *counting: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
    """Its runs that nobody asked for on their own, and that no other `counting` experiment has."""
    others = sa.select(experiments.c.id).where(experiments.c.id != experiment_id, *counting)
    shared = sa.exists().where(cells.c.run_id == runs.c.id, cells.c.experiment_id.in_(others))
    return sa.and_(holds(experiment_id), runs.c.sweep_only, ~shared)


def save(connection: sa.Connection, name: str, recipe: str, author: str) -> int:
    """Create the experiment, or give the one of this name its extended recipe."""
    values = {"recipe": recipe, "requested_at": now(), "archived": False, "cancelled": False}
    if (existing := find(connection, name)) is not None:
        connection.execute(experiments.update().where(experiment_is(existing.id)).values(values))
        return existing.id
    values["identities"] = identities.for_new_experiment(connection, name)
    insert = experiments.insert().values(name=name, author=author, created_at=now(), **values)
    return int(connection.execute(insert.returning(experiments.c.id)).scalar_one())


def fill_cells(
    connection: sa.Connection,
    experiment_id: int,
    filled: Sequence[tuple[Cell, int]],
    replace: bool = True,
) -> None:
    """Point each cell at its run; with `replace`, even if it has one from an older solver."""
    insert = insert_into(connection, cells)
    rows = [{**c._asdict(), "experiment_id": experiment_id, "run_id": run} for c, run in filled]
    if not replace:
        connection.execute(insert.on_conflict_do_nothing(), rows)
        return
    # An experiment shows the runs that it takes on. One that was archived from it stays so.
    is_member = sa.exists().where(
        cells.c.run_id == runs.c.id, cells.c.experiment_id == experiment_id
    )
    hidden = runs.update().where(runs.c.archived, runs.c.archived_with_experiment | ~is_member)
    for chunk in chunks(run for _, run in filled):
        connection.execute(hidden.where(runs.c.id.in_(chunk)).values(UNARCHIVED))
    displaced = _displaced(connection, experiment_id, dict(filled))
    update = {"run_id": insert.excluded.run_id}
    connection.execute(
        insert.on_conflict_do_update(index_elements=cells.primary_key, set_=update), rows
    )
    cancel_superseded(connection, displaced)
    asked = experiments.update().where(experiments.c.id == experiment_id)
    connection.execute(asked.values(requested_at=now()))


def _displaced(connection: sa.Connection, experiment_id: int, filled: dict[Cell, int]) -> list[int]:
    """The runs that these cells hold, where they are about to hold others."""
    draws = [cell.draw for cell in filled]
    query = sa.select(*cells.c[Cell._fields], cells.c.run_id).where(
        cells.c.experiment_id == experiment_id,
        cells.c.point.in_({cell.point for cell in filled}),
        cells.c.draw.between(min(draws), max(draws)),
    )
    rows = connection.execute(query)
    return [row.run_id for row in rows if filled.get(Cell(*row[:-1]), row.run_id) != row.run_id]


def load_cells(database: Database, experiment_id: int, names: Sequence[str]) -> "pd.DataFrame":
    """One row a cell: `point`, `scheme`, `draw`, `first_eve_only`, and these run columns."""
    columns: dict[str, sa.ColumnElement[Any]] = {name: cells.c[name] for name in Cell._fields}
    columns |= {name: POOLED_COLUMNS[name] for name in names} | {"first_eve_only": FIRST_EVE_ONLY}
    used = cells.join(runs)
    if any(name in SCENARIO_COLUMNS for name in names):
        used = used.join(scenarios)
    query = frames.select(columns).select_from(
        used.outerjoin(outcomes) if "warnings" in names else used
    )
    with database.read() as connection:
        rows = frames.fetch(connection, query.where(cells.c.experiment_id == experiment_id))
    return frames.typed_frame(columns, rows)


def containing(database: Database, run_id: int) -> list[tuple[int, str]]:
    """The id and name of each experiment that uses the run."""
    used = experiments.c.id.in_(sa.select(cells.c.experiment_id).where(cells.c.run_id == run_id))
    with database.read() as connection:
        rows = connection.execute(sa.select(experiments.c.id, experiments.c.name).where(used))
        return [(row.id, row.name) for row in rows]


def names_by_run(database: Database, run_ids: Sequence[int]) -> dict[int, str]:
    """The names of the experiments that use each of these runs, if any does."""
    query = sa.select(cells.c.run_id, experiments.c.name).join_from(cells, experiments).distinct()
    names: dict[int, list[str]] = {}
    with database.read() as connection:
        for run_id, name in connection.execute(query.where(cells.c.run_id.in_(run_ids))):
            names.setdefault(run_id, []).append(name)
    return {run_id: ", ".join(sorted(own)) for run_id, own in names.items()}
