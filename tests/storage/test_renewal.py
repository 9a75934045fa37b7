"""Queued runs outlive a change of their solver or of the model."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from irsdm_core import Scenario, load_experiment, register_solver, run, sweep
from irsdm_core.execution import background
from irsdm_core.execution.coordinator import Coordinator
from irsdm_core.execution.executors import Executor
from irsdm_core.model.signal.version import MODEL_VERSION
from irsdm_core.solvers import registry
from irsdm_db import annotate, integrity, load_runs
from irsdm_db.engine import open_database
from irsdm_db.queue import Scope
from tests.queued import queue_run, queue_sweep
from tests.support import first_eve_only_database, guess


def drain(db=None):
    solvers = map(registry.get_solver, registry.solver_names())
    with closing(Executor()) as executor:
        Coordinator(open_database(db), executor, Scope(), solvers).drain()


@pytest.fixture
def set_version(monkeypatch):
    solver = registry.BUILT_IN["no-irs"]
    return lambda n: monkeypatch.setitem(registry.BUILT_IN, "no-irs", replace(solver, version=n))


def test_a_raised_version_computes_the_queued_runs_and_mixes_no_experiment(db, set_version):
    sweep(Scenario(), "no-irs", draws=2, name="s", db=db, workers=1)
    queue_sweep(db, "s", 4, background=True)
    annotate(lone := queue_run(db, 9), db, notes="mine")
    set_version("2")
    twin = run(Scenario(), "no-irs", db, seed=3)["run_id"][0]
    assert background.has_work(open_database(db), Scope())
    drain(db)
    runs = load_runs(db, experiment="s")
    assert (len(runs), set(runs["status"]), set(runs["solver_version"])) == (4, {"done"}, {"2"})
    assert twin in list(runs["run_id"])
    assert list(load_runs(db, solver_version="1")["status"]) == ["done", "done", "cancelled"]
    again = run(Scenario(), "no-irs", db, seed=9).iloc[0]
    assert (again["run_id"], again["notes"], again["status"]) == (lone, "mine", "done")
    assert integrity.problems(open_database(db)) == []


def test_a_later_versions_runs_are_left_to_it(set_version):
    set_version("2")
    queue_run(None, 0, background=True)
    set_version("1")
    drain()
    assert tuple(load_runs().loc[0, ["status", "solver_version"]]) == ("queued", "2")
    assert not background.has_work(open_database(), Scope())


def test_repeating_a_sweep_with_an_edited_plug_in_leaves_nothing_queued():
    register_solver("mine")(lambda problem: None)
    queue_sweep(None, "s", 2, solver="mine")
    register_solver("mine")(guess)
    sweep(Scenario(), "mine", draws=2, name="s", workers=1)
    assert list(load_runs()["status"]) == ["cancelled"] * 2 + ["done"] * 2


def test_a_run_that_the_first_release_queued_is_computed_under_todays_key():
    first_eve_only_database()
    with closing(sqlite3.connect("irsdm.db")) as released, released:
        (run_id,) = released.execute("SELECT max(run_id) FROM cells").fetchone()
        released.execute("UPDATE runs SET status = 'queued' WHERE id = ?", [run_id])
        for table in ("outcomes", "iterations"):
            released.execute(f"DELETE FROM {table} WHERE run_id = ?", [run_id])
    solver = load_runs(run_id=run_id)["solver"][0]
    drain()
    study, count = load_experiment("old"), len(load_runs())
    runs = study.runs().query("solver == @solver")
    assert run_id in list(runs["run_id"])
    assert set(zip(runs["status"], runs["model_version"], strict=True)) == {("done", MODEL_VERSION)}
    recipe = study.recipe
    sweep(recipe.base, solver, recipe.vary, draws=recipe.draws, seed=recipe.seed, workers=1)
    assert len(load_runs()) == count
