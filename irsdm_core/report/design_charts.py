"""One design's patterns, error rates and secrecy map, as charts that export like any other."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from irsdm_core.analysis.coverage import SecrecyMap, affordable_map_size, scatter_discs
from irsdm_core.analysis.design_view import DesignView
from irsdm_core.analysis.modulation import ErrorRates
from irsdm_core.analysis.patterns import Pattern
from irsdm_core.analysis.streams import bob_label
from irsdm_core.errors import InputError, unknown_name
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel import geometry, region
from irsdm_core.model.channel.links import NODES, kind_of
from irsdm_core.model.channel.network import Network, Node, Role, network_of
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.report.chart import FIRST_EVE_ONLY, Chart, Series
from irsdm_core.report.shapes import Label, Line, Pen, Shape
from irsdm_core.report.style import ALERT, GREY, NODE_COLOURS, STREAM_COLOURS, Style, stream_colour
from irsdm_core.runs.record import RunRecord

PICTURES = ("alice-pattern", "irs-pattern", "secrecy-map")
_DASHES = ("solid", "dot", "dashdot", "longdash")
_BOB_COLOURS = (*STREAM_COLOURS, "#2f7ed8", "#e06c1f", "#8457d6", "#cc79a7")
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
        return reflected_chart(design)
    if picture != "secrecy-map":
        raise unknown_name("picture of a run", picture, PICTURES)
    if not run.eve_count:
        raise InputError("This run has no eavesdropper, so there is no secrecy map.")
    plan = design.secrecy_map(affordable_map_size(design.draw))
    return secrecy_chart(run, design.scenario, plan, run.bob_rate or 0)


def reflected_chart(
    design: DesignView, surface: int = 0, side: str | None = None, bob: int = 0
) -> Chart:
    if not design.sent.theta.any():
        raise InputError("This design uses no IRS, so it has no reflected pattern.")
    scenario = design.scenario
    pattern = design.irs_pattern(surface=surface, side=side, bob=bob)
    chart = pattern_chart(pattern, "Gain over one element (dB)")
    if count := len(scenario.other_surfaces):
        chart.notes.append(f"From surface {surface + 1} of {count + 1}.")
    if side is not None:
        chart.notes.append("In front, on Alice's side." if side == "front" else "Behind it.")
    if design.draw.bob_count > 1 and scenario.irs_height_m != scenario.bob_height_m:
        chart.notes.append(f"At the elevation of {bob_label(bob)}.")
    return chart


def stream_styles(names: Sequence[str], stream_bobs: Sequence[int] = ()) -> list[Style]:
    """With `stream_bobs`, each Bob has a colour, and his streams differ in their dashes."""
    styles = []
    for at, name in enumerate(names):
        colour, dash = stream_colour(at), _DASHES[at % 4]
        if name == "AN":  # dashed, since off the IRS it may lie on a stream's curve
            colour, dash = GREY, "dash"
        elif stream_bobs:
            colour = _BOB_COLOURS[stream_bobs[at] % len(_BOB_COLOURS)]
            dash = _DASHES[stream_bobs[:at].count(stream_bobs[at]) % 4]
        styles.append(Style(name, colour, "circle", dash))
    return styles


def _streams(
    bearings: Array, curves: Mapping[str, Array], stream_bobs: Sequence[int] = ()
) -> list[Series]:
    return [
        Series(style.title, pd.DataFrame({"x": bearings, "y": curves[style.title]}), look=style)
        for style in stream_styles(list(curves), stream_bobs)
    ]


def pattern_chart(pattern: Pattern, y_title: str) -> Chart:
    levels = {name: 10 * np.log10(np.maximum(gain, 1e-30)) for name, gain in pattern.gains.items()}
    top = max(level.max() for level in levels.values())
    span = top - _PATTERN_DEPTH_DB, top + 3
    series = _streams(pattern.bearings_deg, levels, pattern.stream_bobs)
    faint = [name for name, level in levels.items() if level.max() < span[0]]
    notes = [f"Below the scale, or not sent: {'; '.join(faint)}."] if faint else []
    return Chart(
        "curves", "Bearing (°)", y_title, series, notes, bearings=pattern.marks, y_span=span
    )


def error_chart(
    errors: ErrorRates, bearings: Mapping[str, float] | None = None, notes: Sequence[str] = ()
) -> Chart:
    rates = np.maximum(errors.rates, _LOWEST_ERROR_RATE).T[:16]
    names = errors.names or [f"Stream {n}" for n in range(1, len(rates) + 1)]
    series = _streams(errors.bearings_deg, dict(zip(names, rates, strict=False)))
    method = (
        f"For a listener with Eve's array, {errors.distance_m:.4g} m from Alice. Dotted lines are "
        "the nodes' bearings, whatever their distances. Rates below 10⁻⁸ are drawn at 10⁻⁸."
    )
    return Chart(
        "curves", "Bearing from Alice (°)", "Bit error rate", series, [method, *notes],
        bearings=bearings or errors.marks, y_span=(0.6 * _LOWEST_ERROR_RATE, 1.0), is_log_y=True,
    )  # fmt: skip


def interference_note(scenario: Scenario) -> str:
    """Which convention the rates of several Bobs follow."""
    if scenario.eve_interference == "cancelled":
        return "An eavesdropper is taken to have cancelled the other Bobs' streams."
    return "An eavesdropper hears the other Bobs' streams as noise."


def disc_shapes(scenario: Scenario) -> list[Shape]:
    """The discs in which receivers are placed at random."""
    return [
        Line(
            f"{node.label}'s disc",
            edge[:, 0],
            edge[:, 1],
            Pen(node_colour(node.role), "dot", width=0.6),
        )
        for node, edge in scatter_discs(scenario)
    ]


def side_shapes(scenario: Scenario, width_m: float, are_boxed: bool = True) -> list[Shape]:
    """Each surface's plane and a pointer to its front, unless it is the paper's lone surface."""
    if scenario.irs_mode == "any-side" and not scenario.other_surfaces:
        return []
    shapes: list[Shape] = []
    reach_m = width_m * (0.08 if scenario.irs_mode == "any-side" else 1.5)
    for network in network_of(scenario).by_surface:
        irs, colour = network.irs, NODE_COLOURS["IRS"]
        x, y, _ = (np.outer([-reach_m, reach_m], irs.array.axis) + irs.position).T
        shapes.append(Line(f"{irs.label}'s plane", x, y, Pen(colour, "dash", width=0.6)))
        normal = np.cross(irs.array.axis, (0, 0, 1))
        normal *= -1 if network.is_behind(normal[None] + irs.position)[0] else 1
        # A little way along the plane, clear of the surface's name and of Alice.
        foot = irs.position - min(0.2 * width_m, reach_m) * irs.array.axis
        x, y, _ = (np.outer([0, 0.04 * width_m], normal) + foot).T
        shapes.append(Line(f"{irs.label}'s front", x, y, Pen(colour)))
        side: Any = "left" if normal[0] < 0 else "right"
        shapes.append(Label("front", x[1], y[1], side, colour, are_boxed))
    return shapes


def node_shapes(scenario: Scenario, skip: str = "", are_boxed: bool = True) -> list[Shape]:
    """Each node's marker and name, and the edge of wherever a receiver may be."""
    shapes = disc_shapes(scenario)
    if scenario.eve_angle_spread_deg or scenario.eve_distance_spread_m:
        x, y = region.outline(scenario).T[:2]
        shapes += _outlined("Eve's region", x, y, Pen(NODE_COLOURS["Eve"], "dash", width=0.8))
    network = network_of(scenario)
    sides = _parted_labels(network)
    together: dict[object, list[Node]] = {}
    for node in (node for node in network.nodes.values() if node.name != skip):
        together.setdefault((node.role, *np.round(node.position[:2], 6)), []).append(node)
    for node, *others in together.values():
        (colour, marker, side), (x, y, _) = _NODES[node.role], node.position
        pen = Pen(colour, None, marker, False, size=1.3)
        name = f"{len(others) + 1} {NODES[kind_of(node.name)]}s" if others else node.label
        shapes += _outlined(name, np.array([x]), np.array([y]), pen)
        shapes.append(Label(name, x, y, sides.get(node.name, side), is_boxed=are_boxed))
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


def _zero_contour(plan: SecrecyMap, level: float) -> list[Shape]:
    from contourpy import contour_generator

    contours = contour_generator(plan.x_m, plan.y_m, plan.margin, line_type="Separate")
    lines: Any = contours.lines(level)
    if not lines:
        return []
    x, y = np.vstack([part for line in lines for part in (line, [[np.nan, np.nan]])]).T
    return [Line("", x, y, Pen(ALERT, width=0.7))]


def secrecy_chart(run: RunRecord, scenario: Scenario, plan: SecrecyMap, top: float) -> Chart:
    """`top` ends the colour scale."""
    bobs, width_m = 1 + len(scenario.other_bobs), float(np.ptp(plan.x_m))
    is_sum = bobs > 1 and plan.bob is None
    # A sum of secrecy rates is never negative, so its edge is looked for just above zero.
    overlay = _zero_contour(plan, 1e-9 if is_sum else 0.0) + side_shapes(scenario, width_m)
    reach_m = 0.05 * width_m
    for node in network_of(scenario).nodes.values():
        if node.array.columns > 1:
            x, y, _ = (np.outer([-reach_m, reach_m], node.array.axis) + node.position).T
            pen = Pen(node_colour(node.role), width=1.5)
            overlay += _outlined(f"{node.label}'s array", x, y, pen)
    overlay += node_shapes(scenario)
    is_whole = bobs == 1 or is_sum
    if is_whole and scenario.has_uncertain_eve and run.worst_eve_distance_m is not None:
        polar = np.array([run.worst_eve_distance_m]), np.array([run.worst_eve_angle_deg])
        x, y, _ = geometry.places(*polar, 0.0, scenario.origin).T
        overlay += _outlined("Worst case", x, y, Pen("#000000", None, "x", False))
    is_old = run.counts_first_eve_only
    notes = [f"The run's own rates count the {FIRST_EVE_ONLY}."] if is_old else []
    if bobs > 1:
        whose = f"the sum over {bobs} Bobs" if plan.bob is None else f"{bob_label(plan.bob)} alone"
        notes.append(f"For {whose}. {interference_note(scenario)}")
    if scenario.other_eves and scenario.eves_collude:
        notes.append(
            "The other eavesdroppers stay where they are, and pool what they hear with Eve."
        )
    elif scenario.other_eves and is_sum:
        notes.append("The other eavesdroppers stay where they are.")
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
