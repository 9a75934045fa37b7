"""Uploading channels, and saying how their variables map to the links."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.files import isolated_reader
from irsdm_core.files.complex_parts import LAYOUTS
from irsdm_core.files.ranges import assignments
from irsdm_core.files.survey import Suggestion
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import LINKS, NODES
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.studies.results import load_experiment
from irsdm_dashboard import session, uploads, widgets
from irsdm_dashboard.filters import parse_id
from irsdm_dashboard.lost_session import kept
from irsdm_dashboard.text import markdown_text

AXES = {"": "Tell from the shapes", "-1": "Last", "0": "First"}
PARTS = {"": "As saved", **{name: text.capitalize() for name, text in LAYOUTS.items()}}
FILE_TYPES = ["mat", "npz", "npy", "h5", "hdf5", "csv", "tsv", "txt", "dat", "ts"]
FILE_TYPES += [f"s{ports}p" for ports in (1, 2, 3, 4, 6, 8)]
KEYS = tuple(f"map:{name}" for name in (*LINKS, "axis", "further", "parts"))
_SYNTAX = (
    "Each link is receiver × transmitter. Pick a variable, or type one: `H.T` (transposed), `H.H` "
    "(conjugate transpose), `H[:,0,draw].H` (a column, counting from 0), MATLAB's `H(1:8,:)`, "
    "`H[:,:,sum]` (a sum over paths), `A+1j*B` or `A*exp(1j*P)`."
)


@dataclass(frozen=True)
class Imported:
    name: str
    preview: list[str]
    draws: list[Channels]


def pick(label: str, key: str, arrays: Iterable[str], may_be_absent: bool = False) -> str:
    """A variable from the list, or any typed mapping. Empty for the one of the usual name.

    The browser sends back an option's label, so no label may change with the files.
    """
    current = st.session_state.setdefault(key, "")
    turned = [name + ending for ending in (".T", ".H") for name in arrays]
    options = list(
        dict.fromkeys(["", *arrays, *(["0"] if may_be_absent else []), *turned, current])
    )
    words = {"": "By its name", "0": "0 (absent)"}
    chosen = st.selectbox(
        label, options, format_func=lambda text: words.get(text, text), accept_new_options=True,
        **kept(key),
    )  # fmt: skip
    return str(chosen or "").strip()


def upload_channels() -> Imported | None:
    """None until there are files. Raises InputError while the mapping does not fit."""
    files = uploads.take_files("Channel files", "channels", FILE_TYPES)
    if not files:
        st.caption(
            "One file or several: MATLAB, NumPy, HDF5, Touchstone or text. The runs keep them."
        )
        return None
    found = uploads.remembered(
        "channels", "contents", None, lambda: isolated_reader.contents(files)
    )
    height: Any = 240 if len(found.outline) > 10 else "content"
    st.code("\n".join(found.outline), language=None, height=height)
    _offer(found.suggestions)
    st.caption(_SYNTAX)
    mapping, cells = {}, widgets.grid(3)
    for link in LINKS:
        label = " → ".join(NODES[node] for node in link.split("_"))
        with next(cells):
            if text := pick(label, f"map:{link}", found.arrays, may_be_absent=True):
                mapping[link] = text
    axis = next(cells).selectbox(
        "Draw axis", list(AXES), format_func=AXES.__getitem__, **kept("map:axis")
    )
    left, right = st.columns(2)
    parts = left.selectbox(
        "Complex parts", list(PARTS), format_func=PARTS.__getitem__,
        help="How real arrays hold complex numbers.", **kept("map:parts"),
    )  # fmt: skip
    further = right.text_area(
        "Further links",
        placeholder="alice_eve_2=G[:,:,1]\nirs_eve_2=F[:,:,1]",
        help="One a line: those of further receivers, or `cascaded_bob` and `cascaded_eve`. "
        "Variables with such names need none.",
        height=68,
        **kept("map:further"),
    )
    mapping |= assignments(filter(str.strip, further.splitlines()), "Each line")
    how = mapping, int(axis) if axis else None, parts or None
    preview, draws = uploads.remembered(
        "channels", "draws", how, lambda: isolated_reader.channels(files, *how)
    )
    return Imported(", ".join(file.name for file in files), preview, draws)


def _offer(suggestions: list[Suggestion]) -> None:
    needed = [fit for fit in suggestions if fit.mapping or fit.complex_parts or fit.doubts]
    if not needed:
        return
    with st.expander("Mappings that fit", expanded=True):
        if needed[0].doubts:
            st.warning(
                "The files do not settle how they are to be read. Check these against your code."
            )
        for at, fit in enumerate(needed):
            words = [f"{link}={text}" for link, text in fit.mapping.items()]
            if fit.complex_parts:
                words.append(f"with {LAYOUTS[fit.complex_parts]}")
            text, button = st.columns([4, 1], vertical_alignment="center")
            text.code(f"{'  '.join(words)}\n{fit.summary}", language=None, wrap_lines=True)
            text.caption(markdown_text(" ".join(fit.doubts or fit.remarks)))
            button.button("Use", key=f"use-mapping:{at}", on_click=_use, args=(fit,))
            adjoint = {link: re.sub(r"\.T$", ".H", text) for link, text in fit.mapping.items()}
            if adjoint != fit.mapping:
                other = fit._replace(mapping=adjoint)
                button.button("With .H", key=f"use-adjoint:{at}", on_click=_use, args=(other,))


def _use(fit: Suggestion) -> None:
    further = [f"{link}={text}" for link, text in fit.mapping.items() if link not in LINKS]
    values = {link: fit.mapping.get(link, "") for link in LINKS}
    values |= {"axis": "", "further": "\n".join(further), "parts": fit.complex_parts or ""}
    st.session_state.update({f"map:{name}": value for name, value in values.items()})


def stored_channels() -> list[Channels]:
    """The draws that the form names: each by its key, or all of one's as `experiment-ID`."""
    database, keys = session.database(), []
    for name in st.session_state["stored_channels"]:
        if name.startswith("experiment-") and (found := parse_id(name.partition("-")[2])):
            keys += load_experiment(found, database).recipe.channels
        else:
            keys.append(name)
    if not keys:
        raise InputError("The address names no stored channels. Open their run or file again.")
    if st.session_state.get("fetched", (None,))[0] != keys:
        st.session_state["fetched"] = (keys, [fetch_channels(database, key) for key in keys])
    return list(st.session_state["fetched"][1])
