"""Every warning of a sweep is said, and one that changes a curve's meaning goes with the curve."""

import json
from dataclasses import replace

import pytest

from irsdm_core import Scenario, caveat, register_solver, solve, sweep
from irsdm_core.caveats import split_caveat
from irsdm_core.report.comparison import compare
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.result_tables import make_table
from irsdm_core.studies.run_warnings import merged
from irsdm_db.selection import Selection
from tests.support import guess

SMALL = Scenario(irs_elements=4, an_share=0.2, an_power="budget")


def notes(study, **view):
    return " ".join(experiment_chart(study, View(**view)).notes)


def test_a_later_points_warning_is_said_with_its_scheme_and_count(cli):
    ask = "sweep --solver mrt --solver no-irs --vary irs_gain_db=0,6,12 --workers 1"
    assert "irs_gain_db is +6 to 12:" in cli(f"{ask} --dry-run").err
    (line,) = [line for line in cli(ask).err.splitlines() if "irs_gain_db is" in line]
    assert line.endswith("(MRT: 2 runs; No IRS: 2 runs)")


def test_the_summary_counts_each_rows_own_warnings():
    @register_solver("moody")
    def moody(problem):
        seed = problem.draw.seed
        said = [f"Gap {seed / 2}.", caveat("relaxed", "It is no rank-one design.")]
        return replace(guess(problem), warnings=said if seed % 2 else [])

    study = sweep(SMALL, ["moody", "no-irs"], {"power_dbm": [20, 30]}, draws=4, workers=1)
    own = study.summary().query("scheme == 'moody'")["warnings"]
    assert all("2 × Gap 0.5 to 1.5.\n2 × It is no rank-one design." in text for text in own)
    assert "Gap" not in " ".join(study.summary().query("scheme == 'no-irs'")["warnings"])
    assert study.warnings().query("caveat != ''").to_numpy().tolist() == [
        ["moody", "It is no rank-one design.", "relaxed", 4]
    ]
    assert "Relaxed: moody (4 of 8 runs)." in notes(study)
    assert "Gap" not in notes(study)


def test_a_caveat_reaches_every_figure_and_table_and_the_label():
    vary = {"irs_min_amplitude": [0.2, 1.0], "power_dbm": [20, 30]}
    study = sweep(SMALL, ["gai", "no-irs"], vary, workers=1)
    for kind in ("mean", "gain", "heatmap", "distribution", "convergence"):
        assert "Mismatched: GAI (2 of 4 runs)." in notes(study, kind=kind)
    assert "Mismatched: the baseline GAI (2 of 4" in notes(study, kind="gain", baseline="gai")
    assert "Mismatched: Theirs (2 of" in make_table(study, View(rename={"gai": "Theirs"})).caption
    assert "Mismatched: GAI (2 of 4 runs)." in compare(study.database, Selection()).chart.notes
    assert "ismatched" not in notes(study, hide=["gai"])
    assert "ismatched" not in notes(study, x="power_dbm", at={"irs_min_amplitude": 1})
    lossy = View(x="power_dbm", at={"irs_min_amplitude": 0.2})
    titles = [series.style.title for series in experiment_chart(study, lossy).series]
    assert titles == list(make_table(study, lossy).cells.columns[1:])
    assert titles == ["GAI (mismatched)", "No IRS"]


def test_a_scheme_named_for_an_says_when_it_sends_none():
    study = sweep(SMALL.replace(eve_antennas=0), ["no-irs-an", "no-irs"], workers=1)
    assert list(study.runs().sort_values("solver")["used_an_share"]) == [0.2, 0]
    assert experiment_chart(study).categories == ["No IRS + AN (no AN sent)", "No IRS"]
    labelled = ["no-irs-an:label=Ours", "no-irs-an:label=With AN"]
    study = sweep(SMALL.replace(eve_antennas=0), labelled, workers=1)
    assert experiment_chart(study).categories == ["Ours", "With AN (no AN sent)"]


@pytest.mark.parametrize(
    ("changes", "label"),
    [
        ({"other_eves": [(70, 55.5)]}, "first Eve only"),
        ({"irs_min_amplitude": 0.5}, "mismatched"),
        ({"alice_antennas": 2}, "no AN sent"),
    ],
)
def test_the_built_in_caveats_are_marked_and_known_unmarked_in_earlier_runs(changes, label):
    warnings = solve(SMALL.replace(**changes), "gai").warnings
    (marked,) = [text for text in warnings if text.endswith(f"[Caveat: {label}]")]
    study = sweep(SMALL, "no-irs", workers=1)
    with study.database.write() as connection:
        earlier = json.dumps([split_caveat(marked)[0]])
        connection.exec_driver_sql("UPDATE outcomes SET warnings = ?", (earlier,))
    assert list(study.warnings()["caveat"]) == [label]


def test_texts_merge_only_where_their_numbers_differ():
    counts = {"Up to 1,200 on hop 2.": 1, "Up to -3e+02 on hop 2.": 2, "Up to 5 on eve_2.": 1}
    counts["Up to 5 on eve_3."] = 1
    assert list(merged(counts).values()) == [3, 1, 1]
    assert next(iter(merged(counts))) == "Up to -3e+02 to 1,200 on hop 2."
