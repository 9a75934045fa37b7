"""An experiment as a paper's table: a row for each point, and a column for each scheme."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irsdm_core.errors import InputError, shown, unknown_name
from irsdm_core.report import slices
from irsdm_core.report.axes import in_handy_unit, number_text
from irsdm_core.report.chart import Chart, Series
from irsdm_core.report.choices import View
from irsdm_core.report.experiment_charts import unfinished_chart
from irsdm_core.report.finishing import finished, shown_name, within
from irsdm_core.report.latex import engine_comment, latex_text
from irsdm_core.report.several import joined_notes, members
from irsdm_core.report.shapes import text_width, wrapped
from irsdm_core.report.style import axis_title, level_text
from irsdm_core.report.tables import csv_bytes
from irsdm_core.studies.results import LEFT_OUT, Experiment

FORMATS = {"latex": "tex", "markdown": "md", "csv": "csv"}
TABLE_KINDS = ("mean", "gain", "outage")
_COLUMN_PT = 252


@dataclass(frozen=True)
class Table:
    """`cells` is what a reader sees; its first `keys` columns name the point. `numbers` has a row
    for each point and scheme, at full precision."""

    title: str
    notes: list[str]
    cells: pd.DataFrame
    keys: int
    numbers: pd.DataFrame

    @property
    def caption(self) -> str:
        return " ".join([f"{self.title}.", *self.notes])


def result_table(
    experiment: Experiment, view: View | None = None, form: str = "latex", digits: int | None = None
) -> str:
    if form not in FORMATS:
        raise unknown_name("format", form, FORMATS)
    view = view or View()
    table = make_table(experiment, view, digits)
    if form == "csv":
        return csv_bytes(table.numbers).decode("utf-8-sig")
    return _markdown(table) if form == "markdown" else _latex(table, view.columns == 2)


def make_table(experiment: Experiment, view: View, digits: int | None = None) -> Table:
    if view.kind not in TABLE_KINDS:
        raise InputError(f"A table gives the mean, gain or outage, not {shown(view.kind)}.")
    if digits is not None and not 0 <= digits <= 15:
        raise InputError(f"digits must be from 0 to 15; got {digits}.")
    series, notes, everyone = [], {}, members(experiment, view)
    fields: list[str] = []
    for member, own in everyone:
        own = slices.in_varied_fields(member, own)
        slices.check_fields(member, own)
        rows, title = slices.statistic(member, own)
        held = slices.held_values(member, own, [], len(rows))
        rows = slices.in_order(
            slices.sliced(rows, held), *map(member.axis_column, member.recipe.vary)
        )
        free = [member.axis_column(name) for name in member.recipe.vary if name not in held]
        if member is not experiment and set(free) != set(fields):
            raise InputError(
                f"{shown(member.name)} varies other fields, so it needs its own table."
            )
        fields = fields or free
        draws = member.recipe.draws
        notes[member] = slices.method_notes(member, view, rows)
        notes[member] += slices.count_notes(member, own, rows, held)
        points = [tuple(level_text(f, row[f]) for f in fields) for row in rows.to_dict("records")]
        rows = rows.assign(x=points, y=rows["mean"], draws=draws)
        source, where = member.name * (len(everyone) > 1), slices.held_text(member, held)
        series += [
            Series(scheme, part, source=source, held=where)
            for scheme, part in rows.groupby("scheme", sort=False)
        ]
    if not series:
        raise InputError("A gain needs a second scheme, besides its baseline.")
    # Its columns are curves, so that they are renamed, ordered and hidden in the same way.
    chart = Chart("curves", "", title, series, joined_notes(notes))
    finish, lost = within(chart, slices.without_baseline(experiment, view))
    figure = unfinished_chart(experiment, view) if lost else chart
    only_drawn = [name for name in lost if shown_name(figure, name)]  # such as the ceiling
    if unknown := [name for name in lost if name not in only_drawn]:
        finish = finish.model_copy(update={"hide": unknown})  # which `finished` then refuses
    chart = finished(chart, finish)
    cells = _cells(chart, fields, view, digits)
    notes_shown = chart.notes + [view.note] * bool(view.note)
    return Table(
        view.y_label or title, notes_shown * view.notes, cells, len(fields), _numbers(chart, fields)
    )


def _cells(chart: Chart, fields: list[str], view: View, digits: int | None) -> pd.DataFrame:
    if digits is None:  # three figures of the smallest column's largest value, and at least 0.01
        tops = [top for one in chart.series if (top := one.rows["y"].abs().max()) > 1e-9]
        digits = min(max(2, 2 - math.floor(math.log10(min(tops, default=1)))), 6)

    def text(row: dict[str, float]) -> str:
        def number(value: float) -> str:
            return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")

        if not row["n"]:
            return "–"
        cell = number(row["y"])
        if view.bands and np.isfinite(row["low"]):
            ends = f" [{number(row['low'])}, {number(row['high'])}]"
            cell += ends if view.kind == "outage" else f" ± {number(row['high'] - row['y'])}"
        return cell + f" (n = {row['n']:,})" * (row["n"] < row["draws"])

    points = list(dict.fromkeys(point for one in chart.series for point in one.rows["x"]))
    columns = [_key_column(name, [point[at] for point in points]) for at, name in enumerate(fields)]
    for one in chart.series:
        texts = {row["x"]: text(row) for row in one.rows.to_dict("records")}
        columns.append(pd.Series([texts.get(at, "–") for at in points], name=one.style.title))
    return pd.concat(columns, axis=1)


def _key_column(name: str, texts: list[str]) -> pd.Series:
    values = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    title, factor = in_handy_unit(axis_title(name), "", values[np.isfinite(values)])
    pairs = zip(texts, values, strict=True)
    return pd.Series(
        [number_text(v / factor) if np.isfinite(v) else t for t, v in pairs], name=title
    )


def _numbers(chart: Chart, fields: list[str]) -> pd.DataFrame:
    titles = {name: axis_title(name) for name in fields} | {"series": "Scheme", "y": chart.y_title}
    titles |= {"low": "95% interval, low", "high": "95% interval, high", "n": "Draws"}
    titles |= {name: name.replace("_", " ").capitalize() for name in LEFT_OUT}
    table = chart.table()
    titles |= {"held": "Held"} if table["held"].any() else {}
    return table[list(titles)].rename(columns=titles)


def _latex(table: Table, is_wide: bool) -> str:
    cells = table.cells
    heads, width = [], 0.0
    for name, column in cells.items():
        body = max(map(text_width, column))
        lines = wrapped(str(name), max(body, 55))
        width += 8 / 9 * max([body, *map(text_width, lines)]) + 8  # at \footnotesize
        head = r"\\".join(map(latex_text, lines))
        heads.append(
            rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{head}\end{{tabular}}" if lines[1:] else head
        )
    place = "table*" if is_wide or width > _COLUMN_PT else "table"
    body_lines = [
        rf"\begin{{{place}}}[t]",
        rf"\caption{{{latex_text(table.caption)}}}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{tabular}}{{{'r' * cells.shape[1]}}}",
        r"\toprule",
        " & ".join(heads) + r" \\",
        r"\midrule",
        *(" & ".join(map(latex_text, row)) + r" \\" for row in cells.to_numpy()),
        r"\bottomrule",
        r"\end{tabular}",
        rf"\end{{{place}}}",
    ]
    comments = [r"% Needs \usepackage{booktabs}.", *engine_comment("".join(body_lines))]
    return "\n".join([*comments, *body_lines]) + "\n"


def _markdown(table: Table) -> str:
    def text(value: object) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~#!@]|:(?=\S))", r"\\\1", " ".join(str(value).split()))

    rows = [list(map(text, row)) for row in (table.cells.columns, *table.cells.to_numpy())]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * (width - 1) + ":" for width in widths])
    lines = ["| " + " | ".join(map(str.rjust, row, widths)) + " |" for row in rows]
    return "\n".join([*lines, "", f"Table: {text(table.caption)}"]) + "\n"
