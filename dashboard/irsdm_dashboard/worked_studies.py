"""The worked studies, each a button away."""

import streamlit as st

from irsdm_core.studies.worked import WORKED_STUDIES
from irsdm_dashboard import actions, navigation, session


def offer() -> None:
    started = st.session_state.get("studies_started", 0)  # a new key closes the popover
    with st.popover("Worked studies", icon=":material/menu_book:", key=f"studies:{started}"):
        st.caption("Each becomes an ordinary experiment. Runs already stored are reused.")
        for name, study in WORKED_STUDIES.items():
            if session.editor_button(study.title, "play_arrow", key=f"worked:{name}"):
                plan = study.plan(session.database())
                st.session_state["studies_started"] = started + 1
                navigation.go("experiment", id=actions.launch_sweep(plan))
            st.caption(study.question)
