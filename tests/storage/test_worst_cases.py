"""Worst cases that an earlier release stored, with the phase between Eve's paths frozen."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from irsdm_core import load_design, load_record, sweep
from irsdm_core.cli.app import app
from irsdm_core.report.comparison import compare
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_db import load_runs
from irsdm_db.engine import open_database
from irsdm_db.selection import Selection
from tests.oracle import margin_with_eve_moved
from tests.support import ROOT


@pytest.mark.parametrize("release", ["0001", "0002"])
def test_an_old_worst_case_is_marked_left_out_of_means_and_recomputed(release):
    packed = (ROOT / "tests" / "data" / f"format-{release}.db.gz").read_bytes()
    Path("irsdm.db").write_bytes(gzip.decompress(packed))
    with closing(sqlite3.connect("irsdm.db")) as connection:
        query = "SELECT run_id, worst_case_rate FROM v_runs WHERE eve_angle_spread_deg > 0"
        ((run_id, stored),) = connection.execute(query)
    runs, old = load_runs(), load_record(run_id)
    assert list(runs.loc[runs["worst_case_outdated"], "run_id"]) == [run_id]
    assert old.worst_case_rate == stored and "may be too high" in old.warnings[-1]
    assert "1 worst cases may be too high" in CliRunner().invoke(app, ["doctor"]).output

    study = sweep(old.scenario, "gai", {"phase_bits": [2]}, draws=2, workers=1)
    new = load_runs().iloc[-1]
    assert list(study.cells["run_id"]) == [run_id, new["run_id"]]
    assert list(study.summary("worst_case_rate").loc[0, ["mean", "n"]]) == [new.worst_case_rate, 1]
    pooled = compare(open_database(), Selection(experiment=study.id), metric="worst_case_rate")
    for chart in (pooled.chart, experiment_chart(study, View(metric="worst_case_rate"))):
        assert list(chart.series[0].rows["n"]) == [1]
        assert any("--recompute" in note for note in chart.notes)

    output = CliRunner().invoke(app, ["doctor", "--recompute"]).output
    assert f"not {stored:.4f}" in output and "Outdated" not in output
    now, sent = load_record(run_id), load_design(run_id).sent
    assert (now.worst_case_outdated, now.warnings) == (False, old.warnings[:-1])
    assert now.secrecy_rate == old.secrecy_rate and now.worst_case_rate != stored
    place = now.worst_eve_distance_m, now.worst_eve_angle_deg
    walked = margin_with_eve_moved(now.scenario, sent, *place, seed=0)
    assert now.worst_case_rate == pytest.approx(walked)
