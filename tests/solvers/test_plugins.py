import json
import sys
from pathlib import Path

import numpy as np
import pytest

from irsdm_core import Design, Scenario, evaluate, register_solver, run, solve, sweep
from irsdm_core.plugins.fingerprint import fingerprint
from irsdm_core.solvers import registry
from tests.support import python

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


def notebook(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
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
def test_the_fingerprint_follows_helpers_constants_and_defaults(before, after):
    source = PLUGIN.format(turn=0.1)
    original = fingerprint(notebook(source)["ramp"])
    assert fingerprint(notebook("# a comment\n" + source)["ramp"]) == original
    assert fingerprint(notebook(source.replace(before, after))["ramp"]) != original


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
import dataclasses, enum, functools, typing
import numba, numpy as np, pandas as pd
from scipy import interpolate, sparse
"""
DATA = {
    "generator": "DATA = np.random.default_rng({n})",
    "spline": "DATA = interpolate.CubicSpline([0, 1, 2], [0, {n}, 0])",
    "sparse": "DATA = sparse.csr_array(np.eye(200) * {n})",
    "series": "DATA = pd.Series([0] * 500 + [{n}] + [0] * 500)",
    "frame": "DATA = pd.DataFrame({{'a': ['x'] * 500 + ['{n}'] + ['x'] * 500}})",
    "repeats": "a, b = np.ones(2), np.zeros(2)\nDATA = [a, b, (a, b)[{n} - 1]]",
    "repeated code": "def a(): 1\ndef b(): return 2\nDATA = [a, b, (a, b)[{n} - 1]]",
    "dtype": "DATA = np.zeros(4, ('f8', 'i8')[{n} - 1])",
    "cached": "@functools.cache\ndef DATA(): return {n}",
    "compiled": "@numba.njit\ndef DATA(): return {n}",
    "vectorised": "DATA = np.vectorize(lambda x: x + {n})",
    "partial": "DATA = functools.partial(pow, {n})",
    "attribute": "def DATA(): pass\nDATA.k = {n}",
    "dataclass": "@dataclasses.dataclass\nclass A:\n k: int = {n}\nDATA = A",
    "tuple class": "class A(typing.NamedTuple):\n k: int\nDATA = A({n})",
    "enum": "class A(enum.Enum):\n K = {n}\nDATA = A.K",
    "recursion": "def DATA(k): return DATA(k - {n})",
}


@pytest.mark.parametrize("source", DATA.values(), ids=DATA)
def test_the_fingerprint_follows_the_content_of_any_data(source):
    def hashed(n):
        return fingerprint(notebook(f"{IMPORTS}{source.format(n=n)}\ndef f(p): return DATA")["f"])

    assert hashed(1) == hashed(1) != hashed(2)


@pytest.mark.parametrize("source", ["DATA = (n for n in [1])", "def DATA(): return eval('x')"])
def test_what_cannot_be_hashed_is_not_reused_unless_it_states_a_version(source):
    code = f"from tests.support import guess\n{source}\ndef f(p): return DATA and guess(p)"
    register_solver("opaque")(notebook(code)["f"])
    with pytest.warns(UserWarning, match="never reused"):
        assert [run(Scenario(), "opaque")["run_id"][0] for _ in range(2)] == [1, 2]
    for version, run_id in ((1, 3), ("1", 3), ("1.1", 4)):
        register_solver("opaque", version=version)(notebook(code)["f"])
        assert run(Scenario(), "opaque")["run_id"][0] == run_id


@pytest.mark.parametrize("reading", ["np.loadtxt('turn')", "loadtxt('turn')", "load()"])
def test_an_edit_to_data_that_a_solver_loads_is_not_missed(reading, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = (
        "import numpy as np\nfrom numpy import loadtxt\n"
        "def load(): return np.genfromtxt('turn')\n"
        "def f(p): return p.random_start()[0], np.exp(1j * np.arange(30) * float(READ))"
    )
    register_solver("reader")(notebook(code.replace("READ", reading))["f"])
    rates = set()
    for turn in ("0.1", "0.7"):
        (tmp_path / "turn").write_text(turn)
        with pytest.warns(UserWarning, match="may read a file"):
            rates.add(run(Scenario(irs_elements=30), "reader")["bob_rate"][0])
    assert len(rates) == 2 and all(rate > 0 for rate in rates)


def test_a_plain_read_keeps_the_version_and_is_warned_of():
    with pytest.warns(UserWarning, match="reused even if that file changes"):
        first, again = (fingerprint(notebook("def f(p): open('go').read()")["f"]) for _ in range(2))
    assert first == again


def test_an_own_function_named_like_a_reader_is_hashed():
    def hashed(n):
        return fingerprint(notebook(f"def load(): return {n}\ndef f(p): return load()")["f"])

    assert hashed(1) == hashed(1) != hashed(2)


def test_a_worker_runs_a_sibling_file_as_it_was_loaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path("sibling_turn.py").write_text("TURN = 0.1")
    inner = "def phases(count):\n    from sibling_turn import TURN\n"
    notebook(PLUGIN.format(turn=0).replace("def phases(count):\n", inner))
    expected = solve(Scenario(), "ramp").bob_rate
    Path("sibling_turn.py").unlink()
    assert sweep(Scenario(), "ramp", workers=1).runs()["bob_rate"][0] == expected


def test_a_worker_with_another_irsdm_stores_no_result(monkeypatch):
    monkeypatch.setattr("irsdm_core.execution.parcel.BUILD", "older")
    (row,) = sweep(Scenario(), "no-irs", workers=1).runs().itertuples()
    assert (row.status, "another irsdm" in row.error) == ("failed", True)
