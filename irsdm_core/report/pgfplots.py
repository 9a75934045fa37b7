"""Charts as a pgfplots picture, to \\input in a paper."""

import re
import textwrap
from typing import Any

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.report.chart import Chart
from irsdm_core.report.drawing import draw
from irsdm_core.report.latex import engine_comment
from irsdm_core.report.latex import latex_text as latex_text
from irsdm_core.report.legends import legend_rows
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
    text_width,
    wrapped,
)

_MARKS = {
    "circle": "o", "square": "square", "diamond": "square,rotate=45", "triangle-up": "triangle",
    "x": "x", "star": "star", "triangle-down": "triangle,rotate=180", "pentagon": "pentagon",
    "hexagon": "oplus", "triangle-left": "triangle,rotate=90", "cross": "+",
    "triangle-right": "triangle,rotate=270", "diamond-tall": "diamond", "line-ew": "-",
    "diamond-wide": "diamond,rotate=90", "hexagram": "asterisk", "star-diamond": "otimes",
}  # fmt: skip
_DASHES = {
    "solid": "solid", "dash": "densely dashed", "dot": "densely dotted", "dashdot": "dashdotted",
    "longdash": "dash pattern=on 7pt off 2pt", None: "only marks",
}  # fmt: skip
_ANCHORS = {
    "above": "south", "left": "east", "right": "west", "above-left": "south east",
    "above-right": "south west",
}  # fmt: skip
_LEGEND_PLACES = {
    "above": "at={(1,1)}, anchor=south east, draw=none, fill=none",
    "below": "at={(xticklabel cs:1)}, anchor=north east, yshift=-14pt, draw=none, fill=none",
    "upper-left": "at={(0.02,0.98)}, anchor=north west",
    "upper-right": "at={(0.98,0.98)}, anchor=north east",
    "lower-left": "at={(0.02,0.02)}, anchor=south west",
    "lower-right": "at={(0.98,0.02)}, anchor=south east",
}


def pgfplots_source(chart: Chart) -> str:
    drawing = draw(chart)
    width = r"\columnwidth" if drawing.columns == 1 else r"\textwidth"
    plots = [line for shape in drawing.shapes for line in _shape(shape, drawing)]
    options, rows = _options(drawing, width), legend_rows(drawing)
    if rows:
        lift = ", yshift=12pt" if chart.bearings and drawing.legend_place == "above" else ""
        options += [
            f"legend columns={len(rows[0])}, legend cell align=left",
            "legend image code/.code={\\draw[#1] "
            "plot[mark indices=2] coordinates {(0pt,0pt) (8pt,0pt) (16pt,0pt)};}",
            f"legend style={{{_LEGEND_PLACES[drawing.legend_place]}{lift}, inner sep=1pt, "
            "row sep=-1pt, /tikz/every even column/.append style={column sep=4pt}}",
        ]
    for text, pen in (entry for row in rows for entry in row):
        sample = "empty legend" if pen is None else _pen(pen)
        plots.append(rf"\addlegendimage{{{sample}}}\addlegendentry{{{latex_text(text)}}}")
    body = ["\\begin{axis}[\n  " + ",\n  ".join(options) + "]", *plots, r"\end{axis}"]
    if drawing.notes:
        body.append(
            rf"\node[below, inner xsep=0pt, text width={width}-8pt, align=flush center] "
            rf"at (current bounding box.south) {{{latex_text(drawing.notes)}}};"
        )
    used = {_colour(colour) for shape in drawing.shapes for colour in _colours_of(shape)}
    used |= {_colour(entry.pen.colour) for row in rows for entry in row if entry.pen}
    lines = [
        r"% Needs \usepackage{pgfplots} and \pgfplotsset{compat=1.16}.",
        *(["% Two columns wide: put it in a figure* environment."] if drawing.columns == 2 else []),
        *engine_comment("".join(body)),
        r"\begin{tikzpicture}[font=\small]",
        *(rf"\definecolor{{{name}}}{{HTML}}{{{name[-6:]}}}" for name in sorted(used)),
        *body,
        r"\end{tikzpicture}%",
    ]
    return "\n".join(lines) + "\n"


def _colours_of(shape: Shape) -> list[str]:
    if isinstance(shape, Cells | Dots):
        return []
    return [shape.pen.colour if isinstance(shape, Line) else shape.colour]


def _colour(colour: str) -> str:
    return "irsdm" + ("000000" if colour == INK else colour[1:].upper())


def _ticks(name: str, axis: Axis, room_pt: float) -> str:
    places = ",".join(f"{at:.12g}" for at in axis.ticks) or r"\empty"
    labels = ",".join(f"{{{latex_text(text)}}}" for text in axis.ticks.values())
    title = r"\\".join(map(latex_text, wrapped(axis.title, room_pt)))
    return (
        f"{name}label={{{title}}}, {name}label style={{align=center}},\n  "
        f"{name}tick={{{places}}}, {name}ticklabels={{{labels}}}, scaled ticks=false"
    )


def _options(drawing: Drawing, width: str) -> list[str]:
    x, y, z = drawing.x, drawing.y, drawing.z
    height = 130 if drawing.columns == 1 else 165
    tall = (190 * drawing.columns if drawing.is_plan else height) + 20

    def side(axis: Axis) -> float:
        labels = max(map(text_width, axis.ticks.values()), default=0)
        return labels + 10 + 12 * len(wrapped(axis.title, tall))

    first = text_width(next(iter(x.ticks.values()), "")) * 0.85 - 12 if x.is_slanted else 0
    taken = max(side(y), first) + (side(z) + 18 if z else 14)
    size = f"width={width}-{taken:.0f}pt, height={height}pt"
    if drawing.is_plan:
        size = f"width={width}-{taken:.0f}pt, height={tall - 20}pt, axis equal image"
    options = [f"scale only axis, {size}, unbounded coords=jump, clip mode=individual"]
    for name, axis, room in (("x", x, 190 * drawing.columns), ("y", y, tall)):
        mode = f", {name}mode=log" if axis.is_log else ""
        options += [f"{name}min={axis.low:.12g}, {name}max={axis.high:.12g}{mode}"]
        options += [_ticks(name, axis, room)]
    if x.is_slanted:
        options.append("xticklabel style={rotate=40, anchor=north east}")
    if z is None:
        return [*options, "grid=major, grid style={black!12}"]
    stops = " ".join(f"rgb255=({r:.0f},{g:.0f},{b:.0f})" for r, g, b in _stops(drawing))
    return [
        *options,
        f"colormap={{irsdm}}{{{stops}}}",
        f"point meta min={z.low:.12g}, point meta max={z.high:.12g}, colorbar",
        f"colorbar style={{width=7pt, xshift=-3pt, {_ticks('y', z, tall)}}}",
    ]


def _stops(drawing: Drawing) -> Array:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in drawing.colours], float)


def _table(options: str, **columns: Any) -> str:
    rows = (
        " ".join(f"{value:.10g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    return f"table[{options}] {{\n{' '.join(columns)}\n" + "\n".join(rows) + "\n}"


def _near(values: Array, axis: Axis) -> Array:
    """TeX overflows on a point that lies far outside the picture."""
    if axis.is_log:
        reach = min(axis.high / axis.low, 1e10) ** 20
        return np.asarray(np.clip(values, axis.low / reach, axis.high * reach))
    reach = 20 * (axis.high - axis.low)
    return np.asarray(np.clip(values, axis.low - reach, axis.high + reach))


def _pen(pen: Pen) -> str:
    look = f"{_colour(pen.colour)}, {_DASHES[pen.dash]}, line width={0.8 * pen.width:.2g}pt"
    if pen.marker is None:
        return f"{look}, mark=none"
    mark, _, turn = _MARKS[pen.marker].partition(",")
    if not pen.is_hollow and re.fullmatch("o|square|triangle|pentagon|diamond", mark):
        mark = f"{mark}*".replace("o*", "*")
    size = pen.size * (1.7 if mark.startswith("square") else 2 if mark in "o*" else 2.5)
    options = ", ".join(filter(None, ["solid, line width=0.6pt", turn]))
    return f"{look}, mark={mark}, mark size={size:.3g}pt, mark options={{{options}}}"


def _shape(shape: Shape, drawing: Drawing) -> list[str]:
    if isinstance(shape, Label):
        white = ", fill=white, fill opacity=0.8, text opacity=1, outer sep=3pt"
        box = white if shape.is_boxed else ""
        return [
            rf"\node[anchor={_ANCHORS[shape.side]}, text={_colour(shape.colour)}, outer sep=2pt, "
            rf"inner sep=1pt{box}] at (axis cs:{shape.x:.10g},{shape.y:.10g}) "
            rf"{{{latex_text(shape.text)}}};"
        ]
    if isinstance(shape, Cells):
        return [_image(shape, drawing)] if shape.is_image else _cells(shape)
    x = _near(shape.x, drawing.x)
    if isinstance(shape, Bars):
        left, right = x - shape.width / 2, x + shape.width / 2
        base, top = _near(shape.base, drawing.y), _near(shape.top, drawing.y)
        return [
            _area([a, b, b, a], [c, c, d, d], shape.colour, shape.opacity)
            for a, b, c, d in zip(left, right, base, top, strict=True)
            if np.isfinite(c + d) and (d > 0 or not drawing.y.is_log)
        ]
    y = _near(shape.y, drawing.y)
    if isinstance(shape, Area):
        return [_area(x, y, shape.colour, BAND_OPACITY)]
    if isinstance(shape, Dots):
        look = (
            "forget plot, scatter, only marks, mark=*, point meta=explicit, "
            r"visualization depends on={\thisrow{size} \as \size}, "
            r"scatter/use mapped color={draw opacity=0, fill=mapped color}, "
            r"scatter/@pre marker code/.append style={/tikz/mark size=\size pt}"
        )
        data = _table("meta=z", x=x, y=y, z=shape.z, size=np.round(2 * shape.sizes, 2))
        return [rf"\addplot[{look}] {data};"] if shape.sizes.any() else []
    if np.isnan(y).all():
        return []
    look = f"forget plot, {_pen(shape.pen)}{', const plot' if shape.is_steps else ''}"
    if shape.marker_every > 1 and shape.pen.marker:
        look += f", mark repeat={shape.marker_every}, mark phase={shape.first_marker + 1}"
    data = _table("", x=x, y=y)
    if shape.whiskers:
        look += ", error bars/.cd, y dir=both, y explicit, error bar style={solid}, error mark=none"
        low, high = (_near(end, drawing.y) for end in shape.whiskers)
        down, up = np.nan_to_num(y - low), np.nan_to_num(high - y) * np.isfinite(low)
        data = _table("y error plus=up, y error minus=down", x=x, y=y, up=up, down=down)
    return ([f"% {latex_text(shape.name)}"] if shape.name else []) + [rf"\addplot[{look}] {data};"]


def _area(x: Any, y: Any, colour: str, opacity: float) -> str:
    look = f"forget plot, draw=none, fill={_colour(colour)}, fill opacity={opacity}"
    return rf"\addplot[{look}] {_table('', x=x, y=y)} -- cycle;"


def _cells(cells: Cells) -> list[str]:
    """One patch a cell, so that a cell without a result is simply left out."""
    (across, up), (rows, columns) = cells.edges(), np.nonzero(np.isfinite(cells.z))
    corners = {
        "x": across[np.add.outer(columns, [0, 1, 1, 0])].ravel(),
        "y": up[np.add.outer(rows, [0, 0, 1, 1])].ravel(),
        "z": np.repeat(cells.z[rows, columns], 4),
    }
    look = "forget plot, patch, patch type=rectangle, shader=flat, point meta=explicit"
    return [rf"\addplot[{look}] {_table('meta=z', **corners)};"] if len(rows) else []


def _image(cells: Cells, drawing: Drawing) -> str:
    """So many patches would exhaust TeX's memory, so the cells in view are an inline PDF image."""
    assert drawing.z is not None
    stops, z = _stops(drawing), cells.z[::-1]
    levels = np.linspace(drawing.z.low, drawing.z.high, len(stops))
    pixels = np.stack([np.interp(z, levels, part) for part in stops.T], axis=-1)
    data = np.nan_to_num(pixels, nan=255).round().astype(np.uint8).tobytes().hex()
    across, up = cells.edges()
    corners = "".join(
        rf"{{\pgfplotspointaxisxy{{{across[column]:.10g}}}{{{up[row]:.10g}}}}}"
        for column, row in ((0, 0), (-1, 0), (0, -1))
    )
    return (
        r"\pgfplotsextra{\begin{scope}\clip (rel axis cs:0,0) rectangle (rel axis cs:1,1);"
        rf"\pgftransformtriangle{corners}\pgflowlevelsynccm"
        "\n\\csname pgfsys@invoke\\endcsname{0.99626 0 0 0.99626 0 0 cm "
        f"BI /W {z.shape[1]} /H {z.shape[0]} /CS /RGB /BPC 8 /F /AHx ID\n"
        + "\n".join(textwrap.wrap(data, 960))
        + "> EI}\\end{scope}}"
    )
