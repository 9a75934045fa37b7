"""From a lossy or active surface's controls to θ, and back: the compiled twin of model/surfaces.

A passive element's control is its phasor. An active one's modulus sets its gain too. The gains pass
smoothly under the cap and the budget, so that every control is feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from irsdm_core.compiler import compiled
from irsdm_core.model.arrays import Array
from irsdm_core.model.surfaces.lossy import DARKEST
from irsdm_core.solvers.kernels.products import squared


class Elements(NamedTuple):
    min_amplitude: float = 1.0
    steepness: float = 1.0
    offset: complex = 1 + 0j
    active: int = 0
    unit_gain: float = 1.0  # the amplitude that a control of modulus 1 asks for
    max_amplitude: float = math.inf
    budget: float = 1.0
    noise_power: float = 0.0
    frozen: bool = False  # the phases are held, and only gains and beams move


class Setting(NamedTuple):
    """θ, and what the way back needs."""

    theta: Array
    bends: Array  # d ln|θ| in a passive element's phase, or in an active one's ln|control|
    loads: Array  # each amplifier's share of their output
    output: float
    squeeze: float  # how far the budget holds the gains down: from 0, not at all, to 1


@compiled
def settle(elements: Elements, controls: Array, lit: Array, sharpness: float) -> Setting:
    """`lit` is the wave at each element, columns × M. `sharpness` is that of the budget's edge."""
    theta, bends, loads = controls.copy(), np.zeros(len(controls)), np.zeros(elements.active)
    output = 0.0
    for at in range(elements.active):
        size = math.sqrt(squared(controls[at]))
        gain, bends[at] = elements.unit_gain * size, 1.0
        if elements.max_amplitude < math.inf:
            angle = gain / elements.max_amplitude
            gain, bends[at] = elements.max_amplitude * math.sin(angle), angle / math.tan(angle)
        theta[at] *= gain / size
        incident = elements.noise_power
        for column in range(len(lit)):
            incident += squared(lit[column, at])
        loads[at] = gain * gain * incident
        output += loads[at]
    shrink, squeeze = 1.0, 0.0
    if elements.active:
        # The gains are divided by (1 + x^s)^(1 / 2s), where x is their output over the budget.
        excess = math.log(output / elements.budget)
        tail = math.exp(-sharpness * abs(excess)) if excess else 1.0
        shrink = math.exp(-0.5 * (max(excess, 0.0) + math.log1p(tail) / sharpness))
        squeeze = (1.0 if excess > 0 else tail) / (1 + tail)
    for at in range(elements.active):
        theta[at] *= shrink
        loads[at] /= output
    for at in range(elements.active, len(theta) if elements.min_amplitude < 1 else 0):
        turned = controls[at] * elements.offset.conjugate()
        level = max((turned.imag + 1) / 2, DARKEST)
        raised = (1 - elements.min_amplitude) * level**elements.steepness
        amplitude = raised + max(elements.min_amplitude, DARKEST)
        theta[at] *= amplitude
        bends[at] = elements.steepness * raised / level * turned.real / 2 / amplitude
    return Setting(theta, bends, loads, output * shrink * shrink, squeeze)


@compiled
def pull_back(
    elements: Elements, setting: Setting, lit: Array, in_log: Array, in_lit: Array, gradient: Array
) -> None:
    """From the slope in ln θ to that in each phase, then each ln|control|.

    `in_lit` gains the slope through the budget, which a stronger wave uses up.
    """
    count, common = len(in_log), 0.0
    for at in range(count):
        gradient[at] = 0.0 if elements.frozen else -in_log[at].imag
        if at < elements.active:
            common += setting.squeeze * in_log[at].real
        elif not elements.frozen:
            gradient[at] += setting.bends[at] * in_log[at].real
    for at in range(elements.active):
        gradient[count + at] = setting.bends[at] * (in_log[at].real - common * setting.loads[at])
        pull = common * squared(setting.theta[at]) / setting.output
        for column in range(len(lit)):
            in_lit[column, at] -= pull * lit[column, at].conjugate()
