"""The one kernel: the objective and its gradient, in O(M) work. docs/gradients.md derives it.

`in_x` is the gradient in x: the G with d(objective) = Re Σ conj(G) dx. Beside the surface's
controls, the variables are one real vector: the beams, the amplitude of the paper's AN, the idle
share u, and the change in each amplifier's ln gain. Alice radiates exp(-u²) of what she may.
"""

import math
from typing import NamedTuple

import numpy as np

from irsdm_core.compiler import inner, pasted
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.amplifiers import amplify, amplify_back
from irsdm_core.solvers.kernels.bending import bend, factor_back, find_axes, straighten
from irsdm_core.solvers.kernels.layout import Aim, Beams, Decodings, Dials, Elements, Links
from irsdm_core.solvers.kernels.products import add_back, add_row, apply, overlap, scale_row
from irsdm_core.solvers.kernels.rates import Tally, new_tally, score, weigh
from irsdm_core.solvers.kernels.reflection import add_reflections, reflections_back

_TINY = 1e-300


class Work(NamedTuple):
    """The variables, what follows from them, and the gradient in each."""

    beams: Array
    in_beams: Array
    extras: Array  # the rest of the real vector
    in_extras: Array
    theta: Array
    in_theta: Array
    scratch: Array
    sums: Array
    row_gains: Array
    channel: Array
    in_channel: Array
    axes: Array
    in_axes: Array
    overlaps: Array
    roots: Array
    sizes: Array  # 3 × columns: |v|, the amplitude that is sent, and |B v|
    weights: Array
    in_weights: Array
    lit: Array
    notes: Array
    heard: Array
    in_heard: Array
    gradients: Array
    tally: Tally


@inner
def _zeros(rows: int, columns: int) -> Array:
    return np.zeros((rows, columns), np.complex128)


@pasted
def new_work(links: Links, table: Decodings, rule: Beams, amplifiers: int, reals: Array) -> Work:
    """`reals[0]` is the real vector, and `reals[1]` the gradient in it."""
    (rows, size), columns = links.direct.shape, len(rule.amplitudes)
    worlds, feeds, _, count = links.incident.shape
    groups, victims = rule.victims.shape
    beams = 2 * columns * size
    return Work(
        reals[0, :beams].view(np.complex128).reshape(columns, size),
        reals[1, :beams].view(np.complex128).reshape(columns, size),
        reals[0, beams:],
        reals[1, beams:],
        np.empty(count, np.complex128),
        np.empty(count, np.complex128),
        np.empty((2, count)),
        _zeros(len(links.reflect), feeds),
        np.empty(rows),
        _zeros(rows, size),
        _zeros(rows, size),
        np.empty((groups, victims + columns, size), np.complex128),
        _zeros(victims + columns, size),
        np.empty((groups, victims + columns, victims), np.complex128),
        np.empty((groups, victims)),
        np.empty((3, columns)),
        _zeros(columns, size),
        _zeros(columns, size),
        _zeros(columns, amplifiers),
        np.empty((3, amplifiers)),
        _zeros(columns + amplifiers, rows),
        _zeros(columns + amplifiers, rows),
        np.empty((table.bobs, columns + amplifiers, rows), np.complex128),
        new_tally(table, worlds),
    )


@inner
def _split_power(
    beams: Array, extras: Array, amplitudes: Array, is_free: bool, power: float, sizes: Array
) -> tuple[float, float, float]:
    """Each column's amplitude. Returns Σ |v|², and the shares of all and of the paper's AN."""
    total = extras[0] * extras[0] + _TINY
    for column in range(len(beams)):
        length = overlap(beams, column, beams, column).real + _TINY
        sizes[0, column], total = math.sqrt(length), total + length
    radiated = power * math.exp(-extras[1] * extras[1]) if is_free else power
    for column in range(len(beams)):
        share = sizes[0, column] / math.sqrt(total) if is_free else amplitudes[column]
        sizes[1, column] = share * math.sqrt(radiated)
    return total, radiated, radiated * extras[0] * extras[0] / total if is_free else 0.0


@inner
def _form_channel(
    direct: Array, feed: Array, path_rows: Array, sums: Array, row_gains: Array, channel: Array
) -> None:
    paths = len(sums) // len(feed)
    for row in range(len(direct)):
        scale_row(channel, row, row_gains[row], direct)
    for path in range(len(sums)):
        row, world = path_rows[path], path // paths
        for part in range(sums.shape[1]):
            factor = row_gains[row] * sums[path, part]
            for at in range(channel.shape[1]):
                channel[row, at] += factor * feed[world, part, at]


@inner
def _channel_back(
    feed: Array, path_rows: Array, row_gains: Array, in_channel: Array, in_sums: Array
) -> None:
    paths = len(in_sums) // len(feed)
    for path in range(len(in_sums)):
        row, world = path_rows[path], path // paths
        for part in range(in_sums.shape[1]):
            total = 0j
            for at in range(in_channel.shape[1]):
                total += feed[world, part, at].conjugate() * in_channel[row, at]
            in_sums[path, part] = row_gains[row] * total


@inner
def _count_victims(victims: Array, group: int, strength: float) -> int:
    count = 0
    while strength and count < victims.shape[1] and victims[group, count] >= 0:
        count += 1
    return count


@inner
def _bend_group(
    group: int, groups: Array, victims: Array, strength: float, channel: Array, is_start: bool,
    beams: Array, sizes: Array, axes: Array, overlaps: Array, roots: Array, weights: Array,
) -> None:  # fmt: skip
    """A start is given as its bent beams, so those are straightened first."""
    count, size = _count_victims(victims, group, strength), beams.shape[1]
    for victim in range(count):
        for at in range(size):
            axes[victim, at] = strength * channel[victims[group, victim], at].conjugate()
    find_axes(axes, count, overlaps, roots)
    for column in range(groups[group], groups[group + 1]):
        beam = count + column
        for at in range(size):
            axes[beam, at] = beams[column, at]
        if is_start and count:
            straighten(axes, count, beam, roots)
            factor = sizes[0, column] / math.sqrt(overlap(axes, beam, axes, beam).real + _TINY)
            for at in range(size):
                beams[column, at] = axes[beam, at] = factor * axes[beam, at]
        bend(axes, count, beam, overlaps, roots)
        sizes[2, column] = math.sqrt(overlap(axes, beam, axes, beam).real + _TINY)
        for at in range(size):
            weights[column, at] = (sizes[1, column] / sizes[2, column]) * axes[beam, at]


@inner
def _bend_group_back(
    group: int, groups: Array, victims: Array, strength: float, in_weights: Array, sizes: Array,
    axes: Array, in_axes: Array, overlaps: Array, roots: Array, in_beams: Array, in_channel: Array,
) -> None:  # fmt: skip
    """The gradient through the beams' directions. That through their lengths is left out."""
    count, size = _count_victims(victims, group, strength), in_beams.shape[1]
    for victim in range(count):
        for at in range(size):
            in_axes[victim, at] = 0j
    for column in range(groups[group], groups[group + 1]):
        beam, factor = count + column, sizes[1, column] / sizes[2, column]
        radial = overlap(axes, beam, in_weights, column).real / sizes[2, column] ** 2
        for at in range(size):
            in_axes[beam, at] = factor * (in_weights[column, at] - radial * axes[beam, at])
        for one in range(count):
            factor_back(axes, in_axes, one, beam, overlaps[beam, one], roots[one])
        for at in range(size):
            in_beams[column, at] = in_axes[beam, at]
    for one in range(count - 1, -1, -1):
        for later in range(one + 1, count):
            factor_back(axes, in_axes, one, later, overlaps[later, one], roots[one])
    for victim in range(count):
        for at in range(size):
            in_channel[victims[group, victim], at] += strength * in_axes[victim, at].conjugate()


@pasted
def evaluate(
    links: Links, table: Decodings, rule: Beams, elements: Elements, aim: Aim, dials: Dials,
    work: Work, is_start: bool, needs_gradient: bool,
) -> tuple[float, float]:  # fmt: skip
    """The objective and the paper's AN's share at `work`'s variables, and the gradient in those."""
    direct, reflect, path_rows, incident, feed, jamming, is_eve = links
    (beams, in_beams, extras, in_extras, theta, in_theta, scratch, sums, row_gains, channel,
     in_channel, axes, in_axes, overlaps, roots, sizes, weights, in_weights, lit, notes, heard,
     in_heard, gradients, tally) = work  # fmt: skip
    amplitudes, is_free, groups, victims = rule
    columns, amplifiers, hiss = len(beams), len(elements.lit), math.sqrt(elements.noise_power)

    total, radiated, an_share = _split_power(beams, extras, amplitudes, is_free, dials.power, sizes)
    output = squeeze = 0.0
    if amplifiers:  # θ then follows from the beams, so the beams cannot also follow from θ
        for column in range(columns):
            scale_row(weights, column, sizes[1, column] / sizes[0, column], beams)
        output, squeeze = amplify(elements, extras[2:], weights, dials.sharpness, theta, lit, notes)
    for row in range(len(direct)):
        row_gains[row] = dials.eve_gain if is_eve[row] else 1.0
        if jamming[row]:
            row_gains[row] /= math.sqrt(1 + an_share * jamming[row])
    add_reflections(reflect, incident, theta, sums, scratch)
    _form_channel(direct, feed, path_rows, sums, row_gains, channel)
    strength = 0.0 if amplifiers else dials.bend
    for group in range(len(victims)):
        _bend_group(
            group, groups, victims, strength, channel, is_start, beams, sizes, axes[group],
            overlaps[group], roots[group], weights,
        )  # fmt: skip
    apply(channel, weights, heard)
    for path in range(len(reflect) if amplifiers else 0):
        for at in range(amplifiers):  # each amplifier's noise is one more column
            out = complex(reflect[path, 0, at], reflect[path, 1, at])
            heard[columns + at, path_rows[path]] = (
                hiss * row_gains[path_rows[path]] * out * theta[at]
            )

    power = radiated + elements.power_share * output
    gradients = gradients[: len(gradients) if needs_gradient else 0]
    value, in_power = score(table, aim, dials.sharpness, heard, power, tally, gradients)
    if not needs_gradient:
        return value, an_share

    weigh(table.spans, table.margins, table.columns, table.counts, tally.rates, gradients, in_heard)
    for column in range(columns):
        scale_row(in_weights, column, 0.0, weights)
    add_back(channel, in_heard, in_weights)
    for row in range(len(channel)):
        for at in range(channel.shape[1]):
            entry = 0j
            for column in range(columns):
                entry += in_heard[column, row] * weights[column, at].conjugate()
            in_channel[row, at] = entry
    # The bends move the channel's gradient, and the amplifiers the weights'. Never both.
    for step in range(2):
        if (step == 0) != (amplifiers > 0):
            for group in range(len(victims)):
                _bend_group_back(
                    group, groups, victims, strength, in_weights, sizes, axes[group], in_axes,
                    overlaps[group], roots[group], in_beams, in_channel,
                )  # fmt: skip
            continue
        _channel_back(feed, path_rows, row_gains, in_channel, sums)
        reflections_back(reflect, incident, sums, in_theta, scratch)
        if amplifiers:
            for path in range(len(reflect)):
                for at in range(amplifiers):
                    out, row = complex(reflect[path, 0, at], -reflect[path, 1, at]), path_rows[path]
                    in_theta[at] += hiss * row_gains[row] * out * in_heard[columns + at, row]
            amplify_back(
                elements, theta, lit, notes, output, squeeze, in_power * elements.power_share,
                in_theta, in_extras[2:], in_weights,
            )  # fmt: skip
    in_extras[0] = in_extras[1] = 0.0
    if is_free:
        in_an = 0.0
        for row in range(len(direct)):
            if jamming[row]:
                louder = overlap(in_channel, row, channel, row).real
                for column in range(columns, len(heard)):
                    louder += (in_heard[column, row].conjugate() * heard[column, row]).real
                in_an -= 0.5 * louder * jamming[row] / (1 + an_share * jamming[row])
        radial = 2 * in_an * an_share
        for column in range(columns):
            sizes[1, column] = overlap(in_weights, column, weights, column).real
            radial += sizes[1, column]
        for column in range(columns):
            longer = sizes[1, column] / sizes[0, column] ** 2 - radial / total
            add_row(in_beams, column, complex(longer), beams, column)
        in_extras[0] = (2 * in_an * radiated - radial) * extras[0] / total
        in_extras[1] = -extras[1] * (radial + 2 * in_power * radiated)
    return value, an_share
