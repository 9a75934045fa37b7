"""Maximum ratio transmission (MRT): beams at the Bobs that ignore Eve, with or without AN."""

from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from irsdm_core.caveats import caveat
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import effective
from irsdm_core.model.signal.design import Design, StopReason
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.methods.robust_errors import SAMPLES, sampled, sampled_value
from irsdm_core.solvers.options import MaxIterations, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.restrictions import with_phases
from irsdm_core.solvers.search.held_beams import best_powers
from irsdm_core.solvers.search.landscape import Landscape, Point, chirp
from irsdm_core.solvers.search.power_split import point_of

TOLERANCE = 1e-10
MAX_ITERATIONS = 2000
_TIE_BREAK = 1e-7
_SHARES = np.linspace(0, 0.98, 50)

Share = Annotated[
    float | None,
    Field(
        title="AN's share",
        description="Of the radiated power. Unset, it is the best for what is known.",
        ge=0,
        le=0.999,
    ),
]


class Aim(NamedTuple):
    """`gain` is the amplitude that Bob hears through his best combiner, or the Bobs' geometric
    mean. `beam` is the first Bob's, and `theta` is flat."""

    gain: float
    beam: Array
    theta: Array
    stop_reason: StopReason


def mrt(
    problem: Problem,
    *,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """One stream along each Bob's strongest direction, with θ in phase at the Bobs."""
    aim, draw = aim_at_bob(problem, tolerance, max_iterations), problem.draw
    if draw.bob_count > 1 or draw.objective.saves_power:
        return with_phases(problem, aim.theta, partial(_matched, share=0.0))
    theta, shares = aim.theta.reshape(draw.theta_shape), (1 - problem.an_share,)
    return Design(aim.beam[:, None], theta, stop_reason=aim.stop_reason, stream_shares=shares)


def mrt_an(problem: Problem, *, share: Share = None) -> Design:
    """MRT, with AN spread evenly over all that the Bobs do not hear."""
    return with_phases(problem, aim_at_bob(problem).theta, partial(_matched, share=share))


def _matched(problem: Problem, share: float | None) -> Design:
    """On a problem without a surface, the paper's AN is what mrt-an sends."""
    draw = problem.draw
    landscape = Landscape(problem, power="split").with_columns([[1.0]] * draw.bob_count)
    beams = np.array([_strongest(direct)[2] for direct, _ in draw.channels.bobs])
    beams, theta = landscape.coordinates(beams.T) / np.sqrt(len(beams)), np.ones(1, complex)
    has_room = share != 0 and draw.an_dimensions > 0
    design = best_powers(landscape, Point(beams, theta, an_share=0.3 if has_room else 0.0))
    if share and not has_room:
        note = "No AN is sent: the Bobs' channels leave it no null space."
        return replace(design, warnings=[caveat("no AN sent", note)])
    if not has_room or (share is None and not draw.doubts):
        return design
    streams = point_of(landscape, design).beams
    streams = streams + 1e-3 * beams  # a Bob who is silent on the estimate may not be in truth

    def with_share(share: float) -> Point:
        return Point(streams * np.sqrt(1 - share) / np.linalg.norm(streams), theta, an_share=share)

    if share is not None:
        return best_powers(landscape, with_share(share), holds_split=True)
    doubted = sampled(problem, SAMPLES, True, None)
    designs = [landscape.design(with_share(float(share))) for share in _SHARES]
    means = [sampled_value(doubted, point_of(doubted, one)) for one in designs]
    if draw.objective.saves_power:
        return best_powers(landscape, with_share(_SHARES[np.argmax(means)]), holds_split=True)
    return replace(
        designs[np.argmax(means)], stop_reason="finished", metrics={"expected_rate": max(means)}
    )


def aim_at_bob(problem: Problem, tolerance: float = TOLERANCE, cap: int = MAX_ITERATIONS) -> Aim:
    """The better of two alternations: from the direct paths, and from the reflected ones."""
    h = problem.draw.wired
    at_irs = _strongest(h.alice_irs)[2]
    starts = (
        [_strongest(direct)[1:] for direct, _ in h.bobs],
        [(_strongest(reflected)[1], at_irs) for _, reflected in h.bobs],
    )
    aims = [_alternate(problem, start, tolerance, cap) for start in starts]
    return max(aims, key=lambda aim: aim.gain)


def _alternate(
    problem: Problem, ends: list[tuple[Array, Array]], tolerance: float, cap: int
) -> Aim:
    """`ends` holds each Bob's combiner and beam."""
    h, surface, gain, theta = problem.draw.wired, problem.surface, 0.0, None
    weights = np.divide(problem.draw.objective.weights, sum(problem.draw.objective.weights))
    for _ in range(cap):
        pairs = list(zip(ends, h.bobs, strict=True))
        direct = np.array([u @ links[0] @ v for (u, v), links in pairs])
        paths = np.array([(u @ links[1]) * (h.alice_irs @ v) for (u, v), links in pairs])
        if surface.is_ideal and len(ends) == 1:
            theta = phases_in_step(direct[0], paths[0], problem.phase_bits)
        else:  # the allowed θ that is nearest the slope of the weighted sum of ln(gain)
            reach = np.exp(1j * np.angle(direct)) * np.abs(paths).sum(axis=1)
            heard = direct + (reach if theta is None else paths @ theta)
            slope = (weights / np.where(heard == 0, 1, heard) @ paths).conj()
            if not surface.is_diagonal:  # many blocks tie, and rounding must not choose one
                slope += _TIE_BREAK * np.abs(slope).max() * chirp(1, len(slope))[0]
            theta = surface.nearest(slope)
        found = [_strongest(matrix) for matrix in effective(h, theta, "bob")]
        ends, before = [one[1:] for one in found], gain
        gain = float(np.prod([one[0] for one in found] ** weights))
        if gain - before <= tolerance * gain:
            return Aim(gain, ends[0][1], theta, "converged")
    return Aim(gain, ends[0][1], np.asarray(theta), "iteration-cap")


def _strongest(matrix: Array) -> tuple[float, Array, Array]:
    """The largest value of u · matrix · v over unit vectors, with its u and v."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return float(values[0]), left[:, 0].conj(), right[0].conj()


def phases_in_step(direct: Array, paths: Array, bits: int | None) -> Array:
    """The allowed θ with the largest |direct + paths · θ|, exactly."""
    if bits is None:
        return np.asarray(np.exp(1j * (np.angle(direct) - np.angle(paths))))
    # At the optimum each path is as near as it can be to the sum's direction. As that direction
    # turns through one step of the grid, the elements move up a step, one after another.
    theta, step = quantise(paths.conj(), bits), np.exp(2j * np.pi / 2**bits)
    order = np.argsort(np.angle(paths * theta), kind="stable")
    sums = paths @ theta + np.cumsum((paths * theta)[order]) * (step - 1)
    turns = quantise(direct * sums.conj(), bits)
    best = int(np.abs(direct + turns * sums).argmax())
    theta[order[: best + 1]] *= step
    return quantise(theta * turns[best], bits)
