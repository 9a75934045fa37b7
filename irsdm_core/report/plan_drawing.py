"""Charts with a colour scale, laid out as shapes: heat maps, and maps of the ground."""

from dataclasses import replace

import numpy as np
import pandas as pd

from irsdm_core.errors import InputError
from irsdm_core.report import axes
from irsdm_core.report.chart import Chart
from irsdm_core.report.shapes import (
    YELLOW_TO_BLUE,
    Axis,
    Cells,
    Dots,
    Drawing,
    Label,
    Line,
    Pen,
    Shape,
)
from irsdm_core.report.style import ALERT, level_text
from irsdm_core.studies.placement import COORDINATES


def draw_coloured(chart: Chart) -> Drawing:
    finish, values = chart.finish, chart.series[0].rows["z"].dropna().to_numpy(float)
    span = chart.z_span or ((values.min(), values.max()) if len(values) else (0.0, 0.0))
    is_flat = span[1] - span[0] <= 1e-9 * abs(span[1])
    z = axes.number_axis("z", chart.z_title, values, finish, span=None if is_flat else span)
    if chart.kind != "heatmap" and "log" in (finish.x_scale, finish.y_scale):
        raise InputError("A map is drawn to scale, so its axes cannot be logarithmic.")
    x, y, shapes = {"heatmap": _heatmap, "places": _places, "field": _field}[chart.kind](chart)
    shapes = [
        shape
        for shape in (*shapes, *chart.overlay)
        if not isinstance(shape, Label)
        or (x.low <= shape.x <= x.high and y.low <= shape.y <= y.high)
    ]
    notes = " ".join(chart.notes) * finish.notes
    drawing = Drawing(x, y, shapes, [], "none", notes, finish.columns, z)
    drawing = replace(drawing, is_plan=chart.kind != "heatmap")
    return replace(drawing, colours=YELLOW_TO_BLUE) if chart.kind == "field" else drawing


def _levels(chart: Chart, name: str, values: pd.Index) -> Axis:
    title, field = getattr(chart, f"{name}_title"), getattr(chart, f"{name}_field")
    if values.dtype.kind in "if":
        label = getattr(chart.finish, f"{name}_label")
        title, factor = axes.in_handy_unit(title, label, values.to_numpy(float))
        labels = [axes.number_text(value / factor) for value in values]
    else:
        labels = [level_text(field, value) for value in values]
    return axes.category_axis(name, title, labels, chart.finish, are_cells=True)


def _heatmap(chart: Chart) -> tuple[Axis, Axis, list[Shape]]:
    """Each swept value has a cell of the same size, under its own tick."""
    grid, rows = chart.grid(), chart.series[0].rows
    cells = Cells(np.arange(grid.shape[1]), np.arange(grid.shape[0]), grid.to_numpy(float))
    hover = [f"{x}, {y}: {z:.4f}" for x, y, z in rows[["x", "y", "z"]].itertuples(index=False)]
    at = grid.columns.get_indexer(rows["x"]), grid.index.get_indexer(rows["y"])
    run_ids = list(rows.get("run_id", ()))
    targets = Dots(*at, rows["z"].to_numpy(float), np.zeros(len(rows)), hover, run_ids)
    return _levels(chart, "x", grid.columns), _levels(chart, "y", grid.index), [cells, targets]


def _places(chart: Chart) -> tuple[Axis, Axis, list[Shape]]:
    rows = chart.series[0].rows.dropna(subset="z")
    x, y, z, distance = (rows[name].to_numpy(float) for name in (*COORDINATES, "z", "x"))
    hover = [f"IRS at ({a:.1f}, {b:.1f}) m: {c:.3f}" for a, b, c in zip(x, y, z, strict=True)]
    sizes = 0.7 + 1.3 * distance / distance.max(initial=1e-9)
    shapes: list[Shape] = [Dots(x, y, z, sizes, hover, list(rows["run_id"]))]
    for best in np.argsort(z if chart.is_lower_better else -z, kind="stable")[:1]:
        shapes.append(Line("", x[[best]], y[[best]], Pen(ALERT, None, "circle", size=2.8)))
        word = "Lowest" if chart.is_lower_better else "Highest"
        shapes.append(Label(word, x[best], y[best], "above-right", ALERT, True))
    nodes = [shape for shape in chart.overlay if isinstance(shape, Line)]
    seen = [np.concatenate([at, *(getattr(n, a) for n in nodes)]) for a, at in (("x", x), ("y", y))]
    margin = 0.14 * max(map(np.ptp, seen))
    across, up = (
        axes.number_axis(n, f"{n} (m)", at, chart.finish, span=(min(at) - margin, max(at) + margin))
        for n, at in zip("xy", seen, strict=True)
    )
    return across, up, shapes


def _field(chart: Chart) -> tuple[Axis, Axis, list[Shape]]:
    grid = chart.grid()
    x, y = grid.columns.to_numpy(float), grid.index.to_numpy(float)
    across, up = (
        axes.number_axis(name, title, at, chart.finish, span=(at[0], at[-1]))
        for name, title, at in (("x", chart.x_title, x), ("y", chart.y_title, y))
    )
    return across, up, [Cells(x, y, grid.to_numpy(float))]
