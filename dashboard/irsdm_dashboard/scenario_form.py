"""The launch form's widgets, made from the fields' own declarations."""

import json
from collections.abc import Iterable
from typing import Any

import streamlit as st
from pydantic_core import PydanticUndefined

from irsdm_core.model.fields import FieldSpec
from irsdm_core.model.scenario import FIELDS, Scenario
from irsdm_dashboard.text import markdown_text

# Fields that follow from another once that one is set.
_DERIVED_FROM = {"streams": "stream_shares", "noise_dbm": "bandwidth_hz"}


def widget_value(spec: FieldSpec, value: Any) -> Any:
    if spec.kind in (int, float, bool) or spec.choices or isinstance(value, str):
        return value
    if spec.name == "stream_shares":
        return ", ".join(map(str, value or ()))
    return json.dumps(value) if value else ""


def fill(scenario: Scenario) -> None:
    for name, value in scenario:
        st.session_state[f"field:{name}"] = widget_value(FIELDS[name], value)


def field_widget(spec: FieldSpec, key: str, disabled: bool = False) -> Any:
    """Ranges are left to the core, so that the form gives the same message as everything else."""
    default = None if spec.default is PydanticUndefined else spec.default
    st.session_state.setdefault(key, widget_value(spec, default))
    label = markdown_text(spec.title)
    shared: dict[str, Any] = {
        "key": key,
        "help": f"{markdown_text(spec.help)}\n\n`{spec.name}`",
        "disabled": disabled,
        "persist_state": "session",
    }
    if spec.choices:
        return st.selectbox(label, spec.choices, **shared)
    if spec.kind is bool:
        return st.toggle(label, **shared)
    if spec.kind not in (int, float):
        return st.text_input(label, placeholder="unset", **shared)
    step = 1 if spec.kind is int else 0.05 if spec.maximum == 1 else 1.0
    shared |= {"value": None, "placeholder": "unset"} if spec.optional else {}
    return st.number_input(label, step=step, format="%d" if spec.kind is int else "%.10g", **shared)


def _grid(specs: Iterable[FieldSpec], width: int) -> dict[str, Any]:
    values = {}
    for position, spec in enumerate(specs):
        if position % width == 0:
            columns = st.columns(width, vertical_alignment="bottom")
        is_derived = bool(st.session_state.get(f"field:{_DERIVED_FROM.get(spec.name)}"))
        with columns[position % width]:
            value = field_widget(spec, f"field:{spec.name}", disabled=is_derived)
        if not is_derived:
            values[spec.name] = value
    return values


def scenario_values(with_geometry: bool) -> dict[str, Any]:
    """Draw the form, and return what it holds, not yet validated."""
    if not with_geometry:
        return _grid((spec for spec in FIELDS.values() if not spec.geometric), 3)
    values: dict[str, Any] = {}
    titles = list(dict.fromkeys(spec.tab for spec in FIELDS.values()))
    for tab, title in zip(st.tabs(titles), titles, strict=True):
        with tab:
            specs = [spec for spec in FIELDS.values() if spec.tab == title]
            values |= _grid(specs, 4 if len(specs) == 8 else 3)
    return values
