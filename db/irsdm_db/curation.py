"""Names, tags and notes; archiving and deleting."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from irsdm_db import experiments as stored
from irsdm_db.engine import Database, DatabaseSource, open_database
from irsdm_db.errors import BadRequestError
from irsdm_db.requests import chunks
from irsdm_db.schema import cells, experiments, runs
from irsdm_db.selection import experiment_is


def split_tags(text: str | None) -> list[str]:
    return list(dict.fromkeys(filter(None, (tag.strip() for tag in (text or "").split(",")))))


def annotate(
    run_id: int,
    db: DatabaseSource = None,
    *,
    name: str | None = None,
    tags: str | Iterable[str] | None = None,
    notes: str | None = None,
) -> None:
    """Set whichever of a run's name, tags and notes are given. Commas separate tags."""
    if tags is not None:
        tags = ", ".join(split_tags(tags if isinstance(tags, str) else ",".join(tags)))
    given = {"name": name, "tags": tags, "notes": notes}
    values = {key: value or None for key, value in given.items() if value is not None}
    if values and not _update_runs(open_database(db), [run_id], values):
        raise BadRequestError(f"There is no run {run_id}.")


def _update_runs(database: Database, run_ids: Sequence[int], values: dict[str, Any]) -> int:
    with database.write() as connection:
        updates = (runs.update().where(runs.c.id.in_(ids)) for ids in chunks(map(int, run_ids)))
        return sum(connection.execute(update.values(values)).rowcount for update in updates)


def archive_runs(database: Database, run_ids: Sequence[int], archived: bool = True) -> int:
    return _update_runs(database, run_ids, {"archived": archived})


def delete_runs(database: Database, run_ids: Sequence[int]) -> None:
    with database.write() as connection:
        for ids in chunks(map(int, run_ids)):
            connection.execute(runs.delete().where(runs.c.id.in_(ids)))


def _only_in(experiment_id: int) -> sa.ColumnElement[bool]:
    """Runs that nothing but this experiment has asked for."""
    own = sa.select(cells.c.run_id).where(cells.c.experiment_id == experiment_id)
    shared = sa.exists().where(cells.c.run_id == runs.c.id, cells.c.experiment_id != experiment_id)
    return sa.and_(runs.c.id.in_(own), runs.c.sweep_only, ~shared)


def edit_experiment(database: Database, experiment_id: int, name: str, notes: str) -> None:
    if not name.strip():
        raise BadRequestError("An experiment needs a name.")
    with database.write() as connection:
        namesake = stored.find(connection, name)
        if namesake is not None and namesake.id != experiment_id:
            raise BadRequestError(f"Another experiment is already named {name!r}.")
        update = experiments.update().where(experiment_is(experiment_id))
        connection.execute(update.values(name=name, notes=notes or None))


def archive_experiment(database: Database, experiment_id: int, archived: bool = True) -> None:
    with database.write() as connection:
        connection.execute(runs.update().where(_only_in(experiment_id)).values(archived=archived))
        update = experiments.update().where(experiment_is(experiment_id))
        connection.execute(update.values(archived=archived))


def delete_experiment(database: Database, experiment_id: int) -> None:
    """Delete it, with the runs that nothing else has asked for."""
    with database.write() as connection:
        connection.execute(runs.delete().where(_only_in(experiment_id)))
        connection.execute(experiments.delete().where(experiment_is(experiment_id)))
