"""Each fault gives one clear message, leaves the data alone, and allows a resume."""

import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from irsdm_core import Scenario, run
from irsdm_db import DatabaseError, integrity, load_runs, queue
from irsdm_db.engine import close_all, open_database
from tests.support import IRSDM, python, wait_for

SWEEP = [
    "sweep",
    "--solver",
    "no-irs",
    "--preset",
    "2.4ghz-m1024",
    "--draws",
    "600",
    "--workers",
    "1",
]


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def newer_release(path):
    open_database(path)
    close_all()
    execute(path, "UPDATE irsdm_version SET version_num = '9999'")


def damaged(path):
    run(Scenario(), "no-irs", db=path)
    close_all()
    Path(path).write_bytes(Path(path).read_bytes()[:5000])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: Path(path).write_text("my thesis\n" * 500), "is not a database"),
        (lambda path: Path(path).write_text("x"), "is not a database"),
        (lambda path: execute(path, "CREATE TABLE runs (id)"), "another program's database"),
        (
            lambda path: execute(path, "CREATE TABLE alembic_version (version_num)"),
            "another program's",
        ),
        (newer_release, "newer release"),
        (damaged, "is damaged"),
    ],
)
@pytest.mark.parametrize("command", ["run --db x.db", "doctor --db x.db", "db merge x.db"])
def test_a_file_that_is_not_ours_is_left_alone(cli, make, words, command):
    make("x.db")
    before = Path("x.db").read_bytes()
    outcome = cli(command)
    assert outcome.code != 0
    assert words in outcome.err
    assert outcome.err.count("\n") == 1
    assert Path("x.db").read_bytes() == before


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("nowhere/x.db", "does not exist"),
        (".", "is a folder"),
        (":memory:", "must be a file"),
        ("mysql://h/d", "not mysql"),
        ("x" * 5000, "too long"),
    ],
)
def test_a_bad_place_is_named(cli, place, words):
    outcome = cli(["run", "--db", place])
    assert outcome.code == 2
    assert words in outcome.err
    assert not list(Path().iterdir())


def test_a_read_only_folder_can_be_read_and_says_why_it_cannot_be_written(tmp_path):
    code = """
        import os, shutil, tempfile
        from irsdm_core import Scenario, run
        from irsdm_db import DatabaseError, load_runs
        from irsdm_db.engine import close_all

        folder = tempfile.mkdtemp()
        run(Scenario(), "no-irs", db=f"{folder}/x.db")
        close_all()
        os.chmod(folder, 0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        print(len(load_runs(f"{folder}/x.db")))
        for name in ("x.db", "new.db"):
            try:
                run(Scenario(), "no-irs", db=f"{folder}/{name}", seed=1)
            except DatabaseError as error:
                print(error)
        os.seteuid(user)
        os.chmod(folder, 0o755)
        close_all()
        print(run(Scenario(), "no-irs", db=f"{folder}/x.db", seed=1).run_id[0])
        shutil.rmtree(folder)
    """
    finished = python(code)
    count, *errors, resumed = finished.stdout.splitlines() or [finished.stderr]
    assert (count, resumed) == ("1", "2"), finished.stderr
    assert len(errors) == 2
    assert all("is read-only" in error for error in errors)


def check_resumes(cli, db, stopped_code, stopped_message, words):
    assert stopped_code == 1
    assert words in stopped_message.splitlines()[-1]
    assert "Traceback" not in stopped_message
    kept = load_runs(db, status="done")
    assert 0 < len(kept) < 600
    assert integrity.problems(open_database(db)) == []
    assert cli([*SWEEP, "--db", db]).code == 0
    assert list(load_runs(db)["status"]) == ["done"] * 600
    assert load_runs(db, run_id=kept["run_id"]).equals(kept)


@pytest.mark.slow
def test_a_full_disk_stops_a_sweep_that_then_resumes(cli):
    code = """
        import resource
        from irsdm_core.cli.app import main

        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, 3_000_000))
        main()
    """
    stopped = python(code, *SWEEP)
    check_resumes(cli, "irsdm.db", stopped.returncode, stopped.stderr, "the disk is full")


@pytest.mark.slow
def test_postgresql_going_away_stops_a_sweep_that_then_resumes(cli, own_postgres):
    db = own_postgres.new_database()
    database = open_database(db)
    process = subprocess.Popen([*IRSDM, *SWEEP, "--db", db], stderr=subprocess.PIPE, text=True)
    wait_for(lambda: queue.counts(database, queue.Scope()).get("done"))
    own_postgres.stop()
    message = process.communicate(timeout=120)[1]
    with pytest.raises(DatabaseError, match="No connection") as error:
        load_runs(db)
    assert own_postgres.PASSWORD not in message + str(error.value)
    own_postgres.start()
    check_resumes(cli, db, process.returncode, message, "No connection to PostgreSQL")


def test_the_doctor_reports_and_finds_a_rate_that_was_altered(cli, db):
    run(Scenario(), ["gai", "joint-power"], db=db)
    healthy = cli(["doctor", "--rescore", "--db", db])
    assert healthy.code == 0
    assert all(
        words in healthy.out
        for words in ("numpy", "Integrity: ok", "2 done", "2 designs; 0 differ")
    )
    assert "hunter2" not in healthy.out
    with open_database(db).write() as connection:
        connection.exec_driver_sql("UPDATE runs SET secrecy_rate = 99 WHERE id = 1")
        connection.exec_driver_sql("DELETE FROM iterations WHERE run_id = 2 AND iteration = 0")
    sick = cli(["doctor", "--rescore", "--db", db])
    assert sick.code == 1
    assert "Run 1: secrecy_rate is stored as 99" in sick.out
    assert "Run 2 is only partly stored" in sick.out
