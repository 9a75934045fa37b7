"""The launch form's scenario, made from the fields' own declarations."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from irsdm_core.analysis.replaced import replaced_notes
from irsdm_core.errors import InputError
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.fields import FieldSpec
from irsdm_core.model.scenario.places import CROWDS, POLAR, XY
from irsdm_core.model.scenario.presets import PRESETS
from irsdm_core.model.scenario.scenario import (
    DERIVED_FROM,
    FIELDS,
    Scenario,
    checked_value,
    merge_fields,
)
from irsdm_core.report.style import shortlist
from irsdm_dashboard import lost_session, widgets
from irsdm_dashboard.form_fields import as_text, field_widget, fixed_widget, in_form_words
from irsdm_dashboard.text import markdown_text

# Each field that follows from others, once one of those is set.
_SOURCES: dict[str, tuple[str, ...]] = {name: (source,) for name, source in DERIVED_FROM.items()}
_SOURCES |= {name: XY[node] for node, names in POLAR.items() for name in names}
_SOURCES |= {polar: (xy,) for polar, xy in CROWDS.items()}
_COORDINATES = {name: (node, axis) for node in POLAR for axis, name in enumerate(XY[node])}
# Tabs that do not fit would scroll out of sight.
_WRAPPED_TABS = """<style>.st-key-scenario_tabs [role="tablist"] {
    flex-wrap: wrap; row-gap: 0; column-gap: 0.8rem }</style>"""


def key_of(name: str) -> str:
    return f"field:{name}"


def fill(scenario: Scenario, preset: str | None = None) -> None:
    """`preset` is the one that it was made from: by default, the nearest."""
    for name, value in scenario:
        st.session_state[key_of(name)] = as_text(value)
    st.session_state["base_preset"] = preset or min(PRESETS, key=lambda name: len(edits(name)))


def fill_preset(name: str) -> None:
    fill(PRESETS[name].scenario, name)


def base_preset() -> str:
    return str(st.session_state.get("base_preset", "default"))


def _text(name: str) -> str:
    return str(st.session_state.get(key_of(name), as_text(FIELDS[name].default)))


def _is_set(name: str) -> bool:
    with suppress(InputError):
        return checked_value(name, _text(name)) not in (None, ())
    return True


def _is_derived(name: str) -> bool:
    """Wholly so: while only x is set, the distance and angle still give y."""
    return name in _SOURCES and all(map(_is_set, _SOURCES[name]))


def _typed() -> dict[str, str]:
    return {name: _text(name) for name in FIELDS if not _is_derived(name)}


def edits(preset: str) -> dict[str, str]:
    """The text of each field that means something other than the preset's value."""

    def differs(name: str, text: str) -> bool:
        with suppress(InputError):
            return bool(checked_value(name, text) != getattr(PRESETS[preset].scenario, name))
        return True

    return {name: text for name, text in _typed().items() if differs(name, text)}


def read(with_geometry: bool) -> tuple[Scenario | None, list[str]]:
    """The scenario that the form holds, or else everything that is wrong with it."""
    typed = {n: text for n, text in _typed().items() if with_geometry or not FIELDS[n].geometric}
    problems = []
    for name, text in typed.items():
        try:
            checked_value(name, text)
        except InputError as error:
            problems.append(in_form_words(str(error)))
    if problems:
        return None, problems
    coordinates = {name: typed.pop(name) for name in _COORDINATES if name in typed}
    try:
        return Scenario(**merge_fields(typed, coordinates)), []
    except InputError as error:
        return None, [in_form_words(str(error))]


def replaced(channels: Channels) -> list[str]:
    """A note of the edits that these channels leave without effect, since the form hides them."""
    changes: dict[str, object] = dict(edits("default"))
    for name, text in changes.items():
        with suppress(InputError):
            changes[name] = checked_value(name, text)
    return list(map(in_form_words, replaced_notes(changes, channels)))


def choose_preset() -> None:
    """A preset is named only while the form holds it."""
    base = base_preset()
    edited = [FIELDS[name].label for name in edits(base)]
    st.session_state["preset"] = None if edited else base
    st.selectbox(
        "Preset", list(PRESETS), format_func=lambda name: PRESETS[name].title, key="preset",
        on_change=lambda: fill_preset(st.session_state["preset"] or base), width=330, index=None,
        placeholder=f"Edited from: {PRESETS[base].title}",
    )  # fmt: skip
    st.button(
        "Reset", icon=":material/undo:", on_click=fill_preset, args=(base,),
        help=markdown_text(f"Back to the preset's {shortlist(edited)}.") if edited else None,
        key="reset",
    )  # fmt: skip


def draw(scenario: Scenario | None, with_geometry: bool, varied: Collection[str]) -> None:
    def grid(specs: Iterable[FieldSpec], width: int) -> None:
        cells = widgets.grid(width, vertical_alignment="bottom")
        for spec in specs:
            with next(cells):
                _field(spec, scenario, varied)

    if not with_geometry:
        grid((spec for spec in FIELDS.values() if not spec.geometric), 3)
        return
    for title, tab in _opened_tabs().items():
        with tab:
            specs = [spec for spec in FIELDS.values() if spec.tab == title]
            grid(specs, 4 if len(specs) == 8 else 3)


def _opened_tabs() -> Mapping[str, DeltaGenerator]:
    """Draws the tabs, and returns those to fill: a hundred boxes would make every edit slow.

    One that has been open stays filled, since its boxes may hold text that is not sent yet.
    """
    key, titles = "scenario_tabs", list(dict.fromkeys(spec.tab for spec in FIELDS.values()))
    earlier = lost_session.carried(key).split("|") if lost_session.is_on_screen(key) else []
    st.html(_WRAPPED_TABS)
    tabs = zip(titles, st.tabs(titles, key=key, on_change="rerun"), strict=True)
    opened = {title: tab for title, tab in tabs if tab.open or title in earlier}
    lost_session.carry(key, "|".join(opened))
    return opened


def _brief(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_brief, value))}]"
    return "" if value is None else f"{value:.6g}"


def _field(spec: FieldSpec, scenario: Scenario | None, varied: Collection[str]) -> None:
    sources = _SOURCES.get(spec.name, ())
    # While the form is wrong, a varied field stays open: it may be the one to mend.
    if scenario is not None and any(name in varied for name in (spec.name, *sources)):
        fixed_widget(spec, "varied", "The sweep sets it.")
    elif any(map(_is_set, sources)):
        value = None if scenario is None else getattr(scenario, spec.name)
        labels = " and ".join(FIELDS[source].label for source in sources)
        fixed_widget(spec, _brief(value), f"It follows from {labels}.")
    elif scenario is not None and spec.name in _COORDINATES:
        node, axis = _COORDINATES[spec.name]
        is_there = node != "eve" or scenario.eve_antennas
        present = round(scenario.position(node)[axis], 9) + 0.0 if is_there else None
        field_widget(spec, key_of(spec.name), _brief(present))
    else:
        field_widget(spec, key_of(spec.name), "unset" if not as_text(spec.default) else "")
