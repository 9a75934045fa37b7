"""A chart laid out as shapes. Every decision about its look is made here, once."""

from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array
from irsdm_core.report import axes
from irsdm_core.report.bound_curves import FREE
from irsdm_core.report.chart import CEILING, Chart, Series
from irsdm_core.report.legends import curve_entries
from irsdm_core.report.own_curves import x_span
from irsdm_core.report.plan_drawing import draw_coloured
from irsdm_core.report.shapes import INK, Area, Axis, Bars, Drawing, Entry, Label, Line, Pen, Shape
from irsdm_core.report.style import NODE_COLOURS, level_text

HEADROOM = "At most this much left"
_MOST_MARKERS = 12
_OWN_DASHES = ("solid", "dash", "dashdot", "longdash")
_MOST_NAMED_NODES = 8


def draw(chart: Chart) -> Drawing:
    if chart.is_coloured:
        return draw_coloured(chart)
    finish = chart.finish
    if finish.z_label or finish.limits("z") != (None, None):
        raise InputError("Only a heat map or a map has a z axis, which is its colour scale.")
    x, y = _x_axis(chart), _y_axis(chart)
    shapes, legend = (_points if chart.kind == "points" else _curves)(chart, y)
    shapes += _bearings(chart, x, y)
    shapes += _further_nodes(chart, x, y, legend)
    notes = list(chart.notes)
    for name, axis in (("x", x), ("y", y)):
        if axis.is_log and (lost := int((_column(chart, name) <= 0).sum())):
            notes.append(f"A logarithmic {name} axis cannot show {lost:,} value(s) of 0 or less.")
    return Drawing(
        x,
        y,
        [_positive(shape, x, y) if isinstance(shape, Line) else shape for shape in shapes],
        [group for group in legend if group and finish.legend != "none"],
        finish.legend,
        " ".join(notes) * finish.notes,
        finish.columns,
    )


def _column(chart: Chart, name: str) -> Array:
    tables = [series.rows for series in chart.series] + list(chart.limits.values())
    if name == "y" and chart.own_curves:  # the simulation alone decides how far x runs
        tables += [rows[rows["x"].between(*x_span(chart))] for rows in chart.own_curves.values()]
    return np.concatenate([[], *(_numbers(rows[name]) for rows in tables if name in rows)])


def _numbers(column: pd.Series) -> Array:
    return np.asarray(column.to_numpy(float, na_value=np.nan))


def _x_axis(chart: Chart) -> Axis:
    finish = chart.finish
    if names := chart.categories:
        labels = [level_text(chart.x_field, name) for name in names]
        return axes.category_axis("x", chart.x_title, labels, finish)
    values = _column(chart, "x")
    if chart.knee:
        last = float(chart.positions([values.max(initial=1)])[0])
        axes.limits("x", values, finish, False, None)
        given = [None if end is None else max(end, 0) for end in finish.limits("x")]
        low, high = (
            default if end is None else float(chart.positions([end])[0])
            for end, default in zip(given, (-0.04 * last, 1.04 * last), strict=True)
        )
        ticks = {at: text for at, text in chart.knee_ticks().items() if low <= at <= high}
        return Axis(finish.x_label or chart.x_title, low, max(high, low + 1e-3), ticks)
    is_log = chart.is_log_x if finish.x_scale == "auto" else finish.x_scale == "log"
    span = (values.min(), values.max()) if chart.kind == "curves" and len(values) else None
    return axes.number_axis("x", chart.x_title, values, finish, is_log, span, bool(chart.x_field))


def _y_axis(chart: Chart) -> Axis:
    finish, span = chart.finish, chart.y_span
    is_log = chart.is_log_y if finish.y_scale == "auto" else finish.y_scale == "log"
    names = ("y", "low", "high") if finish.bands else ("y",)
    values = np.concatenate([_column(chart, name) for name in names])
    if chart.is_bars and not is_log:  # room for the numbers on top
        low, high = np.nanmin([0, *values]), np.nanmax([0, *values])
        span = (low * 1.05, high + 0.14 * (high - low)) if high > low else None
    return axes.number_axis("y", chart.y_title, values, finish, is_log, span)


def _positive(line: Line, x: Axis, y: Axis) -> Line:
    is_lost = (x.is_log & (line.x <= 0)) | (y.is_log & (line.y <= 0))
    return replace(line, y=np.where(is_lost, np.nan, line.y))


def _line(chart: Chart, name: str, rows: pd.DataFrame, pen: Pen, **more: Any) -> Line:
    places = [f"{x:.6g}" if isinstance(x, float) else str(x) for x in rows["x"]]
    run_ids = list(rows.get("run_id", ()))
    x, y = chart.positions(rows["x"]), _numbers(rows["y"])
    return Line(name, x, y, pen, hover=places, run_ids=run_ids, **more)


def _interval(series: Series, y: Axis) -> tuple[Array, Array]:
    low, high = _numbers(series.rows["low"]), _numbers(series.rows["high"])
    return (np.maximum(low, y.low), np.maximum(high, y.low)) if y.is_log else (low, high)


def _limit_lines(chart: Chart, are_joined: bool) -> list[Line]:
    lines = []
    for key, rows in chart.limits.items():
        dash = "dot" if key == CEILING else "dash" if key == FREE else "solid"
        marker = None if key == CEILING and are_joined else "line-ew"
        pen = Pen(INK, dash if are_joined else None, marker, width=0.7, size=1 if are_joined else 3)
        lines.append(_line(chart, chart.limit_title(key), rows, pen))
    return lines


def _curves(chart: Chart, y: Axis) -> tuple[list[Shape], list[list[Entry]]]:
    bands: list[Shape] = []
    marks: list[Shape] = []
    lines = []
    pile = 1 + max((series.layer for series in chart.series), default=0)
    for series in chart.series:
        style, count = series.style, len(series.rows)
        pen = Pen(style.colour, style.dash, None if chart.kind == "curves" else style.marker)
        every = max(1, count // _MOST_MARKERS)
        # Curves that lie on each other take turns at the points, or ring each other's if few.
        if count >= 3 * pile:
            every = max(every, pile)
        else:
            pen = pen._replace(size=series.marker_scale)
        spacing = {"marker_every": every, "first_marker": series.layer * every // pile}
        line = _line(
            chart, style.title, series.rows, pen, is_steps=chart.kind == "steps", **spacing
        )
        if series.has_interval and chart.finish.bands:
            low, high = _interval(series, y)
            has_band = np.isfinite(low) & np.isfinite(high)
            runs = np.split(np.arange(count), np.flatnonzero(np.diff(has_band)) + 1)
            for at in (at for at in runs if has_band[at[0]] and len(at) > 1):
                edge = np.append(line.x[at], line.x[at][::-1]), np.append(high[at], low[at][::-1])
                bands.append(Area(*edge, style.colour))
                has_band[at] = False
            if has_band.any():  # a point on its own has no width for a band
                line = replace(line, whiskers=(np.where(has_band, low, np.nan), high))
        lines.append(line)
        marks += _missed_marks(series, line, y)
    legend, limits = curve_entries(chart, [line.pen for line in lines]), _limit_lines(chart, True)
    for (label, rows), dash in zip(chart.own_curves.items(), cycle(_OWN_DASHES), strict=False):
        limits.append(_line(chart, label, rows, Pen(INK, dash, None)))
    legend[0] += [Entry(line.name, line.pen) for line in limits]
    return [*bands, *lines, *limits, *marks], legend


def _missed_marks(series: Series, line: Line, y: Axis) -> list[Shape]:
    """Beside each mean that a target out of reach makes too low."""
    points = zip(series.rows.get("missed", ()), line.x, line.y, strict=False)
    return [
        Label(f"{count:,.0f} missed", x, at, "left" if x > line.x[0] else "right", line.pen.colour)
        for count, x, at in points
        if count > 0 and y.low <= at <= y.high
    ]


def _points(chart: Chart, y: Axis) -> tuple[list[Shape], list[list[Entry]]]:
    """Bars with the proved headroom on top, if each x has one; else markers side by side."""
    shapes: list[Shape] = []
    entries, count = [], len(chart.series)
    for at, series in enumerate(chart.series):
        style = series.style
        pen = Pen(style.colour, None, style.marker, bool(series.variant % 2), size=1.25)
        whiskers = _interval(series, y) if series.has_interval and chart.finish.bands else None
        line = _line(chart, style.title, series.rows, pen, whiskers=whiskers)
        if chart.is_bars:
            base = np.full(len(line.x), y.low if y.is_log else 0.0)
            shapes += [
                Bars(line.name, line.x, base, line.y, pen.colour, 0.6, (), line.run_ids),
                line,
            ]
            tops = np.fmax(line.y, whiskers[1]) if whiskers else line.y
            shapes += [
                Label(f"{value:.4g}", x, top)
                for x, value, top in zip(line.x, line.y, tops, strict=True)
                if y.low <= top <= y.high
                and len(chart.categories or ()) <= 7 * chart.finish.columns
            ]
        else:
            shapes.append(replace(line, x=line.x + 0.6 * ((at + 0.5) / count - 0.5)))
        if not chart.is_bars or style.title not in list(series.rows["x"]):
            entries.append(Entry(style.title, pen))
    if not chart.is_bars:
        limits = _limit_lines(chart, False)
        return [*shapes, *limits], [entries + [Entry(line.name, line.pen) for line in limits]]
    if chart.limits:
        lowest = pd.concat(chart.limits.values()).groupby("x", sort=False)["y"].min()
        rates = pd.concat([series.rows[["x", "y"]] for series in chart.series]).set_index("x")["y"]
        base, top = _numbers(rates.reindex(lowest.index)), _numbers(lowest)
        left = [f"At most {gap:.3f} bit left" for gap in np.ceil(1e3 * (top - base)) / 1e3]
        shapes.insert(0, Bars(HEADROOM, chart.positions(lowest.index), base, top, INK, 0.15, left))
        entries.append(Entry(HEADROOM, Pen("#d0d3d8", None, "square", False, size=1.5)))
    return shapes, [entries]


def _bearings(chart: Chart, x: Axis, y: Axis) -> list[Shape]:
    """A rule at the bearing of the IRS, of Bob and of the first Eve."""
    seen = sorted((at, name) for name, at in chart.bearings.items() if x.low <= at <= x.high)
    named = [(at, name) for at, name in seen if name in NODE_COLOURS]
    shapes: list[Shape] = []
    for place, (at, name) in enumerate(named):
        pen = Pen(NODE_COLOURS[name], "dot", width=0.8)
        shapes.append(Line(name, np.full(2, at), np.array([y.low, y.high]), pen))
        side: Any = "above-right" if place == len(named) - 1 else "above-left"
        shapes.append(Label(name, at, y.high, side, pen.colour))
    return shapes


def _further_nodes(chart: Chart, x: Axis, y: Axis, legend: list[list[Entry]]) -> list[Shape]:
    """Finer rules, named at staggered heights. Those of a large crowd are named in the legend."""
    further = {name: at for name, at in chart.bearings.items() if name not in NODE_COLOURS}
    crowd = sorted((at, name) for name, at in further.items() if x.low <= at <= x.high)
    kinds = {name: name.partition(" ")[0] for _, name in crowd}
    pens = {kind: Pen(NODE_COLOURS.get(kind, INK), "dot", width=0.4) for kind in kinds.values()}
    shapes: list[Shape] = [
        Line(name, np.full(2, at), np.array([y.low, y.high]), pens[kinds[name]])
        for at, name in crowd
    ]
    if len(crowd) > _MOST_NAMED_NODES:
        legend[-1] += [Entry(f"Further {kind}s", pen) for kind, pen in pens.items()]
        return shapes
    heights = (np.geomspace if y.is_log else np.linspace)(y.low, y.high, 13)[1:]
    for (at, name), height in zip(crowd, heights, strict=False):
        side: Any = "left" if at > (x.low + x.high) / 2 else "right"
        colour = pens[kinds[name]].colour
        shapes.append(Label(f"{name}, {at:.4g}°", at, float(height), side, colour, True))
    return shapes
