"""What is running, and what failed and why."""

import pandas as pd
import streamlit as st

from irsdm_dashboard import actions, feedback, navigation, session, widgets
from irsdm_dashboard.filters import pandas_snippet
from irsdm_dashboard.text import explained, markdown_text
from irsdm_dashboard.widgets import proof_widgets, queue_widgets
from irsdm_dashboard.widgets.run_table import run_table
from irsdm_dashboard.widgets.ticked_runs import ticks_in_view, ticks_of
from irsdm_db import experiments, queue, workers
from irsdm_db.loaders import selected_runs
from irsdm_db.schema import in_utc
from irsdm_db.selection import Selection
from irsdm_db.status import STATUSES, Status

_SHOWN = 100
# Running runs change at every tick, so they are apart: the other table can then be read in peace.
_TABLES = {
    "Waiting and stopped": [Status.QUEUED, Status.FAILED, Status.CANCELLED],
    "Running": [Status.RUNNING],
}


def show() -> None:
    st.title("Queue")
    database = session.database()
    st.caption(markdown_text(f"Database: {database.name}"))
    _live()
    unfinished = [status for statuses in _TABLES.values() for status in statuses]
    widgets.snippet(pandas_snippet(Selection({"status": unfinished}), database.path))


@st.fragment(run_every=2.0)
def _live() -> None:
    with explained():
        actions.keep_queue_moving()
        counts = queue.counts(session.database(), queue.Scope())
        widgets.headline(
            (status.capitalize().replace("-", " "), f"{counts.get(status, 0):,}", None)
            for status in STATUSES
        )
        # Each part has a container, so that what comes and goes in one does not redraw the next.
        with st.container():
            is_proving = proof_widgets.proof_progress(queue.Scope())
        with st.container():
            if not queue_widgets.progress(queue.Scope(), "queue") and not is_proving:
                st.success("Nothing is waiting or running.", icon=":material/check:")
            queue_widgets.all_buttons(counts)
        with st.container():
            _workers()
        with st.container():
            _runs()


def _runs() -> None:
    database, buttons = session.database(), st.container(horizontal=True)
    ticked: list[int] = []
    is_empty = True
    for title, statuses in _TABLES.items():
        ticks, place = ticks_in_view(title), st.container()
        pages = [Selection({"status": [status]}) for status in statuses]
        frame = pd.concat(selected_runs(database, page, _SHOWN) for page in pages)
        if frame.empty and not ticks.ids:
            continue
        is_empty = False
        with place:
            st.subheader(title)
            st.caption(f"The newest {_SHOWN} of each status. Ticked runs stay listed.")
            names = experiments.names_by_run(database, [*frame["run_id"].tolist(), *ticks.ids])
            ticked += run_table(frame, name=title, experiments=names)
    if is_empty:
        return
    with buttons:
        if done := queue_widgets.ticked_buttons(ticked):
            for title in _TABLES:
                ticks_of(title).clear()
            feedback.finish(done)
        if st.button("Open", icon=":material/open_in_new:", disabled=len(set(ticked)) != 1):
            navigation.go("run", id=ticked[0])


def _workers() -> None:
    st.subheader("Workers")
    database = session.database()

    def who(kind: str, host: str, pid: int) -> str:
        return f"{kind.capitalize()} worker on {host.partition('/')[0]}, process {pid}"

    lines = [
        f"{who(w.kind, w.host, w.pid)}: {'at work' if w.is_alive else 'it has died'}."
        for w in workers.list_workers(database)
    ]
    st.text("\n".join(lines) or "None. One starts when there is work, and exits when idle.")
    for lost in workers.list_lost(database):
        time = in_utc(lost.lost_at)
        news = f"{who(lost.kind, lost.host, lost.pid)}, was found dead at {time:%H:%M} UTC."
        if lost.held_runs:
            news += f" The queue took back its {feedback.counted(lost.held_runs)}."
        st.warning(markdown_text(news), icon=":material/heart_broken:")
