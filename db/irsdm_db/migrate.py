"""Recognising a database, and bringing it to this release's format."""

import sqlite3
from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from irsdm_db import grants, views
from irsdm_db.database import Database
from irsdm_db.errors import BadRequestError, explain
from irsdm_db.result_figures import FIGURES
from irsdm_db.schema import RUN_COLUMNS, metadata, runs, scenarios
from irsdm_db.status import Status

if TYPE_CHECKING:
    from alembic.config import Config

# The newest revision, stated here so that opening a current database need not import Alembic.
HEAD = "0003"
VERSION_TABLE = "irsdm_version"
_VERSION = sa.Table(  # as Alembic makes it
    VERSION_TABLE,
    sa.MetaData(),
    sa.Column("version_num", sa.String(32)),
    sa.PrimaryKeyConstraint("version_num", name=f"{VERSION_TABLE}_pkc"),
)
SCRIPTS = Path(__file__).parent / "migrations"
_EXTENSIONS_TABLES = sa.text(
    "SELECT relname FROM pg_class JOIN pg_depend ON objid = pg_class.oid "
    "WHERE classid = 'pg_class'::regclass AND deptype = 'e'"
)


def alembic_config() -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    return config


def revision_of(database: Database) -> str | None:
    """The stored format, or None if the database is empty. Another program's is refused."""
    path = database.path
    # SQLite takes a file shorter than its header for an empty database, and would overwrite it.
    if path and path.exists() and 0 < path.stat().st_size < 100:
        raise BadRequestError(f"{path} is not a database. It was left as it is.")
    with database.read() as connection:
        inspector = sa.inspect(connection)
        names = inspector.get_table_names() + inspector.get_view_names()
        if VERSION_TABLE in names:
            return str(connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}")))
        if not path:
            names = sorted(set(names) - set(connection.scalars(_EXTENSIONS_TABLES)))
    if names:
        raise BadRequestError(
            f"{database.name} is another program's database (it has the table {names[0]}). "
            "It was left as it is. Choose another."
        )
    return None


def _newer_release(database: Database, sign: str) -> BadRequestError:
    return BadRequestError(
        f"{database.name} was written by a newer release of irsdm ({sign}). "
        "It was left as it is. Upgrade irsdm."
    )


def require_known(database: Database, revision: str | None) -> None:
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    if revision is not None and revision not in [script.revision for script in scripts]:
        raise _newer_release(database, f"format {revision}; this one reads up to {HEAD}")


def is_current(database: Database) -> bool:
    """Whether it has this release's format and fields. A newer release's is refused."""
    revision = revision_of(database)
    if revision not in (HEAD, None):
        require_known(database, revision)
    with database.read() as connection:
        stored = views.stored_columns(connection, scenarios.name)
        shown = views.stored_columns(connection, "v_runs")
    if unknown := [name for name in stored if name not in scenarios.c]:
        raise _newer_release(database, f"this one has no scenario field {unknown[0]}")
    return revision == HEAD and len(stored) == len(scenarios.c) and set(RUN_COLUMNS) <= set(shown)


def _add_declared_columns(connection: sa.Connection) -> None:
    """Those of the scenario's fields and the result's figures that it lacks."""
    for table, names in ((scenarios, scenarios.c.keys()), (runs, list(FIGURES))):
        stored = views.stored_columns(connection, table.name)
        for name in (name for name in names if name not in stored):
            definition = sa.schema.CreateColumn(table.c[name]).compile(connection)
            connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN {definition}")
            if table is runs and (usual := FIGURES[name].usual) is not None:
                value = runs.c[usual] if isinstance(usual, str) else usual
                done = runs.update().where(runs.c.status == Status.DONE)
                connection.execute(done.values({name: value}))


def _require_utf8(database: Database) -> None:
    with database.read() as connection:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding != "UTF8":
        raise BadRequestError(
            f"{database.name} is in {encoding}, which cannot hold every name and note. "
            "Make one in UTF-8: createdb --encoding UTF8 --template template0 NAME"
        )


def upgrade(database: Database, keep_backup: bool = True) -> None:
    """Create a database, or bring one that is not current up to date, in one transaction."""
    path, revision = database.path, revision_of(database)
    if not path and revision is None:
        _require_utf8(database)
    if path and revision is not None and keep_backup:
        copy_sqlite(database, path.with_name(f"{path.name}.format-{revision}.bak"))
    if path:
        with database.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # Rebuilding a table must not cascade its rows' deletion.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
    try:
        with database.write() as connection:
            # Another process may have made it while this one waited for the lock.
            if sa.inspect(connection).has_table(VERSION_TABLE):
                _migrate(database, connection, revision)
            else:
                _create(connection)
    finally:
        database.engine.dispose()


def _create(connection: sa.Connection) -> None:
    """Straight from the schema: loading Alembic would be much of the wait for a first result."""
    metadata.create_all(connection, checkfirst=False)
    _VERSION.create(connection)
    connection.execute(_VERSION.insert().values(version_num=HEAD))
    views.rebuild(connection)


def _migrate(database: Database, connection: sa.Connection, revision: str | None) -> None:
    from alembic import command

    config, ours = alembic_config(), [*metadata.tables, *views.VIEWS, VERSION_TABLE]
    config.attributes["connection"] = connection
    with (
        nullcontext()
        if database.path or revision is None
        else grants.carried_over(connection, ours, revision, database.name)
    ):
        command.upgrade(config, HEAD)
        _add_declared_columns(connection)
        views.rebuild(connection)


def copy_sqlite(database: Database, target: Path) -> None:
    """A consistent copy, taken while others write. It appears whole or not at all."""
    partial = target.with_name(f"{target.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with database.read() as connection, closing(sqlite3.connect(partial)) as copy:
            source = connection.connection.driver_connection
            assert source is not None
            source.backup(copy)
        partial.replace(target)
    except sqlite3.Error as error:
        raise explain(error, database.url, str(target)) from None
    finally:
        partial.unlink(missing_ok=True)
