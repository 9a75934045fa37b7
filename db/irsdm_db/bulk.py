"""Many rows in one statement, straight to the driver.

SQLAlchemy converts value by value, which costs several times what the database then takes.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import repeat
from operator import is_
from typing import Any

import sqlalchemy as sa

Rows = Sequence[Mapping[str, Any]]


def _mark(connection: sa.Connection) -> str:
    return "?" if connection.dialect.name == "sqlite" else "%s"


def _converted(
    connection: sa.Connection, table: sa.Table, rows: Rows
) -> tuple[dict[str, str], dict[str, list[Any]]]:
    """The SQL that stands for each column, and the values of those that are not all NULL."""
    marks, columns = dict.fromkeys(rows[0], "NULL"), {}
    dialect, mark = connection.dialect, _mark(connection)
    for name in marks:
        values = [row[name] for row in rows]
        is_shared = all(map(is_, values, repeat(values[0])))
        if is_shared and values[0] is None:  # of all values, sqlite3 is slowest to bind None
            continue
        if convert := table.c[name].type.dialect_impl(dialect).bind_processor(dialect):
            values = [convert(values[0])] * len(rows) if is_shared else [*map(convert, values)]
        marks[name], columns[name] = mark, values
    return marks, columns


def insert_plain(connection: sa.Connection, table: sa.Table, rows: list[tuple[Any, ...]]) -> None:
    """Whole rows, of values that need no conversion."""
    if rows:
        marks = ", ".join([_mark(connection)] * len(table.c))
        connection.exec_driver_sql(f"INSERT INTO {table.name} VALUES ({marks})", rows)


def insert(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    """Every row has the first one's names."""
    marks, columns = _converted(connection, table, rows)
    names = ", ".join(f'"{name}"' for name in marks)
    statement = f"INSERT INTO {table.name} ({names}) VALUES ({', '.join(marks.values())})"
    connection.exec_driver_sql(statement, list(zip(*columns.values(), strict=True)))


def update(connection: sa.Connection, table: sa.Table, rows: Rows, kept: Collection[str]) -> None:
    """Each row by its `id`. A None leaves one of the `kept` columns as it is."""
    marks, columns = _converted(connection, table, rows)
    which, ids = marks.pop("id"), columns.pop("id")
    settings = ", ".join(
        f'"{name}" = coalesce({mark}, "{name}")' if name in kept else f'"{name}" = {mark}'
        for name, mark in marks.items()
    )
    statement = f"UPDATE {table.name} SET {settings} WHERE id = {which}"
    connection.exec_driver_sql(statement, list(zip(*columns.values(), ids, strict=True)))
