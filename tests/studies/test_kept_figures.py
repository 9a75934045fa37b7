"""A kept figure stays that figure, whatever becomes of its experiments."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from irsdm_core import (
    Scenario,
    export_figure,
    export_study,
    load_experiment,
    merge_study,
    run,
    sweep,
)
from irsdm_core.errors import IgnoredInputWarning, InputError
from irsdm_core.report.experiment_charts import experiment_chart
from irsdm_core.report.saved_figures import chosen_view, figure_stem, keep_view, kept_figures
from irsdm_core.studies.placement import placement_recipe
from irsdm_core.studies.recipe import make_recipe
from irsdm_core.studies.sweeps import Execution, plan_sweep, run_plan
from irsdm_db import annotate, curation
from irsdm_db.engine import open_database
from tests.oracle import random_channels

SMALL = Scenario(irs_elements=4, alice_antennas=4)
GRID = {"irs_elements": [4, 8], "power_dbm": [20, 30]}
RELEASED = Path(__file__).parents[1] / "data" / "kept-figures-0002.zip"


def swept(solvers, vary=GRID, name="grid", **more):
    return sweep(SMALL, solvers, vary, name=name, workers=1, **more)


def keep(experiment, **choices):
    return keep_view(experiment, chosen_view(experiment, choices))


def chart(name="grid", **choices):
    experiment = load_experiment(name)
    return experiment_chart(experiment, chosen_view(experiment, choices))


def test_a_kept_gain_keeps_its_baseline(cli):
    keep(swept(["mrt", "no-irs"]), kind="gain", y_label="Over No IRS", at={"power_dbm": 30})
    runs = swept(["mrt", "no-irs", "random-phase"]).runs().query("power_dbm == 30")
    rates = runs.pivot(index="irs_elements", columns="solver", values="secrecy_rate")
    for choices in ({"kind": "gain", "at": {"power_dbm": 30}}, {"kept": "gain power_dbm 30"}):
        drawn = chart(**choices)
        assert drawn.finish.y_label == "Over No IRS"
        assert list(drawn.series[0].rows["y"]) == pytest.approx(list(rates.eval("mrt - `no-irs`")))
    assert "Over No IRS" in cli("table grid --kind gain --at power_dbm=30").out
    other = cli("table grid --kind gain --at power_dbm=30 --baseline random-phase").out
    assert "over Random phase" in other
    assert "over No IRS" in cli("figure grid --list").out


def test_a_heat_map_that_lost_its_scheme_says_so(cli):
    keep(swept(["mrt", "no-irs"]), kind="heatmap", z_label="MRT's rate")
    database = open_database()
    plan = plan_sweep(database, make_recipe(SMALL, "no-irs", GRID), "grid", shrink=True)
    run_plan(database, plan, Execution(1))
    with pytest.raises(InputError, match="needs MRT"):
        chart(kept="heatmap")
    with pytest.warns(IgnoredInputWarning, match="needs MRT"):
        assert chart(kind="heatmap").finish.z_label == ""
    assert "needs MRT" in cli("figure grid --list").out
    assert cli("figure grid --forget heatmap").code == 0
    assert "no kept figures" in cli("figure grid --list").out


def test_more_values_hold_no_further_field_and_move_no_held_one():
    grid = swept(["mrt", "no-irs"])
    keep(grid, name="Curves")
    keep(grid, kind="heatmap", name="Map")
    swept(["mrt", "no-irs"], {"irs_elements": [4], "power_dbm": "0:16:2"})
    assert len(chart(kept="Curves").series) == 2 * 11
    crowded = swept(["mrt", "no-irs"], {"irs_elements": [4], "power_dbm": "2:18:2"}, "held")
    keep(crowded, y_min=0)
    swept(["mrt", "no-irs"], {"irs_elements": [4], "power_dbm": [0]}, "held")
    assert {series.held for series in chart("held").series} == {"Transmit power = 2 dBm"}


def test_a_figure_follows_renamed_experiments_and_not_their_names():
    vary = {"irs_elements": [4, 8]}
    first, second = swept("mrt", vary), swept("no-irs", vary, "other")
    keep(first, also=["other"], rename={"grid": "A", "other": "B"})
    before = chart().table()
    curation.edit_experiment(first.database, first.id, "mine", "")
    curation.edit_experiment(first.database, second.id, "theirs", "")
    swept("random-phase", vary, "other")
    assert chart("mine").table().equals(before)
    curation.delete_experiment(first.database, second.id)
    with pytest.warns(IgnoredInputWarning, match="without 'other'"):
        assert [series.scheme for series in chart("mine").series] == ["mrt"]


def test_a_name_is_one_figures():
    grid = swept(["mrt", "no-irs"])
    keep(grid, name="Fig. 1")
    keep(grid, name="Fig. 2", y_min=0)
    with pytest.raises(InputError, match="Another kept figure"):
        keep(grid, kind="gain", name="fig 1")
    assert [chart(kept=name).finish.y_min for name in ("Fig. 1", "Fig. 2")] == [None, 0]
    with pytest.raises(InputError, match=r"Fig\. [12]"):
        chart(kept="Fig. 3")


def test_a_merge_keeps_both_figures_that_share_a_name(cli):
    keep(swept(["mrt", "no-irs"]), name="Fig. 1")
    keep(swept(["mrt", "no-irs"], db="theirs.db"), kind="gain", name="Fig. 1")
    for _ in range(2):
        assert cli("db merge theirs.db").code == 0
        kinds = {one.name: one.view.kind for one in kept_figures(load_experiment("grid"))}
        assert kinds == {"Fig. 1": "mean", "Fig. 1 (2)": "gain"}


def test_the_figures_that_a_release_kept_give_its_numbers():
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall()
    seen = set()
    for experiment in map(load_experiment, ("sizes", "weak")):
        for figure in kept_figures(experiment):
            seen.add(name := f"{figure_stem(experiment, figure.view)}.csv")
            text = chart(experiment.name, kept=figure.name).table().to_csv(index=False)
            now, then = pd.read_csv(io.StringIO(text)), pd.read_csv(name)
            pd.testing.assert_frame_equal(now[then.columns], then)
    assert seen == {path.name for path in Path().glob("*.csv")}
    merge_study("study.zip", db="review.db")
    assert kept_figures(load_experiment("weak", "review.db"))[0].view.baseline == "no-irs"


@pytest.mark.slow
def test_a_study_file_has_its_opening_figure_and_lists_the_kept_ones():
    places = swept("mrt", placement_recipe(SMALL, size=2).vary, "places")
    export_figure(places, "out", metric="eve_rate", name="Leak", keep=True)
    with zipfile.ZipFile(export_study(places, "places.zip")) as archive:
        assert "Highest" in archive.read("figures/places-heatmap.tex").decode()
        assert "Leak (figures/leak.pdf): Mean: Eve's rate" in archive.read("README.md").decode()
        assert archive.read("figures/leak.pdf") == Path("out/leak.pdf").read_bytes()


def test_a_study_file_for_blind_review_names_nobody(cli):
    channels = random_channels(0)
    run(Scenario(), "mrt", channels=channels, author="Quillon")
    study = sweep(
        Scenario(), "mrt", channels=[channels], name="blind", author="Zephyrine", workers=1
    )
    annotate(int(study.runs()["run_id"].item()), name="Quillon's", notes="Zephyrine's lab")
    curation.edit_experiment(study.database, study.id, "blind", "Ask Quillon")
    with study.database.write() as connection:
        connection.exec_driver_sql("UPDATE channel_sets SET name = 'quillon.mat'")
    assert cli("export study blind blind.zip --anonymous").code == 0
    with zipfile.ZipFile("blind.zip") as archive:
        whole = b"".join(map(archive.read, archive.namelist())).lower()
    assert (b"quillon" in whole, b"zephyrine" in whole) == (False, False)
    merge_study("blind.zip", db="review.db")
    assert load_experiment("blind", "review.db").summary()["mean"].equals(study.summary()["mean"])
    keep(study, rename={"mrt": "Quillon et al."})
    with pytest.warns(IgnoredInputWarning, match="'Quillon' stays in the recipe"):
        export_study(study, "blind.zip", anonymous=True)
