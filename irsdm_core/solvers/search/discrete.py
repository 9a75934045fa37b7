"""From continuous phases to the grid that `phase_bits` allows."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.surfaces.phases import phase_grid, quantise
from irsdm_core.solvers.kernels.grid import sweep_grid
from irsdm_core.solvers.search.elements import with_gains_held
from irsdm_core.solvers.search.landscape import Landscape

_NO_SLACK = np.zeros((0, 0))


def roundings(theta: Array, bits: int, count: int) -> list[Array]:
    """θ rounded after each of `count` small common turns, each of which errs differently."""
    sizes = np.maximum(np.abs(theta).round(9), 1e-9)  # an amplifier's control keeps its gain
    turns = (np.arange(count) - count // 2) / count * 2 * np.pi / 2**bits
    return [sizes * quantise(theta * np.exp(1j * turn), bits) for turn in sorted(turns, key=abs)]


def coordinate_search(
    landscape: Landscape, beams: Array, theta: Array, bits: int, slack: Array = _NO_SLACK
) -> Array:
    packed, surface, grid = landscape.packed, landscape.surface, phase_grid(bits)
    if surface is None:
        return sweep_grid(packed, beams, theta, np.array([grid, grid]), 0, slack)
    start, active, real = (
        landscape.coefficients(beams, theta),
        surface.active,
        landscape.problem.draw.surface,
    )
    if active:
        packed = with_gains_held(packed, surface, beams, start)
        start[:active] = np.exp(1j * np.angle(start[:active]))
    grids = np.array([grid, getattr(real, "passive", real).coefficients(grid)])
    moved = sweep_grid(packed, beams, start, grids, active, slack)
    return np.asarray(np.where(moved == start, theta, theta * np.exp(1j * np.angle(moved / start))))


def onto_grid(landscape: Landscape, beams: Array, theta: Array, previous: Array) -> Array:
    """The best of a few roundings of θ and of the previous phases, after coordinate search."""
    bits = landscape.problem.phase_bits
    if bits is None:
        return theta
    starts = [previous, *roundings(theta, bits, 4)]
    found = [coordinate_search(landscape, beams, start, bits) for start in starts]
    return max(found, key=lambda candidate: landscape.value(beams, candidate))
