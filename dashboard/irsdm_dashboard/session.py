"""This browser session's role, and the database handle that goes with it."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from irsdm_core.runs.provenance import default_author
from irsdm_dashboard.access import tokens
from irsdm_dashboard.access.passwords import SecretsError, passwords
from irsdm_db.engine import Database, open_database
from irsdm_db.errors import ReadOnlyError

NEEDS_EDITOR = "Viewers cannot change or launch anything."


def admit(known: Mapping[str, str], is_open: bool) -> tokens.SignIn | None:
    """Settle the role, from this tab's sign-in or the browser's. An open app has one editor."""
    state = st.session_state
    for token in (state.get("token"), st.context.cookies.get(tokens.cookie_name())):
        if visitor := tokens.verify(token if isinstance(token, str) else None, known):
            state.update(token=token, role=visitor.role, author=visitor.name)
            return visitor
    state.update(token=None, role="editor" if is_open else None, author=None)
    return None


def sign_out(visitor: tokens.SignIn) -> None:
    tokens.revoke(visitor)
    st.session_state.clear()
    st.session_state["earlier_texts"] = {}  # so that no draft is taken back from the browser


def is_viewer() -> bool:
    return st.session_state.get("role") != "editor"


def database() -> Database:
    """Every page gets its handle here. A viewer's refuses writes, whatever the page shows."""
    if not _is_still_signed_in():  # a dialog or a live panel runs without the rest of the page
        raise ReadOnlyError("Your sign-in has ended. Reload the page to sign in again.")
    opened = open_database()
    return opened.read_only() if is_viewer() else opened


def _is_still_signed_in() -> bool:
    token = st.session_state.get("token")
    try:
        return token is None or tokens.verify(token, passwords()) is not None
    except SecretsError:
        return False


def author() -> str:
    return st.session_state.get("author") or default_author()


def editor_button(
    label: str, icon: str | None = None, primary: bool = False, **options: Any
) -> bool:
    """A button that viewers see, greyed out."""
    if is_viewer():
        options |= {"disabled": True, "help": NEEDS_EDITOR}
    icon = icon and f":material/{icon}:"
    return st.button(label, icon=icon, type="primary" if primary else "secondary", **options)
