"""Format 0001 becomes today's on both backends, and a new field needs no migration."""

import gzip
import os
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command

from irsdm_core import Scenario, certify_runs, run, sweep
from irsdm_db import DatabaseError, annotate, engine, load_runs, location, migrate, transfer, views
from irsdm_db.scenario_columns import DECLARATIONS
from irsdm_db.schema import RUN_COLUMNS, metadata
from tests.generate import STALE, scenario_fields_json
from tests.support import ROOT

FIRST = gzip.decompress((ROOT / "tests" / "data" / "format-0001.db.gz").read_bytes())


def rows(db, sql):
    database = engine.attach(location.resolve(db))
    with database.write() as connection:
        result = connection.exec_driver_sql(sql)
        found = [dict(row) for row in result.mappings()] if result.returns_rows else None
    database.engine.dispose()
    return found


def first_format(db):
    """Fill `db` with the released fixture, in the released format."""
    if "://" not in db:
        Path(db).write_bytes(FIRST)
        return
    Path("first.db").write_bytes(FIRST)
    file, server = (engine.attach(location.resolve(place)) for place in ("first.db", db))
    with file.read() as source, server.write() as target:
        config, tables = migrate.alembic_config(), sa.MetaData()
        config.attributes["connection"] = target
        command.upgrade(config, "0001")
        tables.reflect(source)
        for table in tables.sorted_tables:
            stored = [dict(row) for row in source.execute(table.select()).mappings()]
            if stored and table.name != migrate.VERSION_TABLE:
                target.execute(table.insert(), stored)
        for name in ("runs", "scenarios", "experiments"):
            target.exec_driver_sql(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}")
    for database in (file, server):
        database.engine.dispose()


def test_the_columns_are_those_of_the_declarations():
    assert DECLARATIONS.read_text(encoding="utf-8") == scenario_fields_json(), STALE


def test_an_upgrade_keeps_every_column_value_id_and_view(db, quick):
    first_format(db)
    rows(db, "DELETE FROM runs WHERE id = 18")
    rows(db, "CREATE VIEW mine AS SELECT run_id FROM v_runs")
    queries = [
        f"SELECT * FROM {view} ORDER BY run_id, 2"
        for view in ("v_runs", "v_iterations", "v_experiment_runs")
    ]
    before = [rows(db, query) for query in queries]
    engine.open_database(db)
    after = [rows(db, query) for query in queries]
    assert after[1:] == before[1:]
    assert list(after[0][0]) == list(RUN_COLUMNS)
    for old, new in zip(before[0], after[0], strict=True):
        assert list(new.items())[: len(old)] == list(old.items())
        assert (new["model_version"], new["eve_count"], new["metrics"]) == (1, 1, None)
    assert len(rows(db, "SELECT * FROM mine")) == 17
    assert run(Scenario(), quick, db)["run_id"][0] == 19


def login(db, rights=None):
    """The URL of a new login, with these rights on what `db` holds now."""
    name = f"A%{uuid.uuid4().hex[:8]}"  # one that needs quotes
    role = f'"{name}"'.replace("%", "%%")
    rows(db, f"CREATE ROLE {role} LOGIN")
    if rights:
        rows(db, f"GRANT {rights} ON ALL TABLES IN SCHEMA public TO {role}")
    if rights == "ALL":
        rows(db, f"GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO {role}")
    return sa.make_url(db).set(username=name).render_as_string(hide_password=False), role


@pytest.mark.parametrize("revision", ["0001", "0002"])
@pytest.mark.parametrize("by_superuser", [False, True])
def test_members_of_postgresql_keep_their_rights(shared_postgres, quick, revision, by_superuser):
    superuser = shared_postgres.new_database()
    owner, owners_role = login(superuser)
    rows(superuser, f"GRANT CREATE ON SCHEMA public TO {owners_role}")
    first_format(owner)
    server = engine.attach(location.resolve(owner))
    (member, _), (reader, _) = login(superuser, "ALL"), login(superuser, "SELECT")
    guest, guests_role = login(superuser, "SELECT")
    if revision == "0002":
        with server.write() as connection:  # as its release upgraded: with no grants
            config = migrate.alembic_config()
            config.attributes["connection"] = connection
            command.upgrade(config, revision)
        rows(owner, f"GRANT SELECT ON askers, certificates TO {guests_role}")
    server.engine.dispose()

    with pytest.raises(DatabaseError, match=r'Ask "A%\w+" or a superuser to open it once'):
        load_runs(member)
    engine.open_database(superuser if by_superuser else owner)
    study = sweep(Scenario(irs_elements=4), quick, db=member, workers=1, author="member")
    certify_runs(study.runs()["run_id"], db=member)
    for name in [*metadata.tables, *views.VIEWS]:
        rows(reader, f"SELECT count(*) FROM {name}")
        with pytest.raises(DatabaseError, match="Your login lacks a right"):
            rows(reader, f"DELETE FROM {name if name in metadata.tables else 'runs'}")
    assert load_runs(reader)["bound"].notna().sum() == 1
    if revision == "0002":
        with pytest.raises(DatabaseError, match="permission denied for table plugins"):
            rows(guest, "SELECT * FROM plugins")
    owners = "SELECT DISTINCT relowner FROM pg_class WHERE relnamespace = 'public'::regnamespace"
    assert len(rows(owner, owners)) == 1


def test_a_read_only_file_of_the_first_format_opens_and_is_left_alone(monkeypatch, tmp_path):
    path = tmp_path / "old.db"
    path.write_bytes(FIRST)
    # Permissions would not stop root.
    monkeypatch.setattr(engine, "_is_writable", lambda place: place not in (path, tmp_path))
    assert list(load_runs(path)["eve_count"]) == [1] * 18
    with pytest.raises(DatabaseError, match=r"old\.db: the file or its folder is read-only"):
        annotate(1, path, name="changed")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (FIRST, [path])


def test_a_file_of_the_first_format_merges_and_is_left_alone():
    Path("old.db").write_bytes(FIRST)
    assert transfer.merge(engine.open_database(), "old.db", lambda *_: None).added == 18
    assert Path("old.db").read_bytes() == FIRST


@pytest.fixture(scope="module")
def next_release(tmp_path_factory):
    """Runs code in a copy of the source whose scenario declares four more fields."""
    folder = tmp_path_factory.mktemp("next")
    for package in ("irsdm_core", "db/irsdm_db"):
        shutil.copytree(ROOT / package, folder / Path(package).name)
    source = folder / "irsdm_core" / "model" / "scenario" / "declarations.py"
    fields = """
    tilt_deg: float = field(-1.5, _PLACES, "Tilt", "°", "")
    motto: str = field("it's 5%", _PLACES, "Motto", "", "")
    is_wet: bool = field(True, _PLACES, "Wet", "", "")
    marks: tuple[float, ...] = field((1.0, 2.0), _PLACES, "Marks", "", "")
    alice_antennas: int ="""
    text = source.read_text(encoding="utf-8").replace("\n    alice_antennas: int =", fields, 1)
    source.write_text(text, encoding="utf-8")

    def python(code, *arguments):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (folder, ROOT)))}
        words = [sys.executable, "-P", "-c", code, *arguments]
        done = subprocess.run(words, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    python("from tests.generate import *; DECLARATIONS.write_text(scenario_fields_json())")
    return python


USE_THE_FIELDS = """
import sys
from irsdm_core import Scenario, load_design, register_solver, run
from tests.support import guess

register_solver("guess")(guess)
scenario = Scenario(tilt_deg=3, is_wet=False, marks=[4])
assert run(Scenario(), "guess", sys.argv[1])["run_id"][0] == 1
run_id = run(scenario, "guess", sys.argv[1])["run_id"][0]
assert load_design(run_id, sys.argv[1]).scenario == scenario
"""


def test_a_declared_field_becomes_a_column_which_an_older_release_refuses(db, quick, next_release):
    run(Scenario(), quick, db)
    engine.close_all()
    next_release(USE_THE_FIELDS, db)
    stored = rows(db, "SELECT tilt_deg, motto, is_wet, marks FROM v_runs ORDER BY run_id")
    assert [tuple(row.values()) for row in stored] == [
        (-1.5, "it's 5%", True, "[1.0, 2.0]"),
        (3, "it's 5%", False, "[4.0]"),
    ]
    with pytest.raises(DatabaseError, match=r"newer release.*no scenario field tilt_deg"):
        load_runs(db)
