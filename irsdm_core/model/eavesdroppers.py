"""What Eve would hear if she stood elsewhere.

A hop's channel leaves out its bulk phase, exp(-2πj d / λ). As Eve moves, her direct and reflected
paths change by different lengths, so the phase between them turns. That *slip* is counted from her
stated place, where it is zero.
"""

from collections.abc import Iterator

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, log2_det, whitener
from irsdm_core.model.draw import Draw
from irsdm_core.model.network import Listener, Network
from irsdm_core.model.propagation import HopChannel, build_hop
from irsdm_core.model.reception import Receivers
from irsdm_core.model.transmission import Transmission

# Where the slip runs through more turns than this, the worst slip is taken at every place.
MANY_TURNS = 32
_ENTRIES_AT_ONCE = 500_000
_PLACES_AT_ONCE = 2000
_TRIED_SLIPS = np.linspace(-np.pi, np.pi, 720, endpoint=False)


def require_geometry(draw: Draw, what: str) -> None:
    if not draw.has_geometry:
        raise InputError(f"{what} needs a geometry, and imported channels have none.")


def _first_eve(network: Network) -> Listener:
    if not network.eves:
        raise InputError("That needs an eavesdropper's array, but eve_antennas is 0.")
    return network.eves[0]


def slips_at(network: Network, places: Array) -> Array:
    """The phase, in radians, that Eve's direct path gains on her reflected one at each place."""
    eve = _first_eve(network).node
    points = np.vstack([eve.position, places])
    direct, reflected = (
        np.linalg.norm(points - node.position, axis=1) for node in (network.alice, network.irs)
    )
    detours = reflected - direct
    return np.asarray(2 * np.pi * (detours[1:] - detours[0]) / eve.array.wavelength)


def spans_many_turns(network: Network, places: Array) -> bool:
    return bool(np.ptp(slips_at(network, places)) > 2 * np.pi * MANY_TURNS)


def eve_hops(draw: Draw, places: Array, slips: Array | None = None) -> list[HopChannel]:
    """Eve's direct and reflected hop at each of P × 3 places. She keeps her draw's scattered part.

    Without `slips`, each place has the channels of a receiver who is listed there.
    """
    direct, reflected = (
        build_hop(hop._replace(loss=hop.loss._replace(gain=louder)), draw.seed, places)
        for hop in _first_eve(draw.network)
        for louder in [hop.loss.gain * draw.scale_of(hop.name)]
    )
    return [direct if slips is None else direct.turned(np.exp(1j * slips)), reflected]


def eve_at(draw: Draw, places: Array) -> Receivers:
    direct, reflected = eve_hops(draw, places)
    matrices = direct.matrices()
    return Receivers(matrices, reflected, draw.jamming(matrices))


def entries_per_place(draw: Draw) -> int:
    """The size of Eve's channels at one place, which sets the work and memory for many."""
    scenario = draw.scenario
    rows = (
        scenario.eve_antennas if scenario.wavefront == "spherical" or len(draw.surface.noise) else 1
    )
    antennas = scenario.eve_antennas
    return rows * scenario.irs_elements + antennas * (scenario.alice_antennas + antennas)


def _in_batches(draw: Draw, places: Array) -> Iterator[Array]:
    size = int(np.clip(_ENTRIES_AT_ONCE // entries_per_place(draw), 1, _PLACES_AT_ONCE))
    return (places[at : at + size] for at in range(0, len(places), size))


def whitened_signals(draw: Draw, sent: Transmission, places: Array) -> Iterator[Array]:
    """The signals of Eves listed at these places, against unit noise: a few places at a time, each
    antennas × streams."""
    groups = (eve_at(draw, batch) for batch in _in_batches(draw, places))
    for heard in draw.medium.hear(sent.waveform, groups):
        yield heard.whitened()


def eve_rates(draw: Draw, sent: Transmission, places: Array, any_slip: bool) -> tuple[Array, Array]:
    """R_E if Eve moved to each of P × 3 places, and the slip that it is for: that of the place, or
    with `any_slip` the one that suits her best."""
    rates, slips, wave = [], [], sent.waveform
    for batch in _in_batches(draw, places):
        eve = eve_at(draw, batch)
        (heard,) = draw.medium.hear(wave, [eve])
        # The paper's AN and the amplifiers' noise each come by one path, so no slip alters them.
        sent_columns, steady = np.split(np.concatenate(heard, -1), [wave.columns.shape[1]], -1)
        direct = eve.direct @ wave.columns
        paths = np.array([direct, sent_columns - direct])
        paths = whitener(steady) @ paths if steady.size else paths
        streams = wave.weights.shape[1]
        slips.append(_best_slips(paths, streams) if any_slip else slips_at(draw.network, batch))
        everything, noise = _log_dets(paths, streams, slips[-1][:, None, None])
        rates.append(everything - noise)
    return np.concatenate(rates), np.concatenate(slips)


def _log_dets(paths: Array, streams: int, slips: Array) -> Array:
    """log2 det(I + Z Zᴴ) for all that Eve hears, and for free AN alone."""
    heard = np.exp(1j * slips) * paths[0] + paths[1]
    return np.array([log2_det(heard), log2_det(heard[..., streams:])])


def _best_slips(paths: Array, streams: int) -> Array:
    """Both determinants are short Fourier series in the slip, so a few values give them whole."""
    degree = min(paths.shape[-2:])
    nodes = np.linspace(0, 2 * np.pi, 2 * degree + 1, endpoint=False)
    logs = _log_dets(paths, streams, nodes[:, None, None, None]).swapaxes(1, 2)
    values = np.exp2(logs - logs.max(axis=-1, keepdims=True))
    apart = (nodes[:, None] - _TRIED_SLIPS)[..., None]
    everything, noise = values @ np.cos(apart * np.arange(-degree, degree + 1)).mean(axis=-1)
    return np.asarray(_TRIED_SLIPS[(everything / np.maximum(noise, 1e-15)).argmax(axis=1)])
