"""Beams that bend away from their victims as θ moves.

At a high SNR a beam must null its victims, and the null moves with θ, along a narrow valley. The
climb is therefore in v, and the beam is B v, where B Bᴴ = (I + Σ over victims of hᴴ h)⁻¹. B is
Potter's square root: one factor I - γ a aᴴ for each victim, which stays accurate at any SNR.

`axes` holds each factor's a, then the group's beams. `overlaps[i, j]` is aⱼᴴ of what factor j met.
"""

import math

from irsdm_core.compiler import inner
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.products import add_row, overlap


@inner
def find_axes(axes: Array, count: int, overlaps: Array, roots: Array) -> None:
    """Turn the victims' conjugate rows into the factors' axes. `roots` receives √(1 + |a|²)."""
    for factor in range(count):
        roots[factor] = root = math.sqrt(1 + overlap(axes, factor, axes, factor).real)
        for later in range(factor + 1, count):
            overlaps[later, factor] = along = overlap(axes, factor, axes, later)
            add_row(axes, later, along * (-1 / (root * (root + 1))), axes, factor)


@inner
def bend(axes: Array, count: int, beam: int, overlaps: Array, roots: Array) -> None:
    for factor in range(count - 1, -1, -1):
        overlaps[beam, factor] = along = overlap(axes, factor, axes, beam)
        add_row(axes, beam, along * (-1 / (roots[factor] * (roots[factor] + 1))), axes, factor)


@inner
def straighten(axes: Array, count: int, beam: int, roots: Array) -> None:
    """Undo `bend`."""
    for factor in range(count):
        along = overlap(axes, factor, axes, beam)
        add_row(axes, beam, along * (1 / (1 + roots[factor])), axes, factor)


@inner
def factor_back(
    axes: Array, in_axes: Array, factor: int, vector: int, along: complex, root: float
) -> None:
    """Take one factor off a vector, and pass the gradient in it back, to the factor's axis too."""
    gamma, pull = 1 / (root * (root + 1)), overlap(axes, factor, in_axes, vector)
    through_gamma = (pull.conjugate() * along).real * gamma * gamma * (2 + 1 / root)
    for at in range(axes.shape[1]):
        axis = axes[factor, at]
        axes[vector, at] += gamma * along * axis
        in_axes[factor, at] += through_gamma * axis - gamma * (
            in_axes[vector, at] * along.conjugate() + axes[vector, at] * pull.conjugate()
        )
        in_axes[vector, at] -= gamma * pull * axis
