"""`joint-an`: beams, power split, free AN and phases together; and its forms with θ held."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Design
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.methods.joint import (
    MAX_ITERATIONS,
    RANDOM_STARTS,
    TOLERANCE,
    Safeguard,
    search_beyond,
)
from irsdm_core.solvers.methods.joint_power import joint_power
from irsdm_core.solvers.options import MaxIterations, RandomStarts, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.beams import beam_layouts, loosened
from irsdm_core.solvers.search.landscape import Landscape
from irsdm_core.solvers.search.many_starts import search_from
from irsdm_core.solvers.search.power_split import tidied
from irsdm_core.solvers.search.starts import random_starts as random_points
from irsdm_core.solvers.search.starts import start_at


def joint_an(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    safeguard: Safeguard = None,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """As joint-power, with AN in any direction: through the IRS, and even at Bob."""
    # With one Eve, AN cannot raise the best rate (Khisti and Wornell; Oggier and Hassibi).
    alone, designs = len(problem.channels.eves) == 1, []
    if alone or safeguard is not False:
        designs.append(
            joint_power(
                problem,
                random_starts=random_starts,
                safeguard=safeguard,
                tolerance=tolerance,
                max_iterations=max_iterations,
            )
        )
    if not alone:
        free = Landscape(problem, power="free")
        best = search_beyond(free, [], random_starts, tolerance, max_iterations)
        designs.append(free.design(tidied(free, best, tolerance, max_iterations)))
    return max(designs, key=lambda design: design.history[-1])


def no_irs_an(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """joint-an with θ = 0."""
    theta = np.zeros(problem.scenario.irs_elements, complex)
    return _with_theta(problem, theta, random_starts, tolerance, max_iterations)


def random_phase_an(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """joint-an with the uniformly random phases of random-phase. It does choose any gains."""
    turns = problem.rng.random(problem.scenario.irs_elements)
    theta = quantise(np.exp(2j * np.pi * turns), problem.phase_bits)
    return _with_theta(problem, theta, random_starts, tolerance, max_iterations)


def _with_theta(problem: Problem, theta: Array, starts: int, tolerance: float, cap: int) -> Design:
    if not theta.any():
        problem = Problem(problem.draw.variant(surface=Surface()))
    free = Landscape(problem, power="free")
    if free.eves == 1:  # AN cannot help
        free = free.with_columns([list(free.amplitudes**2)])
    held = free.with_controls_held(theta)
    controls = theta[: held.coefficient_count]
    layouts = [start_at(held, loosened(beams), controls) for beams in beam_layouts(free, theta)]
    layouts += [replace(one, controls=controls) for one in random_points(held, starts)]
    best = tidied(held, search_from(held, layouts, tolerance, cap).points[0], tolerance, cap)
    return free.design(best if held.coefficient_count else replace(best, controls=theta))
