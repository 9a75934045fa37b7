"""The first page: stored runs, compared."""

import math
from contextlib import suppress
from dataclasses import replace

import pandas as pd
import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.model.scenario.scenario import FIELDS, SCALAR_FIELDS, Scenario
from irsdm_core.report.chart import first_eve_notes
from irsdm_core.report.comparison import compare
from irsdm_core.report.convergence import AGAINST, convergence_name, runs_convergence
from irsdm_core.report.style import axis_title, scenario_text, scheme_order, shortlist
from irsdm_core.report.tables import file_stem, tag
from irsdm_core.runs.record import load_records
from irsdm_core.runs.schemes import parse_schemes
from irsdm_core.studies.results import METRICS, figure_of, load_experiment
from irsdm_dashboard import actions, filters, session, widgets
from irsdm_dashboard.feedback import counted
from irsdm_dashboard.text import markdown_text, metric_title, objective_unit
from irsdm_dashboard.views.compare import filter_panel
from irsdm_dashboard.widgets import queue_widgets, url_widgets
from irsdm_dashboard.widgets.figure_panel import chart_panel
from irsdm_dashboard.widgets.run_table import run_actions, run_table
from irsdm_dashboard.widgets.ticked_runs import ticks_in_view
from irsdm_db import metrics, queue, summaries
from irsdm_db.errors import BadRequestError
from irsdm_db.loaders import selected_runs
from irsdm_db.result_figures import FIGURES
from irsdm_db.selection import Selection
from irsdm_db.status import Status

PAGE_SIZE = 50
_AXES = ["scheme", *SCALAR_FIELDS, "eve_count", "channels_name", "seed", "author"]
_MOST_HISTORIES = 15
_POOLING = {"draws": "Draws of one scenario", "all": "Unlike runs too"}


def show() -> None:
    database = session.database()
    if summaries.is_empty(database):
        _welcome()
        return
    st.title("Compare runs")
    with st.sidebar:
        scope = filter_panel.choose_scope()
        selection = filter_panel.choose_filters(scope)
    page = max(1, filters.parse_id(st.query_params.get("page")) or 1)
    frame = selected_runs(database, selection, PAGE_SIZE, (page - 1) * PAGE_SIZE)
    if frame.empty and page > 1:
        del st.query_params["page"]
        st.rerun()
    if scope.scenario_id is not None and not frame.empty:
        for run in load_records(frame["run_id"].head(1).tolist(), database):
            st.caption(markdown_text(scenario_text(run.scenario, not run.has_geometry)))
    queue_widgets.live_progress(queue.Scope(), "queue")
    if frame.empty:
        st.info("No runs match. Loosen the filters, or choose All runs under Show.")
        return
    x, group, metric, pooling = _chart_controls(scope, selection, frame)
    try:
        figure = figure_of(metric, lambda name: summaries.distinct(database, selection, name))
    except InputError as error:
        st.warning(markdown_text(f"{error} The secrecy rate is drawn instead."))
        metric, figure = "secrecy_rate", FIGURES["secrecy_rate"]
    comparison = compare(database, selection, x, group, metric, pooling == "all")
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader(markdown_text(f"{figure.label.partition(' (')[0]} by {_plain(x)}"))
        words = f"{metric} by {x}" + (f" and {group}" if group != "scheme" else "")
        name = f"compare {words}{' pooled' if pooling == 'all' else ''} {tag(repr(selection))}"
        chart_panel(comparison.chart, file_stem(words), name, 340)
    with right:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader("Convergence")
            url_widgets.tabs("against", AGAINST, "Convergence against")
        _convergence(frame, comparison.runs)
    ticked = ticks_in_view("runs", filters.scope_text(scope)).ids
    _table(frame, selection, comparison.runs, [x, group], ticked)
    by = [group, *comparison.apart, x]
    widgets.snippet(filters.pandas_snippet(selection, database.path, by, metric))


def _plain(name: str) -> str:
    return FIELDS[name].label if name in FIELDS else axis_title(name).lower()


def _welcome() -> None:
    with st.columns([1, 3, 1])[1]:
        st.space("large")
        st.title("irsdm")
        st.markdown(
            "Alice sends Bob secret streams by way of a reflecting surface, while Eve listens.  \n"
            "irsdm finds the beams and phases with the highest secrecy rate, and keeps every run."
        )
        if session.editor_button("Run the paper's five schemes", "play_arrow", primary=True):
            actions.launch_runs(Scenario(), parse_schemes(None))
            st.rerun()
        st.caption(markdown_text(f"The database {session.database().name} has no runs yet."))


def _usual_metric(selection: Selection, frame: pd.DataFrame) -> str:
    """What the runs sought, if they all sought one thing. `frame` holds the newest."""
    if (frame["bob_weights"].isna() & (frame["objective"] == "sum")).any():
        return "secrecy_rate"
    objectives = summaries.distinct(session.database(), selection, "objective")
    return "objective_value" if len(objectives) == 1 else "secrecy_rate"


def _chart_controls(
    scope: Selection, selection: Selection, frame: pd.DataFrame
) -> tuple[str, str, str, str]:
    default_x = "scheme"
    if scope.experiment is not None:
        with suppress(BadRequestError):
            experiment = load_experiment(scope.experiment, session.database())
            varied = map(experiment.axis_column, experiment.recipe.vary)
            default_x = next((name for name in varied if name in _AXES), default_x)
    own = metrics.names_in(session.database(), selection)
    with st.container(horizontal=True):
        return (
            url_widgets.choice("X axis", "x", _AXES, axis_title, default_x),
            url_widgets.choice("Group by", "group", _AXES, axis_title),
            url_widgets.choice(
                "Metric", "metric", [*METRICS, *own], metric_title, _usual_metric(selection, frame)
            ),
            url_widgets.choice("Average over", "pool", _POOLING),
        )


def _convergence(frame: pd.DataFrame, total: int) -> None:
    done = frame[frame["status"] == Status.DONE]
    units = done["objective"].map(objective_unit)
    is_alike = units.isin(units.head(1))  # one axis has one unit: the newest run's
    done = done[is_alike]
    kinds = done.drop_duplicates(["scheme", "solver_version", "channels_name", *FIELDS])
    newest = kinds.head(_MOST_HISTORIES)
    runs = load_records(newest["run_id"].tolist()[::-1], session.database())
    runs.sort(key=lambda run: scheme_order(run.scheme))
    notes = []
    if unlike := int((~is_alike).sum()):
        notes.append(f"Left out, since their objective is in another unit: {counted(unlike)}.")
    if len(runs) < len(done) or len(frame) < total:
        notes.append(
            f"Drawn: {len(runs)} of the {counted(total)}, one for each scheme and scenario"
            + (" on this page of the table." if len(frame) < total else ".")
        )
    if len(newest) < len(kinds):
        notes.append(f"Left out for lack of room: the oldest {len(kinds) - len(newest)} of those.")
    notes += first_eve_notes(sum(run.counts_first_eve_only for run in runs))
    against = url_widgets.current("against", AGAINST, "iterations")
    chart = runs_convergence(session.database(), runs, notes, against)
    chart_panel(chart, f"convergence-{against}", convergence_name(runs, against), 340)


def _table(
    frame: pd.DataFrame, selection: Selection, total: int, axes: list[str], ticked: list[int]
) -> None:
    database = session.database()
    outside = _ticked_outside(selection, sorted(set(ticked) - set(frame["run_id"])))
    st.subheader(counted(total + len(outside)))
    caption = "Rates are in bit/s/Hz. Click a point above to open its run, or tick runs below."
    if outside:
        caption += (
            f" Ticked, but outside the filter: {shortlist([f'run {n}' for n in outside])}. "
            "The table, its count and its files include such runs, and the charts do not."
        )
    st.caption(caption)
    if total <= PAGE_SIZE:
        frame = frame.iloc[::-1]
    ticked = run_table(frame, axes)

    def listed() -> pd.DataFrame:
        parts = [selection, Selection({"run_id": outside})] if outside else [selection]
        return pd.concat(selected_runs(database, part) for part in parts).sort_values(
            "run_id", ignore_index=True
        )

    with st.container(horizontal=True, vertical_alignment="center"):
        run_actions(frame, ticked)
        widgets.run_downloads(f"All {total + len(outside):,}", "irsdm-runs", listed)
        if total > PAGE_SIZE:
            _pager(math.ceil(total / PAGE_SIZE))


def _ticked_outside(selection: Selection, run_ids: list[int]) -> list[int]:
    """Those of these runs that exist, and that the selection lacks."""
    if not run_ids:
        return []
    stored, inside = (
        selected_runs(session.database(), replace(one, equal={**one.equal, "run_id": run_ids}))
        for one in (Selection(), selection)
    )
    return sorted(set(stored["run_id"].tolist()) - set(inside["run_id"]))


def _pager(pages: int) -> None:
    page = filters.parse_id(st.query_params.get("page")) or 1
    st.space("stretch")
    for label, target in (("Newer", page - 1), ("Older", page + 1)):
        if st.button(label, disabled=not 1 <= target <= pages, type="tertiary"):
            st.query_params["page"] = str(target)
            st.rerun()
    st.caption(f"Page {page:,} of {pages:,}", width="content")
