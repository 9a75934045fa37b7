"""Places as x and y."""

import math

import numpy as np
import pytest

from irsdm_core import Scenario, load_scenario, solve, sweep
from irsdm_core.analysis.unit_mistakes import unit_slips
from irsdm_core.report.comparison import compare
from irsdm_core.report.experiment_charts import experiment_chart, make_view
from irsdm_core.runs.identity import scenario_row
from irsdm_core.runs.stored import view_design
from irsdm_core.runs.stored_scenarios import scenario_from
from irsdm_dashboard.clickable_plan import moved
from irsdm_db.selection import Selection


def test_x_and_y_give_the_distance_and_angle_from_alice():
    scenario = Scenario(alice_x_m=10, alice_y_m=-5, bob_x_m=40, bob_y_m=35)
    assert scenario.bob_distance_m == 50
    assert scenario.bob_angle_deg == pytest.approx(math.degrees(math.asin(0.8)))
    assert scenario.position("bob") == (40, 35, 0)
    assert scenario.position("irs") == pytest.approx((10 + 75**0.5, 0, 0))


def test_one_coordinate_keeps_the_other():
    assert Scenario(bob_x_m=40).bob_y_m == pytest.approx(100 * math.sin(math.radians(55)))
    assert Scenario(bob_x_m=40) == Scenario().replace(bob_x_m="40 m")
    other = Scenario(bob_distance_m=30, bob_angle_deg=90).replace(bob_x_m=40)
    assert (other.bob_y_m, other.bob_distance_m) == (30, 50)
    assert other.replace(bob_y_m=0).position("bob") == (40, 0, 0)


def test_the_later_way_wins_and_alice_leaves_coordinates_alone():
    scenario = Scenario(bob_x_m=30, bob_y_m=40)
    farther = scenario.replace(bob_distance_m=100)
    assert farther.bob_x_m is None
    assert farther.position("bob") == pytest.approx((60, 80, 0))
    assert scenario.replace(bob_angle_deg=0).position("bob") == (50, 0, 0)
    assert scenario.replace(bob_x_m=None).position("bob") == pytest.approx((30, 40, 0))
    other = scenario.replace(alice_x_m=30)
    assert (other.position("bob"), other.bob_distance_m) == ((30, 40, 0), 40)


def test_further_eavesdroppers():
    crowd = Scenario(other_eves_xy_m="0, 20; -30, 0")
    assert crowd.other_eves == ((20, 90), (30, 180))
    assert crowd.replace(other_eves=[(5, 0)]).other_eve_positions() == [(5, 0, 0)]
    fewer = crowd.replace(alice_x_m=3, other_eves=crowd.other_eves[:1])
    assert fewer.other_eve_positions() == [(0, 20, 0)]
    assert crowd.replace(other_eves=()) == crowd.replace(other_eves_xy_m=()) == Scenario()
    assert Scenario(other_eves=[(5, 0)]).replace(other_eves_xy_m=[(0, 7)]).other_eves == ((7, 90),)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"bob_x_m": 3, "bob_y_m": 4, "bob_distance_m": 6}, "bob_x_m and bob_y_m give 5"),
        ({"eve_x_m": 3, "eve_angle_deg": 6}, "eve_angle_deg is 6"),
        ({"irs_x_m": 0, "irs_y_m": 0}, "is 0 m from Alice"),
        ({"irs_x_m": 1, "irs_y_m": 1, "bob_x_m": 1, "bob_y_m": 1}, "irs_y_m, bob_x_m"),
        ({"bob_x_m": "far"}, "bob_x_m must be"),
        ({"other_eves": [(5, 0)], "other_eves_xy_m": [(0, 5)]}, "different places"),
    ],
)
def test_contradictions_are_refused(values, message):
    for build in (Scenario, Scenario().replace):
        with pytest.raises(ValueError, match=message):
            build(**values)


def test_a_scenario_comes_back_from_every_form(tmp_path):
    scenario = Scenario(alice_y_m=2, bob_x_m=100, bob_y_m=3.8, other_eves_xy_m=[(9, 1)])
    assert scenario_from(scenario_row(scenario)["changes"]) == scenario
    assert Scenario(**scenario.model_dump()) == scenario
    assert Scenario().replace(**scenario.model_dump()) == scenario
    (file := tmp_path / "s.toml").write_text("alice_y_m = 2\nbob_x_m = 40\n")
    assert load_scenario(file) == Scenario(alice_y_m=2, bob_x_m=40)
    assert not unit_slips(Scenario(bob_x_m=100, bob_y_m=100 * math.tan(math.radians(0.5236))))


def test_moving_the_whole_scene_changes_nothing_but_the_map():
    here = Scenario(eve_angle_spread_deg=3, eve_distance_spread_m=9, other_eves=[(70, 100)])
    there = here.replace(alice_x_m=500, alice_y_m=-200)
    result, shifted = solve(here, "gai"), solve(there, "gai")
    assert shifted.worst_case_rate == pytest.approx(result.worst_case_rate, abs=1e-6)
    first, second = view_design(here, result), view_design(there, shifted)
    assert np.allclose(first.error_rates().rates, second.error_rates().rates, atol=1e-6)
    maps = first.secrecy_map(12), second.secrecy_map(12)
    assert np.allclose(maps[0].x_m + 500, maps[1].x_m)
    assert np.allclose(maps[0].margin, maps[1].margin, atol=1e-5)


def test_places_as_axes(tmp_path):
    scenario = Scenario(alice_x_m=100, irs_x_m=90, bob_x_m=140, bob_y_m=30)
    db = tmp_path / "a.db"
    line = sweep(scenario, ["no-irs"], {"bob_x_m": [100, 140]}, db=db, workers=1)
    assert sorted(line.runs()["bob_distance_m"]) == [30, 50]
    grid = {"irs_distance_m": [5, 7], "irs_angle_deg": [0, 180]}
    placed = sweep(scenario, ["no-irs"], grid, db=db, workers=1)
    rows = experiment_chart(placed, make_view({"kind": "heatmap"})).series[0].rows
    assert sorted(rows["map_x_m"]) == [93, 95, 105, 107]


def test_compare_draws_one_curve_along_x(tmp_path):
    line = sweep(Scenario(), ["no-irs"], {"bob_x_m": [10, 20, 30]}, db=tmp_path / "a.db", workers=1)
    (series,) = compare(line.database, Selection(), "bob_x_m").chart.series
    assert list(series.rows["x"]) == [10, 20, 30]


def test_a_click_on_the_plan_keeps_the_way_that_a_place_is_given():
    scenario = Scenario(alice_x_m=100, bob_x_m=140)
    assert moved(scenario, "irs", (100, 20)) == {"irs_distance_m": 20, "irs_angle_deg": 90}
    assert moved(scenario, "bob", (120.2, 29.9)) == {"bob_x_m": 120, "bob_y_m": 30}
    crowd = Scenario(other_eves=[(70, 50), (30, 100)])
    assert moved(crowd, "eve 3", (0, 40)) == {"other_eves": [(70, 50), (40, 90)]}
    crowd = Scenario(other_eves_xy_m=[(70, 50), (30, 100)])
    assert moved(crowd, "eve 2", (0, 40)) == {"other_eves_xy_m": [(0, 40), (30, 100)]}
