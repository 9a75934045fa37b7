"""What Eve would hear if she stood elsewhere."""

from collections.abc import Iterator

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, log2_det
from irsdm_core.model.draw import Draw
from irsdm_core.model.propagation import build_hop
from irsdm_core.model.reception import Receivers
from irsdm_core.model.transmission import Transmission

_ENTRIES_AT_ONCE = 500_000


def require_geometry(draw: Draw, what: str) -> None:
    if not draw.has_geometry:
        raise InputError(f"{what} needs a geometry, and imported channels have none.")


def eve_at(draw: Draw, places: Array) -> Receivers:
    """Eve at each of P × 3 places. She keeps her draw's scattered part."""
    if not draw.network.eves:
        raise InputError("That needs an eavesdropper's array, but eve_antennas is 0.")
    eve = draw.network.eves[0]
    direct = build_hop(eve.direct, draw.seed, places).matrices() * draw.scale_of(eve.direct.name)
    louder = eve.reflected.loss.gain * draw.scale_of(eve.reflected.name)
    reflected = eve.reflected._replace(loss=eve.reflected.loss._replace(gain=louder))
    return Receivers(direct, build_hop(reflected, draw.seed, places), draw.jamming(direct))


def entries_per_place(draw: Draw) -> int:
    """The size of Eve's channels at one place, which sets the work and memory for many."""
    scenario = draw.scenario
    rows = (
        scenario.eve_antennas if scenario.wavefront == "spherical" or len(draw.surface.noise) else 1
    )
    antennas = scenario.eve_antennas
    return rows * scenario.irs_elements + antennas * (scenario.alice_antennas + antennas)


def whitened_signals(draw: Draw, sent: Transmission, places: Array) -> Iterator[Array]:
    """Eve's signals against unit noise, places × antennas × streams, for a few places at a time."""
    size = max(1, _ENTRIES_AT_ONCE // entries_per_place(draw))
    groups = (eve_at(draw, places[at : at + size]) for at in range(0, len(places), size))
    for heard in draw.medium.hear(sent.waveform, groups):
        yield heard.whitened()


def eve_rates(draw: Draw, sent: Transmission, places: Array) -> Array:
    """R_E at each of P × 3 places."""
    return np.concatenate([log2_det(signals) for signals in whitened_signals(draw, sent, places)])
