"""Which of some wanted runs are stored already, and whose they are."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import sqlalchemy as sa

from irsdm_db.engine import Database
from irsdm_db.plugin_sources import IS_MODELLED
from irsdm_db.requests import chunks
from irsdm_db.schema import FILE_NAME, channel_sets, runs, scenarios
from irsdm_db.status import Status


@dataclass(frozen=True)
class Reuse:
    """`authors` counts the stored runs; `stopped` of them failed or were cancelled."""

    new: int
    authors: Counter[str]
    stopped: int

    @property
    def stored(self) -> int:
        return self.authors.total()


def reuse_of(database: Database, keys: Iterable[str]) -> Reuse:
    wanted, stopped = set(keys), 0
    authors: Counter[str] = Counter()
    with database.read() as connection:
        for chunk in chunks(wanted):
            query = sa.select(runs.c.author, runs.c.status).where(runs.c.key.in_(chunk))
            for author, status in connection.execute(query):
                authors[author] += 1
                stopped += status in (Status.FAILED, Status.CANCELLED)
    return Reuse(len(wanted) - authors.total(), authors, stopped)


class Inputs(NamedTuple):
    scenario: str  # JSON
    options: str  # JSON
    seed: int
    channels_key: str | None


class StoredRun(NamedTuple):
    id: int
    inputs: Inputs
    status: str
    seconds: float
    bob_rate: float
    eve_rate: float
    iterations: int
    metrics: str | None  # JSON
    metric_versions: str | None  # JSON, for those of the metrics that are not its solver's


_INPUTS = (scenarios.c.changes, *runs.c["options", "seed", "channels_key"])


def runs_of_solver(database: Database, name: str, version: str) -> dict[str, list[StoredRun]]:
    """For this version and each of its variants, newest first: the runs that gave an answer."""
    query = sa.select(runs.c.solver_version, runs.c.id, *_INPUTS, *runs.c[StoredRun._fields[2:]])
    query = query.join_from(runs, scenarios).order_by(runs.c.id.desc())
    query = query.where(runs.c.solver == name, runs.c.solver_version.startswith(version))
    found: dict[str, list[StoredRun]] = {}
    with database.read() as connection:
        for variant, run_id, *row in connection.execute(query):
            answered = found.setdefault(variant, [])
            run = StoredRun(run_id, Inputs(*row[:4]), *row[4:])
            if run.status in (Status.DONE, Status.NOT_APPLICABLE):
                answered.append(run)
    return found


def draws_of_model(database: Database, name: str, version: str) -> dict[str, list[Inputs]]:
    """For this version and each of its variants, newest first: what its draws were made for."""
    title = f"{name} (version "
    query = sa.select(FILE_NAME, *_INPUTS).join_from(runs, scenarios).join(channel_sets)
    query = query.where(channel_sets.c.name.startswith(title + version, autoescape=True))
    query = query.where(IS_MODELLED).order_by(runs.c.id.desc())
    found: dict[str, list[Inputs]] = {}
    with database.read() as connection:
        for stored, *inputs in connection.execute(query):
            if stored.startswith(title):  # SQLite's LIKE ignores case
                found.setdefault(stored[len(title) : -1], []).append(Inputs(*inputs))
    return found
