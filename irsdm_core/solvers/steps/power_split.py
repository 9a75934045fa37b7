"""From weights that carry their power, to unit beams and their shares."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Design


def split_design(weights: Array, theta: Array, an_share: float) -> Design:
    """Orthogonal unit beams and their shares, for the covariance of N × streams `weights`."""
    beams, amplitudes, _ = np.linalg.svd(weights, full_matrices=False)
    used = max(1, int(np.sum(amplitudes > 1e-12 * amplitudes[0])))
    shares = np.minimum(amplitudes[:used] ** 2, 1.0).tolist()
    return Design(beams[:, :used], theta, stream_shares=shares, an_share=float(an_share))
