"""One design's patterns, error rates and secrecy map, as charts that export like any other."""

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
from irsdm_core.model.links import NODES
from irsdm_core.model.network import network_of
from irsdm_core.model.scenario import Scenario
from irsdm_core.report.chart import FIRST_EVE_ONLY, Chart, Series
from irsdm_core.report.shapes import Label, Line, Pen, Shape
from irsdm_core.report.style import ALERT, GREY, NODE_COLOURS, Style, stream_colour
from irsdm_core.runs.record import RunRecord

PICTURES = ("alice-pattern", "irs-pattern", "secrecy-map")
_DASHES = ("solid", "dot", "dashdot", "longdash")
_PATTERN_DEPTH_DB = 60
_LOWEST_ERROR_RATE = 1e-8
_NODES: dict[str, tuple[str, Any]] = {
    "Alice": ("triangle-up", "left"),
    "IRS": ("square", "above-right"),
    "Bob": ("circle", "above"),
    "Eve": ("diamond", "left"),
}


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


def error_chart(errors: ErrorRates, bearings: Mapping[str, float]) -> Chart:
    rates = np.maximum(errors.rates, _LOWEST_ERROR_RATE).T[:16]
    series = _streams(errors.bearings_deg, {f"Stream {n}": y for n, y in enumerate(rates, 1)})
    notes = ["For a listener with Eve's array. Rates below 10⁻⁸ are drawn at 10⁻⁸."]
    return Chart(
        "curves", "Bearing from Alice (°)", "Bit error rate", series, notes,
        bearings=bearings, y_span=(0.6 * _LOWEST_ERROR_RATE, 1.0), is_log_y=True,
    )  # fmt: skip


def node_shapes(scenario: Scenario, skip: str = "", are_boxed: bool = True) -> list[Shape]:
    """Each node's marker and name, and the edge of Eve's region."""
    shapes: list[Shape] = []
    if scenario.eve_angle_spread_deg or scenario.eve_distance_spread_m:
        x, y = region.outline(scenario).T[:2]
        shapes += _outlined("Eve's region", x, y, Pen(NODE_COLOURS["Eve"], "dash", width=0.8))
    places = [
        (name, name, scenario.position(node))
        for node, name in NODES.items()
        if node != skip and node in network_of(scenario).nodes
    ]
    places += [("Eve", f"Eve {n}", at) for n, at in enumerate(region.other_places(scenario), 2)]
    sides = _parted_labels(scenario)
    for kind, name, (x, y, _) in places:
        marker, side = _NODES[kind][0], sides.get(kind, _NODES[kind][1])
        pen = Pen(NODE_COLOURS[kind], None, marker, False, size=1.3)
        shapes += _outlined(name, np.array([x]), np.array([y]), pen)
        shapes.append(Label(name, x, y, side, is_boxed=are_boxed))
    return shapes


def _parted_labels(scenario: Scenario) -> dict[str, Any]:
    """A surface is often put beside Bob. Their names then lean away from each other."""
    alice, irs, bob = (np.array(scenario.position(node)[:2]) for node in ("alice", "irs", "bob"))
    if np.linalg.norm(irs - bob) > np.linalg.norm(irs - alice):
        return {}
    left, right = ("IRS", "Bob") if irs[0] < bob[0] else ("Bob", "IRS")
    return {left: "above-left", right: "above-right"}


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
            pen = Pen(NODE_COLOURS[node.label.split()[0]], width=1.5)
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
