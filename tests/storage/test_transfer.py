import threading
from pathlib import Path

import numpy as np
import pytest

from irsdm_core import Scenario, load_design, load_experiment, run, sweep
from irsdm_core.execution.runner import submit
from irsdm_core.runs.schemes import parse_schemes
from irsdm_db import annotate, integrity, load_arrays, load_experiments, load_iterations, load_runs
from irsdm_db.engine import close_all, open_database
from irsdm_db.requests import Terms
from tests.oracle import random_channels
from tests.support import wait_for


def test_a_backup_taken_while_runs_are_written_is_consistent(db, cli, quick):
    stop, written = threading.Event(), []

    def write():
        while not stop.is_set():
            written.append(run(Scenario(), quick, db=db, seed=len(written))["run_id"][0])

    writer = threading.Thread(target=write)
    writer.start()
    try:
        wait_for(lambda: len(written) > 5)
        acknowledged = list(written)
        assert cli(["db", "backup", "copy.db", "--db", db]).code == 0
    finally:
        stop.set()
        writer.join()
    assert set(acknowledged) <= set(load_runs("copy.db", status="done")["run_id"])
    assert integrity.problems(open_database("copy.db")) == []
    assert "already exists" in cli(["db", "backup", "copy.db", "--db", db]).err


def test_merging_adds_only_what_is_new_and_loses_no_note(db, cli, quick):
    sweep(Scenario(), quick, {"irs_elements": [2, 3]}, name="sizes", db=db, workers=1)
    submit(open_database(db), Scenario(), parse_schemes("gai"), 0, None, Terms("me"))
    annotate(1, db, name="mine", tags="a", notes="first")
    theirs = run(Scenario(), "gai", db="theirs.db").iloc[0]
    run(Scenario(), quick, db="theirs.db", channels=random_channels(0))
    sweep(Scenario(), quick, {"irs_elements": [2, 4]}, name="sizes", db="theirs.db", workers=1)
    annotate(3, "theirs.db", name="theirs", tags="b", notes="second")
    close_all()
    untouched = Path("theirs.db").read_bytes()

    assert (
        "Added 2 runs and 0 experiments. 1 unfinished"
        in cli(["db", "merge", "theirs.db", "--db", db]).out
    )
    merged = load_runs(db)
    assert "Added 0 runs" in cli(["db", "merge", "theirs.db", "--db", db]).out
    assert load_runs(db).equals(merged)
    assert list(merged["status"]) == ["done"] * 5
    assert tuple(merged.loc[0, ["name", "tags", "notes"]]) == (
        "mine",
        "a, b",
        "first\n\nsecond\n\nAlso named: theirs",
    )
    assert np.array_equal(
        load_arrays(3, db)["theta"], load_arrays(theirs["run_id"], "theirs.db")["theta"]
    )
    assert len(load_iterations(3, db)) == theirs["iterations"] + 1
    assert load_design(4, db).rates().secrecy_rate == merged["secrecy_rate"][3]
    assert list(load_experiment("sizes", db).summary()["n"]) == [1, 1, 1]
    assert integrity.problems(open_database(db)) == []
    assert Path("theirs.db").read_bytes() == untouched


def test_different_experiments_of_one_name_are_both_kept(db, cli, quick):
    sweep(Scenario(), quick, draws=2, name="study", workers=1)
    sweep(Scenario(power_dbm=10), quick, draws=2, name="study", db=db, workers=1)
    for _ in range(2):
        assert cli(["db", "merge", db]).code == 0
    assert sorted(load_experiments()["name"]) == ["study", "study (2)"]


@pytest.mark.parametrize(
    ("other", "words"), [("irsdm.db", "into itself"), ("missing.db", "does not exist")]
)
def test_a_senseless_merge_is_refused(cli, other, words):
    outcome = cli(["db", "merge", other])
    assert outcome.code == 2
    assert words in outcome.err
