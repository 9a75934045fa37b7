"""The two baselines that choose only the beams: no IRS, and an IRS with random phases."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.signal.design import Design
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.methods.alternation import alternate
from irsdm_core.solvers.methods.gai import MAX_ITERATIONS, TOLERANCE
from irsdm_core.solvers.options import MaxIterations, Start, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.beams import beam_layouts, polish_beams
from irsdm_core.solvers.search.landscape import Landscape, best_of
from irsdm_core.solvers.search.starts import random_start


def no_irs(
    problem: Problem,
    *,
    start: Start = "matched",
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """Optimised beams with θ = 0, and the same AN and shares."""
    theta = np.zeros(problem.draw.theta_shape, complex)
    return _beams_only(problem, theta, start, tolerance, max_iterations)


def random_phase(
    problem: Problem,
    *,
    start: Start = "matched",
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """Optimised beams with uniformly random phases."""
    turns = problem.rng.random(problem.draw.theta_shape)
    theta = quantise(np.exp(2j * np.pi * turns), problem.phase_bits)
    return _beams_only(problem, theta, start, tolerance, max_iterations)


def _beams_only(problem: Problem, theta: Array, start: str, tolerance: float, cap: int) -> Design:
    landscape = Landscape(problem)

    def step(beams: Array, theta: Array) -> tuple[Array, Array]:
        return polish_beams(landscape, beams, theta), theta

    layouts = (
        [random_start(landscape).beams] if start == "random" else beam_layouts(landscape, theta)
    )
    starts = [landscape.point(beams, theta) for beams in layouts]
    return landscape.design(
        best_of([alternate(landscape, s, [step], tolerance, cap) for s in starts])
    )
