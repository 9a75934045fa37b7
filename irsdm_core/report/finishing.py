"""Renaming, ordering and hiding a chart's curves."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from irsdm_core.errors import InputError, shown
from irsdm_core.report.caveat_notes import caveat_notes
from irsdm_core.report.chart import CEILING, KNEE_NOTE, Chart, Series, plain_name
from irsdm_core.report.choices import Finish
from irsdm_core.report.label_math import as_typed
from irsdm_core.report.own_curves import x_span
from irsdm_core.report.style import shortlist, style_of

Chosen = TypeVar("Chosen", bound=Finish)


def _names(series: Series) -> list[str]:
    """All that it answers to."""
    names = series.scheme, series.scheme_title, series.detail, series.source, series.style.title
    return list(filter(None, names))


def part_names(chart: Chart) -> list[str]:
    """What an author may rename: the schemes, settings, experiments and bounds on the chart."""
    if chart.is_coloured:
        return []
    names = [
        getattr(s, part) for part in ("scheme_title", "detail", "source") for s in chart.series
    ]
    places = (chart.categories or []) if chart.kind == "points" else []
    return list(dict.fromkeys(filter(None, [*names, *places, *chart.limits])))


def curve_names(chart: Chart) -> list[str]:
    """What an author may hide or put first: those parts, and single curves."""
    titles = [] if chart.is_coloured else [series.style.title for series in chart.series]
    return list(dict.fromkeys([*part_names(chart), *titles]))


def shown_name(chart: Chart, name: str) -> str | None:
    """The name as `curve_names` spells it, if the chart has it."""
    known = {plain_name(s.scheme): s.scheme_title for s in chart.series if not chart.is_coloured}
    known |= {plain_name(one): one for one in curve_names(chart)}
    return known.get(plain_name(name), known.get(plain_name(style_of(name).title)))


def within(chart: Chart, finish: Chosen) -> tuple[Chosen, list[str]]:
    """The choices in the chart's own spelling, and the names in them that it lacks."""
    names = {
        name: shown_name(chart, name) for name in (*finish.rename, *finish.order, *finish.hide)
    }

    def known(given: Iterable[str]) -> list[str | None]:
        return list(dict.fromkeys(names[name] for name in given if names[name]))

    renames = {names[name]: label for name, label in finish.rename.items() if names[name]}
    update = {"rename": renames, "order": known(finish.order), "hide": known(finish.hide)}
    return finish.model_copy(update=update), [name for name in names if names[name] is None]


def finished(chart: Chart, finish: Finish) -> Chart:
    finish, unknown = within(chart, finish.typeset())
    if unknown:
        choices = shortlist([f"“{name}”" for name in part_names(chart)], 16) or "no curves"
        raise InputError(f"There is no curve {shown(unknown[0])}. This chart has {choices}.")
    for label, points in finish.curves.items():
        low, high = x_span(chart)
        if max(points)[0] < low or min(points)[0] > high:
            raise InputError(
                f"The curve {shown(as_typed(label))} lies outside the chart, whose x runs from "
                f"{low:g} to {high:g} in the data's own unit."
            )
    if chart.is_coloured:
        return replace(chart, finish=finish, notes=chart.notes + _caveat_notes(chart.series, {}))
    labels, hidden = _true_labels(chart) | finish.rename, set(finish.hide)

    def rank(names: list[str]) -> list[int]:
        """Those named first come first, and later names break their ties."""
        return [name not in names for name in finish.order]

    def placed(rows: pd.DataFrame) -> pd.DataFrame:
        if chart.kind != "points" or not chart.categories:
            return rows
        rows = rows[~rows["x"].isin(hidden)]
        return rows.assign(x=rows["x"].map(lambda name: labels.get(name) or name))

    visible = [one for one in chart.series if not hidden & set(_names(one))]
    series = [
        replace(
            one,
            rows=placed(one.rows),
            label=labels.get(one.scheme_title) or one.label,
            detail=labels.get(one.detail, one.detail),
            source=labels.get(one.source, one.source),
            title=finish.rename.get(one.style.title, "") if one.setting else "",
        )
        for one in sorted(visible, key=lambda one: rank(_names(one)))
    ]
    if chart.series and not any(len(one.rows) for one in series) and hidden:
        raise InputError("Every curve is hidden. Leave at least one.")
    places = None
    if chart.kind == "points" and chart.categories:
        left = {name for one in series for name in one.rows["x"]}
        places = [labels.get(n) or n for n in sorted(chart.categories, key=lambda n: rank([n]))]
        places = [name for name in places if name in left]
    titles = [one.style.title for one in series]
    for names in (
        places or [],
        [*titles, *finish.curves] if finish.rename or finish.curves else [],
    ):
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two curves would both be called {shown(twice[0])}.")

    def limit(rows: pd.DataFrame) -> pd.DataFrame:
        rows = placed(rows)
        return rows if places is None else rows[rows["x"].isin(places)]

    has_knee = finish.x_scale == "auto"
    notes = [
        _renamed(
            note if finish.bands else note.replace(", with 95% intervals", ""), chart, finish.rename
        )
        for note in chart.notes
        if has_knee or note != KNEE_NOTE
    ]
    return replace(
        chart,
        series=series,
        finish=finish,
        places=places,
        ceiling=None if chart.ceiling is None or CEILING in hidden else limit(chart.ceiling),
        bounds={title: limit(rows) for title, rows in chart.bounds.items() if title not in hidden},
        knee=chart.knee if has_knee else None,
        notes=notes + _caveat_notes(visible, finish.rename),
    )


def _true_labels(chart: Chart) -> dict[str, str]:
    """A scheme's name says whatever holds for every one of its runs."""
    always: dict[str, list[str]] = {}
    for one in chart.series:
        own = [label for label, (count, total) in one.caveats.items() if count == total]
        always[one.scheme_title] = [n for n in always.get(one.scheme_title, own) if n in own]
    return {title: f"{title} ({', '.join(labels)})" for title, labels in always.items() if labels}


def _caveat_notes(series: list[Series], labels: dict[str, str]) -> list[str]:
    def title(one: Series) -> str:
        scheme, source = (labels.get(name) or name for name in (one.scheme_title, one.source))
        return f"{scheme} in {source}" if source else scheme

    return caveat_notes({title(one): one.caveats for one in series})


def _renamed(note: str, chart: Chart, labels: dict[str, str]) -> str:
    """A note calls a scheme what the legend does."""
    titles = sorted({one.scheme_title for one in chart.series}, key=len, reverse=True)
    if not labels.keys() & titles:
        return note
    pattern = rf"(?<!\w)({'|'.join(map(re.escape, titles))})(?=[,.)]| and )"
    return re.sub(pattern, lambda found: labels.get(found[1]) or found[1], note)
