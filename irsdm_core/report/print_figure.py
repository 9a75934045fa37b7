"""Charts as vector PDF and SVG, one or two IEEE columns wide."""

import io
import threading
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.report.chart import Chart
from irsdm_core.report.drawing import draw
from irsdm_core.report.fonts import fonts_for, missing_letters_note, with_fonts
from irsdm_core.report.label_math import FORMULA, rendered
from irsdm_core.report.legends import legend_rows
from irsdm_core.report.shapes import (
    BAND_OPACITY,
    FONT_PT,
    INK,
    WIDTH_IN,
    Area,
    Axis,
    Bars,
    Cells,
    Dots,
    Drawing,
    Label,
    Pen,
    Shape,
    wrapped,
)

COLUMN_WIDTH_IN = WIDTH_IN[1]
_MARKER_PT = 4.2
_LINE_IN = 1.25 * FONT_PT / 72
_STYLE: dict[Any, Any] = {
    # Whatever the user's matplotlibrc says.
    **{key: value for key, value in mpl.rcParamsDefault.items() if not key.startswith("backend")},
    "font.size": FONT_PT,
    "svg.hashsalt": "irsdm",
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.linewidth": 0.3,
}
_MARKERS = {
    "circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "x": "X", "star": "*",
    "triangle-down": "v", "pentagon": "p", "hexagon": "h", "triangle-left": "<",
    "triangle-right": ">", "cross": "P", "diamond-tall": "d", "line-ew": "_", None: "none",
    "diamond-wide": [(1, 0), (0, 0.6), (-1, 0), (0, -0.6), (1, 0)], "hexagram": (6, 1, 0),
    "star-diamond": (4, 1, 0),
}  # fmt: skip
_SPIKY = ("star", "hexagram", "star-diamond")  # they look small
_DASHES = {
    "solid": "-", "dash": "--", "dot": ":", "dashdot": "-.", "longdash": (0, (8, 2)), None: "none"
}  # fmt: skip
_SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_SIDES = {
    "above": (0, 3, "center", "bottom"), "left": (-6, 0, "right", "center"),
    "right": (6, 0, "left", "center"), "above-left": (-2, 3, "right", "bottom"),
    "above-right": (2, 3, "left", "bottom"),
}  # fmt: skip
# matplotlib's settings are global, and the dashboard draws from several threads.
_drawing = threading.Lock()


def figure_bytes(chart: Chart, kind: str) -> bytes:
    """`kind` is "pdf" or "svg". The same chart always gives the same bytes."""
    drawing, buffer = draw(chart), io.BytesIO()
    words = FORMULA.sub(" ", drawing.text)
    fonts, has_math = fonts_for(words)[0], words != drawing.text
    if kind == "pdf" and (note := missing_letters_note(words)):
        warnings.warn(note, IgnoredInputWarning, stacklevel=2)
    style: Any = _STYLE | {
        "font.family": [font.family for font in fonts],
        "pdf.fonttype": 42 if all(font.is_truetype for font in fonts) else 3,
        "svg.fonttype": "path" if has_math else "none",  # a formula has fonts of its own
    }
    with _drawing, mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # said above, once
        undated = {"CreationDate" if kind == "pdf" else "Date": None}
        _figure(drawing).savefig(buffer, format=kind, metadata=undated)
    if kind == "svg" and not has_math:
        return with_fonts(buffer.getvalue(), fonts, words)
    return buffer.getvalue()


def _text(text: str) -> str:
    return rendered(text, lambda words: words.replace("$", r"\$"), lambda math: f"${math.tex}$")


def _figure(drawing: Drawing) -> Figure:
    """The legend and the notes add to the height, so the plot keeps its size."""
    width, place = WIDTH_IN[drawing.columns], drawing.legend_place
    notes, rows = wrapped(drawing.notes, 72 * width - 6), legend_rows(drawing)
    plot = (2.35 if drawing.columns == 1 else 2.8) + 0.45 * drawing.x.is_slanted
    if drawing.is_plan:
        aspect = (drawing.y.high - drawing.y.low) / (drawing.x.high - drawing.x.low)
        plot = float(np.clip((width - 1.15) * aspect + 0.5, 1.8, width))
    legend, text = (_LINE_IN * len(part) + 0.04 * bool(part) for part in (rows, notes))
    below = text + legend * (place == "below")
    height = below + plot + legend * (place == "above")
    frame = (0, below / height, 1, plot / height)
    layout = ConstrainedLayoutEngine(rect=frame, compress=drawing.is_plan)
    figure = Figure(figsize=(width, height), layout=layout)
    axes = figure.add_subplot()
    scale = ScalarMappable(None, LinearSegmentedColormap.from_list("irsdm", list(drawing.colours)))
    if drawing.z:
        scale.set_norm(Normalize(drawing.z.low, drawing.z.high))
        bar = figure.colorbar(scale, ax=axes, pad=0.03)
        _label(bar.ax.yaxis, drawing.z, 72 * plot - 25)
        if bar.solids is not None:
            bar.solids.set(rasterized=False, edgecolor="face")
    else:
        axes.grid(color="0.85")
    for order, shape in enumerate(drawing.shapes, 2):
        _shape(axes, shape, scale, order)
    for name, axis, room in (("x", drawing.x, 72 * width - 60), ("y", drawing.y, 72 * plot - 25)):
        axes.set(**{f"{name}scale": "log" if axis.is_log else "linear"})
        _label(getattr(axes, f"{name}axis"), axis, room)
        axes.set(**{f"{name}lim": (axis.low, axis.high)})
    axes.minorticks_off()
    axes.set_aspect("equal" if drawing.is_plan else "auto")
    if rows:
        entries = [entry for column in zip(*rows, strict=True) for entry in column]
        handles = [Line2D([], [], **_pen(entry.pen or Pen(INK, None))) for entry in entries]
        owner: Any = axes
        where: dict[str, Any] = {"loc": place.replace("-", " "), "borderaxespad": 0.3}
        if place in ("above", "below"):
            middle = 1 - legend / 2 / height if place == "above" else (text + legend / 2) / height
            where = {"loc": "center", "bbox_to_anchor": (0.5, middle), "frameon": False}
            owner = figure
        # Labels are set afterwards: matplotlib hides any that start with an underscore.
        box = owner.legend(
            handles, ["x"] * len(entries), ncols=len(rows[0]), handlelength=1.9, handletextpad=0.3,
            columnspacing=0.7, labelspacing=0.2, borderpad=0.2, **where,
        )  # fmt: skip
        box.set(in_layout=False, zorder=len(drawing.shapes) + 2)
        for label, entry in zip(box.get_texts(), entries, strict=True):
            label.set_text(_text(entry.text))
    if notes:
        figure.text(
            0.5,
            text / 2 / height,
            _text("\n".join(notes)),
            ha="center",
            va="center",
            linespacing=1.2,
        )
    return figure


def _label(along: Any, axis: Axis, room_pt: float) -> None:
    along.set_label_text(_text("\n".join(wrapped(axis.title, room_pt))))
    along.set_ticks(
        list(axis.ticks),
        list(map(_text, axis.ticks.values())),
        **(_SLANTED if axis.is_slanted else {}),
    )


def _colour(colour: str) -> str:
    return "black" if colour == INK else colour


def _pen(pen: Pen) -> dict[str, Any]:
    return {
        "color": _colour(pen.colour),
        "linestyle": _DASHES[pen.dash],
        "linewidth": 0.9 * pen.width,
        "marker": _MARKERS[pen.marker],
        "markerfacecolor": "none" if pen.is_hollow else _colour(pen.colour),
        "markersize": _MARKER_PT * pen.size * (1.35 if pen.marker in _SPIKY else 1),
        "markeredgewidth": 0.7,
    }


def _shape(axes: Axes, shape: Shape, scale: ScalarMappable, order: int) -> None:
    colours: dict[str, Any] = {"cmap": scale.cmap, "norm": scale.norm, "zorder": order}
    if isinstance(shape, Label):
        right, up, across, along = _SIDES[shape.side]
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8}
        axes.annotate(
            _text(shape.text), (shape.x, shape.y), (right, up * (1 + shape.is_boxed)),
            textcoords="offset points", ha=across, va=along, color=_colour(shape.colour),
            bbox=box if shape.is_boxed else None, annotation_clip=False, zorder=order + 1000,
        )  # fmt: skip
    elif isinstance(shape, Cells):
        x, y = shape.edges()
        if shape.is_image:
            extent = (x[0], x[-1], y[0], y[-1])
            axes.imshow(shape.z, origin="lower", extent=extent, interpolation="none", **colours)
        else:
            axes.pcolormesh(x, y, shape.z, edgecolors="face", linewidth=0.2, **colours)
    elif isinstance(shape, Dots):
        if shape.sizes.any():
            areas = (_MARKER_PT * shape.sizes) ** 2
            axes.scatter(shape.x, shape.y, areas, shape.z, linewidths=0, **colours)
    elif isinstance(shape, Area):
        axes.fill(shape.x, shape.y, shape.colour, alpha=BAND_OPACITY, linewidth=0, zorder=order)
    elif isinstance(shape, Bars):
        look: dict[str, Any] = {"color": _colour(shape.colour), "alpha": shape.opacity}
        axes.bar(shape.x, shape.top - shape.base, shape.width, shape.base, zorder=order, **look)
    else:
        axes.plot(
            shape.x, shape.y, drawstyle="steps-post" if shape.is_steps else "default",
            markevery=(shape.first_marker, shape.marker_every), zorder=order, **_pen(shape.pen),
        )  # fmt: skip
        if shape.whiskers:
            axes.vlines(shape.x, *shape.whiskers, shape.pen.colour, linewidth=0.8, zorder=order)
