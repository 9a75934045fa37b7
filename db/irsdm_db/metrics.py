"""A solver's own numbers, which are stored as JSON, by the names that charts know them."""

import json
from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa

from irsdm_db.database import Database
from irsdm_db.schema import POOLED_COLUMNS, RUN_COLUMNS, runs
from irsdm_db.selection import Selection

PREFIX = "metrics."
_NEWEST_RUNS = 5000


def chart_names(keys: Iterable[str]) -> list[str]:
    """A metric goes by its own name, or as `metrics.NAME` if a column of v_runs has that name."""
    return [PREFIX * (key in RUN_COLUMNS or key.startswith(PREFIX)) + key for key in sorted(keys)]


def key_of(name: str) -> str:
    return name.removeprefix(PREFIX)


def value_of(database: Database, name: str) -> sa.ColumnElement[Any]:
    """A column of v_runs, or else a solver's metric."""
    if name in RUN_COLUMNS:
        return POOLED_COLUMNS[name]
    if not database.path:
        return sa.cast(sa.cast(runs.c.metrics, sa.JSON)[key_of(name)].as_string(), sa.Double)
    # A JSON path could not hold every name.
    entries = sa.func.json_each(runs.c.metrics).table_valued("key", "value")
    return sa.select(entries.c.value).where(entries.c.key == key_of(name)).scalar_subquery()


def names_in(database: Database, selection: Selection) -> list[str]:
    """The metrics of the newest selected runs that have any."""
    query = selection.apply(sa.select(runs.c.metrics)).where(runs.c.metrics.is_not(None))
    with database.read() as connection:
        texts = connection.scalars(query.order_by(runs.c.id.desc()).limit(_NEWEST_RUNS))
        return chart_names({key for text in texts for key in json.loads(text)})
