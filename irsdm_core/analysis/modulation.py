"""Constellations and bit error rates, for a receiver with its own linear MMSE filter."""

import math
from dataclasses import dataclass, field

import numpy as np

from irsdm_core.analysis.streams import bob_label, decoding_of, stream_names
from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, adjoint, complex_normal, log2_det, whitener
from irsdm_core.model.channel import geometry
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.eavesdroppers import require_geometry, whitened_signals
from irsdm_core.model.channel.links import node_label, numbered
from irsdm_core.model.signal.transmission import Transmission

MODULATIONS = {4: "QPSK", 16: "16-QAM"}


@dataclass(frozen=True)
class Constellation:
    """`sent` and `received` are streams × symbols, and `sinr` has one value a stream.
    `listener` names who hears them."""

    sent: Array
    received: Array
    sinr: Array
    listener: str = ""


@dataclass(frozen=True)
class ErrorRates:
    """`rates` is bearings × streams, for a listener with Eve's array at `distance_m`.

    `marks` are the bearings of every Bob and eavesdropper, and `names` those of the streams.
    """

    bearings_deg: Array
    rates: Array
    distance_m: float
    marks: dict[str, float] = field(default_factory=dict)
    names: tuple[str, ...] = ()


def alphabet(order: int) -> Array:
    """Square QAM of unit mean power."""
    if order not in MODULATIONS:
        raise InputError(f"order must be 4 (QPSK) or 16 (16-QAM); got {order}.")
    levels = np.arange(1 - math.isqrt(order), math.isqrt(order), 2)
    return np.asarray((levels[:, None] + 1j * levels).ravel() / np.sqrt(2 * (order - 1) / 3))


def mmse_sinr(signals: Array) -> Array:
    """Each stream's SINR, 1 / [(I + YᴴY)⁻¹]_ii - 1, for whitened Y or a stack of them."""
    errors = (np.abs(whitener(adjoint(signals))) ** 2).sum(axis=-2)
    return np.asarray(np.maximum(1 / errors - 1, 0.0))


def bit_error_rate(sinr: Array, order: int) -> Array:
    """For Gray coding, taking what is left of the other streams as Gaussian noise."""
    from scipy.special import ndtr  # slow to import

    half_gap = np.abs(alphabet(order).real).min() * np.sqrt(2 * sinr)
    if order == 4:
        return np.asarray(ndtr(-half_gap))
    return np.asarray((3 * ndtr(-half_gap) + 2 * ndtr(-3 * half_gap) - ndtr(-5 * half_gap)) / 4)


def constellation(
    draw: Draw, sent: Transmission, receiver: str, order: int, symbols: int, bob: int = 0
) -> Constellation:
    """One Bob's symbols after the receiver's unbiased MMSE filter. Both hear the same symbols.

    Of several eavesdroppers, "eve" is the strongest on his streams, or all who collude.
    """
    if receiver not in ("bob", "eve"):
        raise InputError(f"receiver must be bob or eve; got {receiver!r}.")
    decoding = decoding_of(draw, sent, bob, receiver == "eve")
    listeners = decoding.of(sent.heard(draw)).whitened()
    strongest = int(log2_det(listeners).argmax())
    signals = listeners[strongest]
    name = node_label(numbered(receiver, 1 + (strongest if decoding.by_eves else bob)))
    if decoding.by_eves and len(listeners) < draw.eve_count:
        name = "The colluding Eves"
    rng = np.random.default_rng(draw.seed)
    data = rng.choice(alphabet(order), (signals.shape[1], symbols))
    heard = signals @ data + complex_normal(rng, len(signals), symbols)
    root = whitener(adjoint(signals))
    filters = adjoint(root) @ root @ adjoint(signals)
    gains = np.maximum(np.einsum("ij,ji->i", filters, signals).real, 1e-300)
    return Constellation(data, filters @ heard / gains[:, None], mmse_sinr(signals), name)


def error_rates(
    draw: Draw,
    sent: Transmission,
    order: int,
    distance_m: float | None = None,
    bearings_deg: Array | None = None,
    bob: int = 0,
) -> ErrorRates:
    """The bit error rate of one Bob's streams on a circle about Alice, by default the one through
    him. The listener is alone, and treats the other Bobs' streams as an eavesdropper does."""
    require_geometry(draw, "Error rate against direction")
    scenario, decoding = draw.scenario, decoding_of(draw, sent, bob, True)
    polar = polar_places(draw)
    distance = polar[bob_label(bob)][0] if distance_m is None else distance_m
    marks = {name: angle for name, (_, angle) in polar.items()}
    if bearings_deg is None:
        first, last = min(marks.values()), max(marks.values())
        low = min(90 * math.floor(first / 90), 0) if last <= 180 else 180 * (first // 180)
        high = max(low + 180, 90 * math.ceil(last / 90))
        bearings_deg = np.union1d(np.linspace(low, high, 1441), list(marks.values()))
    places = geometry.places(
        np.array(distance), np.asarray(bearings_deg), scenario.eve_height_m, scenario.origin
    )
    heard = whitened_signals(draw, sent, places, decoding)
    rates = bit_error_rate(np.vstack([mmse_sinr(signals) for signals in heard]), order)
    names = stream_names(sent.stream_bobs, draw.bob_count)
    own = tuple(names[stream] for stream in decoding.wanted)
    return ErrorRates(np.asarray(bearings_deg), rates, distance, marks, own)


def polar_places(draw: Draw) -> dict[str, tuple[float, float]]:
    """Each receiver's distance and angle from Alice, on this draw."""
    scenario, network = draw.scenario, draw.network
    bobs = (scenario.bob_distance_m, scenario.bob_angle_deg), *scenario.other_bobs
    eves = (scenario.eve_distance_m, scenario.eve_angle_deg), *scenario.other_eves
    pairs = zip((*network.bobs, *network.eves), (*bobs, *eves), strict=False)
    return {listener.node.label: place for listener, place in pairs}
