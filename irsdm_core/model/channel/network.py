"""A scenario's geometry as typed parts. Nothing after this module reads a field by its name."""

import functools
import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.geometry import SPEED_OF_LIGHT, AntennaArray
from irsdm_core.model.channel.links import ENDS, LINKS, node_label, numbered
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.scenario.places import CROWDS, POLAR, XY, Pair, to_xy

Position = tuple[float, float, float]
Correlation = float | Literal["sinc"] | None  # a number is that of neighbours in a line
_PLACE = {node: attrgetter(*XY[node], *POLAR[node]) for node in POLAR}


class Role(Enum):
    TRANSMITTER = auto()
    SURFACE = auto()
    RECEIVER = auto()
    EAVESDROPPER = auto()


class Node(NamedTuple):
    """`position` is (x, y, height) of the first element, in metres."""

    name: str
    role: Role
    position: Position
    array: AntennaArray

    @property
    def label(self) -> str:
        return node_label(self.name)


class Loss(NamedTuple):
    """An amplitude of gain / (length + detour)^(exponent / 2)."""

    gain: float
    detour: float
    exponent: float

    def amplitude(self, length_m: Array) -> Array:
        return np.asarray(self.gain * (length_m + self.detour) ** (-self.exponent / 2))


class Twin(NamedTuple):
    """The Bob whose fading an eavesdropper partly shares: his hop's stream, and his antennas."""

    correlation: float
    stream: tuple[int, ...]
    antennas: int


class Law(NamedTuple):
    """How a hop's scattered part is drawn. By default its entries are independent and Gaussian."""

    at_source: Correlation = None
    at_target: Correlation = None
    twin: Twin | None = None
    nakagami_m: float | None = None
    paths: int | None = None
    rays: int = 1
    spread_deg: float = 0.0


class Hop(NamedTuple):
    """`rician_k` is None without fading. `stream` picks the hop's own random numbers."""

    source: Node
    target: Node
    loss: Loss
    rician_k: float | None
    stream: tuple[int, ...]
    is_spherical: bool
    law: Law

    @property
    def name(self) -> str:
        """That of its link. The hops of several surfaces are parts of one."""
        return "_".join("irs" if end.role is Role.SURFACE else end.name for end in self[:2])

    @property
    def length(self) -> float:
        return math.dist(self.source.position, self.target.position)


class Listener(NamedTuple):
    """A receiver, with its hops from Alice and from the IRS."""

    direct: Hop
    reflected: Hop

    @property
    def node(self) -> Node:
        return self.direct.target


@dataclass(frozen=True)
class Network:
    feed: Hop  # from Alice to the IRS
    bob: Listener
    eves: tuple[Listener, ...]
    other_bobs: tuple[Listener, ...] = ()
    further: tuple["Network", ...] = ()  # the same receivers by way of each further surface

    @property
    def by_surface(self) -> tuple["Network", ...]:
        return self, *self.further

    def is_behind(self, places: Array) -> Array:
        """For P × 3 places, whether the upright plane through the surface parts them from Alice."""
        normal = np.cross(self.irs.array.axis, (0, 0, 1))
        offsets = np.vstack([self.alice.position, places]) - self.irs.position
        heights = offsets @ normal
        heights[np.abs(heights) <= 1e-9 * np.linalg.norm(offsets, axis=1)] = 0
        return np.asarray(heights[1:] * heights[0] < 0)

    @property
    def bobs(self) -> tuple[Listener, ...]:
        return self.bob, *self.other_bobs

    @property
    def alice(self) -> Node:
        return self.feed.source

    @property
    def irs(self) -> Node:
        return self.feed.target

    @property
    def listeners(self) -> tuple[Listener, ...]:
        return self.bob, *self.eves, *self.other_bobs

    @property
    def hops(self) -> list[Hop]:
        hops = [self.feed, *(hop for listener in self.listeners for hop in listener)]
        for other in self.further:
            hops += [other.feed, *(listener.reflected for listener in other.listeners)]
        return hops

    @functools.cached_property
    def nodes(self) -> dict[str, Node]:
        return {self.alice.name: self.alice} | {hop.target.name: hop.target for hop in self.hops}


@functools.lru_cache(maxsize=256)
def network_of(scenario: Declarations) -> Network:
    first, *further = (_by_way_of(scenario, at) for at in range(1 + len(scenario.other_surfaces)))
    return replace(first, further=tuple(further)) if further else first


def _by_way_of(scenario: Declarations, surface: int) -> Network:
    wavelength = SPEED_OF_LIGHT / scenario.carrier_hz

    origin = scenario.alice_x_m, scenario.alice_y_m

    def place_of(name: str) -> Pair:
        x, y, distance, angle = _PLACE[name](scenario)
        return to_xy(origin, (distance, angle)) if x is None else (x, y)

    def node(name: str, role: Role, place: Pair, rows: int, size: int) -> Node:
        height = getattr(scenario, f"{name}_height_m")
        axis = getattr(scenario, f"{name}_axis_deg")
        spacing = scenario.irs_spacing if role is Role.SURFACE else 0.5
        array = AntennaArray(rows, size // rows, axis, wavelength, spacing)
        return Node(name, role, (*place, height), array)

    alice = node("alice", Role.TRANSMITTER, origin, 1, scenario.alice_antennas)
    irs = node("irs", Role.SURFACE, place_of("irs"), scenario.irs_rows, scenario.irs_elements)
    if surface:
        distance, angle, axis = scenario.other_surfaces[surface - 1]
        position = (*to_xy(origin, (distance, angle)), scenario.irs_height_m)
        irs = irs._replace(position=position, array=irs.array._replace(axis_deg=axis))

    def hop(source: Node, target: Node, number: int = 1) -> Hop:
        """Further receivers take the first one's settings, and have random numbers of their own."""
        link = f"{source.name}_{target.name}"
        tail = [surface] if surface and irs in (source, target) else []
        twin, to_bob = None, f"{source.name}_bob"
        if target.role is Role.EAVESDROPPER and is_shared(scenario, source.name):
            stream = LINKS.index(to_bob), (number - 1) % (1 + len(scenario.other_bobs)), *tail
            twin = Twin(scenario.bob_eve_correlation, stream, scenario.bob_antennas)
        return Hop(
            _numbered(source, surface + 1) if source is irs else source,
            _numbered(target, surface + 1 if target is irs else number),
            _loss(
                scenario, link, math.dist(alice.position, irs.position) if source is irs else None
            ),
            _rician_k(scenario, link),
            (LINKS.index(link), number - 1, *tail),
            scenario.wavefront == "spherical",
            _law(scenario, link, twin),
        )

    def listeners(kind: str, role: Role) -> list[Listener]:
        size, listed = getattr(scenario, f"{kind}_antennas"), f"other_{kind}s"
        others = [to_xy(origin, polar) for polar in getattr(scenario, listed)]
        places = place_of(kind), *(getattr(scenario, CROWDS[listed]) or others)
        targets = [node(kind, role, place, 1, size) for place in places if size]
        return [
            Listener(hop(alice, one, at), hop(irs, one, at)) for at, one in enumerate(targets, 1)
        ]

    bob, *other_bobs = listeners("bob", Role.RECEIVER)
    return Network(hop(alice, irs), bob, (*listeners("eve", Role.EAVESDROPPER),), (*other_bobs,))


def _numbered(node: Node, number: int) -> Node:
    return node if number == 1 else node._replace(name=numbered(node.name, number))


def _rician_k(scenario: Declarations, link: str) -> float | None:
    """A Nakagami link is all scattered."""
    is_nakagami = getattr(scenario, f"{link}_nakagami_m") is not None
    return 0.0 if is_nakagami else getattr(scenario, f"{link}_rician_k")


def takes_correlation(scenario: Declarations, link: str) -> bool:
    """A link must fade, and not by paths, whose angles settle its correlation."""
    return _rician_k(scenario, link) is not None and not getattr(scenario, f"{link}_paths")


def is_shared(scenario: Declarations, source: str) -> bool:
    """Whether Bob's and Eve's links from this source are correlated."""
    links = f"{source}_bob", f"{source}_eve"
    return scenario.bob_eve_correlation > 0 and all(takes_correlation(scenario, n) for n in links)


def _law(scenario: Declarations, link: str, twin: Twin | None) -> Law:
    if paths := getattr(scenario, f"{link}_paths"):
        return Law(paths=paths, rays=scenario.path_rays, spread_deg=scenario.path_spread_deg)
    at_source, at_target = (getattr(scenario, f"{end}_correlation") or None for end in ENDS[link])
    return Law(at_source, at_target, twin, getattr(scenario, f"{link}_nakagami_m"))


def _loss(scenario: Declarations, link: str, first_hop_m: float | None) -> Loss:
    """A hop that leaves the IRS follows a first one, and carries the IRS's gain and cascade law."""
    gain_db, detour = -getattr(scenario, f"{link}_extra_loss_db"), 0.0
    if scenario.loss_at_1m_db is None:
        at_one_metre = SPEED_OF_LIGHT / scenario.carrier_hz / (4 * math.pi)
    else:
        at_one_metre = 10 ** (-scenario.loss_at_1m_db / 20)
    if first_hop_m is not None:
        gain_db += scenario.irs_gain_db
        if scenario.cascade == "sum":
            # Undo the first hop's spreading, and spread over both lengths instead.
            detour, at_one_metre = first_hop_m, first_hop_m ** (scenario.alice_irs_exponent / 2)
    return Loss(at_one_metre * 10 ** (gain_db / 20), detour, getattr(scenario, f"{link}_exponent"))
