"""Names, tags and notes; archiving and deleting."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from irsdm_db import experiments as stored
from irsdm_db.annotations import Annotations, History, reconciled
from irsdm_db.annotations import split_tags as split_tags
from irsdm_db.engine import Database, DatabaseSource, open_existing
from irsdm_db.errors import BadRequestError
from irsdm_db.requests import chunks
from irsdm_db.schema import experiments, runs, storable
from irsdm_db.selection import experiment_is

_IS_ANNOTATED = sa.or_(*(runs.c[name].is_not(None) for name in Annotations._fields))


def _edit(
    database: Database, table: sa.Table, row_id: int, change: Callable[[Annotations], Annotations]
) -> Annotations:
    """Change what is stored, in one transaction. Returns what was there before."""
    with database.write() as connection:
        is_it = table.c.id == (int(row_id) if 0 < row_id < 2**31 else 0)
        if (row := connection.execute(table.select().where(is_it)).mappings().first()) is None:
            raise BadRequestError(f"There is no {table.name.removesuffix('s')} {row_id}.")
        before, history = Annotations.of(row), History.of(row)
        name, tags, notes = map(storable, change(before))
        if table is experiments:
            _require_free(connection, name, row_id)
        own_name = history.shown.name if name == before.name else name
        history = history.edited(Annotations(own_name, ", ".join(split_tags(tags)), notes))
        values = history.columns(table.c.keys()) | {"name": name or None}
        connection.execute(table.update().where(is_it).values(values))
    return before


def exists(database: Database, table: sa.Table, row_id: int) -> bool:
    with database.read() as connection:
        return connection.scalar(sa.select(table.c.id).where(table.c.id == row_id)) is not None


def _require_free(connection: sa.Connection, name: str, experiment_id: int) -> None:
    if not name.strip():
        raise BadRequestError("An experiment needs a name.")
    namesake = stored.find(connection, name)
    if namesake is not None and namesake.id != experiment_id:
        raise BadRequestError(f"Another experiment is already named {name!r}.")


def annotate(
    run_id: int,
    db: DatabaseSource = None,
    *,
    name: str | None = None,
    tags: str | Iterable[str] | None = None,
    notes: str | None = None,
) -> None:
    """Set whichever of a run's name, tags and notes are given. Commas separate tags.

    Parameters
    ----------
    run_id : int
    db : path or URL, optional
        By default IRSDM_DB, else irsdm.db in the working directory.
    name, notes : str, optional
    tags : str or list of str, optional
        They replace the run's tags.
    """
    if isinstance(tags, Iterable) and not isinstance(tags, str):
        tags = ",".join(str(tag) for tag in tags if tag is not None)
    given = {"name": name, "tags": tags, "notes": notes}
    if values := {key: str(value) for key, value in given.items() if value is not None}:
        _edit(open_existing(db), runs, run_id, lambda text: text._replace(**values))


def edit_experiment(database: Database, experiment_id: int, name: str, notes: str) -> None:
    _edit(database, experiments, experiment_id, lambda _: Annotations(name, "", notes))


def save_annotations(
    database: Database, table: sa.Table, row_id: int, seen: Annotations, typed: Annotations
) -> bool:
    """Save a form that was opened on `seen`. True if another's changes were kept as well."""
    return _edit(database, table, row_id, lambda now: reconciled(seen, typed, now)) != seen


def archive_runs(database: Database, run_ids: Sequence[int], archived: bool = True) -> int:
    update = runs.update().values(archived=archived, archived_with_experiment=False)
    with database.write() as connection:
        parts = (update.where(runs.c.id.in_(ids)) for ids in chunks(map(int, run_ids)))
        return sum(connection.execute(part).rowcount for part in parts)


def delete_runs(database: Database, run_ids: Sequence[int]) -> int:
    with database.write() as connection:
        parts = (runs.delete().where(runs.c.id.in_(ids)) for ids in chunks(map(int, run_ids)))
        return sum(connection.execute(part).rowcount for part in parts)


def archive_experiment(database: Database, experiment_id: int, archived: bool = True) -> int:
    """Hide it with the runs that nothing else shows, or bring those back. Returns their number."""
    if archived:
        which = stored.only_wanted_by(experiment_id, ~experiments.c.archived) & ~runs.c.archived
    else:
        which = stored.holds(experiment_id) & runs.c.archived_with_experiment
    values = {"archived": archived, "archived_with_experiment": archived}
    with database.write() as connection:
        update = experiments.update().where(experiment_is(experiment_id))
        connection.execute(update.values(archived=archived))
        return connection.execute(runs.update().where(which).values(values)).rowcount


class Holdings(NamedTuple):
    """An experiment's runs, by what deleting it does to them."""

    plain: int  # deleted
    annotated: int  # named, tagged or noted: spared unless asked
    shared: int  # asked for by another experiment, or on their own: always spared


def _holdings(connection: sa.Connection, experiment_id: int) -> Holdings:
    own = stored.only_wanted_by(experiment_id)
    kinds = (own & ~_IS_ANNOTATED, own & _IS_ANNOTATED, ~own)
    query = sa.select(*(sa.func.count().filter(kind) for kind in kinds)).select_from(runs)
    return Holdings._make(connection.execute(query.where(stored.holds(experiment_id))).one())


def holdings(database: Database, experiment_id: int) -> Holdings:
    with database.read() as connection:
        return _holdings(connection, experiment_id)


def delete_experiment(
    database: Database, experiment_id: int, annotated_too: bool = False
) -> Holdings:
    """Delete it, with the runs that nobody else has asked for or annotated. Returns what it had."""
    own = stored.only_wanted_by(experiment_id)
    with database.write() as connection:
        had = _holdings(connection, experiment_id)
        connection.execute(runs.delete().where(own if annotated_too else own & ~_IS_ANNOTATED))
        connection.execute(runs.update().where(own).values(sweep_only=False))
        connection.execute(experiments.delete().where(experiment_is(experiment_id)))
    return had
