"""A digest of a draw, to tell whether its seed still gives it. NumPy does not promise that."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.draw import Draw

# A hash would differ in the last bit between processors, so this is a number with a tolerance.
_TOLERANCE = 1e-6


def _chirp(size: int) -> Array:
    return np.asarray(np.cos(np.arange(size) ** 2.0))


def draw_digest(draw: Draw) -> float | None:
    """A weighted sum of all the entries. None if nothing in the draw is random."""
    if not draw.has_geometry or all(hop.rician_k is None for hop in draw.network.hops):
        return None
    total = sum(
        _chirp(len(matrix)) @ matrix @ _chirp(matrix.shape[1]) / (np.linalg.norm(matrix) or 1)
        for matrix in draw.physical.all_matrices().values()
    )
    return float(total.real + 2 * total.imag)


def is_same_draw(stored: float | None, draw: Draw) -> bool:
    """True also for a run that stored no digest."""
    return stored is None or abs(stored - (draw_digest(draw) or 0.0)) <= _TOLERANCE
