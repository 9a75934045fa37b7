"""The paper's four result figures, and its claims against our numbers."""

import streamlit as st

from irsdm_core.report import claims
from irsdm_core.report.experiment_charts import experiment_chart, make_view
from irsdm_core.report.exports import figure_files
from irsdm_core.studies import paper
from irsdm_core.studies.results import Experiment
from irsdm_core.studies.sweeps import plan_sweep
from irsdm_dashboard import actions, navigation, session, widgets
from irsdm_dashboard.filters import database_argument
from irsdm_db import load_experiments, queue
from irsdm_db.status import Status

_CITATION = (
    "F. Shu, J. Li, M. Huang, W. Shi, Y. Teng, J. Li, Y. Wu and J. Wang, *Enhanced Secrecy Rate "
    "Maximization for Directional Modulation Networks via IRS*."
)


def show() -> None:
    st.title("The paper, reproduced")
    st.caption(f"{_CITATION} {paper.CARRIER_NOTE}")
    database, studies = session.database(), paper.paper_studies()
    names = set(load_experiments(database)["name"])
    stored = {key: Experiment(database, s.name) for key, s in studies.items() if s.name in names}
    counts = [experiment.counts() for experiment in stored.values()]
    if any(count[Status.QUEUED] + count[Status.RUNNING] for count in counts):
        widgets.live_progress(queue.Scope(), "queue")
        return
    finished = [e.counts()[Status.DONE] == e.recipe.run_count for e in stored.values()]
    if sum(finished) < len(studies):
        total = sum(study.recipe.run_count for study in studies.values())
        st.markdown(f"The four figures are ordinary experiments, of {total:,} runs in all.")
        if session.editor_button("Compute the four figures", "play_arrow", primary=True):
            for study in studies.values():
                actions.launch_sweep(plan_sweep(database, study.recipe, study.name))
            st.rerun()
        return
    for column, (key, study) in zip([*st.columns(2), *st.columns(2)], studies.items(), strict=True):
        with column:
            _figure(stored[key], study)
    st.subheader("The paper's claims")
    table = claims.claims_table(stored)
    table["holds"] = table["holds"].map({True: "✓ Holds", False: "✗ Does not"})
    st.dataframe(table.rename(columns=str.capitalize), hide_index=True, height="content")
    st.caption(claims.RULE)
    widgets.snippet(
        "from irsdm_core import load_experiment\n\n"
        f"load_experiment({studies['position'].name!r}, "
        f"{database_argument(database.path)}).summary()"
    )


def _figure(experiment: Experiment, study: paper.Study) -> None:
    st.subheader(study.title[0].upper() + study.title[1:])
    view = make_view(study.view)
    chart = experiment_chart(experiment, view)
    widgets.clickable_chart(chart, study.name)
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.downloads("Figure", study.name, figure_files(experiment, view, chart))
        navigation.link("experiment", "Open the experiment", id=experiment.id, kind=study.chart)
