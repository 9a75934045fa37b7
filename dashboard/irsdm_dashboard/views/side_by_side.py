"""A few runs next to each other, with what differs between them."""

import pandas as pd
import streamlit as st

from irsdm_core.model.scenario import FIELDS
from irsdm_core.report.experiment_charts import convergence_chart
from irsdm_core.report.style import axis_title, style_of, value_text
from irsdm_core.runs.stored import plain_rows
from irsdm_core.studies.results import METRICS
from irsdm_dashboard import navigation, pictures, session, url_widgets, widgets
from irsdm_dashboard.filters import database_argument, parse_id
from irsdm_dashboard.reads import Row
from irsdm_dashboard.run_table import MOST_SIDE_BY_SIDE
from irsdm_dashboard.text import markdown_text
from irsdm_db import load_runs
from irsdm_db.loaders import selected_runs
from irsdm_db.selection import Selection
from irsdm_db.status import Status

_PICTURES = {
    "map": "Secrecy map",
    "alice": "Alice's pattern",
    "irs": "IRS pattern",
    "phases": "Phases",
    "convergence": "Convergence",
}


def _title(row: Row) -> str:
    return f"Run {row['run_id']}: {row['name'] or style_of(row['scheme']).title}"


def show() -> None:
    st.title("Side by side")
    database = session.database()
    wanted = [n for n in map(parse_id, st.query_params.get_all("id")) if n][:MOST_SIDE_BY_SIDE]
    found = {row["run_id"]: row for row in plain_rows(load_runs(database, run_id=wanted))}
    rows = [found[run_id] for run_id in dict.fromkeys(wanted) if run_id in found]
    recent = plain_rows(selected_runs(database, Selection({"archived": [False]}), 100))
    titles = {str(row["run_id"]): _title(row) for row in (*rows, *recent)}
    url_widgets.several(
        "Runs", "id", list(titles), format_func=lambda n: titles.get(n, f"No run {n}"),
        placeholder="Choose runs, or type their numbers", accept_new_options=True,
    )  # fmt: skip
    if len(rows) < 2:
        st.info(f"Choose 2 to {MOST_SIDE_BY_SIDE} runs here, or tick them on the Compare page.")
        return
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("What differs")
        names = ["scheme", "solver_version", "seed", "channels_key", *FIELDS]
        _table(rows, [name for name in names if len({row[name] for row in rows}) > 1])
    with right:
        st.subheader("Results")
        _table(
            rows, ["status", *list(METRICS)[:4], "effective_streams", "radiated_power"], digits=4
        )
    _pictures([row for row in rows if row["status"] == Status.DONE])
    widgets.snippet(
        "from irsdm_db import load_runs\n\n"
        f"runs = load_runs({database_argument(database.path)}, run_id={list(found)})\n"
        "runs.loc[:, runs.nunique(dropna=False) > 1].T"
    )


def _table(rows: list[Row], names: list[str], digits: int | None = None) -> None:
    def text(value: object) -> str:
        return f"{value:.{digits}f}" if digits and isinstance(value, float) else value_text(value)

    columns = {f"Run {row['run_id']}": [text(row[name]) for name in names] for row in rows}
    st.dataframe(pd.DataFrame({"Field": list(map(axis_title, names)), **columns}), hide_index=True)


def _pictures(rows: list[Row]) -> None:
    picture = url_widgets.tabs("view", _PICTURES)
    if picture == "convergence":
        runs = [
            (row["scheme"], f"run {row['run_id']}", at, row["run_id"])
            for at, row in enumerate(rows)
        ]
        widgets.clickable_chart(convergence_chart(session.database(), runs, []), "convergence")
        return
    width = 2 if len(rows) in (1, 2, 4) else 3
    columns = [column for _ in range(0, len(rows), width) for column in st.columns(width)]
    for column, row in zip(columns, rows, strict=False):
        with column:
            navigation.link("run", f"**{markdown_text(_title(row))}**", id=row["run_id"])
            if picture == "map":
                pictures.secrecy_map(row, max(other["bob_rate"] for other in rows), 920 // width)
            else:
                {
                    "alice": pictures.alice_pattern,
                    "irs": pictures.irs_pattern,
                    "phases": pictures.phases,
                }[picture](row)
    if picture == "map":
        st.caption(pictures.MAP_LEGEND)
