"""Counts and averages, worked out in SQL so that they stay quick on large databases."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from irsdm_db import frames, metrics
from irsdm_db.curation import split_tags
from irsdm_db.engine import Database
from irsdm_db.schema import (
    FILE_NAME,
    FIRST_EVE_ONLY,
    RUN_COLUMNS,
    SCENARIO_COLUMNS,
    askers,
    channel_sets,
    experiments,
    runs,
    scenarios,
)
from irsdm_db.selection import Selection, column_of
from irsdm_db.status import Status

if TYPE_CHECKING:
    import pandas as pd

_shared_names = sa.select(channel_sets.c.name).group_by(channel_sets.c.name)
_shared_names = _shared_names.having(sa.func.count() > 1).correlate(None)
_namesakes = sa.select(channel_sets.c.key).where(channel_sets.c.name.in_(_shared_names))
_IDENTITY: dict[str, sa.ColumnElement[Any]] = {
    **{name: runs.c[name] for name in ("scenario_id", "scheme", "solver_version")},
    "channels_name": RUN_COLUMNS["channels_name"],
    # Only where the name does not tell: a merge can bring in another file of the same name.
    "channels_key": sa.case((runs.c.channels_key.in_(_namesakes), runs.c.channels_key)),
}


def latest(database: Database) -> Selection | None:
    """What was last asked for: an experiment, or the runs of one scenario."""
    with database.read() as connection:
        run, experiment = (
            connection.execute(
                sa.select(column, table.c.requested_at)
                .where(~table.c.archived)
                .order_by(table.c.requested_at.desc())
                .limit(1)
            ).first()
            for table, column in ((runs, runs.c.scenario_id), (experiments, experiments.c.id))
        )
    if experiment is not None and (run is None or experiment[1] >= run[1]):
        return Selection(experiment=experiment[0])
    return None if run is None else Selection(scenario_id=run[0])


def file_name_for(database: Database, name: str, first_key: str) -> str:
    """The name to store a file's draws under: its own, unless another file has that."""
    with database.read() as connection:
        if stored := connection.scalar(sa.select(FILE_NAME).where(channel_sets.c.key == first_key)):
            return str(stored)
        is_taken = connection.scalar(
            sa.select(channel_sets.c.key).where(FILE_NAME.in_([name])).limit(1)
        )
    return f"{name} ({first_key[:6]})" if is_taken else name


def is_empty(database: Database) -> bool:
    with database.read() as connection:
        return connection.scalar(sa.select(runs.c.id).limit(1)) is None


def choices(database: Database) -> dict[str, list[str]]:
    """The solvers, authors and tags in use."""
    query = sa.select(runs.c.solver, runs.c.author, runs.c.tags).distinct()
    with database.read() as connection:
        rows = connection.execute(query).all()
        others = connection.scalars(sa.select(askers.c.author).distinct()).all()
    return {
        "solver": sorted({row.solver for row in rows}),
        "author": sorted({*others, *(row.author for row in rows)}),
        "tag": sorted({tag for row in rows for tag in split_tags(row.tags)}),
    }


def change_stamp(database: Database) -> tuple[Any, ...]:
    """Changes whenever runs are asked for."""
    with database.read() as connection:
        return tuple(
            connection.scalar(sa.select(sa.func.max(runs.c[n]))) for n in ("id", "requested_at")
        )


def aggregate(
    database: Database,
    selection: Selection,
    by: Sequence[str],
    metric: str,
    most: int,
    apart: bool = False,
) -> "pd.DataFrame":
    """For each group: the metric's `mean` and `mean_square` over its `done` runs, the count of each
    status, and enough of its runs' identities to tell whether unlike runs were pooled.

    Runs whose rates count the first of several eavesdroppers are groups apart: `first_eve_only`.
    With `apart`, so is each scenario, scheme, solver version and channel file, and the table has
    their columns. The `most` newest groups are returned, newest first.
    """
    done = runs.c.status == Status.DONE
    value = sa.cast(sa.case((done, metrics.value_of(database, metric))), sa.Double)
    counted: sa.ColumnElement[Any] = value
    if metric == "objective_value":  # a target out of reach counts as P_s, and stays in the mean
        own = scenarios.alias()
        budget = sa.select(own.c.power_dbm).where(own.c.id == runs.c.scenario_id)
        is_missed = done & (runs.c.target_met == 0)
        counted = sa.func.coalesce(value, sa.case((is_missed, budget.scalar_subquery())))
    # The scenarios' fields are looked up afterwards, which spares a join for every run.
    by = [name for name in by if not (apart and name in SCENARIO_COLUMNS)]
    columns = {name: column_of(name) for name in by} | (_IDENTITY if apart else {})
    columns["first_eve_only"] = FIRST_EVE_ONLY
    groups: list[Any] = [sa.literal_column(str(place + 1)) for place in range(len(columns))]
    columns |= {
        "mean": sa.func.avg(counted, type_=sa.Double),
        "mean_square": sa.func.avg(counted * counted, type_=sa.Double),
        "count": sa.func.count(counted),
        "missed": sa.func.count(counted) - sa.func.count(value),
        "mean_ceiling": sa.func.avg(runs.c.ceiling, type_=sa.Double),
        "ceilings": sa.func.count(runs.c.ceiling),
        "mean_bound": sa.func.avg(runs.c.bound, type_=sa.Double),
        "bounds": sa.func.count(runs.c.bound),
        "free_bounds": sa.func.count(runs.c.bound_power),
        "runs": sa.func.count(),
        **{
            status.value: sa.func.count().filter(runs.c.status == status)
            for status in (Status.DONE, Status.FAILED, Status.NOT_APPLICABLE)
        },
        "newest_run": sa.func.max(runs.c.id),
    }
    for name in () if apart else ("scenario_id", "scheme", "solver_version", "channels_key"):
        column = sa.func.coalesce(runs.c[name], "") if name == "channels_key" else runs.c[name]
        columns |= {f"min_{name}": sa.func.min(column), f"max_{name}": sa.func.max(column)}
    uses = [*by, metric] if metric in RUN_COLUMNS else by
    query = selection.apply(frames.select(columns), uses).group_by(*groups)
    with database.read() as connection:
        rows = frames.fetch(connection, query.order_by(columns["newest_run"].desc()).limit(most))
        table = frames.typed_frame(columns, rows)
        if not apart:
            return table
        fields = {"scenario_id": scenarios.c.id, **SCENARIO_COLUMNS}
        wanted = scenarios.c.id.in_(set(table["scenario_id"].tolist()))
        rows = frames.fetch(connection, frames.select(fields).where(wanted))
    return table.merge(frames.typed_frame(fields, rows), how="left", on="scenario_id")


def channel_files(database: Database) -> list[str]:
    with database.read() as connection:
        return sorted(connection.scalars(sa.select(FILE_NAME).distinct()))


def distinct(database: Database, selection: Selection, name: str) -> list[Any]:
    with database.read() as connection:
        query = selection.apply(sa.select(column_of(name)), [name])
        return list(connection.scalars(query.distinct()))


def count_runs(database: Database, selection: Selection) -> int:
    with database.read() as connection:
        return int(connection.scalar(selection.apply(sa.select(sa.func.count()))) or 0)


def count_first_eve_only(database: Database, selection: Selection) -> int:
    """The finished runs whose rates leave out the further eavesdroppers that they list."""
    query = selection.apply(sa.select(sa.func.count()))
    with database.read() as connection:
        return int(
            connection.scalar(query.where(FIRST_EVE_ONLY, runs.c.status == Status.DONE)) or 0
        )


def differing_fields(database: Database, scenario_ids: Iterable[int]) -> list[str]:
    query = sa.select(*SCENARIO_COLUMNS.values()).where(scenarios.c.id.in_(set(scenario_ids)))
    with database.read() as connection:
        columns = zip(*frames.fetch(connection, query), strict=True)
    return [
        name
        for name, values in zip(SCENARIO_COLUMNS, columns, strict=False)
        if len(set(values)) > 1
    ]


def newest_scenarios(database: Database, selection: Selection, most_runs: int = 2000) -> list[int]:
    query = selection.apply(sa.select(runs.c.scenario_id)).order_by(runs.c.id.desc())
    with database.read() as connection:
        return list(set(connection.scalars(query.limit(most_runs))))


def scenario_id_of(database: Database, run_id: int) -> int:
    with database.read() as connection:
        return int(
            connection.scalars(sa.select(runs.c.scenario_id).where(runs.c.id == run_id)).one()
        )


def first_of_each_installation(database: Database, selection: Selection) -> list[int]:
    """Of the runs on random channels, the oldest for each set of software versions."""
    query = selection.apply(sa.select(sa.func.min(runs.c.id)), ["versions"])
    query = query.where(runs.c.draw_digest.is_not(None)).group_by(column_of("versions"))
    with database.read() as connection:
        return list(connection.scalars(query))
