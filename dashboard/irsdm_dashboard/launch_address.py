"""The launch form as an address, and the form filled from an address, a run or a file."""

import json
from collections import deque
from collections.abc import Mapping
from urllib.parse import urlencode

import streamlit as st

from irsdm_core.errors import InputError, shown
from irsdm_core.files.array_files import Upload
from irsdm_core.files.settings import Settings, load_settings
from irsdm_core.model.scenario.fields import FieldSpec
from irsdm_core.model.scenario.presets import PRESETS
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.runs.record import load_record
from irsdm_core.solvers.registry import get_solver, solver_names
from irsdm_core.studies.recipe import Recipe, make_recipe
from irsdm_core.studies.results import load_experiment
from irsdm_dashboard import (
    channel_form,
    lost_session,
    navigation,
    scenario_form,
    session,
    study_form,
)
from irsdm_dashboard.filters import parse_id
from irsdm_dashboard.form_fields import as_text, choices_of
from irsdm_db.errors import BadRequestError

Parameters = dict[str, list[str]]
# The key of a widget that the page always shows. Streamlit forgets it when the page is left.
PRESENCE_KEY = "start_over"
# Parameters that are one text, with their widget's key and their default.
_TEXTS = {
    "source": ("source", "geometry"),
    "draws": ("draws", ""),
    "seed": ("seed", "0"),
    "name": ("sweep_name", ""),
    "schemes": ("more_schemes", ""),
    **{key.replace(":", "."): (key, "") for key in channel_form.KEYS},
}
_OFFERED = {
    "source": ("geometry", "upload", "stored"),
    "map.axis": tuple(channel_form.AXES),
    "map.parts": tuple(channel_form.PARTS),
}
_MOST_KEYS = 40


def clear() -> None:
    scenario_form.fill_preset("default")
    study_form.clear()
    st.session_state.update(dict(_TEXTS.values()), stored_channels=[], notices=[])


def _tell(notice: str) -> None:
    st.session_state.setdefault("notices", []).append(notice)


def _tell_missing(schemes: list[str]) -> None:
    for scheme in schemes:
        _tell(f"The dashboard has no solver for {shown(scheme)}, so the form leaves it out.")


def _option_specs(solvers: list[str]) -> dict[str, tuple[str, FieldSpec]]:
    return {
        f"option.{solver}.{name}": (study_form.option_key(solver, name), spec)
        for solver in solvers
        if solver in solver_names()
        for name, spec in get_solver(solver).options.items()
    }


def _parameters() -> Parameters:
    """Only what differs from a fresh form."""
    state, base = st.session_state, scenario_form.base_preset()
    texts = {"preset": base} if base != "default" else {}
    texts |= scenario_form.edits(base)
    solvers = state.get("solvers", study_form.DEFAULTS["solvers"])
    options = {name: (key, as_text(s.default)) for name, (key, s) in _option_specs(solvers).items()}
    for name, (key, default) in (options | _TEXTS).items():
        if state.get(key, default) != default:
            texts[name] = state[key]
    texts |= {f"vary.{axis}": state.get(f"vary:{axis}", "") for axis in state.get("vary", [])}
    found = {name: [text] for name, text in texts.items()}
    if state.get("paired"):
        found["paired"] = list(state["paired"])
    if study_form.holds_the_offer():
        found.pop("schemes", None)
    elif solvers != study_form.DEFAULTS["solvers"] or "schemes" not in found:
        found["solver"] = list(solvers) or [""]
    if state.get("source") == "stored" and 0 < len(state["stored_channels"]) <= _MOST_KEYS:
        found["channels"] = list(state["stored_channels"])
    return found


def write() -> None:
    """Replace the address. `st.query_params` would add to the browser's history at each edit."""
    state, parameters = st.session_state, _parameters()
    state.setdefault("addresses", deque(maxlen=20)).append(parameters)
    state["address_count"] = state.get("address_count", 0) + 1  # only a changed script runs again
    lost_session.carry("launch", json.dumps([parameters, state["stored_channels"]]))
    query = f"?{urlencode(parameters, doseq=True)}" if parameters else ""
    st.html(
        f"<script>/* {state['address_count']} */ if (location.pathname.endsWith('/launch')) "
        f"history.replaceState(history.state, '', location.pathname + '{query}')</script>",
        unsafe_allow_javascript=True,
        width="content",
    )


def read() -> None:
    """Fill the form from an address that the user has just come to. A bare one keeps the form.

    Between edits the browser reports the address that it came with, or one that we wrote. Back can
    bring one of those too: a busy browser may leave the page before it has taken the last edit's.
    """
    state = st.session_state
    given = navigation.address()
    is_ours = given in state.get("addresses", ())
    if PRESENCE_KEY in state and (is_ours or given == state.get("arrived_with")):
        return
    state.pop("addresses", None)  # an earlier visit's address stands for that visit's form
    stored = []
    was_on_screen = "arrived_with" not in state and lost_session.carried("launch")
    state["arrived_with"] = given
    if was_on_screen:  # in a session that was lost; the address that is reported may be older
        given, stored = json.loads(was_on_screen)
    if given and not is_ours:
        clear()
        state["stored_channels"] = stored
        try:
            _fill(given)
        except (InputError, BadRequestError) as error:
            _tell(str(error))


def _fill(given: Mapping[str, list[str]]) -> None:
    state, texts = st.session_state, {name: (values or [""])[-1] for name, values in given.items()}
    if "run" in texts or "experiment" in texts:
        _fill_stored(texts.pop("run", None), texts.pop("experiment", None))
    if texts.get("preset") in PRESETS:
        scenario_form.fill_preset(texts.pop("preset"))
    if texts.pop("solver", None) is not None:
        _tell_missing(study_form.fill_solvers([label for label in given["solver"] if label]))
    if texts.pop("channels", None):
        state["stored_channels"] = given["channels"]
    if texts.pop("paired", None):
        state["paired"] = given["paired"]
    if axes := [name for name in texts if name.startswith("vary.")]:
        study_form.fill_axes({name.removeprefix("vary."): texts.pop(name) for name in axes})
    specs = {name: (scenario_form.key_of(name), spec) for name, spec in FIELDS.items()}
    specs |= _option_specs(solver_names())
    places = {name: (key, choices_of(spec)) for name, (key, spec) in specs.items()}
    places |= {name: (key, _OFFERED.get(name, ())) for name, (key, _) in _TEXTS.items()}
    for name, text in texts.items():
        key, offered = places.get(name, ("", ()))
        if key and (not offered or text in offered):
            state[key] = text
        else:
            _tell(f"The form has no place for {shown(f'{name}={text}')} in the address.")


def _fill_stored(run_text: str | None, experiment_text: str | None) -> None:
    if (run_id := parse_id(run_text)) is not None:
        run, name = load_record(run_id, session.database()), ""
        keys = stored = (
            [run.channels_key] if run.channels_key and not run.scenario.channel_source else []
        )
        recipe = Recipe(run.scenario.changes(), [run.scheme], {}, 1, run.seed, keys)
    elif (experiment_id := parse_id(experiment_text)) is not None:
        experiment = load_experiment(experiment_id, session.database())
        recipe, name = experiment.recipe, experiment.name
        stored = [f"experiment-{experiment_id}"] if recipe.channels else []
    else:
        raise InputError(f"{shown(run_text or experiment_text)} is not a run or an experiment.")
    scenario_form.fill(recipe.base)
    _tell_missing(study_form.fill(recipe, name))
    st.session_state.update(stored_channels=stored, source="stored" if stored else "geometry")


def fill_from_file(file: Upload) -> None:
    """A file with only a scenario keeps the schemes and the sweep. A bad one changes nothing."""
    settings = load_settings(file)
    scenario = settings.build()
    if settings != Settings(settings.scenario, settings.preset):
        solvers, vary, seed = settings.solvers, settings.vary, settings.seed or 0
        recipe = make_recipe(
            scenario, solvers, vary, settings.draws, seed, (), settings.options, settings.points
        )
        study_form.fill(recipe, settings.name or "")
    scenario_form.fill(scenario)
    st.session_state["notices"] = list(settings.notes)
    if settings.stored_channels:
        st.session_state.update(stored_channels=list(map(str, settings.stored_channels)))
        st.session_state["source"] = "stored"
    if settings.figure:
        _tell("The file's [figure] table is not used here. Choose the chart on Experiments.")
