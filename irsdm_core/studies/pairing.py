"""A sweep's `points`: fields whose values move together."""

from collections.abc import Iterable, Mapping
from typing import Any

from irsdm_core.errors import InputError, shown
from irsdm_core.files.ranges import expand_values

Points = Iterable[Mapping[str, Any]] | Mapping[str, Any]
_EXAMPLE = "[{'bob_x_m': 40, 'eve_x_m': 35}, ...]"


def paired_columns(points: Points | None) -> dict[str, list[Any]]:
    """Each field's value at every point. `points` may already be laid out that way."""
    if points is None:
        return {}
    if isinstance(points, Mapping):
        columns = {name: expand_values(name, values) for name, values in points.items()}
        if len({len(values) for values in columns.values()}) > 1:
            counts = ", ".join(f"{name} has {len(values):,}" for name, values in columns.items())
            raise InputError(f"Paired fields need equally many values, but {counts}.")
        return columns
    rows = list(points) if isinstance(points, Iterable) else []
    if not rows or not all(isinstance(row, Mapping) and row for row in rows):
        raise InputError(f"points must be a list such as {_EXAMPLE}; got {shown(points)}.")
    for number, row in enumerate(rows, 1):
        if set(row) != set(rows[0]):
            raise InputError(
                f"Every point must set the same fields. The first sets {_names(rows[0])}, "
                f"but point {number} sets {_names(row)}."
            )
    return {name: [row[name] for row in rows] for name in rows[0]}


def _names(point: Mapping[str, Any]) -> str:
    return ", ".join(map(str, point))
