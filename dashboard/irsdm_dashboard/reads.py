"""Reads that are worth keeping between reruns."""

import streamlit as st

from irsdm_core.analysis.coverage import SecrecyMap, affordable_map_size
from irsdm_core.analysis.design_view import DesignView
from irsdm_core.runs.record import RunRecord
from irsdm_core.runs.stored import design_of
from irsdm_dashboard import session
from irsdm_db import summaries


def _identity(run: RunRecord) -> tuple[str, int, str]:
    return session.database().name, run.run_id, str(run.finished_at)


@st.cache_resource(max_entries=6, show_spinner=False, hash_funcs={RunRecord: _identity})
def design(run: RunRecord) -> DesignView:
    return design_of(run, session.database())


@st.cache_resource(
    max_entries=32,
    show_spinner="Placing Eve at every point of the map…",
    hash_funcs={RunRecord: _identity},
)
def secrecy_map(run: RunRecord, bob: int | None = None) -> SecrecyMap:
    view = design(run)
    return view.secrecy_map(affordable_map_size(view.draw), bob)


@st.cache_data(ttl=60, max_entries=8, show_spinner=False)
def _choices(name: str, stamp: str) -> dict[str, list[str]]:
    return summaries.choices(session.database())


def choices() -> dict[str, list[str]]:
    database = session.database()
    return _choices(database.name, str(summaries.change_stamp(database)))


def forget_choices() -> None:
    _choices.clear()
