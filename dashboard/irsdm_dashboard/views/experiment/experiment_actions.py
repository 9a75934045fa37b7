"""Renaming, archiving and deleting an experiment."""

import streamlit as st

from irsdm_core.studies.results import Experiment
from irsdm_dashboard import feedback, session
from irsdm_dashboard.feedback import counted
from irsdm_dashboard.text import explained, markdown_text
from irsdm_dashboard.widgets.notes_form import notes_form
from irsdm_db import curation, schema
from irsdm_db.annotations import Annotations


def manage(experiment: Experiment) -> None:
    text = Annotations(experiment.name, notes=experiment.notes or "")
    notes_form(schema.experiments, experiment.id, text)
    label, icon = ("Restore", "unarchive") if experiment.archived else ("Archive", "archive")
    with st.container(horizontal=True):
        if session.editor_button(label, icon):
            database = session.database()
            count = curation.archive_experiment(database, experiment.id, not experiment.archived)
            total = experiment.counts().total()
            feedback.finish(
                f"{label}d “{experiment.name}”, with {count:,} of its {counted(total)}."
            )
        if session.editor_button("Delete", "delete"):
            _confirm_delete(experiment)


@st.dialog("Delete for good?")
def _confirm_delete(experiment: Experiment) -> None:
    with explained():
        database = session.database()
        has = curation.holdings(database, experiment.id)
        lines = [
            f"This deletes “{experiment.name}” and {counted(has.plain)}.",
            "This cannot be undone. Archiving hides, and can be.",
            f"It spares {counted(has.shared)} that something else has asked for."
            * bool(has.shared),
            f"It spares {counted(has.annotated)} with a name, tags or notes." * bool(has.annotated),
        ]
        st.markdown("\n\n".join(map(markdown_text, filter(None, lines))))
        also = f"Delete the {counted(has.annotated)} with a name, tags or notes too"
        annotated_too = bool(has.annotated) and st.checkbox(also, key="annotated_too")
        with st.container(horizontal=True):
            if st.button("Delete for good", type="primary"):
                had = curation.delete_experiment(database, experiment.id, annotated_too)
                gone = had.plain + had.annotated * annotated_too
                st.query_params.clear()
                feedback.finish(
                    f"Deleted “{experiment.name}” and {counted(gone)}. "
                    f"Spared {counted(sum(had) - gone)}."
                )
            if st.button("Keep"):
                st.rerun()
