"""Everything that a figure needs to go into a paper, and to be made again."""

import functools
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from irsdm_core.errors import IgnoredInputWarning, InputError
from irsdm_core.files.array_files import array_file_bytes, write_file
from irsdm_core.report.chart import Chart
from irsdm_core.report.choices import TABLE_CHOICES
from irsdm_core.report.drawing import draw
from irsdm_core.report.experiment_charts import View, experiment_chart, make_view, unfinished_chart
from irsdm_core.report.finishing import finished
from irsdm_core.report.label_math import as_typed
from irsdm_core.report.own_curves import as_points
from irsdm_core.report.pgfplots import pgfplots_source
from irsdm_core.report.result_tables import FORMATS, TABLE_KINDS, result_table
from irsdm_core.report.saved_figures import (
    chosen_view,
    figure_stem,
    keep_view,
    opening_view,
    portable_view,
)
from irsdm_core.report.tables import csv_bytes, file_stem
from irsdm_core.studies.results import Experiment


def _drawn(chart: Chart, kind: str) -> bytes:
    from irsdm_core.report.print_figure import figure_bytes  # matplotlib is slow to import

    return figure_bytes(chart, kind)


def _mat_bytes(chart: Chart) -> bytes:
    columns: dict[str, Any] = {
        name: values.to_numpy(float) if values.dtype.kind in "iuf" else values.to_numpy(object)
        for name, values in chart.table().items()
    }
    titles = {f"{axis}_title": title for axis, title in chart.typed_titles.items()}
    notes = np.array(list(map(as_typed, chart.notes)), object)
    return array_file_bytes({**columns, **titles, "notes": notes}, ".mat")


def _for_toml(value: Any) -> Any:
    """TOML has no null."""
    if isinstance(value, dict):
        return {key: _for_toml(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_for_toml(item) for item in value]
    return "unset" if value is None else value


def recipe_toml(experiment: Experiment, view: View | None = None) -> str:
    recipe = experiment.recipe
    settings = {
        "name": experiment.name,
        "solvers": recipe.solvers,
        "draws": recipe.draws,
        "seed": recipe.seed,
        "stored_channels": recipe.channels,
        "scenario": recipe.scenario,
        "points": {name: recipe.vary[name] for name in recipe.paired},
        "vary": {name: values for name, values in recipe.vary.items() if name not in recipe.paired},
        "figure": portable_view(experiment, view).model_dump(exclude_defaults=True) if view else {},
    }
    given = {key: value for key, value in settings.items() if value not in ([], {})}
    head = "# To regenerate: irsdm sweep THIS_FILE --out FOLDER\n"
    if view and view.also:
        head += "# The database must also hold the experiments in `also`.\n"
    return head + tomli_w.dumps(_for_toml(given))


def chart_files(chart: Chart) -> dict[str, Callable[[], bytes]]:
    """Each file's content by its extension, made only when it is asked for."""
    return {
        "pdf": lambda: _drawn(chart, "pdf"),
        "svg": lambda: _drawn(chart, "svg"),
        "tex": lambda: pgfplots_source(chart).encode(errors="replace"),
        "csv": lambda: csv_bytes(chart.table()),
        "mat": lambda: _mat_bytes(chart),
    }


def figure_files(
    experiment: Experiment, view: View, chart: Chart
) -> dict[str, Callable[[], bytes]]:
    return {**chart_files(chart), "toml": lambda: recipe_toml(experiment, view).encode()}


def ensure_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Could not make the folder {folder}: {error.strerror}.") from None


def _made(files: Mapping[str, Callable[[], bytes]]) -> dict[str, bytes]:
    """Nothing is written unless everything can be made."""
    return {extension: make() for extension, make in files.items()}


def _write(folder: str | Path, stem: str, made: Mapping[str, bytes]) -> list[Path]:
    contents = {Path(folder, f"{stem}.{extension}"): data for extension, data in made.items()}
    ensure_folder(Path(folder))
    for path, content in contents.items():
        write_file(path, content)
    return list(contents)


def export_figure(
    experiment: Experiment, folder: str | Path, view: View | None = None, **choices: Any
) -> list[Path]:
    """Write an experiment's figure as PDF, SVG and pgfplots, its numbers, and its recipe.

    Parameters
    ----------
    experiment
        As `sweep` or `load_experiment` returns it.
    folder
        Made if it is missing.
    view
        The whole of the choices. Without it, those kept for this chart apply.
    **choices
        Laid over them: `kind="gain"`, `rename={"gai": "Proposed"}`, `y_min=0`, `columns=2` and the
        rest of docs/figures.md. `keep=True` keeps the figure with the experiment, and
        `kept="NAME"` asks for one that was kept. `curves={"Theory": f}` lays your own curve over
        it, from a function of x, a CSV file or a list of points.

    Returns
    -------
    The paths of the .pdf, .svg, .tex, .csv, .mat and .toml files.
    """
    keep = choices.pop("keep", False)
    curves = choices.pop("curves", None)
    chosen = chosen_view(experiment, choices, view)
    points = as_points(curves, lambda: unfinished_chart(experiment, chosen))
    view = chosen_view(experiment, {"curves": points}, chosen)
    chart = experiment_chart(experiment, view)
    _warn_of_limits(chart)
    contents = _made(figure_files(experiment, view, chart))
    if keep:  # before writing, since it may refuse the name of another figure's files
        keep_view(experiment, view)
    return _write(folder, figure_stem(experiment, view), contents)


def _warn_of_limits(chart: Chart) -> None:
    """Of a limit that fits the unit on the axis, though it is read in the data's own."""
    drawing, table = draw(chart), chart.table()
    for name in "xyz":
        if (axis := getattr(drawing, name)) is None or axis.factor == 1:
            continue
        largest = table[name].abs().max()
        for end, limit in zip(("min", "max"), chart.finish.limits(name), strict=True):
            if limit and largest / 30 < abs(limit) * axis.factor < largest * 30:
                message = (
                    f"{name}_{end} is read in the data's own unit, but the axis shows {axis.unit}. "
                    f"For {limit:g} {axis.unit}, give {limit * axis.factor:g}."
                )
                warnings.warn(message, IgnoredInputWarning, stacklevel=3)


def export_chart(chart: Chart, folder: str | Path, name: str, **choices: Any) -> list[Path]:
    """Write any chart, such as a comparison or a run's pattern, finished as `choices` say."""
    view = make_view(choices | {"curves": as_points(choices.get("curves"), lambda: chart)})
    if unfit := [*view.subject(), *(n for n in view.finishing() if n in ("also", *TABLE_CHOICES))]:
        raise InputError(f"{unfit[0]} is for an experiment's figure, not for this one.")
    _warn_of_limits(chart := finished(chart, view))
    return _write(folder, file_stem(view.name or name), _made(chart_files(chart)))


def table_files(experiment: Experiment, view: View) -> dict[str, Callable[[], bytes]]:
    def content(form: str) -> bytes:
        text = result_table(experiment, view, form)
        return text.encode("utf-8" if form != "csv" or text.isascii() else "utf-8-sig", "replace")

    return {extension: functools.partial(content, form) for form, extension in FORMATS.items()}


def export_table(
    experiment: Experiment, folder: str | Path, view: View | None = None, **choices: Any
) -> list[Path]:
    """Write an experiment's table as LaTeX, Markdown and CSV. The choices are `export_figure`'s.

    Parameters
    ----------
    experiment, folder, view, **choices
        As in `export_figure`.

    Returns
    -------
    The paths of the .tex, .md and .csv files.
    """
    keep = choices.pop("keep", False)
    view = chosen_view(experiment, choices, view)
    contents = _made(table_files(experiment, view))
    if keep:
        keep_view(experiment, view)
    return _write(folder, f"{figure_stem(experiment, view)}-table", contents)


def export_all(experiment: Experiment, folder: str | Path) -> list[Path]:
    """Write the default figure, the one that the study opens on and every kept one, with tables."""
    kept = [{"kept": name} for name in experiment.recipe.figures]
    written: dict[str, list[Path]] = {}
    for choices in (*kept, {}, opening_view(experiment).subject()):
        try:
            view = chosen_view(experiment, choices)
            if (stem := figure_stem(experiment, view)) not in written:
                written[stem] = export_figure(experiment, folder, view)
                if view.kind in TABLE_KINDS:
                    written[stem] += export_table(experiment, folder, view)
        except InputError as error:
            if not choices:
                raise
            warnings.warn(f"A figure is left out: {error}", IgnoredInputWarning, stacklevel=2)
    return [path for paths in written.values() for path in paths]
