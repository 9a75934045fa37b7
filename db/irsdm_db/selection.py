"""Which runs are meant: filters, turned into SQL."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from typing import Any

import sqlalchemy as sa

from irsdm_db.errors import BadRequestError
from irsdm_db.filter_values import bound, typed
from irsdm_db.schema import RUN_COLUMNS, askers, cells, experiments, outcomes, runs, scenarios


@dataclass(frozen=True)
class Selection:
    """Every condition must hold. Columns are those of v_runs, and dates are UTC and inclusive."""

    equal: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    between: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    experiment: int | str | None = None
    scenario_id: int | None = None
    tag: str | Sequence[str] | None = None
    since: date | str | None = None
    until: date | str | None = None

    def apply(self, query: sa.Select[Any], uses: Iterable[str] = ()) -> sa.Select[Any]:
        """Filter the query, joining only the tables that the filters and `uses` need."""
        tables = {
            getattr(column_of(name), "table", runs) for name in (*uses, *self.equal, *self.between)
        }
        source: sa.FromClause = runs
        if scenarios in tables:
            source = source.join(scenarios)
        if outcomes in tables:
            source = source.outerjoin(outcomes)
        return query.select_from(source).where(*self._conditions())

    def _conditions(self) -> Iterable[sa.ColumnElement[bool]]:
        for name, values in self.equal.items():
            match = _one_of(column_of(name), values)
            if name == "author":  # or anyone who asked for the same run later
                asked = sa.select(askers.c.run_id).where(_one_of(askers.c.author, values))
                match |= runs.c.id.in_(asked)
            yield match
        for name, (low, high) in self.between.items():
            column = column_of(name)
            if (start := bound(column, low, is_upper_end=False)) is not None:
                yield column >= start
            if (end := bound(column, high, is_upper_end=True)) is not None:
                yield column <= end
        if self.experiment is not None:
            wanted = sa.select(experiments.c.id).where(experiment_is(self.experiment))
            members = sa.select(cells.c.run_id).where(
                cells.c.experiment_id == wanted.scalar_subquery()
            )
            yield runs.c.id.in_(members)
        if self.scenario_id is not None:
            yield _one_of(runs.c.scenario_id, [self.scenario_id])
        if self.tag is not None:
            is_one = isinstance(self.tag, str) or not isinstance(self.tag, Iterable)
            yield sa.or_(sa.false(), *map(_has_tag, [self.tag] if is_one else self.tag))
        if self.since is not None:
            yield runs.c.created_at >= datetime.combine(_day(self.since), time.min, UTC)
        if self.until is not None:
            yield runs.c.created_at <= datetime.combine(_day(self.until), time.max, UTC)


def _has_tag(tag: object) -> sa.ColumnElement[bool]:
    listed = ", " + runs.c.tags + ","
    return sa.func.replace(listed, sa.literal(f", {tag},", runs.c.tags.type), "") != listed


def _day(value: date | str) -> date:
    try:
        return date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise BadRequestError(f"Write dates as 2025-01-31, not {value!r}.") from None


def column_of(name: str) -> sa.ColumnElement[Any]:
    if name not in RUN_COLUMNS:
        nearest = difflib.get_close_matches(name, RUN_COLUMNS, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise BadRequestError(f"v_runs has no column {name!r}.{hint}")
    return RUN_COLUMNS[name]


def experiment_is(experiment: int | str) -> sa.ColumnElement[bool]:
    return _one_of(experiments.c["name" if isinstance(experiment, str) else "id"], [experiment])


def _one_of(column: sa.ColumnElement[Any], values: Sequence[Any]) -> sa.ColumnElement[bool]:
    plain = [typed(column, value) for value in values]
    present = [value for value in plain if value is not None]
    if isinstance(column.type, sa.Integer):
        limit = 2**63 if isinstance(column.type, sa.BigInteger) else 2**31
        whole = [int(value) for value in present if abs(value) < limit and value == int(value)]
        # Written into the SQL, since a long list of ids would exceed the limit on parameters.
        match = column.in_(sa.bindparam(None, whole, expanding=True, literal_execute=True))
    else:
        match = column.in_(present)
    return sa.or_(match, column.is_(None)) if len(present) < len(plain) else match
