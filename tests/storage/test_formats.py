"""A database written by any release opens, whole, in this one."""

import gzip
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.script import ScriptDirectory

from irsdm_core import Scenario, load_experiment, load_record
from irsdm_core.runs import health, identity, stored_bounds
from irsdm_core.runs.schemes import Scheme
from irsdm_core.solvers.contract import Solver
from irsdm_db import integrity, load_arrays, load_iterations, load_runs, location, migrate
from irsdm_db.engine import attach, close_all, open_database

DATA = Path(__file__).parents[1] / "data"
FORMATS = sorted(DATA.glob("format-*.db.gz"))
NEXT_REVISION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "next", {head!r}
def upgrade():
    op.add_column("runs", sa.Column("extra", sa.Integer))
    {then}
"""


def unpack(fixture):
    Path("irsdm.db").write_bytes(gzip.decompress(fixture.read_bytes()))


def layout(db):
    """All that the tables declare, whatever the order of their columns."""
    found = {}
    with open_database(db).read() as connection:
        stored = sa.inspect(connection)
        for table in stored.get_table_names():
            for part in ("columns", "foreign_keys", "indexes", "unique_constraints"):
                for entry in getattr(stored, f"get_{part}")(table):
                    if table == "scenarios":  # the first format's fields came with no defaults
                        entry.pop("default", None)
                    if "type" in entry:
                        entry["type"] = str(entry["type"].compile(connection.dialect))
                    found.setdefault((table, part), set()).add(str(entry))
            found[table] = stored.get_pk_constraint(table)
        found["views"] = [stored.get_view_definition(view) for view in stored.get_view_names()]
        if connection.dialect.name == "sqlite":
            for option in ("AUTOINCREMENT", "WITHOUT ROWID"):
                tables = f"SELECT name FROM sqlite_master WHERE sql LIKE '%{option}%'"
                found[option] = set(connection.exec_driver_sql(tables).scalars())
                assert found[option]
    return found


def test_the_migrations_build_what_a_new_database_has(db, request):
    assert ScriptDirectory.from_config(migrate.alembic_config()).get_current_head() == migrate.HEAD
    assert DATA / f"format-{migrate.HEAD}.db.gz" in FORMATS
    old = request.getfixturevalue("shared_postgres").new_database() if "://" in db else "old.db"
    database, config = attach(location.resolve(old)), migrate.alembic_config()
    with database.write() as config.attributes["connection"]:
        command.upgrade(config, "0001")
    database.engine.dispose()
    assert layout(old) == layout(db)
    assert migrate.revision_of(open_database(db)) == migrate.HEAD


@pytest.mark.parametrize("fixture", FORMATS, ids=lambda path: path.name)
def test_a_released_database_opens_whole(fixture):
    unpack(fixture)
    runs, database = load_runs(), open_database()
    counts = runs["status"][:18].value_counts().to_dict()  # later formats add runs to these
    assert counts == {"done": 16, "not-applicable": 1, "failed": 1}
    assert tuple(runs.loc[0, ["solver", "name", "tags", "author"]]) == (
        "gai",
        "First ✓",
        "a, b",
        "fixture",
    )
    assert runs["secrecy_rate"][1] == pytest.approx(14.1891, abs=1e-4)
    assert len(load_iterations()) == (runs["iterations"] + 1).sum()
    assert list(load_experiment("sizes").summary()["n"]) == [2] * 4
    assert integrity.problems(database) == []
    assert [problem for _, problem in health.rescore(database)] == [None] * (len(runs) - 2)
    if fixture != FORMATS[0]:
        assert load_arrays(19)["an_beams"].any() and runs["eve_count"][18] > 1
        assert load_record(20).metrics == {"a": 1.5}
        assert load_record(2).bound > runs["secrecy_rate"][0]
        assert list(stored_bounds.confirm_bounds(database)) == [(1, None)]


def test_a_runs_key_never_changes():
    row = identity.scenario_row(Scenario(irs_elements=64, bob_distance_m=50))
    scheme = Scheme(Solver("gai", "methods.gai:gai", "1"), {"start": "random"})
    (request,) = identity.run_requests(row, scheme, [(3, None)])
    assert request.key == "66caf6f321f57a6eb25af15a960de03e"


@pytest.mark.parametrize("fails", [False, True])
def test_a_file_is_backed_up_before_it_is_migrated(monkeypatch, tmp_path, fails):
    unpack(FORMATS[-1])
    before, head = load_runs(), migrate.HEAD
    close_all()
    scripts = shutil.copytree(migrate.SCRIPTS, tmp_path / "scripts")
    then = "raise RuntimeError('half way')" if fails else "pass"
    (scripts / "versions" / "next.py").write_text(NEXT_REVISION.format(head=head, then=then))
    with monkeypatch.context() as next_release:
        next_release.setattr(migrate, "SCRIPTS", scripts)
        next_release.setattr(migrate, "HEAD", "next")
        if fails:
            with pytest.raises(RuntimeError):
                open_database()
        else:
            assert load_runs().equals(before)
    with closing(sqlite3.connect("irsdm.db")) as connection:
        columns = [row[1] for row in connection.execute("PRAGMA table_info(runs)")]
    assert ("extra" in columns) != fails
    assert load_runs(f"irsdm.db.format-{head}.bak").equals(before)
