"""How often a solver ends below a slow many-start search, on random cases."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.measure import table
from irsdm_core import solve
from tests.geometries import monte_carlo, random_crowd, random_fading, random_geometry
from tests.search import many_start_rate

SEEDS = range(5000, 5200)  # none of these is used by the tests
FADING_SEEDS = range(5000, 5090)
CROWD_SEEDS = range(5000, 5060)
SAFEGUARD_SEEDS = range(5000, 6000)
# joint-power may also use null-space AN, which the free search does not, and so end above it.
CROWD_SOLVERS = {"joint": "fixed", "joint-power": "free", "joint-an": "free-an"}


def rates(seed):
    scenario = random_geometry(seed)
    best = many_start_rate(scenario, 24)
    single = many_start_rate(scenario, 9, shares=(1 - scenario.an_share,))
    found = [solve(scenario, name).secrecy_rate for name in ("joint", "gai", "single-cbs")]
    return best, single, *found


def crowd_gaps(seed):
    scenario = random_crowd(seed)
    return [
        many_start_rate(scenario, 9, power=power, seed=seed)
        - solve(scenario, name, seed).secrecy_rate
        for name, power in CROWD_SOLVERS.items()
    ]


def crowds():
    with ProcessPoolExecutor() as pool:
        gaps = np.array(list(pool.map(crowd_gaps, CROWD_SEEDS))).T
    gaps[np.isnan(gaps)] = np.inf  # a failed run is a miss
    table(
        f"{len(CROWD_SEEDS)} random crowds, half of them faded",
        ["Solver", "Over 0.02 bit below", "Over 0.02 bit above", "Largest gap", "Seeds missed"],
        (
            (
                f"`{name}`",
                np.sum(gap > 0.02),
                np.sum(gap < -0.02),
                f"{gap.max():.4f} bit",
                np.array(CROWD_SEEDS)[gap > 0.02].tolist(),
            )
            for name, gap in zip(CROWD_SOLVERS, gaps, strict=True)
        ),
    )


def safeguard_gain(seed):
    rates = [solve(random_crowd(seed), "joint", safeguard=on).secrecy_rate for on in (True, None)]
    return rates[0] - rates[1]


def safeguards():
    with ProcessPoolExecutor() as pool:
        gains = np.array(list(pool.map(safeguard_gain, SAFEGUARD_SEEDS)))
    rows = [(len(gains), f"{gains.max():.4f} bit")]
    table("`joint`, safeguard=True over the default", ["Random crowds", "Largest gain"], rows)


def fading_gaps(seed):
    scenario = random_fading(seed) if seed % 3 else monte_carlo(32 * (1 + seed % 4))
    best = many_start_rate(scenario, 12, seed=seed)
    rivals = [solve(scenario, name, seed).secrecy_rate for name in ("gai", "single-cbs")]
    found = solve(scenario, "joint", seed).secrecy_rate
    return (
        best - found,
        best - solve(scenario, "joint", seed, quick=True).secrecy_rate,
        max(rivals) - found,
    )


def fading():
    with ProcessPoolExecutor() as pool:
        gaps = np.array(list(pool.map(fading_gaps, FADING_SEEDS))).T
    pairs = [
        ("`joint`", "the search"),
        ("`joint`, quick", "the search"),
        ("`joint`", "`gai`, `single-cbs`"),
    ]
    table(
        f"{len(FADING_SEEDS)} fading draws",
        ["Solver", "Against", "Over 0.01 bit below", "Median gap", "Largest gap"],
        (
            (*pair, np.sum(gap > 0.01), f"{np.median(gap):.4f} bit", f"{gap.max():.4f} bit")
            for pair, gap in zip(pairs, gaps, strict=True)
        ),
    )


def main():
    geometries()
    fading()
    crowds()
    safeguards()


def geometries():
    with ProcessPoolExecutor() as pool:
        best, single, joint, gai, single_cbs = np.array(list(pool.map(rates, SEEDS))).T
    rows = [
        ("`joint`", "0.01 bit", best - joint, 0.01),
        ("`gai`", "2%", best - gai, 0.02 * best + 1e-9),
        ("`single-cbs`", "2%", single - single_cbs, 0.02 * single + 1e-9),
    ]
    table(
        f"{len(SEEDS)} random geometries",
        ["Solver", "A miss is a gap over", "Misses", "Largest gap"],
        (
            (name, rule, np.sum(gap > allowed), f"{gap.max():.4f} bit")
            for name, rule, gap, allowed in rows
        ),
    )
