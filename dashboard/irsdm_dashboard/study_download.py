"""An experiment as one file for a reviewer."""

import streamlit as st

from irsdm_core.bundle.plugins import caveat_lines, plugins_of
from irsdm_core.bundle.writing import study_bytes
from irsdm_core.report.tables import file_stem
from irsdm_core.studies.results import Experiment
from irsdm_dashboard import widgets
from irsdm_dashboard.text import markdown_text


def offer_study(experiment: Experiment) -> None:
    with st.popover("Study", icon=":material/folder_zip:", key=f"menu:study:{experiment.id}"):
        st.caption(
            "This experiment alone, for a reviewer: runs, designs, channels, certificates, recipe, "
            "plug-in source, figures and tables. It includes authors' names and notes. "
            "`irsdm db merge` reads it.",
            width=340,
        )
        for line in caveat_lines(plugins_of(experiment)):
            st.warning(markdown_text(line), width=340)
        if any(kept.get("also") for kept in experiment.recipe.figures.values()):
            st.warning("Kept figures that also draw other experiments are left out.", width=340)
        file_name, key = (
            f"{file_stem(experiment.name)}-study.zip",
            f"download:study:{experiment.id}",
        )
        widgets.download("Download the zip", lambda: study_bytes(experiment), file_name, key)
