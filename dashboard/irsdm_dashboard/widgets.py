"""Pieces that several pages use."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from irsdm_core.execution.coordinator import Tally
from irsdm_core.execution.progress import Pace
from irsdm_core.report.chart import Chart
from irsdm_core.report.tables import file_stem
from irsdm_dashboard import actions, navigation, session
from irsdm_dashboard.charts.results import chart_figure
from irsdm_dashboard.text import explained, markdown_text
from irsdm_db import queue, workers
from irsdm_db.status import Status

_PLOT_CONFIG = {
    "displaylogo": False,
    "modeBarButtonsToRemove": [
        "lasso2d",
        "select2d",
        "zoomIn2d",
        "zoomOut2d",
        "autoScale2d",
    ],
}
_FILE_TITLES = {
    "pdf": "PDF", "svg": "SVG", "tex": "pgfplots", "csv": "CSV", "mat": "MATLAB .mat",
    "toml": "Recipe", "parquet": "Parquet", "npz": "NumPy .npz",
}  # fmt: skip


def plot(figure: go.Figure, key: str) -> None:
    st.plotly_chart(figure, key=key, config=_PLOT_CONFIG)


def clickable_chart(
    chart: Chart, key: str, height: int = 380, figure: go.Figure | None = None
) -> None:
    """The chart with its notes. A click on a point opens that point's run."""
    event: Any = st.plotly_chart(
        figure or chart_figure(chart, height),
        key=key,
        config=_PLOT_CONFIG,
        on_select="rerun",
        selection_mode="points",
    )
    if chart.notes:
        st.caption(markdown_text(" ".join(chart.notes)))
    for point in event["selection"]["points"]:
        if (data := point.get("customdata")) and data[0] is not None:
            navigation.go("run", id=int(data[0]))


def downloads(label: str, name: str, files: Mapping[str, Callable[[], bytes]]) -> None:
    """A menu of files, each made only when it is asked for."""
    with st.popover(label, icon=":material/download:", key=f"menu:{label}:{name}"):
        for extension, content in files.items():
            st.download_button(
                _FILE_TITLES[extension], content, f"{file_stem(name)}.{extension}",
                key=f"download:{label}:{name}:{extension}", on_click="ignore", width="stretch",
            )  # fmt: skip


def snippet(code: str) -> None:
    with st.expander("The same data in pandas", icon=":material/code:"):
        st.code(code, language="python", wrap_lines=True)


@st.dialog("Delete for good?")
def confirm_delete(what: str, delete: Callable[[], object]) -> None:
    st.markdown(f"{markdown_text(what)} This cannot be undone. Archiving hides, and can be.")
    with st.container(horizontal=True), explained():
        if st.button("Delete for good", type="primary"):
            delete()
            st.rerun()
        if st.button("Keep"):
            st.rerun()


def live_progress(scope: queue.Scope, key: str) -> bool:
    """Follow the runs in scope, and redraw the page when they end. True if any are pending."""
    if not queue.counts(session.database(), scope, pending_only=True):
        st.session_state.pop(f"pace:{key}", None)
        return False
    _follow(scope, key)
    return True


@st.fragment(run_every=1.0)
def _follow(scope: queue.Scope, key: str) -> None:
    with explained():
        database = session.database()
        is_whole_queue = scope == queue.Scope()
        counts = Counter(queue.counts(database, scope, pending_only=is_whole_queue))
        pending = Tally(counts).pending
        if not pending:
            st.rerun()
        pace, most = st.session_state.get(f"pace:{key}", (Pace(), 0))
        st.session_state[f"pace:{key}"] = (pace, most := max(most, pending))
        if is_whole_queue:  # count from when we began to watch, not every run ever stored
            counts[Status.DONE] = most - pending
        if not session.is_viewer():
            actions.keep_queue_moving()
        tally = Tally(counts)
        st.progress(1 - pending / tally.total, pace.describe(tally))
        for run in queue.running(database, scope):
            if run.progress_rate is not None:
                st.text(
                    f"Run {run.id}, {run.scheme}: iteration {run.iterations}, "
                    f"{run.progress_rate:.3f} bit/s/Hz"
                )
        if not _has_worker():
            st.caption("No worker is on these yet. If none starts, resume them on the Queue page.")
        elif pending == tally.total:
            st.caption("The very first run also compiles the solvers, which takes about 15 s.")


def _has_worker() -> bool:
    return any(worker.is_alive for worker in workers.list_workers(session.database()))


def queue_buttons(scope: queue.Scope, counts: Mapping[str, int]) -> None:
    """Cancel, resume and retry, for whichever have something to act on."""
    if (counts.get(Status.QUEUED) or counts.get(Status.RUNNING)) and session.editor_button(
        "Cancel", "cancel"
    ):
        queue.cancel(session.database(), scope)
        st.rerun()
    # Queued runs are stopped if nobody is at work and the background worker is not about to be.
    is_moving = _has_worker() or queue.counts(
        session.database(), replace(scope, background_only=True), pending_only=True
    )
    for label, icon, statuses in (
        (
            "Resume",
            "play_arrow",
            [Status.CANCELLED] if is_moving else [Status.CANCELLED, Status.QUEUED],
        ),
        ("Retry", "refresh", [Status.FAILED]),
    ):
        count = sum(counts.get(status, 0) for status in statuses)
        title = f"{label} {count:,} {'failed' if label == 'Retry' else 'stopped'}"
        if count and session.editor_button(title, icon, key=label):
            if actions.retry(scope, statuses) == count:
                st.rerun()
            st.info(
                "Some need a solver that the dashboard lacks. Retry those from the command line."
            )
