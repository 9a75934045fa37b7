"""kill -9 at random moments. IRSDM_KILLS=100 runs the long version."""

import os
import random
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest

from irsdm_core import Scenario, load_experiment, sweep
from irsdm_core.runs import health
from irsdm_db import integrity, load_runs, queue
from irsdm_db.engine import open_database
from tests.support import ROOT

KILLS = int(os.environ.get("IRSDM_KILLS", 6))
PRELUDE = f"""
import itertools, sys
sys.path.append({str(ROOT)!r})
from irsdm_core import Scenario, register_solver, run, sweep
from tests.support import guess
register_solver("guess")(guess)
"""
WRITER = """
for seed in itertools.count(int(sys.argv[1])):
    row = run(Scenario(), "guess", seed=seed).iloc[0]
    print(row["run_id"], row["bob_rate"].hex(), flush=True)
"""
SWEEPER = """
for draws in itertools.count(int(sys.argv[1]), 200):
    print(flush=True)
    sweep(Scenario(irs_elements=4), "guess", draws=draws, name="long", workers=1)
"""


def start(script, argument):
    command = [sys.executable, "-c", PRELUDE + script, str(argument)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_nothing_is_lost_or_doubled(quick):
    rng, database = random.Random(0), open_database()
    acknowledged, troubles, stop = {}, [], threading.Event()

    def read():
        while not stop.wait(0.05):
            try:
                troubles.extend(integrity.problems(database))
                queue.counts(database, queue.Scope())
            except Exception as error:
                troubles.append(error)

    reader = threading.Thread(target=read)
    reader.start()
    try:
        for round_ in range(KILLS // 2):
            writer, sweeper = start(WRITER, len(acknowledged)), start(SWEEPER, 200 * (round_ + 1))
            for process in (writer, sweeper):
                process.stdout.buffer.peek(1)
            time.sleep(rng.uniform(0, 1.2))
            if round_ % 2:
                for worker in psutil.Process(sweeper.pid).children():
                    with suppress(psutil.Error):
                        worker.kill()
            for process in rng.sample([writer, sweeper], 2):
                time.sleep(rng.uniform(0, 0.3))
                process.kill()
            for process in (writer, sweeper):
                with process:
                    lines, errors = process.stdout.readlines(), process.stderr.read()
                assert errors == ""
                acknowledged.update(
                    line.split() for line in lines if line.strip() and line.endswith("\n")
                )
    finally:
        stop.set()
        reader.join()
    sweep(Scenario(irs_elements=4), quick, draws=1, name="long", workers=1, retry_failed=True)

    assert troubles == integrity.problems(database) == []
    runs = load_runs().set_index("run_id")
    assert acknowledged
    assert all(runs["bob_rate"][int(run_id)].hex() == rate for run_id, rate in acknowledged.items())
    assert not runs.duplicated(["irs_elements", "seed"]).any()
    assert "running" not in set(runs["status"])
    experiment = load_experiment("long")
    assert experiment.counts() == {"done": experiment.recipe.draws}
    assert not any(problem for _, problem in health.rescore(database))
