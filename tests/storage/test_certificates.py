"""Stored bounds: shared, computed once, carried along, and refused if false."""

import gzip
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from irsdm_core import (
    Design,
    Scenario,
    certify,
    load_experiment,
    load_record,
    register_solver,
    run,
    solve,
    sweep,
)
from irsdm_core.analysis.bounds.proving import prove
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
from tests.support import ROOT, guess, wait_for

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
        (schema.runs, {"bound": 12.9, "ceiling": 12.9}, "ceiling is stored as 12.9"),
        (schema.runs, {"bound_power": 1.0}, "another power split"),
        (schema.runs, {"used_an_share": 0.1}, "of another problem"),
        (schema.certificates, {"best_rate": 99.0}, "the best design found does"),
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


def test_a_design_with_shares_of_its_own_gets_limits_for_every_split(cli):
    scenario = Scenario(
        an_power="budget", an_share=0.4, streams=1, irs_elements=24, bob_distance_m=70
    )
    fixed, best = solve(scenario, "joint"), solve(scenario, "joint-an")
    register_solver("own")(lambda _: Design(fixed.beams, fixed.theta, stream_shares=[0.55]))
    result = solve(scenario, "own")
    assert fixed.ceiling < 13 < 17 < best.secrecy_rate <= result.ceiling
    # An earlier release stored the fixed split's ceiling with such a run.
    earlier = replace(result, ceiling=fixed.ceiling)
    run(scenario, "own")
    with open_database().write() as connection:
        connection.execute(schema.runs.update().values(ceiling=fixed.ceiling))
    prove_here()
    for bound in (certify(scenario, earlier).bound, load_record(1).bound):
        assert best.secrecy_rate <= bound <= best.secrecy_rate + 0.011
    assert cli("doctor --rescore").code == 0


def test_an_upgrade_mends_a_bound_that_was_cut_to_one_splits_ceiling():
    packed = (ROOT / "tests" / "data" / "format-0002.db.gz").read_bytes()
    Path("irsdm.db").write_bytes(gzip.decompress(packed))
    with closing(sqlite3.connect("irsdm.db")) as old, old:
        (proved,) = old.execute("SELECT value FROM certificates").fetchone()
        old.execute("UPDATE runs SET bound = 12, ceiling = 12, bound_power = 1 WHERE id = 2")
    assert load_record(2).bound == proved > 12


def test_a_bound_that_a_design_refutes_is_not_returned_or_stored(monkeypatch):
    def too_low(*arguments):
        found = prove(*arguments)
        return replace(found, value=found.best_rate - 0.001)

    for module in ("analysis.bounds.proving", "runs.certificates"):
        monkeypatch.setattr(f"irsdm_core.{module}.prove", too_low)
    refused = certify(SMALL, solve(SMALL, "no-irs"))
    assert refused.bound is None and "exceeds" in refused.notes[0]
    run(SMALL, "no-irs")
    prove_here()
    assert load_record(1).bound is None


def test_limits_in_a_chart_are_not_means_over_a_failing_schemes_survivors(quick):
    draws = [random_channels(seed, alice=1, bob=1, eve=1, elements=2) for seed in range(5)]
    draws[0] = replace(draws[0], alice_bob=30 * draws[0].alice_bob)

    @register_solver("fragile")
    def fragile(problem):
        assert problem.draw.seed == 0
        return guess(problem)

    scenario, vary = Scenario(streams=1), {"power_dbm": [30]}
    study = sweep(scenario, ["fragile", "no-irs"], vary, channels=draws, name="s", workers=1)
    prove_here(tolerance=1)
    runs = load_runs(solver="no-irs")
    charts = [experiment_chart(load_experiment(study.id))]
    charts += [compare(study.database, Selection(), "power_dbm", pool=p).chart for p in (0, 1)]
    for chart in charts:
        assert np.allclose(chart.ceiling["y"], runs["ceiling"].mean())
        assert np.allclose(chart.bounds["Bound"]["y"], runs["bound"].mean())
        assert any("fewer draws: fragile" in note for note in chart.notes)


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
