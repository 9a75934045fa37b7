import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

from irsdm_core import Scenario
from irsdm_core.execution.runner import submit
from irsdm_core.runs.schemes import parse_schemes
from irsdm_db import load_runs, queue, schema, workers
from irsdm_db.engine import open_database
from irsdm_db.requests import Terms

EVERYTHING = queue.Scope()


@pytest.fixture
def database(db):
    return open_database(db)


def queue_runs(database, seeds, **terms):
    schemes = parse_schemes("gai")
    return [
        submit(database, Scenario(), schemes, seed, None, Terms("me", **terms))[0] for seed in seeds
    ]


def claim(database, worker, limit=1, scope=EVERYTHING):
    with database.write() as connection:
        workers.beat(connection, worker)
        return [claimed.run_id for claimed in queue.claim(connection, worker.id, scope, limit)]


def reap(database):
    with database.write() as connection:
        workers.reap(connection)
    return list(load_runs(database)["status"])


def finish(database, worker, run_id):
    with database.write() as connection:
        return queue.finish(
            connection, worker.id, [queue.Outcome(run_id, {"status": "failed"}, "{}")]
        )


def new_worker():
    return workers.Worker.this_process("foreground")


def test_each_run_is_claimed_once(database):
    run_ids = queue_runs(database, range(30))
    with ThreadPoolExecutor(4) as pool:
        claims = pool.map(lambda _: claim(database, new_worker(), 3), range(12))
    assert sorted(run_id for claimed in claims for run_id in claimed) == run_ids


def test_a_lone_run_goes_before_a_sweep_and_scopes_hold(database):
    swept, lone = *queue_runs(database, [0], sweep_only=True), *queue_runs(database, [1])
    assert claim(database, new_worker(), 5, queue.Scope(background_only=True)) == []
    assert claim(database, new_worker(), 5, queue.Scope(solvers=[("gai", "older")])) == []
    assert claim(database, new_worker(), 5) == [lone, swept]


def test_a_dead_local_process_is_seen_at_once_and_its_late_result_is_ignored(database):
    (run_id,) = queue_runs(database, [0])
    process = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    first = replace(new_worker(), pid=process.pid, process_age_key=workers._age_key(process.pid))
    claim(database, first)
    assert reap(database) == ["running"]
    process.communicate(b"\n")
    assert reap(database) == ["queued"]
    claim(database, second := new_worker())
    assert not finish(database, first, run_id)
    assert finish(database, second, run_id)


def test_a_remote_worker_is_given_up_only_after_its_silence(database):
    queue_runs(database, [0])
    claim(database, replace(new_worker(), host="elsewhere", pid=1))
    assert reap(database) == ["running"]
    with database.write() as connection:
        long_ago = schema.now() - timedelta(seconds=2 * workers.STALE_AFTER_S)
        connection.execute(schema.workers.update().values(heartbeat_at=long_ago))
    assert reap(database) == ["queued"]


def test_a_run_that_outlives_its_workers_fails_in_the_end(database):
    queue_runs(database, [0])
    statuses = []
    for _ in range(workers.MAX_ATTEMPTS):
        claim(database, worker := new_worker())
        worker.stop()
        statuses += reap(database)
    assert statuses == ["queued"] * (workers.MAX_ATTEMPTS - 1) + ["failed"]


def test_a_cancelled_run_takes_no_result_until_it_is_retried(database):
    run_id, _ = queue_runs(database, range(2))
    claim(database, worker := new_worker())
    assert queue.cancel(database, EVERYTHING) == 2
    assert not finish(database, worker, run_id)
    assert queue.retry(database, queue.Scope([run_id]), ["cancelled"]) == 1
    assert queue.counts(database, EVERYTHING) == {"queued": 1, "cancelled": 1}


def test_a_worker_with_a_slow_clock_is_alive(shared_postgres, monkeypatch):
    database = open_database(shared_postgres.new_database())
    queue_runs(database, [0])
    with monkeypatch.context() as slow:
        slow.setattr(workers, "now", lambda: schema.now() - timedelta(seconds=90))
        claim(database, replace(new_worker(), host="elsewhere", pid=1))
    monkeypatch.setattr(workers, "now", lambda: schema.now() + timedelta(seconds=90))
    assert reap(database) == ["running"]


def test_a_drifting_boot_time_does_not_change_a_windows_process(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    before = workers._age_key(os.getpid())
    monkeypatch.setattr(workers.psutil, "boot_time", lambda: 1234.5)
    assert workers._age_key(os.getpid()) == before > 0
