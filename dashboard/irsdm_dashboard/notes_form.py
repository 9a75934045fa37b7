"""The name, tags and notes of a run or an experiment."""

import sqlalchemy as sa
import streamlit as st

from irsdm_dashboard import feedback, reads, session
from irsdm_dashboard.text import explained
from irsdm_db import curation
from irsdm_db.annotations import Annotations

_BOTH_KEPT = "Saved. Somebody else had saved since you began, and their changes are kept too."


def notes_form(table: sa.Table, row_id: int, stored: Annotations) -> None:
    names = [name for name in Annotations._fields if name in table.c]
    if session.is_viewer():
        for name in names:
            st.caption(name.capitalize())
            st.text(getattr(stored, name) or "–")
        return
    form = f"notes:{table.name}:{row_id}"
    seen = _starting_text(form, stored)
    keep = {name: f"{form}:{name}" for name in names}
    st.text_input("Name", key=keep["name"], persist_state="session")
    if "tags" in keep:
        hint = "Separate them with commas."
        st.text_input("Tags", key=keep["tags"], persist_state="session", help=hint)
    st.text_area("Notes", key=keep["notes"], persist_state="session", height=160)
    typed = _typed(form)
    with st.container(horizontal=True, vertical_alignment="center"):
        is_saving = st.button("Save", type="primary", key=f"{form}:save")
        if st.button("Discard changes", key=f"{form}:discard", disabled=typed == seen):
            del st.session_state[f"{form}:seen"]
            st.rerun()
        st.caption("Not saved yet." if typed != seen else "")
    if is_saving:
        with explained():
            both = curation.save_annotations(session.database(), table, row_id, seen, typed)
            del st.session_state[f"{form}:seen"]
            reads.forget_choices()
            feedback.finish(_BOTH_KEPT if both else "Saved.")


def _typed(form: str) -> Annotations:
    return Annotations(*(st.session_state.get(f"{form}:{n}", "") for n in Annotations._fields))


def _starting_text(form: str, stored: Annotations) -> Annotations:
    """What the form was filled with, so that a save can tell this editor's changes from others'.

    It is never refilled while on screen, where the browser may hold typing that it has not sent.
    """
    seen: Annotations | None = st.session_state.get(f"{form}:seen")
    is_on_screen = f"{form}:save" in st.session_state
    if seen is not None and (is_on_screen or _typed(form) != seen):
        return seen
    st.session_state.update({f"{form}:{name}": text for name, text in stored._asdict().items()})
    st.session_state[f"{form}:seen"] = stored
    return stored
