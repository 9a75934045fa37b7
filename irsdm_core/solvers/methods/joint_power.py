"""`joint-power`: also chooses the number of streams and the power split, within P_s."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Design
from irsdm_core.solvers.methods.joint import (
    MAX_ITERATIONS,
    RANDOM_STARTS,
    TOLERANCE,
    Safeguard,
    run_joint,
    search_beyond,
)
from irsdm_core.solvers.options import MaxIterations, RandomStarts, Tolerance
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.landscape import Landscape, Point
from irsdm_core.solvers.search.power_split import split_design

# Shares below this are tried at zero, and dropped if the rate does not miss them.
_NEGLIGIBLE_SHARE = 1e-3
_HARMLESS_LOSS = 1e-10


def joint_power(
    problem: Problem,
    *,
    random_starts: RandomStarts = RANDOM_STARTS,
    safeguard: Safeguard = None,
    tolerance: Tolerance = TOLERANCE,
    max_iterations: MaxIterations = MAX_ITERATIONS,
) -> Design:
    """As joint, and it chooses the streams and the power split. It radiates at most P_s."""
    fixed = Landscape(problem)
    # Bob cannot tell apart more streams than he has independent rows.
    streams = min(fixed.dimensions, max(fixed.bob_rows, fixed.streams))
    free = fixed.with_free_power(streams)
    rival = run_joint(fixed, random_starts, safeguard, tolerance, max_iterations)
    weights = rival.beams * fixed.packed.amplitudes[:, None]
    start = free.point(_stacked(weights, problem.an_share, streams), rival.theta)
    # From the rival itself a climb cannot switch on a stream, or AN, that starts at zero.
    stirred = start.beams + 0.02 * np.exp(1j * np.arange(start.beams.size) ** 2).reshape(
        streams, -1
    )
    rivals = [start, _climb(free, stirred, rival.theta, tolerance, max_iterations)]
    best = search_beyond(free, rivals, random_starts, tolerance, max_iterations)
    point = _tidied(free, best, tolerance, max_iterations)
    weights, an_share = point.beams[:, :-1], float(np.sum(np.abs(point.beams[:, -1]) ** 2))
    theta = free.coefficients(point.beams, point.theta)
    design = split_design(free.basis @ weights.T, theta, an_share * free.packed.jamming.any())
    return replace(design, history=point.history, stop_reason=point.stop_reason)


def _stacked(weights: Array, an_share: float, streams: int) -> Array:
    """The same covariance as `streams` orthogonal rows, with AN's amplitude in the last column."""
    _, amplitudes, rows = np.linalg.svd(weights, full_matrices=False)
    stacked = np.zeros((streams, weights.shape[1] + 1), complex)
    stacked[: len(rows), :-1] = (amplitudes[:, None] * rows)[:streams]
    stacked[0, -1] = np.sqrt(an_share)
    return stacked


def _climb(free: Landscape, beams: Array, theta: Array, tolerance: float, cap: int) -> Point:
    if free.problem.phase_bits is None:
        return free.climb(beams, theta, tolerance, cap)
    return free.climb_beams(beams, theta)


def _tidied(free: Landscape, best: Point, tolerance: float, cap: int) -> Point:
    """Switch off the streams and AN that the climb had almost switched off."""
    an_share = float(np.sum(np.abs(best.beams[:, -1]) ** 2))
    keeps_an = an_share > _NEGLIGIBLE_SHARE and free.packed.jamming.any()
    rows = _stacked(best.beams[:, :-1], an_share if keeps_an else 0.0, free.streams)
    used = max(1, int(np.sum(np.sum(np.abs(rows[:, :-1]) ** 2, axis=1) > _NEGLIGIBLE_SHARE)))
    if not rows[:used].any():
        return best
    fewer = free.variant(amplitudes=np.ones(used))
    tidy = _climb(fewer, rows[:used].copy(), best.theta, tolerance, cap)
    if tidy.value < best.value - _HARMLESS_LOSS:
        return best
    history = tuple(value for value in best.history if value < tidy.value)
    return Point(tidy.beams, tidy.theta, (*history, tidy.value), best.stop_reason)
