"""From continuous phases to the grid that `phase_bits` allows."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.surfaces.phases import phase_grid, quantise
from irsdm_core.solvers.kernels.grid import sweep_grid
from irsdm_core.solvers.steps.reduced import Reduced

_NO_SLACK = np.zeros((0, 0))


def roundings(theta: Array, bits: int, count: int) -> list[Array]:
    """θ rounded after each of `count` small common turns, each of which errs differently."""
    turns = (np.arange(count) - count // 2) / count * 2 * np.pi / 2**bits
    return [quantise(theta * np.exp(1j * turn), bits) for turn in sorted(turns, key=abs)]


def coordinate_search(
    reduced: Reduced, beams: Array, theta: Array, bits: int, slack: Array = _NO_SLACK
) -> Array:
    return sweep_grid(reduced.packed, beams, theta, phase_grid(bits), slack)


def onto_grid(reduced: Reduced, beams: Array, theta: Array, previous: Array) -> Array:
    """The best of a few roundings of θ and of the previous phases, after coordinate search."""
    bits = reduced.problem.phase_bits
    if bits is None:
        return theta
    starts = [previous, *roundings(theta, bits, 4)]
    found = [coordinate_search(reduced, beams, start, bits) for start in starts]
    return max(found, key=lambda candidate: reduced.value(beams, candidate))
