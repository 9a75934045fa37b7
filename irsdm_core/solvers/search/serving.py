"""Whom to serve. A Bob who is left out needs no nulls, which may gain more than it loses."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.signal.evaluator import score
from irsdm_core.solvers.search.landscape import Landscape, Point, rising
from irsdm_core.solvers.search.many_starts import search
from irsdm_core.solvers.search.power_split import planned, point_of, stirred

_CANDIDATES = 4  # only the weakest few are tried without
_STARVED = 1e-3  # of the strongest Bob's weighted rate
_NEAR = 0.02  # a warm climb that comes this near earns a search of its own


def best_served(
    landscape: Landscape, found: list[Point], random_starts: int, tolerance: float, cap: int
) -> tuple[Landscape, list[Point]]:
    """Leave out one Bob after another, while that gains. `found` is best first."""
    problem = landscape.problem
    while landscape.bobs > 1 and not landscape.objective.serves_everyone:
        design, best = landscape.design(found[0]), found[0]
        rates = score(problem.draw, planned(landscape, design)).secrecy_rates
        worth = np.multiply(rates, problem.draw.objective.weights)
        ranked = sorted(landscape.served, key=lambda bob: worth[bob])
        fed = [bob for bob in ranked if worth[bob] > _STARVED * worth.max()] or ranked[-1:]
        subsets = [fed] if len(fed) < len(ranked) else []
        subsets += [[bob for bob in fed if bob != out] for out in fed[:_CANDIDATES] if len(fed) > 1]
        trials = []
        for served in subsets:
            fewer = Landscape(problem, power=landscape.power, served=sorted(served))
            trials.append((fewer, fewer.climb(stirred(fewer, point_of(fewer, design)), 1e-6, 80)))
        fewer, warm = max(trials, key=lambda trial: trial[1].value)
        if warm.value < best.value - _NEAR * abs(best.value):
            break
        tops = search(fewer, random_starts // 2, tolerance, cap, [replace(warm, history=())]).points
        if tops[0].value < best.value - 1e-6 * abs(best.value):
            break
        tops[0] = replace(tops[0], history=rising([*best.history, tops[0].value]))
        landscape, found = fewer, tops
    return landscape, found
