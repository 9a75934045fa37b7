"""One experiment as a database of its own, and checking such a file from a stranger."""

import io
import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from irsdm_db import identities, integrity, location, migrate, transfer
from irsdm_db.engine import Database, attach
from irsdm_db.errors import BadRequestError
from irsdm_db.requests import UNARCHIVED
from irsdm_db.schema import askers, certificates, channel_sets, experiments, metadata, plugins, runs
from irsdm_db.status import Status


@contextmanager
def extracted(
    database: Database,
    experiment_id: int,
    path: Path,
    cleaned: Callable[[str], str],
    anonymous: bool = False,
) -> Iterator[Database]:
    """Write the experiment alone, as it is at one moment, to a new file. Yields a handle on it.

    `cleaned` gives the recipe to hand on, from the stored one.
    """
    copy = attach(location.resolve(path))
    try:
        migrate.upgrade(copy)
        with database.read() as source:
            transfer.copy_rows(copy, source, lambda _mine, _theirs: None, experiment_id)
        with copy.write() as connection:  # what else wanted its runs, or hid them, stays at home
            connection.execute(askers.delete())
            for recipe in connection.scalars(sa.select(experiments.c.recipe)).all():
                connection.execute(
                    experiments.update().values(archived=False, recipe=cleaned(recipe))
                )
            connection.execute(runs.update().values(sweep_only=True))
            hidden = runs.update().where(runs.c.archived_with_experiment)
            connection.execute(hidden.values(UNARCHIVED))
            if anonymous:
                _remove_names(connection)
        copy.engine.dispose()  # only a file's sole connection can change its journal
        with copy.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = DELETE")  # one file, with no log
            connection.exec_driver_sql("VACUUM")  # deleted rows would linger in free pages
        yield copy
    finally:
        copy.engine.dispose()


def _remove_names(connection: sa.Connection) -> None:
    """Authors, all that they noted, and what may hold a path: errors and imported files' names."""
    unsigned = {"author": "anonymous", "notes": None, "edits": None}
    connection.execute(runs.update().values(**unsigned, name=None, tags=None))
    for table in (runs, certificates):
        failed = table.update().where(table.c.status == Status.FAILED)
        connection.execute(failed.values(error="Left out for blind review."))
    for name, recipe in connection.execute(sa.select(*experiments.c["name", "recipe"])).all():
        own = identities.written({f"named {name}"})  # the others hold an author or earlier names
        connection.execute(experiments.update().values(**unsigned, identities=own))
        for draw, key in enumerate(json.loads(recipe)["channels"], 1):
            imported = channel_sets.update().where(channel_sets.c.key == key)
            connection.execute(imported.values(name=f"Imported channels, draw {draw}"))


def only_experiment(copy: Database) -> int:
    with copy.read() as connection:
        if (found := connection.scalar(sa.select(experiments.c.id))) is None:
            raise BadRequestError("The experiment has been deleted.")
    return int(found)


def checked_recipe(path: Path) -> str:
    """The recipe of the file's one experiment. Raises DatabaseError unless it is sound to merge."""
    copy = attach(location.resolve(path))
    try:
        with copy.read() as connection:
            _require_plain_tables(connection)
        if migrate.revision_of(copy) is None:
            raise BadRequestError("its database is empty.")
        if not migrate.is_current(copy):
            migrate.upgrade(copy, keep_backup=False)
        if problems := integrity.problems(copy):
            raise BadRequestError(f"its database is damaged. {problems[0]}")
        with copy.read() as connection:
            _require_unpacked_arrays(connection)
            _require_text_sources(connection)
            recipes = connection.scalars(sa.select(experiments.c.recipe)).all()
    finally:
        copy.engine.dispose()
    if len(recipes) != 1:
        raise BadRequestError(f"it holds {len(recipes)} experiments, not one.")
    return str(recipes[0])


def _require_plain_tables(connection: sa.Connection) -> None:
    """SQL is code too: a view in a table's place, or a trigger, could compute for ever."""
    ours = {*metadata.tables, migrate.VERSION_TABLE}
    listed = connection.exec_driver_sql("SELECT type, name, rootpage FROM sqlite_master").all()
    computed = "SELECT count(*) FROM pragma_table_xinfo(?) WHERE hidden"
    for kind, name, page in listed:
        is_virtual = kind == "table" and (
            not page or connection.exec_driver_sql(computed, (name,)).scalar()
        )
        if is_virtual or kind == "trigger" or (kind == "view" and name.lower() in ours):
            raise BadRequestError(f"its database has a {kind} {name!r} that irsdm did not make.")


def _require_unpacked_arrays(connection: sa.Connection) -> None:
    """irsdm never compresses its .npz, so one that swells is not its own."""
    for column in (channel_sets.c.data, certificates.c.proof):
        for data in connection.scalars(sa.select(column).where(column.is_not(None))):
            try:
                with zipfile.ZipFile(io.BytesIO(data)) as arrays:
                    is_sound = all(
                        member.compress_type == zipfile.ZIP_STORED for member in arrays.infolist()
                    )
            except (zipfile.BadZipFile, TypeError, ValueError, NotImplementedError):
                is_sound = False
            if not is_sound:
                raise BadRequestError(f"an array in its {column.table.name} is packed or damaged.")


def _require_text_sources(connection: sa.Connection) -> None:
    for row in connection.execute(plugins.select()):
        try:
            texts = [*json.loads(row.files).values(), *json.loads(row.caveats)]
        except (ValueError, TypeError, AttributeError):
            texts = [None]
        if not all(isinstance(text, str) for text in texts):
            raise BadRequestError(f"the source of {row.name!r} in its database is damaged.")
