"""A scenario's geometry as typed parts. Nothing after this module reads a field by its name."""

import functools
import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.declarations import Declarations
from irsdm_core.model.geometry import SPEED_OF_LIGHT, AntennaArray
from irsdm_core.model.links import LINKS, eve_node, node_label
from irsdm_core.model.places import POLAR, XY, Pair, to_xy

Position = tuple[float, float, float]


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


class Hop(NamedTuple):
    """`rician_k` is None without fading. `stream` picks the hop's own random numbers."""

    source: Node
    target: Node
    loss: Loss
    rician_k: float | None
    stream: tuple[int, int]
    is_spherical: bool

    @property
    def name(self) -> str:
        return f"{self.source.name}_{self.target.name}"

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

    @property
    def alice(self) -> Node:
        return self.feed.source

    @property
    def irs(self) -> Node:
        return self.feed.target

    @property
    def listeners(self) -> tuple[Listener, ...]:
        return self.bob, *self.eves

    @property
    def hops(self) -> list[Hop]:
        return [self.feed, *(hop for listener in self.listeners for hop in listener)]

    @functools.cached_property
    def nodes(self) -> dict[str, Node]:
        return {self.alice.name: self.alice} | {hop.target.name: hop.target for hop in self.hops}


@functools.lru_cache(maxsize=256)
def network_of(scenario: Declarations) -> Network:
    wavelength = SPEED_OF_LIGHT / scenario.carrier_hz

    origin = scenario.alice_x_m, scenario.alice_y_m

    def place_of(name: str) -> Pair:
        (x, y), (distance, angle) = (
            [getattr(scenario, field) for field in fields[name]] for fields in (XY, POLAR)
        )
        return to_xy(origin, (distance, angle)) if x is None else (x, y)

    def node(name: str, role: Role, place: Pair, rows: int, size: int) -> Node:
        height = getattr(scenario, f"{name}_height_m")
        array = AntennaArray(rows, size // rows, getattr(scenario, f"{name}_axis_deg"), wavelength)
        return Node(name, role, (*place, height), array)

    alice = node("alice", Role.TRANSMITTER, origin, 1, scenario.alice_antennas)
    irs = node("irs", Role.SURFACE, place_of("irs"), scenario.irs_rows, scenario.irs_elements)

    def hop(source: Node, target: Node, number: int = 1) -> Hop:
        """Further eavesdroppers take Eve's settings, and have random numbers of their own."""
        link = f"{source.name}_{target.name}"
        return Hop(
            source,
            target if number == 1 else target._replace(name=eve_node(number)),
            _loss(
                scenario, link, math.dist(alice.position, irs.position) if source is irs else None
            ),
            getattr(scenario, f"{link}_rician_k"),
            (LINKS.index(link), number - 1),
            scenario.wavefront == "spherical",
        )

    def listener(target: Node, number: int = 1) -> Listener:
        return Listener(hop(alice, target, number), hop(irs, target, number))

    others = scenario.other_eves_xy_m or [to_xy(origin, polar) for polar in scenario.other_eves]
    at_eves = place_of("eve"), *others
    return Network(
        hop(alice, irs),
        listener(node("bob", Role.RECEIVER, place_of("bob"), 1, scenario.bob_antennas)),
        tuple(
            listener(node("eve", Role.EAVESDROPPER, place, 1, scenario.eve_antennas), number)
            for number, place in enumerate(at_eves if scenario.eve_antennas else (), 1)
        ),
    )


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
