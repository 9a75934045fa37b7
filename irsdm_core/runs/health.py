"""Re-scoring stored designs against their stored rates, and recomputing outdated worst cases."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from irsdm_core.analysis.ceiling import ceiling_of
from irsdm_core.analysis.worst_case import worst_case
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.signal.evaluator import score
from irsdm_core.model.threads import single_threaded
from irsdm_core.runs.record import RunRecord, selected_records
from irsdm_core.runs.split import CHOOSE_THE_SPLIT
from irsdm_core.runs.stored import design_of
from irsdm_db import load_bobs
from irsdm_db.engine import Database
from irsdm_db.schema import runs as runs_table
from irsdm_db.selection import Selection
from irsdm_db.status import Status

TOLERANCE = 1e-6
OUTDATED = Selection({"worst_case_outdated": [True]})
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
        view = design_of(run, database)
        rates = view.rates()
    except (ValueError, EOFError) as error:
        return str(error)
    wrong = [
        f"{name} is stored as {stored}, but scores {scored:.9g}"
        for name in ("secrecy_rate", "bob_rate", "eve_rate")
        for stored, scored in [(run.value(name), getattr(rates, name))]
        if stored is None or abs(stored - scored) > TOLERANCE
    ]
    if run.bob_count > 1:
        stored = load_bobs(run.run_id, database)[["bob_rate", "eve_rate"]].to_numpy().T
        due_rates = np.array([rates.bob_rates, rates.leakages])
        if stored.shape != due_rates.shape or np.abs(stored - due_rates).max() > TOLERANCE:
            wrong.append("its rows of v_bobs are not what it scores")
    # Whether a user's solver chose its split is not stored, so either ceiling may be its own.
    splits = [True] if run.solver in CHOOSE_THE_SPLIT else [False, True]
    due = [ceiling_of(view.draw, view.sent, is_free) for is_free in splits]
    if run.ceiling is not None and not any(
        one is not None and abs(one - run.ceiling) <= TOLERANCE * (1 + one) for one in due
    ):
        wrong.append(f"ceiling is stored as {run.ceiling}, but is {due[0]}")
    return "; ".join(wrong) or None


def recompute_worst_cases(database: Database) -> Iterator[str]:
    """Search Eve's region again for each marked run, and say what became of it."""
    database.require_write()
    for run in selected_records(database, OUTDATED):
        try:
            sent = design_of(run, database).sent
        except (ValueError, EOFError) as error:
            yield f"Run {run.run_id} keeps its outdated worst case: {error}"
            continue
        with single_threaded():
            draw = Draw(run.scenario, run.seed)  # under every model, it counts every Eve
            worst = worst_case(draw, sent, score(draw, sent))
        with database.write() as connection:
            connection.execute(
                runs_table.update().where(runs_table.c.id == run.run_id),
                {
                    "worst_case_rate": worst.rate,
                    "worst_eve_distance_m": worst.distance_m,
                    "worst_eve_angle_deg": worst.angle_deg,
                    "worst_case_outdated": False,
                },
            )
        yield f"Run {run.run_id}: at worst {worst.rate:.4f}, not {run.worst_case_rate:.4f}."
