"""The secrecy rate if Eve stood at each point of a map, with the design held fixed."""

from dataclasses import dataclass

import numpy as np

from irsdm_core.analysis.streams import checked_bob
from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel import region
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.eavesdroppers import (
    entries_per_place,
    eve_rates,
    require_geometry,
    spans_many_turns,
)
from irsdm_core.model.channel.network import Node, network_of
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.margin import every_rate
from irsdm_core.model.signal.transmission import Transmission

MAX_SIZE = 2000


@dataclass(frozen=True)
class SecrecyMap:
    """`margin[row, column]` is R_B - R_E at (x_m[column], y_m[row]). Eve is at a grid point.

    Further eavesdroppers stay where they are, so `secrecy_rate` is at most `others_margin`, R_B
    less the strongest of their rates. With `any_slip`, each point but Eve's own is the worst over
    the phase between her direct and reflected paths, which turns too fast for the grid.
    """

    x_m: Array
    y_m: Array
    margin: Array
    others_margin: float = np.inf
    any_slip: bool = False
    bob: int | None = None  # whose rate it is; None for the sum over the Bobs

    @property
    def secrecy_rate(self) -> Array:
        return np.asarray(np.maximum(np.minimum(self.margin, self.others_margin), 0.0))


def scatter_discs(scenario: Scenario) -> list[tuple[Node, Array]]:
    """Each receiver who is placed at random, and the edge of her disc as x and y."""
    network, turn = network_of(scenario), np.linspace(0, 2 * np.pi, 65)
    circle = np.column_stack([np.cos(turn), np.sin(turn)])
    kinds = (network.bobs, scenario.bob_scatter_m), (network.eves, scenario.eve_scatter_m)
    return [
        (listener.node, listener.node.position[:2] + radius * circle)
        for listeners, radius in kinds
        for listener in listeners
        if radius
    ]


def map_bounds(scenario: Scenario) -> tuple[Array, Array]:
    """The lower and upper corner of a square that holds every node, wherever she may be."""
    nodes = [node.position for node in network_of(scenario).nodes.values()]
    points = np.vstack([nodes, region.outline(scenario)] if scenario.has_eve_region else nodes)
    points = np.vstack([points[:, :2], *(edge for _, edge in scatter_discs(scenario))])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    half = 0.65 * np.ptp(points, axis=0).max()
    return centre - half, centre + half


def affordable_map_size(draw: Draw) -> int:
    """150 points a side, or fewer where a huge surface would make that take minutes."""
    return int(np.clip(np.sqrt(2e8 / entries_per_place(draw)), 12, 150))


def secrecy_map(
    draw: Draw, sent: Transmission, size: int = 150, bob: int | None = None
) -> SecrecyMap:
    """Of one `bob`'s secrecy rate, counting from 0, or of the sum over them all."""
    require_geometry(draw, "A secrecy map")
    if not 2 <= size <= MAX_SIZE:
        raise InputError(f"size must be from 2 to {MAX_SIZE:,}; got {size}.")
    bob = None if bob is None else checked_bob(draw, bob)
    eve = (*draw.network.eves, draw.network.bob)[0].node.position
    axes = []
    for low, high, at in zip(*map_bounds(draw.scenario), eve, strict=False):
        step = (high - low) / (size - 1)
        axes.append(at + step * (np.arange(size) - round((at - low) / step)))
    x, y = np.meshgrid(*axes)
    places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, eve[2])])
    any_slip = spans_many_turns(draw.network, places)
    heard = eve_rates(draw, sent, places, any_slip, bob)[0].reshape(size, size)
    heard[(x == eve[0]) & (y == eve[1])] = eve_rates(draw, sent, np.array([eve]), False, bob)[0]
    own, learnt = every_rate(sent.heard(draw), draw.decodings(sent.stream_bobs))
    if bob is None and draw.bob_count > 1:
        return SecrecyMap(axes[0], axes[1], own.sum() - heard, any_slip=any_slip)
    others = own[bob or 0] - learnt[bob or 0, 1:].max(initial=-np.inf)
    return SecrecyMap(axes[0], axes[1], own[bob or 0] - heard, float(others), any_slip, bob)
