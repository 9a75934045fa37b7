"""The launch page's plan, on which a click moves a node."""

import math
from typing import Any

import numpy as np
import streamlit as st

from irsdm_core.analysis.coverage import map_bounds
from irsdm_core.model.scenario import FIELDS, NODES, Scenario
from irsdm_dashboard import scenario_form
from irsdm_dashboard.charts.maps import layout_figure
from irsdm_dashboard.form_fields import KEEP, as_text

_MOVABLE = [node for node in NODES if f"{node}_distance_m" in FIELDS]
_TARGETS_A_SIDE = 50


def show(scenario: Scenario) -> None:
    state = st.session_state
    state.setdefault("moved_node", "bob")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("A click on the plan moves", width="content")
        node = st.segmented_control(
            "Node to move", _MOVABLE, format_func=NODES.__getitem__, key="moved_node",
            required=True, label_visibility="collapsed", **KEEP,
        )  # fmt: skip
    key = f"plan:{state.get('moves', 0)}"  # a new key drops the selection that the click made

    def move() -> None:
        for point in state[key]["selection"]["points"][:1]:
            distance = float(f"{math.hypot(point['x'], point['y']):.3g}")
            angle = round(math.degrees(math.atan2(point["y"], point["x"])), 1)
            state[scenario_form.key_of(f"{node}_distance_m")] = as_text(distance)
            state[scenario_form.key_of(f"{node}_angle_deg")] = as_text(angle)
            state["moves"] = state.get("moves", 0) + 1

    # Plotly reports clicks on points only, so unseen ones cover the plan.
    x, y = np.meshgrid(*np.linspace(*map_bounds(scenario), _TARGETS_A_SIDE).T)
    figure: Any = layout_figure(scenario, 300)
    figure.add_scatter(
        x=x.ravel().tolist(), y=y.ravel().tolist(), mode="markers", marker={"opacity": 0},
        hovertemplate=f"Move {NODES[str(node)]} to (%{{x:.3~r}}, %{{y:.3~r}}) m<extra></extra>",
    )  # fmt: skip
    figure.update_layout(margin={"t": 8})
    st.plotly_chart(
        figure, key=key, on_select=move, selection_mode="points", config={"displayModeBar": False}
    )
