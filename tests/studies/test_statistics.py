"""Outages, draws without a design, two rates in one figure, and an author's own curve."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from irsdm_core import Scenario, export_figure, load_experiment, preset, sweep
from irsdm_core.errors import InputError
from irsdm_core.report.drawing import draw
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.result_tables import make_table
from irsdm_core.report.saved_figures import chosen_view

POINT = {"irs_elements": 8, "streams": 1}


def rates(study, metric="secrecy_rate"):
    """A row for each draw and a column for each scheme, with NaN where it has no design."""
    runs = study.runs().query("irs_elements == 8 and streams == 1")
    return runs.pivot(index="seed", columns="solver", values=metric)


def at_point(table):
    return table.query("irs_elements == 8 and streams == 1").set_index("scheme")


@pytest.mark.parametrize(
    ("rule", "treated", "said"),
    [
        ("leave-out", lambda table: table, "only the draws on which it has a design"),
        ("zero", lambda table: table.fillna(0), "without a design count as zero: 2 failed"),
        ("common", lambda table: table.dropna(how="all", axis=1).dropna(), "every scheme has"),
    ],
)
def test_the_rule_for_draws_without_a_design_is_applied_and_said(study, rule, treated, said):
    expected = treated(rates(study))
    summary = at_point(study.summary(no_design=rule)).loc[expected.columns]
    assert list(summary["mean"]) == pytest.approx(list(expected.mean()), nan_ok=True)
    assert list(summary["n"]) == list(expected.count())
    assert not summary["unfinished"].any()
    gain = at_point(study.gain("patchy", no_design=rule))["mean"]["no-irs"]
    assert gain == pytest.approx((expected["no-irs"] - expected["patchy"]).mean())
    for kind in ("mean", "gain"):
        assert said in make_table(study, View(kind=kind, at=POINT, no_design=rule)).caption
    view = View(kind="distribution", at=POINT, no_design=rule)
    steps = {series.scheme: series.rows["x"] for series in experiment_chart(study, view).series}
    assert list(steps["patchy"]) == sorted(expected["patchy"].dropna())


def test_a_draw_without_a_design_is_an_outage_at_every_rate(study):
    own = rates(study)["patchy"]
    curve = experiment_chart(study, View(kind="outage-curve", at=POINT))
    rows = next(series.rows for series in curve.series if series.scheme == "patchy")
    assert list(rows["y"]) == pytest.approx([1 - (own >= x).mean() for x in rows["x"]])
    assert (rows["y"].iloc[0], rows["y"].iloc[-1]) == pytest.approx((2 / 6, 1))
    interval = stats.binomtest(2, 6).proportion_ci(method="wilson")
    assert list(rows[["low", "high"]].iloc[0]) == pytest.approx(list(interval))
    assert "count as outages: 2 failed (patchy)" in " ".join(curve.notes)
    several = at_point(study.outage(rows["x"][::40])).loc["patchy"]
    assert list(several["mean"]) == pytest.approx(list(rows["y"][::40]))
    assert at_point(study.positive())["mean"]["patchy"] == pytest.approx((own > 0).mean())


def test_the_probability_of_a_positive_rate_matches_the_closed_form():
    """With one antenna each and Rayleigh links, it is Bob's mean SNR over the two together."""
    alone = preset("fading").replace(
        alice_antennas=1, bob_antennas=1, eve_antennas=1, streams=1, irs_elements=1, an_share=0,
        alice_bob_rician_k=0, alice_eve_rician_k=0, bob_distance_m=50, eve_distance_m=70,
    )  # fmt: skip
    study = sweep(alone, "no-irs", draws=200, workers=1)
    bob, eve = (2 ** study.runs()[name] - 1 for name in ("bob_rate", "eve_rate"))
    row = study.positive().iloc[0]
    assert row["mean"] == (bob > eve).mean()
    assert 0 < row["low"] < bob.mean() / (bob.mean() + eve.mean()) < row["high"] < 1


def test_bobs_and_eves_rates_share_a_figure_and_a_table(study):
    view = View(metric="bob_rate", beside=["eve_rate"], at={"streams": 1}, hide=["nsp", "patchy"])
    chart, table = experiment_chart(study, view), make_table(study, view)
    drawn = {series.style.title: series.rows["y"].iloc[-1] for series in chart.series}
    assert drawn == pytest.approx({
        "No IRS, Bob's rate": rates(study, "bob_rate")["no-irs"].mean(),
        "No IRS, Eve's rate": rates(study, "eve_rate")["no-irs"].mean(),
    })  # fmt: skip
    assert list(table.cells.columns[1:]) == list(drawn)
    assert chart.y_title == table.title == "Rate (bit/s/Hz)"


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--beside seconds", "another unit"),
        ("--beside eve_rate --kind gain", "Only means"),
        ("--no-design zero --metric seconds", "Only a rate"),
        ("--no-design common --kind outage --rate 1", "never leaves out"),
        ("--no-design some", "common"),
        ("--curve three.csv", "LABEL=FILE"),
        ("--curve A=three.csv", "two columns"),
        ("--curve A=far.csv", "outside the chart"),
        ("--curve A=far.csv --kind heatmap", "numbers along x"),
        ("--curve A=nan.csv", "finite"),
        ("--curve A=none.csv", "none.csv"),
    ],
)
def test_a_choice_that_cannot_apply_is_refused(cli, flags, said):
    sweep(Scenario(), "no-irs", {"irs_elements": [4, 8], "streams": [1, 2]}, name="a", workers=1)
    Path("three.csv").write_text("4,1,2\n8,3,4\n")
    Path("nan.csv").write_text("4,nan\n8,3\n")
    Path("far.csv").write_text("40,1\n80,3\n")
    outcome = cli(f"figure a {flags}")
    assert (outcome.code, said in outcome.err) == (2, True), outcome.err


def test_an_own_curve_is_drawn_and_kept_without_its_source(cli):
    study = sweep(Scenario(), "mrt", {"irs_elements": [4, 8]}, name="a", workers=1)
    paths = export_figure(study, "out", curves={"Theory": lambda m: math.comb(m, 2)})
    numbers = pd.read_csv(paths[3]).query("series == 'Theory'")
    assert numbers[["x", "y"]].to_numpy().tolist() == [[4, 6], [5, 10], [6, 15], [7, 21], [8, 28]]
    Path("theory.csv").write_text("M;rate\n2;-50\n4;1,5\n8;30\n")
    assert cli("figure a --curve Theory=theory.csv --keep").code == 0
    Path("theory.csv").unlink()
    again = load_experiment("a")
    drawing = draw(experiment_chart(again, chosen_view(again, {})))
    assert list(drawing.shapes[-1].y) == [-50, 1.5, 30]
    assert drawing.legend[0][-1].text == "Theory"
    assert (list(drawing.x.ticks), drawing.y.low > -5, drawing.y.high > 30) == ([4, 8], True, True)
    with pytest.raises(InputError, match="gives nan at 4"):
        export_figure(study, "out", curves={"Theory": lambda m: np.nan})
