"""What a sweep costs on top of its solves, from starting the workers to the last stored run."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.measure import in_new_process, ms, table, timed
from irsdm_core import preset, solve, sweep

CASES = {
    "The paper's five, `default`": (
        "default",
        ["gai", "nsp", "single-cbs", "random-phase", "no-irs"],
    ),
    "`no-irs` alone, the shortest run": ("default", ["no-irs"]),
}


def sweep_seconds(name, solvers, runs, workers):
    with tempfile.TemporaryDirectory() as folder:
        options = {
            "draws": runs // len(solvers),
            "workers": workers,
            "db": Path(folder) / "bench.db",
        }
        seconds, experiment = timed(lambda: sweep(preset(name), solvers, **options))
        assert experiment.counts() == {"done": runs}
    return seconds


def bare_seconds(name, solvers, runs):
    scenario = preset(name)
    solve(scenario, "gai")
    return timed(
        lambda: [
            solve(scenario, s, seed).status for s in solvers for seed in range(runs // len(solvers))
        ]
    )[0]


def overhead(title, case, runs=2000):
    rounds = [
        (bare_seconds(*case, runs), *(sweep_seconds(*case, runs, n) for n in (1, 2)))
        for _ in range(5)
    ]
    bare, one, two = map(statistics.median, zip(*rounds, strict=True))
    # Ratios are taken within each round, since a shared machine's speed drifts.
    cost = statistics.median(one / bare for bare, one, _ in rounds)
    gain = statistics.median(one / two for _, one, two in rounds)
    return (
        title,
        ms(bare / runs),
        f"{bare:.1f} s",
        f"{one:.1f} s",
        f"{cost:.2f}×",
        f"{two:.1f} s",
        f"{gain:.2f}×",
    )


def main():
    table(
        "2,000 runs",
        ["Runs", "Each", "Bare solves", "One worker", "Over bare", "Two workers", "Over one"],
        (overhead(title, case) for title, case in CASES.items()),
    )
    sizes = {
        n: in_new_process(__name__, "sweep_seconds", "default", ["no-irs"], n, 2)
        for n in (4000, 40_000)
    }
    table(
        "Ten times the runs",
        ["Runs", "Time", "Ratio", "Coordinator's peak memory"],
        (
            (f"{n:,}", f"{s:.1f} s", f"{s / sizes[4000][0]:.1f}×", f"{peak:.0f} MB")
            for n, (s, peak) in sizes.items()
        ),
    )
