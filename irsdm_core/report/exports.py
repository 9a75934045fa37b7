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
from irsdm_core.report.experiment_charts import View, experiment_chart, make_view
from irsdm_core.report.finishing import finished
from irsdm_core.report.pgfplots import pgfplots_source
from irsdm_core.report.result_tables import FORMATS, TABLE_KINDS, result_table
from irsdm_core.report.saved_figures import chosen_view, figure_stem, keep_view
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
    titles = {"x_title": chart.x_title, "y_title": chart.y_title, "z_title": chart.z_title}
    return array_file_bytes({**columns, **titles, "notes": np.array(chart.notes, object)}, ".mat")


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
        "figure": (view or View()).model_dump(exclude_defaults=True),
    }
    given = {key: value for key, value in settings.items() if value not in ([], {})}
    head = "# To regenerate: irsdm sweep THIS_FILE --out FOLDER\n"
    head += "# The database must also hold the experiments in `also`.\n" * bool(view and view.also)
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


def _write(folder: str | Path, stem: str, files: Mapping[str, Callable[[], bytes]]) -> list[Path]:
    """Nothing is written unless everything can be made."""
    contents = {Path(folder, f"{stem}.{extension}"): make() for extension, make in files.items()}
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
        rest of docs/figures.md. `keep=True` stores them in the experiment's recipe.

    Returns
    -------
    The paths of the .pdf, .svg, .tex, .csv, .mat and .toml files.
    """
    keep = choices.pop("keep", False)
    view = chosen_view(experiment, choices, view)
    files = figure_files(experiment, view, experiment_chart(experiment, view))
    paths = _write(folder, figure_stem(experiment, view), files)
    if keep:
        keep_view(experiment, view)
    return paths


def export_chart(chart: Chart, folder: str | Path, name: str, **choices: Any) -> list[Path]:
    """Write any chart, such as a comparison or a run's pattern, finished as `choices` say."""
    view = make_view(choices)
    if unfit := [*view.subject(), *["also"] * bool(view.also)]:
        raise InputError(f"{unfit[0]} is for an experiment's figure, not for this one.")
    return _write(folder, file_stem(view.name or name), chart_files(finished(chart, view)))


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
    view = chosen_view(experiment, choices, view)
    return _write(folder, f"{figure_stem(experiment, view)}-table", table_files(experiment, view))


def export_all(experiment: Experiment, folder: str | Path) -> list[Path]:
    """Write the default figure and every kept one, each with its table if it has one."""
    paths = []
    figures: dict[str, dict[str, Any]] = {"": {}, **experiment.recipe.figures}
    for kept in figures.values():
        try:
            view = chosen_view(experiment, make_view(kept).subject())
            paths += export_figure(experiment, folder, view)
            if view.kind in TABLE_KINDS:
                paths += export_table(experiment, folder, view)
        except InputError as error:
            if not kept:
                raise
            warnings.warn(f"A kept figure is left out: {error}", IgnoredInputWarning, stacklevel=2)
    return paths
