"""Charts keep unlike runs apart, and their curves can be told apart."""

import numpy as np
import pandas as pd
import pytest

from irsdm_core import Scenario, load_design, run, score_design, solve, sweep
from irsdm_core.report import differences
from irsdm_core.report.chart import Chart, Series
from irsdm_core.report.claims import claims_table
from irsdm_core.report.comparison import compare
from irsdm_core.report.convergence import convergence_chart
from irsdm_core.report.exports import chart_files
from irsdm_core.studies.paper import paper_studies
from irsdm_core.studies.paper_results import StudyResults, plan_study
from irsdm_dashboard.filters import pandas_snippet
from irsdm_db import load_runs
from irsdm_db.engine import open_database
from irsdm_db.selection import Selection
from tests.oracle import random_channels


def means(comparison):
    return sorted(y for series in comparison.chart.series for y in series.rows["y"])


def test_only_draws_of_one_file_are_pooled_even_if_two_files_have_one_name(db):
    files = [[random_channels(seed), random_channels(seed + 1)] for seed in (0, 2)]
    studies = [sweep(Scenario(), "no-irs", channels=file, db=db, workers=1) for file in files]
    expected = sorted(study.summary()["mean"].item() for study in studies)
    database = open_database(db)
    assert list(load_runs(db)["channels_name"].value_counts()) == [2, 2]
    for x in ("scheme", "channels_name", "power_dbm"):
        assert means(compare(database, Selection(), x)) == pytest.approx(expected)
    assert means(compare(database, Selection(), "channels_name", pool=True)) == pytest.approx(
        expected
    )
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE channel_sets SET name = 'merged.mat'")
    assert len(means(compare(database, Selection()))) == 4


def test_every_axis_and_group_gives_the_means_of_single_scenarios():
    vary = {"irs_elements": [2, 4], "phase_bits": [None, 1]}
    study = sweep(Scenario(), ["random-phase", "mrt"], vary, draws=2, workers=1)
    names = ("scheme", "irs_elements", "phase_bits", "author")
    for x, group in ((x, group) for x in names for group in names):
        comparison = compare(study.database, Selection(), x, group)
        assert means(comparison) == pytest.approx(sorted(study.summary()["mean"]))
        assert not any(series.rows["x"].duplicated().any() for series in comparison.chart.series)
        by = [group, *comparison.apart, x]
        *setup, last = pandas_snippet(Selection(), None, by, "secrecy_rate").splitlines()
        exec("\n".join(setup), namespace := {})
        assert sorted(eval(last, namespace)) == pytest.approx(means(comparison))


@pytest.mark.parametrize(
    "schemes", [["gai"] * 24, ["gai", "nsp", "a", "b"] * 6, list("abcdefghij")]
)
def test_no_two_curves_look_alike(schemes):
    rows = [pd.DataFrame({"x": [0, 1], "y": [at, at]}) for at in range(len(schemes))]
    chart = Chart("lines", "", "", list(map(Series, schemes, rows)))
    assert len({series.style[1:] for series in chart.series}) == len(schemes)


def test_a_curve_on_another_rings_it():
    rows = [pd.DataFrame({"x": [0, 1], "y": [0, y]}) for y in (1, 1.001)]
    under, over = Chart("lines", "", "", list(map(Series, ("gai", "joint"), rows))).series
    assert (under.style.dash, over.style.dash) == ("solid", "dot")
    assert over.marker_scale > under.marker_scale


def test_a_long_history_is_exported_on_a_logarithmic_axis_with_its_true_numbers():
    runs = run(Scenario(irs_elements=70), ["gai", "joint"])
    chart = convergence_chart(None, [(r.scheme, "", 0, r.run_id) for r in runs.itertuples()], [])
    assert chart.table()["x"].max() == runs["iterations"].max()
    files = chart_files(chart)
    assert b"xticklabels={{0},{1},{2},{5},{10}" in files["tex"]()
    assert b">10</text>" in files["svg"]()


def test_the_papers_claims_ignore_an_extension():
    study, database = paper_studies()["convergence"], open_database()
    sweep(Scenario(), ["gai", "nsp"], {"irs_elements": [10, 20]}, name=study.name, workers=1)
    before = claims_table({"convergence": StudyResults(database, study)})
    sweep(Scenario(), ["gai", "nsp"], {"irs_elements": [40]}, name=study.name, workers=1)
    assert len(before) == 3
    assert claims_table({"convergence": StudyResults(database, study)}).equals(before)
    assert plan_study(database, study).recipe == study.recipe


def test_the_map_counts_the_eavesdroppers_that_stay():
    scenario = Scenario(other_eves=[(70, 55.5)])
    stored = run(scenario, "mrt").iloc[0]
    plan = load_design(stored["run_id"]).secrecy_map(21)
    x, y, _ = scenario.position("eve")
    at_eve = plan.secrecy_rate[np.abs(plan.y_m - y).argmin(), np.abs(plan.x_m - x).argmin()]
    assert at_eve == pytest.approx(stored["secrecy_rate"])
    assert plan.secrecy_rate.max() < plan.margin.max()


def test_of_too_many_curves_the_longest_are_drawn(quick):
    sweep(Scenario(), quick, {"irs_elements": [2, 4, 8]}, workers=1)
    study = sweep(Scenario(), quick, {"power_dbm": "0:25:1"}, workers=1)
    chart = compare(study.database, Selection(), "irs_elements").chart
    assert sorted(len(series.rows) for series in chart.series) == [1] * 23 + [3]
    assert "only 26 of the runs" in chart.notes[0]


def test_long_settings_give_short_names_that_never_clash():
    names = ["bob_distance_m", "eve_distance_m", "irs_distance_m", "power_dbm", "noise_dbm"]
    for seed in range(30):
        values = np.random.default_rng(seed).choice([10.0, 20.0, 20.0000001], (14, len(names)))
        table = pd.DataFrame(values, columns=names).drop_duplicates()
        labels = differences.naming(table, differences.telling(table, names), names).labels
        assert len(set(labels)) == len(table)


def test_crowds_are_counted_unless_that_would_confuse_them():
    one, other = "[[60.0, 100.0], [5.0, -50.0], [7.0, 3.0]]", "[[6.0, 1.0], [5.0, 0.0], [7.0, 3.0]]"

    def labels(*crowds):
        return differences.naming(pd.DataFrame({"other_eves": crowds}), ["other_eves"], []).labels

    assert labels(None, one) == ["no further Eves", "3 further Eves"]
    assert len(set(labels(one, other))) == 2


def test_scored_designs_of_different_scenarios_are_one_curve():
    for size in (2, 4):
        found = solve(scenario := Scenario(irs_elements=size), "gai")
        score_design(scenario, found.beams, found.theta)
    (series,) = compare(open_database(), Selection(), "irs_elements").chart.series
    assert (series.style.title, list(series.rows["x"])) == ("imported", [2, 4])
