"""The name, tags and notes of a run or an experiment."""

import json

import sqlalchemy as sa
import streamlit as st

from irsdm_dashboard import feedback, lost_session, reads, session
from irsdm_dashboard.lost_session import kept
from irsdm_dashboard.text import explained
from irsdm_db import curation, schema
from irsdm_db.annotations import Annotations

_BOTH_KEPT = "Saved. Somebody else had saved since you began, and their changes are kept too."


def notes_form(table: sa.Table, row_id: int, stored: Annotations) -> None:
    if session.is_viewer():
        for name in (name for name in Annotations._fields if name in table.c):
            st.caption(name.capitalize())
            st.text(getattr(stored, name) or "–")
        return
    form = f"notes:{table.name}:{row_id}"
    seen = _fill(form, stored)
    st.text_input("Name", **kept(f"{form}:name"))
    if "tags" in table.c:
        st.text_input("Tags", help="Separate them with commas.", **kept(f"{form}:tags"))
    st.text_area("Notes", height=160, **kept(f"{form}:notes"))
    lost_session.carry(form, json.dumps(seen))
    typed = _typed(form)
    with st.container(horizontal=True, vertical_alignment="center"):
        is_saving = st.button("Save", type="primary", key=f"{form}:save")
        st.button("Discard changes", key=f"{form}:discard", on_click=_forget, args=(form,))
        st.caption("Not saved yet." if typed != seen else "")
    if not is_saving:
        return
    with explained():
        said = "Nothing was changed, so there is nothing to save."
        if typed != seen:
            both = curation.save_annotations(session.database(), table, row_id, seen, typed)
            said = _BOTH_KEPT if both else "Saved."
        st.session_state["saved_form"] = form
        reads.forget_choices()
        feedback.finish(said)


def _typed(form: str) -> Annotations:
    texts = lost_session.texts()
    return Annotations(*(texts.get(f"{form}:{name}", "") for name in Annotations._fields))


def _seen(form: str) -> Annotations | None:
    """What the form was filled with, so that a save can tell this editor's changes from others'."""
    text = lost_session.carried(form)
    return Annotations(*json.loads(text)) if text else None


def _forget(form: str) -> None:
    st.session_state[f"carried:{form}"] = ""


def _fill(form: str, stored: Annotations) -> Annotations:
    """Never refill it on screen, where the browser may hold typing that it has not sent."""
    state, typed = st.session_state, _typed(form)
    seen = None if state.pop("saved_form", None) == form else _seen(form)
    if seen is not None and (lost_session.is_on_screen(f"{form}:save") or typed != seen):
        for name, text in typed._asdict().items():
            state.setdefault(f"{form}:{name}", text)
        return seen
    state.update({f"{form}:{name}": text for name, text in stored._asdict().items()})
    return stored


def rescue_drafts() -> None:
    """Show what was typed for a run or an experiment that has been deleted since."""
    for key in lost_session.texts():
        if not str(key).startswith("carried:notes:"):
            continue
        form = key.removeprefix("carried:")
        _, table, row_id = form.split(":")
        if _seen(form) in (None, typed := _typed(form)):
            continue
        if curation.exists(session.database(), schema.metadata.tables[table], int(row_id)):
            continue
        with st.container(border=True, width=760):
            st.warning(
                f"{table.removesuffix('s').capitalize()} {row_id} has been deleted, so your text "
                "for it is not saved. Copy what you want to keep."
            )
            st.code("\n".join(filter(None, typed)), language=None, wrap_lines=True)
            st.button("Discard it", key=f"{form}:drop", on_click=_forget, args=(form,))
