"""A few runs next to each other, with what differs between them."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from irsdm_core.analysis.streams import bob_label
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report.convergence import AGAINST, convergence_name, runs_convergence
from irsdm_core.report.style import axis_title, style_of, value_text
from irsdm_core.runs.record import (
    FIRST_EVE_NOTE,
    RunRecord,
    load_records,
    selected_records,
    shown_figures,
)
from irsdm_dashboard import navigation, reads, session, widgets
from irsdm_dashboard.filters import database_argument, parse_id
from irsdm_dashboard.text import explained, markdown_text, objective_unit, show_warnings
from irsdm_dashboard.widgets import pictures, url_widgets
from irsdm_dashboard.widgets.figure_panel import chart_panel
from irsdm_db.selection import Selection

_MOST_RUNS = 24
_PICTURES = {
    "map": "Secrecy map",
    "alice": "Alice's pattern",
    "irs": "IRS pattern",
    "phases": "Phases",
    "amplitudes": "Amplitudes",
    "convergence": "Convergence",
}
_BY_SURFACE: dict[str, Callable[[RunRecord, int], None]] = {
    "irs": pictures.irs_pattern,
    "phases": pictures.phases,
    "amplitudes": pictures.amplitudes,
}


def _title(run: RunRecord) -> str:
    return f"Run {run.run_id}: {run.name or style_of(run.scheme).title}"


def show() -> None:
    st.title("Side by side")
    database = session.database()
    wanted = [n for n in map(parse_id, st.query_params.get_all("id")) if n]
    runs = load_records(wanted[:_MOST_RUNS], database)
    recent = selected_records(database, Selection({"archived": [False]}), 100)
    titles = {str(run.run_id): _title(run) for run in (*runs, *recent)}
    url_widgets.several(
        "Runs", "id", list(titles), format_func=lambda n: titles.get(n, f"No run {n}"),
        placeholder="Choose runs, or type their numbers", accept_new_options=True,
    )  # fmt: skip
    if absent := set(wanted[:_MOST_RUNS]) - {run.run_id for run in runs}:
        st.warning(f"There is no run {', '.join(map(str, sorted(absent)))}.")
    if len(wanted) > _MOST_RUNS:
        st.warning(f"Only the first {_MOST_RUNS} of these {len(wanted)} runs are shown.")
    if len(runs) < 2:
        st.info("Choose two or more runs here, or tick them on the Compare page.")
        return
    show_warnings(
        [f"Run {run.run_id}: {FIRST_EVE_NOTE}" for run in runs if run.counts_first_eve_only]
    )
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("What differs")
        names = ["scheme", "solver_version", "seed", "channels_name", "channels_key", "eve_count"]
        names += FIELDS
        differing = [name for name in names if len({run.value(name) for run in runs}) > 1]
        _table(runs, {name: axis_title(name) for name in differing})
    with right:
        st.subheader("Results")
        titles = {name: figure.title for name, figure in shown_figures(runs).items()}
        if len({objective_unit(run.scenario.objective) for run in runs}) > 1:
            titles = {"objective_value": "Objective", "unit": "Its unit"} | {
                name: title for name, title in titles.items() if name != "objective_value"
            }
        always = ("total_power_dbm", "radiated_power", "effective_streams")
        _table(runs, {"status": "Status"} | titles | {n: axis_title(n) for n in always}, digits=4)
        _each_bob([run for run in runs if run.is_done])
        if free := [str(run.run_id) for run in runs if run.bound_power is not None]:
            st.caption(
                f"The bound holds for any power split in run {', '.join(free)}. "
                "Elsewhere it is for the scenario's split."
            )
    with explained():
        _pictures([run for run in runs if run.is_done])
    found = [run.run_id for run in runs]
    widgets.snippet(
        "from irsdm_db import load_runs\n\n"
        f"runs = load_runs({database_argument(database.path)}, run_id={found})\n"
        "runs.loc[:, runs.nunique(dropna=False) > 1].T"
    )


def _table(runs: list[RunRecord], titles: dict[str, str], digits: int | None = None) -> None:
    def text(run: RunRecord, name: str) -> str:
        value = objective_unit(run.scenario.objective) if name == "unit" else run.value(name)
        if digits and value is None:
            return "–"
        if name == "target_met":
            return "yes" if value else "no"
        return f"{value:.{digits}f}" if digits and isinstance(value, float) else value_text(value)

    columns = {f"Run {run.run_id}": [text(run, name) for name in titles] for run in runs}
    st.dataframe(
        pd.DataFrame({"Field": list(titles.values()), **columns}),
        hide_index=True,
        height="content",
    )


def _each_bob(runs: list[RunRecord]) -> None:
    if all(run.value("bob_count") == 1 for run in runs):
        return
    columns = {
        f"Run {run.run_id}": pd.Series(reads.design(run).rates().secrecy_rates) for run in runs
    }
    table = pd.DataFrame(columns).rename(index=bob_label).rename_axis("Secrecy rate (bit/s/Hz)")
    formats = dict.fromkeys(columns, st.column_config.NumberColumn(format="%.4f"))
    st.dataframe(table, column_config=formats, placeholder="–", height="content")


def _pictures(runs: list[RunRecord]) -> None:
    picture = url_widgets.tabs("view", _PICTURES)
    if picture == "convergence":
        against = url_widgets.tabs("against", AGAINST, "Convergence against")
        chart = runs_convergence(session.database(), runs, [], against)
        chart_panel(chart, f"convergence-{against}", convergence_name(runs, against))
        return
    surface = pictures.choose_surface(runs) if picture in _BY_SURFACE else 0
    width = 2 if len(runs) in (1, 2, 4) else 3
    for run, cell in zip(runs, widgets.grid(width), strict=False):
        with cell:
            navigation.link("run", f"**{markdown_text(_title(run))}**", id=run.run_id)
            if picture == "map":
                pictures.secrecy_map(run, max(other.bob_rate or 0 for other in runs), 920 // width)
            elif picture == "alice":
                pictures.alice_pattern(run)
            else:
                _BY_SURFACE[picture](run, surface)
    if picture == "map":
        st.caption(pictures.MAP_LEGEND)
