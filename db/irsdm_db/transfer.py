"""Backups, and merging one database into another."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from irsdm_db import experiments as stored
from irsdm_db import location, migrate, requests
from irsdm_db.curation import split_tags
from irsdm_db.engine import Database, attach, open_database, upgraded_copy
from irsdm_db.errors import BadRequestError
from irsdm_db.schema import (
    cells,
    channel_sets,
    experiments,
    iterations,
    metadata,
    outcomes,
    runs,
    scenarios,
)
from irsdm_db.status import Status

# Two recipes of one name as a single recipe, or None if they are different sweeps.
JoinRecipes = Callable[[str, str], str | None]

# A run from elsewhere replaces ours only if it got further.
_RANK = {
    Status.QUEUED: 0,
    Status.RUNNING: 0,
    Status.CANCELLED: 0,
    Status.FAILED: 1,
    Status.NOT_APPLICABLE: 2,
    Status.DONE: 2,
}
_CHUNK = 200


@dataclass
class MergeReport:
    added: int = 0
    completed: int = 0
    already_here: int = 0
    experiments: int = 0


def backup(database: Database, target: Path) -> None:
    """A consistent copy as a SQLite file, taken while work goes on."""
    if target.exists():
        raise BadRequestError(f"{target} already exists. Choose a new name for the backup.")
    if not target.parent.is_dir():
        raise BadRequestError(f"The folder {target.parent} does not exist. Create it first.")
    if database.path:
        migrate.copy_sqlite(database, target)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = open_database(Path(folder) / "copy.db")
        with database.read() as source, copy.write() as destination:
            for table in metadata.sorted_tables:
                result = source.execute(table.select().execution_options(yield_per=_CHUNK))
                for rows in result.mappings().partitions():
                    destination.execute(table.insert(), [dict(row) for row in rows])
        migrate.copy_sqlite(copy, target)
        copy.engine.dispose()


def merge(database: Database, other: location.Place, join_recipes: JoinRecipes) -> MergeReport:
    """Bring in the other database's runs and experiments. It is only read; repeating is safe."""
    url = location.resolve(other)
    if url == database.url:
        raise BadRequestError("A database cannot be merged into itself.")
    if (path := location.file_of(url)) and not path.is_file():
        raise BadRequestError(f"{path} does not exist.")
    theirs = attach(url)
    try:
        if migrate.revision_of(theirs) is None:
            raise BadRequestError(f"{theirs.name} holds no irsdm data.")
        if not migrate.is_current(theirs):
            if not theirs.path:
                raise BadRequestError(f"Open {theirs.name} with this release first, to upgrade it.")
            theirs = upgraded_copy(theirs)
        with theirs.read() as source:
            return _merge(database, source, join_recipes)
    finally:
        theirs.engine.dispose()


def _rows(
    connection: sa.Connection, table: sa.Table, column: str, wanted: Sequence[Any]
) -> list[dict[str, Any]]:
    query = table.select().where(table.c[column].in_(wanted))
    return [dict(row) for row in connection.execute(query).mappings()]


def _merge(database: Database, source: sa.Connection, join_recipes: JoinRecipes) -> MergeReport:
    report, run_ids = MergeReport(), {}
    for key in source.scalars(sa.select(channel_sets.c.key)).all():
        with database.write() as target:
            if not requests.has_channels(target, key):
                target.execute(channel_sets.insert(), _rows(source, channel_sets, "key", [key]))
    all_ids = source.scalars(sa.select(runs.c.id).order_by(runs.c.id)).all()
    for chunk in requests.chunks(all_ids, _CHUNK):
        with database.write() as target:
            run_ids.update(_merge_runs(source, target, chunk, report))
    for experiment in source.execute(experiments.select()).mappings().all():
        with database.write() as target:
            experiment_id = _merge_experiment(target, dict(experiment), join_recipes, report)
        query = cells.select().where(cells.c.experiment_id == experiment["id"])
        for part in source.execute(query).partitions(5000):
            filled = [(stored.Cell(c.point, c.scheme, c.draw), run_ids[c.run_id]) for c in part]
            with database.write() as target:
                stored.fill_cells(target, experiment_id, filled, replace=False)
    return report


def _merge_runs(
    source: sa.Connection, target: sa.Connection, ids: list[int], report: MergeReport
) -> dict[int, int]:
    """Returns our id for each of theirs."""
    theirs = {row.pop("id"): row for row in _rows(source, runs, "id", ids)}
    needed = [row["scenario_id"] for row in theirs.values()]
    their_scenarios = {row.pop("id"): row for row in _rows(source, scenarios, "id", needed)}
    by_key = {row["key"]: row for row in their_scenarios.values()}
    scenario_ids, _ = requests.ensure_rows(target, scenarios, by_key)
    for row in theirs.values():
        row["scenario_id"] = scenario_ids[their_scenarios[row["scenario_id"]]["key"]]
        row.update(worker_id=None, background=False)
        row["status"] = Status.QUEUED if row["status"] == Status.RUNNING else row["status"]
    keyed = {row["key"]: row for row in theirs.values()}
    ours = {row["key"]: row for row in _rows(target, runs, "key", list(keyed))}
    our_ids, _ = requests.ensure_rows(target, runs, keyed)
    mapping = {their_id: our_ids[row["key"]] for their_id, row in theirs.items()}
    copied = []
    for their_id, row in theirs.items():
        mine = ours.get(row["key"])
        further = mine is not None and _RANK[row["status"]] > _RANK[mine["status"]]
        if mine is None or further:
            copied.append(their_id)
        report.added += mine is None
        report.completed += further
        report.already_here += mine is not None and not further
        if mine is not None:
            values = {**(row if further else {}), **_joined_annotations(mine, row)}
            if any(mine[name] != value for name, value in values.items()):
                target.execute(runs.update().where(runs.c.id == mine["id"]).values(values))
    for table in (outcomes, iterations):
        target.execute(table.delete().where(table.c.run_id.in_([mapping[i] for i in copied])))
        if rows := _rows(source, table, "run_id", copied):
            target.execute(
                table.insert(), [{**row, "run_id": mapping[row["run_id"]]} for row in rows]
            )
    return mapping


def _joined_notes(*notes: str | None) -> str | None:
    joined = ""
    for note in filter(None, notes):
        joined = joined if note in joined else note if joined in note else f"{joined}\n\n{note}"
    return joined or None


def _joined_annotations(mine: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    name = mine["name"] or theirs["name"]
    other_name = f"Also named: {theirs['name']}" if theirs["name"] not in (None, name) else None
    return {
        "name": name,
        "tags": ", ".join(split_tags(f"{mine['tags'] or ''},{theirs['tags'] or ''}")) or None,
        "notes": _joined_notes(mine["notes"], theirs["notes"], other_name),
        "archived": mine["archived"],
        "sweep_only": mine["sweep_only"] and theirs["sweep_only"],
    }


def _merge_experiment(
    target: sa.Connection, theirs: dict[str, Any], join_recipes: JoinRecipes, report: MergeReport
) -> int:
    del theirs["id"]
    name, copies = theirs["name"], 1
    while (mine := stored.find(target, name)) is not None:
        if (recipe := join_recipes(mine.recipe, theirs["recipe"])) is not None:
            values = {"recipe": recipe, "notes": _joined_notes(mine.notes, theirs["notes"])}
            target.execute(experiments.update().where(experiments.c.id == mine.id).values(values))
            return mine.id
        copies += 1
        name = f"{theirs['name']} ({copies})"
    report.experiments += 1
    insert = experiments.insert().values({**theirs, "name": name}).returning(experiments.c.id)
    return int(target.execute(insert).scalar_one())
