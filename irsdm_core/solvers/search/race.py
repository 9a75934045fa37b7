"""The many-start search for the wider model: the worse half drops out after each heat.

The margin has a kink wherever two eavesdroppers tie, and the best design sits on many at once. So
each heat climbs a soft maximum of their rates, sharper than the heat before.
"""

from collections.abc import Sequence
from dataclasses import replace

from irsdm_core.solvers.search.discrete import coordinate_search
from irsdm_core.solvers.search.landscape import Guess, Landscape, Point, best_of, rising
from irsdm_core.solvers.search.starts import eve_ladder

# (sharpness per bit, most steps, the share of the field that goes on)
_HEATS = ((3.0, 60, 0.6), (3.0, 120, 0.5), (30.0, 250, 0.5), (300.0, 400, 0.5))
_TOLERANCE = 1e-7
_RUNG_STEPS = 30
_FINALISTS = 2
_HOP_BITS = 5


def race(landscape: Landscape, guesses: Sequence[Guess], tolerance: float, cap: int) -> list[Point]:
    """The finalists, best first."""
    ladder, field = eve_ladder(landscape, step=30.0), []
    for index, (beams, theta) in enumerate(guesses):
        # Weak eavesdroppers can lure a climb into leaking to them, so the rungs that are used vary.
        for rung in ladder[index % (len(ladder) + 1) :]:
            point = rung.climb_softly(beams, theta, _HEATS[0][0], 1e-5, min(cap, _RUNG_STEPS))
            beams, theta = point.beams, point.theta
        field.append(Point(beams, theta, ()))
    for sharpness, steps, share in _HEATS:
        field = [_heat(landscape, point, sharpness, min(cap, steps)) for point in field]
        field.sort(key=lambda point: -point.value)
        field = field[: max(_FINALISTS, round(share * len(field)))]
        landscape.problem.report(len(field[0].history) - 1, field[0].value)
    finals = [_final(landscape, point, tolerance, cap) for point in field[:_FINALISTS]]
    winner = best_of(finals)
    others = [point for point in finals if point is not winner]
    return [_past_dark_phases(landscape, winner, ladder, tolerance, cap), *others]


def _past_dark_phases(
    landscape: Landscape, best: Point, ladder: list[Landscape], tolerance: float, cap: int
) -> Point:
    """A lossy element may do better on the far side of its darkest phase, where no slope leads."""
    if (
        landscape.surface is None
        or landscape.surface.min_amplitude == 1
        or landscape.surface.frozen
    ):
        return best
    # Against the full Eve, moving any one element would spoil a null.
    for rung in (*ladder[:2], landscape, landscape):
        theta = coordinate_search(rung, best.beams, best.theta, _HOP_BITS)
        trial = _heat(rung, Point(best.beams, theta, ()), _HEATS[2][0], min(cap, 60))
        top = landscape.climb(trial.beams, trial.theta, tolerance, cap)
        if top.value > best.value:
            best = replace(top, history=(*best.history, top.value))
    return best


def _heat(landscape: Landscape, start: Point, sharpness: float, steps: int) -> Point:
    top = landscape.climb_softly(start.beams, start.theta, sharpness, _TOLERANCE, steps)
    return replace(top, history=start.history[:-1] + top.history)


def _final(landscape: Landscape, start: Point, tolerance: float, cap: int) -> Point:
    top = landscape.climb(start.beams, start.theta, tolerance, cap)
    return replace(top, history=rising(start.history[0], start.history + top.history, top.value))
