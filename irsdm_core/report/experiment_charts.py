"""The charts of one experiment. Runs that differ in a varied field are never pooled."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from irsdm_core.errors import InputError, shown
from irsdm_core.model.arrays import Array
from irsdm_core.report import slices
from irsdm_core.report.bound_curves import Limits, limit_curves
from irsdm_core.report.chart import Chart, Series
from irsdm_core.report.choices import Kind as Kind
from irsdm_core.report.choices import View as View
from irsdm_core.report.choices import make_view as make_view
from irsdm_core.report.convergence import convergence_chart as convergence_chart
from irsdm_core.report.convergence import mean_convergence_chart
from irsdm_core.report.design_charts import node_shapes
from irsdm_core.report.finishing import finished
from irsdm_core.report.joined_experiments import joined_chart, members
from irsdm_core.report.slices import MOST_CURVES as MOST_CURVES
from irsdm_core.report.slices import PER_POINT as PER_POINT
from irsdm_core.report.style import style_of
from irsdm_core.runs.schemes import SchemeText
from irsdm_core.runs.stored_scenarios import canonical
from irsdm_core.studies import placement
from irsdm_core.studies.results import LEFT_OUT, Experiment, NoDesign
from irsdm_core.studies.statistics import wilson_interval

_MAX_STEPS = 2000
_TARGETS = 121


def experiment_chart(experiment: Experiment, view: View | None = None) -> Chart:
    """The chart that the view asks for, finished as it says."""
    view = view or View()
    return finished(unfinished_chart(experiment, view), slices.without_baseline(experiment, view))


def unfinished_chart(experiment: Experiment, view: View) -> Chart:
    """With all of its curves, under their own names."""
    if view.also and view.kind == "heatmap":
        raise InputError("A heat map shows one experiment, so it cannot draw others too.")
    charts = {}
    for member, own in members(experiment, view):
        try:
            charts[member] = _chart(member, own)
        except InputError as error:
            if member is experiment:
                raise
            raise InputError(f"In {shown(member.name)}: {error}") from None
    chart = joined_chart(charts) if len(charts) > 1 else charts[experiment]
    chart.notes.extend(filter(None, [view.note]))
    return chart


def _chart(experiment: Experiment, view: View) -> Chart:
    slices.check_fields(experiment, slices.in_varied_fields(experiment, view))
    view = slices.in_varied_fields(experiment, slices.with_defaults(experiment, view))
    held = slices.held_in_chart(experiment, view)
    build = (
        _heatmap if view.kind == "heatmap" else _per_point if view.kind in PER_POINT else _curves
    )
    chart = build(experiment, view, held)
    where = slices.held_text(experiment, held)
    caveats = slices.caveats(experiment, held)
    series = [replace(one, held=where, caveats=caveats.get(one.scheme, {})) for one in chart.series]
    return replace(chart, series=series)


def _curves(experiment: Experiment, view: View, held: dict[str, Any]) -> Chart:
    recipe = experiment.recipe
    table, y_title = slices.statistic(experiment, view)
    x = view.x
    table, x_title = slices.sliced(table, held).rename(columns={"mean": "y"}), "Scheme"
    if x:
        table = slices.in_order(table, experiment.axis_column(x))
        table["x"], x_title = slices.along(experiment, table, x)
        if recipe.paired and table["x"].dtype.kind in "if":
            table = table.sort_values("x", kind="stable")
    else:
        table["x"] = table["scheme"].map(lambda scheme: style_of(scheme).title)
    others = [name for name in recipe.vary if name not in (*recipe.axis_of(x or ""), *held)]
    if view.beside:
        others.append(slices.METRIC)
    missed = ["missed"] if "missed" in table and table["missed"].any() else []
    columns = ["x", "y", "low", "high", "n", *LEFT_OUT, *missed, "run_id"]
    series = [
        Series(s, rows[columns], detail, v)
        for s, detail, v, rows in slices.split(experiment, table, others)
    ]
    notes = slices.method_notes(experiment, view, table)
    if x:
        notes += slices.partner_notes(experiment, table, x)
    notes += slices.count_notes(experiment, view, table, held)
    ceiling, bounds = None, dict[str, pd.DataFrame]()
    if not others and view.kind == "mean" and view.metric == "secrecy_rate":
        ceiling, bounds, limit_notes = experiment_limits(experiment, table, view)
        notes += limit_notes
    kind: Literal["lines", "points"] = "lines" if x else "points"
    chart = Chart(
        kind, x_title, y_title, series, notes, ceiling=ceiling if x else None, bounds=bounds
    )
    return replace(chart, x_field=x or "")


def experiment_limits(experiment: Experiment, drawn: pd.DataFrame, view: View) -> Limits:
    draws: NoDesign = "common" if view.no_design == "common" else "leave-out"
    ceiling, bound, free = (
        experiment.summary(name, draws).loc[drawn.index]
        for name in ("ceiling", "bound", "bound_power")
    )
    groups = drawn[["x"]].assign(series=drawn["scheme"], done=drawn["n"])
    groups = groups.assign(mean_ceiling=ceiling["mean"], ceilings=ceiling["n"])
    groups = groups.assign(mean_bound=bound["mean"], bounds=bound["n"], free_bounds=free["n"])
    fields = {text: canonical(SchemeText.of(text).fields) for text in experiment.recipe.solvers}
    return limit_curves(groups.assign(fields=drawn["scheme"].map(fields)), ["fields"])


def _heatmap(experiment: Experiment, view: View, held: dict[str, Any]) -> Chart:
    recipe = experiment.recipe
    x, y, scheme = view.x, view.y, str(view.scheme)
    if x is None or y is None or y in recipe.axis_of(x):
        raise InputError("A heat map needs two different varied fields that are not paired.")
    table = slices.sliced(
        experiment.summary(view.metric, view.no_design), {**held, "scheme": scheme}
    )
    table = slices.in_order(table, experiment.axis_column(x), experiment.axis_column(y))
    (across, x_title), (up, y_title) = (slices.along(experiment, table, name) for name in (x, y))
    figure = experiment.figure_of(view.metric, held)
    rows = table.assign(x=across, y=up, z=table["mean"])
    notes = [f"{style_of(scheme).title}.", *slices.partner_notes(experiment, table, x, y)]
    notes += slices.count_notes(experiment, view, table, held)
    on_map, nodes = [], []
    if {x, y} == set(placement.AXES) and not recipe.paired:
        scenario = next(
            scenario
            for point, scenario in recipe.points()
            if all(experiment.axis_value(name, point[name]) == held[name] for name in held)
        )
        scenario = scenario.replace(**SchemeText.of(scheme).fields)
        rows = placement.with_coordinates(rows, scenario.origin)
        on_map = list(placement.COORDINATES)
        notes += placement.best_place_notes(rows, figure.better == "lower")
        nodes = node_shapes(scenario, skip="irs") if (x, y) == placement.AXES else []
    series = Series(scheme, rows[["x", "y", *on_map, "z", "n", *LEFT_OUT, "run_id"]])
    return Chart(
        "places" if nodes else "heatmap", x_title, y_title, [series], notes,
        figure.title, x_field=x, y_field=y, overlay=nodes, is_lower_better=figure.better == "lower",
    )  # fmt: skip


def _per_point(experiment: Experiment, view: View, held: dict[str, Any]) -> Chart:
    recipe = experiment.recipe
    notes = slices.count_notes(
        experiment, view, slices.sliced(experiment.summary(view.metric), held), held
    )
    values = experiment.values(view.metric, view.no_design)
    if view.kind == "outage-curve":
        values = experiment.ranked_values(view.metric)
    elif view.no_design != "common":
        values = values.mask(experiment.is_out_of_reach(view.metric), np.inf)
    cells = slices.sliced(experiment.cells.assign(value=values), held)
    cells = cells[cells["value"].notna()]
    cells = cells.sort_values("scheme", key=lambda s: s.map(recipe.solvers.index), kind="stable")
    curves = slices.split(experiment, cells, [name for name in recipe.vary if name not in held])
    if view.kind == "distribution":
        series = [Series(s, _distribution(rows), detail, v) for s, detail, v, rows in curves]
        y_title = "Share of draws at or below"
        return Chart("steps", experiment.figure_of(view.metric, held).title, y_title, series, notes)
    if view.kind == "outage-curve":
        figure = experiment.figure_of(view.metric, held)
        reached = cells["value"].to_numpy()[np.isfinite(cells["value"])]
        targets = np.linspace(reached.min(initial=0), 1.02 * reached.max(initial=0) or 1, _TARGETS)
        x_title = replace(figure, label=f"Target {slices.in_a_sentence(figure)}").title
        if is_budget := slices.is_least_power(experiment, view, held):
            low, high = (reached.min(), reached.max()) if len(reached) else (0, 0)
            targets, x_title = np.linspace(low - 1, high, _TARGETS), "Power budget (dBm)"
        series = [
            Series(s, _outages(rows, targets, is_budget), detail, v)
            for s, detail, v, rows in curves
        ]
        shares = slices.sliced(experiment.outage(0, view.metric), held)
        notes = slices.method_notes(experiment, view, shares) + notes
        return Chart("lines", x_title, "Outage probability", series, notes)
    if view.kind == "mean-convergence":
        return mean_convergence_chart(experiment.database, list(curves), notes, view.against)
    first_draws = [
        (scheme, detail, variant, int(rows.sort_values("draw")["run_id"].iloc[0]))
        for scheme, detail, variant, rows in curves
    ]
    if recipe.draws > 1 and first_draws:
        notes.append("The first finished draw of each.")
    return convergence_chart(experiment.database, first_draws, notes, view.against)


def _outages(rows: pd.DataFrame, targets: Array, is_budget: bool) -> pd.DataFrame:
    sign = -1 if is_budget else 1
    shares = np.searchsorted(np.sort(sign * rows["value"]), sign * targets) / len(rows)
    low, high = wilson_interval(shares, None, len(rows))
    return pd.DataFrame({"x": targets, "y": shares, "low": low, "high": high, "n": len(rows)})


def _distribution(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values("value")
    kept = np.unique(np.linspace(0, len(rows) - 1, _MAX_STEPS).astype(int))
    values, run_ids = (rows[name].to_numpy()[kept] for name in ("value", "run_id"))
    steps = pd.DataFrame({"x": values, "y": (kept + 1) / len(rows), "run_id": run_ids})
    return steps[np.isfinite(values)]
