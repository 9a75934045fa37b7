"""Uploading channels, and saying how their variables map to the links."""

from dataclasses import dataclass

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.files.channel_files import Reading, understand, variables_in
from irsdm_core.files.mapping import shape_text
from irsdm_core.files.ranges import assignments
from irsdm_core.model.channels import Channels
from irsdm_core.model.scenario import LINKS, NODES
from irsdm_core.runs.stored_channels import fetch_channels
from irsdm_core.studies.results import load_experiment
from irsdm_dashboard import session, uploads
from irsdm_dashboard.filters import parse_id
from irsdm_dashboard.form_fields import KEEP

AXES = {"": "Tell from the shapes", "-1": "Last", "0": "First"}
KEYS = tuple(f"map:{name}" for name in (*LINKS, "axis", "further"))
_SYNTAX = (
    "Each link is receiver × transmitter. Write `H`, `H.T` (transposed), `H.H` (conjugate "
    "transpose), `H[:,0,draw].H` (a column, counting from 0), MATLAB's `H(:,1,draw)'`, or `0` "
    "for a link that is absent."
)


@dataclass(frozen=True)
class Imported:
    name: str
    reading: Reading
    draws: list[Channels]


def upload_channels() -> Imported | None:
    """None until there are files. Raises InputError while the mapping does not fit."""
    files = uploads.take_files("Channel files", "channels", ["mat", "npz", "npy"], several=True)
    if not files:
        st.caption(
            "One file or several: MATLAB v5 to v7.3, or NumPy. They are stored with the runs."
        )
        return None
    variables = variables_in(files)
    found = [f"{v.name}: {v.problem or shape_text(v.shape)}" for v in variables[:20]]
    st.code("\n".join(found) or "No variables.", language=None)
    st.caption(_SYNTAX)
    mapping, columns = {}, [*st.columns(3), *st.columns(3)]
    for column, link in zip(columns, LINKS, strict=False):
        label = " → ".join(NODES[node] for node in link.split("_"))
        if typed := column.text_input(label, placeholder=link, key=f"map:{link}", **KEEP).strip():
            mapping[link] = typed
    axis = columns[-1].selectbox(
        "Draw axis", list(AXES), format_func=AXES.__getitem__, key="map:axis", **KEEP
    )
    further = st.text_area(
        "Further eavesdroppers' links",
        placeholder="alice_eve_2=G[:,:,1]\nirs_eve_2=F[:,:,1]",
        help="One link a line. Variables named `alice_eve_2`, `irs_eve_2` and so on need none.",
        height=68,
        key="map:further",
        **KEEP,
    )
    mapping |= assignments(filter(str.strip, further.splitlines()), "Each line")
    reading = understand(variables, mapping, int(axis) if axis else None)
    identity = (uploads.version("channels"), reading.describe())
    if st.session_state.get("imported", (None,))[0] != identity:
        name = ", ".join(file.name for file in files)
        st.session_state["imported"] = (identity, Imported(name, reading, reading.load()))
    imported: Imported = st.session_state["imported"][1]
    return imported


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
