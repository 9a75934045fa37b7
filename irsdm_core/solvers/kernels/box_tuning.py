"""Lowering one box's bound by BFGS. Any multipliers are valid, so it may stop anywhere."""

import math

import numpy as np

from irsdm_core.compiler import compile_for, compiled
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.box_bound import (
    Box,
    TwoSums,
    box_bound,
    columns_at,
    noises,
    rates_at,
    support,
)
from irsdm_core.solvers.kernels.pairs import (
    IDENTITY,
    ZERO,
    Square,
    add,
    adj,
    gram,
    invert_root,
    mul,
    read,
    root,
)

SIZE = 20
_STEPS = 60
_GILBERT_STEPS = 24


@compiled
def _kronecker(metric: Array, at: int, left: Square, right: Square) -> None:
    """The real matrix of X ↦ left · X · right."""
    for row in range(4):
        for column in range(4):
            entry = left[row // 2 * 2 + column // 2] * right[column % 2 * 2 + row % 2]
            i, j = at + 2 * row, at + 2 * column
            metric[i, j], metric[i, j + 1] = entry.real, -entry.imag
            metric[i + 1, j], metric[i + 1, j + 1] = entry.imag, entry.real


@compiled
def _first_metric(link: TwoSums, box: Box, multipliers: Array, freedom: Array) -> Array:
    """A guess at the inverse Hessian. C's scale spans as many decades as the SNR does."""
    unknown, left = noises(multipliers)
    c, phi, share = read(multipliers, 0), read(multipliers, 8), link.power / len(box.columns)
    left = add(left, 0.5 * link.power, gram(add(link.bob, -1.0, mul(c, link.eve))))
    heard = add(IDENTITY, link.power, gram(link.eve))
    for column in box.columns:
        at_eve = (column[2], 0j, column[3], 0j)
        left = add(
            left, 0.5 * share, gram(add((column[0], 0j, column[1], 0j), -1.0, mul(c, at_eve)))
        )
        heard = add(heard, share, gram(at_eve))
    white = invert_root(root(add(heard, 1e-14 * (heard[0] + heard[3]).real, IDENTITY)))
    metric = np.zeros((SIZE, SIZE))
    if link.one_antenna:
        _kronecker(
            metric, 0, add(ZERO, (heard[0] + heard[3]).real / link.power, IDENTITY), IDENTITY
        )
    else:
        _kronecker(metric, 0, left, mul(adj(white), white))
        _kronecker(metric, 8, unknown, add(IDENTITY, -1.0, gram(adj(phi))))
    for axis in range(4):
        metric[16 + axis, 16 + axis] = freedom[axis]
    return metric


@compiled
def _descend(
    link: TwoSums, box: Box, best: Array, freedom: Array, target: float, softness: float
) -> tuple[float, int]:
    """Moves `best` in place. Returns its bound, and the number of evaluations."""
    here, trial, metric = best.copy(), best.copy(), _first_metric(link, box, best, freedom)
    gradient, change, step, bent = np.zeros(SIZE), np.zeros(SIZE), np.zeros(SIZE), np.zeros(SIZE)
    bound, value = box_bound(link, box, here, softness, gradient)
    evaluations, length = 1, 0.25
    for _ in range(_STEPS):
        slope = 0.0
        for row in range(SIZE):
            step[row] = 0.0
            for column in range(SIZE):
                step[row] -= metric[row, column] * gradient[column]
            slope += step[row] * gradient[row]
        if not (target < bound < math.inf and -slope > 1e-3 * softness):
            break
        new_value = math.inf
        while length > 1e-7:
            for row in range(SIZE):
                trial[row] = here[row] + length * step[row]
            new_bound, new_value = box_bound(link, box, trial, softness, change)
            evaluations += 1
            if new_bound < bound:
                bound = new_bound
                for row in range(SIZE):
                    best[row] = trial[row]
            if new_value <= value + 1e-4 * length * slope:
                break
            length *= 0.3
        if not new_value < value:
            break
        curvature, bend = 0.0, 0.0
        for row in range(SIZE):
            step[row] *= length
            here[row], change[row], gradient[row] = (
                trial[row],
                change[row] - gradient[row],
                change[row],
            )
            curvature += step[row] * change[row]
        for row in range(SIZE):
            bent[row] = 0.0
            for column in range(SIZE):
                bent[row] += metric[row, column] * change[column]
            bend += bent[row] * change[row]
        for row in range(SIZE if curvature > 0 else 0):
            for column in range(SIZE):
                both = step[row] * bent[column] + bent[row] * step[column]
                metric[row, column] += (
                    (1 + bend / curvature) * step[row] * step[column] - both
                ) / curvature
        value, length = new_value, min(1.0, 4 * length)
    return bound, evaluations


@compiled
def _try_slopes(link: TwoSums, box: Box, multipliers: Array, bound: float, slopes: Array) -> float:
    """Take these slopes for ℓ, or a fraction of them, if that lowers the bound."""
    trial, unused, drop = multipliers.copy(), np.empty(SIZE), 1e-300
    for axis in range(4):
        drop += abs(slopes[axis] * box.offsets[0, axis])
    for fraction in (1.0, 0.3):
        for axis in range(4):
            trial[16 + axis] = slopes[axis] * fraction * min(1.0, 0.95 / drop)
        found = box_bound(link, box, trial, 1.0, unused)[0]
        if found < bound:
            bound = found
            for axis in range(4):
                multipliers[16 + axis] = trial[16 + axis]
    return bound


@compiled
def _way_out(link: TwoSums, centre: Array) -> Array:
    """A long vector from the set of sums towards a point outside it, by Gilbert's algorithm."""
    nearest, farthest, away = np.zeros(4), np.empty(4), centre.copy()
    for _ in range(_GILBERT_STEPS):
        support(link, away, farthest)
        gain, length, distance = 0.0, 1e-300, 0.0
        for axis in range(4):
            gain += away[axis] * (farthest[axis] - nearest[axis])
            length += (farthest[axis] - nearest[axis]) ** 2
            distance += away[axis] ** 2
        if gain <= 0.1 * distance or distance < 1e-12:
            break
        for axis in range(4):
            nearest[axis] += min(1.0, gain / length) * (farthest[axis] - nearest[axis])
            away[axis] = centre[axis] - nearest[axis]
    for axis in range(4):
        away[axis] *= 1e12
    return away


@compiled
def tune(
    link: TwoSums,
    centre: Array,
    half: Array,
    multipliers: Array,
    target: float,
    softness: float,
    bends: Array,
) -> tuple[float, int]:
    """Tune the parent's multipliers in place, until the box's bound is below `target`.

    The root box has half-sides of about 1. `bends` receives how far 2^U bends along each side.
    """
    offsets, points, stencil = np.empty((16, 4)), np.empty((16, 4)), np.empty((9, 4))
    slopes, freedom = np.zeros(4), np.empty(4)
    for axis in range(4):
        for at in range(16):
            offsets[at, axis] = half[axis] * (1 - 2 * (at >> axis & 1))
            points[at, axis] = centre[axis] + offsets[at, axis]
        for at in range(9):
            stencil[at, axis] = centre[axis] + half[axis] * (at // 2 == axis) * (1 - 2 * (at & 1))
        freedom[axis] = 1 / max(half[axis], 1e-4)
    notes = np.empty((16, 7), np.complex128)
    box = Box(centre, offsets, columns_at(link, points), np.empty(16), notes, np.empty(4))
    around, rates = columns_at(link, stencil), np.empty(9)
    bound, evaluations = box_bound(link, box, multipliers, 1.0, np.empty(SIZE))[0], 0
    # The support function has a kink where ℓ is flat, so C and Φ are also tuned with ℓ held so.
    flat = multipliers.copy()
    for axis in range(4):
        flat[16 + axis] = 0.0
    for stage in range(3):
        if stage == 1 and bound > target:
            found, count = _descend(link, box, flat, np.zeros(4), target, softness)
            evaluations += count
            if found >= bound:
                break
            bound = found
            for row in range(SIZE):
                multipliers[row] = flat[row]
        elif bound > target:
            rates_at(link, around, multipliers, rates, notes)
            for axis in range(4):
                rise = math.exp(rates[2 * axis] - rates[8]) - math.exp(
                    rates[2 * axis + 1] - rates[8]
                )
                slopes[axis] = rise / (2 * half[axis] + 1e-300)
            before = bound
            bound = _try_slopes(link, box, multipliers, bound, slopes)
            if bound > target:
                bound = _try_slopes(link, box, multipliers, bound, _way_out(link, centre))
                evaluations += _GILBERT_STEPS // 2
            if stage == 0 or bound < before:
                bound, count = _descend(link, box, multipliers, freedom, target, softness)
                evaluations += count
    rates_at(link, around, multipliers, rates, notes)
    for axis in range(4):
        bends[axis] = (
            math.exp(rates[2 * axis] - rates[8]) + math.exp(rates[2 * axis + 1] - rates[8]) - 2
        )
    return bound, evaluations


def compile_prover() -> None:
    matrix, vector = np.zeros((0, 0), complex), np.zeros(0)
    link = TwoSums(matrix, ZERO, ZERO, matrix, np.zeros(0, complex), 0.0, 0.0, False)
    compile_for(support, link, vector, vector)
    compile_for(tune, link, vector, vector, vector, 0.0, 0.0, vector)
