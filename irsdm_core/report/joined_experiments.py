"""Several experiments in one figure or table. Their runs are never pooled."""

from collections.abc import Mapping
from dataclasses import replace

from irsdm_core.errors import InputError, shown
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report.chart import Chart
from irsdm_core.report.choices import View
from irsdm_core.report.slices import with_defaults, with_metric
from irsdm_core.report.style import level_text, shortlist, split_title
from irsdm_core.studies.results import Experiment
from irsdm_db.errors import BadRequestError


def members(experiment: Experiment, view: View) -> list[tuple[Experiment, View]]:
    """The experiment and those in `also`, each with the view as it applies to it."""
    found, shared = [(experiment, with_metric(experiment, view))], with_defaults(experiment, view)
    for name in dict.fromkeys(view.also):
        try:
            other = Experiment(experiment.database, name)
        except BadRequestError as error:
            raise InputError(f"The figure also draws another experiment. {error}") from None
        if other.name != experiment.name:
            known = {*other.recipe.vary, *map(other.axis_column, other.recipe.vary)}
            at = {field: value for field, value in view.at.items() if field in known}
            found.append((other, shared.model_copy(update={"at": at, "held": None})))
    return found


def joined_notes(notes: Mapping[Experiment, list[str]]) -> list[str]:
    """What holds for all is said once. Then what sets their scenarios apart."""
    shared = [note for note in next(iter(notes.values())) if all(note in n for n in notes.values())]
    own = {one.name: [note for note in its if note not in shared] for one, its in notes.items()}
    bases = [one.recipe.base for one in notes]
    differing = [
        spec.label
        for name, spec in FIELDS.items()
        if len({getattr(base, name) for base in bases}) > 1
        and not any(name in one.recipe.vary for one in notes)
    ]
    differing += ["imported channels"] * (len({tuple(one.recipe.channels) for one in notes}) > 1)
    return [
        *shared,
        *(f"{name}: {' '.join(its)}" for name, its in own.items() if its),
        *([f"The experiments differ in: {shortlist(differing)}."] if differing else []),
    ]


def joined_chart(charts: Mapping[Experiment, Chart]) -> Chart:
    """Ceilings and bounds are left out, since each is of one scenario."""
    first = next(iter(charts.values()))
    for experiment, chart in charts.items():
        if (chart.kind, chart.x_title) != (first.kind, first.x_title):
            raise InputError(
                f"{shown(experiment.name)} is drawn against {chart.x_title}, not {first.x_title}."
            )
        if split_title(chart.y_title)[1] != split_title(first.y_title)[1]:
            raise InputError(
                f"{shown(experiment.name)} shows {chart.y_title}, not {first.y_title}."
            )
    series = [
        replace(one, source=experiment.name)
        for experiment, chart in charts.items()
        for one in chart.series
    ]
    if any(chart.categories for chart in charts.values()) and first.kind == "lines":
        series = [
            replace(s, rows=s.rows.assign(x=[level_text(first.x_field, x) for x in s.rows["x"]]))
            for s in series
        ]
    knee = min((chart.knee for chart in charts.values() if chart.knee), default=None)
    notes = joined_notes({experiment: chart.notes for experiment, chart in charts.items()})
    return replace(first, series=series, notes=notes, ceiling=None, bounds={}, knee=knee)
