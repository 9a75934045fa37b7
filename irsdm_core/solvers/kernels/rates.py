"""Rates and their slopes from what is heard: the compiled twin of model/reception.py.

`signals` is columns × rows: the streams and then the clutter, at each receiver's antennas in turn.
"""

import math

import numpy as np

from irsdm_core.compiler import compiled_in_place, inner_in_place, pasted
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.products import squared

BITS_PER_NAT = 1 / math.log(2)


@inner_in_place
def _log_det(
    signals: Array, first: int, start: int, stop: int, work: Array, weight: float, slope: Array
) -> float:
    """ln det(I + YᴴY) for Y = signals[first:, start:stop]. `slope` gains weight × its slope in Y.

    Gram-Schmidt on [Y; I] keeps its accuracy at SNRs where a Cholesky factor of I + YᴴY has none.
    It runs over whichever of Y's rows and columns are fewer.
    """
    count, length = signals.shape[0] - first, stop - start
    by_row = length < count
    if by_row:
        count, length = length, count
    total, product = 0.0, 1.0
    for vector in range(count):
        for at in range(length):
            column, row = (at, vector) if by_row else (vector, at)
            work[vector, at] = signals[first + column, start + row]
        for at in range(count):
            work[vector, length + at] = 1.0 if at == vector else 0.0
        for earlier in range(vector):
            overlap = 0j
            for at in range(length + earlier + 1):
                overlap += work[earlier, at].conjugate() * work[vector, at]
            for at in range(length + earlier + 1):
                work[vector, at] -= overlap * work[earlier, at]
        power = 0.0
        for at in range(length + vector + 1):
            power += squared(work[vector, at])
        shrink = 1 / math.sqrt(power)
        for at in range(length + vector + 1):
            work[vector, at] *= shrink
        product *= power
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    for vector in range(count if weight else 0):
        for at in range(length):
            entry = 0j
            for later in range(vector, count):
                entry += work[later, at].conjugate() * work[later, length + vector]
            column, row = (at, vector) if by_row else (vector, at)
            slope[first + column, start + row] += 2 * weight * entry
    return total + math.log(product)


@pasted
def workspace(signals: Array) -> Array:
    columns, rows = signals.shape
    return np.empty((min(columns, rows), columns + rows), np.complex128)


@compiled_in_place
def fill_rates(
    signals: Array, streams: int, bounds: Array, work: Array, rates: Array, slope: Array
) -> None:
    """Each receiver's rate in bits. Unless it is empty, `slope` gains their slopes."""
    weight = BITS_PER_NAT if slope.size else 0.0
    for receiver in range(len(rates)):
        start, stop = bounds[receiver], bounds[receiver + 1]
        rates[receiver] = 0.0
        # The rate is that of all that is heard, less that of the clutter alone.
        for part in range(1 + (streams < len(signals))):
            sign = 1 - 2 * part
            nats = _log_det(signals, part * streams, start, stop, work, sign * weight, slope)
            rates[receiver] += sign * BITS_PER_NAT * nats


@inner_in_place
def margin(rates: Array, sharpness: float) -> float:
    """The first rate less the soft maximum of the others. `rates` becomes its slope in each."""
    bob, top, total = rates[0], rates[1], 0.0
    for eve in range(2, len(rates)):
        top = max(top, rates[eve])
    for eve in range(1, len(rates)):
        rates[eve] = 1.0 if rates[eve] == top else math.exp(sharpness * (rates[eve] - top))
        total += rates[eve]
    rates[0] = 1.0
    for eve in range(1, len(rates)):
        rates[eve] /= -total
    return float(bob - top - (math.log(total) / sharpness if total > 1 else 0.0))
