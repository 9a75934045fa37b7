"""Solvers that are .m files, run by a real Octave."""

import json
import os
import shutil
import signal
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pytest

from irsdm_core import InputError, Scenario, build_channels, preset, run, solve, sweep
from irsdm_core.matlab import interpreter
from irsdm_core.matlab.structs import design_from
from irsdm_core.runs.schemes import parse_scheme
from irsdm_db import load_runs
from tests.support import IRSDM, wait_for

pytestmark = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
SMALL = Scenario(irs_elements=3, alice_antennas=4)


@pytest.fixture(autouse=True, scope="module")
def no_interpreter_afterwards():
    yield
    interpreter.stop()


def write(body="", name="mine"):
    """A function with a feasible design, whose body starts on line 4."""
    path = Path(f"{name}.m")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        f"function design = {path.stem}(problem)\n"
        "design.beams = eye(problem.alice_antennas, problem.streams);\n"
        f"design.theta = ones(problem.irs_elements, 1);\n{body}\nend\n"
    )
    return str(path)


def test_rates_worked_out_from_the_struct_are_the_evaluators():
    scenario = preset("fading").replace(
        irs_elements=5, other_eves=[(40, 20)], eve_noise_dbm=-70, power_dbm=23
    )
    body = """
        design.theta = exp(1i * (1:problem.irs_elements));
        W = design.beams .* sqrt(problem.stream_shares * problem.power_w);
        F = problem.an_beams * sqrt(problem.power_w);
        gram = @(X) X * X';
        of = @(H, noise) log2(real(det(noise * eye(rows(H)) + gram(H * [W F])) ...
                                 / det(noise * eye(rows(H)) + gram(H * F))));
        rate = @(d, r, noise) of(d + r * diag(design.theta) * problem.alice_irs, noise);
        design.metrics.bob = rate(problem.alice_bob, problem.irs_bob, problem.noise_w);
        design.metrics.eve = max(rate(problem.eves{1}{:}, problem.eve_noise_w), ...
            rate(problem.alice_eve_2, problem.irs_eve_2, problem.eve_noise_w));
        design.metrics.half = problem.irs_elements / 2 + problem.seed;
        design.history = [0; design.metrics.bob - design.metrics.eve];
    """
    result = solve(scenario, write(body), seed=7)
    expected = {"bob": result.bob_rate, "eve": result.eve_rate, "half": 9.5}
    assert result.metrics == pytest.approx(expected, abs=1e-7), result.error
    assert (result.solver, result.iterations) == ("mine", 1)
    assert np.allclose(result.theta, np.exp(1j * np.arange(1, 6)))


def test_it_is_not_shown_the_true_channels_where_it_has_estimates():
    file, truth = write("design.metrics.seen = imag(problem.irs_bob(2, 3));"), build_channels(SMALL)
    assert solve(SMALL, file).metrics["seen"] == truth.irs_bob[1, 2].imag
    doubtful = SMALL.replace(irs_bob_csi_error=0.1)
    assert solve(doubtful, file).metrics["seen"] != truth.irs_bob[1, 2].imag


def test_a_run_depends_on_its_seed_and_on_no_earlier_run():
    file = write(
        "persistent calls; global shared; calls = [calls 1]; shared = [shared 1];"
        "design.metrics = struct('calls', numel([calls shared]), 'a', rand, 'b', randn, "
        "'process', getpid());"
    )
    first, other, again = (solve(SMALL, file, seed).metrics for seed in (1, 2, 1))
    assert first == again and first["calls"] == 2
    assert other["a"] != first["a"] and other["b"] != first["b"]


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("disp(problem); fprintf(2, 'x'); fclose('all'); cd /", "done", ""),
        ("clear all; design = struct('beams', eye(4, 2), 'theta', sparse([1 1 1]));", "done", ""),
        ("design.rate = @sin;", "done", "Ignored: design.rate"),
        ("ones(2) * ones(3)", "failed", "op2 is 3x3) (in mine.m, line 4)"),
        ("error('naïve ∑')", "failed", "naïve ∑ (in mine.m, line 4)"),
        ("x = (;", "failed", "near line 4"),
        ("keyboard", "failed", "keyboard cannot be used"),
        ("design = 3;", "failed", "a struct with beams and theta"),
        ("design.theta = 2 * design.theta;", "failed", "infeasible"),
        ("exit(3)", "failed", "ended during this run (exit code 3)"),
        ("error('irsdm:notApplicable', 'Too few.')", "not-applicable", "Too few."),
    ],
)
def test_whatever_it_does_stays_within_its_run(body, status, words):
    result = solve(SMALL, write(body))
    assert result.status == status
    assert words in " ".join([result.error or "", *result.warnings])
    assert "interpreter.py" not in (result.error or "") and "(in call" not in (result.error or "")
    assert solve(SMALL, write()).status == "done"


@pytest.mark.parametrize("shape", [(3, 1), (1, 3), (2, 3), (1, 2, 2), (3, 2, 2)])
def test_theta_keeps_any_shape_but_a_vectors(shape):
    theta = np.arange(np.prod(shape)).reshape(shape)
    struct = np.array([[(np.ones((1, 2)), theta)]], [("beams", "O"), ("theta", "O")])
    design = design_from(struct)
    assert design.beams.shape == (1, 2)
    assert np.array_equal(design.theta, theta.ravel() if theta.size == 3 else theta)


@pytest.mark.parametrize(
    ("fields", "handles", "theta"),
    [
        ({"irs_mode": "star"}, "irs_mode", "[0.6; 0.8i] * exp(1i * (1:4))"),
        ({"irs_group_size": 2}, "irs_group_size", "permute(cat(3, eye(2), [0 1i; 1i 0]), [3 1 2])"),
    ],
)
def test_other_surfaces_come_back_whole(fields, handles, theta):
    scenario = SMALL.replace(irs_elements=4, **fields)
    body = f"design.theta = {theta}; design.metrics.last = imag(design.theta(2, end, 1));"
    assert solve(scenario, write(body)).status == "not-applicable"
    result = solve(scenario, write(f"% irsdm handles: {handles}\n{body}"))
    assert result.theta[1, -1].flat[0].imag == result.metrics["last"] != 0, result.error


def test_several_bobs_and_a_restricted_surface():
    scenario = SMALL.replace(other_bobs=[(60, 20)], streams=1)
    file = write(
        "design.stream_bobs = fliplr(problem.stream_bobs);"
        "design.metrics.same = isequal(problem.bobs{2}{1}, problem.alice_bob_2);"
    )
    for irs in ("designed", "random", "none"):
        result = solve(scenario, file, irs=irs)
        assert (list(result.stream_bobs), result.metrics) == ([1, 0], {"same": 1}), result.error


def test_options_arrive_as_values_and_a_misspelt_one_is_refused(cli):
    file = write(
        "p = problem.options; design.metrics.sum = sum(p.lambda) + numel(p.mode);"
        "design.metrics.has = isfield(problem.options, 'steps');"
    )
    outcome = cli(f"run --solver {file}:mode=abc --option lambda=[0.5,2] --json")
    (row,) = json.loads(outcome.out)
    assert json.loads(row["metrics"]) == {"sum": 5.5, "has": 0}
    with pytest.raises(InputError, match="Did you mean steps"):
        run(SMALL, f"{file}:stpes=3")


def test_any_letters_may_be_in_its_folder_and_options():
    path = Path(write("design.warnings = problem.options.word;", "it's 模型/mine"))
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert solve(SMALL, path, word="größer").warnings[0] == "größer"


def test_an_edit_recomputes_and_the_files_travel(cli):
    file = write("addpath('lib'); design.metrics.x = problem.options.k * near();", "code/mine")
    helpers = {
        "near": "deep() + kit.inner()",
        "lib/deep": "1",
        "+kit/inner": "10",
        "unrelated": "0",
    }

    def define(name, value):
        (path := Path(f"code/{name}.m")).parent.mkdir(exist_ok=True)
        path.write_text(f"function y = {path.stem}()\n% not unrelated\ny = {value};\nend\n")

    def ask():
        (row,) = run(SMALL, f"{file}:k=1").itertuples()
        assert row.status == "done", row.error
        return row.run_id, json.loads(row.metrics)["x"]

    for name, value in helpers.items():
        define(name, value)
    assert ask() == (1, 11)
    define("unrelated", "5")
    assert ask() == (1, 11)
    define("lib/deep", "2")
    assert ask() == (2, 12)
    define("+kit/inner", "20")
    assert ask() == (3, 22)

    Path("code/sweep.toml").write_text(
        'name = "s"\nirs_elements = 3\nsolvers = ["mine.m"]\n[vary]\nk = [1, 2]\n'
    )
    assert cli("sweep code/sweep.toml --workers 1").code == 0
    assert cli("export study s s.zip").code == 0
    with zipfile.ZipFile("s.zip") as archive:
        archive.extractall("unpacked")
    sent = {path.stem for path in Path("unpacked/plugins").rglob("*.m")}
    assert sent == {"mine", "near", "deep", "inner"}
    shutil.rmtree("code")
    again = "sweep unpacked/recipe.toml --plugin unpacked/plugins/mine/mine.m --db b.db --workers 1"
    assert cli(again).code == 0
    columns = ["solver_version", "metrics"]
    assert load_runs("b.db")[columns].equals(load_runs(experiment="s")[columns])
    assert [json.loads(text)["x"] for text in load_runs("b.db")["metrics"]] == [22, 44]


def test_an_edit_during_a_sweep_does_not_reach_its_runs():
    spoil = f"f = fopen('{Path.cwd()}/mine.m', 'w'); fprintf(f, 'spoiled('); fclose(f);"
    study = sweep(SMALL, write(spoil), draws=3, workers=1)
    assert study.counts() == {"done": 3}
    assert Path("mine.m").read_text() == "spoiled("


def has_ended(pid):
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def hang():
    note = Path("pid").resolve()
    return write(f"if problem.seed == 0, dlmwrite('{note}', getpid()); while true, end; end")


def test_a_hang_meets_the_time_limit_alone():
    study = sweep(SMALL, hang(), draws=2, workers=1, time_limit_s=3)
    assert study.runs()["stop_reason"].tolist() == ["time-limit", "finished"]
    wait_for(lambda: has_ended(int(Path("pid").read_text())))


@pytest.mark.slow
@pytest.mark.parametrize(("command", "number"), [("run", signal.SIGINT), ("sweep", signal.SIGKILL)])
def test_no_interpreter_or_folder_is_left_behind(command, number, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    words = [*IRSDM, command, "--solver", hang(), *(["--draws=2"] if command == "sweep" else [])]
    environment = {**os.environ, "TMPDIR": str(scratch)}
    process = subprocess.Popen(words, env=environment, start_new_session=True)
    try:
        pid = int(wait_for(lambda: Path("pid").exists() and Path("pid").read_text().strip()))
        os.killpg(process.pid, number)
        process.wait(60)
    finally:
        process.kill()
    wait_for(lambda: has_ended(pid) and not list(scratch.glob("irsdm-matlab-*")))


def test_matlab_is_preferred_and_with_neither_the_error_says_how_to_get_one(monkeypatch, tmp_path):
    file, octave = write(), shutil.which("octave-cli")
    interpreter.stop()
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt install octave"):
        run(SMALL, file)
    stand_in = tmp_path / "matlab"
    stand_in.write_text(f'#!/bin/sh\necho "$1 $2" > asked\nexec {octave} -q --eval "$3"\n')
    stand_in.chmod(0o755)
    assert solve(SMALL, file).status == "done"
    assert Path("asked").read_text() == "-singleCompThread -batch\n"
    interpreter.stop()


def test_bad_files_are_refused_and_a_visitors_text_loads_none():
    for solvers, words in (
        (["gone.m"], "cannot be read"),
        ([write(name="my-method")], "MATLAB cannot call"),
        ([write(name="joint")], "is a built-in solver"),
        ([write(name="a/same"), write(name="b/same")], "would both be same"),
    ):
        with pytest.raises(InputError, match=words):
            run(SMALL, solvers)
    with pytest.raises(InputError, match="Unknown solver"):
        parse_scheme(write())  # the dashboard's way in
