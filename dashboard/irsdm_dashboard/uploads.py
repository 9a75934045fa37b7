"""Uploaded files that stay for the session. Streamlit's own last only while their box is shown."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.files.array_files import Upload
from irsdm_dashboard import session
from irsdm_dashboard.text import markdown_text

T = TypeVar("T")
_LABELS = {
    "complex_parts": "Complex parts",
    "theta_form": "What theta holds",
    "panel_order": "Panel order",
    "state_offset_deg": "State offset",
    "beam_power": "Beam power",
}


def take_files(label: str, key: str, types: list[str], several: bool = False) -> list[Upload]:
    """The box, and the files that it has been given. A second ch.mat is kept as 2/ch.mat."""
    state = st.session_state
    kept: dict[str, Upload] = state.setdefault(f"files:{key}", {})
    box = f"upload:{key}:{version(key)}"

    def keep() -> None:
        if not several:
            kept.clear()
        for file in state[box] if several else filter(None, [state[box]]):
            name, data, number = file.name, file.getvalue(), 1
            while name in kept and kept[name].data != data:
                number += 1
                name = f"{number}/{file.name}"
            kept[name] = Upload(name, data)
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


def remembered(key: str, task: str, choices: object, read: Callable[[], T]) -> T:
    """What `read` gave or refused. It runs again only when the files or the choices change."""
    slot, identity = f"read:{key}:{task}", (version(key), choices)
    if st.session_state.get(slot, (None,))[0] != identity:
        try:
            with st.spinner("Reading the files"), in_words_of_the_form():
                st.session_state[slot] = (identity, read(), None)
        except InputError as error:
            st.session_state[slot] = (identity, None, str(error))
    _, result, refusal = st.session_state[slot]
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


def version(key: str) -> int:
    """Grows whenever the files change. It is part of the box's key, which empties the box."""
    return int(st.session_state.get(f"files-version:{key}", 0))


def _changed(key: str) -> None:
    st.session_state[f"files-version:{key}"] = version(key) + 1
