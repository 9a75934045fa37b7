"""Starting work. Each action writes through the session's handle, which refuses a viewer."""

from collections.abc import Sequence
from contextlib import closing

from irsdm_core.execution.background import ensure_worker, keep_moving, servable
from irsdm_core.execution.executors import LocalPool
from irsdm_core.execution.runner import DEFAULT_TIME_LIMIT_S, submit
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.runs.schemes import Scheme
from irsdm_core.runs.stored_bounds import request_bounds
from irsdm_core.studies.sweeps import Plan, rechecked_plan, store_plan
from irsdm_dashboard import session
from irsdm_db import queue
from irsdm_db.requests import Terms


def _terms() -> Terms:
    return Terms(session.author(), background=True, time_limit_s=DEFAULT_TIME_LIMIT_S)


def recheck(plan: Plan) -> Plan:
    with closing(LocalPool(1)) as executor:
        return rechecked_plan(session.database(), plan, executor, DEFAULT_TIME_LIMIT_S)


def launch_runs(
    scenario: Scenario,
    schemes: Sequence[Scheme],
    seed: int = 0,
    channels: Channels | None = None,
    channels_name: str = "",
) -> list[int]:
    database = session.database()
    run_ids = submit(database, scenario, schemes, seed, channels, _terms(), channels_name)
    ensure_worker(database)
    return run_ids


def launch_sweep(plan: Plan) -> int:
    database = session.database()
    experiment_id = store_plan(database, plan, _terms())
    ensure_worker(database)
    return experiment_id


def certify(scope: queue.Scope, tolerance: float) -> None:
    database = session.database()
    request_bounds(database, scope, tolerance, background=True)
    ensure_worker(database)


def retry(scope: queue.Scope, statuses: Sequence[str]) -> int:
    """Hand runs to the background worker, if it has their solver. Returns how many it took."""
    database = session.database()
    taken = queue.retry(database, servable(scope), statuses)
    ensure_worker(database)
    return taken


def keep_queue_moving() -> None:
    """Take back dead workers' runs, and restart the background worker if it has work."""
    if not session.is_viewer():  # a viewer only watches, and should see no refusal for that
        keep_moving(session.database(), ensure_worker)
