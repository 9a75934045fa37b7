"""One declared field as a widget, and the core's messages in the form's words.

Numbers are text boxes that the core reads, because a number box rewrites what is typed in it.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import streamlit as st
from pydantic_core import PydanticUndefined

from irsdm_core.errors import InputError, shown
from irsdm_core.model.scenario.fields import FieldSpec, typed_number
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_dashboard.lost_session import kept
from irsdm_dashboard.text import markdown_text

_LABELS = {name: spec.label for name, spec in FIELDS.items()}
_LABELS |= {"seed": "Seed", "draws": "Draws", "eve_count": "Eavesdroppers"}


def as_text(value: Any) -> str:
    """Text that the core reads back as exactly this value."""
    if value is None or value is PydanticUndefined or value in ((), []):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        if abs(value) < 1e6:
            return repr(value).removesuffix(".0")
        return f"{Decimal(repr(value)).normalize():e}".replace("+", "")
    if isinstance(value, tuple | list):
        if all(isinstance(item, tuple) for item in value):  # places
            return f"[{', '.join(f'[{as_text(place)}]' for place in value)}]"
        is_flat = all(isinstance(item, int | float) for item in value)
        return ", ".join(map(as_text, value)) if is_flat else json.dumps(value)
    return str(value)


def choices_of(spec: FieldSpec) -> tuple[str, ...]:
    """The texts that a field offers, or none if it is typed."""
    offered = ("false", "true") if spec.kind is bool else spec.choices
    return ("", *offered) if offered and spec.optional else offered


def field_widget(spec: FieldSpec, key: str, placeholder: str = "unset") -> str:
    """Nothing is checked here, so that the form gives the same message as everything else."""
    st.session_state.setdefault(key, as_text(spec.default))
    label, shared = markdown_text(spec.title), {"help": _help(spec), **kept(key)}
    if offered := choices_of(spec):
        return str(st.selectbox(label, offered, format_func=lambda c: c or "unset", **shared) or "")
    return str(st.text_input(label, placeholder=placeholder, **shared))


def fixed_widget(spec: FieldSpec, text: str, why: str) -> None:
    """A field whose value comes from elsewhere."""
    st.session_state[key := f"fixed:{spec.name}"] = text
    st.text_input(markdown_text(spec.title), key=key, disabled=True, help=f"{why} {_help(spec)}")


def _help(spec: FieldSpec) -> str:
    return f"{markdown_text(in_form_words(spec.help))}\n\n`{spec.name}`"


def whole_number(name: str, text: str) -> int:
    number = typed_number(name, text)
    if number is None or number % 1:
        raise InputError(f"{name} must be a whole number; got {shown(text)}.")
    return int(number)


def in_form_words(message: str, options: Mapping[str, FieldSpec] | None = None) -> str:
    """Fields by their labels. What the message quotes is the user's, and stays as it is."""
    labels = _LABELS | {name: spec.label for name, spec in (options or {}).items()}

    def label(word: re.Match[str]) -> str:
        is_name = "_" in word[0] or word.start() == 0  # "streams" is also a plain word
        return labels.get(word[0], word[0]) if is_name else word[0]

    return re.sub(r"(?<!\w)'[^']*'|\w+", label, message)


@contextmanager
def labelled(options: Mapping[str, FieldSpec] | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(in_form_words(str(error), options)) from None
