"""The charts of one experiment. Runs that differ in a varied field are never pooled."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.model.fields import describe_fields, first_problem
from irsdm_core.model.places import XY
from irsdm_core.report.bound_curves import bound_curves
from irsdm_core.report.chart import NO_VALUE, Chart, Series, first_eve_notes, left_out_notes
from irsdm_core.report.convergence import Against
from irsdm_core.report.convergence import convergence_chart as convergence_chart
from irsdm_core.report.style import axis_title, setting_text, style_of, value_text
from irsdm_core.studies import placement
from irsdm_core.studies.results import LEFT_OUT, Experiment

Kind = Literal["mean", "heatmap", "distribution", "outage", "gain", "convergence"]
MOST_CURVES = 15
_MAX_STEPS = 2000


class View(BaseModel):
    """Which chart to draw. `at` holds varied fields at one value; the rest get a curve each."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: Kind = "mean"
    metric: str = "secrecy_rate"
    x: str | None = None
    y: str | None = None
    scheme: str | None = None
    baseline: str | None = None
    rate: float | None = None
    at: dict[str, Any] = {}
    note: str = ""
    against: Against = "iterations"


def make_view(values: Mapping[str, Any]) -> View:
    try:
        return View(**{name: value for name, value in values.items() if value is not None})
    except ValidationError as error:
        raise first_problem(error, describe_fields(View), "figure setting") from None


def experiment_chart(experiment: Experiment, view: View | None = None) -> Chart:
    view = _in_varied_fields(experiment, view or View())
    axes = list(experiment.recipe.vary)
    for name in (view.x, view.y, *view.at):
        if name is not None and name not in axes:
            raise unknown_name("varied field", name, axes)
    special = {"heatmap": _heatmap, "distribution": _per_point, "convergence": _per_point}
    chart = special.get(view.kind, _curves)(experiment, view)
    chart.notes.extend(filter(None, [view.note]))
    return chart


def _in_varied_fields(experiment: Experiment, view: View) -> View:
    """Where other_eves is drawn as eve_count, a view may name it and its values that way."""
    if (
        "other_eves" not in experiment.recipe.vary
        or experiment.axis_column("other_eves") != "eve_count"
    ):
        return view
    at = dict(view.at)
    if "eve_count" in at:
        crowds = {str(len(crowd) + 1): crowd for crowd in experiment.recipe.vary["other_eves"]}
        if (count := value_text(_number(at.pop("eve_count")))) not in crowds:
            raise unknown_name("value of eve_count", count, crowds)
        at["other_eves"] = experiment.axis_value("other_eves", crowds[count])
    axes = {axis: "other_eves" for axis in ("x", "y") if getattr(view, axis) == "eve_count"}
    return view.model_copy(update={**axes, "at": at})


def _setting(experiment: Experiment, name: str, value: Any) -> str:
    if experiment.axis_column(name) == "eve_count":
        return setting_text("eve_count", experiment.eve_counts[value])
    return setting_text(name, value)


def _held(experiment: Experiment, view: View, drawn: list[str], curves: int) -> dict[str, Any]:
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
            where = ", ".join(_setting(experiment, n, held[n]) for n in axis if n in held)
            raise InputError(f"No point has {where}.")
        if not set(axis) & set(drawn):
            free[axis] = steps
    while math.prod(map(len, free.values())) > max(curves, 1):
        held |= free.popitem()[1][0]
    return held


def _along(experiment: Experiment, table: pd.DataFrame, name: str) -> tuple[pd.Series, str]:
    """Each row's place on a field's axis, and its title. Two points never share a place."""
    columns = [experiment.axis_column(one) for one in experiment.recipe.axis_of(name)]
    column = experiment.axis_column(name)
    if table.drop_duplicates(columns)[column].is_unique:
        return table[column], axis_title(column)
    labels = table[columns].astype(object).map(value_text).agg(" / ".join, axis=1)
    return labels, " / ".join(map(axis_title, columns))


def _partner_notes(experiment: Experiment, table: pd.DataFrame, *drawn: str) -> list[str]:
    """What else changes along a drawn axis."""
    notes = []
    for name in drawn:
        for partner in experiment.recipe.axis_of(name):
            if partner != name and len(table):
                column = experiment.axis_column(partner)
                values = table.drop_duplicates(list(experiment.recipe.axis_of(name)))[column]
                texts = [value_text(value) for value in values]
                texts = texts if len(texts) <= 8 else [*texts[:2], "…", texts[-1]]
                notes.append(f"{axis_title(column)} moves with it: {', '.join(texts)}.")
    return notes


def _number(value: Any) -> Any:
    try:
        return float(value)
    except (TypeError, ValueError):
        return value


def _slice(table: pd.DataFrame, held: Mapping[str, Any]) -> pd.DataFrame:
    for name, value in held.items():
        table = table[table[name] == value]
    return table


def _notes(
    experiment: Experiment, view: View, table: pd.DataFrame, held: Mapping[str, Any]
) -> list[str]:
    counts = table.groupby("scheme", sort=False)[[*LEFT_OUT, "unpaired"]].sum().to_dict()
    if view.kind != "gain":
        counts[NO_VALUE] = counts.pop("unpaired")
    where = ", ".join(_setting(experiment, name, value) for name, value in held.items())
    old = first_eve_notes(int(table["first_eve_only"].sum()))
    return [f"At {where}."] * bool(held) + left_out_notes(counts) + old


def _split(
    experiment: Experiment, table: pd.DataFrame, by: list[str]
) -> Iterator[tuple[str, str, int, pd.DataFrame]]:
    """(scheme, detail, variant, rows) for each curve."""
    for scheme, of_scheme in table.groupby("scheme", sort=False):
        groups = of_scheme.groupby(by, sort=False) if by else [((), of_scheme)]
        for variant, (values, rows) in enumerate(groups):
            settings = (_setting(experiment, *pair) for pair in zip(by, values, strict=True))
            yield scheme, ", ".join(settings), variant, rows


def _in_order(table: pd.DataFrame, *columns: str | None) -> pd.DataFrame:
    """The tables hold crowds as they were typed; an axis wants them by size."""
    return table.sort_values("eve_count", kind="stable") if "eve_count" in columns else table


def _curves(experiment: Experiment, view: View) -> Chart:
    recipe, y_title = experiment.recipe, axis_title(view.metric)
    if view.kind == "outage":
        if view.rate is None:
            raise InputError("An outage chart needs a rate, in bit/s/Hz.")
        table = experiment.outage(view.rate, view.metric)
        y_title = f"Outage probability at {view.rate:g} bit/s/Hz"
    elif view.kind == "gain":
        baseline = view.baseline or recipe.solvers[-1]
        table = experiment.gain(baseline, view.metric)
        unit = "".join(y_title.partition(" (")[1:])
        y_title = f"Gain over {style_of(baseline).title}{unit}"
    else:
        table = experiment.summary(view.metric)
    x = view.x or next(iter(recipe.vary), None)
    held = _held(experiment, view, [x] if x else [], MOST_CURVES // len(recipe.solvers))
    table, x_title = _slice(table, held).rename(columns={"mean": "y"}), "Scheme"
    if x:
        table = _in_order(table, experiment.axis_column(x))
        table["x"], x_title = _along(experiment, table, x)
        if recipe.paired and table["x"].dtype.kind in "if":
            table = table.sort_values("x", kind="stable")
    else:
        table["x"] = table["scheme"].map(lambda scheme: style_of(scheme).title)
    others = [name for name in recipe.vary if name not in (*recipe.axis_of(x or ""), *held)]
    columns = ["x", "y", "low", "high", "n", *LEFT_OUT, "run_id"]
    series = [
        Series(s, rows[columns], detail, v)
        for s, detail, v, rows in _split(experiment, table, others)
    ]
    notes = _partner_notes(experiment, table, x) if x else []
    notes += _notes(experiment, view, table, held)
    if recipe.draws > 1:
        notes.insert(0, f"Means of {recipe.draws:,} draws, with 95% intervals.")
    ceiling, bounds = None, {}
    if not others and view.kind == "mean" and view.metric == "secrecy_rate":
        ceiling, bounds = _ceiling(experiment, table) if x else None, _bounds(experiment, table)
    kind: Literal["lines", "points"] = "lines" if x else "points"
    return Chart(kind, x_title, y_title, series, notes, ceiling=ceiling, bounds=bounds)


def _bounds(experiment: Experiment, drawn: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if experiment.cells["bound"].isna().all():
        return {}
    bound, free = (experiment.summary(name).loc[drawn.index] for name in ("bound", "bound_power"))
    groups = drawn[["x"]].assign(y=bound["mean"], done=drawn["n"], bounded=bound["n"])
    return bound_curves(groups.assign(free=free["n"]))


def _ceiling(experiment: Experiment, drawn: pd.DataFrame) -> pd.DataFrame | None:
    """The highest of the schemes' ceilings, wherever every finished run has one."""
    table = experiment.summary("ceiling").loc[drawn.index].assign(x=drawn["x"])
    points = table.groupby("x", sort=False).agg(y=("mean", "max"), missing=("unpaired", "sum"))
    bound = points["y"].where(points["missing"] == 0).reset_index()
    return bound if bound["y"].notna().any() else None


def _heatmap(experiment: Experiment, view: View) -> Chart:
    recipe, solvers = experiment.recipe, experiment.recipe.solvers
    if len(recipe.axes) < 2 or (view.x and view.y in recipe.axis_of(view.x)):
        raise InputError("A heat map needs two different varied fields that are not paired.")
    x = view.x or next(axis[0] for axis in recipe.axes if view.y not in axis)
    y = view.y or next(axis[0] for axis in recipe.axes if x not in axis)
    scheme = view.scheme or solvers[0]
    if scheme not in solvers:
        raise unknown_name("scheme", scheme, solvers)
    held = _held(experiment, view, [x, y], 1)
    table = _slice(experiment.summary(view.metric), {**held, "scheme": scheme})
    table = _in_order(table, experiment.axis_column(x), experiment.axis_column(y))
    (across, x_title), (up, y_title) = (_along(experiment, table, name) for name in (x, y))
    rows = table.assign(x=across, y=up, z=table["mean"])
    notes = [f"{style_of(scheme).title}.", *_partner_notes(experiment, table, x, y)]
    notes += _notes(experiment, view, table, held)
    on_map = []
    if {x, y} == set(placement.AXES) and not recipe.paired:
        x_m, y_m = (held.get(n, getattr(experiment.recipe.base, n)) for n in XY["alice"])
        rows = placement.with_coordinates(rows, (x_m, y_m))
        on_map = list(placement.COORDINATES)
        notes += placement.best_place_notes(rows)
    series = Series(scheme, rows[["x", "y", *on_map, "z", "n", *LEFT_OUT, "run_id"]])
    return Chart("heatmap", x_title, y_title, [series], notes, axis_title(view.metric))


def _per_point(experiment: Experiment, view: View) -> Chart:
    recipe = experiment.recipe
    held = _held(experiment, view, [], MOST_CURVES // len(recipe.solvers))
    notes = _notes(experiment, view, _slice(experiment.summary(view.metric), held), held)
    cells = _slice(experiment.cells.assign(value=experiment.values(view.metric)), held)
    cells = cells[cells["value"].notna()]
    cells = cells.sort_values("scheme", key=lambda s: s.map(recipe.solvers.index), kind="stable")
    curves = _split(experiment, cells, [name for name in recipe.vary if name not in held])
    if view.kind == "distribution":
        series = [Series(s, _distribution(rows), detail, v) for s, detail, v, rows in curves]
        return Chart("steps", axis_title(view.metric), "Share of draws at or below", series, notes)
    first_draws = [
        (scheme, detail, variant, int(rows.sort_values("draw")["run_id"].iloc[0]))
        for scheme, detail, variant, rows in curves
    ]
    notes += ["The first finished draw of each."] * (recipe.draws > 1)
    return convergence_chart(experiment.database, first_draws, notes, view.against)


def _distribution(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values("value")
    kept = np.unique(np.linspace(0, len(rows) - 1, _MAX_STEPS).astype(int))
    values, run_ids = (rows[name].to_numpy()[kept] for name in ("value", "run_id"))
    return pd.DataFrame({"x": values, "y": (kept + 1) / len(rows), "run_id": run_ids})
