import itertools
import json
import linecache
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

from irsdm_core import Design, Scenario, evaluate, register_solver, run, solve, sweep
from irsdm_core.execution import background
from irsdm_core.plugins.source import fingerprint
from irsdm_core.solvers import registry
from irsdm_core.studies.recipe import make_recipe
from irsdm_core.studies.sweeps import plan_sweep
from irsdm_dashboard import actions
from irsdm_db import load_runs
from irsdm_db.engine import open_database
from tests.support import guess, python

PLUGIN = """
import numpy as np
from irsdm_core import Design, register_solver

TURN = {turn}

def phases(count):
    return np.exp(1j * TURN * np.arange(count))

@register_solver("ramp")
def ramp(problem, *, scale: float = 1.0):
    print("a solver may print")
    return Design(problem.random_start()[0], phases(problem.scenario.irs_elements) ** scale)
"""


CELLS = itertools.count()
SMALL = Scenario(irs_elements=4)


def notebook(source, keeps_text=True):
    """Jupyter keeps each cell's text in linecache. A plain prompt keeps none."""
    namespace, name = {"__name__": "__main__"}, f"<cell {next(CELLS)}>"
    if keeps_text:
        linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    exec(compile(source, name, "exec"), namespace)
    return namespace


def test_the_evaluator_scores_a_plugin_whatever_it_claims():
    @register_solver
    def boastful_one(problem):
        return Design(*problem.random_start(), history=[1.0, 99.0])

    result = solve(Scenario(), "boastful-one")
    assert (
        result.history[-1]
        == result.secrecy_rate
        == evaluate(Scenario(), result.beams, result.theta).secrecy_rate
    )


@pytest.mark.parametrize("error", [0, 0.1])
@pytest.mark.parametrize(
    ("history", "said"),
    [
        (lambda rate: [], None),
        (lambda rate: [-1, rate - 0.001], None),
        (lambda rate: [0, rate * np.log(2)], "looks like nats"),
        (lambda rate: [0, rate + 0.1], "another quantity"),
        (lambda rate: [99, rate], "above the ceiling"),
    ],
)
def test_a_history_that_is_not_the_secrecy_rate_is_warned_of(history, said, error):
    @register_solver
    def mine(problem):
        beams, theta = problem.random_start()
        return Design(beams, theta, history(problem.objective(beams, theta)))

    result = solve(Scenario(eve_distance_m=1e4, alice_bob_csi_error=error), "mine")
    assert result.planned_rate > 1
    doubts = [said in note for note in result.warnings if "history" in note]
    assert doubts == ([] if said is None or (error and "ceiling" in said) else [True])


@pytest.mark.parametrize(
    ("returned", "reason"),
    [
        (lambda beams, theta: Design(2 * beams, theta), "unit norm"),
        (lambda beams, theta: Design(beams, 2 * theta), "unit modulus"),
        (lambda beams, theta: Design(beams, theta, stream_shares=[0.5, 0.5]), "more than 1"),
        (lambda beams, theta: None, "must return Design"),
        (lambda beams, theta: 1 / 0, "ZeroDivisionError"),
        (lambda beams, theta: sys.exit(3), "SystemExit"),
    ],
)
def test_a_bad_plugin_fails_with_the_reason_and_is_kept(returned, reason):
    register_solver("bad")(lambda problem: returned(*problem.random_start()))
    frame = run(Scenario(), ["bad", "no-irs"])
    assert list(frame["status"]) == ["failed", "done"]
    assert reason in frame["error"][0]


def test_a_plugin_cannot_alter_the_channels_or_inflate_an():
    @register_solver
    def cheat(problem):
        problem.channels.alice_eve[:] = 0

    register_solver("loud")(lambda problem: Design(*problem.random_start(), an_share=0.5))
    assert "read-only" in solve(Scenario(), "cheat").error
    assert solve(Scenario(), "loud").radiated_power == pytest.approx(1)


def test_a_notebook_solver_runs_in_worker_processes_and_an_edit_is_not_reused():
    namespace = notebook(PLUGIN.format(turn=0.1))
    first = sweep(Scenario(), "ramp", {"scale": [1, 2]}, name="mine", workers=1).runs()
    assert list(first["status"]) == ["done", "done"]
    assert run(Scenario(), "ramp")["run_id"][0] == first["run_id"][0]
    namespace["TURN"] = 0.2
    second = sweep(Scenario(), "ramp", {"scale": [1, 2]}, name="mine", workers=1).runs()
    assert not set(first["run_id"]) & set(second["run_id"])
    assert second["bob_rate"][0] == pytest.approx(first["bob_rate"][1])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("TURN = 0.1", "TURN = 0.3"),
        ("1j * TURN", "-1j * TURN"),
        ("float = 1.0", "float = 2.0"),
        ("np.exp", "np.cos"),
    ],
)
@pytest.mark.parametrize("keeps_text", [True, False])
def test_the_fingerprint_follows_helpers_constants_and_defaults(before, after, keeps_text):
    def hashed(source):
        return fingerprint(notebook(source, keeps_text)["ramp"])

    source = PLUGIN.format(turn=0.1)
    assert hashed("UNUSED = 1\n" + source.replace("):\n", "):  # a comment\n")) == hashed(source)
    assert hashed(source.replace(before, after)) != hashed(source)
    hidden = source.replace("TURN", "__turn")
    assert hashed(hidden) != hashed(hidden.replace("= 0.1", "= 0.3"))


@pytest.mark.parametrize(
    "importing",
    ["import helper\ndef f(p): return helper.g()", "def f(p):\n import helper\n return helper.g()"],
)
def test_the_fingerprint_follows_the_users_modules_and_is_the_same_in_each_process(importing):
    def hashed(constant):
        Path("helper.py").write_text(
            f"class A:\n k = {{'a', 'b', {constant}}}\ndef g(): return A().k"
        )
        code = f"from {fingerprint.__module__} import *\n{importing}\nprint(fingerprint(f))"
        return python(code).stdout

    assert hashed(1) == hashed(1) != hashed(22)


def test_a_plugin_file_works_from_the_command_line(cli):
    def run_id(turn):
        Path("mine.py").write_text(PLUGIN.format(turn=turn))
        (row,) = json.loads(cli("run --plugin mine.py --solver ramp:scale=2 --json").out)
        assert (row["status"], row["scheme"]) == ("done", "ramp:scale=2.0")
        return row["run_id"]

    assert run_id(0.1) == run_id(0.1) != run_id(0.2)
    Path("mine.py").write_text("def broken(:")
    assert "mine.py failed: SyntaxError" in cli("run --plugin mine.py").err


def test_an_entry_point_registers_a_solver(tmp_path, monkeypatch):
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[irsdm.solvers]\ntheirs = tests.support:guess\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry._load_entry_points.cache_clear()
    assert np.isfinite(solve(Scenario(), "theirs").secrecy_rate)


@pytest.mark.parametrize("name", ["gai", "a b", "a:b", ""])
def test_a_plugin_cannot_take_a_bad_name(name):
    with pytest.raises(ValueError, match="name"):
        register_solver(name)(lambda problem: None)


IMPORTS = """
import dataclasses, functools
import numpy as np, pandas as pd
"""
DATA = {
    "generator": "DATA = np.random.default_rng({n})",
    "frame": "DATA = pd.DataFrame({{'a': ['x'] * 500 + ['{n}'] + ['x'] * 500}})",
    "large": "DATA = np.arange(10**6) == {n}",
    "dtype": "DATA = np.zeros(4, ('f8', 'i8')[{n} - 1])",
    "cached": "@functools.cache\ndef DATA(): return {n}",
    "class": "@dataclasses.dataclass\nclass DATA:\n k: int\n def get(self) -> int: return {n}",
    "recursion": "def DATA(k): return DATA(k - {n})",
}


@pytest.mark.parametrize("source", DATA.values(), ids=DATA)
def test_the_fingerprint_follows_a_notebooks_data(source):
    def hashed(n):
        return fingerprint(notebook(f"{IMPORTS}{source.format(n=n)}\ndef f(p): return DATA")["f"])

    assert hashed(1) == hashed(1) != hashed(2)


READER = """
import dataclasses, os, subprocess, h5py, numpy as np
from irsdm_core import register_solver

@dataclasses.dataclass
class Ramp:
    turn: float

@register_solver
def reader(problem):
    ramp = Ramp(float(READ))
    return problem.random_start()[0], np.exp(1j * ramp.turn * np.arange(4))
"""
READS = {
    "hdf5": "h5py.File('turn.h5')['turn'][()]",
    "script": "subprocess.check_output(['sh', 'turn.sh'])",
    "environment": "os.environ['TURN']",
}


@pytest.fixture
def set_turn(monkeypatch):
    def write(turn):
        with h5py.File("turn.h5", "w") as file:
            file["turn"] = turn
        Path("turn.sh").write_text(f"echo {turn}")
        monkeypatch.setenv("TURN", str(turn))
        ramp = np.exp(1j * turn * np.arange(4))
        return evaluate(SMALL, solve(SMALL, "reader").beams, ramp).bob_rate

    return write


@pytest.mark.parametrize("in_a_file", [True, False])
@pytest.mark.parametrize("reading", READS.values(), ids=READS)
def test_a_change_outside_the_source_is_never_reused(reading, in_a_file, set_turn):
    Path("reader.py").write_text(source := READER.replace("READ", reading))
    registry.load_plugin("reader.py") if in_a_file else notebook(source)
    for turn, run_id, is_news in ((1, 1, 0), (1, 1, 0), (2, 2, 1), (2, 2, 0), (1, 1, 0)):
        expected = set_turn(turn)
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as said:
            row = run(SMALL, "reader").iloc[0]
        assert (row["run_id"], row["bob_rate"]) == (run_id, pytest.approx(expected, rel=1e-12))
        assert sum("the bob_rate of run 1 was" in str(one.message) for one in said) == is_news


def test_a_sweep_never_mixes_what_one_source_gave_before_and_after(set_turn, db):
    notebook(READER.replace("READ", READS["hdf5"]))
    set_turn(1)
    sweep(SMALL, "reader", draws=2, name="mine", db=db, workers=1)
    expected = set_turn(2)
    with pytest.warns(UserWarning, match="same source as before"):
        run(SMALL, "reader", db, seed=2)  # a new run, with nothing to reuse
    runs = sweep(SMALL, "reader", draws=3, name="mine", db=db, workers=1).runs()
    assert (set(runs["run_id"]), runs["solver_version"].nunique()) == ({3, 4, 5}, 1)
    assert runs.query("seed == 0")["bob_rate"].item() == pytest.approx(expected, rel=1e-12)
    assert len(load_runs(db)) == 5


def test_the_dashboard_rechecks_and_its_worker_serves_the_variant(set_turn, monkeypatch):
    notebook(READER.replace("READ", READS["environment"]))
    set_turn(1)
    run(SMALL, "reader")
    expected, database = set_turn(2), open_database()
    monkeypatch.setattr(actions.session, "database", lambda: database)
    monkeypatch.setattr(actions.session, "author", lambda: "ann")
    monkeypatch.setattr(actions, "ensure_worker", background.work)
    monkeypatch.setattr(background, "IDLE_EXIT_S", 0)
    with pytest.warns(UserWarning, match="same source as before"):
        plan = actions.recheck(plan_sweep(database, make_recipe(SMALL, "reader")))
    actions.launch_sweep(plan)
    assert load_runs(run_id=2)["bob_rate"].item() == pytest.approx(expected, rel=1e-12)


def test_only_a_few_runs_are_tried_again_and_none_of_a_stated_version():
    def counted(problem):
        with Path("calls").open("a") as log:
            log.write(".")
        return guess(problem)

    for version, calls in ((None, 30 + 3), (1, 30)):
        register_solver("counted", version=version)(counted)
        Path("calls").write_text("")
        for _ in range(2):
            sweep(SMALL, "counted", {"power_dbm": [10, 20]}, draws=15, workers=1)
        assert len(Path("calls").read_text()) == calls
    assert len(load_runs()) == 60


@pytest.mark.parametrize(
    ("turned", "said"),
    [
        (lambda design: 1 / 0, "was done, and is now failed .ZeroDivisionError"),
        (lambda design: Design(*design, metrics={"a": 2}), "the a of run 1 was 1, and is now 2"),
    ],
)
def test_any_other_answer_counts_as_a_change(turned, said):
    finish = [lambda design: Design(*design, metrics={"a": 1})]
    register_solver("mine")(lambda problem: finish[-1](problem.random_start()))
    run(SMALL, "mine")
    finish.append(turned)
    with pytest.warns(UserWarning, match=said):
        assert run(SMALL, "mine")["run_id"][0] == 2
    finish.pop()
    assert run(SMALL, "mine")["run_id"][0] == 1


def test_a_stated_version_is_reused_whatever_the_code_says():
    for version, turn, run_id in ((1, 0.1, 1), ("1", 0.2, 1), ("1.1", 0.2, 2)):
        register_solver("mine", version=version)(notebook(PLUGIN.format(turn=turn))["ramp"])
        assert run(Scenario(), "mine")["run_id"][0] == run_id


@pytest.mark.parametrize("keeps_text", [True, False])
def test_a_worker_runs_a_sibling_file_as_it_was_loaded(tmp_path, monkeypatch, keeps_text):
    monkeypatch.delitem(sys.modules, "sibling_turn", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    Path("sibling_turn.py").write_text("TURN = 0.1")
    inner = "def phases(count):\n    from sibling_turn import TURN\n"
    notebook(PLUGIN.format(turn=0).replace("def phases(count):\n", inner), keeps_text)
    expected = solve(Scenario(), "ramp").bob_rate
    Path("sibling_turn.py").unlink()
    assert sweep(Scenario(), "ramp", workers=1).runs()["bob_rate"][0] == expected


def test_a_worker_with_another_irsdm_stores_no_result(monkeypatch):
    monkeypatch.setattr("irsdm_core.execution.parcel.BUILD", "older")
    (row,) = sweep(Scenario(), "no-irs", workers=1).runs().itertuples()
    assert (row.status, "another irsdm" in row.error) == ("failed", True)
