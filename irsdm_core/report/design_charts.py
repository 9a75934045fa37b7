"""One design's patterns, error rates and secrecy map, as charts that export like any other."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from irsdm_core.analysis.coverage import SecrecyMap, affordable_map_size
from irsdm_core.analysis.design_view import DesignView
from irsdm_core.analysis.modulation import ErrorRates
from irsdm_core.analysis.patterns import Pattern
from irsdm_core.errors import InputError, unknown_name
from irsdm_core.model import geometry, region
from irsdm_core.model.arrays import Array
from irsdm_core.model.network import Network, Role, network_of
from irsdm_core.model.scenario import Scenario
from irsdm_core.report.chart import FIRST_EVE_ONLY, Chart, Series
from irsdm_core.report.shapes import Label, Line, Pen, Shape
from irsdm_core.report.style import ALERT, GREY, NODE_COLOURS, Style, stream_colour
from irsdm_core.runs.record import RunRecord

PICTURES = ("alice-pattern", "irs-pattern", "secrecy-map")
_DASHES = ("solid", "dot", "dashdot", "longdash")
_PATTERN_DEPTH_DB = 60
_LOWEST_ERROR_RATE = 1e-8
# Each kind of node's colour, its marker, and the side that its name stands on.
_NODES: dict[Role, tuple[str, str, Any]] = {
    Role.TRANSMITTER: (NODE_COLOURS["Alice"], "triangle-up", "left"),
    Role.SURFACE: (NODE_COLOURS["IRS"], "square", "above-right"),
    Role.RECEIVER: (NODE_COLOURS["Bob"], "circle", "above"),
    Role.EAVESDROPPER: (NODE_COLOURS["Eve"], "diamond", "left"),
}


def node_colour(role: Role) -> str:
    return _NODES[role][0]


def design_chart(run: RunRecord, design: DesignView, picture: str) -> Chart:
    """One of PICTURES, for a stored run."""
    if picture == "alice-pattern":
        return pattern_chart(design.alice_pattern(), "Gain over one antenna at P_s (dB)")
    if picture == "irs-pattern":
        if not design.sent.theta.any():
            raise InputError("This design uses no IRS, so it has no reflected pattern.")
        return pattern_chart(design.irs_pattern(), "Gain over one element (dB)")
    if picture != "secrecy-map":
        raise unknown_name("picture of a run", picture, PICTURES)
    if not run.eve_count:
        raise InputError("This run has no eavesdropper, so there is no secrecy map.")
    plan = design.secrecy_map(affordable_map_size(design.draw))
    return secrecy_chart(run, design.scenario, plan, run.bob_rate or 0)


def _streams(bearings: Array, curves: Mapping[str, Array]) -> list[Series]:
    series = []
    for at, (name, y) in enumerate(curves.items()):
        # AN is dashed, since off the IRS it may lie on a stream's curve.
        colour, dash = (GREY, "dash") if name == "AN" else (stream_colour(at), _DASHES[at % 4])
        rows = pd.DataFrame({"x": bearings, "y": y})
        series.append(Series(name, rows, look=Style(name, colour, "circle", dash)))
    return series


def pattern_chart(pattern: Pattern, y_title: str) -> Chart:
    levels = {name: 10 * np.log10(np.maximum(gain, 1e-30)) for name, gain in pattern.gains.items()}
    top = max(level.max() for level in levels.values())
    series, span = _streams(pattern.bearings_deg, levels), (top - _PATTERN_DEPTH_DB, top + 3)
    return Chart("curves", "Bearing (°)", y_title, series, bearings=pattern.marks, y_span=span)


def error_chart(errors: ErrorRates, bearings: Mapping[str, float] | None = None) -> Chart:
    rates = np.maximum(errors.rates, _LOWEST_ERROR_RATE).T[:16]
    series = _streams(errors.bearings_deg, {f"Stream {n}": y for n, y in enumerate(rates, 1)})
    notes = [
        f"For a listener with Eve's array, {errors.distance_m:.4g} m from Alice. Dotted lines are "
        "the nodes' bearings, whatever their distances. Rates below 10⁻⁸ are drawn at 10⁻⁸."
    ]
    return Chart(
        "curves", "Bearing from Alice (°)", "Bit error rate", series, notes,
        bearings=bearings or errors.marks, y_span=(0.6 * _LOWEST_ERROR_RATE, 1.0), is_log_y=True,
    )  # fmt: skip


def node_shapes(scenario: Scenario, skip: str = "", are_boxed: bool = True) -> list[Shape]:
    """Each node's marker and name, and the edge of Eve's region."""
    shapes: list[Shape] = []
    if scenario.eve_angle_spread_deg or scenario.eve_distance_spread_m:
        x, y = region.outline(scenario).T[:2]
        shapes += _outlined("Eve's region", x, y, Pen(NODE_COLOURS["Eve"], "dash", width=0.8))
    network = network_of(scenario)
    sides = _parted_labels(network)
    for node in (node for node in network.nodes.values() if node.name != skip):
        (colour, marker, side), (x, y, _) = _NODES[node.role], node.position
        pen = Pen(colour, None, marker, False, size=1.3)
        shapes += _outlined(node.label, np.array([x]), np.array([y]), pen)
        shapes.append(Label(node.label, x, y, sides.get(node.name, side), is_boxed=are_boxed))
    return shapes


def _parted_labels(network: Network) -> dict[str, Any]:
    """A surface is often put beside Bob. Their names then lean away from each other."""
    alice, irs, bob = network.alice, network.irs, network.bob.node
    to_bob, to_alice = (math.dist(irs.position[:2], node.position[:2]) for node in (bob, alice))
    if to_bob > to_alice:
        return {}
    left, right = (irs, bob) if irs.position[0] < bob.position[0] else (bob, irs)
    return {left.name: "above-left", right.name: "above-right"}


def _outlined(name: str, x: Array, y: Array, pen: Pen) -> list[Shape]:
    """On a white edge, so that it shows on any colour."""
    edge = Pen("#ffffff", pen.dash and "solid", pen.marker, False, pen.width + 1, pen.size + 0.4)
    return [Line("", x, y, edge), Line(name, x, y, pen)]


def _zero_contour(plan: SecrecyMap) -> list[Shape]:
    from contourpy import contour_generator

    lines: Any = contour_generator(plan.x_m, plan.y_m, plan.margin, line_type="Separate").lines(0)
    if not lines:
        return []
    x, y = np.vstack([part for line in lines for part in (line, [[np.nan, np.nan]])]).T
    return [Line("", x, y, Pen(ALERT, width=0.7))]


def secrecy_chart(run: RunRecord, scenario: Scenario, plan: SecrecyMap, top: float) -> Chart:
    """`top` ends the colour scale."""
    overlay, reach_m = _zero_contour(plan), 0.05 * np.ptp(plan.x_m)
    for node in network_of(scenario).nodes.values():
        if node.array.columns > 1:
            x, y, _ = (np.outer([-reach_m, reach_m], node.array.axis) + node.position).T
            pen = Pen(node_colour(node.role), width=1.5)
            overlay += _outlined(f"{node.label}'s array", x, y, pen)
    overlay += node_shapes(scenario)
    if scenario.has_uncertain_eve and run.worst_eve_distance_m is not None:
        polar = np.array([run.worst_eve_distance_m]), np.array([run.worst_eve_angle_deg])
        x, y, _ = geometry.places(*polar, 0.0, scenario.origin).T
        overlay += _outlined("Worst case", x, y, Pen("#000000", None, "x", False))
    notes = [f"The run's own rates count the {FIRST_EVE_ONLY}."] * run.counts_first_eve_only
    if plan.any_slip:
        notes.append("Away from Eve's place, the worst over the phase between her two paths.")
    if plan.others_margin < np.inf:
        notes.append(
            "The other eavesdroppers stay where they are, and hold the rate to at most "
            f"{max(plan.others_margin, 0):.2f} bit/s/Hz. "
            "Red outlines where Eve alone makes it zero."
        )
    x, y = np.meshgrid(plan.x_m, plan.y_m)
    rows = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "z": plan.secrecy_rate.ravel()})
    return Chart(
        "field", "x (m)", "y (m)", [Series(run.scheme, rows)], notes, "Secrecy rate (bit/s/Hz)",
        overlay=overlay, z_span=(0.0, top),
    )  # fmt: skip
