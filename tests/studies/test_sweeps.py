import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from irsdm_core import Scenario, load_experiment, preset, register_solver, run, solve, sweep
from irsdm_db import curation, load_arrays, load_experiments, load_runs, queue
from irsdm_db.engine import open_database
from tests.oracle import random_channels
from tests.support import IRSDM, guess, wait_for

SLOW = """
import time
from pathlib import Path
from irsdm_core import register_solver

@register_solver("slow", version=1)
def slow(problem):
    with Path("calls").open("a") as calls:
        calls.write("x")
    while problem.link.seed >= 3 and not Path("go").exists():
        problem.report(7, 1.5)
        time.sleep(0.02)
    return problem.random_start()
"""
SLOW_SWEEP = "sweep --plugin slow.py --solver slow --draws 6 --workers 1 --name slow"


def fingerprints(experiment):
    runs = experiment.runs().sort_values(["irs_elements", "solver", "seed"])
    designs = (load_arrays(run_id, experiment.database) for run_id in runs["run_id"])
    return list(runs["secrecy_rate"]), [
        d["theta"].tobytes() + d["beams"].tobytes() for d in designs
    ]


def test_results_are_bit_identical_for_any_worker_count_and_in_process():
    arguments = (preset("fading"), ["gai", "joint", "random-phase"], {"irs_elements": [8, 40]})
    one, three = (sweep(*arguments, draws=3, seed=5, workers=n, db=f"{n}.db") for n in (1, 3))
    assert fingerprints(one) == fingerprints(three)
    assert sorted(set(one.runs()["seed"])) == [5, 6, 7]
    direct = solve(preset("fading").replace(irs_elements=8), "gai", 5)
    assert fingerprints(one)[1][0] == direct.theta.tobytes() + direct.beams.tobytes()


def test_extending_computes_only_what_is_new(db, quick):
    first = sweep(
        Scenario(), quick, {"irs_elements": "2:4:2"}, name="study", db=db, workers=1
    ).runs()
    more = sweep(
        Scenario(), quick, {"irs_elements": [4.0, 6]}, draws=2, name="study", db=db, workers=1
    )
    assert (more.recipe.vary, more.recipe.draws) == ({"irs_elements": [2, 4, 6]}, 2)
    assert len(load_runs(db)) == 6
    assert more.runs().head(2).equals(first)
    with pytest.raises(ValueError, match="already exists with another scenario"):
        sweep(Scenario(power_dbm=0), quick, {"irs_elements": [2]}, name="study", db=db)


def test_an_option_varies_only_the_solvers_that_have_it(quick):
    experiment = sweep(
        Scenario(), ["gai", quick], {"start": "matched,random", "phase_bits": "unset,2"}, workers=1
    )
    assert len(experiment.cells) == 8
    assert experiment.runs()["scheme"].value_counts().to_dict() == {
        "gai": 2,
        "gai:start=random": 2,
        quick: 2,
    }
    assert list(experiment.summary()["phase_bits"].unique()) == ["unset", "2"]


def test_imported_draws_become_a_monte_carlo_study():
    draws = [random_channels(seed) for seed in range(3)]
    cells = sweep(Scenario(), "gai", channels=draws, workers=1).cells
    assert list(cells["secrecy_rate"]) == [
        solve(Scenario(), "gai", channels=draw).secrecy_rate for draw in draws
    ]
    with pytest.raises(ValueError, match="bob_distance_m cannot vary"):
        sweep(Scenario(), "gai", {"bob_distance_m": [1, 2]}, channels=draws)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": {"irs_elements": [4, 0]}}, "irs_elements must be"),
        ({"vary": {"irs_elemnts": [4]}}, "Did you mean irs_elements"),
        ({"vary": {"irs_distance_m": [50, 100], "irs_angle_deg": [55]}}, "At irs_distance_m=100.0"),
        ({"vary": {"power_dbm": "0:100:0.001"}, "draws": 10}, "the limit is 1,000,000"),
        ({"vary": {"power_dbm": []}}, "at least one value"),
        ({"draws": 0}, "draws"),
        ({"workers": 0}, "workers"),
        ({"time_limit_s": -1}, "time_limit_s"),
    ],
)
def test_a_bad_sweep_stores_nothing(arguments, words):
    with pytest.raises(ValueError, match=words):
        sweep(Scenario(), **arguments)
    assert load_runs().empty
    assert load_experiments().empty


def test_a_run_that_raises_hangs_or_dies_fails_alone(db):
    @register_solver
    def unlucky(problem):
        if not Path("mended").exists():
            mishaps = {
                20: lambda: 1 / 0,
                21: lambda: time.sleep(1000),
                22: lambda: os._exit(7),
                23: lambda: os.kill(os.getpid(), signal.SIGKILL),
            }
            mishaps.get(problem.link.seed, int)()
        return guess(problem)

    arguments = {"draws": 40, "name": "bad luck", "db": db, "workers": 2, "time_limit_s": 2}
    runs = sweep(Scenario(), "unlucky", **arguments).runs()
    errors = runs[runs["status"] != "done"].set_index("seed")["error"]
    assert list(errors.index) == [20, 21, 22, 23]
    for error, words in zip(
        errors, ("ZeroDivisionError", "time limit of 2 s", "exit code 7", "signal 9"), strict=True
    ):
        assert words in error
    Path("mended").touch()
    assert sweep(Scenario(), "unlucky", **arguments).counts()["failed"] == 4
    assert sweep(Scenario(), "unlucky", **arguments, retry_failed=True).counts() == {"done": 40}


@pytest.fixture
def stuck_sweep():
    """A sweep that has finished three runs, and reports progress from inside the fourth."""
    Path("slow.py").write_text(SLOW)
    database = open_database()
    process = subprocess.Popen([*IRSDM, *SLOW_SWEEP.split()], stderr=subprocess.PIPE, text=True)
    wait_for(
        lambda: [run for run in queue.running(database, queue.Scope()) if run.progress_rate == 1.5]
    )
    yield process
    process.kill()
    process.communicate()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_the_same_command_resumes_after_a_signal(cli, stuck_sweep, how):
    (worker,) = psutil.Process(stuck_sweep.pid).children()
    stuck_sweep.send_signal(how)
    message = stuck_sweep.communicate(timeout=60)[1]
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    if how != signal.SIGKILL:
        assert (stuck_sweep.returncode, "the same command resumes" in message) == (130, True)
        assert load_experiment("slow").counts() == {"done": 3, "queued": 3}
    Path("go").touch()
    assert cli(SLOW_SWEEP).code == 0
    assert load_experiment("slow").counts() == {"done": 6}
    assert len(Path("calls").read_text()) == 7


def test_cancelling_stops_the_run_in_progress(cli, stuck_sweep):
    assert cli("cancel slow").out == "Cancelled 3 runs.\n"
    assert stuck_sweep.wait(60) == 1
    assert load_experiment("slow").counts() == {"done": 3, "cancelled": 3}


def test_deleting_an_experiment_spares_runs_that_others_asked_for(db, quick):
    doomed = sweep(Scenario(), quick, draws=3, name="doomed", db=db, workers=1)
    sweep(Scenario(), quick, draws=1, name="other", db=db, workers=1)
    run(Scenario(), quick, db=db, seed=1)
    curation.archive_experiment(doomed.database, doomed.id)
    assert list(load_runs(db)["archived"]) == [False, False, True]
    curation.delete_experiment(doomed.database, doomed.id)
    assert list(load_runs(db)["seed"]) == [0, 1]
