"""Free AN, crowds and metrics, stored and read back; and the runs of the model before them."""

import dataclasses
import json

import numpy as np
import pytest

from irsdm_core import (
    Channels,
    Design,
    Scenario,
    Status,
    evaluate,
    load_design,
    load_experiment,
    load_record,
    preset,
    register_solver,
    run,
    score_design,
    solve,
    sweep,
    view_design,
)
from irsdm_core.model.signal.version import MODEL_VERSION
from irsdm_core.report.comparison import compare
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.runs import health
from irsdm_db import load_arrays, load_runs, metrics
from irsdm_db.engine import open_database
from irsdm_db.selection import Selection
from tests.oracle import random_channels
from tests.support import first_eve_only_database

TWO_EVES = Scenario(other_eves=[(70, 55.5)])
CROWD = Scenario(irs_elements=4, other_eves=[(70, 55.5), (40, 20), (90, 80)])
ODD_NAME = 'a "b".c'


@pytest.fixture
def reporter():
    @register_solver("reporter")
    def solver(problem):
        own = {"size": problem.scenario.irs_elements, "author": -1.0, ODD_NAME: 2.5}
        return Design(*problem.random_start(), metrics=own)

    return "reporter"


def test_free_an_is_stored_bit_for_bit_and_scores_as_evaluate_does(db):
    beams, theta = np.eye(16)[:, :2], np.ones(4)
    run_ids = set()
    for turn in (1.1, 0.7):
        noise = np.sqrt(0.2 / 16) * np.exp(1j * turn * np.arange(16))[:, None]
        (run_id,) = score_design(CROWD, beams, theta, db, an_beams=noise)["run_id"]
        stored, rates = load_record(run_id, db), evaluate(CROWD, beams, theta, an_beams=noise)
        assert (stored.used_an_power, stored.eve_count) == ("free", 4)
        assert stored.model_version == MODEL_VERSION
        assert (stored.bob_rate, stored.eve_rate) == pytest.approx((rates.bob_rate, rates.eve_rate))
        assert np.array_equal(load_arrays(run_id, db)["an_beams"], noise)
        run_ids.add(run_id)
    assert len(run_ids) == 2
    assert [problem for _, problem in health.rescore(open_database(db))] == [None, None]


def test_score_design_and_evaluate_split_the_power_alike():
    scenario = Scenario(eve_angle_deg=57)
    gai = solve(scenario, "gai")
    stored = score_design(scenario, gai.beams, gai.theta, an_share=0.2)
    rate = evaluate(scenario, gai.beams, gai.theta, an_share=0.2).secrecy_rate
    assert stored["secrecy_rate"][0] == pytest.approx(rate) == pytest.approx(12.580, abs=1e-3)
    assert set(load_arrays(1)) == {"theta", "beams"}


def test_imported_eavesdroppers_are_stored_and_counted(quick):
    first, second = random_channels(0), random_channels(1)
    channels = Channels(**first.matrices(), other_eves=[(second.alice_eve, second.irs_eve)])
    row = run(Scenario(), quick, channels=channels).iloc[0]
    assert row["eve_count"] == 2
    assert load_design(row["run_id"]).rates().eve_rate == pytest.approx(row["eve_rate"])


def test_a_result_is_viewed_on_its_own_draw():
    result = solve(preset("fading"), "nsp", seed=3)
    rates = view_design(preset("fading"), result).rates()
    assert rates.secrecy_rate == pytest.approx(result.secrecy_rate)
    with pytest.raises(ValueError, match="is for seed 3, not 0"):
        view_design(preset("fading"), result, seed=0)


def test_a_failed_run_keeps_its_count_and_its_record_is_frozen(db):
    register_solver("broken")(lambda problem: None)
    record = load_record(run(CROWD, "broken", db)["run_id"][0], db)
    assert record.status is Status.FAILED
    assert (record.eve_count, record.model_version, record.metrics) == (4, MODEL_VERSION, {})
    with pytest.raises(dataclasses.FrozenInstanceError):
        record.seed = 1


def test_earlier_runs_keep_their_numbers_rescore_and_are_marked(cli):
    first_eve_only_database()
    old = load_record(2)
    assert (old.counts_first_eve_only, old.eve_count) == (True, 1)
    assert old.secrecy_rate == pytest.approx(14.1891, abs=1e-4)
    doctor = cli("doctor --rescore")
    assert (
        doctor.code == 0 and "3 runs of an earlier release count the first Eve only" in doctor.err
    )
    assert "first Eve only" in " ".join(experiment_chart(load_experiment("old")).notes)

    new = load_record(run(TWO_EVES, "nsp")["run_id"][0])
    assert (new.run_id, new.eve_count, new.counts_first_eve_only) == (6, 2, False)
    # The stored θ has another common phase, which only the second Eve feels.
    assert new.secrecy_rate == pytest.approx(old.worst_case_rate, abs=0.01)
    chart = compare(open_database(), Selection({"run_id": [2, 6]})).chart
    assert {series.style.title: series.rows["y"].item() for series in chart.series} == {
        "NSP": new.secrecy_rate,
        "NSP, first Eve only": old.secrecy_rate,
    }


def test_an_earlier_scored_design_is_reused():
    first_eve_only_database()
    assert score_design(Scenario(), np.eye(16)[:, :2], np.ones(30))["run_id"][0] == 4


def test_a_growing_crowd_is_drawn_against_its_size(quick, cli):
    experiment = sweep(CROWD, quick, {"eve_count": "4,1:2:1", "irs_elements": [2, 4]}, workers=1)
    assert experiment.recipe.vary["other_eves"][1:] == [[], [[70, 55.5]]]
    chart = experiment_chart(experiment)
    stored = load_runs(irs_elements=2).sort_values("eve_count")
    assert chart.x_title == "Eavesdroppers"
    assert list(chart.series[0].rows["x"]) == list(stored["eve_count"]) == [1, 2, 4]
    assert list(chart.series[0].rows["y"]) == list(stored["secrecy_rate"])
    heat = experiment_chart(experiment, View(kind="heatmap", y="eve_count"))
    assert list(heat.grid().index) == [1, 2, 4]
    held = experiment_chart(experiment, View(x="irs_elements", at={"eve_count": "2"}))
    assert held.notes[0] == "At 2 Eves."
    refused = cli("sweep --vary eve_count=1,2")
    assert refused.code == 2 and "from 1 to 1, the eavesdroppers that" in refused.err


def test_crowds_of_one_size_keep_their_own_axis(quick):
    experiment = sweep(CROWD, quick, {"other_eves": "70/55, 40/20"}, workers=1)
    assert len(experiment_chart(experiment).categories) == 2


def test_a_solvers_metrics_are_stored_summarised_and_charted(db, quick, reporter, cli):
    sizes = {"irs_elements": [2, 4]}
    experiment = sweep(CROWD, [reporter, quick], sizes, db=db, name="own", workers=1)
    assert json.loads(load_runs(db, solver=reporter)["metrics"][0])["size"] == 2
    names = [ODD_NAME, "metrics.author", "size"]
    assert experiment.metric_names[-3:] == metrics.names_in(open_database(db), Selection()) == names
    for name, expected in zip(names, ([2.5, 2.5], [-1, -1], [2, 4]), strict=True):
        assert list(experiment.summary(name)["mean"].dropna()) == expected
        compared = compare(open_database(db), Selection(), "irs_elements", metric=name).chart
        for chart in (compared, experiment_chart(experiment, View(metric=name))):
            assert list(chart.table()["y"].dropna()) == expected
            assert "2 without this metric (guess)" in " ".join(chart.notes)
    assert cli(["figure", "own", "--metric", "size", "--db", db]).code == 0
    assert "Did you mean size" in cli(["figure", "own", "--metric", "sise", "--db", db]).err
