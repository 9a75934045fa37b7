"""R_B - R_E and its gradient, in O(M) work. docs/gradients.md derives each step."""

import math
from typing import NamedTuple

import numpy as np

from irsdm_core.compiler import compiled, pasted
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.products import squared, times, times_transposed
from irsdm_core.solvers.kernels.rates import fill_rates, margin, workspace


class Packed(NamedTuple):
    """Every receiver's channel, stacked: H = direct + mix · reflect · diag(θ) · incidentᵀ · feed.

    With one row in `feed` and no amplifiers, `incident` is all ones and is folded into `reflect`.

    With `free_power`, the beams carry the power split, any beams beyond the streams are free AN,
    their last coordinate is the amplitude of the paper's AN, and `jamming` is what each row would
    hear of that from all of P_s. Otherwise each beam is scaled to its entry of `amplitudes`, and
    the eavesdroppers' rows are already whitened.
    """

    direct: Array  # rows × dimensions
    mix: Array  # rows × paths
    reflect: Array  # paths × M
    incident: Array  # feeds × M
    feed: Array  # feeds × dimensions
    jamming: Array  # rows
    amplitudes: Array  # streams
    bounds: Array  # where each receiver's rows begin, Bob's first, and where the last one's end
    free_power: bool = False
    sharpness: float = math.inf  # of the soft maximum over the eavesdroppers, per bit


# Of the types that the kernels are compiled for.
_MATRIX = np.zeros((0, 0), complex)
SAMPLE = Packed(
    _MATRIX, _MATRIX, _MATRIX, _MATRIX, _MATRIX, np.zeros(0), np.zeros(0), np.zeros(0, np.int64)
)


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


@pasted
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


@pasted
def heard_margin(packed: Packed, weights: Array, signals: Array) -> tuple[float, Array, float]:
    """The margin, given what arrives by the IRS; its slope in that; twice that in the AN share."""
    direct, attenuation = times_transposed(weights, packed.direct), an_attenuation(packed, weights)
    columns, rows = signals.shape
    for column in range(columns):
        for row in range(rows):
            arriving = signals[column, row] + (direct[column, row] if column < len(direct) else 0j)
            signals[column, row] = attenuation[row] * arriving
    rates, slope = np.empty(len(packed.bounds) - 1), np.zeros(signals.shape, np.complex128)
    fill_rates(signals, len(packed.amplitudes), packed.bounds, workspace(signals), rates, slope)
    value, an_slope = margin(rates, packed.sharpness), 0.0
    for receiver in range(len(rates)):
        for column in range(columns):
            for row in range(packed.bounds[receiver], packed.bounds[receiver + 1]):
                leaked = rates[receiver] * (slope[column, row] * signals[column, row]).real
                an_slope -= leaked * packed.jamming[row] * attenuation[row] ** 2
                slope[column, row] *= rates[receiver] * attenuation[row]
    return value, slope, an_slope


@pasted
def finish_gradient(
    packed: Packed,
    weights: Array,
    factors: Array,
    slope: Array,
    in_fed: Array,
    an_slope: float,
    gradient: Array,
) -> None:
    """Fill the end of `gradient` with the slopes in each beam entry's real and imaginary part."""
    streams, size = weights.shape
    beam_slope, via_irs = times(slope, packed.direct), times(in_fed, packed.feed)
    for stream in range(streams):
        for at in range(size):
            beam_slope[stream, at] += via_irs[stream, at]
        beam_slope[stream, -1] += an_slope * weights[stream, -1].conjugate()
    _through_scaling(packed, weights, factors, beam_slope)
    for stream in range(streams):
        for at in range(size):
            place = len(gradient) - 2 * weights.size + 2 * (stream * size + at)
            gradient[place] = beam_slope[stream, at].real
            gradient[place + 1] = beam_slope[stream, at].imag


@compiled
def objective(packed: Packed, beams: Array, theta: Array, gradient: Array) -> float:
    """R_B - R_E in bits, on an ideal surface. `gradient` receives the slope in each phase angle,
    then those in the beams."""
    streams, elements, one_feed = len(beams), len(theta), packed.feed.shape[0] == 1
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

    value, slope, an_slope = heard_margin(packed, weights, reflected)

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
        in_fed = times_transposed(path_slope, sums)
    else:
        for stream in range(streams):
            for element in range(elements):
                back[stream, element] *= theta[element]
        in_fed = times_transposed(back, packed.incident)
    finish_gradient(packed, weights, factors, slope, in_fed, an_slope, gradient)
    return value
