"""Maximum ratio transmission (MRT): the baseline that serves Bob and ignores Eve."""

from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Design, StopReason
from irsdm_core.model.surfaces.phases import quantise
from irsdm_core.solvers.options import MaxIterations, Tolerance
from irsdm_core.solvers.problem import Problem

TOLERANCE = 1e-10
MAX_ITERATIONS = 2000


class Aim(NamedTuple):
    """`gain` is the amplitude that Bob hears through his best combiner."""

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
    """One stream along Bob's strongest direction, with θ in phase at Bob. It ignores Eve."""
    aim = aim_at_bob(problem, tolerance, max_iterations)
    shares = (1 - problem.an_share,)
    return Design(aim.beam[:, None], aim.theta, stop_reason=aim.stop_reason, stream_shares=shares)


def aim_at_bob(problem: Problem, tolerance: float = TOLERANCE, cap: int = MAX_ITERATIONS) -> Aim:
    """The better of two alternations: from the direct path, and from the reflected one."""
    h = problem.channels
    starts = (
        _strongest(h.alice_bob)[1:],
        (_strongest(h.irs_bob)[1], _strongest(h.alice_irs)[2]),
    )
    aims = [_alternate(problem, *start, tolerance, cap) for start in starts]
    return max(aims, key=lambda aim: aim.gain)


def _alternate(problem: Problem, combiner: Array, beam: Array, tolerance: float, cap: int) -> Aim:
    h, gain = problem.channels, 0.0
    for _ in range(cap):
        paths = (combiner @ h.irs_bob) * (h.alice_irs @ beam)
        theta = phases_in_step(combiner @ h.alice_bob @ beam, paths, problem.phase_bits)
        before = gain
        gain, combiner, beam = _strongest(h.alice_bob + (h.irs_bob * theta) @ h.alice_irs)
        if gain - before <= tolerance * gain:
            return Aim(gain, beam, theta, "converged")
    return Aim(gain, beam, theta, "iteration-cap")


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
