"""Which chart a view is, what its files are called, and the choices kept for it in the recipe."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from irsdm_core.errors import IgnoredInputWarning, InputError, shown
from irsdm_core.report import slices
from irsdm_core.report.choices import View, make_view
from irsdm_core.report.experiment_charts import PER_POINT, unfinished_chart
from irsdm_core.report.finishing import within
from irsdm_core.report.style import value_text
from irsdm_core.report.tables import file_stem, tag
from irsdm_core.studies.recipe import Recipe
from irsdm_core.studies.results import Experiment
from irsdm_db import experiments, schema


def chart_key(experiment: Experiment, view: View) -> str:
    """Words for what the view shows, however it was asked for. The default chart has none."""
    view, recipe = slices.in_varied_fields(experiment, view), experiment.recipe
    kind, firsts = view.kind, [axis[0] for axis in recipe.axes]
    is_map, is_history = kind == "heatmap", kind.endswith("convergence")
    x = view.x or next((name for name in firsts if name != view.y), None)
    y = next((name for name in firsts if name not in recipe.axis_of(x or "")), None)

    def level(value: Any) -> str:
        with suppress(TypeError, ValueError):
            value = float(value)
        return value_text(value)

    parts = {
        kind: kind != "mean",
        view.metric: view.metric != "secrecy_rate" and not is_history,
        f"at {level(view.rate)}": kind == "outage",
        f"over {view.baseline}": kind == "gain" and view.baseline not in (None, recipe.solvers[-1]),
        f"of {view.scheme}": is_map and view.scheme not in (None, recipe.solvers[0]),
        f"by {x}": kind not in PER_POINT and x not in (None, *firsts[:1]),
        f"and {view.y}": is_map and view.y not in (None, y),
        "by time": is_history and view.against == "time",
    }
    held = [f"{name} {level(value)}" for name, value in sorted(view.at.items())]
    return " ".join([*(words for words, applies in parts.items() if applies), *held])


def figure_stem(experiment: Experiment, view: View) -> str:
    """No two experiments of a database, and no two charts of one, share it."""
    if view.name:
        return file_stem(view.name)
    words = " with ".join([chart_key(experiment, view), *view.also]).strip()
    stem = file_stem(experiment.name) + f"-{file_stem(words)}" * bool(words)
    with experiment.database.read() as connection:
        others = connection.execute(sa.select(*schema.experiments.c["id", "name"])).all()
    own = file_stem(experiment.name)
    is_taken = any(
        (file_stem(name) == own and number < experiment.id) or (words and file_stem(name) == stem)
        for number, name in others
    )
    return f"{stem}-{tag(experiment.name)}" if is_taken else stem


def kept_choices(experiment: Experiment, view: View) -> dict[str, Any]:
    return make_view(experiment.recipe.figures.get(chart_key(experiment, view), {})).finishing()


def chosen_view(
    experiment: Experiment, choices: Mapping[str, Any], view: View | None = None
) -> View:
    """`choices` laid over `view`, or without one over what is kept for the chart that they name."""
    given = {name: value for name, value in choices.items() if value is not None}
    if view is not None:
        return make_view(view.model_dump() | given)
    asked = make_view(given)
    if not (kept := kept_choices(experiment, asked)):
        return asked
    view = make_view(kept | asked.subject() | {"also": given.get("also", kept.get("also"))})
    lost = within(unfinished_chart(experiment, view), slices.without_baseline(experiment, view))[1]
    if lost:
        note = f"The kept choices name {shown(lost[0])}, which the chart no longer has."
        warnings.warn(note, IgnoredInputWarning, stacklevel=3)
    rename = {name: label for name, label in view.rename.items() if name not in lost}
    lists = {key: [n for n in getattr(view, key) if n not in lost] for key in ("order", "hide")}
    return make_view(view.model_dump() | lists | given | {"rename": rename | asked.rename})


def keep_view(experiment: Experiment, view: View) -> None:
    """Store the view in the recipe, in place of what was kept for its chart. No run changes."""
    key = chart_key(experiment, view)
    with experiment.database.write() as connection:
        stored = experiments.find(connection, experiment.id)
        if stored is None:
            raise InputError(f"The experiment {shown(experiment.name)} is not in the database.")
        recipe = Recipe.from_json(stored.recipe)
        figures = {name: kept for name, kept in recipe.figures.items() if name != key}
        names = {file_stem(kept["name"]) for kept in figures.values() if kept.get("name")}
        if view.name and file_stem(view.name) in names:
            raise InputError(f"Another kept figure is called {shown(view.name)}.")
        if key or view.finishing():
            figures[key] = view.model_dump(exclude_defaults=True)
        recipe = replace(recipe, figures=figures)
        row = schema.experiments.update().where(schema.experiments.c.id == experiment.id)
        connection.execute(row.values(recipe=recipe.to_json()))
    experiment.recipe = replace(experiment.recipe, figures=figures)
