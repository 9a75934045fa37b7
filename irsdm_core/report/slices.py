"""Which of an experiment's numbers a view asks for, as its charts and tables both read them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.report.caveat_notes import Caveats, caveat_notes, caveats_by_scheme
from irsdm_core.report.chart import (
    NO_VALUE,
    first_eve_notes,
    left_out_notes,
    out_of_reach_note,
    outdated_notes,
    plain_name,
)
from irsdm_core.report.choices import SHARE_KINDS, View
from irsdm_core.report.design_charts import interference_note
from irsdm_core.report.style import (
    axis_title,
    level_text,
    own_setting_text,
    setting_text,
    style_of,
    value_text,
)
from irsdm_core.runs.schemes import SchemeText, scheme_named
from irsdm_core.studies.recipe import COUNTS
from irsdm_core.studies.results import LEFT_OUT, Experiment
from irsdm_db.result_figures import RATE, Figure
from irsdm_db.status import Status

MOST_CURVES = 15
METRIC = "the metric"  # a column, on a chart of several
PER_POINT = ("distribution", "outage-curve", "convergence", "mean-convergence")


def with_metric(experiment: Experiment, view: View) -> View:
    is_of_rates = view.kind in SHARE_KINDS or view.kind.endswith("convergence")
    metric = view.metric or ("secrecy_rate" if is_of_rates else experiment.default_metric)
    return view.model_copy(update={"metric": metric})


def with_defaults(experiment: Experiment, view: View) -> View:
    """The view with today's default for each choice that its kind has, and none for the others."""
    recipe, own = experiment.recipe, in_varied_fields(experiment, view)
    chosen: dict[str, Any] = dict.fromkeys(("x", "y", "scheme", "baseline"))
    y = own.y if view.kind == "heatmap" else None
    x = own.x or next((axis[0] for axis in recipe.axes if y not in axis), None)
    if view.kind not in PER_POINT:
        chosen["x"] = view.x or x
    if view.kind == "heatmap":
        chosen["y"] = view.y or next((axis[0] for axis in recipe.axes if x not in axis), None)
        chosen["scheme"] = scheme_named(view.scheme or recipe.solvers[0], recipe.solvers)
    if view.kind == "gain":
        chosen["baseline"] = baseline_of(experiment, view)
    if view.kind != "outage":
        chosen["rate"] = None
    if not view.kind.endswith("convergence"):
        chosen["against"] = "iterations"
    return with_metric(experiment, view).model_copy(update=chosen)


def held_in_chart(experiment: Experiment, view: View) -> dict[str, Any]:
    """For a view with its defaults. If it states `held`, no further field is held."""
    curves = MOST_CURVES // (len(experiment.recipe.solvers) * (1 + len(view.beside)))
    if view.held is not None:
        view = view.model_copy(update={"at": view.held | view.at})
        curves = experiment.recipe.run_count
    drawn = [name for name in (view.x, view.y) if name]
    return held_values(experiment, view, drawn, 1 if view.kind == "heatmap" else curves)


def statistic(experiment: Experiment, view: View) -> tuple[pd.DataFrame, str]:
    """The mean, share or gain at every point, and its title."""
    view = with_metric(experiment, view)
    held = {name: value for name, value in view.at.items() if name != view.x}
    figure = experiment.figure_of(view.metric, held)
    if view.kind == "outage":
        if view.rate is None:
            raise InputError(
                "An outage chart needs a rate, in bit/s/Hz. The kind outage-curve shows every rate."
            )
        level = f"{view.rate:g} {figure.unit}".strip()
        title = f"Outage probability at {level}"
        if view.metric != "secrecy_rate":
            title = f"Probability of {in_a_sentence(figure)} below {level}"
        if is_least_power(experiment, view, held):
            title = f"Probability of needing over {level}"
        return experiment.outage(view.rate, view.metric), title
    if view.kind == "positive":
        event = f"{in_a_sentence(figure)} > 0"
        event = "the target is met" if view.metric == "target_met" else event
        return experiment.positive(view.metric), f"Probability that {event}"
    if view.kind == "gain":
        baseline = baseline_of(experiment, view)
        label = f"Gain in {in_a_sentence(figure)} over {baseline_title(experiment, view)}"
        if is_least_power(experiment, view, held):
            label = f"Power saved over {baseline_title(experiment, view)}"
        gain = replace(figure, label=label, unit="dB" if figure.unit == "dBm" else figure.unit)
        return experiment.gain(baseline, view.metric, view.no_design), gain.title
    figures = {name: experiment.figure_of(name, held) for name in (view.metric, *view.beside)}
    tables = [
        experiment.summary(name, view.no_design).assign(**{METRIC: one.label})
        for name, one in figures.items()
    ]
    if is_least_power(experiment, view, held) and view.no_design != "common":
        tables[0]["missed"] = tables[0]["target_missed"]  # marks the means that are too low
    if view.beside:
        if unlike := [name for name, one in figures.items() if one.unit != figure.unit]:
            raise InputError(
                f"{unlike[0]} is in another unit than {view.metric}, so it needs its own axis."
            )
        labels = " and ".join(one.label for one in figures.values())
        figure = replace(figure, label="Rate" if figure.unit == RATE else labels)
    return pd.concat(tables, ignore_index=True), figure.title


def is_least_power(experiment: Experiment, view: View, held: dict[str, Any]) -> bool:
    is_objective = view.metric == "objective_value"
    return is_objective and experiment.figure_of(view.metric, held).better == "lower"


def in_a_sentence(figure: Figure) -> str:
    is_name = figure.label.startswith(("Bob", "Eve", "AN", "CPU"))
    return figure.label if is_name else figure.label[:1].lower() + figure.label[1:]


def baseline_of(experiment: Experiment, view: View) -> str:
    schemes = experiment.recipe.solvers
    return scheme_named(view.baseline or schemes[-1], schemes, "baseline")


def is_scheme(name: str, scheme: str) -> bool:
    return plain_name(name) in (plain_name(scheme), plain_name(style_of(scheme).title))


def without_baseline(experiment: Experiment, view: View) -> View:
    """A gain's baseline is no curve. Its new name is in the title."""
    if view.kind != "gain":
        return view
    baseline = baseline_of(experiment, view)
    rename = {name: label for name, label in view.rename.items() if not is_scheme(name, baseline)}
    return view.model_copy(update={"rename": rename})


def held_text(experiment: Experiment, held: Mapping[str, Any]) -> str:
    return ", ".join(setting(experiment, name, value) for name, value in held.items())


def in_varied_fields(experiment: Experiment, view: View) -> View:
    """Where a crowd is drawn by its count, a view may name it and its values that way."""
    for name in experiment.recipe.vary:
        if (count := experiment.axis_column(name)) == name:
            continue
        at = dict(view.at)
        if count in at:
            crowds = {str(size): crowd for crowd, size in experiment.crowd_sizes(name).items()}
            if (size := value_text(_number(at.pop(count)))) not in crowds:
                raise unknown_name(f"value of {count}", size, crowds)
            at[name] = crowds[size]
        axes = {axis: name for axis in ("x", "y") if getattr(view, axis) == count}
        view = view.model_copy(update={**axes, "at": at})
    return view


def check_fields(experiment: Experiment, view: View) -> None:
    for name in (view.x, view.y, *view.at, *(view.held or ())):
        if name is not None and name not in experiment.recipe.vary:
            raise unknown_name("varied field", name, experiment.recipe.vary)


def setting(experiment: Experiment, name: str, value: Any) -> str:
    if name == METRIC:
        return str(value)
    if (count := experiment.axis_column(name)) != name:
        return setting_text(count, experiment.crowd_sizes(name)[value])
    return setting_text(name, value)


def held_values(
    experiment: Experiment, view: View, drawn: list[str], curves: int
) -> dict[str, Any]:
    """The fields held at one value: those asked for, then more until few enough curves remain."""
    held = {}
    for name, wanted in view.at.items():
        values = {value_text(value): value for value in experiment.axis_values(name)}
        match = values.get(value_text(wanted), values.get(value_text(_number(wanted))))
        if match is None:
            raise unknown_name(f"value of {name}", value_text(wanted), values)
        if name not in drawn:
            held[name] = match
    free = {}
    for axis in experiment.recipe.axes:
        steps = [dict(zip(axis, step, strict=True)) for step in experiment.axis_steps(axis)]
        steps = [step for step in steps if all(held.get(n, v) == v for n, v in step.items())]
        if not steps:
            where = ", ".join(setting(experiment, n, held[n]) for n in axis if n in held)
            raise InputError(f"No point has {where}.")
        if not set(axis) & set(drawn):
            free[axis] = steps
    while math.prod(map(len, free.values())) > max(curves, 1):
        held |= free.popitem()[1][0]
    return held


def along(experiment: Experiment, table: pd.DataFrame, name: str) -> tuple[pd.Series, str]:
    """Each row's place on a field's axis, and its title. Two points never share a place."""
    columns = [experiment.axis_column(one) for one in experiment.recipe.axis_of(name)]
    column = experiment.axis_column(name)
    if table.drop_duplicates(columns)[column].is_unique:
        return table[column], axis_title(column)
    labels = table[columns].astype(object).map(value_text).agg(" / ".join, axis=1)
    return labels, " / ".join(map(axis_title, columns))


def partner_notes(experiment: Experiment, table: pd.DataFrame, *drawn: str) -> list[str]:
    """What else changes along a drawn axis."""
    notes = []
    for name in drawn:
        for partner in experiment.recipe.axis_of(name):
            if partner != name and len(table):
                column = experiment.axis_column(partner)
                values = table.drop_duplicates(list(experiment.recipe.axis_of(name)))[column]
                notes.append(moving_note(column, values))
    return notes


def moving_note(name: str, values: Iterable[Any]) -> str:
    texts = [level_text(name, value) for value in values]
    texts = texts if len(texts) <= 8 else [*texts[:2], "…", texts[-1]]
    return f"{axis_title(name)} moves with it: {', '.join(texts)}."


def method_notes(experiment: Experiment, view: View, table: pd.DataFrame) -> list[str]:
    """How many draws lie behind the figures, which may be fewer than were asked for."""
    counts = sorted(set(table.loc[table["n"] > 0, "n"]))
    if not counts:
        return ["No finished run gives this figure."]
    if counts == [1]:
        return ["One draw at each point."] if experiment.recipe.draws > 1 else []
    what = "Shares" if view.kind in SHARE_KINDS else "Means"
    draws = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
    return [f"{what} of {draws} draws, with 95% intervals."]


def _number(value: Any) -> Any:
    try:
        return float(value)
    except (TypeError, ValueError):
        return value


def sliced(table: pd.DataFrame, held: Mapping[str, Any]) -> pd.DataFrame:
    for name, value in held.items():
        table = table[table[name] == value]
    return table


def caveats(experiment: Experiment, held: dict[str, Any]) -> dict[str, Caveats]:
    cells = sliced(experiment.cells, held)
    finished = cells.loc[cells["status"] == Status.DONE, "scheme"].value_counts()
    return caveats_by_scheme(experiment.warnings(held), finished.to_dict())


def count_notes(
    experiment: Experiment, view: View, table: pd.DataFrame, held: dict[str, Any]
) -> list[str]:
    """Where the table's numbers are held, and what became of the runs that gave none."""
    notes = [f"At {held_text(experiment, held)}."] if held else []
    schemes, runs = set(table["scheme"]), sliced(experiment.summary(view.metric), held)
    if view.kind == "gain":  # the baseline has no curve to carry its caveats
        schemes.add(baseline := baseline_of(experiment, view))
        own = caveats(experiment, held).get(baseline, {})
        notes += caveat_notes({f"the baseline {baseline_title(experiment, view)}": own})
    notes += _own_value_notes(experiment, schemes)
    runs = runs[runs["scheme"].isin(schemes) | (view.no_design == "common")]
    counts = runs.groupby("scheme", sort=False)[[*LEFT_OUT, "unpaired"]].sum().to_dict()
    counts[NO_VALUE] = counts.pop("unpaired")
    if is_least_power(experiment, view, held) and runs["target_missed"].any():
        is_share = view.kind in SHARE_KINDS
        is_ranked, is_common = is_share or view.kind == "distribution", view.no_design == "common"
        notes.append(out_of_reach_note(is_ranked, is_common and not is_share))
        if not is_ranked and (runs["target_missed"] > runs["n"]).any():
            notes.append("Where every draw misses it, there is no value.")
    notes += _interference_notes(experiment)
    if view.kind in SHARE_KINDS or view.no_design == "zero":
        counted = {reason: counts.pop(reason) for reason in ("failed", "not_applicable")}
        as_what = "outages" if view.kind.startswith("outage") else "zero"
        notes += left_out_notes(counted, f"Draws without a design count as {as_what}")
    elif view.no_design == "common":
        notes.append("Only the draws on which every scheme has a design count.")
    elif view.kind == "gain":
        counts["unpaired"] = table.groupby("scheme", sort=False)["unpaired"].sum().to_dict()
    notes += left_out_notes(counts)
    if "failed" in counts and view.no_design == "leave-out" and has_gaps(runs):
        notes.append(
            "Each scheme counts only the draws on which it has a design, which may flatter it."
        )
    notes += first_eve_notes(int(runs["first_eve_only"].sum()))
    return notes + outdated_notes(view.metric, int(runs["unpaired"].sum()))


def _interference_notes(experiment: Experiment) -> list[str]:
    """Papers use both conventions. If the curves differ in it, their names say so."""
    recipe, cells = experiment.recipe, experiment.cells
    named = {*recipe.vary, *(name for s in recipe.solvers for name in SchemeText.of(s).fields)}
    matters = ((cells["bob_count"] > 1) & (cells["eve_count"] > 0)).any()
    return [interference_note(recipe.base)] if matters and "eve_interference" not in named else []


def _own_value_notes(experiment: Experiment, schemes: set[str]) -> list[str]:
    """A scheme's own value of a varied field is not the one that an axis or a note gives."""
    notes = []
    for text in (text for text in experiment.recipe.solvers if text in schemes):
        fields = SchemeText.of(text).fields.items()
        if own := [own_setting_text(n, v) for n, v in fields if n in experiment.recipe.vary]:
            kept = own[0] if len(own) == 1 else f"{own[0]}, and {len(own) - 1} more of its own,"
            notes.append(f"{style_of(text).title} keeps {kept} at every point.")
    return notes


def has_gaps(summary: pd.DataFrame) -> bool:
    """Whether at some point a scheme has a design on some draws, and none on others."""
    return bool(((summary["n"] > 0) & (summary["failed"] + summary["not_applicable"] > 0)).any())


def baseline_title(experiment: Experiment, view: View) -> str:
    baseline = baseline_of(experiment, view)
    labels = (label for name, label in view.typeset().rename.items() if is_scheme(name, baseline))
    return next(filter(None, labels), style_of(baseline).title)


def split(
    experiment: Experiment, table: pd.DataFrame, by: list[str]
) -> Iterator[tuple[str, str, int, pd.DataFrame]]:
    """(scheme, detail, variant, rows) for each curve."""
    for scheme, of_scheme in table.groupby("scheme", sort=False):
        groups = of_scheme.groupby(by, sort=False) if by else [((), of_scheme)]
        for variant, (values, rows) in enumerate(groups):
            settings = (setting(experiment, *pair) for pair in zip(by, values, strict=True))
            yield scheme, ", ".join(settings), variant, rows


def in_order(table: pd.DataFrame, *columns: str | None) -> pd.DataFrame:
    """The tables hold crowds as they were typed; an axis wants them by size."""
    counts = [name for name in columns if name in COUNTS.values()]
    return table.sort_values(counts, kind="stable") if counts else table
