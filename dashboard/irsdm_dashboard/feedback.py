"""Saying what an action did, and asking first where that matters."""

from typing import NoReturn

import streamlit as st

from irsdm_dashboard import session
from irsdm_dashboard.text import markdown_text


def counted(count: int, noun: str = "run") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def say_next(message: str) -> None:
    """Whichever page is drawn next says the message."""
    st.session_state["said"] = message


def finish(message: str) -> NoReturn:
    """End an action: redraw the page, which then says the message."""
    say_next(message)
    st.rerun()


def announce() -> None:
    if message := st.session_state.pop("said", None):
        st.toast(markdown_text(message), duration="long")


def confirmed(key: str, asked: bool, question: str, answer: str) -> bool:
    """Ask in place, since a live page would close a dialog. True once the answer is pressed."""
    # The question stays for as long as its buttons do, so leaving the page withdraws it.
    yes, no = f"yes:{key}", f"no:{key}"
    if not asked and (no not in st.session_state or st.session_state[no]):
        return False
    if not asked and st.session_state.pop(f"answered:{key}", False):
        return False
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(markdown_text(question))
        agreed = session.editor_button(answer, primary=True, key=yes)
        st.button("No, leave them", key=no)
    st.session_state[f"answered:{key}"] = agreed
    return agreed
