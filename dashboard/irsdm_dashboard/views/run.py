"""One run: what it achieved, and why."""

import functools
import json
import math
from collections.abc import Callable

import pandas as pd
import streamlit as st

from irsdm_core.files.array_files import array_file_bytes
from irsdm_core.files.channel_files import channel_variables
from irsdm_core.files.design_files import design_bytes
from irsdm_core.model.channels import NON_GEOMETRIC_FIELDS, SIZE_FIELDS
from irsdm_core.model.scenario import FIELDS
from irsdm_core.report.experiment_charts import convergence_chart
from irsdm_core.report.style import scenario_text, style_of, value_text
from irsdm_core.runs.stored import run_row, scenario_of
from irsdm_core.studies.placement import placement_recipe
from irsdm_core.studies.sweeps import plan_sweep
from irsdm_dashboard import actions, navigation, pictures, reads, session, url_widgets, widgets
from irsdm_dashboard.charts.maps import layout_figure
from irsdm_dashboard.charts.results import chart_figure
from irsdm_dashboard.filters import database_argument, parse_id
from irsdm_dashboard.reads import Row
from irsdm_dashboard.run_table import archive_and_delete
from irsdm_dashboard.text import markdown_text, show_warnings
from irsdm_db import annotate, experiments, queue, summaries
from irsdm_db.status import Status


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
    row = run_row(parse_id(st.query_params["id"]) or 0, database)
    st.session_state["last_run"] = row["run_id"]
    _header(row)
    is_done = row["status"] == Status.DONE
    if is_done:
        _figures(row)
    elif row["error"]:
        (st.error if row["status"] == Status.FAILED else st.info)(markdown_text(row["error"]))
    scope = queue.Scope([row["run_id"]])
    widgets.live_progress(scope, f"run:{row['run_id']}")
    with st.container(horizontal=True):
        widgets.queue_buttons(scope, {row["status"]: 1})
    sections = {key: s for key, s in _SECTIONS.items() if is_done or key in ("scenario", "notes")}
    sections[url_widgets.tabs("view", {key: title for key, (title, _) in sections.items()})][1](row)
    where = database_argument(database.path)
    widgets.snippet(
        "from irsdm_core import load_design\nfrom irsdm_db import load_iterations, load_runs\n\n"
        f"run = load_runs({where}, run_id={row['run_id']})\n"
        f"history = load_iterations([{row['run_id']}], {where})\n"
        + f"design = load_design({row['run_id']}, {where})  # .secrecy_map(), .alice_pattern(), ..."
        * is_done
    )


def _header(row: Row) -> None:
    title = f"Run {row['run_id']}: {style_of(row['scheme']).title}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(markdown_text(f"{title}, {row['name']}" if row["name"] else title), anchor=False)
        if st.button("Vary it", icon=":material/tune:", help="Load it into the launch form."):
            navigation.go("launch", run=row["run_id"])
        if row["status"] == Status.DONE:
            view = reads.design(row)
            channels = channel_variables([view.link.physical])
            kinds = ("npz", "mat")
            designs = {kind: functools.partial(design_bytes, view, f".{kind}") for kind in kinds}
            widgets.downloads("Design", f"run-{row['run_id']}-design", designs)
            matrices = {
                kind: functools.partial(array_file_bytes, channels, f".{kind}") for kind in kinds
            }
            widgets.downloads("Channels", f"run-{row['run_id']}-channels", matrices)
    facts = [
        scenario_text(scenario_of(row), bool(row["channels_key"])),
        f"Seed {row['seed']}, by {row['author']}, {row['created_at']:%Y-%m-%d %H:%M} UTC.",
        f"Status: {row['status']}{', archived' * row['archived']}.",
        f"Tags: {row['tags']}." if row["tags"] else "",
    ]
    st.caption(markdown_text(" ".join(facts)))


def _figures(row: Row) -> None:
    def rate(value: float) -> str:
        return f"{value:.4f}"

    figures = [("Secrecy rate", rate(row["secrecy_rate"]), "bit/s/Hz")]
    if scenario_of(row).has_uncertain_eve:
        place = f"Eve at {row['worst_eve_distance_m']:.1f} m, {row['worst_eve_angle_deg']:.1f}°"
        figures.append(("Worst case", rate(row["worst_case_rate"]), place))
    if row["ceiling"] is not None:
        figures.append(
            (
                "At most left",
                rate(row["ceiling"] - row["secrecy_rate"]),
                f"ceiling {row['ceiling']:.4f}",
            )
        )
    figures += [
        ("Bob's rate", rate(row["bob_rate"]), "bit/s/Hz"),
        ("Eve's rate", rate(row["eve_rate"]), "bit/s/Hz"),
        (
            "Radiated",
            f"{row['radiated_power']:.3g} × Pₛ",
            f"{row['power_dbm'] + 10 * math.log10(max(row['radiated_power'], 1e-30)):.1f} dBm",
        ),
        ("Effective streams", str(row["effective_streams"]), f"of {row['used_streams']} sent"),
    ]
    for column, (label, value, note) in zip(st.columns(len(figures)), figures, strict=True):
        column.metric(label, value, border=True, delta_description=note)


def _overview(row: Row) -> None:
    show_warnings(json.loads(row["warnings"]))
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("Link budget")
        pictures.link_budget(row)
        shares = " + ".join(f"{share:.3f}" for share in json.loads(row["used_stream_shares"]))
        st.markdown(
            f"Streams take **{shares}** of Pₛ, and AN's share is **{row['used_an_share']:.3f}**."
        )
    with right:
        st.subheader("Convergence")
        chart = convergence_chart(session.database(), [(row["scheme"], "", 0, row["run_id"])], [])
        widgets.plot(chart_figure(chart, 260).update_layout(showlegend=False), "history")
        effort = f"{row['iterations']} iterations and {1000 * row['seconds']:,.1f} ms"
        ending = f"Ended: {row['stop_reason']}, after {effort}."
        st.caption(markdown_text(ending))


def _design(row: Row) -> None:
    st.subheader("IRS phases")
    pictures.phases(row)
    st.subheader("Beams")
    pictures.beams(row)


def _patterns(row: Row) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("From Alice")
        pictures.alice_pattern(row)
    with right:
        st.subheader("From the IRS")
        pictures.irs_pattern(row)
    st.caption(
        "Far-field patterns. A line array cannot tell its two sides apart, so one side is drawn."
    )


def _map(row: Row) -> None:
    left, right = st.columns([2, 1], gap="medium")
    with left:
        pictures.secrecy_map(row, row["bob_rate"], 540)
    if row["channels_key"]:
        return
    with right:
        st.subheader("Where is it secret?")
        st.markdown(pictures.MAP_LEGEND)
        st.subheader("Where should the IRS go?")
        recipe = placement_recipe(scenario_of(row), seed=row["seed"])
        st.markdown(
            f"Try it at {recipe.run_count} places with the joint solver, as an ordinary sweep."
        )
        if session.editor_button("Run a placement study", "explore"):
            plan = plan_sweep(session.database(), recipe, f"IRS placement for run {row['run_id']}")
            navigation.go("experiment", id=actions.launch_sweep(plan))


def _scenario(row: Row) -> None:
    scenario = scenario_of(row)
    names = [*SIZE_FIELDS.values(), *NON_GEOMETRIC_FIELDS] if row["channels_key"] else FIELDS
    rows = [
        (FIELDS[name].title, value_text(getattr(scenario, name)), name in scenario.changes(), name)
        for name in sorted(names, key=lambda name: name not in scenario.changes())
    ]
    left, right = st.columns([3, 2], gap="medium")
    left.dataframe(
        pd.DataFrame(rows, columns=["Field", "Value", "Changed", "Name"]), hide_index=True
    )
    with right:
        if pictures.has_geometry(row, "map"):
            widgets.plot(layout_figure(scenario), "layout")
    versions = {"solver version": row["solver_version"], **json.loads(row["versions"] or "{}")}
    st.caption(markdown_text(", ".join(f"{name} {version}" for name, version in versions.items())))


def _notes(row: Row) -> None:
    database, locked = session.database(), session.is_viewer()
    with st.form(f"notes:{row['run_id']}", width=760):
        name = st.text_input("Name", row["name"] or "", disabled=locked)
        tags = st.text_input(
            "Tags", row["tags"] or "", disabled=locked, help="Separate them with commas."
        )
        notes = st.text_area("Notes", row["notes"] or "", disabled=locked)
        if st.form_submit_button("Save", type="primary", disabled=locked):
            annotate(row["run_id"], database, name=name, tags=tags, notes=notes)
            reads.forget_choices()
            st.rerun()
    with st.container(horizontal=True):
        archive_and_delete([row["run_id"]], row["archived"])
    for experiment_id, title in experiments.containing(database, row["run_id"]):
        navigation.link("experiment", markdown_text(f"Part of {title}"), id=experiment_id)


_SECTIONS: dict[str, tuple[str, Callable[[Row], None]]] = {
    "overview": ("Overview", _overview),
    "design": ("Phases and beams", _design),
    "patterns": ("Patterns", _patterns),
    "map": ("Secrecy map", _map),
    "symbols": ("Constellations", pictures.symbols),
    "scenario": ("Scenario", _scenario),
    "notes": ("Notes", _notes),
}
