"""From weights that carry their power, to unit beams and their shares."""

from dataclasses import replace

import numpy as np

from irsdm_core.model.arrays import Array, total_power
from irsdm_core.model.design import Design
from irsdm_core.solvers.search.landscape import Landscape, Point

# Shares of P_s below which beams are tried without, in turn. The last keeps them all.
_FAINT = (1e-4, 1e-7, 1e-10, -1.0)


def split_design(weights: Array, theta: Array, an_share: float) -> Design:
    """Orthogonal unit beams and their shares, for the covariance of N × streams `weights`."""
    beams, amplitudes, _ = np.linalg.svd(weights, full_matrices=False)
    used = max(1, int(np.sum(amplitudes > 1e-12 * amplitudes[0])))
    shares = np.minimum(amplitudes[:used] ** 2, 1.0).tolist()
    return Design(beams[:, :used], theta, stream_shares=shares, an_share=float(an_share))


def free_design(free: Landscape, point: Point) -> Design:
    """A point with free AN as a design, less the faint beams that the rate does not miss."""
    parts = [
        np.linalg.svd(rows[:, :-1], full_matrices=False)[1:]
        for rows in np.split(point.beams, [free.streams])
    ]
    for floor in _FAINT:
        streams, noise = ((sizes[:, None] * rows)[sizes**2 > floor] for sizes, rows in parts)
        kept = np.vstack([streams, noise])
        unused = np.full((len(kept), 1), np.sqrt(max(1 - total_power(kept), 0) / max(len(kept), 1)))
        fewer = free.variant(amplitudes=np.ones(len(streams)))
        fewer.surface = free.surface if point.theta.any() else None
        if (
            len(streams)
            and fewer.value(np.hstack([kept, unused]), point.theta) > point.value - 1e-8
        ):
            break
    theta = fewer.coefficients(np.hstack([kept, unused]), point.theta)
    return replace(
        split_design(free.basis @ streams.T, theta, 0.0),
        an_share=None,
        an_beams=free.basis @ noise.T,
        history=point.history,
        stop_reason=point.stop_reason,
    )
