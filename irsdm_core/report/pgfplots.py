"""Charts as a pgfplots picture, to \\input in a paper."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from irsdm_core.report.bound_curves import FREE
from irsdm_core.report.chart import Chart

_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "×": r"$\times$", "°": r"$^\circ$", "±": r"$\pm$", "–": "--",
}  # fmt: skip
_MARKS = {
    "circle": "*", "square": "square*", "diamond": "diamond*", "triangle-up": "triangle*",
    "x": "x", "star": "star", "triangle-down": "triangle", "pentagon": "pentagon*",
    "hexagon": "oplus", "triangle-left": "otimes", "triangle-right": "asterisk", "cross": "+",
    "diamond-tall": "diamond",
}  # fmt: skip
_DASHES = {
    "solid": "solid", "dash": "dashed", "dot": "dotted", "dashdot": "dashdotted",
    "longdash": "loosely dashed",
}  # fmt: skip


def latex_text(text: object) -> str:
    plain = re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(text))
    return "".join(_ESCAPES.get(character, character) for character in plain)


def _table(options: str, **columns: Any) -> str:
    rows = (
        " ".join(f"{value:.10g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    return f"table[{options}] {{\n{' '.join(columns)}\n" + "\n".join(rows) + "\n};"


def _ticks(axis: str, names: Iterable[Any]) -> str:
    labels = [f"{{{latex_text(f'{n:g}' if isinstance(n, float) else n)}}}" for n in names]
    shown = range(0, len(labels), max(1, len(labels) // 7))
    return (
        f"{axis}tick={{{','.join(map(str, shown))}}}, "
        f"{axis}ticklabels={{{','.join(labels[at] for at in shown)}}}"
    )


def pgfplots_source(chart: Chart) -> str:
    options = [
        r"width=0.95\columnwidth, height=0.7\columnwidth, font=\footnotesize",
        f"xlabel={{{latex_text(chart.x_title)}}}, ylabel={{{latex_text(chart.y_title)}}}",
        "unbounded coords=jump",
    ]
    more, plots = _heatmap(chart) if chart.kind == "heatmap" else _lines(chart)
    colours = [
        rf"\definecolor{{irsdm{index}}}{{HTML}}{{{series.style.colour[1:].upper()}}}"
        for index, series in enumerate(chart.series)
    ]
    notes = latex_text(" ".join(chart.notes))
    lines = [
        r"% Needs \usepackage{pgfplots} and \pgfplotsset{compat=1.16}.",
        r"\begin{tikzpicture}",
        *colours,
        "\\begin{axis}[\n  " + ",\n  ".join(options + more) + "]",
        *plots,
        r"\end{axis}",
        rf"\node[below, font=\scriptsize, text width=0.9\columnwidth, align=center] "
        rf"at (current bounding box.south) {{{notes}}};",
        r"\end{tikzpicture}",
    ]
    return "\n".join(lines) + "\n"


def _lines(chart: Chart) -> tuple[list[str], list[str]]:
    options = [
        "grid=major, legend columns=2, legend style={at={(0.5,1.02)}, anchor=south, draw=none}",
        "legend cell align=left",
    ]
    options += ["xmode=log"] * chart.is_log_x
    if chart.categories:
        options += [
            _ticks("x", chart.categories),
            "xticklabel style={rotate=25, anchor=north east}",
        ]
    if chart.knee:
        ticks = chart.knee_ticks()
        places, labels = ",".join(map("{:.6g}".format, ticks)), ",".join(ticks.values())
        options.append(f"xtick={{{places}}}, xticklabels={{{labels}}}")
    shape = {"steps": ", const plot", "points": ", only marks"}.get(chart.kind, "")
    plots = []
    for index, series in enumerate(chart.series):
        style, rows = series.style, series.rows
        x, y = chart.positions(rows["x"]), rows["y"].to_numpy(float)
        if np.isnan(y).all():  # pgfplots drops an empty plot, which would shift the legend
            continue
        every, fill = max(1, len(x) // 12), ", fill opacity=0" * series.is_hollow
        look = (
            f"irsdm{index}, {_DASHES[style.dash]}, mark={_MARKS[style.marker]}, "
            f"mark size={1.5 * series.marker_scale:.3g}pt, mark options={{solid{fill}}}, "
            f"mark repeat={every}, mark phase={1 + series.layer % every}{shape}"
        )
        data = _table("", x=x, y=y)
        if series.has_interval:
            look += ", error bars/.cd, y dir=both, y explicit, error bar style={solid}"
            up, down = (
                np.nan_to_num(np.abs(rows[end].to_numpy(float) - y)) for end in ("high", "low")
            )
            data = _table("y error plus=up, y error minus=down", x=x, y=y, up=up, down=down)
        plots += [rf"\addplot[{look}] {data}", rf"\addlegendentry{{{latex_text(style.title)}}}"]
    if chart.ceiling is not None:
        data = _table("", x=chart.positions(chart.ceiling["x"]), y=chart.ceiling["y"])
        plots += [rf"\addplot[black, densely dotted] {data}", r"\addlegendentry{Ceiling}"]
    for title, rows in chart.bounds.items():
        dash = "only marks" if chart.kind == "points" else "dashed" if title == FREE else "solid"
        data = _table("", x=chart.positions(rows["x"]), y=rows["y"])
        plots += [rf"\addplot[black, thin, mark=-, {dash}] {data}", rf"\addlegendentry{{{title}}}"]
    return options, plots


def _heatmap(chart: Chart) -> tuple[list[str], list[str]]:
    grid = chart.grid()
    options = [
        r"width=0.75\columnwidth, colormap/viridis, colorbar",
        f"colorbar style={{ylabel={{{latex_text(chart.z_title)}}}}}",
        f"xmin=-0.5, xmax={grid.shape[1] - 0.5}, ymin=-0.5, ymax={grid.shape[0] - 0.5}",
        _ticks("x", grid.columns),
        _ticks("y", grid.index),
    ]
    # One patch a cell, so that a cell without a result is simply left out.
    y, x = np.nonzero(grid.notna().to_numpy())
    corners = {
        "x": (x[:, None] + [-0.5, 0.5, 0.5, -0.5]).ravel(),
        "y": (y[:, None] + [-0.5, -0.5, 0.5, 0.5]).ravel(),
        "z": np.repeat(grid.to_numpy(float)[y, x], 4),
    }
    look = "patch, patch type=rectangle, shader=flat, point meta=explicit"
    return options, [rf"\addplot[{look}] {_table('meta=z', **corners)}"]
