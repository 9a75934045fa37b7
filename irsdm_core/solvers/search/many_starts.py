"""The many-start search over beams and continuous phases that `joint` and its kin share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal
from irsdm_core.solvers.search.beams import beam_layouts, loosened
from irsdm_core.solvers.search.grouping import group_elements
from irsdm_core.solvers.search.landscape import Guess, Landscape, Point, best_of, unit_rows
from irsdm_core.solvers.search.race import race
from irsdm_core.solvers.search.starts import eve_ladder, irs_beam, matched_phases

_SCOUT_TOLERANCE = 1e-6
_RANKING_TOLERANCE = 1e-8
_QUICK_TOLERANCE = 1e-5
_SCOUT_STEPS = 120
# Scouts this near the best, as a share of its rate, may still overtake it when polished.
_CONTENDER_MARGIN = 0.01
_CONTENDERS = 3
_SAME_TOP = 2e-5  # values this near, as a share, are taken for one optimum
_CROWD_EFFORT = 3  # several eavesdroppers, or a real surface, make many more optima


def chosen_guesses(landscape: Landscape) -> Iterator[Guess]:
    """Phases in step at Bob, with and without a null on Eve, each with beams fitted to them."""
    at_irs = irs_beam(landscape)
    wobble = np.exp(0.05j * np.sin(np.arange(landscape.elements) ** 2))  # off any saddle
    for avoid_eve, sign in ((1.0, 1), (0.0, 1), (1.0, -1)):
        theta = sign * matched_phases(landscape, at_irs, avoid_eve) * wobble
        for beams in beam_layouts(landscape, theta):
            yield loosened(beams), theta


def random_guesses(landscape: Landscape, count: int) -> Iterator[Guess]:
    rng = landscape.problem.rng
    for _ in range(count):
        theta = np.exp(2j * np.pi * rng.random(landscape.elements))
        yield (
            unit_rows(
                complex_normal(rng, landscape.streams + landscape.noise_beams, landscape.dimensions)
            ),
            theta,
        )


def climb_ladder(
    rungs: Sequence[Landscape], beams: Array, theta: Array, tolerance: float = 10 * _SCOUT_TOLERANCE
) -> Guess:
    for rung in rungs:
        point = rung.climb(beams, theta, tolerance, _SCOUT_STEPS)
        beams, theta = point.beams, point.theta
    return beams, theta


def contenders(points: list[Point], count: int = _CONTENDERS) -> list[Point]:
    """The best few points that are near the top and look like different optima."""
    points = sorted(points, key=lambda point: -point.value)
    kept = points[:1]
    for point in points[1:]:
        size = abs(kept[0].value)
        near = point.value >= kept[0].value - _CONTENDER_MARGIN * size
        if near and kept[-1].value - point.value > 1e-4 * size and len(kept) < count:
            kept.append(point)
    return kept


class Found(NamedTuple):
    """`is_settled` says that the best scout reached its top, so that their order can be trusted."""

    points: list[Point]
    is_settled: bool


def search(landscape: Landscape, random_starts: int, tolerance: float, cap: int) -> Found:
    """Scout from every guess on the grouped surface, then polish the best on the real one."""
    if landscape.eves > 1 or landscape.surface is not None:
        guesses = [
            *chosen_guesses(landscape),
            *random_guesses(landscape, _CROWD_EFFORT * random_starts),
        ]
        return Found(race(landscape, guesses, tolerance, cap), False)
    grouping = group_elements(landscape)
    coarse = grouping.coarse
    scouts = _scouts(coarse, [*chosen_guesses(coarse), *random_guesses(coarse, random_starts)], cap)
    found: list[Point] = []
    for scout in contenders(scouts):
        start = replace(scout, theta=grouping.expand(scout.theta))
        found.append(_continued(landscape, start, _RANKING_TOLERANCE, cap, _lead(found)))
    leader = best_of(found)
    points = [polish(landscape, leader, tolerance, cap), *(p for p in found if p is not leader)]
    return Found(points, best_of(scouts).stop_reason == "converged")


def from_one_start(landscape: Landscape, cap: int) -> Point:
    """From the first guess alone, and only until the rate's first digits have settled."""
    beams, theta = next(chosen_guesses(landscape))
    if landscape.eves > 1 or landscape.surface is not None:
        return race(landscape, [(beams, theta)], _SCOUT_TOLERANCE, cap)[0]
    found = [landscape.climb(beams, theta, _QUICK_TOLERANCE, cap)]
    if len(ladder := eve_ladder(landscape)) > 1 or not landscape.is_line_of_sight:
        eased = climb_ladder(ladder, beams, theta, _QUICK_TOLERANCE)
        found.append(landscape.climb(*eased, _QUICK_TOLERANCE, cap))
    return best_of(found)


def _scouts(landscape: Landscape, guesses: Sequence[Guess], cap: int) -> list[Point]:
    """A short climb from each guess, but for those that join an earlier one on the way."""
    ladder, scouts = eve_ladder(landscape), list[Point]()
    reached: list[list[float]] = [[] for _ in ladder]
    for index, (beams, theta) in enumerate(guesses):
        # A weak Eve can lure a climb into leaking to her, so the rungs that are used vary.
        for rung in range(index % (len(ladder) + 1), len(ladder)):
            point = ladder[rung].climb(beams, theta, 10 * _SCOUT_TOLERANCE, _SCOUT_STEPS)
            if any(abs(point.value - value) < _SAME_TOP * abs(value) for value in reached[rung]):
                break
            reached[rung].append(point.value)
            beams, theta = point.beams, point.theta
        else:
            steps = min(cap, _SCOUT_STEPS)
            scouts.append(landscape.climb(beams, theta, _SCOUT_TOLERANCE, steps, _lead(scouts)))
    return scouts


def _lead(points: Sequence[Point]) -> float:
    return max((point.value for point in points), default=-np.inf)


def _continued(
    landscape: Landscape, start: Point, tolerance: float, cap: int, rival: float = -np.inf
) -> Point:
    """Climb on, within what is left of the cap. A start that has been moved keeps its old history
    only as far as that is below where it now gets to."""
    left = max(0, cap + 1 - len(start.history))
    top = landscape.climb(start.beams, start.theta, tolerance, left, rival)
    earlier = [value for value in start.history[:-1] if value < top.value]
    later = [value for value in top.history if not earlier or value > earlier[-1]]
    return replace(top, history=(*earlier, *later))


def polish(landscape: Landscape, start: Point, tolerance: float, cap: int) -> Point:
    """Climb to the top. Against a very strong Eve, the way there is back down the ladder."""
    top = None
    if landscape.is_smooth and len(ladder := eve_ladder(landscape)) > 2:
        beams, theta = climb_ladder(ladder[1:], start.beams, start.theta, _RANKING_TOLERANCE / 10)
        # Stronger still, the ridge is so narrow that a climb crawls before it finds its direction.
        patient = tolerance / 1e5 if len(ladder) > 3 else tolerance
        top = _continued(landscape, replace(start, beams=beams, theta=theta), patient, cap)
    if top is None or top.value < start.value:
        top = _continued(landscape, start, tolerance, cap)
    landscape.problem.report(len(top.history) - 1, top.value)
    return top
