"""How often a solver ends below a slow many-start search, on random geometries."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.measure import table
from irsdm_core import solve
from tests.geometries import random_geometry
from tests.search import many_start_rate

SEEDS = range(5000, 5200)  # none of these is used by the tests


def rates(seed):
    scenario = random_geometry(seed)
    best = many_start_rate(scenario, 24)
    single = many_start_rate(scenario, 9, shares=(1 - scenario.an_share,))
    found = [solve(scenario, name).secrecy_rate for name in ("joint", "gai", "single-cbs")]
    return best, single, *found


def main():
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
