"""Permissions, drives, servers and caches that are not as they should be."""

import sqlite3
import threading
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest
import sqlalchemy as sa

from irsdm_core import Scenario, run
from irsdm_db import DatabaseError, annotate, engine, hazards, load_runs, location
from irsdm_db import database as handles
from irsdm_db.engine import close_all, open_database
from tests.support import python


def test_a_colleague_who_only_reads_sees_every_write(monkeypatch, quick):
    run(Scenario(), quick)
    close_all()
    with monkeypatch.context() as patch:  # permissions would not stop root
        patch.setattr(engine, "_is_writable", lambda place: False)
        guest = engine.attach(location.resolve(None))
    assert len(load_runs(guest)) == 1
    assert not Path("irsdm.db-shm").exists()
    run(Scenario(), quick, seed=1)
    annotate(2, name="only in the log")
    assert load_runs(guest)["name"][1] == "only in the log"
    close_all()
    assert len(load_runs(guest)) == 2
    with pytest.raises(DatabaseError, match="Try again"), guest.read():
        run(Scenario(), quick, seed=2)
    assert len(load_runs(guest)) == 3


def test_a_file_is_writable_again_after_chmod_444_and_back():
    code = """
        import os, shutil, sqlite3, tempfile
        from irsdm_db import load_runs
        from irsdm_db.engine import close_all, open_database

        load_runs(open_database("loads-every-module.db"))
        os.seteuid(os.geteuid() or 65534)  # root may write anywhere
        folder = tempfile.mkdtemp()
        os.chdir(folder)
        os.seteuid(os.getuid())
        open_database("x.db")
        close_all()
        for name in os.listdir():
            os.chown(name, os.stat(".").st_uid, -1)
        os.seteuid(os.stat(".").st_uid)
        os.chmod("x.db", 0o444)
        load_runs("x.db")
        print(os.path.exists("x.db-shm"))
        other = sqlite3.connect("x.db")
        other.execute("SELECT * FROM v_runs").fetchall()
        other.close()
        print(os.access("x.db-shm", os.W_OK, effective_ids=True))
        os.chmod("x.db", 0o644)
        with open_database("x.db").write() as connection:
            connection.exec_driver_sql("CREATE TABLE written (x)")
        print("written")
        shutil.rmtree(folder)
    """
    finished = python(code)
    assert finished.stdout.split() == ["False", "False", "written"], finished.stderr


def test_every_checkpoint_holds_the_write_lock_and_the_log_stays_small():
    database, was_locked = open_database(), []

    @sa.event.listens_for(database.engine, "before_cursor_execute")
    def try_to_write(_connection, _cursor, statement, *_):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect("irsdm.db", timeout=0)) as rival:
                try:
                    rival.execute("BEGIN IMMEDIATE")
                    was_locked.append(False)
                except sqlite3.OperationalError:
                    was_locked.append(True)

    for number in range(16):
        with database.write() as connection:
            assert connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar() == 0
            connection.exec_driver_sql(f"CREATE TABLE t{number} AS SELECT zeroblob(1000000)")
        assert Path("irsdm.db-wal").stat().st_size < 6e6
    assert was_locked == [True] * 3


def test_the_doctor_knows_which_sqlite_has_the_race(cli):
    affected = [(3, 40, 1), (3, 44, 5), (3, 45, 9), (3, 50, 6), (3, 51, 2)]
    assert all(map(hazards.has_checkpoint_race, affected))
    assert not any(
        map(hazards.has_checkpoint_race, [(3, 44, 6), (3, 50, 7), (3, 51, 3), (4, 0, 0)])
    )
    open_database()
    assert "meets a checkpoint" in cli("doctor").out


@pytest.mark.parametrize(
    ("kind", "options", "is_remote"),
    [
        ("nfs4", "rw", True),
        ("fuse.sshfs", "", True),
        ("NTFS", "rw,remote", True),
        ("xfs", "", False),
    ],
)
def test_a_network_drive_is_noticed(monkeypatch, tmp_path, caplog, kind, options, is_remote):
    mounts = [
        SimpleNamespace(mountpoint="/", fstype="ext4" if is_remote else "nfs", opts=""),
        SimpleNamespace(mountpoint=str(tmp_path), fstype=kind, opts=options),
    ]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)
    open_database()
    assert ("is on a network drive" in caplog.text) == is_remote


def test_a_stalled_postgresql_writer_is_dropped(shared_postgres, monkeypatch, quick):
    db = shared_postgres.new_database()
    run(Scenario(), quick, db=db)
    monkeypatch.setattr(handles, "STALLED_AFTER_S", 1)
    with pytest.raises(DatabaseError, match="same command"), open_database(db).write() as stalled:
        stalled.exec_driver_sql("UPDATE runs SET name = 'stalled'")
        other = threading.Thread(target=annotate, args=(1, db), kwargs={"name": "went on"})
        other.start()
        other.join(60)
    assert load_runs(db)["name"][0] == "went on"
    monkeypatch.setattr(handles, "BUSY_TIMEOUT_S", 1)
    with psycopg.connect(db) as holder:
        holder.execute(f"SELECT pg_advisory_xact_lock({handles._WRITER_LOCK_ID})")
        with pytest.raises(DatabaseError, match="holding a write open"):
            annotate(1, db, name="never")


def test_an_extensions_views_are_not_another_programs(shared_postgres, quick):
    db = shared_postgres.new_database()
    with psycopg.connect(db) as connection:
        connection.execute("CREATE EXTENSION pg_stat_statements")
    assert len(run(Scenario(), quick, db=db)) == 1


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_postgresql_must_be_in_utf8(shared_postgres, cli, encoding):
    db = shared_postgres.new_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    outcome = cli(["run", "--db", db])
    assert (outcome.code, f"is in {encoding}" in outcome.err) == (2, True)


def test_a_cut_kernel_cache_is_cleared_and_filled_again(monkeypatch, tmp_path):
    from irsdm_core import compiler
    from irsdm_core.solvers import warm_up

    def double(x):
        return 2 * x

    for module in (compiler, warm_up):
        monkeypatch.setattr(module, "CACHE_FOLDER", tmp_path)
    monkeypatch.setattr(warm_up, "_compile_apart", lambda part: None)
    monkeypatch.setitem(warm_up._PARTS, "toy", lambda: compiler.compiled(double)(1))
    warm_up.load.__wrapped__("toy")
    for pattern, length in (("*/*.nbi", 0), ("*/*.nbi", 30), ("*/*.nbc", 30)):
        (file,) = tmp_path.glob(pattern)
        file.write_bytes(file.read_bytes()[:length])
        warm_up.load.__wrapped__("toy")
        assert file.stat().st_size > 30
