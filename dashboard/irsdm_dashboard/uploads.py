"""Uploaded files that stay for the session. Streamlit's own last only while their box is shown."""

import streamlit as st

from irsdm_core.files.array_files import Upload
from irsdm_dashboard import session
from irsdm_dashboard.text import markdown_text


def take_files(label: str, key: str, types: list[str], several: bool = False) -> list[Upload]:
    """The box, and the files that it has been given. One of the same name replaces the older."""
    state = st.session_state
    kept: dict[str, Upload] = state.setdefault(f"files:{key}", {})
    box = f"upload:{key}:{version(key)}"

    def keep() -> None:
        if not several:
            kept.clear()
        for file in state[box] if several else filter(None, [state[box]]):
            kept[file.name] = Upload(file.name, file.getvalue())
        _changed(key)

    def remove(name: str) -> None:
        kept.pop(name, None)
        _changed(key)

    st.file_uploader(
        label, types, accept_multiple_files=several, key=box, on_change=keep,
        disabled=session.is_viewer(),
    )  # fmt: skip
    with st.container(horizontal=True):
        for name in kept:
            st.button(
                markdown_text(name), icon=":material/close:", key=f"remove:{key}:{name}",
                help="Remove this file.", on_click=remove, args=(name,),
            )  # fmt: skip
    return list(kept.values())


def version(key: str) -> int:
    """Grows whenever the files change. It is part of the box's key, which empties the box."""
    return int(st.session_state.get(f"files-version:{key}", 0))


def _changed(key: str) -> None:
    st.session_state[f"files-version:{key}"] = version(key) + 1
