"""The figures that authors keep with an experiment, each under a name, and their files' names.

A kept figure leaves no choice to a default, since defaults move when a sweep changes. Beside its
`View`, the recipe holds `chart`, the words that it was first asked for by. If it draws other
experiments, it also holds their `identities` by name, and the `own_name` that its labels use.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from irsdm_core.errors import IgnoredInputWarning, InputError, shown, unknown_name
from irsdm_core.report import slices
from irsdm_core.report.chart import plain_name
from irsdm_core.report.choices import KIND_TITLES, Finish, View, make_view
from irsdm_core.report.experiment_charts import unfinished_chart
from irsdm_core.report.finishing import within
from irsdm_core.report.style import axis_title, style_of, value_text
from irsdm_core.report.tables import file_stem, tag
from irsdm_core.studies import paper, placement
from irsdm_core.studies.recipe import Recipe
from irsdm_core.studies.results import Experiment
from irsdm_core.studies.worked import WORKED_STUDIES
from irsdm_db import experiments, identities, schema

_DEFAULT_NAME = "mean"  # that of the chart which needs no words
_DEFAULTED = ("x", "y", "scheme", "baseline", "held")


class KeptFigure(NamedTuple):
    """`view` names experiments as they are called now. `gone` are those that no longer exist."""

    name: str
    view: View
    words: str
    gone: list[str]


def opening_view(experiment: Experiment) -> View:
    """The chart that the study is about: a placement's map, or that of one of irsdm's studies."""
    recipe = experiment.recipe
    if tuple(recipe.vary) == placement.AXES and not recipe.paired:
        return View(kind="heatmap")
    for worked in WORKED_STUDIES.values():
        if experiment.name.startswith(worked.title) and worked.x in recipe.vary:
            return View(x=worked.x)
    for study in paper.paper_studies().values() if experiment.name.startswith("Paper") else ():
        if experiment.name.startswith(study.name):
            return make_view({"kind": study.chart})
    return View()


def stored_view(entry: Mapping[str, Any]) -> View:
    return make_view({key: value for key, value in entry.items() if key in View.model_fields})


def kept_figures(experiment: Experiment) -> list[KeptFigure]:
    """In the order in which they were last kept."""
    return [_loaded(experiment, *pair) for pair in experiment.recipe.figures.items()]


def kept_figure(experiment: Experiment, name: str) -> KeptFigure:
    if not (figures := experiment.recipe.figures):
        raise InputError(f"{shown(experiment.name)} has no kept figures.")
    if name not in figures:
        raise unknown_name("kept figure", name, figures)
    return _loaded(experiment, name, figures[name])


def _loaded(experiment: Experiment, name: str, entry: Mapping[str, Any]) -> KeptFigure:
    view, words = stored_view(entry), str(entry.get("chart", name))
    if not view.also:
        return KeptFigure(name, view, words, [])
    known = _identities(experiment)
    now = {str(entry.get("own_name", "")): experiment.name}
    for old, identity in entry.get("identities", {}).items():
        # Copies of one experiment that a merge kept apart share their identities.
        if holders := [holder for holder in known if identity in known[holder]]:
            now[old] = old if old in holders else holders[0]

    def renamed(curve: str) -> str:
        """A curve's name ends in its experiment's."""
        for old, new in now.items():
            if new != old and f",{plain_name(curve)}".endswith(f",{plain_name(old)}"):
                return plain_name(curve).removesuffix(plain_name(old)) + new
        return curve

    update = {
        "also": [now[old] for old in view.also if old in now],
        "rename": {renamed(curve): label for curve, label in view.rename.items()},
        "order": list(map(renamed, view.order)),
        "hide": list(map(renamed, view.hide)),
    }
    gone = [old for old in view.also if old not in now]
    return KeptFigure(name, view.model_copy(update=update), words, gone)


def _identities(experiment: Experiment) -> dict[str, set[str]]:
    with experiment.database.read() as connection:
        return identities.by_name(connection)


def _level(value: Any) -> str:
    with suppress(TypeError, ValueError):
        value = float(value)
    return value_text(value)


def _subject(experiment: Experiment, view: View) -> dict[str, Any]:
    """What the view shows, however it was asked for."""
    view = slices.in_varied_fields(experiment, slices.with_defaults(experiment, view))
    parts = view.model_dump(
        include={"kind", "metric", "rate", "against", "beside", "no_design", *_DEFAULTED}
    )
    if view.kind.endswith("convergence"):
        del parts["metric"]
    for key, values in (("at", view.at), ("held", view.held)):
        parts[key] = values and {name: _level(values[name]) for name in sorted(values)}
    return parts


def _resolved(experiment: Experiment, view: View) -> View:
    view = slices.with_defaults(experiment, view)
    own = slices.in_varied_fields(experiment, view)
    slices.check_fields(experiment, own)
    held = slices.held_in_chart(experiment, own)
    held = {name: value_text(value) for name, value in held.items() if name not in own.at}
    # Each further experiment finds its own crowd for a count.
    return (view if view.also else own).model_copy(update={"held": held})


def chart_key(experiment: Experiment, view: View, in_full: bool = False) -> str:
    """Words for what the view shows. They leave out what is the default today, so the default chart
    has none. `in_full` they also state what a change to the sweep could move."""
    own, usual = _subject(experiment, view), _subject(experiment, View(kind=view.kind))
    usual["y"] = _subject(experiment, View(kind=view.kind, x=own["x"]))["y"]
    if in_full:
        usual |= {"baseline": None, "scheme": None}
    parts = {
        "metric": own.get("metric", ""),
        "beside": f"beside {' '.join(view.beside)}",
        "rate": f"at {_level(own['rate'])}",
        "baseline": f"over {own['baseline']}",
        "scheme": f"of {own['scheme']}",
        "x": f"by {own['x']}",
        "y": f"and {own['y']}",
        "against": "by time",
        "no_design": view.no_design,
    }
    words: list[str] = [] if view.kind == "mean" else [view.kind]
    words += [text for name, text in parts.items() if own.get(name) != usual.get(name)]
    held = own["at"] | ((own["held"] or {}) if in_full else {})
    return " ".join([*words, *(f"{name} {value}" for name, value in held.items())])


def kept_for(experiment: Experiment, view: View) -> KeptFigure | None:
    """The kept figure that the view asks for. A choice that it leaves open means the default of the
    day on which the figure was kept."""
    if not (figures := kept_figures(experiment)):
        return None
    asked, words = _subject(experiment, view), chart_key(experiment, view)
    left_open = {name for name in _DEFAULTED if getattr(view, name) is None}

    def is_it(figure: KeptFigure) -> bool:
        with suppress(InputError):  # it may need a crowd or a scheme that the sweep has lost
            kept = _subject(experiment, figure.view)
            differing = {name for name in asked if asked[name] != kept[name]}
            return differing <= (left_open if figure.words == words else left_open & {"held"})
        return figure.words == words

    def closeness(figure: KeptFigure) -> tuple[bool, bool]:
        return figure.name == view.name, figure.words == words

    return max(filter(is_it, reversed(figures)), key=closeness, default=None)


def fault(experiment: Experiment, figure: KeptFigure) -> str | None:
    """Why it cannot be drawn any more."""
    for scheme in (figure.view.scheme, figure.view.baseline):
        if scheme is not None and scheme not in experiment.recipe.solvers:
            return f"It needs {style_of(scheme).title}, which the experiment no longer has."
    try:
        _resolved(experiment, figure.view)
    except InputError as error:
        return f"It needs a value that the experiment no longer has. {error}"
    return None


def loss(figure: KeptFigure) -> str | None:
    if not figure.gone:
        return None
    return f"It is drawn without {', '.join(map(shown, figure.gone))}, which this database lacks."


def description(experiment: Experiment, figure: KeptFigure) -> str:
    """What it shows, and whatever is now wrong with it."""
    view = slices.with_metric(experiment, figure.view)
    drawn = [axis_title(experiment.axis_column(name)) for name in (view.x, view.y) if name]
    held = [f"{name} = {_level(value)}" for name, value in {**(view.held or {}), **view.at}.items()]
    parts = [
        f"{KIND_TITLES[view.kind]}: {' and '.join(map(axis_title, [view.metric, *view.beside]))}",
        {"zero": "no design counting as zero", "common": "on common draws"}.get(view.no_design),
        view.rate is not None and f"below {view.rate:g}",
        view.baseline and f"over {style_of(view.baseline).title}",
        view.scheme and f"of {style_of(view.scheme).title}",
        "against time" if view.against == "time" else drawn and f"against {' and '.join(drawn)}",
        held and f"at {', '.join(held)}",
        view.also and f"with {', '.join(view.also)}",
    ]
    sentences = [", ".join(map(str, filter(None, parts))) + ".", fault(experiment, figure)]
    return " ".join(filter(None, [*sentences, loss(figure)]))


def _own_words(experiment: Experiment, view: View) -> str:
    """Those of the figure that is kept for this very chart, or else ones that no other has."""
    view = _resolved(experiment, view)
    if figure := kept_for(experiment, view):
        return figure.words
    taken = {text for figure in kept_figures(experiment) for text in (figure.words, figure.name)}
    for words in (chart_key(experiment, view), chart_key(experiment, view, in_full=True)):
        if not taken & {words, words or _DEFAULT_NAME}:
            return words
    return f"{words} {tag(repr(_subject(experiment, view)))}".strip()


def figure_stem(experiment: Experiment, view: View) -> str:
    """No two experiments of a database, and no two charts of one, share it."""
    if view.name:
        return file_stem(view.name)
    words = " with ".join([_own_words(experiment, view), *view.also]).strip()
    own = file_stem(experiment.name)
    stem = f"{own}-{file_stem(words)}" if words else own
    with experiment.database.read() as connection:
        others = connection.execute(schema.experiments.select()).all()
    is_taken = any(
        (file_stem(other.name) == own and other.id < experiment.id)
        or (words and file_stem(other.name) == stem)
        for other in others
    )
    return f"{stem}-{tag(experiment.name)}" if is_taken else stem


def portable_view(experiment: Experiment, view: View) -> View:
    """For a recipe file: a view that gives the same files where no figure is kept."""
    if view.name or _own_words(experiment, view) == chart_key(experiment, view):
        return view
    return view.model_copy(update={"name": figure_stem(experiment, view)})


def kept_choices(experiment: Experiment, view: View) -> dict[str, Any]:
    figure = kept_for(experiment, view)
    return figure.view.finishing() if figure else {}


def chosen_view(
    experiment: Experiment, choices: Mapping[str, Any], view: View | None = None
) -> View:
    """`choices` laid over `view`, or without one over a kept figure: the one that their `kept`
    names, or else the one for the chart that they ask for."""
    given = {name: value for name, value in choices.items() if value is not None}
    name = given.pop("kept", None)
    if name is not None and (view or make_view(given).subject()):
        raise InputError("A kept figure has its own chart. Only its finishing can be changed.")
    if view is not None:
        return make_view(view.model_dump() | given)
    asked = make_view(given)
    figure = kept_for(experiment, asked) if name is None else kept_figure(experiment, name)
    if figure is None:
        return asked

    def warn(text: str) -> None:
        warnings.warn(f"The kept figure {shown(figure.name)} {text}", IgnoredInputWarning, 4)

    if reason := fault(experiment, figure):
        if name is not None:
            raise InputError(f"The kept figure {shown(name)} cannot be drawn. {reason}")
        warn(f"is not used. {reason}")
        return asked
    if figure.gone and "also" not in given:
        warn(f"is not whole. {loss(figure)}")
    view = figure.view.model_copy(update={"also": given.get("also", figure.view.also)})
    lost = within(unfinished_chart(experiment, view), slices.without_baseline(experiment, view))[1]
    if lost and not figure.gone:
        warn(f"names {shown(lost[0])}, which the chart no longer has.")
    rename = {name: label for name, label in view.rename.items() if name not in lost}
    lists = {key: [n for n in getattr(view, key) if n not in lost] for key in ("order", "hide")}
    laid_over = {key: given[key] for key in given if key in (*Finish.model_fields, "note")}
    return make_view(view.model_dump() | lists | laid_over | {"rename": rename | asked.rename})


def keep_view(experiment: Experiment, view: View) -> str:
    """Keep the figure, in place of any of its name and chart. Returns its name. No run changes."""
    view = _resolved(experiment, view)
    entry = view.model_dump(exclude_defaults=True)
    if view.also:
        known = _identities(experiment)
        entry["identities"] = {other: min(known[other]) for other in view.also if known.get(other)}
        entry["own_name"] = experiment.name
    with _editing(experiment) as figures:
        words = _own_words(experiment, view)
        name = view.name or words or _DEFAULT_NAME
        replaced = kept_for(experiment, view.model_copy(update={"name": name}))
        if replaced and replaced.name == name:
            del figures[name]
        if name in figures or (view.name and file_stem(name) in map(file_stem, figures)):
            raise InputError(f"Another kept figure is called {shown(name)}. Use another name.")
        # Without choices, the default chart needs keeping only to outrank a named one.
        if words or view.finishing() or any(not kept.get("chart") for kept in figures.values()):
            figures[name] = entry | {"chart": words}
    return name


def forget_figure(experiment: Experiment, name: str) -> None:
    with _editing(experiment) as figures:
        del figures[kept_figure(experiment, name).name]


@contextmanager
def _editing(experiment: Experiment) -> Iterator[dict[str, dict[str, Any]]]:
    """The figures as they are stored now, to change. A colleague may have added to them."""
    with experiment.database.write() as connection:
        stored = experiments.find(connection, experiment.id)
        if stored is None:
            raise InputError(f"The experiment {shown(experiment.name)} is not in the database.")
        recipe = Recipe.from_json(stored.recipe)
        experiment.recipe = replace(experiment.recipe, figures=dict(recipe.figures))
        yield recipe.figures
        row = schema.experiments.update().where(schema.experiments.c.id == experiment.id)
        connection.execute(row.values(recipe=recipe.to_json()))
    experiment.recipe = replace(experiment.recipe, figures=recipe.figures)
