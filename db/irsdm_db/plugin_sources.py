"""The source of users' solvers and channel models, and the plans of scenes. It is text to hand on,
and is never run."""

import json
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from irsdm_db.engine import Database
from irsdm_db.experiments import holds
from irsdm_db.requests import insert_into
from irsdm_db.schema import FILE_NAME, of_channels, plugins, runs, scenarios

SOLVER, CHANNEL_MODEL, SCENE = "solver", "channel model", "scene"
IS_MODELLED = scenarios.c.channel_model.is_not(None) | scenarios.c.scene.is_not(None)


class Maker(NamedTuple):
    kind: str
    name: str
    version: str


class StoredSource(NamedTuple):
    files: Mapping[str, str]  # text by relative path; the first registers the plug-in
    caveats: Sequence[str]


def _is(maker: Maker) -> sa.ColumnElement[bool]:
    return sa.and_(*(plugins.c[name] == value for name, value in maker._asdict().items()))


def find(connection: sa.Connection, maker: Maker) -> StoredSource | None:
    row = connection.execute(plugins.select().where(_is(maker))).first()
    return None if row is None else StoredSource(json.loads(row.files), json.loads(row.caveats))


def store(connection: sa.Connection, maker: Maker, source: StoredSource) -> None:
    """A version's first source stands, unless it has caveats and this one has none."""
    if not source.caveats:
        connection.execute(plugins.delete().where(_is(maker), plugins.c.caveats != "[]"))
    row = maker._asdict() | {name: json.dumps(part) for name, part in source._asdict().items()}
    connection.execute(insert_into(connection, plugins).on_conflict_do_nothing(), row)


def maker_titled(kind: str, title: str) -> Maker:
    """From the name of its stored draws."""
    name, _, version = title.removesuffix(")").partition(" (version ")
    return Maker(kind, name, version)


def makers_of(connection: sa.Connection, experiment_id: int) -> list[Maker]:
    """Every solver, built-in or not, channel model and scene behind the experiment's runs."""
    solvers = sa.select(runs.c.solver, runs.c.solver_version).distinct().where(holds(experiment_id))
    found = [Maker(SOLVER, *row) for row in connection.execute(solvers)]
    titles = sa.select(of_channels(FILE_NAME)).select_from(runs).distinct()
    for kind, column in ((CHANNEL_MODEL, scenarios.c.channel_model), (SCENE, scenarios.c.scene)):
        made = runs.c.scenario_id.in_(sa.select(scenarios.c.id).where(column.is_not(None)))
        for title in connection.scalars(titles.where(holds(experiment_id), made)):
            found.append(maker_titled(kind, str(title)))
    return sorted(found)


def merge(database: Database, source: sa.Connection, only: Container[Maker] | None = None) -> None:
    for maker in map(Maker._make, source.execute(sa.select(*plugins.c[Maker._fields])).all()):
        if (only is None or maker in only) and (found := find(source, maker)):
            with database.write() as target:
                store(target, maker, found)
