"""An experiment as one file for a reviewer."""

import streamlit as st

from irsdm_core.bundle.plugins import caveat_lines, plugins_of
from irsdm_core.bundle.writing import name_lines, study_bytes
from irsdm_core.report.tables import file_stem
from irsdm_core.studies.results import Experiment
from irsdm_dashboard import widgets
from irsdm_dashboard.text import markdown_text


def offer_study(experiment: Experiment) -> None:
    with st.popover("Study", icon=":material/folder_zip:", key=f"menu:study:{experiment.id}"):
        st.caption(
            "This experiment alone, for a reviewer: runs, designs, channels, certificates, recipe, "
            "plug-in source, figures and tables. `irsdm db merge` reads it.",
            width=340,
        )
        about = "Leave out the authors' names, their notes and the names of their files."
        is_blind = st.checkbox("For blind review", help=about, key=f"blind:{experiment.id}")
        named = name_lines(experiment) if is_blind else []
        for line in [*named, *caveat_lines(plugins_of(experiment))]:
            st.warning(markdown_text(line), width=340)
        if any(kept.get("also") for kept in experiment.recipe.figures.values()):
            st.warning("Kept figures that also draw other experiments are left out.", width=340)
        widgets.download(
            "Download the zip",
            lambda: study_bytes(experiment, is_blind),
            f"{file_stem(experiment.name)}-study.zip",
            f"download:study:{experiment.id}",
        )
