"""Sweeps over Bobs, objectives and surfaces, and their charts and tables."""

import json
import re

import numpy as np
import pytest

from irsdm_core import (
    Channels,
    Scenario,
    build_channels,
    export_figure,
    load_experiment,
    preset,
    run,
    sweep,
)
from irsdm_core.report.comparison import compare
from irsdm_core.report.drawing import draw
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.result_tables import make_table
from irsdm_core.report.saved_figures import kept_figures
from irsdm_core.runs.default_schemes import FAIR_SCHEMES
from irsdm_core.studies.placement import placement_recipe
from irsdm_core.studies.recipe import make_recipe
from irsdm_db import load_runs
from irsdm_db.selection import Selection

DOWNLINK = preset("downlink").replace(irs_elements=8)
NO_IRS = "zf:irs=none"


@pytest.fixture(scope="module")
def least_power(tmp_path_factory):
    """The higher target is out of reach on some draws."""
    db = tmp_path_factory.mktemp("power") / "power.db"
    scenario = DOWNLINK.replace(objective="power", target_rate=1)
    return sweep(scenario, ["zf", NO_IRS], {"target_rate": [1, 7]}, draws=6, db=db, workers=1)


def test_the_bobs_who_stay_keep_their_weights():
    weighted = DOWNLINK.replace(bob_weights=[3, 2, 1])
    study = sweep(weighted, "zf", {"bob_count": [3, 1, 2]}, workers=1)
    runs = study.runs().sort_values("bob_count")
    assert list(map(json.loads, runs["bob_weights"])) == [[3], [3, 2], [3, 2, 1]]
    chart = experiment_chart(study)
    assert (chart.x_title, chart.y_title) == ("Bobs", "Weighted secrecy rate (bit/s/Hz)")
    assert chart.series[0].rows["x"].tolist() == [1, 2, 3]
    assert chart.series[0].rows["y"].tolist() == runs["objective_value"].tolist()
    one = experiment_chart(study, View(kind="distribution", at={"bob_count": 2}))
    assert "At 2 Bobs." in one.notes and "cancelled the other Bobs" in " ".join(one.notes)
    compared = compare(study.database, Selection(experiment=study.id), x="bob_count")
    assert [len(series.rows) for series in compared.chart.series] == [3]
    with pytest.raises(ValueError, match="from 1 to 3, the Bobs"):
        make_recipe(weighted, "zf", {"bob_count": [4]})


def test_a_target_out_of_reach_is_counted_and_said(least_power):
    runs, table = least_power.runs(), least_power.summary()
    missed = runs[runs["target_met"] == 0]
    assert 0 < len(missed) < 12 and missed["objective_value"].isna().all()
    assert table["target_missed"].sum() == len(missed)
    assert (table["n"] == 6).all() and not table["unpaired"].any()
    at_budget = runs["objective_value"].fillna(DOWNLINK.power_dbm)
    means = at_budget.groupby([runs["target_rate"], runs["scheme"]]).mean().tolist()
    assert table["mean"].tolist() == pytest.approx(means)
    chart, printed = experiment_chart(least_power), make_table(least_power, View())
    compared = compare(least_power.database, Selection(), "target_rate", metric="objective_value")
    assert chart.y_title == printed.title == "Least radiated power (dBm)"
    assert chart.ceiling is None
    for notes in (chart.notes, printed.notes, compared.chart.notes):
        assert "counts as P_s" in " ".join(notes) and "Target missed" in " ".join(notes)
    assert printed.numbers["Target missed"].sum() == len(missed)
    count = table["target_missed"].iloc[-1]
    assert re.fullmatch(rf"≥ .* \({count} missed\)", printed.cells.iloc[-1, -1])
    for one in (chart, compared.chart):
        assert one.series[-1].rows["y"].tolist() == pytest.approx(means[1::2])
        assert f"{count} missed" in [getattr(shape, "text", "") for shape in draw(one).shapes]


def test_there_is_no_least_power_where_every_draw_misses(db):
    scenario = DOWNLINK.replace(objective="power", target_rate=40)
    study = sweep(scenario, "zf", draws=2, db=db, workers=1)
    assert study.summary()["mean"].isna().all()
    assert make_table(study, View()).cells.iloc[0, -1] == "2 missed"
    compared = compare(study.database, Selection(), metric="objective_value")
    assert compared.chart.series[0].rows["y"].isna().all()


def test_shares_and_common_draws_keep_to_the_missed_targets(least_power):
    hard = least_power.runs().query("target_rate == 7")
    met = hard.pivot(index="seed", columns="scheme", values="target_met").astype(int)
    assert least_power.summary(no_design="common")["n"].tolist()[2:] == [met.all(axis=1).sum()] * 2
    shares = least_power.outage(100, "objective_value")
    assert shares["mean"].tolist()[2:] == pytest.approx(1 - met[["zf", NO_IRS]].mean().to_numpy())
    view = View(kind="outage-curve", metric="objective_value", at={"target_rate": 7})
    outages = experiment_chart(least_power, view).series[0].rows["y"]
    assert outages.is_monotonic_decreasing
    assert outages.iloc[[0, -1]].tolist() == pytest.approx([1, 1 - met["zf"].mean()])
    steps = experiment_chart(least_power, View(kind="distribution", at={"target_rate": 7}))
    assert steps.series[0].rows["y"].max() == met["zf"].mean()


def test_a_gain_in_power_is_what_is_saved(least_power):
    means = least_power.summary()["mean"]
    assert least_power.gain(NO_IRS)["mean"][0] == pytest.approx(means[1] - means[0])
    assert means[1] > means[0]
    assert experiment_chart(least_power, View(kind="gain")).y_title.startswith("Power saved over")


def test_a_kept_figure_keeps_the_metric_that_was_named(least_power):
    export_figure(least_power, "out", metric="secrecy_rate", keep=True)
    (kept,) = kept_figures(load_experiment(least_power.id, least_power.database))
    assert experiment_chart(least_power, kept.view).y_title == "Sum secrecy rate (bit/s/Hz)"


def test_objectives_and_surfaces_are_axes_on_paired_draws():
    vary = {"objective": ["sum", "efficiency"], "irs_mode": ["reflect", "star"]}
    study = sweep(DOWNLINK, "zf", vary, workers=1)
    assert study.runs()["draw_digest"].nunique() == 1
    assert experiment_chart(study).y_title == "Sum secrecy rate (bit/s/Hz)"
    with pytest.raises(ValueError, match="different units"):
        experiment_chart(study, View(metric="objective_value"))
    one = View(metric="objective_value", x="irs_mode", at={"objective": "efficiency"})
    assert experiment_chart(study, one).y_title == "Energy efficiency (bit/J/Hz)"


def test_a_placement_moves_the_first_surface_and_finds_the_least_power():
    scenario = preset("two-surfaces").replace(irs_elements=4, objective="power", target_rate=1)
    study = sweep(scenario, "mrt", placement_recipe(scenario, size=2).vary, workers=1)
    assert study.runs()["other_surfaces"].nunique() == 1
    notes = experiment_chart(study, View(kind="heatmap")).notes
    assert f"The lowest, {study.runs()['objective_value'].min():.4g}," in " ".join(notes)


def test_further_surfaces_read_on_an_axis_as_they_were_typed(cli):
    swept = cli(
        "sweep --solver mrt --vary other_surfaces=[],12/100/0/30/20.5/0 --name s --workers 1"
    )
    for text in (swept.out, cli("table s --format markdown").out):
        assert "none" in text and "12/100/0; 30/20.5/0" in text


def test_a_bad_request_stores_nothing():
    three = build_channels(DOWNLINK)
    wide = Channels(np.ones((4096, 64)), *[np.ones((1, 64))] * 2, *[np.ones((1, 4096))] * 2)
    run(Scenario(), "no-irs")
    for scenario, channels, cause in (
        (DOWNLINK.replace(bob_weights=[1, 2]), None, "2 weight"),
        (Scenario(bob_weights=[1, 2]), three, "3 Bob"),
        (Scenario(irs_elements=4096, irs_group_size=256), wide, "entries"),
    ):
        for launch in (run, sweep):
            with pytest.raises(ValueError, match=cause):
                launch(scenario, "zf", channels=channels)
    assert len(load_runs()) == 1


def test_where_the_papers_five_cannot_run_the_fair_ones_do(cli):
    assert make_recipe(Scenario(), vary={"irs_group_size": [1, 2]}).solvers == list(FAIR_SCHEMES)
    assert make_recipe(preset("crowd")).solvers[0] == "gai"
    assert "joint-an:irs=none" in cli("sweep --preset crowd --draws 2 --dry-run").err
    outcome = cli("run --preset downlink --set irs_elements=4")
    assert load_runs()[["scheme", "status"]].to_numpy().tolist() == [
        [scheme, "done"] for scheme in FAIR_SCHEMES
    ]
    assert "Each Bob's own" in outcome.out and "eve_interference=cancelled" in outcome.out
