"""An active surface's gains, which pass smoothly under the cap and the budget, so that every
control is feasible. docs/gradients.md gives the formulas."""

import math

from irsdm_core.compiler import inner
from irsdm_core.model.arrays import Array
from irsdm_core.solvers.kernels.layout import Elements
from irsdm_core.solvers.kernels.products import add_back, apply, squared


@inner
def amplify(
    elements: Elements, log_gains: Array, weights: Array, sharpness: float, theta: Array,
    lit: Array, notes: Array,
) -> tuple[float, float]:  # fmt: skip
    """Give θ its gains. Returns their output, and how far the budget holds them down, from 0 to 1.

    `notes` receives each amplifier's output, gain over its control, and d ln gain / d ln control.
    """
    apply(elements.lit, weights, lit)
    output = 0.0
    for at in range(len(log_gains)):
        size = math.sqrt(squared(theta[at]))
        gain, notes[2, at] = elements.unit_gain * size * math.exp(log_gains[at]), 1.0
        if elements.max_amplitude < math.inf:
            angle = gain / elements.max_amplitude
            gain, notes[2, at] = elements.max_amplitude * math.sin(angle), angle / math.tan(angle)
        incident = elements.noise_power
        for column in range(len(lit)):
            incident += squared(lit[column, at])
        notes[0, at], notes[1, at] = gain * gain * incident, gain / size
        output += notes[0, at]
    excess = math.log(output / elements.budget)
    tail = math.exp(-sharpness * abs(excess)) if excess else 1.0
    shrink = math.exp(-0.5 * (max(excess, 0.0) + math.log1p(tail) / sharpness))
    for at in range(len(log_gains)):
        notes[0, at] *= shrink * shrink
        notes[1, at] *= shrink
        theta[at] *= notes[1, at]
    return output * shrink * shrink, (1.0 if excess > 0 else tail) / (1 + tail)


@inner
def amplify_back(
    elements: Elements, theta: Array, lit: Array, notes: Array, output: float, squeeze: float,
    in_output: float, in_theta: Array, in_log_gains: Array, in_weights: Array,
) -> None:  # fmt: skip
    """A stronger wave uses up the budget, so the weights gain a slope too."""
    in_load = in_output * (1 - squeeze)
    for at in range(len(in_log_gains)):
        in_log_gains[at] = (in_theta[at].conjugate() * theta[at]).real
        in_load -= 0.5 * squeeze * in_log_gains[at] / output
    for at in range(len(in_log_gains)):
        in_log_gains[at] = notes[2, at] * (in_log_gains[at] + 2 * in_load * notes[0, at])
        in_theta[at] *= notes[1, at]
        for column in range(len(lit)):
            lit[column, at] *= 2 * in_load * squared(theta[at])
    add_back(elements.lit, lit, in_weights)
