"""The set of designs that a bound covers, as a link to Bob and one eavesdropper in white noise."""

from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, principal_powers
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.model.surfaces.lossy import LossySurface
from irsdm_core.model.surfaces.phases import phase_grid
from irsdm_core.model.surfaces.star import BackToBack

_ARCS = 4096


class Wiretap(NamedTuple):
    """H_k = direct_k + reflected_k · diag(θ) · feed, and an input covariance of trace `power`.

    A STAR surface is listed once for each of its `sides`, which share each element's power. With a
    `group` above 1, unitary blocks of that size stand in the place of diag(θ).
    """

    feed: Array
    bob_direct: Array
    bob_reflected: Array
    eve_direct: Array
    eve_reflected: Array
    power: float
    modes: int  # the covariance's rank, at most
    least_first: float  # its largest eigenvalue, at least
    corners: Array  # of a polygon that holds every element's θ; none for the unit disc
    sides: int = 1
    group: int = 1


def listeners(draw: Draw) -> Channels:
    """The links as a bound sees them. Colluding Eves are one."""
    if draw.scenario.irs_group_size == 1:
        return draw.wired
    return draw.variant(surface=Surface()).wired


def wiretap_of(draw: Draw, eve: int, free_power: float | None) -> Wiretap:
    """For any split of `free_power`, AN included; or with None, for the scenario's own split."""
    scenario, h = draw.scenario, listeners(draw)
    direct, reflected = h.eves[eve]
    power, modes, least_first = free_power, scenario.alice_antennas, 0.0
    if power is None:
        power, modes, least_first = sum(scenario.shares), scenario.streams, max(scenario.shares)
        level = draw.an_level(scenario.an_share, scenario.an_power)
        jamming = np.sqrt(level) * draw.jamming(direct)
        direct, reflected = _whitened(jamming, direct), _whitened(jamming, reflected)
    lit = np.ones(len(h.alice_irs))
    if isinstance(draw.surface, BackToBack):
        lit = np.abs(draw.surface.controls_for(lit))
    links = h.alice_irs, h.alice_bob, h.irs_bob * lit, direct, reflected * lit
    sides = len(h.alice_irs) // len(draw.physical.alice_irs)
    return Wiretap(
        *links, power, modes, least_first, _corners(draw), sides, scenario.irs_group_size
    )


def _whitened(jamming: Array, channel: Array) -> Array:
    """(I + J Jᴴ)^(-1/2) H. A stored proof refers to these rows, so they must be the same on every
    processor, which J's singular vectors are not."""
    rotation, powers = principal_powers(jamming)
    return np.asarray(adjoint(rotation) @ (rotation @ channel / np.sqrt(1 + powers)[:, None]))


def _corners(draw: Draw) -> Array:
    surface = draw.surface
    if surface.bits is not None:
        return surface.coefficients(phase_grid(surface.bits))
    if not isinstance(surface, LossySurface):
        return np.zeros(0, complex)
    # From the brightest phase on, so that the amplitude is monotonic along each arc.
    phasors = 1j * surface.offset * np.exp(2j * np.pi * np.arange(_ARCS) / _ARCS)
    sizes = np.abs(surface.coefficients(phasors))
    widest = np.maximum(np.roll(sizes, 1), np.maximum(sizes, np.roll(sizes, -1)))
    return np.asarray(phasors * widest / np.cos(np.pi / _ARCS))
