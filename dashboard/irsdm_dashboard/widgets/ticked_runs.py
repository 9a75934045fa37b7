"""The ticks in a table of runs. Streamlit knows them by position; they are kept as run ids."""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st


@dataclass
class Ticks:
    name: str
    ids: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)  # the runs that the browser was last given
    generation: int = 0
    view: str | None = None
    default: list[int] = field(default_factory=list)

    @property
    def key(self) -> str:
        return f"{self.name}:{self.generation}"

    def options(self, rows: list[int]) -> dict[str, Any]:
        """For `st.dataframe`. Other rows make another table, so no tick can slip to a neighbour."""
        if rows != self.rows:
            self.rows, self.generation = rows, self.generation + 1
            self.ids = [run_id for run_id in self.ids if run_id in rows]
            self.default = [rows.index(run_id) for run_id in self.ids]
        return {
            "key": self.key,
            "on_select": self._read,
            "selection_mode": "multi-row",
            "selection_default": {"selection": {"rows": self.default}},
        }

    def _read(self) -> None:
        if self.key in st.session_state:
            positions = st.session_state[self.key]["selection"]["rows"]
            self.ids = [self.rows[row] for row in positions if row < len(self.rows)]

    def clear(self) -> None:
        self.ids, self.rows = [], []


def ticks_of(name: str) -> Ticks:
    ticks: Ticks = st.session_state.setdefault(f"ticks:{name}", Ticks(name))
    return ticks


def ticks_in_view(name: str, view: str | None = None) -> Ticks:
    """They last until an action uses them. If the table has left the screen since, they last only
    on coming back to the same `view`."""
    ticks = ticks_of(name)
    if ticks.key not in st.session_state:
        ticks.rows = []  # the browser has forgotten that table
        if view is None or view != ticks.view:
            ticks.clear()
    ticks.view = view
    return ticks
