"""An experiment's figure and table, and keeping the author's choices for them."""

from collections.abc import Callable, Sequence

import streamlit as st

from irsdm_core.report.chart import Chart
from irsdm_core.report.choices import View
from irsdm_core.report.experiment_charts import unfinished_chart
from irsdm_core.report.exports import figure_files, table_files
from irsdm_core.report.result_tables import TABLE_KINDS, make_table
from irsdm_core.report.saved_figures import chart_key, figure_stem, keep_view, kept_choices
from irsdm_core.report.style import style_of
from irsdm_core.report.tables import file_stem
from irsdm_core.studies.results import Experiment
from irsdm_dashboard import feedback, session, widgets
from irsdm_dashboard.figure_panel import Source, panel
from irsdm_dashboard.text import explained, markdown_text


def figure(
    experiment: Experiment,
    subject: View,
    height: int,
    buttons: Callable[[], None],
    others: Sequence[str] = (),
) -> tuple[View, Chart]:
    words = chart_key(experiment, subject)
    baseline = subject.baseline or experiment.recipe.solvers[-1]
    source = Source(
        file_stem(f"{experiment.id or experiment.name} {words}"),
        lambda view: unfinished_chart(experiment, view),
        lambda view: figure_stem(experiment, view),
        lambda view, chart: figure_files(experiment, view, chart),
        subject.subject(),
        kept_choices(experiment, subject) or subject.finishing(),
        [style_of(baseline).title] * (subject.kind == "gain"),
        others,
    )

    def row(view: View) -> None:
        # The paper's studies are no stored experiment, so they have nowhere to keep anything.
        is_new = words and words not in experiment.recipe.figures
        if experiment.id and (is_new or source.parameter in st.query_params):
            about = "Keep this chart and its choices in the experiment's recipe."
            if session.editor_button("Keep figure", "bookmark", help=about):
                with explained():
                    keep_view(experiment, view)
                    st.query_params.pop(source.parameter, None)
                    feedback.finish("Kept in the experiment's recipe.")
        buttons()

    return panel(source, height, row)


def table(experiment: Experiment, view: View) -> None:
    if view.kind not in TABLE_KINDS:
        return
    section = st.expander(
        "As a table", icon=":material/table_chart:", key="table", on_change="rerun"
    )
    if section.open:
        with section, explained():
            made = make_table(experiment, view)
            st.dataframe(made.cells, hide_index=True)
            st.caption(markdown_text(made.caption))
            stem = f"{figure_stem(experiment, view)}-table"
            widgets.downloads("Table", "table", table_files(experiment, view), stem)
