"""A run's further numbers, which are stored as JSON, by the names that charts know them.

They are its solver's own, and the registered metrics: those that have a version beside them.
"""

import json
from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

import sqlalchemy as sa

from irsdm_db.database import Database
from irsdm_db.errors import BadRequestError
from irsdm_db.queue import Scope
from irsdm_db.schema import POOLED_COLUMNS, RUN_COLUMNS, runs
from irsdm_db.selection import Selection
from irsdm_db.status import Status

PREFIX = "metrics."
_NEWEST_RUNS = 5000
_BOTH = runs.c["metrics", "metric_versions"]


class Stored(NamedTuple):
    value: float | None
    version: str | None


def chart_names(keys: Iterable[str]) -> list[str]:
    """A metric goes by its own name, or as `metrics.NAME` if a column of v_runs has that name."""
    return [PREFIX + k if k in RUN_COLUMNS or k.startswith(PREFIX) else k for k in sorted(keys)]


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


def _read(row: Mapping[Any, Any]) -> tuple[dict[str, float], dict[str, str]]:
    return json.loads(row["metrics"] or "{}"), json.loads(row["metric_versions"] or "{}")


def _written(values: Mapping[str, float], versions: Mapping[str, str]) -> dict[str, str | None]:
    texts = (json.dumps(entries) if entries else None for entries in (values, versions))
    return dict(zip(_BOTH.keys(), texts, strict=True))


def registered_names(database: Database) -> list[str]:
    """Those that have been computed for any run."""
    query = sa.select(runs.c.metric_versions).where(runs.c.metric_versions.is_not(None)).distinct()
    with database.read() as connection:
        return sorted({name for text in connection.scalars(query) for name in json.loads(text)})


def stored_values(database: Database, name: str, scope: Scope, version: str) -> dict[int, Stored]:
    """A registered metric of the finished runs in scope, and of any that hold another version."""
    key, held = f"{json.dumps(name)}: ", runs.c.metric_versions
    is_other = held.contains(key, autoescape=True)
    is_other &= ~held.contains(key + json.dumps(version), autoescape=True)
    wanted = sa.and_(sa.true(), *scope.conditions()) | is_other
    query = sa.select(runs.c.id, *_BOTH).where(runs.c.status == Status.DONE, wanted)
    found = {}
    with database.read() as connection:
        for row in connection.execute(query.order_by(runs.c.id)).mappings():
            values, versions = _read(row)
            if name in values and name not in versions:
                raise BadRequestError(
                    f"The solver of run {row['id']} has a metric of its own called {name}. "
                    "Register yours under another name."
                )
            found[row["id"]] = Stored(values.get(name), versions.get(name))
    return found


def store_values(
    database: Database,
    name: str,
    version: str,
    computed: Mapping[int, float | None],
    failed: Container[int],
) -> None:
    """A run on which the metric failed keeps no version, so it is tried again."""
    query = sa.select(runs.c.id, *_BOTH).where(runs.c.id.in_(computed))
    with database.write() as connection:
        for row in connection.execute(query).mappings().all():
            values, versions = _read(row)
            for entries in (values, versions):
                entries.pop(name, None)
            if (value := computed[row["id"]]) is not None:
                values[name] = value
            if row["id"] not in failed:
                versions[name] = version
            change = runs.update().where(runs.c.id == row["id"])
            connection.execute(change.values(_written(values, versions)))


def joined(mine: Mapping[Any, Any], theirs: Mapping[Any, Any]) -> dict[str, str | None]:
    """The columns of a run that two databases hold, with the metrics that only they computed."""
    (values, versions), (their_values, their_versions) = _read(mine), _read(theirs)
    new = [name for name in their_versions if name not in values | versions]
    values |= {name: their_values[name] for name in new if name in their_values}
    return _written(values, versions | {name: their_versions[name] for name in new})
