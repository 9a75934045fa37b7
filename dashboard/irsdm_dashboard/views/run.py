"""One run: what it achieved, and why."""

import math
from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from irsdm_core.files.array_files import array_file_bytes
from irsdm_core.files.channel_files import channel_variables
from irsdm_core.files.design_files import design_bytes
from irsdm_core.model.channel.channels import SIZE_FIELDS
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report.chart import FIRST_EVE_ONLY
from irsdm_core.report.convergence import MISSED_NOTE, convergence_chart, misses_its_target
from irsdm_core.report.style import scenario_text, style_of, value_text
from irsdm_core.runs.record import (
    FIRST_EVE_NOTE,
    RunRecord,
    load_record,
    shown_figures,
)
from irsdm_core.runs.traced_scenes import stored_buildings
from irsdm_core.studies.placement import placement_recipe
from irsdm_core.studies.results import figure_of
from irsdm_core.studies.sweeps import plan_sweep
from irsdm_dashboard import actions, navigation, reads, session, widgets
from irsdm_dashboard.charts.buildings import with_buildings
from irsdm_dashboard.charts.maps import close_up_figure, layout_figure
from irsdm_dashboard.charts.results import chart_figure
from irsdm_dashboard.filters import database_argument, parse_id
from irsdm_dashboard.text import markdown_text, show_warnings
from irsdm_dashboard.widgets import pictures, proof_widgets, queue_widgets, url_widgets
from irsdm_dashboard.widgets.notes_form import notes_form
from irsdm_dashboard.widgets.run_table import archive_and_delete
from irsdm_db import experiments, queue, schema, summaries
from irsdm_db.annotations import Annotations
from irsdm_db.plugin_sources import SCENE, maker_titled
from irsdm_db.status import Status

_SAID_APART = ("bob_count", "objective_value", "target_met")


def show() -> None:
    database = session.database()
    if "id" not in st.query_params:
        if summaries.is_empty(database):
            st.info("There are no runs yet. Launch some first.")
            return
        st.query_params["id"] = str(
            st.session_state.get("last_run") or summaries.change_stamp(database)[0]
        )
    st.session_state["last_run"] = None
    run_id = parse_id(st.query_params["id"]) or 0
    if run_id in st.session_state.get("deleted_runs", ()):
        st.success(f"Run {run_id} is deleted.", icon=":material/delete:")
        navigation.link("compare", "Compare the other runs")
        return
    run = load_record(run_id, database)
    st.session_state["last_run"] = run.run_id
    _header(run)
    is_done = run.is_done
    if is_done:
        show_warnings([FIRST_EVE_NOTE] if run.counts_first_eve_only else [])
        _figures(run)
        with st.container():
            proof_widgets.run_verdict(run.run_id)
    elif run.error:
        (st.error if run.status == Status.FAILED else st.info)(markdown_text(run.error))
    scope = queue.Scope([run.run_id])
    queue_widgets.live_progress(scope, f"run:{run.run_id}")
    with st.container(horizontal=True):
        queue_widgets.queue_buttons(scope, {run.status: 1})
    sections = {key: s for key, s in _SECTIONS.items() if is_done or key in ("scenario", "notes")}
    sections[url_widgets.tabs("view", {key: title for key, (title, _) in sections.items()})][1](run)
    where = database_argument(database.path)
    code = (
        "from irsdm_core import load_design\nfrom irsdm_db import load_iterations, load_runs\n\n"
        f"run = load_runs({where}, run_id={run.run_id})\n"
        f"history = load_iterations([{run.run_id}], {where})\n"
    )
    design = f"design = load_design({run.run_id}, {where})  # .secrecy_map(), .alice_pattern(), ..."
    widgets.snippet(code + design if is_done else code)


def _header(run: RunRecord) -> None:
    title = f"Run {run.run_id}: {style_of(run.scheme).title}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(markdown_text(f"{title}, {run.name}" if run.name else title), anchor=False)
        if st.button("Vary it", icon=":material/tune:", help="Load it into the launch form."):
            navigation.go("launch", run=run.run_id)
        if run.is_done:
            view = reads.design(run)
            design = partial(design_bytes, view)
            channels = partial(array_file_bytes, channel_variables([view.draw.physical]))
            widgets.array_downloads("Design", f"run-{run.run_id}-design", design)
            widgets.array_downloads("Channels", f"run-{run.run_id}-channels", channels)
    source = "draws" if run.scenario.channel_source else "file"
    facts = [
        scenario_text(run.scenario, not run.has_geometry),
        f"Channel {source}: {run.channels_name}." if run.channels_name else "",
        f"Seed {run.seed}, by {run.author}, {run.created_at:%Y-%m-%d %H:%M} UTC.",
        f"Status: {run.status}{', archived' if run.archived else ''}.",
        f"Tags: {run.tags}." if run.tags else "",
    ]
    st.caption(markdown_text(" ".join(facts)))


def _figures(run: RunRecord) -> None:
    def rate(value: float | None) -> str:
        return f"{value:.4f}"

    radiated_dbm = run.scenario.power_dbm + 10 * math.log10(max(run.radiated_power or 0, 1e-30))
    bobs = pictures.bob_count(run)
    unit = "bit/s/Hz" if bobs == 1 else f"bit/s/Hz, over {bobs} Bobs"
    sought = _objective(run)
    figures = [("Secrecy rate", rate(run.secrecy_rate), unit)]
    if _is_estimated(run):
        figures = [
            ("Secrecy rate", rate(run.secrecy_rate), "on the true channels"),
            ("Planned rate", rate(run.planned_rate), "on what the solver knew"),
        ]
    if run.scenario.has_uncertain_eve and run.worst_eve_distance_m is not None:
        place = f"Eve at {run.worst_eve_distance_m:.1f} m, {run.worst_eve_angle_deg:.1f}°"
        place = "outdated: may be too high" if run.worst_case_outdated else place
        figures.append(("Worst case", rate(run.worst_case_rate), place))
    name, limit = ("ceiling", run.ceiling) if run.bound is None else ("bound", run.bound)
    seeks_rate = not reads.design(run).draw.objective.saves_power
    if limit is not None and run.secrecy_rate is not None and seeks_rate:
        left = math.ceil(1e4 * max(limit - run.secrecy_rate, 0)) / 1e4
        figures.append(("At most left", rate(left), f"{name} {limit:.4f}"))
    figures += [
        ("Bob's rate" if bobs == 1 else "Bobs' rates", rate(run.bob_rate), unit),
        ("Eve's rate", rate(run.eve_rate) if run.eve_count else "–", _whose_rate(run)),
        (
            "Radiated",
            f"{run.radiated_power:.3g} × Pₛ",
            f"{radiated_dbm:.1f} dBm",
        ),
        *_powers(run),
        *(
            (figure.label, f"{run.value(name):.{figure.decimals}f}", figure.unit)
            for name, figure in shown_figures([run]).items()
            if name not in (*RunRecord.__dataclass_fields__, *_SAID_APART)
        ),
        ("Effective streams", str(run.effective_streams), f"of {run.used_streams} sent"),
    ]
    widgets.headline([*sought, *figures])
    if misses_its_target(run):
        st.warning(
            "This scheme misses the target, so it has no least power. "
            "The figures are those of its design that comes nearest."
        )


def _objective(run: RunRecord) -> list[tuple[str, str, str]]:
    """What the run sought, unless that is the plain secrecy rate, and whether it met its target."""
    scenario, boxes = run.scenario, []
    if scenario.objective != "sum" or scenario.bob_weights:
        figure = figure_of("objective_value", lambda _: [scenario.objective])
        value = run.value("objective_value")
        text = "–" if value is None else f"{value:.{figure.decimals}f}"
        boxes.append((figure.label, text, f"{figure.unit}; the objective"))
    if scenario.target_rate is not None:
        outcome = "Met" if run.value("target_met") else "Missed"
        boxes.append(("Target", outcome, f"{scenario.target_rate:g} bit/s/Hz for each Bob"))
    return boxes


def _is_estimated(run: RunRecord) -> bool:
    draw = reads.design(run).draw
    return draw.estimate is not draw


def _powers(run: RunRecord) -> list[tuple[str, str, str]]:
    def dbm(value: float | None) -> str:
        return "0 W" if value is None else f"{value:.2f} dBm"

    scenario, boxes = run.scenario, []
    consumes = (scenario.circuit_power_dbm, scenario.element_power_dbm) != (None, None)
    if consumes and scenario.objective != "efficiency":
        boxes.append(("Energy efficiency", f"{run.value('energy_efficiency'):.4f}", "bit/J/Hz"))
    if not pictures.is_active(run):
        return boxes
    return [
        *boxes,
        ("Surface's output", dbm(run.surface_power_dbm), f"of {dbm(run.scenario.irs_power_dbm)}"),
        ("Total power", dbm(run.total_power_dbm), "Alice and the surface"),
    ]


def _whose_rate(run: RunRecord) -> str:
    if not run.eve_count:
        return "there is no Eve"
    if run.counts_first_eve_only:
        return FIRST_EVE_ONLY
    if run.eve_count == 1:
        return "bit/s/Hz"
    if run.scenario.eves_collude:
        return f"{run.eve_count} who collude"
    each = " on each Bob" if pictures.bob_count(run) > 1 else ""
    return f"strongest of {run.eve_count}{each}"


def _overview(run: RunRecord) -> None:
    show_warnings(list(run.warnings))
    has_bobs = pictures.bob_count(run) > 1
    left, right = st.columns([3, 2] if has_bobs or pictures.is_active(run) else 2, gap="medium")
    with left:
        if has_bobs:
            st.subheader("Each Bob")
            pictures.bob_rates(run)
        st.subheader("Link budget")
        pictures.link_budget(run)
        shares = " + ".join(f"{share:.3f}" for share in run.used_stream_shares)
        split = f"Streams take **{shares}** of Pₛ, and AN's share is **{run.used_an_share:.3f}**."
        if run.used_an_power == "free":
            split += " The AN is free: it passes through the IRS, and may reach Bob."
        st.markdown(split)
        if run.ceiling is None and pictures.is_active(run):
            st.caption(
                "There is no ceiling: its proof needs amplitudes of at most 1, and a surface "
                "that adds no noise."
            )
    with right:
        st.subheader("Convergence")
        chart = convergence_chart(session.database(), [(run.scheme, "", 0, run.run_id)], [])
        widgets.plot(chart_figure(chart, 260).update_layout(showlegend=False), "history")
        effort = f"{run.iterations} iterations and {1000 * (run.seconds or 0):,.1f} ms"
        ending = f"Ended: {run.stop_reason}, after {effort}."
        if _is_estimated(run):
            ending += " The curve is on what the solver knew."
        st.caption(markdown_text(f"{ending} {MISSED_NOTE}" if misses_its_target(run) else ending))
        if run.metrics:
            st.subheader("Metrics")
            own = [(name, value_text(value)) for name, value in run.metrics.items()]
            st.dataframe(pd.DataFrame(own, columns=["Metric", "Value"]), hide_index=True)
        if reads.design(run).draw.is_scattered:
            st.subheader("This draw's places")
            widgets.plot(close_up_figure(run.scenario, run.seed), "places")


def _design(run: RunRecord) -> None:
    surface = pictures.choose_surface([run])
    drawn = {"IRS phases": pictures.phases}
    if pictures.has_amplitudes(run):
        drawn["IRS amplitudes"] = pictures.amplitudes
    for column, (title, picture) in zip(st.columns(len(drawn)), drawn.items(), strict=True):
        with column:
            st.subheader(title)
            picture(run, surface)
    st.subheader("Beams")
    pictures.beams(run)
    pictures.noise_beams(run)


def _patterns(run: RunRecord) -> None:
    scenario = run.scenario
    with st.container(horizontal=True):
        surface = pictures.choose_surface([run])
        has_elevations = run.has_geometry and scenario.irs_height_m != scenario.bob_height_m
        bob = pictures.choose_bob(run) if has_elevations else 0
    sides: dict[str | None, str] = {None: "From the IRS"}
    if scenario.irs_mode != "any-side" and run.has_geometry:
        sides = {"front": "From the IRS, in front"}
        sides |= {} if scenario.irs_mode == "reflect" else {"behind": "From the IRS, behind"}
    first, *others = st.columns(1 + len(sides), gap="medium")
    with first:
        st.subheader("From Alice")
        pictures.alice_pattern(run)
    for column, (side, title) in zip(others, sides.items(), strict=True):
        with column:
            st.subheader(title)
            pictures.irs_pattern(run, surface, side, bob or 0)
    whose = "A line array" if None in sides else "Alice's array"
    st.caption(
        f"Far-field patterns. {whose} cannot tell its two sides apart, so one side is drawn."
    )


def _map(run: RunRecord) -> None:
    left, right = st.columns([2, 1], gap="medium")
    with left:
        bob = pictures.choose_bob(run, "Sum") if pictures.bob_count(run) > 1 else None
        top = run.bob_rate if bob is None else reads.design(run).rates().bob_rates[bob]
        pictures.secrecy_map(run, top or 0, 540, bob)
        if run.scenario.scene:
            _scene_plan(run)
    if not run.has_geometry:
        return
    with right:
        if run.eve_count:
            st.subheader("Where is it secret?")
            st.markdown(pictures.MAP_LEGEND)
        st.subheader("Where should the IRS go?")
        solver = "joint-an" if reads.design(run).draw.objective.saves_power else "joint"
        recipe = placement_recipe(run.scenario, solver, seed=run.seed)
        others = " The other surfaces stay where they are." if run.scenario.other_surfaces else ""
        st.markdown(
            f"Try it at {recipe.run_count} places with the {solver} solver, as an ordinary sweep."
            + others
        )
        if session.editor_button("Run a placement study", "explore"):
            plan = plan_sweep(session.database(), recipe, f"IRS placement for run {run.run_id}")
            navigation.go("experiment", id=actions.launch_sweep(plan))


def _scene_plan(run: RunRecord) -> None:
    """With the buildings as they were traced, whatever has become of the scene's file."""
    _, name, version = maker_titled(SCENE, run.channels_name or "")
    buildings = stored_buildings(session.database(), name, version)
    widgets.plot(with_buildings(layout_figure(run.scenario, seed=run.seed), buildings), "layout")


def _scenario(run: RunRecord) -> None:
    scenario = run.scenario
    kept = [*SIZE_FIELDS.values(), *(name for name, spec in FIELDS.items() if not spec.geometric)]
    names = list(FIELDS if run.has_geometry or run.scenario.channel_source else dict.fromkeys(kept))
    rows = [
        (FIELDS[name].title, value_text(getattr(scenario, name)), name in scenario.changes(), name)
        for name in sorted(names, key=lambda name: name not in scenario.changes())
    ]
    left, right = st.columns([3, 2], gap="medium")
    left.dataframe(
        pd.DataFrame(rows, columns=["Field", "Value", "Changed", "Name"]), hide_index=True
    )
    with right:
        if scenario.scene:
            _scene_plan(run)
        elif pictures.has_geometry(run, "map"):
            widgets.plot(layout_figure(scenario, seed=run.seed), "layout")
    versions = {"solver version": run.solver_version, **run.versions}
    st.caption(markdown_text(", ".join(f"{name} {version}" for name, version in versions.items())))


def _notes(run: RunRecord) -> None:
    database = session.database()
    with st.container(width=760):
        text = Annotations(run.name or "", run.tags or "", run.notes or "")
        notes_form(schema.runs, run.run_id, text)
    with st.container(horizontal=True):
        archive_and_delete([run.run_id], run.archived)
    for experiment_id, title in experiments.containing(database, run.run_id):
        navigation.link("experiment", markdown_text(f"Part of {title}"), id=experiment_id)


_SECTIONS: dict[str, tuple[str, Callable[[RunRecord], None]]] = {
    "overview": ("Overview", _overview),
    "design": ("Phases and beams", _design),
    "patterns": ("Patterns", _patterns),
    "map": ("Secrecy map", _map),
    "symbols": ("Constellations", pictures.symbols),
    "scenario": ("Scenario", _scenario),
    "notes": ("Notes", _notes),
}
