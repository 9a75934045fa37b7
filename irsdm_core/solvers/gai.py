"""GAI, the paper's Algorithms 1 and 2: eigenvector beams and gradient ascent on θ, in turn."""

from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Design
from irsdm_core.solvers.alternation import alternate
from irsdm_core.solvers.beams import update_beams
from irsdm_core.solvers.discrete import onto_grid
from irsdm_core.solvers.kernels.ascent import ascend_phases
from irsdm_core.solvers.options import MaxIterations, Start, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.reduced import Point, Reduced, best_of
from irsdm_core.solvers.starts import matched_starts, random_start

TOLERANCE = 1e-4
MAX_ITERATIONS = 200
_ASCENT_STEPS = 300


def gai(
    problem: Problem,
    *,
    start: Start = "matched",
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """The paper's general alternating iteration."""
    reduced = Reduced(problem)
    return reduced.design(run_gai(reduced, start, tolerance, max_iterations))


def run_gai(
    reduced: Reduced,
    start: str = "matched",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Point:
    # From a random start this is the paper's algorithm, stop rule included. From the matched one
    # the ascent is more patient, since one short gain among its uneven steps is not the top.
    stop_rule = (tolerance, 1) if start == "random" else (tolerance / 100, 5)

    def beam_step(beams: Array, theta: Array) -> tuple[Array, Array]:
        return update_beams(reduced, beams, theta), theta

    def phase_step(beams: Array, theta: Array) -> tuple[Array, Array]:
        climbed = ascend_phases(reduced.packed, beams, theta, *stop_rule, _ASCENT_STEPS)
        return beams, onto_grid(reduced, beams, climbed, theta)

    if start == "random":
        steps = [beam_step, phase_step]
        return alternate(reduced, random_start(reduced), steps, tolerance, max_iterations)
    # θ goes first: while the IRS leaks to Eve, a beam update would turn away from it for good.
    steps = [phase_step, beam_step]
    starts = matched_starts(reduced)
    return best_of([alternate(reduced, one, steps, tolerance, max_iterations) for one in starts])
