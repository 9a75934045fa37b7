"""`joint-an`: beams, power split, free AN and phases together; and its forms with θ held."""

from dataclasses import replace
from functools import partial

from irsdm_core.caveats import caveat
from irsdm_core.model.objectives.least_power import LeastPower
from irsdm_core.model.signal.design import Design
from irsdm_core.solvers.methods.joint import (
    MAX_ITERATIONS,
    RANDOM_STARTS,
    TOLERANCE,
    Safeguard,
    free_design,
)
from irsdm_core.solvers.methods.joint_power import joint_power
from irsdm_core.solvers.methods.robust_errors import SAMPLES, design_for_errors
from irsdm_core.solvers.options import MaxIterations, RandomStarts, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.restrictions import restricted
from irsdm_core.solvers.search.landscape import Landscape

_TRUSTED = caveat(
    "Eve's fading ignored",
    "The power is the least for Eve's line of sight. It does not allow for her fading.",
)


def joint_an(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    safeguard: Safeguard = None,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """As joint-power, with AN in any direction: through the IRS, and even at Bob."""
    design = trusting(problem, random_starts, safeguard, tolerance, max_iterations)
    if not (problem.scenario.eve_knowledge == "statistical" and problem.draw.doubts):
        return design
    if isinstance(problem.draw.objective, LeastPower):
        return replace(design, warnings=[_TRUSTED])
    return design_for_errors(problem, design, True, None, SAMPLES)


def trusting(
    problem: Problem,
    random_starts: int = RANDOM_STARTS,
    safeguard: bool | None = None,
    tolerance: float = TOLERANCE,
    cap: int = MAX_ITERATIONS,
) -> Design:
    """The design for the channels as they are known."""
    draw, designs = problem.draw, []
    # With one Bob and one Eve, AN cannot help (Khisti and Wornell; Oggier and Hassibi).
    alone = draw.bob_count == len(draw.wired.eves) == 1
    is_guarded = (
        draw.bob_count == 1 and draw.surface.is_diagonal if safeguard is None else safeguard
    )
    if alone or (is_guarded and not draw.objective.saves_power):
        designs.append(
            joint_power(
                problem,
                random_starts=random_starts,
                safeguard=safeguard,
                tolerance=tolerance,
                max_iterations=cap,
            )
        )
    if not alone:
        designs.append(
            free_design(Landscape(problem, power="free"), [], random_starts, tolerance, cap)
        )
    return max(designs, key=lambda design: design.history[-1])


def no_irs_an(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """joint-an:irs=none."""
    return _held(problem, "none", random_starts, tolerance, max_iterations)


def random_phase_an(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """joint-an:irs=random."""
    return _held(problem, "random", random_starts, tolerance, max_iterations)


def _held(problem: Problem, irs: str, starts: int, tolerance: float, cap: int) -> Design:
    method = partial(joint_an, random_starts=starts, tolerance=tolerance, max_iterations=cap)
    return restricted(problem, irs, method)
