"""The launch page's choice of solvers, and of what to vary."""

import json
from dataclasses import dataclass
from typing import Any

import streamlit as st
from pydantic_core import PydanticUndefined

from irsdm_core.model.scenario import FIELDS
from irsdm_core.report.style import axis_title, style_of
from irsdm_core.runs.schemes import parse_scheme
from irsdm_core.solvers.registry import PAPER_SOLVERS, get_solver, solver_names
from irsdm_core.studies.recipe import Recipe
from irsdm_dashboard.scenario_form import field_widget, widget_value
from irsdm_dashboard.text import markdown_text

_KEEP: dict[str, Any] = {"persist_state": "session"}
_HINTS = {
    "eve_count": "The first so many of the scenario's eavesdroppers, such as `1:6:1`.",
    "other_eves": "Slashes within a crowd, commas between crowds: `[], 80/40, 80/40/30/100`.",
}


@dataclass(frozen=True)
class StudyChoice:
    solvers: list[str]
    vary: dict[str, Any]
    draws: int
    seed: str
    name: str


def fill(recipe: Recipe, name: str = "") -> None:
    """Schemes with options are offered whole, beside the plain solvers."""
    state = st.session_state
    known = [label for label in recipe.solvers if label.partition(":")[0] in solver_names()]
    state["solvers"], state["extra_schemes"] = known, [label for label in known if ":" in label]
    for label in (label for label in known if ":" not in label):
        for option, spec in get_solver(label).options.items():
            if spec.default is not PydanticUndefined:
                state[f"option:{label}:{option}"] = widget_value(spec, spec.default)
    vary = _as_typed(recipe)
    state["vary"], state["draws"], state["seed"] = list(vary), recipe.draws, str(recipe.seed)
    state["sweep_name"] = name
    for axis, values in vary.items():
        state[f"vary:{axis}"] = ", ".join(map(_typed, values))


def _as_typed(recipe: Recipe) -> dict[str, list[Any]]:
    """Crowds that are each the start of the scenario's own are easier to read as eve_count."""
    listed, crowds = recipe.scenario.get("other_eves", []), recipe.vary.get("other_eves", [])
    if any(crowd != listed[: len(crowd)] for crowd in crowds):
        return recipe.vary
    counts = ("eve_count", [len(crowd) + 1 for crowd in crowds])
    return dict(counts if name == "other_eves" else (name, v) for name, v in recipe.vary.items())


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return json.dumps(value).replace(", ", "/")
    return "unset" if value is None else str(value)


def _with_options(solver: str) -> str:
    specs = get_solver(solver).options
    st.markdown(f"**{markdown_text(style_of(solver).title)}**")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = {
            name: field_widget(spec, f"option:{solver}:{name}") for name, spec in specs.items()
        }
    return parse_scheme(
        solver, {name: value for name, value in chosen.items() if value != ""}
    ).label


def choose_study(imported_draws: int) -> StudyChoice:
    state = st.session_state
    for key, default in (("solvers", list(PAPER_SOLVERS)), ("draws", 1), ("seed", "0")):
        state.setdefault(key, default)
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("Solvers")
        offered = [*solver_names(), *state.get("extra_schemes", [])]
        names = st.multiselect(
            "Schemes", offered, format_func=lambda n: style_of(n).title, key="solvers", **_KEEP
        )
        with st.expander("Options"):
            solvers = [name if ":" in name else _with_options(name) for name in names]
        seed = st.text_input(
            "Seed", key="seed", help="Fixes the fading draw and the solvers' randomness.", **_KEEP
        )
    with right:
        st.subheader("Sweep (optional)")
        options = [option for name in solver_names() for option in get_solver(name).options]
        axes = st.multiselect(
            "Vary", list(dict.fromkeys([*FIELDS, "eve_count", *options, *state.get("vary", [])])),
            format_func=axis_title,
            key="vary", placeholder="Choose fields or solver options", **_KEEP,
        )  # fmt: skip
        vary = {
            name: st.text_input(
                markdown_text(f"Values of {axis_title(name)}"), key=f"vary:{name}",
                placeholder="10, 20, 40   or   START:STOP:STEP", help=_HINTS.get(name), **_KEEP,
            )
            for name in axes
        }  # fmt: skip
        first, second = st.columns([1, 2])
        if imported_draws:
            draws = first.number_input("Draws", 1, imported_draws, imported_draws)
        else:
            draws = first.number_input(
                "Draws", step=1, key="draws", help="Seeds to average over.", **_KEEP
            )
        name = second.text_input(
            "Experiment name", key="sweep_name", placeholder="automatic",
            help="An existing name extends that experiment.", **_KEEP,
        )  # fmt: skip
    return StudyChoice(solvers, vary, int(draws), seed, name)
