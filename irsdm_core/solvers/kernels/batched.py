"""Rates and their slopes for many listeners at once."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.reception import Reception
from irsdm_core.solvers.kernels.rates import fill_rates


def rates_and_slopes(heard: Reception) -> tuple[Array, Reception]:
    """The fast path of the model's function of this name."""
    count, antennas, streams = heard.signal.shape
    signals = np.concatenate(heard, axis=-1).reshape(count * antennas, -1).T.copy()
    rates, slope = np.empty(count), np.zeros_like(signals)
    work = np.empty((len(signals), len(signals) + antennas), complex)
    fill_rates(signals, streams, antennas * np.arange(count + 1), work, rates, slope)
    slope = slope.T.reshape(count, antennas, -1)
    return rates, Reception(slope[..., :streams], slope[..., streams:])
