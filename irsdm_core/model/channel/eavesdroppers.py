"""What Eve would hear if she stood elsewhere.

A hop's channel leaves out its bulk phase, exp(-2πj d / λ). As Eve moves, her direct and reflected
paths change by different lengths, so the phase between them turns. That *slip* is counted from her
stated place, where it is zero.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, log2_det, whiten
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.network import Hop, Listener, Network
from irsdm_core.model.channel.propagation import HopChannel, build_hop
from irsdm_core.model.signal.margin import Decoding, every_rate
from irsdm_core.model.signal.reception import Receivers
from irsdm_core.model.signal.transmission import Transmission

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
    """Never with several surfaces, whose paths each keep their own exact phase."""
    return not network.further and bool(np.ptp(slips_at(network, places)) > 2 * np.pi * MANY_TURNS)


@dataclass(frozen=True)
class Reflected:
    """The hops from each surface to P places, each on its own side of it. It takes what the entries
    of θ send on."""

    draw: Draw
    hops: list[HopChannel]
    behind: Array  # surfaces × P

    def apply(self, signals: Array) -> Array:
        if self.draw.scenario.irs_mode == "any-side" and not (self.draw.wiring or self.hops[1:]):
            return self.hops[0].apply(signals)
        sides = np.split(self.draw.by_side(signals), len(self.hops), axis=1)
        total: Array = np.sum(
            [
                np.where(behind[:, None, None], hop.apply(back), hop.apply(front))
                for hop, behind, (front, back) in zip(self.hops, self.behind, sides, strict=True)
            ],
            axis=0,
        )
        return total

    def _served(self) -> Array:
        """P × 1 × entries of θ, for one surface."""
        behind, wiring = self.behind[0, :, None, None], self.draw.wiring
        if wiring and wiring.sides is not None:
            return np.asarray(behind == wiring.sides)
        return np.asarray(~behind | (self.draw.scenario.irs_mode != "reflect"))

    def columns(self, which: slice) -> Array:
        return np.asarray(self.hops[0].columns(which) * self._served())

    def factors(self) -> tuple[Array, Array]:
        (left, right), wiring = self.hops[0].factors(), self.draw.wiring
        return left, (right[..., wiring.targets] if wiring else right) * self._served()


def eve_hops(draw: Draw, places: Array, slips: Array | None = None) -> tuple[HopChannel, Reflected]:
    """Eve's direct and reflected hops at each of P × 3 places. She keeps her draw's scattered part.

    Without `slips`, each place has the channels of a receiver who is listed there.
    """

    def moved(hop: Hop) -> HopChannel:
        louder = hop.loss._replace(gain=hop.loss.gain * draw.scale_of(hop.name))
        return build_hop(hop._replace(loss=louder), draw.seed, places)

    network = draw.network
    direct = moved(_first_eve(network).direct)
    hops = [moved(_first_eve(one).reflected) for one in network.by_surface]
    behind = np.array([one.is_behind(places) for one in network.by_surface])
    direct = direct if slips is None else direct.turned(np.exp(1j * slips))
    return direct, Reflected(draw, hops, behind)


def eve_at(draw: Draw, places: Array, has_moved: bool = False) -> Receivers:
    """If she `has_moved` there, each further surface's path has slipped against the first one's."""
    direct, reflected = eve_hops(draw, places)
    for at, other in enumerate(draw.network.further if has_moved else (), 1):
        slips = slips_at(draw.network, places) - slips_at(other, places)
        reflected.hops[at] = reflected.hops[at].turned(np.exp(1j * slips))
    matrices = direct.matrices()
    return Receivers(matrices, reflected, draw.jamming(matrices))


def entries_per_place(draw: Draw) -> int:
    """The size of Eve's channels at one place, which sets the work and memory for many."""
    scenario = draw.scenario
    rows = (
        scenario.eve_antennas if scenario.wavefront == "spherical" or len(draw.surface.noise) else 1
    )
    antennas = scenario.eve_antennas
    return rows * len(draw.wired.alice_irs) + antennas * (scenario.alice_antennas + antennas)


def _in_batches(draw: Draw, places: Array) -> Iterator[Array]:
    size = int(np.clip(_ENTRIES_AT_ONCE // entries_per_place(draw), 1, _PLACES_AT_ONCE))
    return (places[at : at + size] for at in range(0, len(places), size))


def whitened_signals(
    draw: Draw, sent: Transmission, places: Array, decoding: Decoding | None = None
) -> Iterator[Array]:
    """The signals of Eves listed at these places, against unit noise: a few places at a time, each
    antennas × streams. With an eavesdroppers' `decoding`, only the streams that it wants."""
    groups = (eve_at(draw, batch) for batch in _in_batches(draw, places))
    for heard in draw.medium.hear(sent.waveform, groups):
        yield (decoding.of([heard, heard]) if decoding else heard).whitened()


def eve_rates(
    draw: Draw, sent: Transmission, places: Array, any_slip: bool, bob: int | None = None
) -> tuple[Array, Array]:
    """What Eve would learn at each of P × 3 places, and the slip that it is for: that of the place,
    or with `any_slip` the one that suits her best.

    With several Bobs it is of one `bob`'s streams. With none named, it is how far all the
    eavesdroppers then hold the sum of the secrecy rates below the sum of the Bobs' rates.
    """
    wave, table = sent.waveform, draw.decodings(sent.stream_bobs)
    streams, sent_columns = len(sent.stream_bobs), wave.columns.shape[1]
    listed = sent.heard(draw)
    own, learnt = every_rate(listed, table)
    floors = learnt[:, 1:].max(axis=1, initial=0)[:, None, None]
    # What those who collude with her hear stays as it is.
    allies = np.concatenate(listed[1], -1)[0, draw.scenario.eve_antennas :]
    decodings = table[draw.bob_count :] if bob is None else [table[draw.bob_count + bob]]
    rates, slips = [], []

    def total(each: Array) -> Array:
        """From decodings × places × slips."""
        if len(each) == 1:
            return np.asarray(each[0])
        return np.asarray(np.minimum(np.maximum(each, floors), own[:, None, None]).sum(axis=0))

    for batch in _in_batches(draw, places):
        eve = eve_at(draw, batch, True)
        heard, direct = (
            np.concatenate(next(draw.medium.hear(wave, [eve])), -1),
            eve.direct @ wave.columns,
        )
        heard = np.concatenate(
            [heard, np.broadcast_to(allies, (len(batch), *allies.shape))], axis=1
        )
        direct = np.pad(direct, ((0, 0), (0, len(allies)), (0, 0)))
        # The paper's AN and the amplifiers' noise each come by one path, so no slip alters them.
        both, steady = np.split(heard, [sent_columns], -1)
        paths = np.concatenate([direct, both - direct], axis=-1)
        paths = np.array(np.split(whiten(paths, steady) if steady.size else paths, 2, axis=-1))
        parts = [
            (
                paths[..., [*one.wanted, *one.clutter, *range(streams, sent_columns)]],
                len(one.wanted),
            )
            for one in decodings
        ]
        slip = slips_at(draw.network, batch)
        if any_slip:
            series = [_at_every_slip(*part) for part in parts]
            tried = series[0][0]  # one rate is highest where this is, and logarithms are dear
            if series[1:]:
                tried = total(np.array([np.log2(ratio) + level for ratio, level in series]))
            slip = _TRIED_SLIPS[tried.argmax(1)]
        found = np.array([np.subtract(*_log_dets(*part, slip[:, None, None])) for part in parts])
        rates.append(total(found[..., None])[:, 0])
        slips.append(slip)
    return np.concatenate(rates), np.concatenate(slips)


def _log_dets(paths: Array, wanted: int, slips: Array) -> Array:
    """log2 det(I + Z Zᴴ) for all that Eve hears, and for the clutter alone."""
    heard = np.exp(1j * slips) * paths[0] + paths[1]
    return np.array([log2_det(heard), log2_det(heard[..., wanted:])])


def _at_every_slip(paths: Array, wanted: int) -> tuple[Array, Array]:
    """The rate at each place and tried slip, as log2(first) + second.

    Both determinants are short Fourier series in the slip, so a few values give them whole.
    """
    nodes, spread = _interpolation(min(paths.shape[-2:]))
    logs = _log_dets(paths, wanted, nodes[:, None, None, None]).swapaxes(1, 2)
    tops = logs.max(axis=-1, keepdims=True)
    whole, clutter = np.exp2(logs - tops)
    ratio = np.maximum(whole @ spread, 1e-15)
    if wanted < paths.shape[-1]:
        ratio /= np.maximum(clutter @ spread, 1e-15)
    return ratio, tops[0] - tops[1]


@functools.cache
def _interpolation(degree: int) -> tuple[Array, Array]:
    """Some slips, and the matrix from a series' values there to those at the tried slips."""
    nodes = np.linspace(0, 2 * np.pi, 2 * degree + 1, endpoint=False)
    apart = (nodes[:, None] - _TRIED_SLIPS)[..., None]
    return nodes, np.cos(apart * np.arange(-degree, degree + 1)).mean(axis=-1)
