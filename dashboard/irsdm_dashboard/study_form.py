"""The launch page's choice of solvers, and of what to vary."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.files.ranges import expand_values
from irsdm_core.model.channel.channel_models import channel_model_names, get_channel_model
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.fields import FieldSpec
from irsdm_core.model.scenario.scenario import FIELDS, Scenario
from irsdm_core.report.style import axis_title, style_of
from irsdm_core.runs.schemes import parse_scheme, solvers_named
from irsdm_core.solvers.registry import PAPER_SOLVERS, get_solver, solver_names
from irsdm_core.studies.recipe import Recipe, make_recipe
from irsdm_dashboard.feedback import counted
from irsdm_dashboard.form_fields import as_text, field_widget, labelled, whole_number
from irsdm_dashboard.lost_session import kept
from irsdm_dashboard.scheme_advice import FAIR_SCHEMES
from irsdm_dashboard.text import markdown_text

DEFAULTS: dict[str, Any] = {
    "solvers": list(PAPER_SOLVERS), "vary": [], "draws": "", "seed": "0", "sweep_name": "",
    "paired": [], "more_schemes": "",
}  # fmt: skip
_ONE_COMMA = re.compile(r"\s*-?\d+,\d+[^,.:]*")
_MORE_SCHEMES = (
    "A solver, a colon, then any of its options, scenario fields of its own and a label. All "
    "schemes see the same draws. `irs=none` and `irs=random` make any solver its own fair baseline."
)
_HINTS = {
    "eve_count": "The first so many of the scenario's eavesdroppers, such as `1, 2, 3`.",
    "other_eves": "Slashes within a crowd, commas between crowds: `[], 80/40, 80/40/30/100`.",
}


@dataclass(frozen=True)
class StudyChoice:
    """As typed. `solvers` gives the options of each."""

    solvers: dict[str, dict[str, str]]
    vary: dict[str, str]
    draws: str
    seed: str
    name: str
    paired: Sequence[str] = ()
    more_schemes: Sequence[str] = ()

    def recipe(self, scenario: Scenario, channels: Sequence[Channels]) -> Recipe:
        options: dict[str, FieldSpec] = {}
        for solver in solvers_named([*self.solvers, *self.more_schemes]):
            options |= solver.options
        # These are typed with the fields' own names, so their errors must keep those.
        more = [parse_scheme(line).label for line in self.more_schemes]
        with labelled(options):
            labels = [parse_scheme(name, given).label for name, given in self.solvers.items()]
            labels += more
            draws = whole_number("draws", self.draws) if self.draws.strip() else None
            seed = whole_number("seed", self.seed)
            points = {name: text for name, text in self.vary.items() if name in self.paired}
            vary = {name: text for name, text in self.vary.items() if name not in points}
            return make_recipe(scenario, labels, vary, draws, seed, channels, points=points)


def option_key(solver: str, option: str) -> str:
    return f"option:{solver}:{option}"


def clear() -> None:
    state = st.session_state
    for key in [key for key in map(str, state) if key.startswith("vary:")]:
        state[key] = ""
    for solver in solver_names():
        for option, spec in get_solver(solver).options.items():
            state[option_key(solver, option)] = as_text(spec.default)
    state.update(DEFAULTS, offered=PAPER_SOLVERS)


def chosen_schemes() -> tuple[str, ...]:
    state = st.session_state
    lines = state.get("more_schemes", "").splitlines()
    return *state.get("solvers", PAPER_SOLVERS), *filter(str.strip, lines)


def holds_the_offer() -> bool:
    """Whether the schemes are those that the form offered for its scenario."""
    return bool(chosen_schemes() == st.session_state.get("offered", PAPER_SOLVERS))


def offer(schemes: tuple[str, ...]) -> None:
    """The schemes follow the scenario, until the user chooses others."""
    state = st.session_state
    if holds_the_offer() and schemes != chosen_schemes():
        _take(schemes)
    state["offered"] = schemes


def _take(schemes: tuple[str, ...]) -> None:
    plain = [scheme for scheme in schemes if ":" not in scheme]
    lines = "\n".join(scheme for scheme in schemes if ":" in scheme)
    st.session_state.update(solvers=plain, more_schemes=lines)


def fill_solvers(labels: Sequence[str]) -> list[str]:
    """Returns those whose solver is not here. A scheme goes into its solver's boxes if they can
    hold it and are free, and otherwise on a line of its own."""
    state = st.session_state
    chosen: list[str] = []
    lines: list[str] = []
    missing = []
    for label in labels:
        if (name := label.partition(":")[0]) not in solver_names():
            missing.append(label)
            continue
        scheme = parse_scheme(label)
        if scheme.fields or scheme.title or name in chosen or lines:  # the order stays
            lines.append(label)
        else:
            chosen.append(name)
            state.update({option_key(name, key): as_text(v) for key, v in scheme.options.items()})
    state.update(solvers=chosen, more_schemes="\n".join(lines), offered=None)
    return missing


def fill_axes(texts: Mapping[str, str]) -> None:
    st.session_state["vary"] = list(texts)
    st.session_state.update({f"vary:{axis}": text for axis, text in texts.items()})


def fill(recipe: Recipe, name: str = "") -> list[str]:
    """Returns the schemes that had to be left out."""
    clear()
    fill_axes({axis: ", ".join(map(_typed, values)) for axis, values in _as_typed(recipe).items()})
    names = zip(recipe.vary, _as_typed(recipe), strict=True)
    st.session_state["paired"] = [typed for name, typed in names if name in recipe.paired]
    draws = "" if recipe.draws == 1 else str(recipe.draws)
    st.session_state.update(draws=draws, seed=str(recipe.seed), sweep_name=name)
    return fill_solvers(recipe.solvers)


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
    return "unset" if value is None else as_text(value)


def _options(solver: str) -> dict[str, str]:
    st.markdown(f"**{markdown_text(style_of(solver).title)}**")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = {
            name: field_widget(spec, option_key(solver, name), as_text(spec.default) or "unset")
            for name, spec in get_solver(solver).options.items()
        }
    return {name: text for name, text in chosen.items() if text.strip()}


def _values(name: str) -> str:
    """The box for a field's values, and how it was read: `50,5` is two values, and may be meant."""
    text = st.text_input(
        markdown_text(f"Values of {axis_title(name)}"), help=_HINTS.get(name),
        placeholder="10, 20, 40   or   -20..20 by 5", **kept(f"vary:{name}"),
    )  # fmt: skip
    said = " "
    with suppress(InputError):  # the Launch button says what is wrong
        values = list(map(as_text, expand_values(name, text)))
        listed = values if len(values) <= 8 else [*values[:3], "…", values[-1]]
        said = f"Read as {counted(len(values), 'value')}: {'; '.join(listed)}."
        if _ONE_COMMA.fullmatch(text) and (name not in FIELDS or FIELDS[name].kind is not int):
            said += f" If you mean one number, write {text.replace(',', '.').strip()}."
    st.caption(markdown_text(said))
    return str(text)


def choose_study(imported_draws: int) -> StudyChoice:
    state = st.session_state
    for key, default in DEFAULTS.items():
        state.setdefault(key, default)
    names = st.multiselect(
        "Schemes", solver_names(), format_func=lambda n: style_of(n).title, **kept("solvers")
    )
    with st.expander("Options"):
        solvers = {name: _options(name) for name in names}
    more = st.text_area(
        "More schemes, one a line", height=68, help=_MORE_SCHEMES,
        placeholder="joint:phase_bits=1,label=1 bit\njoint:irs=none", **kept("more_schemes"),
    )  # fmt: skip
    lines = list(filter(str.strip, more.splitlines()))
    with st.container(horizontal=True, vertical_alignment="center"):
        if state.get("offered") == FAIR_SCHEMES and holds_the_offer():
            st.caption("This scenario is beyond the paper's model, so these are fair baselines.")
        elif state.get("offered") == FAIR_SCHEMES and set(names) & set(PAPER_SOLVERS):
            st.caption("The paper's schemes are weak baselines beyond its model.", width="content")
            st.button("Use fair ones", on_click=_take, args=(FAIR_SCHEMES,), type="tertiary")
    options = [option for name in solver_names() for option in get_solver(name).options]
    options += [
        option for name in channel_model_names() for option in get_channel_model(name).specs
    ]
    axes = st.multiselect(
        "Vary", list(dict.fromkeys([*FIELDS, "eve_count", *options, *state["vary"]])),
        format_func=axis_title, placeholder="For a sweep: fields or options",
        **kept("vary"),
    )  # fmt: skip
    vary = {name: _values(name) for name in axes}
    state["paired"] = paired = [name for name in state["paired"] if name in axes]
    if len(axes) > 1:
        paired = st.multiselect(
            "Move together", axes, format_func=axis_title,
            placeholder="None: every combination is run",
            help="These take their first values together, then their second, and so on.",
            **kept("paired"),
        )  # fmt: skip
    first, second, third = st.columns([1, 1, 2])
    seed = first.text_input(
        "Seed", help="Fixes the fading draw and the solvers' randomness.", **kept("seed")
    )
    draws = second.text_input(
        "Draws", placeholder=f"all {imported_draws:,}" if imported_draws else "1",
        help="Seeds, or imported draws, to average over.", **kept("draws"),
    )  # fmt: skip
    name = third.text_input(
        "Experiment name", placeholder="automatic",
        help="An existing name extends that experiment.", **kept("sweep_name"),
    )  # fmt: skip
    return StudyChoice(solvers, vary, draws, seed, name, paired, lines)
