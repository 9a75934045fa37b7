"""`joint-an`: beams, power split, free AN and phases together; and its forms with θ held."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Design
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
from irsdm_core.solvers.search.many_starts import random_guesses
from irsdm_core.solvers.search.power_split import free_design
from irsdm_core.solvers.search.race import race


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
        free = _with_free_noise(problem)
        best = search_beyond(free, [], random_starts, tolerance, max_iterations)
        designs.append(free_design(free, best))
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


def _with_free_noise(problem: Problem) -> Landscape:
    fixed = Landscape(problem)
    # AN is wasted on a direction that no eavesdropper hears.
    beams = min(fixed.dimensions, len(fixed.packed.direct) - fixed.bob_rows) * (fixed.eves > 1)
    return fixed.with_free_power(min(fixed.dimensions, fixed.bob_rows), beams)


def _with_theta(problem: Problem, theta: Array, starts: int, tolerance: float, cap: int) -> Design:
    free = _with_free_noise(problem)
    has_gains = free.amplifiers and theta.any()
    held, movable = (
        (free.with_phases_frozen(), theta)
        if has_gains
        else (free.with_theta_fixed(theta), theta[:0])
    )
    layouts = [
        *map(loosened, beam_layouts(free, theta)),
        *(b for b, _ in random_guesses(held, starts)),
    ]
    best = race(held, [(beams, movable) for beams in layouts], tolerance, cap)[0]
    return free_design(free, best if has_gains else replace(best, theta=theta))
