"""R_B - R_E and its gradient, in O(M) work."""

import math
from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.compiler import compiled

BITS_PER_NAT = 1 / math.log(2)


class Packed(NamedTuple):
    """Bob's and Eve's channels, stacked: H = direct + mix · reflect · diag(θ) · incidentᵀ · feed.

    With one row in `feed`, `incident` is all ones and has been folded into `reflect`. With
    `free_power`, the beams carry the power split, their last coordinate is AN's amplitude, and
    `jamming` is the AN power that each row would hear from all of P_s. Otherwise each beam is
    scaled to its entry of `amplitudes`, and Eve's rows are already whitened.
    """

    direct: Array  # rows × dimensions
    mix: Array  # rows × paths
    reflect: Array  # paths × M
    incident: Array  # feeds × M
    feed: Array  # feeds × dimensions
    jamming: Array  # rows
    amplitudes: Array  # streams
    bob_rows: int
    free_power: bool


@compiled
def times(left: Array, right: Array) -> Array:
    """left @ right, without BLAS's overhead on tiny matrices."""
    product = np.zeros((left.shape[0], right.shape[1]), np.complex128)
    for row in range(left.shape[0]):
        for inner in range(left.shape[1]):
            factor = left[row, inner]
            for column in range(right.shape[1]):
                product[row, column] += factor * right[inner, column]
    return product


@compiled
def times_transposed(left: Array, right: Array) -> Array:
    """left @ rightᵀ."""
    product = np.empty((left.shape[0], right.shape[0]), np.complex128)
    for row in range(left.shape[0]):
        for column in range(right.shape[0]):
            total = 0j
            for inner in range(left.shape[1]):
                total += left[row, inner] * right[column, inner]
            product[row, column] = total
    return product


@compiled
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@compiled
def log_det(signals: Array, start: int, stop: int, work: Array) -> float:
    """ln det(I + YᴴY) for Y = signals[:, start:stop]ᵀ; `work` receives the Q of [Y; I] = QR.

    Gram-Schmidt keeps its accuracy at SNRs where a Cholesky factor of I + YᴴY has none.
    """
    streams, rows = signals.shape[0], stop - start
    total, product = 0.0, 1.0
    for stream in range(streams):
        for at in range(rows):
            work[stream, at] = signals[stream, start + at]
        for at in range(streams):
            work[stream, rows + at] = 1.0 if at == stream else 0.0
        for earlier in range(stream):
            overlap = 0j
            for at in range(rows + earlier + 1):
                overlap += work[earlier, at].conjugate() * work[stream, at]
            for at in range(rows + earlier + 1):
                work[stream, at] -= overlap * work[earlier, at]
        power = 0.0
        for at in range(rows + stream + 1):
            power += squared(work[stream, at])
        shrink = 1 / math.sqrt(power)
        for at in range(rows + stream + 1):
            work[stream, at] *= shrink
        product *= power
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@compiled
def log_det_slope(work: Array, start: int, stop: int, weight: float, slope: Array) -> None:
    """After `log_det`, fill slope[:, start:stop] so that weight · d(ln det) = Re Σ slope · dY."""
    streams, size = work.shape[0], stop - start
    for stream in range(streams):
        for at in range(size):
            total = 0j
            for later in range(stream, streams):
                total += work[later, at].conjugate() * work[later, size + stream]
            slope[stream, start + at] = 2 * weight * total


@compiled
def _rate_and_slope(signals: Array, bob_rows: int) -> tuple[float, Array]:
    """The objective, and P with d(objective) = Re Σ P · d(signals)."""
    streams, rows = signals.shape
    work = np.empty((streams, rows + streams), np.complex128)
    slope = np.empty((streams, rows), np.complex128)
    value = 0.0
    for start, stop, weight in ((0, bob_rows, BITS_PER_NAT), (bob_rows, rows, -BITS_PER_NAT)):
        value += weight * log_det(signals, start, stop, work)
        log_det_slope(work, start, stop, weight, slope)
    return value, slope


@compiled
def scaled_beams(packed: Packed, beams: Array) -> tuple[Array, Array]:
    """The beams at their transmit amplitudes, and the factor applied to each."""
    streams, size = beams.shape
    factors = np.zeros(streams)
    total = 0.0
    for stream in range(streams):
        for at in range(size):
            factors[stream] += squared(beams[stream, at])
        total += factors[stream]
    weights = np.empty((streams, size), np.complex128)
    for stream in range(streams):
        if packed.free_power:
            factors[stream] = 1 / math.sqrt(total)
        else:
            factors[stream] = packed.amplitudes[stream] / math.sqrt(factors[stream])
        for at in range(size):
            weights[stream, at] = factors[stream] * beams[stream, at]
    return weights, factors


@compiled
def an_attenuation(packed: Packed, weights: Array) -> Array:
    """The factor by which whitening AN scales each row."""
    an_share = 0.0
    for stream in range(weights.shape[0]):
        an_share += squared(weights[stream, -1])
    factors = np.empty(len(packed.jamming))
    for row in range(len(factors)):
        factors[row] = 1 / math.sqrt(1 + an_share * packed.jamming[row])
    return factors


@compiled
def _through_scaling(packed: Packed, weights: Array, factors: Array, slope: Array) -> None:
    """Turn the slope in the weights into the gradient in the unnormalised beams, in place."""
    streams, size = weights.shape
    radial = np.zeros(streams)
    total = 0.0
    for stream in range(streams):
        for at in range(size):
            radial[stream] += (slope[stream, at] * weights[stream, at]).real
        total += radial[stream]
    for stream in range(streams):
        along = total
        if not packed.free_power:
            along = radial[stream] / max(packed.amplitudes[stream] ** 2, 1e-300)
        for at in range(size):
            tangent = slope[stream, at].conjugate() - along * weights[stream, at]
            slope[stream, at] = factors[stream] * tangent


@compiled
def objective(packed: Packed, beams: Array, theta: Array, gradient: Array) -> float:
    """R_B - R_E in bits. `gradient` receives the slope in each phase angle, then in the real and
    imaginary part of each beam entry."""
    streams, size = beams.shape
    elements, one_feed = len(theta), packed.feed.shape[0] == 1
    weights, factors = scaled_beams(packed, beams)
    fed = times_transposed(weights, packed.feed)
    if one_feed:
        # Every stream lights the surface with one pattern, so θ acts through one sum a path.
        lit = theta.reshape(1, elements)
    else:
        lit = times(fed, packed.incident)
        for stream in range(streams):
            for element in range(elements):
                lit[stream, element] *= theta[element]
    sums = times_transposed(lit, packed.reflect)
    reflected = times_transposed(times(fed, sums) if one_feed else sums, packed.mix)
    signals = times_transposed(weights, packed.direct)
    attenuation = an_attenuation(packed, weights)
    for stream in range(streams):
        for row in range(signals.shape[1]):
            signals[stream, row] = attenuation[row] * (
                signals[stream, row] + reflected[stream, row]
            )

    value, slope = _rate_and_slope(signals, packed.bob_rows)

    an_slope = 0.0
    for stream in range(streams):
        for row in range(signals.shape[1]):
            leaked = (slope[stream, row] * signals[stream, row]).real
            an_slope -= leaked * packed.jamming[row] * attenuation[row] ** 2
            slope[stream, row] *= attenuation[row]
    path_slope = times(slope, packed.mix)
    back = times(
        times(fed.reshape(1, streams), path_slope) if one_feed else path_slope, packed.reflect
    )
    for element in range(elements):
        gradient[element] = 0.0
    for row in range(back.shape[0]):
        for element in range(elements):
            gradient[element] -= (back[row, element] * lit[row, element]).imag
    if one_feed:
        fed_slope = times_transposed(path_slope, sums)
    else:
        for stream in range(streams):
            for element in range(elements):
                back[stream, element] *= theta[element]
        fed_slope = times_transposed(back, packed.incident)
    beam_slope, via_irs = times(slope, packed.direct), times(fed_slope, packed.feed)
    for stream in range(streams):
        for at in range(size):
            beam_slope[stream, at] += via_irs[stream, at]
        beam_slope[stream, -1] += an_slope * weights[stream, -1].conjugate()
    _through_scaling(packed, weights, factors, beam_slope)
    for stream in range(streams):
        for at in range(size):
            place = elements + 2 * (stream * size + at)
            gradient[place] = beam_slope[stream, at].real
            gradient[place + 1] = beam_slope[stream, at].imag
    return value
