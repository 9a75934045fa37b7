"""Uploaded files that stay for the session. Streamlit's own last only while their box is shown."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from irsdm_core.errors import InputError
from irsdm_core.files.array_files import Upload
from irsdm_dashboard import lost_session, session
from irsdm_dashboard.text import markdown_text

T = TypeVar("T")
_LABELS = {
    "complex_parts": "Complex parts",
    "theta_form": "What theta holds",
    "panel_order": "Panel order",
    "state_offset_deg": "State offset",
    "beam_power": "Beam power",
}


def released(file: UploadedFile) -> Upload:
    """Its content. Streamlit would hold its own copy for as long as the server runs."""
    context = get_script_run_ctx()
    if context and isinstance(manager := context.uploaded_file_mgr, MemoryUploadedFileManager):
        manager.remove_file(context.session_id, file.file_id)
    return Upload(file.name, file.getvalue())


def take_files(label: str, key: str, types: list[str]) -> list[Upload]:
    """The box, and the files that it has been given. A second ch.mat is kept as 2/ch.mat."""
    state = st.session_state
    if f"files:{key}" not in state:
        state[f"lost-files:{key}"] = lost_session.carried(f"files:{key}")
    kept: dict[str, Upload] = state.setdefault(f"files:{key}", {})
    box = f"upload:{key}:{state.get(f'emptied:{key}', 0)}"

    def changed() -> None:
        state[f"emptied:{key}"] = state.get(f"emptied:{key}", 0) + 1  # a new key empties the box
        state.update({f"read:{key}": {}, f"lost-files:{key}": ""})

    def keep() -> None:
        for file in (released(file) for file in state[box] if isinstance(file, UploadedFile)):
            name, number = file.name, 1
            while name in kept and kept[name].data != file.data:
                number += 1
                name = f"{number}/{file.name}"
            kept[name] = Upload(name, file.data)
        changed()

    def remove(name: str) -> None:
        kept.pop(name, None)
        changed()

    st.file_uploader(
        label, types, accept_multiple_files=True, key=box, on_change=keep,
        disabled=session.is_viewer(),
    )  # fmt: skip
    with st.container(horizontal=True):
        if lost := state[f"lost-files:{key}"]:
            st.warning(markdown_text(f"The connection was lost. Please add {lost} again."))
        for name in kept:
            st.button(
                markdown_text(name), icon=":material/close:", key=f"remove:{key}:{name}",
                help="Remove this file.", on_click=remove, args=(name,),
            )  # fmt: skip
    lost_session.carry(f"files:{key}", ", ".join(kept) or lost)
    return list(kept.values())


def remembered(key: str, task: str, choices: object, read: Callable[[], T]) -> T:
    """What `read` gave or refused. It runs again only when the files or the choices change."""
    known = st.session_state.setdefault(f"read:{key}", {})
    if task not in known or known[task][0] != choices:
        try:
            with st.spinner("Reading the files"), in_words_of_the_form():
                known[task] = (choices, read(), None)
        except InputError as error:
            known[task] = (choices, None, str(error))
    _, result, refusal = known[task]
    if refusal is not None:
        raise InputError(refusal)
    return cast(T, result)


@contextmanager
def in_words_of_the_form() -> Iterator[None]:
    """Advice names keywords and flags, for which the forms have boxes."""
    try:
        yield
    except InputError as error:
        text = re.sub(r" \(--[a-z-]+\)| `irsdm inspect` suggests a mapping\.", "", str(error))
        for keyword, label in _LABELS.items():
            text = text.replace(keyword, f"“{label}”")
        raise InputError(text) from None
