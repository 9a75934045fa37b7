"""The core's Chart, drawn for the screen. Every point carries its run's id."""

import math
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from irsdm_core.report.bound_curves import FREE
from irsdm_core.report.chart import Chart, Series
from irsdm_dashboard.charts.base import GREY, colour_bar, new_figure, translucent
from irsdm_dashboard.text import plotly_text

_HOVER = "%{x}<br>%{y:.4f}<extra>%{fullData.name}</extra>"
_HEADROOM = "At most this much left"


def _values(column: Any) -> list[Any]:
    return [plotly_text(v) if isinstance(v, str) else None if pd.isna(v) else v for v in column]


def _run_ids(rows: pd.DataFrame) -> list[list[Any]]:
    return [[run_id] for run_id in _values(rows["run_id"].astype(object))]


def _symbol(series: Series) -> str:
    return series.style.marker + "-open" * series.is_hollow


def _legend_height(chart: Chart) -> int:
    """Room for a legend of more than two rows, in half a laptop's width. Plotly would take it from
    the plot."""
    widest = max((len(series.style.title) for series in chart.series), default=0)
    rows = math.ceil(len(chart.series) / max(1, 90 // (widest + 9)))
    return 24 * min(max(rows - 2, 0), 10)


def chart_figure(chart: Chart, height: int = 380) -> go.Figure:
    height += _legend_height(chart)
    figure = new_figure(chart.x_title, chart.y_title, height, showlegend=chart.kind != "heatmap")
    if chart.kind == "heatmap":
        _heatmap(figure, chart)
    elif chart.kind == "points":
        _bars(figure, chart)
    else:
        for series in chart.series:
            _line(figure, series, chart)
        if chart.ceiling is not None:
            figure.add_scatter(
                x=_values(chart.ceiling["x"]), y=_values(chart.ceiling["y"]), mode="lines",
                name="Ceiling (at most this much left)", hovertemplate=_HOVER,
                line={"color": GREY, "dash": "dot", "width": 1.2},
            )  # fmt: skip
        _bounds(figure, chart, "lines+markers")
    if chart.categories and chart.kind != "heatmap":
        figure.update_xaxes(type="category", categoryarray=_values(chart.categories))
    elif chart.knee:
        ticks = chart.knee_ticks()
        figure.update_xaxes(tickvals=list(ticks), ticktext=list(ticks.values()))
    elif chart.is_log_x:
        figure.update_xaxes(type="log")
    elif chart.x_title == "Iteration" and all(len(series.rows) < 9 for series in chart.series):
        figure.update_xaxes(dtick=1)
    return figure


def _bounds(figure: go.Figure, chart: Chart, mode: str) -> None:
    for title, rows in chart.bounds.items():
        figure.add_scatter(
            x=_values(rows["x"]), y=_values(rows["y"]), mode=mode, name=title, hovertemplate=_HOVER,
            line={"color": GREY, "dash": "dash" if title == FREE else "solid", "width": 1.2},
            marker={"symbol": "line-ew-open", "size": 12, "color": GREY},
        )  # fmt: skip


def _line(figure: go.Figure, series: Series, chart: Chart) -> None:
    style, rows = series.style, series.rows
    name = plotly_text(style.title)
    if series.has_interval:
        band = rows[rows["low"].notna()]
        x = _values(band["x"])
        figure.add_scatter(
            x=x + x[::-1], y=[*band["high"], *band["low"][::-1]], fill="toself", mode="none",
            fillcolor=translucent(style.colour, 0.16), hoverinfo="skip", showlegend=False,
            legendgroup=name,
        )  # fmt: skip
    figure.add_scatter(
        x=_values(chart.positions(rows["x"]) if chart.knee else rows["x"]),
        y=_values(rows["y"]),
        text=[f"{x:.4g}" for x in rows["x"]] if chart.knee else None,
        name=name,
        legendgroup=name,
        mode="lines+markers",
        line={
            "color": style.colour,
            "dash": style.dash,
            "width": 2,
            "shape": "hv" if chart.kind == "steps" else "linear",
        },
        marker={
            "symbol": _symbol(series),
            "size": 8 * series.marker_scale,
            "maxdisplayed": 25 if len(rows) > 60 else 0,
        },
        customdata=_run_ids(rows),
        hovertemplate=_HOVER.replace("%{x}", "%{text}") if chart.knee else _HOVER,
    )


def _bars(figure: go.Figure, chart: Chart) -> None:
    """Bars with the proved headroom on top, if each x has one; else markers side by side."""
    one_each = sum(len(series.rows) for series in chart.series) == len(chart.categories or ())
    figure.update_layout(
        barmode="overlay", scattermode="overlay" if one_each else "group", bargap=0.4
    )
    for series in chart.series:
        style, rows = series.style, series.rows
        x, y = _values(rows["x"]), _values(rows["y"])
        shared = {"x": x, "y": y, "name": plotly_text(style.title), "customdata": _run_ids(rows)}
        if one_each:
            figure.add_bar(
                **shared,
                marker_color=translucent(style.colour, 0.7),
                showlegend=False,
                hovertemplate=_HOVER,
            )
        errors = {
            "array": _values(rows["high"] - rows["y"]),
            "arrayminus": _values(rows["y"] - rows["low"]),
        }
        figure.add_scatter(
            **shared,
            mode="markers+text" if one_each else "markers",
            text=["" if value is None else f"{value:.4g}" for value in y],
            textposition="top center",
            cliponaxis=False,
            marker={"symbol": _symbol(series), "color": style.colour, "size": 11},
            error_y={**errors, "visible": series.has_interval, "thickness": 1.2},
            showlegend=not one_each or series.style.title not in list(rows["x"]),
            hovertemplate=_HOVER,
        )
    if not one_each:
        _bounds(figure, chart, "markers")
    elif chart.limits:
        lowest = pd.concat(chart.limits.values()).groupby("x", sort=False)["y"].min()
        rates = pd.concat([series.rows[["x", "y"]] for series in chart.series]).set_index("x")["y"]
        base = rates.reindex(lowest.index).to_numpy()
        left = lowest.to_numpy() - base
        figure.add_bar(
            x=_values(lowest.index), y=_values(left), base=np.nan_to_num(base).tolist(),
            name=_HEADROOM, marker_color=translucent(GREY, 0.18),
            hovertext=[f"At most {value:.3f} bit left" for value in np.ceil(1e3 * left) / 1e3],
            hoverinfo="text",
        )  # fmt: skip


def _heatmap(figure: go.Figure, chart: Chart) -> None:
    grid, rows = chart.grid(), chart.series[0].rows
    figure.add_heatmap(
        x=_values(grid.columns), y=_values(grid.index), z=grid.to_numpy(float),
        colorscale="Viridis", colorbar=colour_bar(chart.z_title), hoverinfo="skip",
    )  # fmt: skip
    # A heat map's cells cannot be selected, so unseen markers take the clicks.
    figure.add_scatter(
        x=_values(rows["x"]), y=_values(rows["y"]), mode="markers", customdata=_run_ids(rows),
        marker={"size": 18, "color": "rgba(0,0,0,0)"}, text=[f"{z:.4f}" for z in rows["z"]],
        hovertemplate="%{x}, %{y}<br>%{text}<extra></extra>",
    )  # fmt: skip
    for update, values in ((figure.update_xaxes, grid.columns), (figure.update_yaxes, grid.index)):
        update(showgrid=False, type="linear" if values.dtype.kind in "if" else "category")
        update(tickvals=_values(values) if len(values) <= 12 else None)
