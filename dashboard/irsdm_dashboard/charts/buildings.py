"""A scene's buildings, under a plan."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.scenes import Buildings
from irsdm_core.report.style import GREY
from irsdm_dashboard.charts.base import translucent


def with_buildings(figure: go.Figure, buildings: Buildings | None) -> go.Figure:
    """Only those in and around the plan's view, since a city has tens of thousands of walls."""
    if buildings is None:
        return figure
    layout: Any = figure.layout
    low, high = np.transpose([layout.xaxis.range, layout.yaxis.range])
    low, high = low - (high - low), high + (high - low)

    def add(parts: Array, end: str, **look: Any) -> None:
        near = parts[np.all((parts.max(axis=1) >= low) & (parts.min(axis=1) <= high), axis=1)]
        path = "".join("M" + "L".join(f"{x:.2f},{y:.2f}" for x, y in part) + end for part in near)
        if path:
            figure.add_shape(type="path", path=path, layer="below", **look)

    add(buildings.roofs, "Z", fillcolor=translucent(GREY, 0.3), fillrule="nonzero", line_width=0)
    add(buildings.walls, "", line={"color": GREY, "width": 1})
    return figure
