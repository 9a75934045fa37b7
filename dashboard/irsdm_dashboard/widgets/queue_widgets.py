"""Following a part of the queue, and cancelling, resuming and retrying it."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import streamlit as st

from irsdm_core.compiler import is_cached
from irsdm_core.execution.background import has_work
from irsdm_core.execution.coordinator import Tally
from irsdm_core.execution.progress import Pace
from irsdm_dashboard import actions, feedback, session, widgets
from irsdm_dashboard.feedback import counted
from irsdm_db import queue, workers
from irsdm_db.status import PENDING, Status

_ENDED_EARLY = (Status.CANCELLED, Status.FAILED)


def live_progress(scope: queue.Scope, key: str) -> bool:
    """Follow the runs in scope, and redraw the page when they end. True if any are pending."""
    if not queue.counts(session.database(), scope, pending_only=True):
        st.session_state.pop(f"pace:{key}", None)
        return False
    widgets.follow(lambda: progress(scope, key))
    return True


def progress(scope: queue.Scope, key: str) -> bool:
    """The bar and the running solves as they are at this moment. False if nothing is pending."""
    database = session.database()
    is_whole_queue = scope == queue.Scope()
    counts = queue.counts_in_progress(database) if is_whole_queue else queue.counts(database, scope)
    tally = Tally(Counter(counts))
    if not tally.pending:
        return False
    actions.keep_queue_moving()
    pace, total = st.session_state.get(f"pace:{key}", (None, 0))
    pace = pace if total == tally.total else Pace()  # other runs, so another pace
    st.session_state[f"pace:{key}"] = (pace, tally.total)
    st.progress(tally.finished / tally.total, pace.describe(tally))
    solving = [
        f"Run {run.id}, {run.scheme}: iteration {run.iterations}, {run.progress_rate:.3f} bit/s/Hz"
        for run in queue.running(database, scope)
        if run.progress_rate is not None
    ]
    with st.container():
        if solving:
            st.text("\n".join(solving))
        if not _is_moving(scope):
            st.caption("No worker is on these. Resume them on the Queue page.")
        elif not is_cached():
            st.caption("The very first run also compiles the solvers, which happens once.")
    return True


def _is_moving(scope: queue.Scope) -> bool:
    """Somebody is at work, or the background worker is about to be."""
    database = session.database()
    is_at_work = any(worker.is_alive for worker in workers.list_workers(database))
    return is_at_work or has_work(database, scope)


class _Command(NamedTuple):
    verb: str
    icon: str
    what: str
    statuses: tuple[Status, ...]

    def count(self, counts: Mapping[str, int]) -> int:
        return sum(counts.get(status, 0) for status in self.statuses)

    def perform(self, scope: queue.Scope) -> str:
        database = session.database()
        if self.verb == "Cancel":
            done = f"Cancelled {counted(queue.cancel(database, scope))}."
            left = sum(queue.counts(database, scope, pending_only=True).values())
            why = f" Spared {counted(left)} that another experiment or a person still wants."
            return done + why if left and scope.experiment_id is not None else done
        wanted = self.count(queue.counts(database, scope))
        taken = actions.retry(scope, self.statuses)
        why = f" The dashboard lacks the solver of {counted(wanted - taken)}: use the command line."
        return f"Queued {counted(taken)} again.{why if taken < wanted else ''}"


def _commands(scope: queue.Scope) -> list[_Command]:
    stopped = (Status.CANCELLED,) if _is_moving(scope) else (Status.CANCELLED, Status.QUEUED)
    return [
        _Command("Cancel", "cancel", "unfinished", PENDING),
        _Command("Resume", "play_arrow", "stopped", stopped),
        _Command("Retry", "refresh", "failed", (Status.FAILED,)),
    ]


def queue_buttons(scope: queue.Scope, counts: Mapping[str, int]) -> None:
    """Cancel, resume and retry, for whichever have something to act on."""
    for command in _commands(scope):
        count = command.count(counts)
        # What is unfinished changes faster than the page does.
        label = "Cancel" if command.verb == "Cancel" else f"{command.verb} {count:,} {command.what}"
        if count and session.editor_button(label, command.icon, key=command.verb):
            feedback.finish(command.perform(scope))


def ticked_buttons(run_ids: list[int]) -> str | None:
    """The same for the ticked runs, and never for any other. Returns what was done."""
    scope = queue.Scope(run_ids)
    counts = queue.counts(session.database(), scope)
    for command in _commands(scope):
        count = command.count(counts)
        label = f"{command.verb} {count or ''} ticked".replace("  ", " ")
        if session.editor_button(label, command.icon, key=command.verb, disabled=not count):
            return command.perform(scope)
    return None


def all_buttons(counts: Mapping[str, int]) -> None:
    """The same for the whole queue, which holds everybody's runs, so each asks first."""
    everything, wanted = queue.Scope(), queue.Scope(wanted_only=True)
    has_stopped = any(counts.get(status) for status in _ENDED_EARLY)
    of_wanted = queue.counts(session.database(), wanted) if has_stopped else counts
    offers = []
    with st.container(horizontal=True):
        for command in _commands(everything):
            scope, own = (everything, counts) if command.verb == "Cancel" else (wanted, of_wanted)
            if count := command.count(own):
                label = f"{command.verb} all {count:,} {command.what}"
                is_asked = session.editor_button(label, key=f"all:{command.verb}")
                offers.append((command, scope, count, is_asked))
    if unwanted := sum(counts.get(s, 0) - of_wanted.get(s, 0) for s in _ENDED_EARLY):
        st.caption(f"Not offered again: {counted(unwanted)} that no experiment has any more.")
    for command, scope, count, is_asked in offers:
        runs = counted(count, f"{command.what} run")
        question = f"{command.verb} all {runs}, whoever launched them?"
        if feedback.confirmed(command.verb, is_asked, question, f"Yes, {command.verb.lower()} all"):
            feedback.finish(command.perform(scope))
