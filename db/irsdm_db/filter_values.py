"""A filter's value as its column's type, so that both backends compare alike."""

import math
import numbers
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Any

import numpy as np
import sqlalchemy as sa

from irsdm_db.errors import BadRequestError

_TRUTHS = {"true": True, "false": False, "1": True, "0": False}


def _number(value: Any) -> int | float:
    if isinstance(value, str | numbers.Integral):
        with suppress(ValueError):
            return int(value)  # a seed has more digits than a float
    return float(value)


def _moment(value: Any, time_of_day: time) -> datetime:
    if isinstance(value, str):
        try:
            value = date.fromisoformat(value)
        except ValueError:
            value = datetime.fromisoformat(value)
    moment = value if isinstance(value, datetime) else datetime.combine(value, time_of_day)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def typed(column: sa.ColumnElement[Any], value: Any, is_upper_end: bool = False) -> Any:
    """None stands for unset. A time with no zone is UTC, and a day as an upper end is all of it."""
    if isinstance(value, np.datetime64):
        value = str(value)
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    kind = "text"
    with suppress(TypeError, ValueError, KeyError, OverflowError):
        if isinstance(column.type, sa.Boolean):
            kind = "True or False"
            return _TRUTHS[str(value).lower().removesuffix(".0")]
        if isinstance(column.type, sa.Integer):
            kind = "whole numbers"
            return _number(value)
        if isinstance(column.type, sa.Float):
            kind = "numbers"
            return float(value)
        if isinstance(column.type, sa.DateTime):
            kind = "times, such as 2025-01-31 or 2025-01-31 14:00"
            return _moment(value, time.max if is_upper_end else time.min)
        if isinstance(value, str | int | float):
            return value if isinstance(value, str) else str(value)
    name = getattr(column, "name", "This column")
    raise BadRequestError(f"{name} holds {kind}, not {value!r}.")


def bound(column: sa.ColumnElement[Any], value: Any, is_upper_end: bool) -> Any:
    """One end of a range, ready for SQL, or None if it is open."""
    if not isinstance(column.type, sa.Integer | sa.Float | sa.DateTime):
        raise BadRequestError("Only numbers and times have ranges. Give a list of values instead.")
    end = typed(column, value, is_upper_end)
    if end is None or isinstance(end, datetime):
        return end
    if isinstance(end, int) and abs(end) < 2**63:
        return sa.literal(end, sa.BigInteger)
    return sa.literal(float(min(max(end, -1e308), 1e308)))
