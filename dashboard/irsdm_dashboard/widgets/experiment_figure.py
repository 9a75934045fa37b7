"""An experiment's figure and table, and keeping the author's choices for them."""

from collections.abc import Callable, Sequence

import streamlit as st

from irsdm_core.report import saved_figures
from irsdm_core.report.chart import Chart
from irsdm_core.report.choices import View
from irsdm_core.report.experiment_charts import unfinished_chart
from irsdm_core.report.exports import figure_files, table_files
from irsdm_core.report.label_math import as_letters
from irsdm_core.report.latex import engine_note, latex_text
from irsdm_core.report.result_tables import TABLE_KINDS, make_table
from irsdm_core.report.saved_figures import KeptFigure
from irsdm_core.report.style import style_of
from irsdm_core.report.tables import file_stem
from irsdm_core.studies.results import Experiment
from irsdm_dashboard import feedback, session, widgets
from irsdm_dashboard.text import explained, markdown_text
from irsdm_dashboard.widgets import url_widgets
from irsdm_dashboard.widgets.figure_panel import Source, panel


def kept_figures(experiment: Experiment) -> KeptFigure | None:
    """Lists them. Returns the one that is open, if it can be drawn."""
    if not (names := list(experiment.recipe.figures)):
        return None
    name = url_widgets.pill("Kept figures", "figure", names, markdown_text)
    if name is None:
        return None
    kept = saved_figures.kept_figure(experiment, name)
    fault = saved_figures.fault(experiment, kept)
    with st.container(horizontal=True, vertical_alignment="center"):
        say = st.warning if fault or kept.gone else st.caption
        say(markdown_text(saved_figures.description(experiment, kept)))
        if st.button("Other charts", icon=":material/show_chart:"):
            del st.query_params["figure"]
            st.rerun()
        asked = session.editor_button("Forget", "bookmark_remove")
    question = f"Forget “{name}” and its choices? No run is lost."
    if feedback.confirmed(f"forget:{name}", asked, question, "Forget it"):
        with explained():
            saved_figures.forget_figure(experiment, name)
            feedback.finish(f"Forgot “{name}”.")
    return None if fault else kept


def figure(
    experiment: Experiment,
    subject: View,
    height: int,
    buttons: Callable[[], None],
    others: Sequence[str] = (),
    opened: KeptFigure | None = None,
) -> tuple[View, Chart]:
    """`opened` is a kept figure that was asked for by name."""
    kept = opened or saved_figures.kept_for(experiment, subject)
    words = f"kept {opened.name}" if opened else saved_figures.chart_key(experiment, subject)
    baseline = subject.baseline or experiment.recipe.solvers[-1]
    source = Source(
        file_stem(f"{experiment.id or experiment.name} {words}"),
        lambda view: unfinished_chart(experiment, view),
        lambda view: saved_figures.figure_stem(experiment, view),
        lambda view, chart: figure_files(experiment, view, chart),
        subject.subject(),
        (kept.view if kept else subject).finishing(),
        [style_of(baseline).title] if subject.kind == "gain" else [],
        others,
        bool(experiment.id) and subject.kind in TABLE_KINDS,
    )

    def row(view: View) -> None:
        # The paper's studies are no stored experiment, so they have nowhere to keep anything.
        if experiment.id and ((words and not kept) or source.parameter in st.query_params):
            about = "Keep this chart and its choices with the experiment, under its name."
            if session.editor_button("Keep figure", "bookmark", help=about):
                with explained():
                    name = saved_figures.keep_view(experiment, view)
                    st.query_params.pop(source.parameter, None)
                    if opened:
                        st.query_params["figure"] = name
                    feedback.finish(f"Kept in the experiment as “{name}”.")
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
            st.dataframe(made.cells.rename(columns=as_letters), hide_index=True)
            st.caption(markdown_text(made.caption))
            stem = f"{saved_figures.figure_stem(experiment, view)}-table"
            note = engine_note(latex_text(" ".join([made.caption, *made.cells.columns])))
            widgets.downloads("Table", "table", table_files(experiment, view), stem, note)
