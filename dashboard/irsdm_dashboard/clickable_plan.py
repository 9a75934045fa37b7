"""The launch page's plan, on which a click moves a node."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from irsdm_core.analysis.coverage import map_bounds
from irsdm_core.model.places import CROWD, CROWD_XY, POLAR, XY, Pair, to_polar
from irsdm_core.model.scenario import NODES, Scenario
from irsdm_dashboard import scenario_form
from irsdm_dashboard.charts.maps import layout_figure
from irsdm_dashboard.form_fields import as_text
from irsdm_dashboard.lost_session import kept

_TARGETS_A_SIDE = 50
_MOST_BUTTONS = 5


def _movable(scenario: Scenario) -> dict[str, str]:
    """Each node's name on the plan."""
    names = {node: NODES[node] for node in POLAR if node != "eve" or scenario.eve_antennas}
    return names | {f"eve {n}": f"Eve {n}" for n in range(2, 2 + len(scenario.other_eves))}


def moved(scenario: Scenario, node: str, place: Pair) -> dict[str, Any]:
    """Round values that put the node there, in the way that its place is given."""
    distance, angle = to_polar(scenario.origin, place)
    polar = float(f"{distance:.3g}"), round(angle, 1)
    low, high = map_bounds(scenario)
    digits = 2 - int(np.floor(np.log10(high[0] - low[0])))
    xy = tuple(round(float(at), digits) + 0.0 for at in place)
    if node in POLAR:
        is_polar = getattr(scenario, XY[node][0]) is None
        return dict(zip(*((POLAR[node], polar) if is_polar else (XY[node], xy)), strict=True))
    name, pair = (CROWD_XY, xy) if scenario.other_eves_xy_m else (CROWD, polar)
    crowd = list(getattr(scenario, name))
    crowd[int(node.removeprefix("eve ")) - 2] = pair
    return {name: crowd}


def show(scenario: Scenario) -> None:
    state, movable = st.session_state, _movable(scenario)
    if state.get("moved_node") not in movable:
        state["moved_node"] = "bob"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("A click on the plan moves", width="content")
        choose: Any = (
            partial(st.segmented_control, required=True)
            if len(movable) <= _MOST_BUTTONS
            else partial(st.selectbox, width=140)
        )
        node = choose(
            "Node to move", list(movable), format_func=movable.__getitem__,
            label_visibility="collapsed", **kept("moved_node"),
        )  # fmt: skip
    key = f"plan:{state.get('moves', 0)}"  # a new key drops the selection that the click made

    def move() -> None:
        for point in state[key]["selection"]["points"][:1]:
            for name, value in moved(scenario, str(node), (point["x"], point["y"])).items():
                state[scenario_form.key_of(name)] = as_text(value)
            state["moves"] = state.get("moves", 0) + 1

    # Plotly reports clicks on points only, so unseen ones cover the plan.
    x, y = np.meshgrid(*np.linspace(*map_bounds(scenario), _TARGETS_A_SIDE).T)
    figure: Any = layout_figure(scenario, 300)
    figure.add_scatter(
        x=x.ravel().tolist(), y=y.ravel().tolist(), mode="markers", marker={"opacity": 0},
        hovertemplate=f"Move {movable[str(node)]} to (%{{x:.3~r}}, %{{y:.3~r}}) m<extra></extra>",
    )  # fmt: skip
    figure.update_layout(margin={"t": 8})
    st.plotly_chart(
        figure, key=key, on_select=move, selection_mode="points", config={"displayModeBar": False}
    )
