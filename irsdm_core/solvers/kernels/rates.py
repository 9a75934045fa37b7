"""From what is heard, columns × rows, to the objective: the compiled twin of margin.py."""

import math
from typing import NamedTuple

import numpy as np

from irsdm_core.compiler import inner, pasted
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.layout import Aim, Decodings, smoothed
from irsdm_core.solvers.kernels.products import scaled, squared

BITS_PER_NAT = 1 / math.log(2)


class Tally(NamedTuple):
    """Room for `score` to work in."""

    basis: Array
    rates: Array  # of each decoding; then the objective's slope in each
    margins: Array  # 3 × margins: the strongest Eve's rate, the soft maximum's total, the slope
    figures: Array  # what the objective is handed
    in_figures: Array
    worlds: Array  # 3 × worlds: the objective, its slope in the power, and the world's weight


@pasted
def new_tally(table: Decodings, worlds: int) -> Tally:
    columns, antennas = table.columns.shape[1], 1
    for decoding in range(len(table.spans)):
        antennas = max(antennas, table.spans[decoding, 1] - table.spans[decoding, 0])
    return Tally(
        np.empty((min(columns, antennas), columns + antennas), np.complex128),
        np.empty(len(table.spans)),
        np.empty((3, worlds * table.bobs)),
        np.empty(table.bobs + 1),
        np.empty(table.bobs + 1),
        np.empty((3, worlds)),
    )


@inner
def _log_det(
    heard: Array, columns: Array, decoding: int, first: int, last: int, start: int, stop: int,
    basis: Array, weight: float, gradients: Array, bob: int,
) -> float:  # fmt: skip
    """ln det(I + Y Yᴴ) for some of a decoding's columns. Its gradient, times `weight`, is added.

    Gram-Schmidt on [Y; I] keeps its accuracy at SNRs where a Cholesky factor has none. It runs over
    whichever of Y's rows and columns are fewer.
    """
    count, length = last - first, stop - start
    by_row = length < count
    if by_row:
        count, length = length, count
    total, product = 0.0, 1.0
    for vector in range(count):
        for at in range(length):
            column, row = (at, vector) if by_row else (vector, at)
            basis[vector, at] = heard[columns[decoding, first + column], start + row]
        for at in range(count):
            basis[vector, length + at] = 1.0 if at == vector else 0.0
        for earlier in range(vector):
            along = 0j
            for at in range(length + earlier + 1):
                along += basis[earlier, at].conjugate() * basis[vector, at]
            for at in range(length + earlier + 1):
                basis[vector, at] -= along * basis[earlier, at]
        power = 0.0
        for at in range(length + vector + 1):
            power += squared(basis[vector, at])
        if weight or vector < count - 1:
            shrink = 1 / math.sqrt(power)
            for at in range(length + vector + 1):
                basis[vector, at] = scaled(shrink, basis[vector, at])
        product *= power
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    for vector in range(count if weight else 0):
        for at in range(length):
            entry = 0j
            for later in range(vector, count):
                entry += basis[later, at] * basis[later, length + vector].conjugate()
            column, row = (at, vector) if by_row else (vector, at)
            gradients[bob, columns[decoding, first + column], start + row] += 2 * weight * entry
    return total + math.log(product)


@inner
def _fill_rates(
    heard: Array, spans: Array, margins: Array, columns: Array, counts: Array, basis: Array,
    rates: Array, gradients: Array,
) -> None:  # fmt: skip
    """Unless it is empty, `gradients[bob]` receives that of each rate of that Bob's streams."""
    weight = BITS_PER_NAT if len(gradients) else 0.0
    for decoding in range(len(spans)):
        start, stop = spans[decoding, 0], spans[decoding, 1]
        wanted, count = counts[decoding, 0], counts[decoding, 1]
        bob = margins[decoding] % max(len(gradients), 1)
        if stop - start == 1:  # a ratio of two powers
            signal, clutter = 0.0, 1.0
            for at in range(count):
                power = squared(heard[columns[decoding, at], start])
                signal += power if at < wanted else 0.0
                clutter += 0.0 if at < wanted else power
            rates[decoding] = BITS_PER_NAT * math.log(1 + signal / clutter)
            gain = 2 * weight / (signal + clutter)
            for at in range(count if weight else 0):
                column, factor = columns[decoding, at], 1.0 if at < wanted else -signal / clutter
                gradients[bob, column, start] = gain * factor * heard[column, start]
            continue
        for at in range(count if weight else 0):
            for row in range(start, stop):
                gradients[bob, columns[decoding, at], row] = 0j
        rates[decoding] = 0.0
        # The rate is that of all that is heard, less that of the clutter alone.
        for part in range(1 + (wanted < count)):
            sign = 1 - 2 * part
            rates[decoding] += (sign * BITS_PER_NAT) * _log_det(
                heard, columns, decoding, part * wanted, count, start, stop, basis,
                sign * weight, gradients, bob,
            )  # fmt: skip


@inner
def _summarise(worlds: Array, outage: float, sharpness: float) -> float:
    """The worlds' mean, or the level that a share `outage` of them is softly below."""
    count, total = worlds.shape[1], 0.0
    if not outage:
        for world in range(count):
            total, worlds[2, world] = total + worlds[0, world], 1 / count
        return float(total / count)
    low = high = level = worlds[0, 0]
    for world in range(count):
        low = min(low, worlds[0, world] - 40 / sharpness)
        high = max(high, worlds[0, world] + 40 / sharpness)
    for _ in range(45):
        level, below, total = (low + high) / 2, 0.0, 0.0
        for world in range(count):
            share = 1 / (1 + math.exp(sharpness * (worlds[0, world] - level)))
            worlds[2, world] = share * (1 - share) + 1e-300
            below, total = below + share, total + worlds[2, world]
        low, high = (level, high) if below < outage * count else (low, level)
    for world in range(count):
        worlds[2, world] /= total
    return float(level)


@pasted
def score(
    table: Decodings, aim: Aim, sharpness: float, heard: Array, power: float, tally: Tally,
    gradients: Array,
) -> tuple[float, float]:  # fmt: skip
    """The objective and its slope in the power. `tally.rates` is left as its slope in each rate."""
    basis, rates, margins, figures, in_figures, worlds = tally
    spans, counted_in, columns, counts, bobs = table
    _fill_rates(heard, spans, counted_in, columns, counts, basis, rates, gradients)
    own, is_sampled = margins.shape[1], worlds.shape[1] > 1
    eves_sharpness = 4 * sharpness if is_sampled else sharpness
    for margin in range(own):
        margins[0, margin], margins[1, margin] = -math.inf, 0.0
    for eve in range(own, len(rates)):
        margins[0, counted_in[eve]] = max(margins[0, counted_in[eve]], rates[eve])
    for eve in range(own, len(rates)):
        behind = rates[eve] - margins[0, counted_in[eve]]
        rates[eve] = math.exp(eves_sharpness * behind) if behind else 1.0
        margins[1, counted_in[eve]] += rates[eve]
    for world in range(worlds.shape[1]):
        for bob in range(bobs):
            margin = world * bobs + bob
            figures[bob], margins[2, margin] = rates[margin] - margins[0, margin], 1.0
            if margins[1, margin] > 1:
                figures[bob] -= math.log(margins[1, margin]) / eves_sharpness
            if is_sampled and not aim.outage:  # a mean is of rates that stop at zero
                tail = math.exp(-sharpness * abs(figures[bob]))
                margins[2, margin] = (1.0 if figures[bob] > 0 else tail) / (1 + tail)
                figures[bob] = max(figures[bob], 0.0) + math.log1p(tail) / sharpness
        figures[bobs] = power
        worlds[0, world] = smoothed(aim.smoothed, (aim.settings, figures, sharpness, in_figures))
        worlds[1, world] = in_figures[bobs]
        for bob in range(bobs):
            margins[2, world * bobs + bob] *= in_figures[bob]
    value, in_power = _summarise(worlds, aim.outage, sharpness), 0.0
    for world in range(worlds.shape[1]):
        in_power += worlds[2, world] * worlds[1, world]
        for margin in range(world * bobs, (world + 1) * bobs):
            rates[margin] = worlds[2, world] * margins[2, margin]
    for eve in range(own, len(rates)):
        rates[eve] *= -rates[counted_in[eve]] / margins[1, counted_in[eve]]
    return value, in_power


@inner
def weigh(
    spans: Array, margins: Array, columns: Array, counts: Array, slopes: Array, gradients: Array,
    in_heard: Array,
) -> None:  # fmt: skip
    """The objective's gradient in what is heard, from its slope in each rate."""
    for column in range(len(in_heard)):
        for row in range(in_heard.shape[1]):
            in_heard[column, row] = 0j
    for decoding in range(len(spans)):
        bob = margins[decoding] % len(gradients)
        for at in range(counts[decoding, 1]):
            column = columns[decoding, at]
            for row in range(spans[decoding, 0], spans[decoding, 1]):
                in_heard[column, row] += slopes[decoding] * gradients[bob, column, row]
