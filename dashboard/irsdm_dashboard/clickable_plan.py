"""The launch page's plan, on which a click moves a node."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from irsdm_core.analysis.coverage import map_bounds
from irsdm_core.model.channel.network import network_of
from irsdm_core.model.channel.scenes import Buildings, buildings_in, find_scene
from irsdm_core.model.scenario.places import CROWDS, POLAR, XY, Pair, to_polar
from irsdm_core.model.scenario.scenario import NODES, Scenario
from irsdm_dashboard import scenario_form
from irsdm_dashboard.charts.buildings import with_buildings
from irsdm_dashboard.charts.maps import layout_figure
from irsdm_dashboard.form_fields import as_text
from irsdm_dashboard.lost_session import kept
from irsdm_dashboard.text import explained

_TARGETS_A_SIDE = 50
_MOST_BUTTONS = 5
_FURTHER = {"irs": "other_surfaces", "bob": "other_bobs", "eve": "other_eves"}


def _movable(scenario: Scenario) -> dict[str, str]:
    """Each node's name on the plan."""
    names: dict[str, str] = {}
    for kind, listed in _FURTHER.items():
        if kind != "eve" or scenario.eve_antennas:
            numbers = range(2, 2 + len(getattr(scenario, listed)))
            names |= {kind: NODES[kind]} | {f"{kind} {n}": f"{NODES[kind]} {n}" for n in numbers}
    return names


def _rounded(scenario: Scenario, place: Pair, as_xy: bool) -> Pair:
    if not as_xy:
        distance, angle = to_polar(scenario.origin, place)
        return float(f"{distance:.3g}"), round(angle, 1)
    low, high = map_bounds(scenario)
    digits = 2 - int(np.floor(np.log10(high[0] - low[0])))
    return round(float(place[0]), digits) + 0.0, round(float(place[1]), digits) + 0.0


def moved(scenario: Scenario, node: str, place: Pair) -> dict[str, Any]:
    """Round values that put the node there, in the way that its place is given. The number after
    a kind's last adds one: with the first surface's axis, or a weight of 1."""
    if node in POLAR:
        as_xy = getattr(scenario, XY[node][0]) is not None
        return dict(
            zip((XY if as_xy else POLAR)[node], _rounded(scenario, place, as_xy), strict=True)
        )
    kind, number = node.split()
    name, at = _FURTHER[kind], int(number) - 2
    as_xy = bool(name in CROWDS and getattr(scenario, CROWDS[name]))
    name = CROWDS[name] if as_xy else name
    places = list(getattr(scenario, name))
    changes: dict[str, Any] = {name: places}
    if at == len(places):
        places.append((0, 0, scenario.irs_axis_deg) if kind == "irs" else (0, 0))
        if kind == "bob" and scenario.bob_weights:
            changes["bob_weights"] = (*scenario.bob_weights, 1.0)
    places[at] = (*_rounded(scenario, place, as_xy), *places[at][2:])
    return changes


def _write(changes: dict[str, Any]) -> None:
    for name, value in changes.items():
        st.session_state[scenario_form.key_of(name)] = as_text(value)


def _add(scenario: Scenario, kind: str) -> None:
    """At the emptiest place near the middle of the plan, for the next click to move."""
    low, high = map_bounds(scenario)
    spots = low + (high - low) * np.mgrid[0.2:0.8:7j, 0.2:0.8:7j].reshape(2, -1).T
    nodes = np.array([node.position[:2] for node in network_of(scenario).nodes.values()])
    x, y = spots[np.linalg.norm(spots[:, None] - nodes, axis=-1).min(axis=1).argmax()].tolist()
    node = f"{kind} {len(getattr(scenario, _FURTHER[kind])) + 2}"
    _write(moved(scenario, node, (x, y)))
    st.session_state["moved_node"] = node


def _buildings(scenario: Scenario) -> Buildings | None:
    with explained():
        return buildings_in(find_scene(scenario.scene)) if scenario.scene else None
    return None


def show(scenario: Scenario) -> None:
    state, movable = st.session_state, _movable(scenario)
    if state.get("moved_node") not in movable:
        state["moved_node"] = "bob"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("A click moves", width="content")
        choose: Any = (
            partial(st.segmented_control, required=True)
            if len(movable) <= _MOST_BUTTONS
            else partial(st.selectbox, width=140)
        )
        node = choose(
            "Node to move", list(movable), format_func=movable.__getitem__,
            label_visibility="collapsed", **kept("moved_node"),
        )  # fmt: skip
        with st.popover("Add", icon=":material/add:", type="tertiary", key=f"add:{len(movable)}"):
            for kind in (kind for kind in _FURTHER if kind in movable):
                st.button(NODES[kind], key=f"add:{kind}", on_click=_add, args=(scenario, kind))
    key = f"plan:{state.get('moves', 0)}"  # a new key drops the selection that the click made

    def move() -> None:
        for point in state[key]["selection"]["points"][:1]:
            _write(moved(scenario, str(node), (point["x"], point["y"])))
            state["moves"] = state.get("moves", 0) + 1

    # Plotly reports clicks on points only, so unseen ones cover the plan. It finds them by their
    # numbers, so they need not be drawn, which would take longer than the rest of the page.
    x, y = np.meshgrid(*np.linspace(*map_bounds(scenario), _TARGETS_A_SIDE).T)
    figure: Any = with_buildings(layout_figure(scenario, 300), _buildings(scenario))
    figure.add_scatter(
        x=x.ravel().tolist(), y=y.ravel().tolist(), mode="markers",
        marker={"opacity": 0, "maxdisplayed": 1},
        hovertemplate=f"Move {movable[str(node)]} to (%{{x:.3~r}}, %{{y:.3~r}}) m<extra></extra>",
    )  # fmt: skip
    figure.update_layout(margin={"t": 8})
    st.plotly_chart(
        figure, key=key, on_select=move, selection_mode="points", config={"displayModeBar": False}
    )
