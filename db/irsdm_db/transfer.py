"""Backups, and merging one database into another."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from irsdm_db import certificates, integrity, location, metrics, migrate, plugin_sources, requests
from irsdm_db.annotations import Annotations, History
from irsdm_db.copying import Row, portable_row, rows_of
from irsdm_db.engine import Database, attach, open_database, upgraded_copy
from irsdm_db.errors import BadRequestError, DatabaseError
from irsdm_db.merge_experiments import JoinRecipes as JoinRecipes
from irsdm_db.merge_experiments import merge_experiments
from irsdm_db.queue import Scope
from irsdm_db.schema import (
    askers,
    bobs,
    channel_sets,
    experiments,
    iterations,
    metadata,
    outcomes,
    places,
    runs,
    scenarios,
)
from irsdm_db.scratch import scratch_folder
from irsdm_db.selection import experiment_is
from irsdm_db.status import Status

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
    numbered: list[tuple[str, str]] = field(default_factory=list)  # (its own name, its name here)
    # What each of their experiments is called here.
    names: list[str] = field(default_factory=list, compare=False)


def backup(database: Database, target: Path) -> None:
    """A consistent copy as a SQLite file, taken while work goes on."""
    if target.exists():
        raise BadRequestError(f"{target} already exists. Choose a new name for the backup.")
    if not target.parent.is_dir():
        raise BadRequestError(f"The folder {target.parent} does not exist. Create it first.")
    try:
        # Beside the target, so that it can be moved there whole once it has been checked.
        with scratch_folder(target.parent) as folder:
            copy = folder / "copy.db"
            if database.path:
                migrate.copy_sqlite(database, copy)
            else:
                _copy_tables(database, copy)
            if problems := _problems_of(copy):
                raise DatabaseError(
                    f"{database.name} is damaged ({problems[0]}), so no backup was made. "
                    "Keep your earlier backups, and see `irsdm doctor`."
                )
            copy.replace(target)
    except OSError as error:
        raise DatabaseError(f"Could not write {target}: {error.strerror}.") from None


def _copy_tables(database: Database, target: Path) -> None:
    copy = open_database(target.with_name("tables.db"))
    try:
        with database.read() as source, copy.write() as destination:
            for table in metadata.sorted_tables:
                result = source.execute(table.select().execution_options(yield_per=_CHUNK))
                for rows in result.mappings().partitions():
                    destination.execute(table.insert(), list(map(portable_row, rows)))
        migrate.copy_sqlite(copy, target)
    finally:
        copy.engine.dispose()


def _problems_of(path: Path) -> list[str]:
    """SQLite copies damaged pages as they are, so the copy has to be read to be trusted."""
    copy = attach(location.resolve(path))
    try:
        return [" ".join(problem.split()) for problem in integrity.problems(copy)]
    except DatabaseError:
        return ["parts of it cannot be read"]
    finally:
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
            return copy_rows(database, source, join_recipes)
    finally:
        theirs.engine.dispose()


def copy_rows(
    database: Database,
    source: sa.Connection,
    join_recipes: JoinRecipes,
    experiment_id: int | None = None,
) -> MergeReport:
    """Merge in all that `source` holds, or one experiment and only what it needs."""
    report, run_ids, scope = MergeReport(), {}, Scope(experiment_id=experiment_id)
    keys, makers = sa.select(channel_sets.c.key), None
    if experiment_id is not None:
        used = sa.select(runs.c.channels_key).where(*scope.conditions())
        recipe = source.scalar(sa.select(experiments.c.recipe).where(experiment_is(experiment_id)))
        # The recipe names its draws even if their runs were deleted.
        wanted = {*source.scalars(used.distinct()), *json.loads(recipe or "{}").get("channels", ())}
        makers = plugin_sources.makers_of(source, experiment_id)
    held = [key for key in source.scalars(keys).all() if experiment_id is None or key in wanted]
    for some in requests.chunks(held, 20):
        with database.write() as target:
            for key in (key for key in some if not requests.has_channels(target, key)):
                target.execute(channel_sets.insert(), rows_of(source, channel_sets, "key", [key]))
    plugin_sources.merge(database, source, makers)
    all_ids = source.scalars(sa.select(runs.c.id).where(*scope.conditions()).order_by(runs.c.id))
    for chunk in requests.chunks(all_ids.all(), _CHUNK):
        with database.write() as target:
            run_ids.update(_merge_runs(source, target, chunk, report))
    certificates.merge(database, source, scope)
    report.experiments, report.numbered, report.names = merge_experiments(
        database, source, run_ids, join_recipes, experiment_id
    )
    return report


def _merge_runs(
    source: sa.Connection, target: sa.Connection, ids: list[int], report: MergeReport
) -> dict[int, int]:
    """Returns our id for each of theirs."""
    theirs = {row.pop("id"): row for row in rows_of(source, runs, "id", ids)}
    needed = [row["scenario_id"] for row in theirs.values()]
    their_scenarios = {row.pop("id"): row for row in rows_of(source, scenarios, "id", needed)}
    by_key = {row["key"]: row for row in their_scenarios.values()}
    scenario_ids, _ = requests.ensure_rows(target, scenarios, by_key)
    for row in theirs.values():
        row["scenario_id"] = scenario_ids[their_scenarios[row["scenario_id"]]["key"]]
        row.update(worker_id=None, background=False)
        row["status"] = Status.QUEUED if row["status"] == Status.RUNNING else row["status"]
    keyed = {row["key"]: row for row in theirs.values()}
    ours = {row["key"]: row for row in rows_of(target, runs, "key", list(keyed))}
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
            values = {**(row if further else {}), **_joined(mine, row)}
            if any(mine[name] != value for name, value in values.items()):
                target.execute(runs.update().where(runs.c.id == mine["id"]).values(values))
    for table in (outcomes, iterations, bobs, places):
        target.execute(table.delete().where(table.c.run_id.in_([mapping[i] for i in copied])))
        if rows := rows_of(source, table, "run_id", copied):
            target.execute(
                table.insert(), [{**row, "run_id": mapping[row["run_id"]]} for row in rows]
            )
    _merge_askers(source, target, theirs, mapping)
    return mapping


def _joined(mine: Row, theirs: Row) -> Row:
    """What a run that both hold keeps of each, whichever has the result."""
    own = ("author", "created_at", "requested_at", "archived", "archived_with_experiment")
    values = {name: mine[name] for name in own} | {
        "sweep_only": mine["sweep_only"] and theirs["sweep_only"]
    }
    is_same = all(mine[name] == theirs[name] for name in ("status", "draw_digest"))
    if mine["problem_key"] is None and is_same:  # an upgraded run has none until it is certified
        values["problem_key"] = theirs["problem_key"]
    if theirs["metric_versions"] and is_same:
        values |= metrics.joined(mine, theirs)
    if any(row[name] for row in (mine, theirs) for name in (*Annotations._fields, "edits")):
        values |= History.of(mine).merged(History.of(theirs)).columns()
    return values


def _merge_askers(
    source: sa.Connection, target: sa.Connection, theirs: dict[int, Row], our_ids: dict[int, int]
) -> None:
    asked: dict[str, list[int]] = {}
    authors = [{"run_id": run_id, "author": row["author"]} for run_id, row in theirs.items()]
    for row in authors + rows_of(source, askers, "run_id", list(theirs)):
        asked.setdefault(row["author"], []).append(our_ids[row["run_id"]])
    for author, run_ids in asked.items():
        requests.add_asker(target, run_ids, author)
