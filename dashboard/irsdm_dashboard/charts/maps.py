"""The plan of a scenario."""

import numpy as np
import plotly.graph_objects as go

from irsdm_core.analysis.coverage import map_bounds
from irsdm_core.model.network import Role, network_of
from irsdm_core.model.scenario import Scenario
from irsdm_core.report.design_charts import node_colour, node_shapes
from irsdm_core.report.style import GREY
from irsdm_dashboard.charts.base import new_figure, translucent
from irsdm_dashboard.charts.results import add_shape


def layout_figure(scenario: Scenario, height: int = 380) -> go.Figure:
    """The nodes and their links, with each array drawn to scale."""
    figure = new_figure("x (m)", "y (m)", height, showlegend=False)
    figure.update_xaxes(constrain="domain").update_yaxes(scaleanchor="x", constrain="domain")
    network = network_of(scenario)
    for hop in (network.feed, *network.bob, *(hop for eve in network.eves[:1] for hop in eve)):
        x, y, _ = zip(hop.source.position, hop.target.position, strict=True)
        dash = "dot" if hop.target.role is Role.EAVESDROPPER else "solid"
        line = {"color": GREY, "width": 1, "dash": dash}
        figure.add_scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip")
    for node in network.nodes.values():
        ends = np.outer([0, node.array.width], node.array.axis) + node.position
        line = {"color": translucent(node_colour(node.role), 0.55), "width": 4}
        figure.add_scatter(x=ends[:, 0], y=ends[:, 1], mode="lines", line=line, hoverinfo="skip")
    for shape in node_shapes(scenario, are_boxed=False):
        add_shape(figure, shape)
    low, high = map_bounds(scenario)
    return figure.update_xaxes(range=[low[0], high[0]]).update_yaxes(range=[low[1], high[1]])
