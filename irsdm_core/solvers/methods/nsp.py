"""NSP, the paper's Algorithm 3: each beam keeps to a null space, so each stream has one path."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from irsdm_core.errors import NotApplicableError
from irsdm_core.model.arrays import Array, adjoint, complex_normal, row_space, whitener
from irsdm_core.model.signal.design import Design
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.methods.alternation import alternate
from irsdm_core.solvers.methods.gai import MAX_ITERATIONS, TOLERANCE
from irsdm_core.solvers.methods.nsp_phases import maximise_ratio
from irsdm_core.solvers.options import MaxIterations, Start, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.beams import ranked_directions, stream_channel
from irsdm_core.solvers.search.grid import onto_grid
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of, unit_rows
from irsdm_core.solvers.search.starts import matched_phases, strongest_beams

BeamStep = Annotated[
    Literal["eigen", "cvxpy"],
    Field(
        title="Beam step",
        description="eigen solves each beam's subproblem exactly; cvxpy takes the paper's "
        "successive convex approximations.",
    ),
]
Subproblem = Callable[[Array, Array, Array], Array]

_AVOIDED = (("alice_bob", "alice_eve"), ("alice_irs", "alice_eve"))
# Where Bob and Eve look alike from the IRS, phases matched to Bob alone are a stationary point.
_EVE_AVOIDANCE = (0.0, 0.5, 0.8, 0.95, 1.0, 1.05, 1.2, 1.5)


def nsp(
    problem: Problem,
    *,
    start: Start = "matched",
    beam_step: BeamStep = "eigen",
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """The paper's null-space projection: stream 1 goes by the IRS and stream 2 directly."""
    landscape = Landscape(problem)
    subproblem: Subproblem = _exact_direction
    if beam_step == "cvxpy":
        from irsdm_core.solvers.methods.nsp_cvxpy import convex_direction  # cvxpy is slow to import

        subproblem = convex_direction
    top = run_nsp(landscape, start, subproblem, tolerance, max_iterations)
    # The rate ignores θ's common phase, which rounding would then choose. A lossy surface does not.
    theta = quantise(top.controls / top.controls[0], problem.phase_bits)
    return landscape.design(replace(top, controls=theta))


def _exact_direction(gain: Array, leak: Array, _current: Array) -> Array:
    return np.asarray(ranked_directions(gain, leak)[0])


def run_nsp(
    landscape: Landscape,
    start: str = "matched",
    subproblem: Subproblem = _exact_direction,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Point:
    if landscape.streams != 2:
        raise NotApplicableError(f"NSP needs exactly two streams, not {landscape.streams}.")
    spaces = [_null_space(landscape, stream) for stream in range(2)]
    direct, amplitudes = landscape.split(landscape.links.direct)[0], landscape.amplitudes

    def beam_step(beams: Array, theta: Array) -> tuple[Array, Array]:
        receivers, beams = landscape.split(landscape.channel(theta)), beams.copy()
        for stream, space in enumerate(spaces):
            weights = beams * amplitudes[:, None]
            gain, leak = (
                amplitudes[stream] * stream_channel(rows, weights, stream) @ space
                for rows in receivers
            )
            beams[stream] = space @ subproblem(gain, leak, adjoint(space) @ beams[stream])
        return unit_rows(beams), theta

    def phase_step(beams: Array, theta: Array) -> tuple[Array, Array]:
        lit = amplitudes[0] * (landscape.feed @ beams[0]) @ landscape.incident
        to_bob, to_eve = landscape.split(landscape.cascade * lit)
        second = amplitudes[1] * direct @ beams[1]
        climbed = maximise_ratio(whitener(second[:, None]) @ to_bob, to_eve, theta, tolerance / 1e3)
        return beams, onto_grid(landscape, beams, climbed, theta)

    if start == "random":
        steps, starts = [beam_step, phase_step], [_random_start(landscape, spaces)]
    else:
        steps, starts = [phase_step, beam_step], _matched_starts(landscape, spaces)
    return best_of([alternate(landscape, one, steps, tolerance, max_iterations) for one in starts])


def _null_space(landscape: Landscape, stream: int) -> Array:
    """Orthonormal columns, in reduced coordinates, that the stream's beam must lie in."""
    links = _AVOIDED[stream]
    avoided = adjoint(landscape.basis) @ row_space(
        [landscape.problem.draw.significant(n) for n in links]
    )
    if avoided.shape[1] >= landscape.dimensions:
        raise NotApplicableError(
            f"NSP's null space for stream {stream + 1} is empty: {links[0]} and {links[1]} "
            f"together use all {len(landscape.basis)} of Alice's antennas."
        )
    return np.asarray(np.linalg.qr(avoided, mode="complete")[0][:, avoided.shape[1] :])


def _matched_starts(landscape: Landscape, spaces: list[Array]) -> list[Point]:
    to_irs = np.linalg.norm(landscape.incident, axis=1)[:, None] * landscape.feed
    targets = zip((to_irs, landscape.split(landscape.links.direct)[0]), spaces, strict=True)
    beams = np.array([space @ strongest_beams(rows @ space)[0] for rows, space in targets])
    bits = landscape.problem.phase_bits
    in_phase, *avoiding = (
        landscape.point(beams, quantise(matched_phases(landscape, beams[0], amount), bits))
        for amount in _EVE_AVOIDANCE
    )
    return [in_phase, best_of(avoiding)]


def _random_start(landscape: Landscape, spaces: list[Array]) -> Point:
    problem = landscape.problem
    theta = quantise(
        np.exp(2j * np.pi * problem.rng.random(landscape.coefficient_count)), problem.phase_bits
    )
    beams = np.array([space @ complex_normal(problem.rng, space.shape[1]) for space in spaces])
    return landscape.point(unit_rows(beams), theta)
