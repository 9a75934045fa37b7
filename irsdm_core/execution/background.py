"""The dashboard's worker: a detached process that empties the queue, then exits."""

import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace

from irsdm_core.execution.certifying import ProvingCoordinator
from irsdm_core.execution.executor_choice import make_executor
from irsdm_core.execution.processes import start_detached
from irsdm_core.execution.renewal import versions_served
from irsdm_core.matlab.loading import load_served_files
from irsdm_core.solvers.registry import get_solver, solver_names
from irsdm_db import certificates, location, queue, workers
from irsdm_db.engine import Database, open_database
from irsdm_db.errors import DatabaseError
from irsdm_db.queue import Scope

IDLE_EXIT_S = 20.0
SUPERVISE_EVERY_S = 2.0

_started: dict[str, subprocess.Popen[bytes]] = {}
_starting = threading.Lock()


def ensure_worker(database: Database) -> None:
    """Start the background worker, unless one is running or on its way."""
    database.require_write()
    with _starting:
        earlier = _started.get(database.name)
        if earlier is not None and earlier.poll() is None:
            return
        with database.read() as connection:
            if workers.background_worker_is_alive(connection):
                return
        # In the environment, since other users can read a command line.
        place = {location.ENVIRONMENT_VARIABLE: location.with_password(database.url)}
        _started[database.name] = start_detached(__name__, subprocess.DEVNULL, place)


def servable(scope: Scope) -> Scope:
    """The part of it that the background worker has the solvers for."""
    load_served_files()
    return replace(scope, solvers=versions_served(map(get_solver, solver_names())))


def has_work(database: Database, scope: Scope) -> bool:
    own = replace(servable(scope), background_only=True)
    return bool(queue.counts(database, own, pending_only=True))


def keep_moving(database: Database, start: Callable[[Database], None] = ensure_worker) -> None:
    """Take back dead workers' runs, and start the background worker if it has work."""
    if not all(worker.is_alive for worker in workers.list_workers(database)):
        with database.write() as connection:
            workers.reap(connection)
    proofs = certificates.counts(database, Scope(background_only=True), pending_only=True)
    if proofs or has_work(database, Scope()):
        start(database)


def supervise(database: Database, stop: threading.Event) -> None:
    """Keep the queue moving until `stop` is set, whether or not anybody is watching."""
    while not stop.wait(SUPERVISE_EVERY_S):
        # The pages report a database in trouble; here it is simply tried again.
        with suppress(DatabaseError, OSError):
            keep_moving(open_database(database.url))


def work(database: Database) -> None:
    load_served_files()
    solvers = [get_solver(name) for name in solver_names()]
    with closing(make_executor(None)) as executor:
        scope = Scope(background_only=True)
        ProvingCoordinator(database, executor, scope, solvers, "background").drain(
            linger_s=IDLE_EXIT_S
        )
    # Runs that were queued just as the worker retired would otherwise wait for the next launch.
    with closing(make_executor(None)) as executor:
        ProvingCoordinator(database, executor, scope, solvers).drain()


if __name__ == "__main__":
    try:
        work(open_database())
    except DatabaseError as error:
        sys.exit(f"The background worker stopped: {error}")
