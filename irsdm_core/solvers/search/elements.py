"""A lossy or active surface, set up for the compiled kernels."""

import math

import numpy as np

from irsdm_core.model.arrays import Array, total_power, whitener
from irsdm_core.model.draw import Draw
from irsdm_core.model.surfaces.active import ActiveSurface
from irsdm_core.model.surfaces.lossy import LossySurface
from irsdm_core.solvers.kernels.elements import Elements
from irsdm_core.solvers.kernels.objective import Packed, an_attenuation, scaled_beams


def elements_of(draw: Draw) -> Elements | None:
    """None for an ideal surface."""
    surface, elements = draw.surface, None
    passive = surface.passive if isinstance(surface, ActiveSurface) else surface
    if isinstance(passive, LossySurface):
        elements = Elements(passive.min_amplitude, passive.steepness, passive.offset)
    if not isinstance(surface, ActiveSurface):
        return elements
    # A start meets the budget's edge when it sends the surface an average share of its power.
    feed = draw.channels.alice_irs[: surface.count]
    load = total_power(feed) / feed.shape[1] + surface.count * surface.noise_power
    return (elements or Elements())._replace(
        active=surface.count,
        unit_gain=min(math.sqrt(surface.budget / load), 1.2 * surface.max_amplitude),
        max_amplitude=surface.max_amplitude,
        budget=surface.budget,
        noise_power=surface.noise_power,
    )


def controls_for(elements: Elements | None, theta: Array) -> Array:
    """The controls that give a feasible θ."""
    controls = np.exp(1j * np.angle(theta))
    if elements is not None and elements.active:
        gains, cap = np.abs(theta[: elements.active]), elements.max_amplitude
        asked = gains if math.isinf(cap) else cap * np.arcsin(np.minimum(gains / cap, 1))
        controls[: elements.active] *= np.maximum(asked / elements.unit_gain, 1e-9)
    return np.asarray(controls)


def with_gains_held(packed: Packed, elements: Elements, beams: Array, theta: Array) -> Packed:
    """A passive problem in which only the amplifiers' phases are left to choose."""
    gains, active = np.ones(len(theta)), elements.active
    gains[:active] = np.abs(theta[:active])
    quieter = an_attenuation(packed, scaled_beams(packed, beams)[0])[:, None]
    direct, mix, reflect = packed.direct * quieter, packed.mix * quieter, packed.reflect * gains
    hiss = math.sqrt(elements.noise_power) * mix @ reflect[:, :active]
    for rows in map(slice, packed.bounds, packed.bounds[1:]):
        whitening = whitener(hiss[rows])
        direct[rows], mix[rows] = whitening @ direct[rows], whitening @ mix[rows]
    return packed._replace(direct=direct, mix=mix, reflect=reflect, jamming=0 * packed.jamming)
