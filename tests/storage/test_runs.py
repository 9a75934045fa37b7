import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from irsdm_core import (
    Scenario,
    certify,
    evaluate,
    load_design,
    preset,
    register_solver,
    run,
    score_design,
    solve,
    sweep,
)
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.runs.record import load_record
from irsdm_db import annotate, curation, integrity, load_arrays, load_iterations, load_runs
from irsdm_db.engine import open_database
from irsdm_db.errors import ReadOnlyError
from irsdm_db.schema import SCENARIO_COLUMNS
from tests.oracle import random_channels
from tests.support import guess


def test_a_run_is_stored_whole_and_bit_for_bit(db):
    scenario = preset("fading").replace(stream_shares=(0.5, 0.3), other_eves=[(30, 100)])
    row = run(scenario, ["gai"], db=db, seed=2**63 - 1, start="random", author="A. N. Other").iloc[
        0
    ]
    result = solve(scenario, "gai", 2**63 - 1, start="random")
    arrays = load_arrays(row["run_id"], db)
    assert arrays["theta"].tobytes() == result.theta.tobytes()
    assert arrays["beams"].tobytes() == result.beams.tobytes()
    assert tuple(load_iterations([row["run_id"]], db)["secrecy_rate"]) == result.history
    for name in (
        "secrecy_rate",
        "bob_rate",
        "eve_rate",
        "worst_case_rate",
        "stop_reason",
        "iterations",
    ):
        assert row[name] == getattr(result, name)
    assert (row["seed"], row["author"], row["options"]) == (
        2**63 - 1,
        "A. N. Other",
        '{"start": "random"}',
    )
    assert tuple(json.loads(row["warnings"])) == result.warnings
    assert json.loads(row["versions"])["numpy"] == np.__version__
    assert abs(row["created_at"] - datetime.now(UTC)) < timedelta(minutes=10)
    assert load_record(row["run_id"], db).scenario == scenario


def test_every_scenario_field_has_a_column():
    assert set(SCENARIO_COLUMNS) == set(FIELDS)


def test_an_identical_run_is_reused(db):
    first = run(Scenario(irs_elements=8), ["no-irs", "gai"], db=db)
    again = run(
        Scenario(irs_elements=8.0, an_share=0.2),
        ["gai", "no-irs"],
        db=db,
        seed=np.int64(0),
        start="matched",
    )
    pd.testing.assert_frame_equal(first, again[::-1].reset_index(drop=True))
    run(Scenario(irs_elements=8), "gai", db=db, seed=1)
    run(Scenario(irs_elements=8), "gai", db=db, tolerance=1e-3)
    assert len(load_runs(db)) == 4


def test_failures_are_kept_and_asking_again_retries_them(db):
    register_solver("flaky")(lambda problem: Path("ready").read_text() and guess(problem))
    frame = run(Scenario(streams=3), ["flaky", "nsp"], db=db)
    assert list(frame["status"]) == ["failed", "not-applicable"]
    assert "FileNotFoundError" in load_runs(db)["error"][0]
    assert frame["secrecy_rate"].isna().all()
    with pytest.raises(ValueError, match="its status is failed"):
        load_arrays(frame["run_id"][0], db)
    Path("ready").write_text("yes")
    retried = run(Scenario(streams=3), "flaky", db=db).iloc[0]
    assert (retried["run_id"], retried["status"], pd.isna(retried["error"])) == (
        frame["run_id"][0],
        "done",
        True,
    )


def test_bad_input_stores_nothing():
    for arguments in (
        {"solvers": ["gai", "nope"]},
        {"strat": "random"},
        {"seed": -1},
        {"solvers": []},
    ):
        with pytest.raises(ValueError):
            run(Scenario(), **arguments)
    assert not list(Path().iterdir())


def test_column_types_do_not_depend_on_the_rows(db, quick):
    empty = load_runs(db)
    run(Scenario(streams=3), ["nsp", quick], db=db)
    types = load_runs(db).dtypes
    assert types.equals(empty.dtypes)
    names = ["run_id", "iterations", "secrecy_rate", "phase_bits", "created_at"]
    assert list(map(str, types[names])) == [
        "int64",
        "Int64",
        "float64",
        "Int64",
        "datetime64[us, UTC]",
    ]
    assert list(load_iterations([], db)) == ["run_id", "iteration", "secrecy_rate"]


def test_the_views_work_without_this_package():
    stored = run(Scenario(), ["gai", "nsp"])
    with closing(sqlite3.connect("irsdm.db")) as connection:
        runs = pd.read_sql("SELECT * FROM v_runs", connection)
        steps = pd.read_sql("SELECT * FROM v_iterations", connection)
    assert list(runs) == list(stored)
    assert runs["secrecy_rate"].equals(stored["secrecy_rate"])
    assert list(steps.groupby("run_id")["iteration"].max()) == list(stored["iterations"])
    assert not runs.map(lambda value: isinstance(value, bytes)).any().any()


def test_the_view_and_the_loader_agree(db, quick):
    stored = run(Scenario(), quick, db=db)
    with open_database(db).read() as connection:
        assert list(pd.read_sql(sa.text("SELECT * FROM v_runs"), connection)) == list(stored)


def test_the_database_comes_from_the_argument_the_environment_or_the_folder(monkeypatch, quick):
    run(Scenario(), quick)
    monkeypatch.setenv("IRSDM_DB", "sqlite:///from-env.db")
    run(Scenario(), quick)
    run(Scenario(), quick, db=Path("odd name?%20#.db"))
    assert {path.name for path in Path().glob("*.db")} == {
        "irsdm.db",
        "from-env.db",
        "odd name?%20#.db",
    }


def test_a_deleted_file_is_made_anew_and_a_copied_one_is_whole(quick):
    run(Scenario(), quick)
    for path in Path().glob("irsdm.db*"):
        path.unlink()
    run(Scenario(irs_elements=3), quick)
    Path("copy.db").write_bytes(Path("irsdm.db").read_bytes())
    assert list(load_runs("copy.db")["irs_elements"]) == [3]


def test_imported_channels_are_stored_once_and_the_run_repeats_without_them(db):
    first = run(Scenario(bob_distance_m=7), ["gai", "no-irs"], db=db, channels=random_channels(0))
    assert (
        run(Scenario(), "gai", db=db, channels=random_channels(0))["run_id"][0]
        == first["run_id"][0]
    )
    assert list(first["irs_elements"]) == [6, 6]
    with open_database(db).read() as connection:
        assert connection.scalar(sa.text("SELECT count(*) FROM channel_sets")) == 1
    view = load_design(first["run_id"][0], db)
    assert (
        solve(view.scenario, "gai", channels=view.link.physical).secrecy_rate
        == first["secrecy_rate"][0]
    )


def test_filters(db, quick):
    ids = [
        run(Scenario(irs_elements=m), quick, db=db, author=f"a{m}")["run_id"][0] for m in (4, 8, 16)
    ]
    annotate(ids[0], db, tags=["100%", " best "], name="'; DROP TABLE runs; --", notes="nul\0")
    annotate(ids[1], db, tags="100x, Best")

    def found(**filters):
        return list(load_runs(db, **filters)["irs_elements"])

    assert found(irs_elements=slice(5, None)) == [8, 16]
    assert (
        found(irs_elements=np.array([4, 16]), author="a4")
        == found(tag="100%")
        == found(tag="best")
        == [4]
    )
    assert found(phase_bits=None, since="2020-01-01") == [4, 8, 16]
    assert found(until="2020-01-01") == found(run_id=2**70) == []
    assert len(load_iterations(range(100_000), db)) == 3
    assert load_runs(db)["name"][0] == "'; DROP TABLE runs; --"
    with pytest.raises(ValueError, match="Did you mean solver"):
        found(solvers="gai")


def test_archiving_deleting_and_never_reusing_an_id(db, quick):
    database = open_database(db)
    run_id = run(Scenario(), quick, db=db)["run_id"][0]
    curation.archive_runs(database, [run_id])
    assert load_runs(db)["archived"][0]
    curation.delete_runs(database, [run_id])
    assert load_runs(db).empty
    assert load_iterations(None, db).empty
    assert run(Scenario(), quick, db=db)["run_id"][0] > run_id
    assert integrity.problems(database) == []


def test_a_read_only_handle_refuses_every_write(db, quick):
    run(Scenario(), quick, db=db)
    viewer = open_database(db).read_only()
    for write in (
        lambda: run(Scenario(), "gai", db=viewer),
        lambda: annotate(1, viewer, name="x"),
        lambda: curation.delete_runs(viewer, [1]),
    ):
        with pytest.raises(ReadOnlyError):
            write()
    assert len(load_runs(viewer)) == 1


@pytest.mark.slow
def test_six_processes_start_on_a_new_database_at_once(db):
    code = (
        "import sys, pandas\n"
        "from irsdm_core import Scenario, register_solver, run\n"
        "register_solver('guess')(lambda problem: problem.random_start())\n"
        "print(flush=True); input()\n"
        "for size in (3, int(sys.argv[2])):\n"
        "    assert run(Scenario(irs_elements=size), 'guess', db=sys.argv[1]).status[0] == 'done'"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [
        subprocess.Popen([sys.executable, "-c", code, db, str(10 + n)], **pipes) for n in range(6)
    ]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.write(b"\n")
        process.stdin.flush()
    for process in processes:
        process.communicate(timeout=120)
    assert [process.returncode for process in processes] == [0] * 6
    assert sorted(load_runs(db)["irs_elements"]) == [3, *range(10, 16)]


def test_every_door_refuses_what_is_no_scenario_or_channels():
    result = solve(Scenario(irs_elements=2), "no-irs")
    doors = [
        *(solve, run),
        lambda scenario, **more: evaluate(scenario, result.beams, result.theta, **more),
        lambda scenario, **more: score_design(scenario, result.beams, result.theta, **more),
        lambda scenario, **more: certify(scenario, result, **more),
        lambda scenario, channels=None: sweep(scenario, channels=channels and [channels]),
    ]
    for door in doors:
        with pytest.raises(ValueError, match="must be a Scenario, not dict"):
            door({})
        with pytest.raises(ValueError, match="must be one Channels, not str"):
            door(Scenario(), channels="a.mat")
