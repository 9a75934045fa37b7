"""A table of runs, and what can be done with the ticked ones."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from irsdm_core.model.scenario import FIELDS
from irsdm_core.report.chart import FIRST_EVE_ONLY
from irsdm_core.report.style import style_of
from irsdm_dashboard import navigation, session, widgets
from irsdm_db import curation
from irsdm_db.status import Status

MOST_SIDE_BY_SIDE = 6


def _rate(label: str, help_text: str) -> Any:
    return st.column_config.NumberColumn(label, format="%.4f", help=f"{help_text}, in bit/s/Hz.")


def first_eve_only(frame: pd.DataFrame) -> pd.Series:
    """Which rows of v_runs are finished runs whose rates leave out their further eavesdroppers."""
    is_old = (frame["model_version"] == 1) & (frame["status"] == Status.DONE)
    return is_old & frame["other_eves"].notna()


def _shown(frame: pd.DataFrame, fields: Sequence[str]) -> pd.DataFrame:
    table = frame.assign(
        scheme=[style_of(scheme).title for scheme in frame["scheme"]],
        left=frame["ceiling"] - frame["secrecy_rate"],
        eves=frame["eve_count"].astype(str).mask(first_eve_only(frame), FIRST_EVE_ONLY),
        ms=1000 * frame["seconds"],
        split=[
            " + ".join(f"{share:.2f}" for share in json.loads(shares)) + f", AN {an:.2f}"
            if isinstance(shares, str)
            else None
            for shares, an in zip(frame["used_stream_shares"], frame["used_an_share"], strict=True)
        ],
    )
    optional = {
        "eves": (table["eves"] != "1").any(),
        "seed": frame["seed"].nunique() > 1,
        "worst_case_rate": (frame["worst_case_rate"] < frame["secrecy_rate"]).any(),
        **{name: table[name].notna().any() for name in ("left", "split", "error", "name", "tags")},
    }
    names = [
        *("run_id", "scheme", "name", *fields, "seed", "eves"),
        *("secrecy_rate", "worst_case_rate", "left"),
        *("bob_rate", "eve_rate", "split", "status", "error", "iterations", "ms", "tags", "author"),
        "created_at",
    ]
    shown = table[[name for name in names if optional.get(name, True)]]
    return shown.fillna({name: "" for name in ("name", "tags", "error", "split") if name in shown})


def run_table(frame: pd.DataFrame, fields: Sequence[str] = ()) -> list[int]:
    """Returns the ids of the ticked runs."""
    run_ids = frame["run_id"].tolist()
    columns = st.column_config
    event = st.dataframe(
        _shown(frame, fields),
        hide_index=True,
        # Ticks go by position, so other rows make another table.
        key=f"runs:{hash(tuple(run_ids))}",
        on_select="rerun",
        selection_mode="multi-row",
        placeholder="–",
        column_config={
            "run_id": columns.NumberColumn("Run", format="%d"),
            "secrecy_rate": _rate("Secrecy", "max(0, R_B - R_E)"),
            "worst_case_rate": _rate("Worst case", "Against the best-placed eavesdropper"),
            "left": _rate("At most left", "The gap to the proved ceiling"),
            "bob_rate": _rate("Bob", "R_B"),
            "eve_rate": _rate("Eve", "R_E, the strongest eavesdropper's"),
            "split": "Power split",
            "eves": columns.TextColumn("Eves", help="The eavesdroppers that the rates count."),
            "iterations": "Iter.",
            "ms": columns.NumberColumn("Time (ms)", format="%.1f"),
            "created_at": columns.DatetimeColumn("Created (UTC)", format="YYYY-MM-DD HH:mm"),
            **{
                n: n.capitalize()
                for n in ("scheme", "name", "seed", "status", "error", "tags", "author")
            },
            **{name: FIELDS[name].title for name in fields},
        },
    )
    return [run_ids[row] for row in event["selection"]["rows"] if row < len(run_ids)]


def run_actions(frame: pd.DataFrame, ticked: list[int]) -> None:
    if st.button(
        "Open", icon=":material/open_in_new:", disabled=len(ticked) != 1, help="Tick one run."
    ):
        navigation.go("run", id=ticked[0])
    enough = 2 <= len(ticked) <= MOST_SIDE_BY_SIDE
    hint = f"Tick 2 to {MOST_SIDE_BY_SIDE} runs."
    if st.button("Side by side", icon=":material/compare:", disabled=not enough, help=hint):
        navigation.go("side_by_side", id=ticked)
    archived = frame.loc[frame["run_id"].isin(ticked), "archived"]
    archive_and_delete(ticked, bool(len(archived) and archived.all()))


def archive_and_delete(run_ids: list[int], are_archived: bool) -> None:
    label, icon = ("Restore", "unarchive") if are_archived else ("Archive", "archive")
    if session.editor_button(label, icon, disabled=not run_ids):
        curation.archive_runs(session.database(), run_ids, not are_archived)
        st.rerun()
    if session.editor_button("Delete", "delete", disabled=not run_ids):
        what = f"This deletes run {', '.join(map(str, run_ids))}, from any experiment too."
        widgets.confirm_delete(what, lambda: curation.delete_runs(session.database(), run_ids))
