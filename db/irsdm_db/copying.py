"""Reading rows in order to write them to another database."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from irsdm_db.schema import in_utc

Row = dict[str, Any]


def portable_row(row: Mapping[Any, Any]) -> Row:
    """With its times in UTC: SQLite drops a time's zone, and PostgreSQL assumes its own."""
    return {name: in_utc(v) if isinstance(v, datetime) else v for name, v in row.items()}


def rows_of(
    connection: sa.Connection, table: sa.Table, column: str, wanted: Sequence[Any]
) -> list[Row]:
    query = table.select().where(table.c[column].in_(wanted)).order_by(*table.primary_key)
    return [portable_row(row) for row in connection.execute(query).mappings()]
