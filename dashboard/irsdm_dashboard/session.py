"""This browser session's role, and the database handle that goes with it."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from irsdm_core.runs.provenance import default_author
from irsdm_db.engine import Database, open_database

NEEDS_EDITOR = "Viewers cannot change or launch anything."


def sign_in_state(passwords: Mapping[str, str]) -> str | None:
    """The role, or None before signing in. With no passwords, the one local user is the editor."""
    role: str | None = st.session_state.get("signed_in_as") if passwords else "editor"
    st.session_state["role"] = role
    return role


def sign_in(role: str, name: str) -> None:
    st.session_state["signed_in_as"], st.session_state["author"] = role, name.strip()


def is_viewer() -> bool:
    return st.session_state.get("role") != "editor"


def database() -> Database:
    """Every page gets its handle here. A viewer's refuses writes, whatever the page shows."""
    opened = open_database()
    return opened.read_only() if is_viewer() else opened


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
