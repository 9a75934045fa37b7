"""Plan views: the nodes, the secrecy map and the placement study."""

import numpy as np
import plotly.graph_objects as go

from irsdm_core.analysis.coverage import SecrecyMap, map_bounds
from irsdm_core.model import geometry, region
from irsdm_core.model.links import NODES
from irsdm_core.model.network import Role, network_of
from irsdm_core.model.scenario import Scenario
from irsdm_core.report.chart import Chart
from irsdm_core.studies import placement
from irsdm_dashboard.charts.base import GREY, NODE_COLOURS, colour_bar, new_figure, translucent

_SYMBOLS = {"Alice": "triangle-up", "IRS": "square", "Bob": "circle", "Eve": "diamond"}
_LABEL_SIDES = {
    "Alice": "middle left",
    "IRS": "top right",
    "Bob": "top center",
    "Eve": "middle left",
}
_HALOED = {"color": "black", "size": 14, "weight": 700, "shadow": "auto"}
_ON_COLOUR = {"color": "white", "size": 13, "shadow": "0 0 3px black, 0 0 3px black"}


def _plan(height: int) -> go.Figure:
    figure = new_figure("x (m)", "y (m)", height, showlegend=False)
    figure.update_xaxes(constrain="domain")
    return figure.update_yaxes(scaleanchor="x", constrain="domain")


def _add_nodes(figure: go.Figure, scenario: Scenario, on_colour: bool, skip: str = "") -> None:
    if scenario.eve_angle_spread_deg or scenario.eve_distance_spread_m:
        edge, colour = region.outline(scenario), "white" if on_colour else NODE_COLOURS["Eve"]
        figure.add_scatter(
            x=edge[:, 0], y=edge[:, 1], mode="lines", name="Eve's region", hoverinfo="name",
            line={"color": colour, "dash": "dash", "width": 1.6},
            fill=None if on_colour else "toself", fillcolor=translucent(NODE_COLOURS["Eve"], 0.1),
        )  # fmt: skip
    places = [
        (name, name, scenario.position(node))
        for node, name in NODES.items()
        if node != skip and node in network_of(scenario).nodes
    ]
    places += [
        ("Eve", f"Eve {n + 2}", place) for n, place in enumerate(region.other_places(scenario))
    ]
    for kind, name, (x, y, _) in places:
        marker = {"symbol": _SYMBOLS[kind], "color": NODE_COLOURS[kind], "size": 12}
        figure.add_scatter(
            x=[x], y=[y], mode="markers+text", text=[f" {name} "], textposition=_LABEL_SIDES[kind],
            name=name, marker={**marker, "line": {"color": "white", "width": 1.2}},
            textfont=_ON_COLOUR if on_colour else None, cliponaxis=False,
            hovertemplate="(%{x:.1f}, %{y:.1f}) m",
        )  # fmt: skip


def _add_array_axes(figure: go.Figure, scenario: Scenario, reach_m: float) -> None:
    for node in network_of(scenario).nodes.values():
        if node.array.columns == 1:
            continue
        ends = np.outer([-reach_m, reach_m], node.array.axis) + node.position
        for colour, width in (("white", 6), (NODE_COLOURS[node.label.split()[0]], 3)):
            figure.add_scatter(
                x=ends[:, 0], y=ends[:, 1], mode="lines", line={"color": colour, "width": width},
                name=f"{node.label}'s array", hoverinfo="name",
            )  # fmt: skip


def layout_figure(scenario: Scenario, height: int = 380) -> go.Figure:
    """The nodes and their links, with each array drawn to scale."""
    figure = _plan(height)
    network = network_of(scenario)
    for hop in (network.feed, *network.bob, *(hop for eve in network.eves[:1] for hop in eve)):
        x, y, _ = zip(hop.source.position, hop.target.position, strict=True)
        dash = "dot" if hop.target.role is Role.EAVESDROPPER else "solid"
        line = {"color": GREY, "width": 1, "dash": dash}
        figure.add_scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip")
    for node in network.nodes.values():
        ends = np.outer([0, node.array.width], node.array.axis) + node.position
        line = {"color": translucent(NODE_COLOURS[node.label.split()[0]], 0.55), "width": 4}
        figure.add_scatter(x=ends[:, 0], y=ends[:, 1], mode="lines", line=line, hoverinfo="skip")
    _add_nodes(figure, scenario, on_colour=False)
    low, high = map_bounds(scenario)
    return figure.update_xaxes(range=[low[0], high[0]]).update_yaxes(range=[low[1], high[1]])


def secrecy_figure(
    scenario: Scenario, plan: SecrecyMap, top: float, worst: tuple[float, float] | None, height: int
) -> go.Figure:
    """`top` ends the colour scale; `worst` is the distance and angle of the worst case."""
    figure = _plan(height)
    figure.add_heatmap(
        x=plan.x_m, y=plan.y_m, z=plan.secrecy_rate.astype(np.float32), zmin=0, zmax=top,
        colorscale="YlGnBu", colorbar=colour_bar("Secrecy rate (bit/s/Hz)"), zsmooth="best",
        hovertemplate="Eve at (%{x:.1f}, %{y:.1f}) m<br>%{z:.2f} bit/s/Hz<extra></extra>",
    )  # fmt: skip
    figure.add_contour(
        x=plan.x_m, y=plan.y_m, z=plan.margin.astype(np.float32), showscale=False, hoverinfo="skip",
        contours={"start": 0, "end": 0, "size": 1, "coloring": "none"},
        line={"color": "#e0243a", "width": 1.6},
    )  # fmt: skip
    _add_array_axes(figure, scenario, 0.05 * np.ptp(plan.x_m))
    _add_nodes(figure, scenario, on_colour=True)
    if worst is not None:
        x, y, _ = geometry.places(np.array(worst[0]), np.array(worst[1]), 0.0, scenario.origin).T
        marker = {
            "symbol": "x",
            "color": "black",
            "size": 10,
            "line": {"color": "white", "width": 1},
        }
        figure.add_scatter(
            x=x, y=y, mode="markers", marker=marker, name="Worst case", hoverinfo="name"
        )
    figure.update_xaxes(range=plan.x_m[[0, -1]], showgrid=False)
    return figure.update_yaxes(range=plan.y_m[[0, -1]], showgrid=False)


def placement_figure(scenario: Scenario, chart: Chart) -> go.Figure:
    """A heat map over IRS distance (x) and angle (y), put where the IRS stood."""
    rows = chart.series[0].rows.dropna(subset="z")
    x, y = (rows[name].to_numpy() for name in placement.COORDINATES)
    figure = _plan(520)
    sizes = 7 + 15 * rows["x"].to_numpy(float) / max(rows["x"], default=1)
    figure.add_scatter(
        x=x, y=y, mode="markers", customdata=[[int(run_id)] for run_id in rows["run_id"]],
        marker={"color": rows["z"], "colorscale": "Viridis", "size": sizes, "opacity": 1,
                "colorbar": colour_bar(chart.z_title)},
        hovertemplate="IRS at (%{x:.1f}, %{y:.1f}) m<br>%{marker.color:.3f}<extra></extra>",
    )  # fmt: skip
    best = [] if rows.empty else [rows["z"].argmax()]
    figure.add_scatter(
        x=x[best], y=y[best], mode="markers+text", text=["Highest"], textposition="top center",
        marker={"symbol": "circle-open", "color": "#e0243a", "size": 30, "line": {"width": 3}},
        hoverinfo="skip", cliponaxis=False,
    )  # fmt: skip
    _add_nodes(figure, scenario, on_colour=False, skip="irs")
    return figure.update_traces(textfont=_HALOED, selector={"mode": "markers+text"})
