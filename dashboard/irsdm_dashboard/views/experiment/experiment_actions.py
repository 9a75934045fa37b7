"""Renaming, archiving and deleting an experiment."""

import streamlit as st

from irsdm_core.studies.results import Experiment
from irsdm_dashboard import feedback, session, widgets
from irsdm_dashboard.feedback import counted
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


def _confirm_delete(experiment: Experiment) -> None:
    def delete(annotated_too: bool = False) -> str:
        had = curation.delete_experiment(session.database(), experiment.id, annotated_too)
        gone = had.plain + had.annotated if annotated_too else had.plain
        st.query_params.clear()
        spared = counted(sum(had) - gone)
        return f"Deleted “{experiment.name}” and {counted(gone)}. Spared {spared}."

    has = curation.holdings(session.database(), experiment.id)
    what, also = f"This deletes “{experiment.name}” and {counted(has.plain)}.", ""
    if has.shared:
        what += f" It spares {counted(has.shared)} that something else has asked for."
    if has.annotated:
        what += f" It spares {counted(has.annotated)} with a name, tags or notes."
        also = f"Delete the {counted(has.annotated)} with a name, tags or notes too"
    widgets.confirm_delete(what, delete, also)
