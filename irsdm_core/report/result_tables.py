"""An experiment as a paper's table: a row for each point, and a column for each scheme."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irsdm_core.errors import InputError, shown, unknown_name
from irsdm_core.report import slices
from irsdm_core.report.axes import in_handy_unit, number_text
from irsdm_core.report.chart import Chart, Series
from irsdm_core.report.choices import SHARE_KINDS, View, make_view
from irsdm_core.report.experiment_charts import experiment_limits, unfinished_chart
from irsdm_core.report.finishing import finished, shown_name, within
from irsdm_core.report.joined_experiments import joined_notes, members
from irsdm_core.report.label_math import Formula, as_typed, rendered
from irsdm_core.report.latex import engine_comment, latex_text
from irsdm_core.report.shapes import text_width, wrapped
from irsdm_core.report.style import axis_title, level_text, split_title
from irsdm_core.report.tables import csv_bytes
from irsdm_core.studies.results import LEFT_OUT, Experiment

FORMATS = {"latex": "tex", "markdown": "md", "csv": "csv"}
TABLE_KINDS = ("mean", "gain", "outage", "positive")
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
    return _markdown(table) if form == "markdown" else _latex(table, view)


def make_table(experiment: Experiment, view: View, digits: int | None = None) -> Table:
    if view.kind not in TABLE_KINDS:
        raise InputError(
            f"A table gives a mean, gain, outage or positive share, not {shown(view.kind)}."
        )
    view = (view if digits is None else make_view(view.model_dump() | {"digits": digits})).typeset()
    chart, fields = _as_chart(experiment, view)
    finish, lost = within(chart, slices.without_baseline(experiment, view))
    figure = unfinished_chart(experiment, view) if lost else chart
    only_drawn = [name for name in lost if shown_name(figure, name)]  # such as the ceiling
    if unknown := [name for name in lost if name not in only_drawn]:
        finish = finish.model_copy(update={"hide": unknown})  # which `finished` then refuses
    chart = finished(chart, finish.model_copy(update={"curves": {}}))
    # The cells are in the unit that the caption names, be it the author's or the data's own.
    title = view.y_label or chart.y_title
    factor = in_handy_unit(chart.y_title, view.caption or title, np.ones(1))[1]
    notes = [*chart.notes, view.note] if view.notes else []
    x = slices.in_varied_fields(experiment, slices.with_defaults(experiment, view)).x
    points = list(dict.fromkeys(point for one in chart.series for point in one.rows["x"]))
    keys = [
        _key_column(name, view.x_label if name == experiment.axis_column(x or "") else "", texts)
        for name, texts in zip(fields, zip(*points, strict=True), strict=True)
    ]
    cells = pd.concat([*keys, *_value_columns(chart, points, view, factor)], axis=1)
    title = (view.caption or title).removesuffix(".")
    return Table(title, list(filter(None, notes)), cells, len(fields), _numbers(chart, fields))


def _as_chart(experiment: Experiment, view: View) -> tuple[Chart, list[str]]:
    """The columns as curves, so that they are renamed, ordered and hidden in the same way. Each x
    holds a point's values of the fields, which are returned too."""
    series, notes, everyone = [], {}, members(experiment, view)
    fields: list[str] = []
    units: set[str] = set()
    bounds: dict[str, pd.DataFrame] = {}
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
        if len(units := {*units, split_title(title)[1]}) > 1:
            raise InputError(f"{shown(member.name)} shows {title}, so it needs its own table.")
        fields = fields or free
        notes[member] = slices.method_notes(member, view, rows)
        notes[member] += slices.count_notes(member, own, rows, held)
        points = [tuple(level_text(f, row[f]) for f in fields) for row in rows.to_dict("records")]
        rows = rows.assign(x=points, y=rows["mean"], draws=member.recipe.draws)
        if len(everyone) == 1 and (view.kind, own.metric, *view.beside) == (
            "mean",
            "secrecy_rate",
        ):
            _, bounds, limit_notes = experiment_limits(member, rows, view)
            notes[member] += limit_notes if bounds else []
        source, where = member.name if len(everyone) > 1 else "", slices.held_text(member, held)
        caveats = slices.caveats(member, held)
        series += [
            Series(scheme, part, detail, source=source, held=where, caveats=caveats.get(scheme, {}))
            for scheme, detail, _, part in slices.split(
                member, rows, [slices.METRIC] if view.beside else []
            )
        ]
    if not series:
        raise InputError("A gain needs a second scheme, besides its baseline.")
    return Chart("curves", "", title, series, joined_notes(notes), bounds=bounds), fields


def _value_columns(
    chart: Chart, points: list[tuple[str, ...]], view: View, factor: float
) -> Iterator[pd.Series]:
    digits = view.digits
    if digits is None:  # three figures of the smallest column's largest value, and at least 0.01
        tops = [top for one in chart.series if (top := one.rows["y"].abs().max() / factor) > 1e-9]
        digits = min(max(2, 2 - math.floor(math.log10(min(tops, default=1)))), 6)

    def number(value: float) -> str:
        return f"{round(value / factor, digits) + 0.0:.{digits}f}".replace("-", "−")

    def text(row: dict[str, float]) -> str:
        missed = f"{row['missed']:,.0f} missed" if row.get("missed", 0) > 0 else ""
        if not row["n"]:
            return missed or "–"
        cell = ("≥ " if missed else "") + number(row["y"])
        if view.bands and np.isfinite(row["low"]):
            ends = f" [{number(row['low'])}, {number(row['high'])}]"
            cell += ends if view.kind in SHARE_KINDS else f" ± {number(row['high'] - row['y'])}"
        counted = f"n = {row['n']:,}" if row["n"] < row["draws"] else ""
        asides = ", ".join(filter(None, [counted, missed]))
        return f"{cell} ({asides})" if asides else cell

    for one in chart.series:
        texts = {row["x"]: text(row) for row in one.rows.to_dict("records")}
        yield pd.Series([texts.get(at, "–") for at in points], name=one.style.title)
    for title, rows in chart.bounds.items():  # rounded up, so that it stays a bound
        upward = np.ceil(rows["y"] * 10**digits) / 10**digits
        texts = {at: number(y) for at, y in zip(rows["x"], upward, strict=True) if np.isfinite(y)}
        yield pd.Series([texts.get(at, "–") for at in points], name=chart.limit_title(title))


def _key_column(name: str, label: str, texts: Sequence[str]) -> pd.Series:
    values = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    title, factor = in_handy_unit(axis_title(name), label, values[np.isfinite(values)])
    pairs = zip(texts, values, strict=True)
    return pd.Series(
        [number_text(v / factor) if np.isfinite(v) else t for t, v in pairs], name=title
    )


def _numbers(chart: Chart, fields: list[str]) -> pd.DataFrame:
    titles = {name: axis_title(name) for name in fields} | {"series": "Scheme", "y": chart.y_title}
    titles |= {"low": "95% interval, low", "high": "95% interval, high", "n": "Draws"}
    titles |= {name: name.replace("_", " ").capitalize() for name in LEFT_OUT}
    table = chart.table()
    if chart.bounds:  # their rows know their point by x alone
        table[fields] = table.groupby("x")[fields].transform("first")
        table = table.astype(chart.series[0].rows.dtypes[fields].to_dict())
        table = table.astype(dict.fromkeys(["n", *LEFT_OUT], "Int64"))
    if "target_missed" in table and table["target_missed"].any():
        titles["target_missed"] = "Target missed"
    titles |= {"held": "Held"} if table["held"].any() else {}
    return table[list(titles)].rename(columns=titles).rename(columns=as_typed)


def _latex(table: Table, view: View) -> str:
    cells = table.cells
    heads, width = [], 0.0
    for name, column in cells.items():
        widest = max(map(text_width, column))
        lines = wrapped(str(name), max(widest, 55))
        width += 8 / 9 * max([widest, *map(text_width, lines)]) + 8  # at \footnotesize
        head = r"\\".join(map(latex_text, lines))
        heads.append(
            rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{head}\end{{tabular}}" if lines[1:] else head
        )
    place = "table*" if view.columns == 2 or width > _COLUMN_PT else "table"
    body = []
    for start in range(0, len(cells), view.rows):  # longtable does not work in two columns
        caption = rf"\caption{{{latex_text(table.caption)}}}"
        if start:
            caption = (
                rf"\addtocounter{{table}}{{-1}}\caption{{{latex_text(table.title)}, continued.}}"
            )
        elif view.label:
            caption += rf"\label{{{view.label}}}"
        rows = cells.to_numpy()[start : start + view.rows]
        body += [
            rf"\begin{{{place}}}[t]",
            caption,
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\begin{{tabular}}{{{'r' * cells.shape[1]}}}",
            r"\toprule",
            " & ".join(heads) + r" \\",
            r"\midrule",
            *(" & ".join(map(latex_text, row)) + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
            rf"\end{{{place}}}",
        ]
    comments = [r"% Needs \usepackage{booktabs}.", *engine_comment("".join(body))]
    return "\n".join([*comments, *body]) + "\n"


def _markdown(table: Table) -> str:
    def escaped(words: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~#!@]|:(?=\S))", r"\\\1", words)

    def formula(formula: Formula) -> str:  # a bar would end the cell
        return "${}$".format(formula.tex.replace(r"\|", r"\Vert ").replace("|", r"\vert ").strip())

    def text(value: object) -> str:
        return rendered(" ".join(str(value).split()), escaped, formula)

    rows = [list(map(text, row)) for row in (table.cells.columns, *table.cells.to_numpy())]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * (width - 1) + ":" for width in widths])
    lines = ["| " + " | ".join(map(str.rjust, row, widths)) + " |" for row in rows]
    return "\n".join([*lines, "", f"Table: {text(table.caption)}"]) + "\n"
