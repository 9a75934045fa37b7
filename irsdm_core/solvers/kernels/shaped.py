"""The objective for a lossy or active surface. It is compiled only when one is used."""

import math

import numpy as np

from irsdm_core.compiler import compiled
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.elements import Elements, pull_back, settle
from irsdm_core.solvers.kernels.objective import Packed, finish_gradient, heard_margin, scaled_beams
from irsdm_core.solvers.kernels.products import times, times_transposed


@compiled
def coefficients(packed: Packed, elements: Elements, beams: Array, controls: Array) -> Array:
    lit = times(times_transposed(scaled_beams(packed, beams)[0], packed.feed), packed.incident)
    return settle(elements, controls, lit, math.inf).theta


@compiled
def shaped_objective(
    packed: Packed, elements: Elements, beams: Array, controls: Array, gradient: Array
) -> float:
    """As `objective`, with the slope in each amplifier's ln|control| after those in the phases."""
    columns, count, paths = len(beams), len(controls), len(packed.reflect)
    weights, factors = scaled_beams(packed, beams)
    lit = times(times_transposed(weights, packed.feed), packed.incident)
    setting = settle(elements, controls, lit, packed.sharpness)
    theta, hiss = setting.theta, math.sqrt(elements.noise_power)
    # Each amplifier's noise is one more column of clutter.
    sums = np.zeros((columns + elements.active, paths), np.complex128)
    for path in range(paths):
        for column in range(columns):
            total = 0j
            for at in range(count):
                total += packed.reflect[path, at] * theta[at] * lit[column, at]
            sums[column, path] = total
        for at in range(elements.active):
            sums[columns + at, path] = hiss * theta[at] * packed.reflect[path, at]

    value, slope, an_slope = heard_margin(packed, weights, times_transposed(sums, packed.mix))

    in_sums = times(slope, packed.mix)
    in_lit, in_log = times(in_sums[:columns], packed.reflect), np.zeros(count, np.complex128)
    for column in range(columns):
        for at in range(count):
            in_lit[column, at] *= theta[at]
            in_log[at] += in_lit[column, at] * lit[column, at]
    for at in range(elements.active):
        for path in range(paths):
            in_log[at] += in_sums[columns + at, path] * sums[columns + at, path]
    pull_back(elements, setting, lit, in_log, in_lit, gradient)
    in_fed = times_transposed(in_lit, packed.incident)
    finish_gradient(packed, weights, factors, slope[:columns], in_fed, an_slope, gradient)
    return value
