"""The search over discrete phases, with the beams refitted as the phases change."""

import itertools
from collections.abc import Sequence

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.surfaces.phases import phase_grid
from irsdm_core.solvers.search.beams import beam_layouts, loosened
from irsdm_core.solvers.search.discrete import coordinate_search, roundings
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of

EXHAUSTIVE_LIMIT = 4096
_ROUGH = 1e-7
_SHORT_FIT, _FULL_FITS = 20, 128
_UNHEARD = 1e-12  # a reflected amplitude, against the noise, at which all settings tie
# The effort of the iterated search, in single-element trials.
_TRIAL_BUDGET = 3_000_000
_MAX_ROUNDS = 300
_ANNEALING_PASSES = 12


def search_grid(
    landscape: Landscape, bits: int, continuous: Sequence[Point], feasible: Sequence[Point]
) -> Point:
    """The best grid design found near the `continuous` optima; never below a `feasible` one."""
    exhaustive = bits * landscape.elements <= np.log2(EXHAUSTIVE_LIMIT)
    found = list(feasible)
    if exhaustive:
        found += _try_every(landscape, bits)
    else:
        found += [_settle(landscape, bits, point.beams, point.theta) for point in feasible]
        for point in continuous:
            for theta in roundings(point.theta, bits, 8):
                found.append(_settle(landscape, bits, point.beams, theta))
        found += _iterate(landscape, bits, best_of(found))
    leaders = sorted(found, key=lambda point: -point.value)[:8]
    best = best_of([landscape.climb_beams(point.beams, point.theta) for point in leaders])
    records = np.unique(np.maximum.accumulate([point.value for point in [*found, best]]))
    return Point(best.beams, best.theta, tuple(records), "exhausted" if exhaustive else "finished")


def _try_every(landscape: Landscape, bits: int) -> list[Point]:
    """A short fit of the beams to every setting, and a full one to the best of them."""
    every = map(np.array, itertools.product(phase_grid(bits), repeat=landscape.elements))
    heard = np.abs(landscape.cascade).sum() * np.linalg.norm(landscape.packed.incident)
    if heard < _UNHEARD and not landscape.amplifiers:
        return [_refit(landscape, next(every))]
    tried = sorted(
        (_refit(landscape, theta, _SHORT_FIT) for theta in every), key=lambda p: -p.value
    )
    return [_refit(landscape, point.theta) for point in tried[:_FULL_FITS]]


def _refit(landscape: Landscape, theta: Array, cap: int = 500) -> Point:
    layouts = beam_layouts(landscape, theta)
    return best_of(
        [landscape.climb_beams(loosened(beams), theta, _ROUGH, cap) for beams in layouts]
    )


def _settle(landscape: Landscape, bits: int, beams: Array, theta: Array) -> Point:
    """Alternate coordinate search and beam fitting until the phases stay put."""
    for round_ in range(20):
        moved = coordinate_search(landscape, beams, theta, bits)
        if round_ and np.array_equal(moved, theta):
            break
        point = landscape.climb_beams(beams, moved, _ROUGH)
        beams, theta = point.beams, point.theta
    return point


def _iterate(landscape: Landscape, bits: int, current: Point) -> list[Point]:
    """Iterated local search: disturb the design, let it settle, go on if nearly as good."""
    rng, elements, grid = landscape.problem.rng, landscape.elements, phase_grid(bits)
    trials = elements * len(grid) * _ANNEALING_PASSES
    records = [current]
    for round_ in range(int(np.clip(_TRIAL_BUDGET // trials, 6, _MAX_ROUNDS))):
        beams, theta = current.beams, current.theta.copy()
        if round_ % 2 or elements > 128:
            heat = 10 ** rng.uniform(-1.5, 0.3) / elements * np.abs(grid[1] - grid[0]) ** 2
            cooling = heat * np.geomspace(1, 0.05, _ANNEALING_PASSES)[:, None]
            slack = cooling * rng.exponential(size=(_ANNEALING_PASSES, elements))
            gentler = landscape.with_eve_scaled(10 ** rng.uniform(-1.5, 0))
            theta = coordinate_search(gentler, beams, theta, bits, slack)
        else:
            kicked = rng.choice(elements, rng.integers(1, max(3, elements // 3)), replace=False)
            theta[kicked] = rng.choice(grid, len(kicked))
            theta *= rng.choice(grid) if rng.random() < 0.25 else 1
        # Beams that null Eve for the old phases would pull the search straight back.
        refitted = (
            _refit(landscape, theta)
            if round_ % 4 == 0
            else landscape.climb_beams(beams, theta, _ROUGH)
        )
        trial = _settle(landscape, bits, refitted.beams, refitted.theta)
        if trial.value > records[-1].value:
            records.append(trial)
            landscape.problem.report(round_, trial.value)
        if trial.value > records[-1].value - rng.exponential(1 / elements):
            current = trial
    return records
