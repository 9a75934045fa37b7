"""Rates and their slopes for many listeners at once."""

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.compiler import compiled
from irsdm_core.solvers.kernels.objective import BITS_PER_NAT, log_det, log_det_slope


@compiled
def rates_and_slopes(signals: Array) -> tuple[Array, Array]:
    """For P × antennas × streams: each log2 det(I + Y Yᴴ), and P with d(rate) = Re Σ P · dY."""
    count, rows, streams = signals.shape
    rates, slopes = np.empty(count), np.empty((count, rows, streams), np.complex128)
    one, slope = np.empty((streams, rows), np.complex128), np.empty((streams, rows), np.complex128)
    work = np.empty((streams, rows + streams), np.complex128)
    for listener in range(count):
        for stream in range(streams):
            for row in range(rows):
                one[stream, row] = signals[listener, row, stream]
        rates[listener] = BITS_PER_NAT * log_det(one, 0, rows, work)
        log_det_slope(work, 0, rows, BITS_PER_NAT, slope)
        for stream in range(streams):
            for row in range(rows):
                slopes[listener, row, stream] = slope[stream, row]
    return rates, slopes
