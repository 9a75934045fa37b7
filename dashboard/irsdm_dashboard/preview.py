"""The chosen schemes' rates and beam pattern, as the launch form changes. Nothing is stored."""

from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np
import streamlit as st

from irsdm_core.compiler import is_cached
from irsdm_core.errors import InputError
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import INPUT_FIELDS, Scenario
from irsdm_core.report.design_charts import pattern_chart
from irsdm_core.report.style import setting_text, style_of
from irsdm_core.runs.result import Result
from irsdm_core.runs.schemes import Scheme, parse_schemes
from irsdm_core.runs.solving import execute
from irsdm_core.runs.stored import view_design
from irsdm_core.solvers.registry import PAPER_SOLVERS
from irsdm_core.studies.recipe import Recipe
from irsdm_core.studies.results import figure_of
from irsdm_dashboard import widgets
from irsdm_dashboard.charts.base import new_figure
from irsdm_dashboard.charts.results import chart_figure
from irsdm_dashboard.text import markdown_text, plotly_text
from irsdm_db.status import Status

# The largest surface on which each solver is quick. One that is not listed is never previewed.
_MOST_ELEMENTS = {
    **dict.fromkeys((*PAPER_SOLVERS, "mrt"), 1024),
    **dict.fromkeys(("joint", "joint-power", "joint-an", "no-irs-an", "random-phase-an"), 64),
    **dict.fromkeys(("zf", "wmmse", "mrt-an"), 64),
}
_MOST_ANTENNAS, _MOST_STREAMS, _MOST_EVES, _MOST_BOBS = 32, 8, 8, 4
_PATIENCE_S, _GLANCE_S = 10.0, 0.1
_SOLVING = ThreadPoolExecutor(2, "preview")


def is_quick(scheme: Scheme, scenario: Scenario, channels: Channels | None) -> bool:
    sized = scenario if channels is None else channels.fit(scenario)
    most = _MOST_ELEMENTS.get(scheme.solver.name, 0)
    return (
        sized.irs_elements * (1 + len(sized.other_surfaces)) <= most
        and sized.irs_group_size <= 8
        and len((channels or sized).other_bobs) < _MOST_BOBS
        and set(scheme.options) <= {"start", "irs"}
        and (sized.phase_bits is None or scheme.solver.name in (*PAPER_SOLVERS, "mrt"))
        and max(sized.alice_antennas, sized.bob_antennas, sized.eve_antennas) <= _MOST_ANTENNAS
        and (sized.irs_power_dbm is None or scheme.solver.name in (*PAPER_SOLVERS, "mrt"))
        and sized.streams <= _MOST_STREAMS
        and len((channels or sized).other_eves) < _MOST_EVES
    )


def show(recipe: Recipe, draws: Sequence[Channels], refused: Collection[str] = ()) -> None:
    """Call it last: it waits for the solves, and the next edit cuts the wait short."""
    point, shared = next(recipe.points())
    channels = draws[0] if draws else None
    options = {name: value for name, value in point.items() if name not in INPUT_FIELDS}
    applicable = [one for one in parse_schemes(recipe.solvers) if one.label not in refused]
    schemes = [scheme.with_options(options) for scheme in applicable]
    quick = [scheme for scheme in schemes if is_quick(scheme, scheme.scenario(shared), channels)]
    if quick and not is_cached():
        st.caption("Rates appear here once the first launch has compiled the solvers.")
        return
    try:
        results = _results(quick, shared, recipe.seed, channels)
    except InputError as error:  # of a channel model or a scene
        st.caption(markdown_text(f"No preview. {error}"))
        return
    done = {label: result for label, result in results.items() if result.status == Status.DONE}
    where = [setting_text(name, getattr(shared, name, value)) for name, value in point.items()]
    if recipe.draws > 1:
        where.append("the first draw")
    scenarios = {scheme.label: scheme.scenario(shared) for scheme in quick}
    if done:
        at = f", for {', '.join(where)}" if where else ""
        st.caption(markdown_text(f"A preview{at}. Nothing is stored."))
        _bars(done, [scenarios[label] for label in done])
    for label in (label for label in results if label not in done):
        say = st.warning if results[label].status == Status.NOT_APPLICABLE else st.caption
        say(markdown_text(f"{style_of(label).title}: {results[label].error}"))
    if slow := [style_of(scheme.label).title for scheme in schemes if scheme.label not in results]:
        st.caption(markdown_text(f"No preview of {', '.join(slow)}: it may take long."))
    drawable = [label for label in done if not scenarios[label].channel_source]
    if drawable and channels is None:
        label = st.selectbox(
            "Beam pattern of", drawable, format_func=lambda n: style_of(n).title, key="pattern_of"
        )
        pattern = view_design(scenarios[label], done[label]).alice_pattern()
        figure = chart_figure(pattern_chart(pattern, "Gain (dB)"), 360)
        widgets.plot(figure.update_layout(height=260), "preview:pattern")


def _results(
    schemes: list[Scheme], scenario: Scenario, seed: int, channels: Channels | None
) -> dict[str, Result]:
    """The solves that end in time. Those of the last rerun are used again, or dropped."""
    earlier: dict[object, Future[Result]] = st.session_state.get("previews", {})
    draw = (scenario.model_dump_json(), seed, channels and channels.content_key)
    wanted = {(scheme.label, draw): scheme for scheme in schemes}
    for stale in earlier.keys() - wanted.keys():
        earlier[stale].cancel()
    solves = st.session_state["previews"] = {
        key: earlier.get(key)
        or _SOLVING.submit(
            execute, scheme.scenario(scenario), scheme.solver, scheme.options, seed, channels
        )
        for key, scheme in wanted.items()
    }
    waiting = st.empty()
    for _ in range(round(_PATIENCE_S / _GLANCE_S)):
        if not wait(solves.values(), _GLANCE_S).not_done:
            break
        waiting.caption("Solving…")  # drawing is what lets Streamlit interrupt
    waiting.empty()
    return {label: solve.result() for (label, _), solve in solves.items() if solve.done()}


def _bars(results: dict[str, Result], scenarios: list[Scenario]) -> None:
    """Of the objective, if the schemes share one that is not the plain secrecy rate."""
    sought = {(scenario.objective, scenario.bob_weights) for scenario in scenarios}
    metric = "secrecy_rate" if len(sought) > 1 or ("sum", None) in sought else "objective_value"
    shown = figure_of(metric, lambda _: [scenarios[0].objective])
    title = f"{shown.title}: lower is better" if shown.better == "lower" else shown.title
    values = np.array([getattr(result, metric) for result in results.values()], float)
    texts = ["target missed" if np.isnan(value) else f"{value:.3f}" for value in values]
    values = np.nan_to_num(values)
    names = [plotly_text(style_of(label).title) for label in results]
    figure = new_figure(title, "", 60 + 22 * max(len(values), 2), showlegend=False)
    figure.add_bar(
        x=values.tolist(), y=names, orientation="h",
        marker_color=[style_of(label).colour for label in results], hoverinfo="skip",
        text=texts, textposition="outside", constraintext="none",
    )  # fmt: skip
    low, high = values.min(initial=0), values.max(initial=0)
    room = 0.25 * (high - low) or 1  # for the numbers
    figure.update_xaxes(range=[low - room if low else 0, high + room]).update_yaxes(
        autorange="reversed"
    )
    st.plotly_chart(
        figure.update_layout(margin={"t": 0}), key="preview:rates", config={"displayModeBar": False}
    )
