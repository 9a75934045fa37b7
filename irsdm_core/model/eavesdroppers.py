"""What Eve would hear if she stood elsewhere."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, log2_det
from irsdm_core.model.design import Transmission
from irsdm_core.model.draw import Draw
from irsdm_core.model.evaluator import eve_whitener
from irsdm_core.model.propagation import HopChannel, build_hop

_ENTRIES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Listeners:
    """Eve's two normalised channels at each of P places. She keeps her draw's scattered part."""

    direct: Array  # P × antennas × N
    reflected: HopChannel

    def hear(self, weights: Array, from_irs: Array) -> Array:
        return np.asarray(self.direct @ weights + self.reflected.apply(from_irs))


def require_geometry(link: Draw, what: str) -> None:
    if not link.has_geometry:
        raise InputError(f"{what} needs a geometry, and imported channels have none.")


def listeners(link: Draw, places: Array, eavesdropper: int = 0) -> Listeners:
    """`eavesdropper` picks the fading draw: 0 is Eve's, and 1 onwards are the further ones'."""
    direct, reflected = (
        build_hop(link.scenario, name, link.seed, places, eavesdropper)
        for name in ("alice_eve", "irs_eve")
    )
    return Listeners(direct.matrices() * link.scale, reflected)


def entries_per_place(link: Draw) -> int:
    """The size of Eve's channels at one place, which sets the work and memory for many."""
    scenario = link.scenario
    rows = scenario.eve_antennas if scenario.wavefront == "spherical" else 1
    antennas = scenario.eve_antennas
    return rows * scenario.irs_elements + antennas * (scenario.alice_antennas + antennas)


def whitened_signals(
    link: Draw, sent: Transmission, places: Array, eavesdropper: int = 0
) -> Iterator[Array]:
    """Eve's signals against unit noise, places × antennas × streams, for a few places at a time."""
    from_irs = link.reradiated(sent.weights, sent.theta)
    size = max(1, _ENTRIES_AT_ONCE // entries_per_place(link))
    for at in range(0, len(places), size):
        group = listeners(link, places[at : at + size], eavesdropper)
        whitening = eve_whitener(link, group.direct, sent.an_share, sent.an_power)
        yield whitening @ group.hear(sent.weights, from_irs)


def eve_rates(link: Draw, sent: Transmission, places: Array, eavesdropper: int = 0) -> Array:
    """R_E at each of P × 3 places."""
    slices = whitened_signals(link, sent, places, eavesdropper)
    return np.concatenate([log2_det(signals) for signals in slices])
