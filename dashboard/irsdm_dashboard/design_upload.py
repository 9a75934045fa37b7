"""Uploading a design that was computed elsewhere, and saying what form it has."""

from collections.abc import Sequence

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.execution.runner import score_design
from irsdm_core.files import isolated_reader
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design_form import BEAM_POWERS, PANEL_ORDERS, THETA_FORMS
from irsdm_dashboard import channel_form, navigation, session, uploads, widgets
from irsdm_dashboard.form_fields import whole_number
from irsdm_dashboard.lost_session import kept

_THETA_HINT = (
    "A diagonal matrix Θ is read too. A STAR surface takes 2 × M, the front first, and a "
    "beyond-diagonal one its blocks, as groups × g × g."
)
_BOBS_HINT = (
    "stream_bobs gives each beam's Bob, from 0. Without it, they have equally many, in turn."
)


def _typed(label: str, default: str) -> str:
    st.session_state.setdefault(key := f"score:{label}", default)
    return str(st.text_input(label, **kept(key)))


def _chosen(label: str, choices: dict[str, str], hint: str) -> str:
    key = f"score:{label}"
    chosen: str = st.selectbox(
        label, list(choices), format_func=choices.__getitem__, help=hint, **kept(key)
    )
    return chosen


@uploads.in_words_of_the_form()
def show(scenario: Scenario, seed: int, channels: Sequence[Channels]) -> None:
    st.caption("It is scored on the scenario above, and stored as a run that compares with ours.")
    files = uploads.take_files("Design file", "design", channel_form.FILE_TYPES)
    arrays: dict[str, str] = {}
    if files:
        found = uploads.remembered(
            "design", "contents", None, lambda: isolated_reader.contents(files, False)
        )
        st.code("\n".join(found.outline), language=None)
        arrays = found.arrays
    parts = {}
    names = ["theta", "beams", "an_beams"]
    if (channels[0] if channels else scenario).other_bobs:
        names += ["stream_shares", "stream_bobs"]
        st.caption(_BOBS_HINT)
    for part, cell in zip(names, widgets.grid(3), strict=False):
        with cell:
            parts[part] = channel_form.pick(f"Variable for {part}", f"score:{part}", arrays)
    left, right = st.columns(2)
    with left:
        form = _chosen("What theta holds", THETA_FORMS, _THETA_HINT)
        order = _chosen(
            "Panel order",
            {"": "It is not a map", **PANEL_ORDERS},
            "How to read a theta that has the panel's shape. Element 0 is in the lowest row.",
        )
    with right:
        power = _chosen("Beam power", BEAM_POWERS, "Whether the beams carry their power.")
        offset = _typed("State offset (degrees)", "0")
    with st.container(horizontal=True):
        name = _typed("Solver name to store", "imported")
        draw_text = _typed("Draw, from 0", "0") if len(channels) > 1 else "0"
    if session.editor_button("Score and store", "scoreboard"):
        draw = whole_number("Draw", draw_text)
        if channels and not 0 <= draw < len(channels):
            raise InputError(f"Draw must be from 0 to {len(channels) - 1}; got {draw}.")
        try:
            degrees = float(offset or 0)
        except ValueError:
            raise InputError("State offset must be a number, such as 90 for ±j.") from None
        if not files:
            raise InputError("Choose a design file first.")
        design = isolated_reader.design(files, {part: text for part, text in parts.items() if text})
        frame = score_design(
            scenario, db=session.database(), name=name, seed=seed + draw,
            channels=channels[draw] if channels else None, author=session.author(),
            theta_form=form, panel_order=order or None, state_offset_deg=degrees, beam_power=power,
            **design,
        )  # fmt: skip
        navigation.go("run", id=frame["run_id"][0])
