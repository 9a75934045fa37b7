"""GAI, the paper's Algorithms 1 and 2: eigenvector beams and gradient ascent on θ, in turn."""

import math

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.kernels.layout import Stop
from irsdm_core.solvers.methods.alternation import alternate
from irsdm_core.solvers.options import MaxIterations, Start, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.beams import update_beams
from irsdm_core.solvers.search.grid import onto_grid
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of
from irsdm_core.solvers.search.starts import eve_ladder, matched_starts, random_start

TOLERANCE = 1e-4
MAX_ITERATIONS = 2000
_ASCENT_STEPS = 300
_TRIAL_ITERATIONS = 60  # for each start; only the best goes further
_RUNG_ITERATIONS = 15
# Eve is a real obstacle once she costs this share of what Bob alone would get.
_COSTLY_EVE = 0.05


def gai(
    problem: Problem,
    *,
    start: Start = "matched",
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """The paper's general alternating iteration."""
    landscape = Landscape(problem)
    return landscape.design(run_gai(landscape, start, tolerance, max_iterations))


def run_gai(
    landscape: Landscape,
    start: str = "matched",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Point:
    if start == "random":
        return _iterate(
            landscape, random_start(landscape), tolerance, max_iterations, as_printed=True
        )
    trial = min(max_iterations, _TRIAL_ITERATIONS)
    starts = matched_starts(landscape)
    found = [_iterate(landscape, one, tolerance, trial) for one in starts]
    without_eve = landscape.with_dials(eve_gain=0.0)
    bob_alone = max(without_eve.value(one.beams, one.controls) for one in (*starts, *found))
    if best_of(found).value < (1 - _COSTLY_EVE) * bob_alone:
        for one in (starts[0], best_of(found)):
            found.append(_iterate(landscape, _eased(landscape, one, tolerance), tolerance, trial))
    best = best_of(found)
    return (
        best
        if best.stop_reason == "converged"
        else _iterate(landscape, best, tolerance, max_iterations)
    )


def _eased(landscape: Landscape, point: Point, tolerance: float) -> Point:
    """A start found against a weaker Eve, who grows by stages.

    A null that beams and phases form together cannot be moved by either alone, so against a strong
    Eve the alternation stalls where it first meets one.
    """
    for rung in eve_ladder(landscape, step=10.0):
        point = _iterate(rung, rung.point(point.beams, point.controls), tolerance, _RUNG_ITERATIONS)
    return landscape.point(point.beams, point.controls)


def _iterate(
    landscape: Landscape, start: Point, tolerance: float, cap: int, as_printed: bool = False
) -> Point:
    """`as_printed` keeps the paper's order of steps, and ends each ascent at its first short gain.

    Otherwise the ascent is more patient, and θ goes first: while the IRS leaks to Eve, a beam
    update would turn away from it for good.
    """
    patience, short_gain = (1, float(tolerance)) if as_printed else (5, tolerance / 100)
    stop = Stop(short_gain, patience, _ASCENT_STEPS, -math.inf)
    phases_alone = landscape.variant(
        metric=1.0 * (np.arange(len(landscape.metric)) < len(start.controls))
    )

    def beam_step(beams: Array, theta: Array) -> tuple[Array, Array]:
        return update_beams(landscape, beams, theta), theta

    def phase_step(beams: Array, theta: Array) -> tuple[Array, Array]:
        climbed = phases_alone.run_kernel(Point(beams, theta), stop)[2]
        return beams, onto_grid(landscape, beams, climbed, theta)

    steps = [beam_step, phase_step] if as_printed else [phase_step, beam_step]
    return alternate(landscape, start, steps, tolerance, cap)
