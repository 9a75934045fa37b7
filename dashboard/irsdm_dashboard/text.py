"""Showing users' text as text."""

import html
import re
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_core.report.label_math import as_letters, rendered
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
