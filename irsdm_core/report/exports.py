"""Everything that a figure needs to go into a paper, and to be made again."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from irsdm_core.errors import InputError
from irsdm_core.files.array_files import array_file_bytes, write_file
from irsdm_core.report.chart import Chart
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.pgfplots import pgfplots_source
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
    return f"# To regenerate: irsdm sweep THIS_FILE --out FOLDER\n{tomli_w.dumps(_for_toml(given))}"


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


def export_figure(
    experiment: Experiment, folder: str | Path, view: View | None = None
) -> list[Path]:
    """Write the figure as PDF, SVG and pgfplots, its numbers as CSV and .mat, and its recipe."""
    view, folder = view or View(), Path(folder)
    files = figure_files(experiment, view, experiment_chart(experiment, view))
    stem = file_stem(experiment.name)
    stem += "" if view.kind in ("mean", *stem.split("-")) else f"-{view.kind}"
    ensure_folder(folder)
    paths = [folder / f"{stem}.{extension}" for extension in files]
    for path, content in zip(paths, files.values(), strict=True):
        write_file(path, content())
    return paths
