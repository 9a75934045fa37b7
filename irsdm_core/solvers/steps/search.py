"""The many-start search over beams and continuous phases that `joint` and its kin share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, complex_normal
from irsdm_core.solvers.steps.beams import beam_layouts, loosened
from irsdm_core.solvers.steps.grouping import group_elements
from irsdm_core.solvers.steps.race import race
from irsdm_core.solvers.steps.reduced import Guess, Point, Reduced, best_of, unit_rows
from irsdm_core.solvers.steps.starts import eve_ladder, irs_beam, matched_phases

_SCOUT_TOLERANCE = 1e-6
_RANKING_TOLERANCE = 1e-8
_SCOUT_STEPS = 120
# Scouts this near the best, as a share of its rate, may still overtake it when polished.
_CONTENDER_MARGIN = 0.01
_CONTENDERS = 3
_CROWD_EFFORT = 3  # several eavesdroppers, or a real surface, make many more optima


def chosen_guesses(reduced: Reduced) -> Iterator[Guess]:
    """Phases in step at Bob, with and without a null on Eve, each with beams fitted to them."""
    at_irs = irs_beam(reduced)
    in_phase, avoiding = (matched_phases(reduced, at_irs, amount) for amount in (0.0, 1.0))
    wobble = np.exp(0.05j * np.sin(np.arange(reduced.elements) ** 2))  # off any saddle
    for theta in (avoiding * wobble, in_phase * wobble, -avoiding * wobble):
        for beams in beam_layouts(reduced, theta):
            yield loosened(beams), theta


def random_guesses(reduced: Reduced, count: int) -> Iterator[Guess]:
    rng = reduced.problem.rng
    for _ in range(count):
        theta = np.exp(2j * np.pi * rng.random(reduced.elements))
        yield (
            unit_rows(
                complex_normal(rng, reduced.streams + reduced.noise_beams, reduced.dimensions)
            ),
            theta,
        )


def climb_ladder(
    rungs: Sequence[Reduced], beams: Array, theta: Array, tolerance: float = 10 * _SCOUT_TOLERANCE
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


def search(reduced: Reduced, random_starts: int, tolerance: float, cap: int) -> list[Point]:
    """Scout from every guess on the grouped surface, then polish the best on the real one."""
    if reduced.eves > 1 or reduced.surface is not None:
        guesses = [
            *chosen_guesses(reduced),
            *random_guesses(reduced, _CROWD_EFFORT * random_starts),
        ]
        return race(reduced, guesses, tolerance, cap)
    grouping = group_elements(reduced)
    coarse = grouping.coarse
    ladder, scouts = eve_ladder(coarse), []
    steps = min(cap, _SCOUT_STEPS)
    for index, guess in enumerate(
        [*chosen_guesses(coarse), *random_guesses(coarse, random_starts)]
    ):
        # A weak Eve can lure a climb into leaking to her, so the rungs that are used vary.
        rungs = ladder[index % (len(ladder) + 1) :]
        scouts.append(coarse.climb(*climb_ladder(rungs, *guess), _SCOUT_TOLERANCE, steps))
    found = [
        _continued(
            reduced, replace(scout, theta=grouping.expand(scout.theta)), _RANKING_TOLERANCE, cap
        )
        for scout in contenders(scouts)
    ]
    leader = best_of(found)
    return [polish(reduced, leader, tolerance, cap), *(p for p in found if p is not leader)]


def _continued(reduced: Reduced, start: Point, tolerance: float, cap: int) -> Point:
    """Climb on, within what is left of the cap. A start that has been moved keeps its old history
    only as far as that is below where it now gets to."""
    top = reduced.climb(start.beams, start.theta, tolerance, max(0, cap + 1 - len(start.history)))
    earlier = [value for value in start.history[:-1] if value < top.value]
    later = [value for value in top.history if not earlier or value > earlier[-1]]
    return replace(top, history=(*earlier, *later))


def polish(reduced: Reduced, start: Point, tolerance: float, cap: int) -> Point:
    """Climb to the top. Against a very strong Eve, the way there is back down the ladder."""
    top = None
    if reduced.is_smooth and len(ladder := eve_ladder(reduced)) > 2:
        beams, theta = climb_ladder(ladder[1:], start.beams, start.theta, _RANKING_TOLERANCE / 10)
        # Stronger still, the ridge is so narrow that a climb crawls before it finds its direction.
        patient = tolerance / 1e5 if len(ladder) > 3 else tolerance
        top = _continued(reduced, replace(start, beams=beams, theta=theta), patient, cap)
    if top is None or top.value < start.value:
        top = _continued(reduced, start, tolerance, cap)
    reduced.problem.report(len(top.history) - 1, top.value)
    return top
