"""An author's own curves, such as a closed form, turned into points to lay over a chart."""

import math
import numbers
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.files.text_matrices import two_columns
from irsdm_core.files.variables import FileSource, Upload
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.report.chart import Chart

_SAMPLES = 101


def takes_curves(chart: Chart) -> bool:
    return (
        chart.kind in ("lines", "steps", "curves") and bool(chart.series) and not chart.categories
    )


def x_span(chart: Chart) -> tuple[float, float]:
    """How far the simulation reaches."""
    if not takes_curves(chart):
        raise InputError("Your own curve needs a chart of curves with numbers along x.")
    x = np.concatenate([series.rows["x"].to_numpy(float) for series in chart.series])
    return float(x.min()), float(x.max())


def read_points(source: FileSource) -> list[list[float]]:
    name = source.name if isinstance(source, Upload) else Path(source).name
    table = two_columns(source, name)
    if np.iscomplexobj(table) or table.shape[1] != 2:
        raise InputError(
            f"{name} must hold two columns of real numbers, x and then y. "
            f"It has {table.shape[1]} {'complex' if np.iscomplexobj(table) else 'real'} one(s)."
        )
    points: list[list[float]] = table.tolist()
    return points


def _sampled(label: str, function: Callable[[Any], Any], chart: Chart) -> list[list[float]]:
    places = (np.geomspace if chart.is_log_x else np.linspace)(*x_span(chart), _SAMPLES)
    if chart.x_field in FIELDS and FIELDS[chart.x_field].kind is int:
        places = np.unique(places.round().astype(int))
    points = [[x, function(x)] for x in places.tolist()]
    for x, y in points:
        if not (isinstance(y, numbers.Real) and math.isfinite(y)):
            raise InputError(f"{shown(label)} gives {shown(y)} at {x:g}, not a finite real number.")
    return [[x, float(y)] for x, y in points]


def as_points(curves: Any, chart: Callable[[], Chart]) -> Any:
    """Each curve may be a function of x, a text file, or points already."""

    def points(label: str, curve: Any) -> Any:
        if callable(curve):
            return _sampled(label, curve, chart())
        if isinstance(curve, str | os.PathLike):
            return read_points(Path(curve))
        return np.asarray(curve).tolist() if hasattr(curve, "shape") else curve

    if not isinstance(curves, Mapping):
        return curves  # which `make_view` refuses
    return {label: points(label, curve) for label, curve in curves.items()}
