"""A table of runs, and what can be done with the ticked ones."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from irsdm_core.model.objectives.choice import OBJECTIVES
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report import differences
from irsdm_core.report.chart import FIRST_EVE_ONLY
from irsdm_core.report.style import axis_title, style_of, version_text
from irsdm_core.runs.record import OUTDATED_WORST_CASE_NOTE, plain_rows
from irsdm_dashboard import feedback, navigation, session, widgets
from irsdm_dashboard.text import markdown_text
from irsdm_dashboard.widgets.ticked_runs import ticks_of
from irsdm_db import curation
from irsdm_db.loaders import selected_runs
from irsdm_db.result_figures import FIGURES, RATE, Figure, worth_showing
from irsdm_db.selection import Selection
from irsdm_db.status import Status

MOST_SIDE_BY_SIDE = 6
_PLAIN_COLUMNS = (
    *("experiment", "scheme", "name", "scenario", "version", "seed", "status", "error", "tags"),
    "author",
)
_MOST_LEADING = 3  # more columns than this before the rates would push them off the screen
_LEFT = Figure(
    "The gap",
    RATE,
    "lower",
    "To the run's bound if it is certified, else to its ceiling",
    "At most left",
)


def _column(figure: Figure) -> Any:
    about = markdown_text(f"{figure.title}. {figure.about}.")
    heading = f"{figure.heading} ({figure.unit})" if figure.depends_on else figure.heading
    return st.column_config.NumberColumn(heading, format=f"%.{figure.decimals}f", help=about)


def first_eve_only(frame: pd.DataFrame) -> pd.Series:
    """Which rows of v_runs are finished runs whose rates leave out their further eavesdroppers."""
    is_old = (frame["model_version"] == 1) & (frame["status"] == Status.DONE)
    return is_old & frame["other_eves"].notna()


def _shown(frame: pd.DataFrame, axes: Sequence[str] | None, figures: Sequence[str]) -> pd.DataFrame:
    fields = [] if axes is None else differences.differing(frame, ["channels_name", *FIELDS])
    leading = list(dict.fromkeys([*(name for name in axes or () if name in fields), *fields]))
    if len(leading) > _MOST_LEADING:
        leading = ["scenario", *(name for name in leading[:2] if name in (axes or ()))]
        rest = [name for name in fields if name not in leading]
        naming = differences.naming(frame, differences.telling(frame, rest), rest)
        frame = frame.assign(scenario=naming.labels)
    has_versions = frame.groupby("scheme")["solver_version"].transform("nunique") > 1
    left = frame["bound"].fillna(frame["ceiling"]) - frame["secrecy_rate"]
    # The gap is one of rate, which is not what those seek who save power.
    left = left.mask(frame["objective"].isin([n for n, o in OBJECTIVES.items() if o.saves_power]))
    table = frame.assign(
        scheme=[style_of(scheme).title for scheme in frame["scheme"]],
        version=[*map(version_text, frame["solver_version"])],
        left=np.ceil(1e4 * left.clip(lower=0)) / 1e4,
        eves=frame["eve_count"].astype(str).mask(first_eve_only(frame), FIRST_EVE_ONLY),
        target_met=frame["target_met"].map({0: "no", 1: "yes"}),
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
        "version": has_versions.any(),
        "seed": frame["seed"].nunique() > 1,
        "worst_case_outdated": frame["worst_case_outdated"].any(),
        **{name: table[name].notna().any() for name in ("left", "split", "error", "name", "tags")},
    }
    sought = [name for name in ("objective_value", "target_met") if name in figures]
    names = [
        *("run_id", "scheme", "name", *leading, "seed", "eves"),
        *sought,
        *(
            "secrecy_rate",
            "left",
            *(name for name in figures if name not in sought),
            "worst_case_outdated",
        ),
        *(*(name for name in fields if name not in leading), "version"),
        *("split", "status", "error", "iterations", "ms", "tags", "author", "created_at"),
    ]
    shown = table[[name for name in names if optional.get(name, True)]]
    return shown.fillna({name: "" for name in ("name", "tags", "error", "split") if name in shown})


def _with_ticked(frame: pd.DataFrame, ticked: list[int]) -> pd.DataFrame:
    """A ticked run stays in sight when newer rows, or a filter, would push it out."""
    if not (missing := sorted(set(ticked) - set(frame["run_id"]))):
        return frame
    kept = selected_runs(session.database(), Selection({"run_id": missing}))
    return pd.concat([kept, frame], ignore_index=True)


def run_table(
    frame: pd.DataFrame,
    fields: Sequence[str] | None = None,
    name: str = "runs",
    experiments: Mapping[int, str] | None = None,
) -> list[int]:
    """Returns the ids of the ticked runs. `experiments` names each run's, for a column.

    With `fields`, the table has every field in which its runs differ, and those come first.
    """
    ticks = ticks_of(name)
    frame = _with_ticked(frame, ticks.ids)
    results = frame[[*FIGURES, *{one.depends_on for one in FIGURES.values() if one.depends_on}]]
    figures = {"secrecy_rate": FIGURES["secrecy_rate"]} | worth_showing(plain_rows(results))
    said_apart = ("secrecy_rate", "ceiling", "bound")
    shown = _shown(frame, fields, [name for name in figures if name not in said_apart])
    if experiments is not None:
        shown.insert(1, "experiment", [experiments.get(run, "") for run in shown["run_id"]])
        shown.insert(2, "status", shown.pop("status"))
    columns = st.column_config
    st.dataframe(
        shown,
        hide_index=True,
        **ticks.options(frame["run_id"].tolist()),
        placeholder="–",
        column_config={
            "run_id": columns.NumberColumn("Run", format="%d"),
            **{name: _column(figure) for name, figure in figures.items()},
            "worst_case_outdated": columns.CheckboxColumn(
                "Outdated", help=OUTDATED_WORST_CASE_NOTE
            ),
            "target_met": "Target met",
            "left": _column(_LEFT),
            "split": "Power split",
            "eves": columns.TextColumn("Eves", help="The eavesdroppers that the rates count."),
            "iterations": "Iter.",
            "ms": columns.NumberColumn("Time (ms)", format="%.1f"),
            "created_at": columns.DatetimeColumn("Created (UTC)", format="YYYY-MM-DD HH:mm"),
            **{name: name.capitalize() for name in _PLAIN_COLUMNS},
            **{name: axis_title(name) for name in ("channels_name", *FIELDS) if name in shown},
        },
    )
    return list(ticks.ids)


def run_actions(frame: pd.DataFrame, ticked: list[int]) -> None:
    if st.button(
        "Open", icon=":material/open_in_new:", disabled=len(ticked) != 1, help="Tick one run."
    ):
        navigation.go("run", id=ticked[0])
    enough = 2 <= len(ticked) <= MOST_SIDE_BY_SIDE
    hint = f"Tick 2 to {MOST_SIDE_BY_SIDE} runs."
    if st.button("Side by side", icon=":material/compare:", disabled=not enough, help=hint):
        navigation.go("side_by_side", id=ticked)
    archived = _with_ticked(frame[frame["run_id"].isin(ticked)], ticked)["archived"]
    archive_and_delete(ticked, bool(len(archived) and archived.all()))


def archive_and_delete(run_ids: list[int], are_archived: bool) -> None:
    label, icon = ("Restore", "unarchive") if are_archived else ("Archive", "archive")
    listed = f"run{'s' * (len(run_ids) > 1)} {', '.join(map(str, sorted(run_ids)))}"

    def did(verb: str, count: int) -> str:
        ticks_of("runs").clear()
        if count == len(run_ids):
            return f"{verb} {listed}."
        return f"{verb} {feedback.counted(count)}. The rest of {listed} had been deleted already."

    def delete() -> str:
        count = curation.delete_runs(session.database(), run_ids)
        st.session_state["deleted_runs"] = {*st.session_state.get("deleted_runs", ()), *run_ids}
        return did("Deleted", count)

    if session.editor_button(label, icon, disabled=not run_ids):
        count = curation.archive_runs(session.database(), run_ids, not are_archived)
        feedback.finish(did(f"{label}d", count))
    if session.editor_button("Delete", "delete", disabled=not run_ids):
        widgets.confirm_delete(f"This deletes {listed}, from any experiment too.", delete)
