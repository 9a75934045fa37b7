"""`joint-power`: also chooses the number of streams and the power split, within P_s."""

from dataclasses import replace

from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.methods.joint import (
    MAX_ITERATIONS,
    RANDOM_STARTS,
    TOLERANCE,
    Safeguard,
    free_design,
    run_joint,
)
from irsdm_core.solvers.options import MaxIterations, RandomStarts, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.landscape import Landscape
from irsdm_core.solvers.search.power_split import point_of, stirred


def joint_power(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    safeguard: Safeguard = None,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """As joint, and it chooses the streams and the power split. It radiates at most P_s."""
    free, rivals = Landscape(problem, problem.scenario.shares, "split"), []
    if not free.objective.saves_power:
        fixed = Landscape(problem)
        rival = run_joint(fixed, random_starts, safeguard, tolerance, max_iterations)
        start = free.scored(point_of(free, replace(fixed.design(rival), an_power="budget")))
        climb = free.climb if problem.phase_bits is None else free.climb_beams
        rivals = [start, climb(stirred(free, start), tolerance, max_iterations)]
    return free_design(free, rivals, random_starts, tolerance, max_iterations)
