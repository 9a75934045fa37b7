"""The plan of a scenario."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from irsdm_core.analysis.coverage import map_bounds, scatter_discs
from irsdm_core.model.channel.network import Hop, Network, Role, network_of
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.report.design_charts import disc_shapes, node_colour, node_shapes, side_shapes
from irsdm_core.report.shapes import Label
from irsdm_core.report.style import GREY
from irsdm_dashboard.charts.base import new_figure, translucent
from irsdm_dashboard.charts.results import annotation, trace

_MOST_LINKED_BOBS = 4


def layout_figure(scenario: Scenario, height: int = 380, seed: int | None = None) -> go.Figure:
    """The nodes and their links, with each array drawn to scale. With a `seed`, receivers who are
    placed at random stand where that draw puts them."""
    figure = new_figure("x (m)", "y (m)", height, showlegend=False)
    figure.update_xaxes(constrain="domain").update_yaxes(scaleanchor="x", constrain="domain")
    placed = scenario if seed is None else scenario.placed(seed)
    network = network_of(placed)
    for hop in _links(network, scenario.irs_mode != "reflect"):
        x, y, _ = zip(hop.source.position, hop.target.position, strict=True)
        dash = "dot" if hop.target.role is Role.EAVESDROPPER else "solid"
        line = {"color": GREY, "width": 1, "dash": dash}
        figure.add_scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip")
    for node in network.nodes.values():
        ends = np.outer([0, node.array.width], node.array.axis) + node.position
        line = {"color": translucent(node_colour(node.role), 0.55), "width": 4}
        figure.add_scatter(x=ends[:, 0], y=ends[:, 1], mode="lines", line=line, hoverinfo="skip")
    low, high = map_bounds(scenario)
    shapes = [] if placed is scenario else disc_shapes(scenario)
    shapes += side_shapes(scenario, high[0] - low[0], are_boxed=False)
    for shape in shapes + node_shapes(placed, are_boxed=False):
        if isinstance(shape, Label):
            figure.add_annotation(annotation(shape))
        else:
            figure.add_trace(trace(shape))
    return figure.update_xaxes(range=[low[0], high[0]]).update_yaxes(range=[low[1], high[1]])


def close_up_figure(scenario: Scenario, seed: int) -> go.Figure:
    """Only the discs in which this draw's receivers were placed."""
    edges = np.vstack([edge for _, edge in scatter_discs(scenario)])
    centre, half = (edges.min(axis=0) + edges.max(axis=0)) / 2, 0.6 * np.ptp(edges, axis=0).max()
    x, y = ([at - half, at + half] for at in centre)
    return layout_figure(scenario, seed=seed).update_xaxes(range=x).update_yaxes(range=y)


def _links(network: Network, serves_behind: bool) -> Iterator[Hop]:
    """Those of the first Eve and the first few Bobs. More would hide the plan."""
    for way in network.by_surface:
        yield way.feed
        for listener in (*way.bobs[:_MOST_LINKED_BOBS], *way.eves[:1]):
            if way is network:
                yield listener.direct
            if serves_behind or not way.is_behind(np.array([listener.node.position]))[0]:
                yield listener.reflected
