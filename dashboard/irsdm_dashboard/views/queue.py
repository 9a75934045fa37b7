"""What is running, and what failed and why."""

import pandas as pd
import streamlit as st

from irsdm_dashboard import actions, navigation, session, widgets
from irsdm_dashboard.filters import pandas_snippet
from irsdm_dashboard.run_table import run_table
from irsdm_dashboard.text import markdown_text
from irsdm_db import queue, workers
from irsdm_db.loaders import selected_runs
from irsdm_db.selection import Selection
from irsdm_db.status import PENDING, STATUSES, Status

_SHOWN = 100


def show() -> None:
    st.title("Queue")
    database = session.database()
    st.caption(markdown_text(f"Database: {database.name}"))
    if not session.is_viewer():
        actions.keep_queue_moving()
    counts = queue.counts(database, queue.Scope())
    st.fragment(_totals, run_every=2 if counts.keys() & set(PENDING) else None)()
    if not widgets.live_progress(queue.Scope(), "queue"):
        st.success("Nothing is waiting or running.", icon=":material/check:")
    unfinished = Selection(
        {"status": [Status.RUNNING, Status.QUEUED, Status.FAILED, Status.CANCELLED]}
    )
    frame = pd.concat(
        selected_runs(database, Selection({"status": [status]}), _SHOWN)
        for status in unfinished.equal["status"]
    )
    if not frame.empty:
        st.subheader("Running, waiting and stopped")
        st.caption(
            f"The newest {_SHOWN} of each. The buttons act on the ticked runs, or else on all."
        )
        ticked = run_table(frame)
        if ticked:
            counts = frame.loc[frame["run_id"].isin(ticked), "status"].value_counts().to_dict()
        with st.container(horizontal=True):
            widgets.queue_buttons(queue.Scope(ticked or None), counts)
            if st.button("Open", icon=":material/open_in_new:", disabled=len(ticked) != 1):
                navigation.go("run", id=ticked[0])
            st.button("Refresh", icon=":material/sync:")
    st.subheader("Workers")
    alive = [worker for worker in workers.list_workers(database) if worker.is_alive]
    lines = [
        f"{w.kind.capitalize()}, on {w.host.partition('/')[0]}, process {w.pid}" for w in alive
    ]
    st.text("\n".join(lines) or "None. One starts when there is work, and exits when idle.")
    widgets.snippet(pandas_snippet(unfinished, database.path))


def _totals() -> None:
    counts = queue.counts(session.database(), queue.Scope())
    for column, status in zip(st.columns(len(STATUSES)), STATUSES, strict=True):
        column.metric(
            status.capitalize().replace("-", " "), f"{counts.get(status, 0):,}", border=True
        )
