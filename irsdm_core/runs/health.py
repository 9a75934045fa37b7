"""Re-scoring stored designs against their stored rates."""

from collections.abc import Iterator
from typing import NamedTuple

from irsdm_core.runs.stored import design_of, plain_rows
from irsdm_db.engine import Database
from irsdm_db.loaders import selected_runs
from irsdm_db.selection import Selection
from irsdm_db.status import Status

TOLERANCE = 1e-6
_PAGE = 500


class Rescored(NamedTuple):
    run_id: int
    problem: str | None


def rescore(database: Database) -> Iterator[Rescored]:
    """Every finished run, newest first."""
    below: float | None = None
    while True:
        selection = Selection(equal={"status": [Status.DONE]}, between={"run_id": (None, below)})
        rows = plain_rows(selected_runs(database, selection, newest=_PAGE))
        if not rows:
            return
        for row in rows:
            try:
                rates = design_of(row, database).rates()
            except (ValueError, EOFError) as error:
                yield Rescored(row["run_id"], str(error))
                continue
            wrong = [
                f"{name} is stored as {row[name]}, but scores {getattr(rates, name):.9g}"
                for name in ("secrecy_rate", "bob_rate", "eve_rate")
                if row[name] is None or abs(row[name] - getattr(rates, name)) > TOLERANCE
            ]
            yield Rescored(row["run_id"], "; ".join(wrong) or None)
        below = rows[-1]["run_id"] - 1
