"""Asking for runs. An identical run that is already stored is reused."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from irsdm_db import bulk
from irsdm_db.engine import Database
from irsdm_db.errors import BadRequestError
from irsdm_db.schema import askers, cells, channel_sets, now, runs, scenarios
from irsdm_db.status import Status

Item = TypeVar("Item")


UNARCHIVED = {"archived": False, "archived_with_experiment": False}


class RunRequest(NamedTuple):
    key: str
    scenario: Mapping[str, Any]  # a row of `scenarios`, without its id
    channels_key: str | None
    solver: str
    solver_version: str
    scheme: str
    options: str
    seed: int
    model_version: int = 1
    eve_count: int = 1
    bob_count: int = 1


@dataclass(frozen=True)
class Terms:
    """Who asks, and how the runs are to be treated."""

    author: str
    sweep_only: bool = False
    background: bool = False
    retry_failed: bool = True
    time_limit_s: float | None = None


def chunks(items: Iterable[Item], size: int = 500) -> Iterator[list[Item]]:
    """Slices small enough for one statement's parameters, and for a short write lock."""
    iterator = iter(items)
    while chunk := list(itertools.islice(iterator, size)):
        yield chunk


def ids_by_key(connection: sa.Connection, table: sa.Table, keys: Iterable[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    listed = table.c.key.in_(sa.bindparam("keys", expanding=True))
    query = sa.select(table.c.key, table.c.id).where(listed)
    for chunk in chunks(keys):
        found.update((key, at) for key, at in connection.execute(query, {"keys": chunk}).all())
    return found


def ensure_rows(
    connection: sa.Connection, table: sa.Table, rows: Mapping[str, Mapping[str, Any]]
) -> tuple[dict[str, int], list[int]]:
    """Insert the rows whose keys are new. Returns each key's id, and the ids that were there."""
    ids = ids_by_key(connection, table, rows)
    existing = list(ids.values())
    if new := [key for key in rows if key not in ids]:
        bulk.insert(connection, table, [rows[key] for key in new])
        ids.update(ids_by_key(connection, table, new))
    return ids, existing


def insert_into(connection: sa.Connection, table: sa.Table) -> Any:
    """An INSERT that can be told what to do on a conflict."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


def add_asker(connection: sa.Connection, run_ids: Sequence[int], author: str) -> None:
    name = sa.literal(author, runs.c.author.type)
    others = sa.select(runs.c.id, name).where(runs.c.id.in_(run_ids), runs.c.author != author)
    insert = insert_into(connection, askers).from_select(askers.c, others)
    connection.execute(insert.on_conflict_do_nothing())


def requeue_values() -> dict[str, Any]:
    return {"status": Status.QUEUED, "error": None, "stop_reason": None, "finished_at": None}


def cancel_superseded(connection: sa.Connection, run_ids: Sequence[int]) -> None:
    """Cancel those of these queued runs that nothing waits for, since later ones replaced them."""
    is_unwanted = runs.c.sweep_only & ~sa.exists().where(cells.c.run_id == runs.c.id)
    update = runs.update().where(runs.c.status == Status.QUEUED, is_unwanted)
    why = {"stop_reason": "superseded", "error": "A run of a later solver or model took its place."}
    for chunk in chunks(run_ids):
        stopped = update.where(runs.c.id.in_(chunk))
        connection.execute(stopped.values(status=Status.CANCELLED, finished_at=now(), **why))


def enqueue(connection: sa.Connection, requests: Sequence[RunRequest], terms: Terms) -> list[int]:
    """Queue what is not stored yet, and return every request's run id."""
    wanted = {request.scenario["key"]: request.scenario for request in requests}
    scenario_ids, _ = ensure_rows(connection, scenarios, wanted)
    time = now()
    shared = {
        "status": Status.QUEUED, "archived": False, "attempts": 0, "author": terms.author,
        "created_at": time, "requested_at": time, "sweep_only": terms.sweep_only,
        "background": terms.background, "time_limit_s": terms.time_limit_s,
    }  # fmt: skip
    rows = {}
    for request in requests:
        row = request._asdict()
        scenario_id = scenario_ids[row.pop("scenario")["key"]]
        rows[request.key] = {**row, **shared, "scenario_id": scenario_id}
    ids, existing = ensure_rows(connection, runs, rows)
    again = [Status.CANCELLED, Status.FAILED] if terms.retry_failed else [Status.CANCELLED]
    for chunk in chunks(existing):
        update = runs.update().where(runs.c.id.in_(chunk))
        connection.execute(update.where(runs.c.status.in_(again)).values(requeue_values()))
        connection.execute(
            update.where(runs.c.status.in_([Status.QUEUED, Status.RUNNING])).values(
                attempts=0,
                time_limit_s=terms.time_limit_s,
                background=True if terms.background else runs.c.background,
            )
        )
        if not terms.sweep_only:
            connection.execute(update.values(requested_at=time, sweep_only=False, **UNARCHIVED))
        add_asker(connection, chunk, terms.author)
    return [ids[request.key] for request in requests]


def has_channels(connection: sa.Connection, key: str) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(channel_sets.c.key == key))))


def store_channels(connection: sa.Connection, key: str, name: str, data: bytes) -> None:
    if not has_channels(connection, key):
        connection.execute(channel_sets.insert(), {"key": key, "name": name, "data": data})


def stored_channels(database: Database, key: str) -> tuple[str, bytes]:
    """The name and bytes of one draw."""
    with database.read() as connection:
        query = sa.select(channel_sets.c.name, channel_sets.c.data).where(channel_sets.c.key == key)
        row = connection.execute(query).first()
    if row is None:
        raise BadRequestError(f"{database.name} does not hold the channels {key[:12]}.")
    return row.name, row.data
