"""The outer loop that the paper's algorithms share."""

from collections.abc import Callable, Sequence

from irsdm_core.model.arrays import Array
from irsdm_core.solvers.search.landscape import Landscape, Point

Step = Callable[[Array, Array], tuple[Array, Array]]


def alternate(
    landscape: Landscape, start: Point, steps: Sequence[Step], tolerance: float, max_iterations: int
) -> Point:
    """Apply the steps in turn until an iteration gains less than `tolerance` of the rate.

    A step that would lower R_B - R_E is dropped, so the history never falls. It goes on from
    the start's own history.
    """
    beams, theta, history = start.beams, start.controls, list(start.history)
    for iteration in range(len(history), max_iterations + 1):
        value = history[-1]
        for step in steps:
            trial = landscape.point(*step(beams, theta))
            if trial.value >= value:
                beams, theta, value = trial.beams, trial.controls, trial.value
        history.append(value)
        landscape.problem.report(iteration, value)
        if value - history[-2] <= tolerance * abs(value):
            return Point(beams, theta, tuple(history), "converged")
    return Point(beams, theta, tuple(history), "iteration-cap")
