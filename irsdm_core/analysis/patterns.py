"""Far-field radiation patterns of Alice's array and of the IRS."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.analysis.streams import checked_bob, stream_names
from irsdm_core.errors import InputError, shown
from irsdm_core.model.arrays import Array, total_power
from irsdm_core.model.channel import geometry
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.eavesdroppers import require_geometry
from irsdm_core.model.channel.network import Network, Node
from irsdm_core.model.signal.transmission import Transmission

SIDES = ("front", "behind")


@dataclass(frozen=True)
class Pattern:
    """`gains` maps each curve to its power gain at `bearings_deg`; `marks` are nodes' bearings.

    With several Bobs, `stream_bobs` says whose each of the first curves is.
    """

    bearings_deg: Array
    gains: dict[str, Array]
    marks: dict[str, float]
    stream_bobs: tuple[int, ...] = ()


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


def _sided_frame(draw: Draw, network: Network, side: str | None) -> tuple[Array, dict[str, float]]:
    """The true bearings on one side of a surface or on both, and those of who is there."""
    irs, axis = network.irs, network.irs.array.axis_deg
    folded, mirrored = _frame(draw, irs, None)
    is_left_behind = bool(_is_behind(network, np.array([axis + 90]))[0])
    halves, marks = [], {}
    for is_behind in (False, True) if side is None else (side == "behind",):
        sign = 1 if is_behind == is_left_behind else -1
        halves.append(axis + sign * (folded[1:-1] - axis))
        for node in (listener.node for listener in network.listeners):
            if network.is_behind(np.array([node.position]))[0] == is_behind:
                marks[node.label] = axis + sign * (mirrored[node.label] - axis)
    return np.sort(np.concatenate(halves)), marks


def _is_behind(network: Network, bearings_deg: Array) -> Array:
    return network.is_behind(_directions(bearings_deg) + network.irs.position)


def _directions(bearings_deg: Array, rise: float = 0.0) -> Array:
    return geometry.places(np.array(math.sqrt(1 - rise**2)), bearings_deg, rise)


def alice_pattern(draw: Draw, sent: Transmission, bearings_deg: Array | None = None) -> Pattern:
    """Each stream's and AN's power towards each bearing, over that of one antenna sending P_s."""
    require_geometry(draw, "A beam pattern")
    bearings, marks = _frame(draw, draw.network.alice, bearings_deg)
    rows = geometry.steering(draw.network.alice.array, -_directions(bearings))
    fields = rows @ np.hstack([sent.weights, sent.an_beams])
    return _pattern(draw, sent, bearings, np.abs(fields) ** 2, marks)


def irs_pattern(
    draw: Draw,
    sent: Transmission,
    bearings_deg: Array | None = None,
    surface: int = 0,
    side: str | None = None,
    bob: int = 0,
) -> Pattern:
    """Each stream's and AN's power from one surface towards each bearing at a Bob's elevation, over
    the power that one element receives on average. An ideal surface that is all in phase reaches
    M². Each bearing gets what the surface sends to the side that it is on."""
    require_geometry(draw, "The reflected pattern")
    networks, wave = draw.network.by_surface, sent.waveform
    if surface not in range(len(networks)):
        raise InputError(f"surface must be from 0 to {len(networks) - 1}; got {shown(surface)}.")
    if side not in (None, *SIDES):
        raise InputError(f"side must be front or behind; got {shown(side)}.")
    if side is not None and bearings_deg is not None:
        raise InputError("Give a side or bearings, but not both: each bearing has its own side.")
    network = networks[surface]
    irs = network.irs
    if side is None and draw.scenario.irs_mode == "any-side":
        bearings, marks = _frame(draw, irs, bearings_deg)
    else:
        bearings, marks = _sided_frame(draw, network, side)
        bearings = bearings if bearings_deg is None else np.asarray(bearings_deg)
    to_bob = np.subtract(network.bobs[checked_bob(draw, bob)].node.position, irs.position)
    directions = _directions(bearings, to_bob[2] / np.linalg.norm(to_bob))
    own = slice(surface * irs.array.size, (surface + 1) * irs.array.size)
    both_sides = np.hstack(list(draw.by_side(draw.medium.reradiated(wave))[:, own]))
    mean_power = total_power(draw.channels.alice_irs[own] @ wave.columns) / irs.array.size
    pieces = np.array_split(
        directions, min(len(bearings), 1 + len(bearings) * irs.array.size // 10**6)
    )
    fields = np.vstack([geometry.steering(irs.array, -piece) @ both_sides for piece in pieces])
    front, back = np.split(np.abs(fields) ** 2 / (mean_power or 1.0), 2, axis=1)
    powers = np.where(_is_behind(network, bearings)[:, None], back, front)
    return _pattern(draw, sent, bearings, powers, marks)


def _pattern(
    draw: Draw, sent: Transmission, bearings: Array, powers: Array, marks: dict[str, float]
) -> Pattern:
    """`powers` has a column for each stream, then those of AN."""
    names = stream_names(sent.stream_bobs, draw.bob_count)
    curves = dict(zip(names, powers.T, strict=False))
    if (noise := powers[:, len(names) :]).any():
        curves["AN"] = noise.sum(axis=1)
    return Pattern(bearings, curves, marks, sent.stream_bobs if draw.bob_count > 1 else ())
