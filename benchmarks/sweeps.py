"""What a sweep costs on top of its solves, from starting the workers to the last stored run."""

import multiprocessing
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.measure import in_new_process, ms, table, timed
from irsdm_core import Scenario, solve, sweep
from irsdm_core.solvers.registry import PAPER_SOLVERS

RUNS, ROUNDS = 2000, 5
CASES = {"The paper's five": PAPER_SOLVERS, "`no-irs` alone, the shortest": ("no-irs",)}


def sweep_seconds(solvers, runs, workers):
    with tempfile.TemporaryDirectory() as folder:
        options = {"draws": runs // len(solvers), "workers": workers, "db": Path(folder) / "b.db"}
        seconds, experiment = timed(lambda: sweep(Scenario(), solvers, **options))
        assert experiment.counts() == {"done": runs}
    return seconds


def bare_seconds(solvers, runs):
    scenario, seeds = Scenario(), range(runs // len(solvers))
    solve(scenario, "gai")
    return timed(lambda: [solve(scenario, s, seed).status for s in solvers for seed in seeds])[0]


def one_round(solvers, pair):
    """Ratios are taken within a round, since a shared machine's speed drifts."""
    bare = bare_seconds(solvers, RUNS)
    one, two = (sweep_seconds(solvers, RUNS, workers) for workers in (1, 2))
    bare_pair = max(pair.map(bare_seconds, [solvers] * 2, [RUNS // 2] * 2))
    return bare / RUNS, one / bare, one / two, bare / bare_pair


def overhead(title, solvers):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pair:
        each, *ratios = zip(*(one_round(solvers, pair) for _ in range(ROUNDS)), strict=True)
    spreads = (f"{statistics.median(r):.2f}× ({min(r):.2f} to {max(r):.2f})" for r in ratios)
    return title, ms(statistics.median(each)), *spreads


def main():
    table(
        "2,000 runs",
        ["Runs", "Each", "One worker's time, over bare", "Two workers' speed-up", "Bare, on two"],
        (overhead(title, solvers) for title, solvers in CASES.items()),
    )
    sizes = {n: in_new_process(__name__, "sweep_seconds", ["no-irs"], n, 2) for n in (4000, 40_000)}
    table(
        "Ten times the runs",
        ["Runs", "Time", "Ratio", "Coordinator's peak memory"],
        (
            (f"{n:,}", f"{seconds:.1f} s", f"{seconds / sizes[4000][0]:.1f}×", f"{peak:.0f} MB")
            for n, (seconds, peak) in sizes.items()
        ),
    )
