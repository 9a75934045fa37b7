import numpy as np
import pytest
from scipy import stats

from irsdm_core import Scenario, load_experiment, run, solve, sweep
from irsdm_core.report.comparison import compare
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.studies.placement import placement_recipe
from irsdm_dashboard.charts.results import chart_figure
from irsdm_db import curation, summaries
from irsdm_db.engine import open_database
from irsdm_db.selection import Selection

POINT = "irs_elements == 8 and streams == 2"


def rates(study, solver):
    return study.runs().query(f"{POINT} and solver == '{solver}'").set_index("seed")["secrecy_rate"]


def row(table, scheme):
    return table.query(f"{POINT} and scheme == '{scheme}'").iloc[0]


def test_the_statistics_match_scipy(study):
    nsp, baseline = rates(study, "nsp"), rates(study, "no-irs")
    summary = row(study.summary(), "nsp")
    assert (summary["low"], summary["high"]) == pytest.approx(
        stats.ttest_1samp(nsp, 0).confidence_interval()
    )
    gain = row(study.gain("no-irs"), "nsp")
    assert (gain["low"], gain["high"]) == pytest.approx(
        stats.ttest_rel(nsp, baseline).confidence_interval()
    )
    outage = row(study.outage(nsp.sort_values().iloc[2]), "nsp")
    wilson = stats.binomtest(2, 6).proportion_ci(method="wilson")
    assert (outage["mean"], outage["low"], outage["high"]) == pytest.approx((2 / 6, *wilson))
    chart = experiment_chart(
        study, View(kind="distribution", at={"irs_elements": "8", "streams": 2.0})
    )
    assert np.array_equal(chart.series[0].rows["x"], np.sort(nsp))
    assert chart.series[0].rows["y"].to_numpy() == pytest.approx(np.arange(1, 7) / 6)


def test_runs_without_a_result_are_counted_not_averaged(study):
    patchy = row(study.summary(), "patchy")
    assert (patchy["n"], patchy["failed"], patchy["mean"]) == (
        4,
        2,
        pytest.approx(rates(study, "patchy").mean()),
    )
    assert tuple(row(study.gain("patchy"), "nsp")[["n", "unpaired"]]) == (4, 2)
    curation.delete_runs(study.database, [row(study.summary(), "no-irs")["run_id"]])
    notes = experiment_chart(load_experiment(study.id)).notes
    assert (
        notes[-2]
        == "Runs left out: 8 failed (patchy), 12 not applicable (NSP), 1 unfinished (No IRS)."
    )


def test_a_field_off_the_chart_gets_its_own_curves_or_is_held(study):
    assert [series.style.title for series in experiment_chart(study).series][:2] == [
        "NSP, Streams = 1",
        "NSP, Streams = 2",
    ]
    held = experiment_chart(study, View(at={"streams": 2}))
    assert len(held.series) == 3
    assert "At Streams = 2." in held.notes
    grid = experiment_chart(study, View(kind="heatmap", scheme="nsp")).grid()
    assert grid.loc[2, 8] == pytest.approx(rates(study, "nsp").mean())
    assert grid.loc[1].isna().all()


def test_the_sql_comparison_matches_and_announces_pooling(study):
    pooled = compare(study.database, Selection(), x="irs_elements", pool=True)
    assert (pooled.runs, pooled.pooled) == (72, ["streams"])
    assert "8 failed (patchy)" in " ".join(pooled.chart.notes)
    clean = compare(study.database, Selection({"streams": [2]}), x="irs_elements")
    assert clean.pooled == []
    expected = row(study.summary(), "nsp")[["mean", "low", "high"]]
    assert list(clean.chart.series[0].rows.iloc[1][["y", "low", "high"]]) == pytest.approx(
        list(expected)
    )


def test_comparisons_work_on_both_backends_and_open_on_the_latest(db):
    database = open_database(db)
    assert summaries.latest(database) is None
    for elements in (4, 8, 4):
        frame = run(Scenario(irs_elements=elements), ["gai", "gai:start=random"], db=db)
    latest = compare(database, summaries.latest(database))
    assert [series.rows["y"].item() for series in latest.chart.series] == list(
        frame["secrecy_rate"]
    )
    assert list(latest.chart.ceiling["y"]) == list(frame["ceiling"])
    by_size = compare(
        database, Selection(), x="irs_elements", group="phase_bits", metric="iterations", pool=True
    )
    assert by_size.pooled == ["solver or its options"]
    assert summaries.choices(database)["solver"] == ["gai"]


def test_a_placement_study_covers_bob_and_eve_without_standing_on_them():
    scenario = Scenario(bob_distance_m=100, eve_distance_m=65, eve_angle_deg=55)  # a grid point
    recipe = placement_recipe(scenario, size=3)
    assert min(recipe.vary["irs_angle_deg"]) < 55 < max(recipe.vary["irs_angle_deg"])
    study = sweep(scenario, recipe.solvers, recipe.vary, workers=1)
    chart = experiment_chart(study, View(kind="heatmap"))
    best = chart.series[0].rows.nlargest(1, "z").iloc[0]
    moved = scenario.replace(irs_distance_m=best["x"], irs_angle_deg=best["y"])
    assert best["z"] == solve(moved, "joint").secrecy_rate
    drawn = chart_figure(chart).data[0]
    assert (drawn.x[best.name], drawn.y[best.name]) == pytest.approx(moved.position("irs")[:2])
