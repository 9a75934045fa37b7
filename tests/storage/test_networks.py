"""Runs with several Bobs, other objectives and other surfaces are stored whole."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from irsdm_core import (
    Design,
    Scenario,
    export_study,
    load_design,
    load_record,
    merge_study,
    preset,
    register_solver,
    run,
    solve,
    sweep,
)
from irsdm_core.report.convergence import runs_convergence
from irsdm_core.runs import health
from irsdm_core.studies.recipe import join_stored
from irsdm_db import (
    integrity,
    load_arrays,
    load_bobs,
    load_histories,
    load_iterations,
    load_places,
    load_runs,
    schema,
    transfer,
)
from irsdm_db.engine import open_database

DOWNLINK = preset("downlink").replace(irs_elements=4)


def lopsided(problem):
    """Two streams for the last Bob, one for the first, and none for the second."""
    beams = np.eye(8, 3, dtype=complex)
    return Design(beams, np.ones(4), stream_shares=[0.2, 0.3, 0.3], stream_bobs=[2, 0, 2])


def test_each_bobs_rates_and_streams_are_stored(db):
    register_solver("lopsided", handles=["other_bobs"])(lopsided)
    run(Scenario(), "no-irs", db)
    run(DOWNLINK, ["lopsided", "gai"], db)
    result, bobs = solve(DOWNLINK, "lopsided"), load_bobs(db=db)
    assert bobs[["run_id", "bob"]].to_numpy().tolist() == [[1, 1], [2, 1], [2, 2], [2, 3]]
    assert bobs["secrecy_rate"][0] == load_record(1, db).secrecy_rate
    for name in ("secrecy_rate", "bob_rate", "eve_rate"):
        assert tuple(load_bobs(2, db)[name]) == getattr(result, f"{name}s")
    assert load_arrays(2, db)["stream_bobs"].tolist() == [2, 0, 2]
    assert "stream_bobs" not in load_arrays(1, db)
    assert load_design(2, db).rates().bob_rates == pytest.approx(result.bob_rates)
    assert load_runs(db)[["status", "bob_count"]].to_numpy().tolist()[2] == ["not-applicable", 3]
    database = open_database(db)
    assert [problem for _, problem in health.rescore(database)] == [None, None]
    with database.write() as connection:
        connection.execute(schema.bobs.delete().where(schema.bobs.c.bob == 3))
    assert integrity.problems(database) == ["Run 2 is only partly stored."]
    assert "v_bobs" in next(health.rescore(database)).problem


def test_random_places_are_stored_and_travel_with_the_bobs():
    study = sweep(DOWNLINK, ["mrt", "zf"], draws=2, name="study", workers=1)
    places, bobs = load_places(), load_bobs()
    for run_id, seed in load_runs()[["run_id", "seed"]].to_numpy().tolist():
        placed, own = DOWNLINK.placed(seed), load_places(run_id)
        assert own["kind"].tolist() == ["bob"] * 3 + ["eve"] * 2
        assert tuple(own.loc[0, ["x_m", "y_m"]]) == placed.position("bob")[:2]
        assert tuple(own.loc[4, ["x_m", "y_m"]]) == placed.other_eve_positions()[0][:2]
    transfer.backup(open_database(), Path("copy.db"))
    transfer.merge(open_database("merged.db"), "copy.db", join_stored)
    export_study(study, "study.zip")
    merge_study("study.zip", db="unzipped.db")
    for other in ("merged.db", "unzipped.db"):
        assert load_places(db=other).equals(places) and load_bobs(db=other).equals(bobs)
        assert load_arrays(1, other)["stream_bobs"].tolist() == [0, 1, 2]
    with closing(sqlite3.connect("copy.db")) as connection:
        assert pd.read_sql("SELECT * FROM v_bobs", connection).equals(bobs)


@pytest.mark.parametrize(
    ("fields", "title"),
    [
        ({}, "Secrecy rate (bit/s/Hz)"),
        ({"bob_weights": [1, 2, 3]}, "Weighted secrecy rate (bit/s/Hz)"),
        ({"objective": "power", "target_rate": 0.1}, "Least radiated power (dBm)"),
        ({"objective": "efficiency"}, "Energy efficiency (bit/J/Hz)"),
    ],
)
def test_only_a_secrecy_rate_is_called_one(db, fields, title):
    run(DOWNLINK.replace(**fields), "zf", db)
    steps, record = load_iterations(1, db), load_record(1, db)
    assert load_histories(1, db)["objective_value"].iloc[-1] == record.objective_value
    assert steps["secrecy_rate"].isna().all() == bool(fields)
    assert runs_convergence(db, [record], []).y_title == title


def test_a_released_run_has_the_figures_that_it_would_get_today():
    fixture = Path(__file__).parents[1] / "data" / "format-0002.db.gz"
    Path("irsdm.db").write_bytes(gzip.decompress(fixture.read_bytes()))
    runs, today = load_runs(), solve(Scenario(), "nsp")
    for name in ("min_secrecy_rate", "objective_value", "energy_efficiency", "radiated_power_dbm"):
        assert runs[name][1] == pytest.approx(getattr(today, name))
    assert set(runs["bob_count"]) == {1}
    assert load_bobs()["run_id"].tolist() == runs["run_id"][runs["status"] == "done"].tolist()
