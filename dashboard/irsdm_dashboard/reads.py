"""Reads that are worth keeping between reruns."""

from typing import Any

import streamlit as st

from irsdm_core.analysis.coverage import SecrecyMap, affordable_map_size
from irsdm_core.analysis.design_view import DesignView
from irsdm_core.runs.stored import design_of
from irsdm_dashboard import session
from irsdm_db import summaries

Row = dict[str, Any]


def _identity(row: Row) -> tuple[str, int, str]:
    return session.database().name, row["run_id"], str(row["finished_at"])


@st.cache_resource(max_entries=6, show_spinner=False)
def _design(identity: tuple[str, int, str], _row: Row) -> DesignView:
    return design_of(_row, session.database())


def design(row: Row) -> DesignView:
    return _design(_identity(row), row)


@st.cache_resource(max_entries=32, show_spinner="Placing Eve at every point of the map…")
def _secrecy_map(identity: tuple[str, int, str], _row: Row) -> SecrecyMap:
    view = design(_row)
    return view.secrecy_map(affordable_map_size(view.link))


def secrecy_map(row: Row) -> SecrecyMap:
    return _secrecy_map(_identity(row), row)


@st.cache_data(ttl=60, max_entries=8, show_spinner=False)
def _choices(name: str, stamp: str) -> dict[str, list[str]]:
    return summaries.choices(session.database())


def choices() -> dict[str, list[str]]:
    database = session.database()
    return _choices(database.name, str(summaries.change_stamp(database)))


def forget_choices() -> None:
    _choices.clear()
