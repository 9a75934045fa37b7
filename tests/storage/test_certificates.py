"""Stored bounds: shared, computed once, carried along, and refused if false."""

import subprocess
import sys
from contextlib import closing

import pytest
import sqlalchemy as sa

from irsdm_core import Scenario, certify, load_experiment, load_record, run, solve, sweep
from irsdm_core.execution.certifying import ProvingCoordinator
from irsdm_core.execution.executors import Executor
from irsdm_core.report.comparison import compare
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.exports import export_figure
from irsdm_core.runs.stored_bounds import gap_text, request_bounds
from irsdm_db import certificates, load_runs, schema
from irsdm_db.engine import open_database
from irsdm_db.errors import ReadOnlyError
from irsdm_db.queue import Scope
from irsdm_db.selection import Selection
from tests.oracle import random_channels
from tests.support import wait_for

SMALL = Scenario(irs_elements=8)
ALL = Scope()


def prove_here(db=None, tolerance=0.01, scope=ALL):
    database = open_database(db)
    request_bounds(database, scope, tolerance)
    queued = certificates.counts(database, scope).get("queued", 0)
    with closing(Executor()) as executor:
        ProvingCoordinator(database, executor, scope).drain()
    return queued


def test_runs_of_one_problem_share_one_proof(db):
    run(SMALL, ["gai", "joint-power"], db)
    run(SMALL, "nsp", db, seed=3)
    assert prove_here(db, 0.5) == 2
    loose = load_record(1, db).bound
    assert (prove_here(db), prove_here(db), prove_here(db, 0.5)) == (2, 0, 0)
    run(SMALL, "joint", db, seed=7)
    gai, free, nsp, later = load_runs(db).itertuples()
    assert gai.bound == nsp.bound == later.bound <= loose
    assert later.bound == pytest.approx(certify(SMALL, solve(SMALL, "joint")).bound)
    assert later.secrecy_rate <= later.bound <= later.ceiling
    assert free.bound_power == 1 and free.bound > gai.bound


def test_faded_draws_are_problems_apart():
    for seed in (0, 1):
        run(SMALL.replace(irs_bob_rician_k=1), ["no-irs", "random-phase"], seed=seed)
    database = open_database()
    with pytest.raises(ReadOnlyError):
        request_bounds(database.read_only(), ALL, 0.01)
    request_bounds(database, ALL, 0.01)
    assert certificates.cancel(database, ALL) == 2
    assert load_runs()["bound"].isna().all()


def test_a_merge_carries_certificates_both_ways(cli):
    run(SMALL, "gai", "theirs.db")
    prove_here("theirs.db")
    run(SMALL, "nsp")
    for _ in range(2):
        assert cli("db merge theirs.db").code == 0
        assert list(load_runs()["bound"]) == [load_record(1, "theirs.db").bound] * 2
        assert certificates.counts(open_database(), ALL) == {"done": 1}
    assert "1 certificates; 0 refused" in cli("doctor --rescore").out


@pytest.mark.parametrize(
    ("table", "change", "why"),
    [
        (schema.certificates, {"value": sa.text("value - 0.001")}, "its proof gives only"),
        (schema.certificates, {"proof": b"PK damaged"}, "Its proof is damaged"),
        (schema.runs, {"bound": 1.0}, "run 1 has the bound 1.0"),
        (schema.runs, {"secrecy_rate": 99.0}, "run 1 exceeds it"),
        (schema.runs, {"problem_key": None}, "its bound has no proof"),
    ],
)
def test_doctor_refuses_a_false_bound(cli, table, change, why):
    run(SMALL, "gai")
    prove_here()
    with open_database().write() as connection:
        connection.execute(table.update().values(change))
    outcome = cli("doctor --rescore")
    assert outcome.code == 1 and why in outcome.out


def test_the_command_says_what_it_found(cli):
    run(SMALL, "no-irs")
    run(SMALL.replace(irs_power_dbm=10), "no-irs")
    outcome = cli("certify 1 2 --workers 1")
    assert outcome.code == 0
    assert "A better design was found" in outcome.out and "active surface" in outcome.err
    for bad in ("9", "nothing", "1 two", "1 --tolerance 0"):
        assert cli(f"certify {bad}").code == 2


def test_charts_keep_the_splits_apart_and_need_every_bound(tmp_path):
    sweep(SMALL, ["gai", "joint-power"], {"irs_elements": [4, 8]}, name="s", workers=1)
    runs = load_runs()
    prove_here(scope=Scope(runs.query("irs_elements == 4 or solver == 'gai'")["run_id"].tolist()))
    bounds = load_runs().query("irs_elements == 4").set_index("solver")["bound"]
    compared = compare(open_database(), Selection(), "irs_elements").chart
    for chart in (experiment_chart(load_experiment("s")), compared):
        for title, solver in (
            ("Bound (fixed split)", "gai"),
            ("Bound (free split)", "joint-power"),
        ):
            first, second = chart.table().query("series == @title")["y"]
            assert first == pytest.approx(bounds[solver]) and second != second, title
    files = export_figure(load_experiment("s"), tmp_path, View())
    for path in (path for path in files if path.suffix in (".tex", ".csv")):
        assert "Bound (free split)" in path.read_text(encoding="utf-8")


def test_a_gap_is_rounded_up():
    assert [gap_text(gap) for gap in (0, 0.0004, 0.0091, 0.01001)] == [
        "0.0001",
        "0.001",
        "0.01",
        "0.02",
    ]


def test_a_failed_proof_says_why_and_is_tried_again(monkeypatch):
    run(SMALL, "gai")
    with monkeypatch.context() as broken:
        broken.setattr("irsdm_core.analysis.bounds.proving.prove", lambda *_: 1 / 0)
        prove_here()
    ((status, reason),) = certificates.errors(open_database(), ALL)
    assert status == "failed" and "ZeroDivisionError" in reason
    assert prove_here() == 1 and load_record(1).bound is not None


def test_imported_channels_are_proved_from_their_stored_matrices(cli):
    draws = [random_channels(seed, bob=1) for seed in (1, 2)]
    for channels in draws:
        run(Scenario(), "joint", channels=channels)
    assert prove_here() == 2
    for row, channels in zip(load_runs().sort_values("run_id").itertuples(), draws, strict=True):
        fresh = certify(
            Scenario(), solve(Scenario(), "joint", channels=channels), channels=channels
        )
        assert row.secrecy_rate <= row.bound == pytest.approx(fresh.bound, abs=1e-6)
    assert cli("doctor --rescore").code == 0


@pytest.mark.slow
def test_proofs_go_on_after_a_kill(cli):
    sweep(SMALL, "no-irs", {"eve_angle_deg": range(40, 80)}, name="many", workers=1)
    database, command = open_database(), "certify many --workers 1"
    with subprocess.Popen([sys.executable, "-m", "irsdm_core.cli", *command.split()]) as prover:
        wait_for(lambda: certificates.counts(database, ALL).get("done"))
        prover.kill()
    assert certificates.counts(database, ALL, pending_only=True)
    assert cli(command).code == 0
    assert certificates.counts(database, ALL) == {"done": 40}
    assert cli("doctor --rescore").code == 0
