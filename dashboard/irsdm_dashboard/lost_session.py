"""A tab can outlive its session: the server restarts, or the laptop sleeps. The browser then holds
the only copy of what was typed, and a new session must not fill the forms over it."""

from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state.common import user_key_from_element_id

_HIDDEN = '<style>[class*="st-key-carried"] { display: none }</style>'


def notice() -> None:
    """Before each page. On a session's first run, note which widgets the browser already shows."""
    state, context = st.session_state, get_script_run_ctx()
    if "earlier_texts" not in state and context is not None:
        sent = context.session_state.get_widget_states()
        texts = {user_key_from_element_id(widget.id): widget.string_value for widget in sent}
        state.update(earlier_texts=texts, in_browser=set(texts))
    st.html(_HIDDEN)
    _rerun_on_reconnecting()


@st.fragment(run_every=24 * 3600)
def _rerun_on_reconnecting() -> None:
    """Streamlit does that only for a page with a timer. Without it, the first click would reach a
    session that has no callbacks and no downloads yet."""


def settled() -> None:
    """After each page. A widget that was not drawn again has left the browser too."""
    st.session_state["in_browser"] = set()


def kept(key: str) -> dict[str, Any]:
    """Options for a widget whose value lasts through other pages, and through a lost session."""
    if key in (in_browser := st.session_state.get("in_browser", ())):
        in_browser.remove(key)
        st.session_state.pop(key, None)
    return {"key": key, "persist_state": "session"}


def is_on_screen(key: str) -> bool:
    """Whether the browser shows this widget, from the last run or from a lost session."""
    return key in st.session_state or key in st.session_state.get("in_browser", ())


def texts() -> dict[Any, Any]:
    """The session's values by key, and beneath them the texts that the browser brought along."""
    return {**st.session_state.get("earlier_texts", {}), **st.session_state.to_dict()}


def carry(name: str, text: str) -> None:
    """Leave a text in the page, unseen, for `carried` to find in this session or the next."""
    st.session_state[f"carried:{name}"] = text
    st.text_input("Carried", key=f"carried:{name}", persist_state="session")


def carried(name: str) -> str:
    state, key = st.session_state, f"carried:{name}"
    return str(state.get(key, state.get("earlier_texts", {}).get(key, "")))
