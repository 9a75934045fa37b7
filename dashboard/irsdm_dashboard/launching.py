"""The launch button: what it is about to do, and what it did."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import streamlit as st

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.report.style import setting_text, shortlist, style_of
from irsdm_core.runs.schemes import SchemeText
from irsdm_core.studies.recipe import Recipe
from irsdm_core.studies.sweeps import has_scene, plan_sweep, run_keys, stored_recipe
from irsdm_dashboard import actions, feedback, navigation, session
from irsdm_dashboard.feedback import counted
from irsdm_dashboard.text import markdown_text
from irsdm_db import summaries
from irsdm_db.reuse import Reuse, reuse_of

# A larger sweep is counted when it is launched, and not at every edit.
_MOST_COUNTED = 20_000
_MOST_DRAWN = 200  # counting a channel model's runs means drawing their channels


class Offer(NamedTuple):
    label: str
    start: Callable[[], None]


def _already_there(reuse: Reuse) -> str:
    if not reuse.stored:
        return ""
    whose = shortlist([f"{count:,} by {author}" for author, count in reuse.authors.most_common()])
    again = f" {reuse.stopped:,} of them failed or were cancelled, and start again."
    return f"Already there: {counted(reuse.stored)} ({whose}).{again if reuse.stopped else ''}"


def _offer_removal(recipe: Recipe, name: str) -> bool:
    """Leaving something out of the form never removes it unasked: it may be a colleague's."""
    stored = stored_recipe(session.database(), name) if name.strip() else None
    if stored is None or stored.joined(recipe) is None:
        return False
    solvers, values = stored.beyond(recipe)
    parts = [style_of(label).title for label in solvers]
    parts += [setting_text(axis, value) for axis, value in values]
    if stored.draws > recipe.draws:
        parts.append(f"the draws after the first {recipe.draws:,}")
    if not parts:
        return False
    st.caption(markdown_text(f"“{name}” also has {shortlist(parts)}, which the form leaves out."))
    return st.checkbox(
        "Remove these from the experiment. Their finished runs stay in the database.",
        key=f"remove:{name}:{parts}",
    )


def prepare(
    scenario: Scenario, recipe: Recipe, name: str, channels: Sequence[Channels], channels_name: str
) -> Offer:
    database = session.database()
    # Only an experiment keeps its schemes' labels, and shows unlike scenarios as one comparison.
    has_own = any(text.fields or text.title for text in map(SchemeText.of, recipe.solvers))
    is_sweep = bool(recipe.vary or recipe.draws > 1 or name.strip() or has_own)
    shrink = _offer_removal(recipe, name)
    plan = plan_sweep(database, recipe, name if is_sweep else None, channels, shrink=shrink)
    plan = replace(plan, channels_name=channels_name)
    label, reuse = f"Launch up to {counted(plan.recipe.run_count)}", None
    most = _MOST_DRAWN if recipe.channel_models else _MOST_COUNTED
    if plan.recipe.run_count <= most and not has_scene(plan):
        reuse = reuse_of(database, run_keys(database, plan))
        label = f"Launch {counted(reuse.new, 'new run' if reuse.stored else 'run')}"
        if not reuse.new:
            label = f"Launch, reusing {counted(reuse.stored)}"
        if reuse.stored:
            st.caption(markdown_text(_already_there(reuse)))

    def start() -> None:
        checked = actions.recheck(plan)
        there = reuse
        if checked != plan or there is None:
            there = reuse_of(database, run_keys(database, checked))
        if is_sweep:
            page, place = "experiment", {"id": str(actions.launch_sweep(checked))}
        else:
            one = channels[0] if channels else None
            ids = actions.launch_runs(scenario, checked.schemes, recipe.seed, one, channels_name)
            scenario_id = summaries.scenario_id_of(database, ids[0])
            page, place = "compare", {"show": f"scenario-{scenario_id}"}
        feedback.say_next(f"Launched {counted(there.new, 'new run')}. {_already_there(there)}")
        navigation.go(page, **place)

    return Offer(f"{label} and remove" if shrink else label, start)
