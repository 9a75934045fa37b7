"""The worked studies, each a button away."""

import streamlit as st

from irsdm_core.studies.sweeps import plan_sweep
from irsdm_core.studies.worked import WORKED_STUDIES
from irsdm_dashboard import actions, navigation, session


def offer() -> None:
    with st.popover("Worked studies", icon=":material/menu_book:"):
        st.caption("Each becomes an ordinary experiment. Runs already stored are reused.")
        for name, study in WORKED_STUDIES.items():
            if session.editor_button(study.title, "play_arrow", key=f"worked:{name}"):
                plan = plan_sweep(session.database(), study.recipe(), study.title)
                navigation.go("experiment", id=actions.launch_sweep(plan), x=study.x)
            st.caption(study.question)
