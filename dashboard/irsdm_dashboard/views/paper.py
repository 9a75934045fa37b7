"""The paper's four result figures, and its claims against our numbers."""

import streamlit as st

from irsdm_core.report import claims, optimality
from irsdm_core.report.experiment_charts import make_view
from irsdm_core.studies import paper
from irsdm_core.studies.paper_results import StudyResults, plan_study
from irsdm_dashboard import actions, navigation, session, widgets
from irsdm_dashboard.filters import database_argument
from irsdm_dashboard.widgets import experiment_figure, proof_widgets, queue_widgets
from irsdm_db import queue
from irsdm_db.status import PENDING

_CITATION = (
    "F. Shu, J. Li, M. Huang, W. Shi, Y. Teng, J. Li, Y. Wu and J. Wang, *Enhanced Secrecy Rate "
    "Maximization for Directional Modulation Networks via IRS*."
)


def show() -> None:
    st.title("The paper, reproduced")
    st.caption(f"{_CITATION} {paper.CARRIER_NOTE}")
    database, studies = session.database(), paper.paper_studies()
    stored = {key: StudyResults(database, study) for key, study in studies.items()}
    if any(results.counts()[status] for results in stored.values() for status in PENDING):
        queue_widgets.live_progress(queue.Scope(), "queue")
    lacking = [key for key, results in stored.items() if results.missing]
    total = sum(study.recipe.run_count for study in studies.values())
    missing = sum(results.missing for results in stored.values())
    if lacking:
        _offer([studies[key] for key in lacking], missing, total)
    if missing == total:
        return
    for (key, study), cell in zip(studies.items(), widgets.grid(2), strict=False):
        with cell:
            _figure(stored[key], study)
    st.subheader("How far from the optimum?")
    with st.container():
        lines = optimality.optimality_lines(stored)
        st.markdown(
            "\n".join(f"- {line}" for line in lines)
            or "The paper could not say. Bounds on the two figures of rate against M can."
        )
        if lines:
            st.caption("The optimum is that of any beams and phases with the paper's power split.")
        proof_widgets.proof_controls(optimality.paper_scope(stored), "Prove the bounds")
    st.subheader("The paper's claims")
    table = claims.claims_table(stored)
    table["holds"] = table["holds"].map({True: "✓ Holds", False: "✗ Does not"})
    st.dataframe(table.rename(columns=str.capitalize), hide_index=True, height="content")
    partial = " These rest on the runs that are stored. A claim that lacks a point is left out."
    st.caption(claims.RULE + partial if missing else claims.RULE)
    widgets.snippet(
        "from irsdm_core.studies.paper import paper_studies\n"
        "from irsdm_core.studies.paper_results import StudyResults\n"
        "from irsdm_db.engine import open_database\n\n"
        f"database = open_database({database_argument(database.path)})\n"
        "StudyResults(database, paper_studies()['position']).summary()"
    )


def _offer(studies: list[paper.Study], missing: int, total: int) -> None:
    if missing == total:
        st.markdown(f"The four figures are ordinary experiments, of {total:,} runs in all.")
    else:
        st.info(f"{total - missing:,} of the paper's {total:,} runs have a result.")
    label = "Compute the four figures" if missing == total else f"Compute the other {missing:,}"
    if session.editor_button(label, "play_arrow", primary=True, key="compute"):
        for study in studies:
            actions.launch_sweep(plan_study(session.database(), study))
        st.rerun()


def _figure(results: StudyResults, study: paper.Study) -> None:
    st.subheader(study.title[0].upper() + study.title[1:])
    if results.missing == study.recipe.run_count:
        st.caption("None of its runs has a result yet.")
        return

    def link() -> None:
        if (number := results.experiment_id()) is not None:
            navigation.link("experiment", "Open the experiment", id=number, kind=study.chart)

    experiment_figure.figure(results, make_view(study.view), 380, link)
