"""The one search: many starts climb in rounds, and after each the worse ones drop out."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from irsdm_core.solvers.search.grid import past_jumps
from irsdm_core.solvers.search.grouping import Grouping, group_elements
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of, rising
from irsdm_core.solvers.search.starts import chosen_starts, eve_ladder, random_starts


class Round(NamedTuple):
    """Of its points, a `share` or the `least` go on, if within `margin` of the best."""

    sharpness: float
    tolerance: float
    steps: int
    share: float
    margin: float = math.inf
    least: int = 2


_GENTLE_ROUNDS = (Round(math.inf, 1e-5, 30, 0.0, 0.03, 3), Round(math.inf, 1e-6, 100, 0.0))
_TIED_ROUNDS = (Round(math.inf, 1e-6, 60, 0.0, 0.01, 3), Round(math.inf, 1e-6, 40, 0.0))
_SMOOTH_ROUNDS = (Round(math.inf, 1e-6, 120, 0.25, 0.01, 3), Round(math.inf, 1e-8, 10**6, 0.0, 0.0))
# The best design sits on many kinks at once, so each round rounds them off less than the last.
_KINKED_ROUNDS = (
    Round(3.0, 1e-7, 60, 0.6),
    Round(3.0, 1e-7, 120, 0.5),
    Round(30.0, 1e-7, 250, 0.5),
    Round(300.0, 1e-7, 400, 0.0),
)
_FINALISTS = 2
_FINE_GROUPS = 1024  # so many come very near what free elements can do
_SAME_TOP = 2e-5  # values this near, as a share, are taken for one optimum
_QUICK_TOLERANCE = 1e-5
_RUGGED_EFFORT = 3  # kinks, several Bobs or a real surface make many more optima


class Found(NamedTuple):
    """`points` are best first. `is_settled` says that the first round's best reached its top, so
    that the order can be trusted."""

    points: list[Point]
    is_settled: bool


def is_rugged(landscape: Landscape) -> bool:
    return not (landscape.is_smooth and landscape.surface.is_ideal and landscape.bobs == 1)


def is_gentle(landscape: Landscape) -> bool:
    """With no narrow valley, so that a climb needs no weakened Eve to find its way."""
    return landscape.has_room and not is_rugged(landscape)


def is_roomy(landscape: Landscape) -> bool:
    """Several Bobs, each of whose beams can null everyone else. Most starts then reach one top."""
    if landscape.bobs == 1 or landscape.amplifiers or landscape.surface.relaxed:
        return False
    return sum(landscape.sizes) <= landscape.dimensions


def _has_many_tops(landscape: Landscape) -> bool:
    return is_rugged(landscape) and not is_roomy(landscape)


def search(
    landscape: Landscape, random_count: int, tolerance: float, cap: int, given: Sequence[Point] = ()
) -> Found:
    """From the chosen starts, so many random ones, and any that are `given`."""
    is_large = landscape.coefficient_count >= 4 * _FINE_GROUPS and not given
    if is_large and landscape.is_line_of_sight and not is_rugged(landscape):
        fine = group_elements(landscape, _FINE_GROUPS)
        found = search(fine.coarse, random_count, tolerance, cap)
        points = [replace(one, controls=fine.expand(one.controls)) for one in found.points]
        top = landscape.climb(points[0], max(tolerance, 1e-8), cap)
        points[0] = replace(top, history=rising([*points[0].history, *top.history]))
        return found._replace(points=points)
    grouping = Grouping(landscape) if is_rugged(landscape) else group_elements(landscape)
    count = random_count * (_RUGGED_EFFORT if _has_many_tops(landscape) else 1)
    starts = [*chosen_starts(grouping.coarse), *random_starts(grouping.coarse, count)]
    if relaxed := landscape.surface.relaxed:
        freer = landscape.with_surface(relaxed)
        for top in race(freer, list(chosen_starts(freer)), _KINKED_ROUNDS[:2], cap).points[:2]:
            starts.append(
                replace(top, controls=landscape.surface.controls_for(top.controls), history=())
            )
    found = search_from(landscape, starts, tolerance, cap, grouping)
    points = [*found.points, *(polish(landscape, one, tolerance, cap) for one in given)]
    return found._replace(points=sorted(points, key=_rank)) if given else found


def search_from(
    landscape: Landscape,
    starts: Sequence[Point],
    tolerance: float,
    cap: int,
    grouping: Grouping | None = None,
) -> Found:
    """Race the starts, and take the best to its top."""
    rounds = _KINKED_ROUNDS if is_rugged(landscape) else _SMOOTH_ROUNDS
    if is_gentle(landscape):
        rounds = _TIED_ROUNDS if landscape.is_line_of_sight else _GENTLE_ROUNDS
    ranked, is_settled = race(landscape, starts, rounds, cap, grouping)
    count = _FINALISTS if _has_many_tops(landscape) else 1
    finals = sorted((polish(landscape, one, tolerance, cap) for one in ranked[:count]), key=_rank)
    finals[0] = past_jumps(landscape, finals[0], tolerance, cap)
    return Found([*finals, *ranked[count:]] if count == 1 else finals, is_settled)


def race(
    landscape: Landscape,
    starts: Sequence[Point],
    rounds: Sequence[Round],
    cap: int,
    grouping: Grouping | None = None,
    eases_in: bool = True,
) -> Found:
    """With a `grouping`, the starts and the first round are on its small surface."""
    grouping = grouping or Grouping(landscape)
    field = _climb_all(grouping.coarse, starts, rounds[0], cap, eases_in)
    is_settled = field[0].stop_reason == "converged"
    for before, round_ in itertools.pairwise(rounds):
        field = _leaders(field, before)
        if before is rounds[0]:
            field = [replace(one, controls=grouping.expand(one.controls)) for one in field]
        field = _climb_all(landscape, field, round_, cap)
        landscape.problem.report(len(field[0].history) - 1, field[0].value)
    return Found(field, is_settled)


def _rank(point: Point) -> float:
    return -point.value


def _climb_all(
    landscape: Landscape, field: Sequence[Point], round_: Round, cap: int, eases_in: bool = False
) -> list[Point]:
    """Each point's climb, best first. Fresh starts meet a weakened Eve, and one that then joins an
    earlier start's path is dropped."""
    step, rung_steps = (30.0, 30) if is_rugged(landscape) else (100.0, 120)
    eases_in &= not (is_gentle(landscape) or is_roomy(landscape))
    ladder = eve_ladder(landscape, step) if eases_in else []
    reached: list[list[float]] = [[] for _ in ladder]
    climbed, lead = list[Point](), -math.inf
    for index, point in enumerate(field):
        # A weak Eve can lure a climb into leaking to her, so the rungs that are used vary.
        for rung in range(index % (len(ladder) + 1), len(ladder)):
            top = ladder[rung].climb_softly(point, round_.sharpness, 1e-5, min(cap, rung_steps))
            if any(abs(top.value - value) < _SAME_TOP * abs(value) for value in reached[rung]):
                break
            reached[rung].append(top.value)
            point = replace(top, history=())
        else:
            rival = lead if math.isinf(round_.sharpness) else -math.inf
            top = landscape.climb_softly(
                point, round_.sharpness, round_.tolerance, min(cap, round_.steps), rival
            )
            climbed.append(replace(top, history=point.history[:-1] + top.history))
            lead = max(lead, top.value)
    return sorted(climbed, key=_rank)


def _leaders(ranked: list[Point], round_: Round) -> list[Point]:
    """Those that go on. Of two that look like one optimum, only the first does."""
    is_exact = math.isinf(round_.sharpness)
    kept, size = ranked[:1], abs(ranked[0].value)
    for point in ranked[1:]:
        is_near = point.value >= kept[0].value - round_.margin * size
        if is_near and kept[-1].value - point.value > (1e-4 if is_exact else 1e-6) * size:
            kept.append(point)
    return kept[: max(round_.least, round(round_.share * len(ranked)))]


def polish(landscape: Landscape, start: Point, tolerance: float, cap: int) -> Point:
    """Climb to the top. Against a very strong Eve, the way there is back down the ladder."""
    top = None
    ladder = eve_ladder(landscape) if landscape.is_smooth and landscape.is_line_of_sight else []
    if len(ladder) > 2:
        top = start
        for rung in ladder[1:]:
            top = rung.climb(top, 1e-9, min(cap, 120))
        # Stronger still, the ridge is so narrow that a climb crawls before it finds its direction.
        top = landscape.climb(top, tolerance / 1e5 if len(ladder) > 3 else tolerance, cap)
    if top is None or top.value < start.value:
        top = landscape.climb(start, tolerance, cap)
    history = rising([*start.history, *top.history])
    landscape.problem.report(len(history) - 1, top.value)
    return replace(top, history=history)


def from_one_start(landscape: Landscape, cap: int) -> Point:
    """From the first start alone, and only until the rate's first digits have settled."""
    start = next(chosen_starts(landscape))
    if is_rugged(landscape):
        return search_from(landscape, [start], 1e-6, cap).points[0]
    found = [landscape.climb(start, _QUICK_TOLERANCE, cap)]
    ladder = [] if is_gentle(landscape) else eve_ladder(landscape)
    if len(ladder) > landscape.is_line_of_sight:
        for rung in (*ladder, landscape):
            start = rung.climb(start, _QUICK_TOLERANCE, cap if rung is landscape else 120)
        found.append(start)
    return best_of(found)
