"""Showing users' text as text."""

import functools
import html
import re
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.report.label_math import as_letters, rendered
from irsdm_core.report.style import axis_title
from irsdm_core.studies.results import figure_of
from irsdm_db.errors import DatabaseError

_JOINER = "\N{WORD JOINER}"


def markdown_text(text: object) -> str:
    """For labels, headers and alerts, which all render Markdown."""
    line = " ".join(as_letters(str(text)).split())
    escaped = re.sub(r"([!#$&*+\-.:<>@\[-`{-~]|(?<=\d)\))", r"\\\1", line)
    # Emoji codes, icons and bare links are found after escapes are undone, so break those up too.
    return re.sub(r"(\\:(?=\S)|\\@|(?i:www)|\\-(?=\\[->]))", rf"\1{_JOINER}", escaped)


def plotly_text(text: object) -> str:
    return rendered(str(text), lambda words: html.escape(words, quote=False), attrgetter("html"))


@contextmanager
def explained() -> Iterator[None]:
    """Bad input and storage trouble appear as one message, in place."""
    try:
        yield
    except (InputError, DatabaseError) as error:
        st.error(markdown_text(error), icon=":material/error:")


def show_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        st.warning(markdown_text(warning), icon=":material/warning:")


def metric_title(name: str) -> str:
    """For a list of metrics. The objective's unit depends on the runs."""
    return "The objective" if name == "objective_value" else axis_title(name)


@functools.cache
def objective_unit(objective: str) -> str:
    return figure_of("objective_value", lambda _: [objective]).unit
