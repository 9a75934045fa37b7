"""Query results as DataFrames whose column types do not depend on the rows."""

from collections.abc import Mapping, Sequence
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
