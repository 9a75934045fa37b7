"""Moving queued runs, and the experiments that wait for them, to today's solvers and model."""

from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa

from irsdm_db.queue import Scope
from irsdm_db.requests import RunRequest, Terms, cancel_superseded, chunks, enqueue, ids_by_key
from irsdm_db.schema import cells, runs, scenarios
from irsdm_db.status import Status

RequestFor = Callable[[sa.Row[*tuple[Any, ...]]], RunRequest]

_RUNS = sa.select(
    *runs.c["id", "key", "solver", "options", "seed", "channels_key"],
    *runs.c["author", "sweep_only", "background", "time_limit_s"],
    scenarios.c.key.label("scenario_key"),
    scenarios.c.changes,
).join_from(runs, scenarios)
_RENEWED = ("key", "solver_version", "model_version", "eve_count")


def renew(
    connection: sa.Connection,
    scope: Scope,
    today: Sequence[tuple[str, str]],
    model_version: int,
    request_for: RequestFor,
) -> None:
    """Renew the queued runs in scope whose solver is not one of `today`, or whose model is older.

    Their experiments' other runs of that solver are asked for again too, or a mean would mix two
    versions. Finished runs stay stored.
    """
    is_outdated = ~Scope(solvers=today).conditions()[0] | (runs.c.model_version < model_version)
    waiting = _RUNS.where(runs.c.status == Status.QUEUED, is_outdated, *scope.conditions())
    changed: dict[
        tuple[int, str], sa.Row[*tuple[Any, ...]]
    ] = {}  # (experiment, solver): one of its runs
    for chunk in chunks(connection.execute(waiting).all()):
        requests = {run.id: request_for(run) for run in chunk}
        moving = {run.id: run for run in chunk if requests[run.id].key != run.key}
        for cell in connection.execute(cells.select().where(cells.c.run_id.in_(moving))):
            changed[cell.experiment_id, moving[cell.run_id].solver] = moving[cell.run_id]
        stored = ids_by_key(connection, runs, (requests[run_id].key for run_id in moving))
        for run in moving.values():
            if requests[run.id].key in stored:
                _hand_over(connection, run, requests.pop(run.id))
        if requests:  # they have no result yet, so they keep their ids and notes
            connection.execute(
                runs.update().where(runs.c.id == sa.bindparam("run_id")),
                [
                    {"run_id": run_id, **{name: getattr(request, name) for name in _RENEWED}}
                    for run_id, request in requests.items()
                ],
            )
    served = Scope(solvers=scope.solvers).conditions()
    for (experiment_id, solver), example in changed.items():
        own = Scope(experiment_id=experiment_id).conditions()
        others = _RUNS.where(runs.c.solver == solver, is_outdated, *own, *served)
        terms = Terms(example.author, True, example.background, False, example.time_limit_s)
        for chunk in chunks(connection.execute(others).all()):
            moves = {run.id: new for run in chunk if (new := request_for(run)).key != run.key}
            _replace_in(connection, experiment_id, moves, terms)


def _hand_over(
    connection: sa.Connection, run: sa.Row[*tuple[Any, ...]], request: RunRequest
) -> None:
    """Today's run is stored already, and takes this one's place."""
    terms = Terms(run.author, run.sweep_only, run.background, False, run.time_limit_s)
    (successor,) = enqueue(connection, [request], terms)
    connection.execute(cells.update().where(cells.c.run_id == run.id).values(run_id=successor))
    connection.execute(runs.update().where(runs.c.id == run.id).values(sweep_only=True))
    cancel_superseded(connection, [run.id])


def _replace_in(
    connection: sa.Connection, experiment_id: int, moves: dict[int, RunRequest], terms: Terms
) -> None:
    if not moves:
        return
    successors = enqueue(connection, list(moves.values()), terms)
    place = (cells.c.experiment_id == experiment_id, cells.c.run_id == sa.bindparam("old"))
    connection.execute(
        cells.update().where(*place).values(run_id=sa.bindparam("new")),
        [{"old": old, "new": new} for old, new in zip(moves, successors, strict=True)],
    )
    cancel_superseded(connection, list(moves))
