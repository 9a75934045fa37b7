"""An upper bound on the secrecy rate, where one can be proved."""

import numpy as np

from irsdm_core.model.arrays import water_fill
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.signal.transmission import Transmission


def ceiling_of(draw: Draw, sent: Transmission, free_split: bool) -> float | None:
    """For any split of P_s, or for the designs that spend on AN what this one does."""
    if free_split:
        return ceiling(draw, 1.0, draw.scenario.alice_antennas)
    return ceiling(draw, 1 - sent.an_share, max(draw.scenario.streams, len(sent.stream_shares)))


def ceiling(draw: Draw, power: float, streams: int) -> float | None:
    """Bob's capacity with Eve ignored, for `power` of P_s. docs/bounds.md has the proof.

    None unless he is the only Bob, his links have rank ≤ 1, and θ is passive and diagonal.
    """
    direct, to_irs, from_irs = (draw.factors[n] for n in ("alice_bob", "alice_irs", "irs_bob"))
    channel = draw.channels.alice_bob
    if (
        direct.rank > 1
        or draw.bob_count > 1
        or len(draw.surface.noise)
        or not draw.surface.is_diagonal
    ):
        return None
    if to_irs.rank and from_irs.rank:
        if to_irs.rank > 1 or from_irs.rank > 1:
            return None
        reach = np.abs(from_irs.right[0]) @ np.abs(to_irs.left[:, 0])
        reflected = reach * from_irs.left * to_irs.right
        channel = channel + reflected * np.exp(1j * np.angle(np.vdot(reflected, channel)))
    gains = np.linalg.svd(channel, compute_uv=False)[: min(streams, 2)] ** 2
    gains = gains[gains > 1e-300]
    return float(np.log1p(gains * water_fill(gains, power)).sum() / np.log(2))
