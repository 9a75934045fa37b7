"""Storing and loading 300 runs of 20 iterations, against MLflow and Optuna on SQLite."""

import logging
import os
import statistics
import tempfile
from dataclasses import replace

import numpy as np

from benchmarks.measure import ms, table, timed
from irsdm_core import Scenario, solve
from irsdm_core.execution.jobs import Finished
from irsdm_core.execution.outcomes import outcome_of
from irsdm_core.runs import identity
from irsdm_core.runs.provenance import software_versions
from irsdm_core.runs.schemes import parse_scheme
from irsdm_db import load_runs, queue
from irsdm_db.engine import open_database
from irsdm_db.requests import Terms, enqueue

RUNS, ITERATIONS, BATCH = 300, 20, 25
# The peers get ten parameters and the rates; irsdm stores every field, the design and more.
PARAMETERS = {name: value for name, value in list(Scenario())[6:16] if isinstance(value, float)}


def store_runs(database, scenarios, result, schemes=("gai",), draws=1, batch=BATCH):
    """The path that a sweep takes: queue, claim, finish, in batches."""
    parsed = list(map(parse_scheme, schemes))
    wanted = [
        request
        for row in map(identity.scenario_row, scenarios)
        for scheme in parsed
        for request in identity.run_requests(row, scheme, [(seed, None) for seed in range(draws)])
    ]
    with database.write() as connection:
        enqueue(connection, wanted, Terms("bench"))
    claims = []
    for _ in range(0, len(wanted) + batch, batch):
        outcomes = [outcome_of(Finished(c.run_id, result, software_versions())) for c in claims]
        with database.write() as connection:
            queue.finish(connection, "bench", outcomes)
            claims = queue.claim(connection, "bench", queue.Scope(), batch)


def ours(path, result):
    database = open_database(path)

    def store():
        store_runs(database, [Scenario(irs_elements=1 + n) for n in range(RUNS)], result)

    return store, lambda: load_runs(path)


def with_mlflow(path, result):
    os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}
    import mlflow
    from mlflow.entities import Metric, Param

    logging.disable(logging.INFO)
    mlflow.set_tracking_uri(f"sqlite:///{path}")
    client = mlflow.MlflowClient()
    experiment = client.create_experiment("bench", artifact_location=f"{path}-artifacts")

    def store():
        for _ in range(RUNS):
            metrics = [
                Metric("secrecy_rate", rate, 0, step) for step, rate in enumerate(result.history)
            ]
            parameters = [Param(name, str(value)) for name, value in PARAMETERS.items()]
            client.log_batch(client.create_run(experiment).info.run_id, metrics, parameters)

    return store, lambda: mlflow.search_runs([experiment])


def with_optuna(path, result):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(storage=f"sqlite:///{path}", study_name="bench")
    ranges = dict.fromkeys(PARAMETERS, optuna.distributions.FloatDistribution(-1e12, 1e12))
    trial = {
        "params": PARAMETERS,
        "distributions": ranges,
        "intermediate_values": dict(enumerate(result.history)),
    }

    def store():
        study.add_trials(
            [optuna.trial.create_trial(value=result.secrecy_rate, **trial) for _ in range(RUNS)]
        )

    # Loaded afresh, since a study keeps its finished trials in memory.
    return store, lambda: optuna.load_study(
        study_name="bench", storage=f"sqlite:///{path}"
    ).trials_dataframe()


def measure(prepare, result):
    stores, loads = [], []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            store, load = prepare(f"{folder}/bench.db", result)
            stores.append(timed(store)[0])
            assert len(load()) == RUNS
            loads += [timed(load)[0] for _ in range(3)]
    return statistics.median(stores), statistics.median(loads)


def main():
    result = replace(
        solve(Scenario(), "gai"), history=tuple(np.linspace(1, 14, ITERATIONS + 1).tolist())
    )
    tools = {"irsdm": ours, "MLflow": with_mlflow, "Optuna": with_optuna}
    times = {name: measure(prepare, result) for name, prepare in tools.items()}
    own_store, own_load = times["irsdm"]
    table(
        "300 runs of 20 iterations",
        ["Tool", "Store", "Over irsdm", "Load as a DataFrame", "Over irsdm"],
        (
            (n, ms(s), f"{s / own_store:.1f}×", ms(load), f"{load / own_load:.1f}×")
            for n, (s, load) in times.items()
        ),
    )
