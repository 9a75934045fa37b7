"""Far-field radiation patterns of Alice's array and of the IRS."""

import math
from dataclasses import dataclass

import numpy as np

from irsdm_core.model import geometry
from irsdm_core.model.arrays import Array
from irsdm_core.model.design import Transmission
from irsdm_core.model.draw import Draw
from irsdm_core.model.eavesdroppers import require_geometry
from irsdm_core.model.scenario import NODES, Scenario


@dataclass(frozen=True)
class Pattern:
    """`gains` maps each curve to its power gain at `bearings_deg`; `marks` are nodes' bearings."""

    bearings_deg: Array
    gains: dict[str, Array]
    marks: dict[str, float]


def bearing(scenario: Scenario, start: str, end: str) -> float:
    """The bearing from one node to another, mirrored into the half-plane above `start`'s axis,
    since a line of elements cannot tell its two sides apart."""
    (x0, y0, _), (x1, y1, _) = scenario.position(start), scenario.position(end)
    axis = float(getattr(scenario, f"{start}_axis_deg"))
    return axis + abs(math.remainder(math.degrees(math.atan2(y1 - y0, x1 - x0)) - axis, 360))


def _bearings(scenario: Scenario, node: str, marks: dict[str, float]) -> Array:
    axis = getattr(scenario, f"{node}_axis_deg")
    count = int(np.clip(8 * geometry.array_shape(scenario, node)[1], 721, 8001))
    count = min(count, max(361, 4 * 10**8 // scenario.irs_elements))
    return np.union1d(axis + np.linspace(0, 180, count), list(marks.values()))


def _directions(bearings_deg: Array, rise: float = 0.0) -> Array:
    return geometry.places(np.array(math.sqrt(1 - rise**2)), bearings_deg, rise)


def alice_pattern(link: Draw, sent: Transmission, bearings_deg: Array | None = None) -> Pattern:
    """Each stream's and AN's power towards each bearing, over that of one antenna sending P_s."""
    require_geometry(link, "A beam pattern")
    scenario = link.scenario
    marks = {NODES[node]: bearing(scenario, "alice", node) for node in ("irs", "bob", "eve")}
    bearings = (
        _bearings(scenario, "alice", marks) if bearings_deg is None else np.asarray(bearings_deg)
    )
    rows = geometry.steering(scenario, "alice", -_directions(bearings))
    gains = _by_stream(np.abs(rows @ sent.weights) ** 2)
    if level := link.an_level(sent.an_share, sent.an_power):
        gains["AN"] = level * (np.abs(link.jamming(rows)) ** 2).sum(axis=1)
    return Pattern(bearings, gains, marks)


def irs_pattern(link: Draw, sent: Transmission, bearings_deg: Array | None = None) -> Pattern:
    """Each stream's reflected power towards each bearing at Bob's elevation, over the power that
    one element receives on average. A surface that is all in phase reaches M²."""
    require_geometry(link, "The reflected pattern")
    scenario = link.scenario
    marks = {NODES[node]: bearing(scenario, "irs", node) for node in ("bob", "eve")}
    bearings = (
        _bearings(scenario, "irs", marks) if bearings_deg is None else np.asarray(bearings_deg)
    )
    to_bob = np.subtract(scenario.position("bob"), scenario.position("irs"))
    directions = _directions(bearings, to_bob[2] / np.linalg.norm(to_bob))
    from_irs = link.reradiated(sent.weights, sent.theta)
    mean_power = np.sum(np.abs(from_irs) ** 2) / len(from_irs)
    pieces = np.array_split(
        directions, min(len(bearings), 1 + len(bearings) * len(from_irs) // 10**6)
    )
    fields = np.vstack([geometry.steering(scenario, "irs", -piece) @ from_irs for piece in pieces])
    return Pattern(bearings, _by_stream(np.abs(fields) ** 2 / (mean_power or 1.0)), marks)


def _by_stream(gains: Array) -> dict[str, Array]:
    return {f"Stream {stream + 1}": column for stream, column in enumerate(gains.T)}
