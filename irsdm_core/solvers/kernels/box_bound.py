"""The bound on one box of the surface's two sums, and its slopes. docs/bounds.md has the proof.

Rates here are in nats. `multipliers` holds C and Φ, eight real numbers each, then ℓ's slopes.
If Alice has one antenna, C's first column is instead the point of the tangent to Eve's power.
"""

import math
from typing import NamedTuple

import numpy as np

from irsdm_core.compiler import compiled
from irsdm_core.model.arrays import Array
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
    write,
)
from irsdm_core.solvers.kernels.products import squared

EMPTY = -1e3  # the bound on a box that holds no design


class TwoSums(NamedTuple):
    """Each receiver has two rows and three columns, of which the surface moves only the first."""

    moving: Array  # 4 × 3: that column, Bob's above Eve's, is moving @ (1, z₁, z₂)
    bob: Square  # the other two columns
    eve: Square
    elements: Array  # 2 × M: z = elements @ θ
    choices: Array  # for each direction of w, the θ with the most Re(w θ); empty if it is ideal
    power: float
    least_first: float  # what the stronger mode takes at least
    one_antenna: bool


@compiled
def support(link: TwoSums, slopes: Array, farthest: Array) -> float:
    """The most that slopes · z can be, with z as four real numbers. `farthest` receives that z."""
    first, second = complex(slopes[0], -slopes[1]), complex(slopes[2], -slopes[3])
    one, two, bins = 0j, 0j, len(link.choices)
    if bins:
        for at in range(link.elements.shape[1]):
            pull = first * link.elements[0, at] + second * link.elements[1, at]
            turn = math.atan2(pull.imag, pull.real) / (2 * math.pi) + 1
            theta = link.choices[int(turn * bins) % bins]
            one, two = one + link.elements[0, at] * theta, two + link.elements[1, at] * theta
    else:
        for at in range(link.elements.shape[1]):
            pull = first * link.elements[0, at] + second * link.elements[1, at]
            theta = pull.conjugate() * (1 / math.sqrt(squared(pull) + 1e-300))
            one, two = one + link.elements[0, at] * theta, two + link.elements[1, at] * theta
    farthest[0], farthest[1], farthest[2], farthest[3] = one.real, one.imag, two.real, two.imag
    return float((first * one + second * two).real)


@compiled
def columns_at(link: TwoSums, points: Array) -> Array:
    """The moving column at each point."""
    columns = np.empty((len(points), 4), np.complex128)
    for at in range(len(points)):
        one, two = complex(points[at, 0], points[at, 1]), complex(points[at, 2], points[at, 3])
        for row in range(4):
            columns[at, row] = (
                link.moving[row, 0] + link.moving[row, 1] * one + link.moving[row, 2] * two
            )
    return columns


@compiled
def noises(multipliers: Array) -> tuple[Square, Square]:
    """I - ΦΦᴴ, and N."""
    phi = read(multipliers, 8)
    unknown = add(IDENTITY, -1.0, gram(phi))
    return unknown, add(unknown, 1.0, gram(add(read(multipliers, 0), -1.0, phi)))


@compiled
def _ratios_at(
    link: TwoSums, columns: Array, multipliers: Array, rates: Array, notes: Array
) -> bool:
    """With one antenna: Bob's power over a tangent to Eve's, unless that falls to zero."""
    c = read(multipliers, 0)
    for at in range(len(columns)):
        along = (c[0].conjugate() * columns[at, 2] + c[2].conjugate() * columns[at, 3]).real
        tangent = 1 + link.power * (2 * along - squared(c[0]) - squared(c[2]))
        if not tangent > 1e-6:
            return False
        heard = 1 + link.power * (squared(columns[at, 0]) + squared(columns[at, 1]))
        rates[at], notes[at, 0] = math.log(heard / tangent), -2 * link.power / tangent
    return True


@compiled
def rates_at(link: TwoSums, columns: Array, multipliers: Array, rates: Array, notes: Array) -> bool:
    """U for each moving column, unless Φ is no contraction. `notes` keeps what the slopes need."""
    if link.one_antenna:
        return _ratios_at(link, columns, multipliers, rates, notes)
    unknown, noise = noises(multipliers)
    floor, spread, c = root(unknown), root(noise), read(multipliers, 0)
    ratio = (spread[0] * spread[3]).real / (floor[0] * floor[3]).real
    if not 0 < ratio < 1e6:
        return False
    white = invert_root(spread)
    rest = mul(white, add(link.bob, -1.0, mul(c, link.eve)))
    base, minor = gram(rest), squared(rest[0] * rest[3] - rest[1] * rest[2])
    for at in range(len(columns)):
        upper = columns[at, 0] - c[0] * columns[at, 2] - c[1] * columns[at, 3]
        lower = columns[at, 1] - c[2] * columns[at, 2] - c[3] * columns[at, 3]
        upper, lower = white[0] * upper, white[2] * upper + white[3] * lower
        left, right = base[0].real + squared(upper), base[3].real + squared(lower)
        across = base[1] + upper * lower.conjugate()
        half_gap = math.sqrt(0.25 * (left - right) ** 2 + squared(across)) + 1e-300
        strong = 0.5 * (left + right) + half_gap
        # The Gram matrix's determinant cancels at high SNR; the sum of the squared minors does not.
        minors = squared(upper * rest[2] - lower * rest[0]) + squared(
            upper * rest[3] - lower * rest[1]
        )
        weak = (minor + minors) / strong + 1e-300
        first = min(max(0.5 * (link.power + 1 / weak - 1 / strong), link.least_first), link.power)
        second = link.power - first
        rates[at] = math.log(ratio * ratio * (1 + first * strong) * (1 + second * weak))
        notes[at, 0], notes[at, 1] = upper, lower
        notes[at, 2], notes[at, 3] = 0.25 * (left - right) / half_gap, across * (0.5 / half_gap)
        notes[at, 4] = complex(1 / (1 + first * strong), first / (1 + first * strong))
        notes[at, 5] = complex(1 / (1 + second * weak), second / (1 + second * weak))
    return True


@compiled
def fill_slopes(
    link: TwoSums, columns: Array, multipliers: Array, weights: Array, notes: Array, gradient: Array
) -> None:
    """The gradient of Σ weight · U in C and Φ. The best input covariance may be held fixed."""
    if link.one_antenna:
        point, in_point = read(multipliers, 0), ZERO
        for at in range(len(columns)):
            away = (columns[at, 2] - point[0], 0j, columns[at, 3] - point[2], 0j)
            in_point = add(in_point, weights[at] * notes[at, 0].real, away)
        write(gradient, 0, in_point)
        return
    unknown, noise = noises(multipliers)
    white, c, phi = invert_root(root(noise)), read(multipliers, 0), read(multipliers, 8)
    inverse, filled, moved = ZERO, ZERO, ZERO
    for at in range(len(columns)):
        if weights[at] > 1e-9:
            lean, across = notes[at, 2], notes[at, 3]
            strong = (0.5 + lean, across, across.conjugate(), 0.5 - lean)  # projects on that mode
            weak, one, two = (
                add(IDENTITY, -1.0, strong),
                weights[at] * notes[at, 4],
                weights[at] * notes[at, 5],
            )
            inverse = add(add(inverse, one.real, strong), two.real, weak)
            part = add(add(ZERO, one.imag, strong), two.imag, weak)
            heard = mul(
                (notes[at, 0], 0j, notes[at, 1], 0j), adj((columns[at, 2], 0j, columns[at, 3], 0j))
            )
            filled, moved = add(filled, 1.0, part), add(moved, 1.0, mul(part, heard))
    rest = mul(white, add(link.bob, -1.0, mul(c, link.eve)))
    inverse, moved = (
        mul(mul(adj(white), inverse), white),
        add(moved, 1.0, mul(mul(filled, rest), adj(link.eve))),
    )
    in_c = add(mul(inverse, add(c, -1.0, phi)), -1.0, mul(adj(white), moved))
    floor = invert_root(root(unknown))
    in_phi = add(mul(mul(adj(floor), floor), phi), -1.0, mul(inverse, c))
    write(gradient, 0, add(ZERO, 2.0, in_c))
    write(gradient, 8, add(ZERO, 2.0, in_phi))


class Box(NamedTuple):
    centre: Array
    offsets: Array  # of its corners, 16 × 4
    columns: Array  # the moving column at each
    rates: Array  # the last three are room to work in
    notes: Array
    farthest: Array


@compiled
def box_bound(
    link: TwoSums, box: Box, multipliers: Array, softness: float, gradient: Array
) -> tuple[float, float]:
    """The bound, and a smooth stand-in for it, whose gradient is filled in."""
    rates, slopes = box.rates, multipliers[16:]
    if not rates_at(link, box.columns, multipliers, rates, box.notes):
        return math.inf, math.inf
    top, reach = -math.inf, 1 + support(link, slopes, box.farthest)
    for at in range(len(rates)):
        level = 1.0
        for axis in range(4):
            level += slopes[axis] * box.offsets[at, axis]
        if not level > 1e-6:
            return math.inf, math.inf
        box.notes[at, 6], rates[at] = level, rates[at] - math.log(level)
        top = max(top, rates[at])
    for axis in range(4):
        reach -= slopes[axis] * box.centre[axis]
    if reach < -1e-3:
        return EMPTY, EMPTY
    reach, total = reach + 1.1e-3 if reach < 0.01 else reach, 0.0
    for at in range(len(rates)):
        rates[at] = math.exp((rates[at] - top) / softness)
        total += rates[at]
    for axis in range(4):
        gradient[16 + axis] = (box.farthest[axis] - box.centre[axis]) / reach
    for at in range(len(rates)):
        rates[at] /= total
        for axis in range(4):
            gradient[16 + axis] -= rates[at] * box.offsets[at, axis] / box.notes[at, 6].real
    fill_slopes(link, box.columns, multipliers, rates, box.notes, gradient)
    return top + math.log(reach), top + math.log(reach) + softness * math.log(total)
