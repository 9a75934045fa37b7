"""Asking for bounds, following the proofs, and saying what they show."""

from collections import Counter

import streamlit as st

from irsdm_core.analysis.bounds.proving import TOLERANCE
from irsdm_core.execution.coordinator import Tally
from irsdm_core.execution.progress import Pace
from irsdm_core.runs.stored_bounds import stored_bounds
from irsdm_dashboard import actions, feedback, session, widgets
from irsdm_dashboard.text import markdown_text
from irsdm_db import certificates, workers
from irsdm_db.queue import Scope
from irsdm_db.status import Status


def proof_controls(scope: Scope, label: str) -> None:
    """Progress while proofs are pending; else why any is missing, and a button to ask."""
    database = session.database()
    if certificates.counts(database, scope, pending_only=True):
        widgets.follow(lambda: proof_progress(scope))
        return
    reasons = certificates.errors(database, scope)
    if cases := certificates.cases_without_bound(database, scope):
        reasons.append((Status.NOT_APPLICABLE, f"No bound is known for {', or for '.join(cases)}."))
    for status, reason in dict.fromkeys(reasons):
        if status == Status.FAILED:
            st.error(markdown_text(f"A proof failed: {reason}"))
        else:
            st.caption(markdown_text(reason))
    hint = "Prove how far from the best possible, in the background. It takes seconds a problem."
    if certificates.count_unproved(database, scope) and session.editor_button(
        label, "verified", key="certify", help=hint
    ):
        actions.certify(scope, TOLERANCE)
        st.rerun()


def proof_progress(scope: Scope) -> bool:
    """The bar and its buttons as they are at this moment. False if no proof is pending."""
    database = session.database()
    tally = Tally(Counter(certificates.counts(database, scope)))
    if not tally.pending:
        return False
    actions.keep_queue_moving()
    st.progress(tally.finished / tally.total, Pace(noun="proofs").describe(tally))
    is_moving = any(worker.is_alive for worker in workers.list_workers(database))
    is_ours = certificates.counts(database, Scope(background_only=True), pending_only=True)
    with st.container(horizontal=True, vertical_alignment="center"):
        if session.editor_button("Cancel the proofs", "cancel", key="cancel_proofs"):
            count = certificates.cancel(database, scope)
            feedback.finish(f"Cancelled {feedback.counted(count, 'proof')}.")
        if not (is_moving or is_ours):
            st.caption("No worker is on these. Repeat `irsdm certify`, or cancel and ask again.")
    return True


def run_verdict(run_id: int) -> None:
    scope = Scope([run_id])
    for bound in stored_bounds(session.database(), scope):
        box = st.success if bound.gap <= max(bound.tolerance, TOLERANCE) else st.info
        box(markdown_text(" ".join([bound.claim, *bound.notes])), icon=":material/verified:")
    proof_controls(scope, "Certify")
