"""Set up a scenario, and launch runs or a sweep."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from irsdm_core.analysis.cautions import scenario_warnings
from irsdm_core.errors import InputError
from irsdm_core.execution.runner import score_design
from irsdm_core.files.array_files import Upload, array_file_bytes
from irsdm_core.files.channel_files import channel_variables
from irsdm_core.files.design_files import read_design
from irsdm_core.model.channels import Channels, build_channels
from irsdm_core.model.presets import PRESETS
from irsdm_core.model.scenario import Scenario
from irsdm_core.runs.record import load_record
from irsdm_core.runs.stored_channels import CHANNELS_NAME, fetch_channels
from irsdm_core.studies.recipe import Recipe, make_recipe
from irsdm_core.studies.results import load_experiment
from irsdm_core.studies.sweeps import plan_sweep
from irsdm_dashboard import actions, navigation, scenario_form, session, study_form, widgets
from irsdm_dashboard.channel_form import upload_channels
from irsdm_dashboard.charts.maps import layout_figure
from irsdm_dashboard.filters import parse_id
from irsdm_dashboard.text import explained, show_warnings
from irsdm_db import summaries

_SOURCES = {"geometry": "Geometry", "upload": "My channels", "stored": "Stored channels"}


def show() -> None:
    st.title("Launch")
    _load_from_link()
    source = _choose_source()
    form, picture = st.columns([3, 2], gap="medium")
    scenario, channels, channels_name = None, [], CHANNELS_NAME
    with form:
        with explained():
            if source == "upload" and (imported := upload_channels()):
                channels, channels_name = imported.draws, imported.name
                picture.subheader("What was understood")
                picture.code("\n".join(imported.reading.describe()), language=None, wrap_lines=True)
            elif source == "stored":
                keys = st.session_state["stored_channels"]
                channels = [fetch_channels(session.database(), key) for key in keys]
                picture.info(
                    f"{len(keys):,} stored draw(s) of imported channels, which have no map."
                )
        values = scenario_form.scenario_values(with_geometry=source == "geometry")
    with picture, explained():
        scenario = Scenario(**values)
        if source == "geometry":
            widgets.plot(layout_figure(scenario, 330), "layout")
        show_warnings(scenario_warnings(scenario, source == "geometry"))
    choice = study_form.choose_study(len(channels))
    if scenario is None or (source != "geometry" and not channels):
        st.button(
            "Launch", icon=":material/rocket_launch:", disabled=True, help="Mend the form first."
        )
        return
    seed = (
        int(choice.seed)
        if choice.seed.strip().isdecimal() and len(choice.seed) < 30
        else choice.seed
    )
    recipe = make_recipe(scenario, choice.solvers, choice.vary, choice.draws, seed, channels)
    with st.container(horizontal=True):
        _launch_button(scenario, recipe, choice.name, channels, channels_name)
        if source == "geometry":
            _export_channels(scenario, recipe.seed)
    with st.expander("Score a design that was computed elsewhere"), explained():
        _score_upload(scenario, recipe.seed, channels)


def _choose_source() -> str:
    def load_preset() -> None:
        if st.session_state["preset"] is not None:
            scenario_form.fill(PRESETS[st.session_state["preset"]].scenario)

    st.session_state.setdefault("source", "geometry")
    st.session_state.setdefault("preset", "default")
    offered = [
        name for name in _SOURCES if name != "stored" or st.session_state.get("stored_channels")
    ]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Preset", list(PRESETS), format_func=lambda name: PRESETS[name].title, key="preset",
            on_change=load_preset, persist_state="session", width=380, index=None,
            placeholder="Your own settings",
        )  # fmt: skip
        source = st.segmented_control(
            "Channels from", offered, format_func=_SOURCES.__getitem__, key="source", required=True,
            persist_state="session",
        )  # fmt: skip
    return str(source)


def _load_from_link() -> None:
    """?run=ID and ?experiment=ID fill the form, once."""
    run_id, experiment_id = (
        parse_id(st.query_params.pop(name, None)) for name in ("run", "experiment")
    )
    if run_id is not None:
        run, name = load_record(run_id, session.database()), ""
        keys = [run.channels_key] if run.channels_key else []
        recipe = Recipe(run.scenario.changes(), [run.scheme], {}, 1, run.seed, keys)
    elif experiment_id is not None:
        experiment = load_experiment(experiment_id, session.database())
        recipe, name = experiment.recipe, experiment.name
    else:
        return
    scenario_form.fill(recipe.base)
    study_form.fill(recipe, name)
    source = "stored" if recipe.channels else "geometry"
    st.session_state.update(stored_channels=recipe.channels, source=source, preset=None)


def _launch_button(
    scenario: Scenario, recipe: Recipe, name: str, channels: Sequence[Channels], channels_name: str
) -> None:
    database = session.database()
    is_sweep = bool(recipe.vary or recipe.draws > 1 or name.strip())
    plan = replace(plan_sweep(database, recipe, name, channels), channels_name=channels_name)
    count = plan.recipe.run_count
    label = f"Launch {count:,} run{'s' * (count > 1)}"
    if not session.editor_button(label, "rocket_launch", primary=True, key="launch"):
        return
    if is_sweep:
        with st.spinner("Queueing…"):
            experiment_id = actions.launch_sweep(plan)
        navigation.go("experiment", id=experiment_id)
    one = channels[0] if channels else None
    run_ids = actions.launch_runs(scenario, plan.schemes, recipe.seed, one, channels_name)
    navigation.go("compare", show=f"scenario-{summaries.scenario_id_of(database, run_ids[0])}")


def _export_channels(scenario: Scenario, seed: int) -> None:
    def content(suffix: str) -> bytes:
        return array_file_bytes(channel_variables([build_channels(scenario, seed)]), suffix)

    widgets.downloads(
        "Channels", "channels", {"mat": lambda: content(".mat"), "npz": lambda: content(".npz")}
    )


def _score_upload(scenario: Scenario, seed: int, channels: Sequence[Channels]) -> None:
    st.caption("It is scored on the scenario above, and stored as a run that compares with ours.")
    file = st.file_uploader("Design file", ["mat", "npz"], disabled=session.is_viewer())
    with st.container(horizontal=True):
        parts = {part: st.text_input(f"Variable for {part}", part) for part in ("theta", "beams")}
        name = st.text_input("Solver name to store", "imported")
        draw = st.number_input("Draw, from 0", 0, len(channels) - 1) if len(channels) > 1 else 0
    if session.editor_button("Score and store", "scoreboard"):
        if file is None:
            raise InputError("Choose a .mat or .npz file first.")
        design = read_design(Upload(file.name, file.getvalue()), scenario, parts)
        frame = score_design(
            scenario, db=session.database(), name=name, seed=seed + draw,
            channels=channels[draw] if channels else None, author=session.author(), **design,
        )  # fmt: skip
        navigation.go("run", id=frame["run_id"][0])
