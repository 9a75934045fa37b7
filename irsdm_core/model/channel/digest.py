"""A digest of a draw, to tell whether its seed still gives it. NumPy does not promise that."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.draw import Draw

# A hash would differ in the last bit between processors, so this is a number with a tolerance.
_TOLERANCE = 1e-6


def _chirp(size: int) -> Array:
    return np.asarray(np.cos(np.arange(size) ** 2.0))


def draw_digest(draw: Draw) -> float | None:
    """A weighted sum of all the entries. None if nothing in the draw is random."""
    fades = draw.has_geometry and any(hop.rician_k is not None for hop in draw.network.hops)
    if not (fades or draw.is_scattered) and draw.estimate is draw:
        return None
    versions = [draw] if draw.estimate is draw else [draw, draw.estimate]
    total = sum(
        _chirp(len(matrix)) @ matrix @ _chirp(matrix.shape[1]) / (np.linalg.norm(matrix) or 1)
        for version in versions
        for matrix in version.physical.all_matrices().values()
    )
    return float(total.real + 2 * total.imag)


def is_same_draw(stored: float | None, draw: Draw) -> bool:
    """True also for a run that stored no digest."""
    return stored is None or abs(stored - (draw_digest(draw) or 0.0)) <= _TOLERANCE
