"""Far-field radiation patterns of Alice's array and of the IRS."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model import geometry
from irsdm_core.model.arrays import Array, total_power
from irsdm_core.model.draw import Draw
from irsdm_core.model.eavesdroppers import require_geometry
from irsdm_core.model.network import Node
from irsdm_core.model.transmission import Transmission


@dataclass(frozen=True)
class Pattern:
    """`gains` maps each curve to its power gain at `bearings_deg`; `marks` are nodes' bearings."""

    bearings_deg: Array
    gains: dict[str, Array]
    marks: dict[str, float]


def bearing(start: Node, end: Node) -> float:
    """The bearing from one node to another, mirrored into the half-plane above `start`'s axis,
    since a line of elements cannot tell its two sides apart."""
    (x0, y0, _), (x1, y1, _), axis = start.position, end.position, start.array.axis_deg
    return axis + abs(math.remainder(math.degrees(math.atan2(y1 - y0, x1 - x0)) - axis, 360))


def _frame(draw: Draw, node: Node, bearings_deg: Array | None) -> tuple[Array, dict[str, float]]:
    """The bearings to draw, and those of the nodes that `node` sends to."""
    targets = [hop.target for hop in draw.network.hops if hop.source == node]
    marks = {target.label: bearing(node, target) for target in targets}
    if bearings_deg is not None:
        return np.asarray(bearings_deg), marks
    count = int(np.clip(8 * node.array.columns, 721, 8001))
    count = min(count, max(361, 4 * 10**8 // draw.scenario.irs_elements))
    return np.union1d(node.array.axis_deg + np.linspace(0, 180, count), list(marks.values())), marks


def _directions(bearings_deg: Array, rise: float = 0.0) -> Array:
    return geometry.places(np.array(math.sqrt(1 - rise**2)), bearings_deg, rise)


def alice_pattern(draw: Draw, sent: Transmission, bearings_deg: Array | None = None) -> Pattern:
    """Each stream's and AN's power towards each bearing, over that of one antenna sending P_s."""
    require_geometry(draw, "A beam pattern")
    bearings, marks = _frame(draw, draw.network.alice, bearings_deg)
    rows = geometry.steering(draw.network.alice.array, -_directions(bearings))
    fields = rows @ np.hstack([sent.weights, sent.an_beams])
    return Pattern(bearings, _curves(np.abs(fields) ** 2, sent), marks)


def irs_pattern(draw: Draw, sent: Transmission, bearings_deg: Array | None = None) -> Pattern:
    """Each stream's and AN's reflected power towards each bearing at Bob's elevation, over the
    power that one element receives on average. An ideal surface that is all in phase reaches M²."""
    require_geometry(draw, "The reflected pattern")
    irs, wave = draw.network.irs, sent.waveform
    bearings, marks = _frame(draw, irs, bearings_deg)
    to_bob = np.subtract(draw.network.bob.node.position, irs.position)
    directions = _directions(bearings, to_bob[2] / np.linalg.norm(to_bob))
    reradiated = draw.medium.reradiated(wave)
    mean_power = total_power(draw.medium.feed @ wave.columns) / len(reradiated)
    pieces = np.array_split(
        directions, min(len(bearings), 1 + len(bearings) * len(reradiated) // 10**6)
    )
    fields = np.vstack([geometry.steering(irs.array, -piece) @ reradiated for piece in pieces])
    return Pattern(bearings, _curves(np.abs(fields) ** 2 / (mean_power or 1.0), sent), marks)


def _curves(powers: Array, sent: Transmission) -> dict[str, Array]:
    """`powers` has a column for each stream, then those of AN."""
    streams = len(sent.stream_shares)
    curves = {f"Stream {stream + 1}": powers[:, stream] for stream in range(streams)}
    return curves | ({"AN": powers[:, streams:].sum(axis=1)} if powers[:, streams:].any() else {})
