"""Query results as DataFrames whose column types do not depend on the rows."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
import sqlalchemy as sa

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, sa.ColumnElement[Any]]


def select(columns: Columns) -> sa.Select[Any]:
    return sa.select(*(column.label(name) for name, column in columns.items()))


def fetch(connection: sa.Connection, query: sa.Select[Any]) -> list[Any]:
    """The driver's own rows: `typed_frame` converts whole columns, which is much faster."""
    with connection.execute(query) as result:
        return list(result.cursor.fetchall())


def typed_frame(columns: Columns, rows: Sequence[Sequence[Any]]) -> "pd.DataFrame":
    import pandas as pd  # workers never need it

    table = np.empty((len(rows), len(columns)), object)
    if rows:
        table[:] = rows
    data: dict[str, Any] = {}
    text = pd.StringDtype(na_value=np.nan)
    for (name, column), values in zip(columns.items(), table.T, strict=True):
        if isinstance(column.type, sa.Float):
            data[name] = values.astype(float)
        elif isinstance(column.type, sa.Boolean):
            data[name] = values.astype(bool)
        elif isinstance(column.type, sa.Integer):
            nullable = getattr(column, "nullable", False)
            data[name] = pd.array(values, "Int64") if nullable else values.astype(np.int64)
        elif isinstance(column.type, sa.DateTime):
            data[name] = pd.to_datetime(values, utc=True, format="ISO8601", cache=False).as_unit(
                "us"
            )
        else:
            data[name] = pd.array(values, text, copy=False)
    return pd.DataFrame(data)


def typed_rows(columns: Columns, rows: Sequence[Sequence[Any]]) -> list[dict[str, Any]]:
    """As `typed_frame`, in plain values with None for NULL. It does not wait for pandas to load."""
    readers = {name: _reader(column.type) for name, column in columns.items()}
    return [
        {
            name: None if value is None else read(value)
            for (name, read), value in zip(readers.items(), row, strict=True)
        }
        for row in rows
    ]


def _reader(kind: sa.types.TypeEngine[Any]) -> Callable[[Any], Any]:
    if isinstance(kind, sa.DateTime):
        return _utc
    readers = {sa.Float: float, sa.Boolean: bool, sa.Integer: int}
    return next((read for base, read in readers.items() if isinstance(kind, base)), str)


def _utc(stored: str | datetime) -> datetime:
    time = datetime.fromisoformat(stored) if isinstance(stored, str) else stored
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
