"""One stored sweep: its progress, charts and figure files."""

import functools
from dataclasses import replace
from typing import Any

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.report.caveat_notes import warning_lines
from irsdm_core.report.choices import KIND_TITLES, SHARE_KINDS
from irsdm_core.report.convergence import AGAINST
from irsdm_core.report.experiment_charts import (
    MOST_CURVES,
    PER_POINT,
    View,
    make_view,
)
from irsdm_core.report.saved_figures import opening_view
from irsdm_core.report.style import axis_title, scenario_text, style_of, value_text
from irsdm_core.runs.schemes import SchemeText
from irsdm_core.studies.results import Experiment, load_experiment
from irsdm_dashboard import navigation, session, widgets, worked_studies
from irsdm_dashboard.feedback import counted
from irsdm_dashboard.filters import database_argument, parse_id
from irsdm_dashboard.text import explained, markdown_text, metric_title, show_warnings
from irsdm_dashboard.views.experiment.experiment_actions import manage
from irsdm_dashboard.views.experiment.study_download import offer_study
from irsdm_dashboard.widgets import experiment_figure, proof_widgets, queue_widgets, url_widgets
from irsdm_db import load_experiments, queue
from irsdm_db.result_figures import FIGURES, RATE, Figure
from irsdm_db.status import Status

_MOST_WARNINGS = 12
_NO_DESIGN = {"leave-out": "Leave them out", "zero": "Count as zero", "common": "Common draws only"}
_WANTED_RATES = [n for n, one in FIGURES.items() if (one.unit, one.better) == (RATE, "higher")]


def show() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title("Experiments")
        worked_studies.offer()
    if (experiment := _choose()) is None:
        return
    recipe, scope = experiment.recipe, queue.Scope(experiment_id=experiment.id)
    counts = experiment.counts()
    statuses = ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
    about = scenario_text(recipe.base, bool(recipe.channels), recipe.vary)
    tally = (
        "" if counts[Status.QUEUED] + counts[Status.RUNNING] else f" Runs: {statuses or 'none'}."
    )
    st.caption(markdown_text(f"{about} By {experiment.author}.{tally}"))
    if labelled := [text for text in recipe.solvers if SchemeText.of(text).title]:
        st.caption(markdown_text(f"Labelled schemes: {'; '.join(labelled)}."))
    with st.container():  # what comes and goes in here must not close the notes below
        if experiment.notes:
            st.text(experiment.notes)
        is_busy = queue_widgets.live_progress(scope, f"experiment:{experiment.id}")
    with st.container(horizontal=True):
        queue_widgets.queue_buttons(scope, counts)
        if is_busy:
            st.button("Redraw", icon=":material/show_chart:", help="Draw what has finished so far.")
    with st.container():
        proof_widgets.proof_controls(scope, "Certify its runs")
    with st.container():
        _warnings(experiment)
    with st.container(), explained():
        _results(experiment)
    with st.expander("Name, notes and archiving", icon=":material/edit:", key="manage"):
        manage(experiment)


def _results(experiment: Experiment) -> None:
    opening = opening_view(experiment)
    with st.container():
        opened = experiment_figure.kept_figures(experiment)
    names = load_experiments(experiment.database)["name"]
    view, chart = experiment_figure.figure(
        experiment,
        opened.view if opened else _choose_view(experiment, opening),
        520 if opening.kind == "heatmap" else 440,
        functools.partial(_buttons, experiment),
        [name for name in names if name != experiment.name],
        opened,
    )
    experiment_figure.table(experiment, view)
    with st.expander("The plotted numbers", icon=":material/table:"):
        st.dataframe(chart.titled_table(), hide_index=True, placeholder="–")
    widgets.snippet(_snippet(experiment, view))


def _warnings(experiment: Experiment) -> None:
    warned = experiment.warnings()
    if lines := warning_lines(warned):
        labels = ", ".join(filter(None, warned["caveat"].unique()))
        title = markdown_text(f"{counted(len(lines), 'warning')}: {labels}".removesuffix(": "))
        with st.expander(title, icon=":material/warning:", key="warnings"):
            show_warnings(lines[:_MOST_WARNINGS])
            if len(lines) > _MOST_WARNINGS:
                st.dataframe(warned, hide_index=True)


def _buttons(experiment: Experiment) -> None:
    widgets.run_downloads("Runs", f"{experiment.name}-runs", experiment.runs)
    offer_study(experiment)
    if st.button("Browse its runs", icon=":material/table_rows:"):
        navigation.go("compare", show=f"experiment-{experiment.id}")
    if st.button("Extend", icon=":material/add:", help="Load it into the launch form."):
        navigation.go("launch", experiment=experiment.id)


def _choose() -> Experiment | None:
    database = session.database()
    stored = load_experiments(database).sort_values("archived", kind="stable")
    if stored.empty:
        st.info(
            "No experiments yet. On the Launch page, choose a field to vary or ask for more draws. "
            "Or start a worked study."
        )
        return None
    titles = {
        row.experiment_id: f"{row.name} (archived)" if row.archived else row.name
        for row in stored.itertuples()
    }
    st.query_params.setdefault("id", str(next(iter(titles))))
    chosen = parse_id(st.query_params["id"]) or 0
    titles.setdefault(chosen, "Choose an experiment")
    url_widgets.choice("Experiment", "id", titles, default=-1, label_visibility="collapsed")
    return load_experiment(chosen, database)


def _choose_view(experiment: Experiment, opening: View) -> View:
    recipe = experiment.recipe
    offered = {"heatmap": len(recipe.axes) > 1, "gain": len(recipe.solvers) > 1}
    offered |= dict.fromkeys(("mean-convergence", "outage-curve", "positive"), recipe.draws > 1)
    kinds = sorted(KIND_TITLES, key=lambda kind: kind != opening.kind)
    kind = url_widgets.tabs(
        "kind", {kind: KIND_TITLES[kind] for kind in kinds if offered.get(kind, True)}
    )
    schemes = {scheme: style_of(scheme).title for scheme in recipe.solvers}
    axes = {name: axis_title(experiment.axis_column(name)) for name in recipe.vary}
    chosen: dict[str, Any] = {"kind": kind, "at": {}}

    def ask(label: str, name: str, titles: dict[Any, str], default: str | None = None) -> None:
        chosen[name] = url_widgets.choice(label, name, titles, default=default, width=220)

    with st.container(horizontal=True):
        if not kind.endswith("convergence"):
            metrics = {name: _metric_title(experiment, name) for name in _metrics(experiment, kind)}
            chosen["metric"] = url_widgets.choice("Metric", "metric", metrics, width=300)
            figure = _figure(experiment, chosen["metric"])
        if kind == "mean" and (alike := _in_the_same_unit(experiment, chosen["metric"])):
            ask("Beside it", "beside", {"nothing": "Nothing"} | alike)
            chosen["beside"] = [chosen["beside"]] if chosen["beside"] in alike else []
        if kind in ("mean", "gain", "heatmap", "distribution") and experiment.lacks_design.any():
            is_rate = figure.unit.startswith("bit/")
            rules = {rule: title for rule, title in _NO_DESIGN.items() if is_rate or rule != "zero"}
            ask("Draws without a design", "no_design", rules)
        if len(axes) > 1 and kind not in PER_POINT:
            ask("X axis", "x", axes, opening.x)
        if kind == "heatmap":
            ask("Y axis", "y", {n: axes[n] for n in axes if n not in recipe.axis_of(chosen["x"])})
            ask("Scheme", "scheme", schemes)
        elif kind == "gain":
            ask("Baseline", "baseline", schemes, recipe.solvers[-1])
        elif kind == "outage":
            chosen["rate"] = _outage_level(experiment, chosen["metric"], figure)
        elif kind.endswith("convergence"):
            ask("Against", "against", AGAINST)
        drawn = (
            [] if kind in PER_POINT else [chosen.get("x", next(iter(axes), None)), chosen.get("y")]
        )
        curves = len(schemes) * (1 + len(chosen.get("beside", ())))
        for axis in (axis for axis in recipe.axes if not set(axis) & set(drawn)):
            steps = {
                " / ".join(map(value_text, step)): step
                for step in experiment.axis_steps(axis)[:500]
            }
            titles = {text: _step_label(experiment, axis, step) for text, step in steps.items()}
            # A history is in its objective's unit too, and one chart has one unit.
            is_in_own_unit = chosen.get("metric", "objective_value") == "objective_value"
            is_one_chart = kind != "heatmap" and not (is_in_own_unit and "objective" in axis)
            if is_one_chart and len(steps) * curves <= MOST_CURVES:
                titles = {"Each value": "Each value"} | titles
            label = markdown_text(" / ".join(axes[name] for name in axis))
            held = url_widgets.choice(label, f"at.{axis[0]}", titles, width=220)
            if held in steps:
                chosen["at"].update(zip(axis, map(value_text, steps[held]), strict=True))
            else:
                curves *= len(steps)
    return make_view(chosen)


def _figure(experiment: Experiment, metric: str) -> Figure:
    """Without a unit if the runs differ in it. The chart may yet hold them to one."""
    try:
        return experiment.figure_of(metric)
    except InputError:
        return replace(FIGURES[metric], unit="")


def _metric_title(experiment: Experiment, metric: str) -> str:
    is_sought = metric == experiment.default_metric
    return _figure(experiment, metric).title if is_sought else metric_title(metric)


def _metrics(experiment: Experiment, kind: str) -> list[str]:
    """Those that this kind of chart can show. The first is what the experiment seeks."""
    first, others = experiment.default_metric, experiment.metric_names
    if kind in SHARE_KINDS:
        others = _WANTED_RATES
        if kind == "positive" and _figure(experiment, first).better == "lower":
            first, others = "target_met", [name for name in others if name != first]
    return list(dict.fromkeys([first, *others]))


def _outage_level(experiment: Experiment, metric: str, figure: Figure) -> float:
    typical = experiment.values(metric if figure.unit else "secrecy_rate").median()
    default = float(round(typical)) if typical == typical else 1.0
    label = {RATE: "Target rate", "dBm": "Power budget"}.get(figure.unit, "Target")
    return url_widgets.number(replace(figure, label=label).title, "rate", default, width=220)


def _in_the_same_unit(experiment: Experiment, metric: str) -> dict[str, str]:
    """The other figures' labels, by name."""
    unit = _figure(experiment, metric).unit
    others = {name: _figure(experiment, name) for name in FIGURES if name != metric}
    return {name: other.label for name, other in others.items() if unit and other.unit == unit}


def _step_label(experiment: Experiment, axis: tuple[str, ...], step: tuple[Any, ...]) -> str:
    return " / ".join(
        value_text(
            experiment.eve_counts[value] if experiment.axis_column(name) == "eve_count" else value
        )
        for name, value in zip(axis, step, strict=True)
    )


def _snippet(experiment: Experiment, view: View) -> str:
    rule = "" if view.no_design == "leave-out" else f", {view.no_design!r}"
    call = {
        "positive": f"positive({view.metric!r})",
        "outage": f"outage({view.rate}, {view.metric!r})",
        "gain": f"gain({view.baseline!r}, {view.metric!r}{rule})",
        **dict.fromkeys(PER_POINT, "cells"),
    }.get(view.kind, f"summary({view.metric!r}{rule})")
    return (
        "from irsdm_core import load_experiment\n\n"
        f"experiment = load_experiment({experiment.id}, "
        f"{database_argument(experiment.database.path)})\n"
        f"experiment.{call}"
    )
