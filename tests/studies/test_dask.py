import os
import signal
import threading
from pathlib import Path

import pytest
from distributed import LocalCluster

from irsdm_core import Scenario, load_experiment, preset, register_solver, sweep
from irsdm_core.errors import ClusterError
from irsdm_core.solvers.registry import load_plugin
from irsdm_db import queue
from irsdm_db.engine import open_database
from tests.studies.test_sweeps import fingerprints
from tests.support import free_port, guess, wait_for

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, **ON_LOOPBACK) as started:
        yield started


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_bits(cluster, monkeypatch):
    arguments = (preset("fading"), ["gai", "no-irs"], {"irs_elements": [8, 16]})
    database, victim = open_database("dask.db"), cluster.workers[0].pid
    pending_at_kill = []

    def kill_a_worker():
        wait_for(lambda: queue.counts(database, queue.Scope()).get("done", 0) > 5)
        os.kill(victim, signal.SIGKILL)
        pending_at_kill.append(queue.counts(database, queue.Scope(), pending_only=True))

    killer = threading.Thread(target=kill_a_worker)
    killer.start()
    remote = sweep(*arguments, draws=60, db=database, scheduler=cluster.scheduler_address)
    killer.join()
    assert pending_at_kill[0]
    assert remote.counts() == {"done": 240}
    assert fingerprints(remote) == fingerprints(sweep(*arguments, draws=60, workers=1))

    register_solver("fatal")(lambda problem: guess(problem) if problem.link.seed else os._exit(1))
    lethal = sweep(Scenario(), "fatal", draws=4, scheduler=cluster.scheduler_address)
    assert lethal.counts() == {"done": 3, "failed": 1}

    Path("sibling_start.py").write_text("def start(problem): return problem.random_start()")
    Path("mine.py").write_text(
        "import irsdm_core, sibling_start\n"
        "irsdm_core.register_solver('mine')(lambda problem: sibling_start.start(problem))"
    )
    load_plugin("mine.py")
    Path("sibling_start.py").unlink()
    assert sweep(Scenario(), "mine", scheduler=cluster.scheduler_address).counts() == {"done": 1}

    monkeypatch.setattr("irsdm_core.execution.dask_executor.BUILD", "older")
    with pytest.raises(ClusterError, match="another irsdm"):
        sweep(Scenario(), "nsp", name="refused", scheduler=cluster.scheduler_address)
    assert load_experiment("refused").counts() == {"queued": 1}


def test_a_missing_scheduler_is_named(cli, monkeypatch):
    monkeypatch.setattr("irsdm_core.execution.dask_executor._CONNECT_TIMEOUT_S", 0.3)
    outcome = cli(f"sweep --draws 2 --scheduler tcp://127.0.0.1:{free_port()}")
    assert outcome.code == 2
    assert "No Dask scheduler answers" in outcome.err


@pytest.mark.slow
def test_a_scheduler_with_no_workers_is_named_and_waited_for(caplog, quick):
    with LocalCluster(n_workers=0, processes=False, protocol="tcp", **ON_LOOPBACK) as empty:

        def join_once_told():
            try:
                wait_for(lambda: "has no workers" in caplog.text, 30)
            finally:
                empty.scale(1)

        threading.Thread(target=join_once_told).start()
        assert sweep(Scenario(), quick, scheduler=empty.scheduler_address).counts() == {"done": 1}
        assert caplog.text.count(f"{empty.scheduler_address} has no workers") == 1
