"""Charts as vector PDF and SVG, at the width of an IEEE column."""

import base64
import io
import math
import textwrap
import threading
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from irsdm_core.report.bound_curves import FREE
from irsdm_core.report.chart import Chart

COLUMN_WIDTH_IN = 3.5
_FONT = "STIXGeneral"  # ships with matplotlib, and matches Times
_STYLE: dict[Any, Any] = {
    "font.family": [_FONT, "DejaVu Sans"],
    "font.size": 8,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "irsdm",
    "text.parse_math": False,
    "text.usetex": False,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.3,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.8,
    "savefig.bbox": None,
}
_MARKERS = {
    "circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "x": "X", "star": "*",
    "triangle-down": "v", "pentagon": "p", "hexagon": "h", "triangle-left": "<",
    "triangle-right": ">", "cross": "P", "diamond-tall": "d",
}  # fmt: skip
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-.", "longdash": (0, (8, 2))}
_SLANTED: dict[str, Any] = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"}
# matplotlib's settings are global, and the dashboard draws from several threads.
_drawing = threading.Lock()


def figure_bytes(chart: Chart, kind: str) -> bytes:
    """`kind` is "pdf" or "svg". The same chart always gives the same bytes."""
    buffer = io.BytesIO()
    with _drawing, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure(chart)
        figure.savefig(
            buffer, format=kind, metadata={"CreationDate" if kind == "pdf" else "Date": None}
        )
        text = "".join(artist.get_text() for artist in figure.findobj(Text))
    return _with_font(buffer.getvalue(), text) if kind == "svg" else buffer.getvalue()


def _figure(chart: Chart) -> Figure:
    notes = textwrap.fill(" ".join(chart.notes), 82)
    titles = [series.style.title for series in chart.series]
    widest = max(map(len, [*titles, *chart.limits]), default=0)
    columns = 3 if widest < 15 else 2 if widest < 27 else 1
    has_legend = chart.kind != "heatmap" and bool(titles)
    rows = math.ceil((len(titles) + len(chart.limits)) / columns) * has_legend
    height = 2.35 + 0.15 * rows + 0.11 * len(notes.splitlines())
    figure = Figure(figsize=(COLUMN_WIDTH_IN, height), layout="constrained")
    axes = figure.add_subplot(xlabel=chart.x_title, ylabel=chart.y_title)
    if chart.kind == "heatmap":
        _heatmap(figure, axes, chart)
    elif handles := _lines(axes, chart):
        # Labels are passed outright: matplotlib hides any that start with an underscore.
        labels = [textwrap.shorten(title, 60) or title[:60] for title in [*titles, *chart.limits]]
        figure.legend(
            handles, labels[: len(handles)], loc="outside upper center", ncols=columns,
            frameon=False, fontsize=7, handlelength=2.8, columnspacing=1.0, borderaxespad=0,
        )  # fmt: skip
    if notes:
        figure.supxlabel(notes, fontsize=6.5)
    return figure


def _lines(axes: Axes, chart: Chart) -> list[Any]:
    handles = []
    for series in chart.series:
        style, rows = series.style, series.rows
        x = chart.positions(rows["x"])
        every = max(1, len(x) // 12)
        handles += axes.plot(
            x,
            rows["y"],
            color=style.colour,
            linestyle="none" if chart.kind == "points" else _DASHES[style.dash],
            drawstyle="steps-post" if chart.kind == "steps" else "default",
            marker=_MARKERS[style.marker],
            markerfacecolor="none" if series.is_hollow else style.colour,
            markersize=_STYLE["lines.markersize"] * series.marker_scale,
            markeredgewidth=0.6,
            markevery=(series.layer % every, every),
        )
        if series.has_interval and chart.kind == "points":
            axes.vlines(x, rows["low"], rows["high"], color=style.colour)
        elif series.has_interval:
            axes.fill_between(
                x, rows["low"], rows["high"], color=style.colour, alpha=0.18, linewidth=0
            )
    if chart.ceiling is not None:
        x = chart.positions(chart.ceiling["x"])
        handles += axes.plot(x, chart.ceiling["y"], color="black", linestyle=":", linewidth=0.7)
    for title, rows in chart.bounds.items():
        dash = "none" if chart.kind == "points" else "--" if title == FREE else "-"
        x = chart.positions(rows["x"])
        handles += axes.plot(x, rows["y"], color="black", linestyle=dash, linewidth=0.6, marker="_")
    if names := chart.categories:
        axes.set_xticks(range(len(names)), names, **(_SLANTED if len(names) > 4 else {}))
    elif chart.knee:
        ticks = chart.knee_ticks()
        axes.set_xticks(list(ticks), list(ticks.values()))
    elif chart.is_log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif chart.x_title == "Iteration":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(color="0.85")
    return handles


def _heatmap(figure: Figure, axes: Axes, chart: Chart) -> None:
    grid = chart.grid()
    centres = []
    for axis, values in ((axes.xaxis, grid.columns), (axes.yaxis, grid.index)):
        is_text = values.dtype.kind not in "if"
        centres.append(np.arange(len(values)) if is_text else values.to_numpy())
        if is_text:
            axis.set_ticks(centres[-1], list(values))
    mesh = axes.pcolormesh(*centres, grid.to_numpy(float), cmap="viridis", edgecolors="face")
    bar = figure.colorbar(mesh, label=chart.z_title)
    if bar.solids is not None:
        bar.solids.set(rasterized=False, edgecolor="face")


def _with_font(svg: bytes, text: str) -> bytes:
    """Embed the glyphs in use as a TrueType font, so that the text stays text everywhere."""
    font = TTFont(Path(findfont(_FONT)), recalcTimestamp=False)
    subsetter = subset.Subsetter(subset.Options(drop_tables=["FFTM"]))
    subsetter.populate(text=text)
    subsetter.subset(font)
    buffer = io.BytesIO()
    font.save(buffer)
    data = base64.b64encode(buffer.getvalue()).decode()
    face = f"@font-face {{font-family: '{_FONT}'; src: url(data:font/ttf;base64,{data})}}"
    return svg.replace(b"</style>", f"{face}</style>".encode(), 1)
