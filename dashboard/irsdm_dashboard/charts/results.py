"""The core's Drawing, for the screen. Every point carries its run's id."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib.ticker  # noqa: F401 (`draw` imports it late, which two sessions at once can break)
import numpy as np
import pandas as pd
import plotly.graph_objects as go

from irsdm_core.report.chart import Chart
from irsdm_core.report.drawing import draw
from irsdm_core.report.label_math import FORMULA
from irsdm_core.report.shapes import (
    BAND_OPACITY,
    INK,
    Area,
    Axis,
    Bars,
    Cells,
    Dots,
    Drawing,
    Label,
    Line,
    Pen,
    Shape,
)
from irsdm_core.report.style import GREY
from irsdm_dashboard.charts.base import base_layout, colour_bar, translucent
from irsdm_dashboard.text import plotly_text

Trace = dict[str, Any]

_SIDES = {
    "above": ("center", "bottom", 0, 6), "left": ("right", "middle", -9, 0),
    "right": ("left", "middle", 9, 0), "above-left": ("right", "bottom", -2, 4),
    "above-right": ("left", "bottom", 2, 4),
}  # fmt: skip
_LEGEND_LETTERS = 64
_FOR_LINES = "%{text}<br>%{y:.6~g}<extra>%{fullData.name}</extra>"


def chart_figure(chart: Chart, height: int = 380, drawing: Drawing | None = None) -> go.Figure:
    """`drawing` is the chart's, if it is laid out already."""
    drawing = drawing or draw(chart)
    grid = {"showgrid": drawing.z is None or chart.kind == "places"}
    x, y = _axis(drawing.x) | grid, _axis(drawing.y) | grid
    if drawing.is_plan:
        x, y = x | {"constrain": "domain"}, y | {"scaleanchor": "x", "constrain": "domain"}
    layout = base_layout("", "", height + _legend_height(drawing))
    layout["xaxis"] |= x
    layout["yaxis"] |= y
    layout["legend"] |= _legend(drawing, bool(chart.bearings))
    labels = [annotation(one, drawing) for one in drawing.shapes if isinstance(one, Label)]
    layout |= {"showlegend": bool(drawing.legend), "barmode": "overlay", "annotations": labels}
    traces = [trace(one, drawing) for one in drawing.shapes if not isinstance(one, Label)]
    traces += [_entry(*entry) for group in drawing.legend for entry in group]
    # Plotly's check of every property is a quarter of a page's time. A test makes it instead.
    return go.Figure(traces, layout, _validate=False)


def _ticks(axis: Axis) -> dict[str, Any]:
    texts = [plotly_text(text) for text in axis.ticks.values()]
    return {} if axis.is_plain else {"tickvals": list(axis.ticks), "ticktext": texts}


def _at(value: float, axis: Axis | None) -> float:
    """Plotly takes a logarithmic axis's limits and annotations as exponents."""
    return math.log10(value) if axis and axis.is_log else value


def _axis(axis: Axis) -> dict[str, Any]:
    return {
        "title": {"text": plotly_text(axis.title)},
        "type": "log" if axis.is_log else "linear",
        "range": [_at(axis.low, axis), _at(axis.high, axis)],
        **_ticks(axis),
    }


def _legend_height(drawing: Drawing) -> int:
    """Room for a legend of more than two rows, in half a laptop's width. Plotly would take it from
    the plot."""
    texts = [entry.text for group in drawing.legend for entry in group]
    columns = max(1, 80 // (max(map(len, texts), default=0) + 9))
    lines = math.ceil(sum(math.ceil(len(text) / _LEGEND_LETTERS) for text in texts) / columns)
    return 24 * max(lines - 2, 0) if drawing.legend_place in ("above", "below") else 0


def _wrapped(text: str) -> str:
    """Plotly would cut a long entry off."""
    lines = textwrap.wrap(
        text, _LEGEND_LETTERS, break_long_words=not FORMULA.search(text), break_on_hyphens=False
    )
    return "<br>".join(map(plotly_text, lines))


def _trace(kind: str, **properties: Any) -> Trace:
    return {"type": kind, **properties}


def _entry(text: str, pen: Pen | None) -> Trace:
    look = _pen(pen) if pen else {"mode": "none"}
    return _trace("scatter", x=[None], y=[None], name=_wrapped(text), meta="legend", **look)


def _legend(drawing: Drawing, is_lifted: bool) -> dict[str, Any]:
    """A click on it hides nothing, since the files would not know. Finish does that."""
    place: dict[str, Any] = {"y": 1.08 if is_lifted else 1.01}
    if drawing.legend_place == "below":
        place = {"yref": "container", "y": 0}
    elif "-" in drawing.legend_place:
        is_upper, side = drawing.legend_place.startswith("upper"), drawing.legend_place[6:]
        place = {"orientation": "v", "xanchor": side, "x": 0.01 if side == "left" else 0.99}
        place |= {"yanchor": "top", "y": 0.99} if is_upper else {"y": 0.01}
    legend = {"itemclick": False, "itemdoubleclick": False, "traceorder": "normal", **place}
    legend["maxheight"] = 1  # all of the figure, rather than a scroll bar
    return legend


def _colour(colour: str) -> str:
    return GREY if colour == INK else colour


def _pen(pen: Pen) -> dict[str, Any]:
    colour = _colour(pen.colour)
    look: dict[str, Any] = {
        "mode": "+".join(mode for mode, on in [("lines", pen.dash), ("markers", pen.marker)] if on),
        "line": {"color": colour, "dash": pen.dash or "solid", "width": 2 * pen.width},
    }
    if pen.marker:
        symbol = pen.marker + ("-open" if pen.is_hollow or pen.marker == "line-ew" else "")
        edge = {"width": 1.6 * pen.is_hollow}
        look["marker"] = {"symbol": symbol, "size": 9 * pen.size, "color": colour, "line": edge}
    return look


def _values(column: Any) -> list[Any]:
    return [None if pd.isna(value) else value for value in np.asarray(column, object).tolist()]


def _pointing(hover: Sequence[str], run_ids: Sequence[Any], template: str) -> dict[str, Any]:
    runs = {"customdata": [[run_id] for run_id in _values(run_ids)]} if len(run_ids) else {}
    return {"text": [plotly_text(text) for text in hover], "hovertemplate": template, **runs}


def _scale(drawing: Drawing) -> dict[str, Any]:
    assert drawing.z is not None
    stops = np.linspace(0, 1, len(drawing.colours)).tolist()
    bar = colour_bar(drawing.z.title) | _ticks(drawing.z)
    return {"colorscale": list(zip(stops, drawing.colours, strict=True)), "colorbar": bar}


def annotation(label: Label, drawing: Drawing | None = None) -> dict[str, Any]:
    across, along, right, up = _SIDES[label.side]
    colour = ("black" if label.is_boxed else None) if label.colour == INK else label.colour
    x, y = (drawing.x, drawing.y) if drawing else (None, None)
    box = {"bgcolor": "rgba(255,255,255,0.8)"} if label.is_boxed else {}
    return dict(
        text=plotly_text(label.text), x=_at(label.x, x), y=_at(label.y, y), showarrow=False,
        xanchor=across, yanchor=along, xshift=right, yshift=up * (1 + label.is_boxed),
        font={"color": colour} if colour else {}, **box,
    )  # fmt: skip


def trace(shape: Shape, drawing: Drawing | None = None) -> Trace:
    """Cells and dots need the drawing, for its colour scale."""
    only_text = "%{text}<extra></extra>"
    if isinstance(shape, Line):
        return _line(shape)
    if isinstance(shape, Area):
        return _trace(
            "scatter", x=shape.x.tolist(), y=shape.y.tolist(), fill="toself", mode="none",
            hoverinfo="skip", fillcolor=translucent(shape.colour, BAND_OPACITY), showlegend=False,
        )  # fmt: skip
    if isinstance(shape, Bars):
        hover = shape.hover or [f"{top:.6g}" for top in shape.top]
        return _trace(
            "bar", x=_values(shape.x), y=_values(shape.top - shape.base),
            base=_values(shape.base), width=shape.width, name=plotly_text(shape.name),
            marker={"color": translucent(_colour(shape.colour), shape.opacity)}, showlegend=False,
            textposition="none", **_pointing(hover, shape.run_ids, only_text),
        )  # fmt: skip
    assert drawing and drawing.z
    if isinstance(shape, Cells):
        pointed = {"hovertemplate": "(%{x:.1f}, %{y:.1f}) m: %{z:.2f}<extra></extra>"}
        x_edges, y_edges = shape.edges()
        return _trace(
            "heatmap", x=x_edges, y=y_edges, z=np.ascontiguousarray(shape.z, np.float32),
            zmin=drawing.z.low, zmax=drawing.z.high, **_scale(drawing),
            **(pointed if drawing.is_plan else {"hoverinfo": "skip"}),
        )  # fmt: skip
    assert isinstance(shape, Dots)
    marker = {"size": 18, "color": "rgba(0,0,0,0)"}  # a heat map's cells cannot be selected
    if shape.sizes.any():
        marker = {"size": 10 * shape.sizes, "color": shape.z, "opacity": 1, **_scale(drawing)}
        marker |= {"cmin": drawing.z.low, "cmax": drawing.z.high}
    return _trace(
        "scatter", x=_values(shape.x), y=_values(shape.y), mode="markers", marker=marker,
        showlegend=False, **_pointing(shape.hover, shape.run_ids, only_text),
    )  # fmt: skip


def _line(line: Line) -> Trace:
    look = _pen(line.pen)
    look["line"]["shape"] = "hv" if line.is_steps else "linear"
    if line.pen.marker and line.marker_every > 1:
        is_marked = np.arange(len(line.x)) % line.marker_every == line.first_marker
        look["marker"]["opacity"] = is_marked.astype(int).tolist()
    if line.whiskers:
        down, up = line.y - line.whiskers[0], line.whiskers[1] - line.y
        look["error_y"] = {"array": _values(up + 0 * down), "arrayminus": _values(down)}
        look["error_y"] |= {"thickness": 1.2, "width": 0, "color": line.pen.colour}
    if line.hover:
        look |= _pointing(line.hover, line.run_ids, _FOR_LINES)
    else:
        look["hoverinfo"] = "name+x+y" if line.name else "skip"
    name = plotly_text(line.name)
    return (
        _trace("scatter", x=_values(line.x), y=_values(line.y), name=name, showlegend=False) | look
    )
