"""Set up a scenario, and launch runs or a sweep."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from irsdm_core.analysis.cautions import scenario_warnings
from irsdm_core.errors import InputError
from irsdm_core.files.array_files import array_file_bytes
from irsdm_core.files.channel_files import channel_variables
from irsdm_core.model.channel.channels import build_channels
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.runs.stored_channels import CHANNELS_NAME
from irsdm_dashboard import (
    channel_form,
    clickable_plan,
    design_upload,
    launch_address,
    launching,
    preview,
    scenario_form,
    scheme_advice,
    session,
    study_form,
    uploads,
    widgets,
)
from irsdm_dashboard.form_fields import in_form_words
from irsdm_dashboard.lost_session import kept
from irsdm_dashboard.text import explained, markdown_text, show_warnings

_SOURCES = {"geometry": "Geometry", "upload": "My channels", "stored": "Stored channels"}


def show() -> None:
    st.title("Launch")
    launch_address.read()
    source, address = _top_row()
    has_geometry = source == "geometry"
    form, side = st.columns([3, 2], gap="medium")
    errors, picture, live, cautions = (side.container() for _ in range(4))
    scenario, problems = scenario_form.read(has_geometry)
    for problem in problems:
        errors.error(markdown_text(problem), icon=":material/error:")
    recipe, channels, channels_name = None, [], CHANNELS_NAME
    refused: dict[str, str] = {}
    with form:
        with st.container(), explained():
            if source == "upload" and (imported := channel_form.upload_channels()):
                channels, channels_name = imported.draws, imported.name
                picture.subheader("What was understood")
                picture.code("\n".join(imported.preview), language=None, wrap_lines=True)
            elif source == "stored":
                channels = channel_form.stored_channels()
                picture.info(f"{len(channels):,} stored draw(s) of imported channels, with no map.")
        with st.container():
            show_warnings(scenario_form.replaced(channels[0]) if channels else [])
        if scenario is not None:
            study_form.offer(scheme_advice.offered_schemes(scenario, next(iter(channels), None)))
        with address:
            launch_address.write()
        scenario_form.draw(scenario, has_geometry, st.session_state.get("vary", []))
        choice = study_form.choose_study(len(channels))
        scenario = scenario_form.read(has_geometry)[0]  # with what a new session's boxes brought
        # The click that ends an edit lands before the edit is checked. So the button is always
        # there and enabled, and what comes and goes is beneath it.
        button, below, offer = st.container(), st.container(), None
        with below, explained():
            if scenario is None:
                st.caption("Mend the form first.")
            elif not (has_geometry or channels):
                st.caption("It needs the channels first.")
            else:
                recipe = choice.recipe(scenario, channels)
                offer = launching.prepare(scenario, recipe, choice.name, channels, channels_name)
                refused = scheme_advice.refusals(recipe, channels)
                show_warnings(list(map(in_form_words, refused.values())))
        with button:
            label = offer.label if offer else "Launch"
            is_pressed = session.editor_button(label, "rocket_launch", primary=True, key="launch")
        if is_pressed and offer:
            with below, explained(), st.spinner("Queueing…"):
                offer.start()
        elif is_pressed:
            st.toast(markdown_text(" ".join(["Nothing was launched.", *problems])))
        if scenario is not None and recipe is not None:
            with st.expander("Score a design that was computed elsewhere"), explained():
                design_upload.show(scenario, recipe.seed, channels)
            if has_geometry:
                _export_channels(scenario, recipe.seed)
    if scenario is not None:
        first = scenario if recipe is None else next(recipe.points())[1]
        with cautions:
            show_warnings(list(map(in_form_words, scenario_warnings(first, has_geometry))))
        if has_geometry:
            with picture:
                clickable_plan.show(first)
    if recipe is not None:
        with live:
            preview.show(recipe, channels, refused)


def _top_row() -> tuple[str, DeltaGenerator]:
    """Returns where the channels come from, and an unseen place for the address's script."""
    state = st.session_state
    state.setdefault("source", "geometry")
    state.setdefault("stored_channels", [])
    has_stored = state["stored_channels"] or state["source"] == "stored"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scenario_form.choose_preset()
        source = st.segmented_control(
            "Channels from", [name for name in _SOURCES if name != "stored" or has_stored],
            format_func=_SOURCES.__getitem__, required=True, **kept("source"),
        )  # fmt: skip
        with st.popover("Scenario file", icon=":material/upload_file:"):
            st.file_uploader(
                "A TOML or JSON file, as the command line takes", key="scenario_file",
                on_change=_load_file, max_upload_size=10, disabled=session.is_viewer(),
            )  # fmt: skip
        st.button(
            "Start over", key=launch_address.PRESENCE_KEY, on_click=launch_address.clear,
            type="tertiary", help="Reset the scenario, the schemes and the sweep.",
        )  # fmt: skip
        address = st.container(width="content")
    with st.container():
        show_warnings(state.pop("notices", []))
    return str(source), address


def _load_file() -> None:
    if not isinstance(file := st.session_state["scenario_file"], UploadedFile):
        return  # it was removed, or is the trace of one that has been read and released
    try:
        launch_address.fill_from_file(uploads.released(file))
    except InputError as error:
        st.session_state["notices"] = [f"The file was not loaded. {error}"]


def _export_channels(scenario: Scenario, seed: int) -> None:
    def content(suffix: str) -> bytes:
        return array_file_bytes(channel_variables([build_channels(scenario, seed)]), suffix)

    widgets.array_downloads("Channels", "channels", content)
