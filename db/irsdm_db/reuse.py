"""Which of some wanted runs are stored already, and whose they are."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import sqlalchemy as sa

from irsdm_db.engine import Database
from irsdm_db.requests import chunks
from irsdm_db.schema import runs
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
