"""Finding which of our experiments another database's is, and joining the two."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import sqlalchemy as sa

from irsdm_db import experiments as stored
from irsdm_db import identities, plugin_sources
from irsdm_db.annotations import History
from irsdm_db.copying import Row, portable_row
from irsdm_db.engine import Database
from irsdm_db.schema import FIRST_EVE_ONLY, cells, experiments, runs

# Two recipes as a single recipe, or None if they are different sweeps.
JoinRecipes = Callable[[str, str], str | None]
# For each solver and channel model, the versions that made an experiment's runs.
Makers = dict[str, set[str]]


def merge_experiments(
    database: Database,
    source: sa.Connection,
    run_ids: Mapping[int, int],
    join: JoinRecipes,
    only: int | None = None,
) -> tuple[int, list[tuple[str, str]], list[str]]:
    """Returns how many are new to us, (their name, ours) for those that had to be numbered, and
    our name for each."""
    added, named, own_ids = 0, {}, []
    for theirs in (row for row in _all(source) if only in (None, row["id"])):
        # With its cells, since they are how a later merge knows its solvers' versions.
        with database.write() as target:
            makers = _makers(source, theirs["id"])
            mine = _counterpart(target, theirs, makers, join)
            history = History.of(theirs)
            if mine is None:
                added, mine = added + 1, _insert(target, theirs, history)
                named[mine["id"]] = history.shown.name
            else:
                history = _join(target, mine, theirs, join)
                if history.shown.name != History.of(mine).shown.name:
                    named[mine["id"]] = history.shown.name
            _copy_cells(source, target, theirs["id"], mine, run_ids)
            own_ids.append(mine["id"])
    with database.write() as target:  # last, since one may take the name that another gave up
        given = [(name, _rename(target, own_id, name)) for own_id, name in named.items()]
        names = [found.name for own_id in own_ids if (found := stored.find(target, own_id))]
    return added, [(wanted, name) for wanted, name in given if name != wanted], names


def _all(connection: sa.Connection) -> list[Row]:
    query = experiments.select().order_by(experiments.c.id)
    return [portable_row(row) for row in connection.execute(query).mappings()]


def _makers(connection: sa.Connection, experiment_id: int) -> Makers:
    query = sa.select(runs.c.solver, runs.c.solver_version, FIRST_EVE_ONLY).distinct()
    found: Makers = {}
    for solver, version, is_old in connection.execute(query.where(stored.holds(experiment_id))):
        found.setdefault(solver, set()).add(version + (" model 1" if is_old else ""))
    for kind, name, version in plugin_sources.makers_of(connection, experiment_id):
        if kind != plugin_sources.SOLVER:
            found.setdefault(f"{kind} {name}", set()).add(version)
    return found


def _counterpart(
    target: sa.Connection, theirs: Row, makers: Makers, join: JoinRecipes
) -> Row | None:
    """Ours of the same identity, unless joining them would average unlike runs."""
    wanted = identities.parsed(theirs["identities"])

    def closeness(mine: Row) -> tuple[int, bool]:
        shared = wanted & identities.parsed(mine["identities"])
        return len(shared), mine["recipe"] == theirs["recipe"]

    related = [mine for mine in _all(target) if closeness(mine)[0]]
    for mine in sorted(related, key=closeness, reverse=True):
        if join(mine["recipe"], theirs["recipe"]) is not None:
            ours = _makers(target, mine["id"])
            if all(ours[solver] == makers[solver] for solver in ours.keys() & makers):
                return mine
    return None


def _free_name(target: sa.Connection, name: str, own_id: int | None = None) -> str:
    numbered, copies = name, 1
    while (holder := stored.find(target, numbered)) is not None and holder.id != own_id:
        copies += 1
        numbered = f"{name} ({copies})"
    return numbered


def _update(target: sa.Connection, own_id: int, values: Mapping[str, Any]) -> None:
    target.execute(experiments.update().where(experiments.c.id == own_id).values(dict(values)))


def _rename(target: sa.Connection, own_id: int, name: str) -> str:
    _update(target, own_id, {"name": (free := _free_name(target, name, own_id))})
    return free


def _insert(target: sa.Connection, theirs: Row, history: History) -> Row:
    row = theirs | history.columns(["notes"]) | {"name": _free_name(target, history.shown.name)}
    del row["id"]
    insert = experiments.insert().values(row).returning(experiments.c.id)
    return row | {"id": target.execute(insert).scalar_one()}


def _join(target: sa.Connection, mine: Row, theirs: Row, join: JoinRecipes) -> History:
    before = History.of(mine)
    history = before.merged(History.of(theirs))
    both = identities.parsed(mine["identities"]) | identities.parsed(theirs["identities"])
    values = history.columns(["notes"])
    values |= {
        "identities": identities.written(both),
        "recipe": join(mine["recipe"], theirs["recipe"]),
    }
    if history.shown.name != before.shown.name:
        values["name"] = _free_name(target, history.shown.name, mine["id"])
    _update(target, mine["id"], values)
    return history


def _copy_cells(
    source: sa.Connection,
    target: sa.Connection,
    their_id: int,
    mine: Row,
    run_ids: Mapping[int, int],
) -> None:
    axes = list(json.loads(mine["recipe"])["vary"])

    def in_our_order(point: str) -> str:
        values = json.loads(point)
        return json.dumps({axis: values[axis] for axis in axes})

    query = cells.select().where(cells.c.experiment_id == their_id)
    for part in source.execute(query).partitions(5000):
        points = {point: in_our_order(point) for point in {cell.point for cell in part}}
        filled = [(stored.Cell(points[c.point], c.scheme, c.draw), run_ids[c.run_id]) for c in part]
        stored.fill_cells(target, mine["id"], filled, replace=False)
