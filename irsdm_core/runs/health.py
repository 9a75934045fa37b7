"""Re-scoring stored designs against their stored rates."""

from collections.abc import Iterator
from typing import NamedTuple

from irsdm_core.runs.record import RunRecord, selected_records
from irsdm_core.runs.stored import design_of
from irsdm_db.engine import Database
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
        if not (runs := selected_records(database, selection, newest=_PAGE)):
            return
        yield from (Rescored(run.run_id, _problem(run, database)) for run in runs)
        below = runs[-1].run_id - 1


def _problem(run: RunRecord, database: Database) -> str | None:
    try:
        rates = design_of(run, database).rates()
    except (ValueError, EOFError) as error:
        return str(error)
    wrong = [
        f"{name} is stored as {stored}, but scores {scored:.9g}"
        for name in ("secrecy_rate", "bob_rate", "eve_rate")
        for stored, scored in [(run.value(name), getattr(rates, name))]
        if stored is None or abs(stored - scored) > TOLERANCE
    ]
    return "; ".join(wrong) or None
