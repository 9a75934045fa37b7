"""Paired sweeps."""

import json
from pathlib import Path

import pytest

from irsdm_core import InputError, Scenario, load_experiment, solve, sweep
from irsdm_core.report.experiment_charts import View, experiment_chart
from irsdm_core.report.exports import recipe_toml
from irsdm_core.studies.recipe import make_recipe
from irsdm_db import load_runs

SMALL = Scenario(irs_elements=4)
NAMES = ["bob_distance_m", "eve_distance_m"]


def walk(*pairs):
    return [dict(zip(NAMES, pair, strict=True)) for pair in pairs]


def walked(*pairs, **more):
    return sweep(SMALL, "no-irs", points=walk(*pairs), name="walk", workers=1, **more)


def test_only_the_points_are_run_and_drawn():
    study = walked((40, 35), (20, 70), (60, 50), vary={"power_dbm": [10, 20]})
    table = study.summary()
    assert len(table) == len(load_runs()) == 6 and not table["unfinished"].any()
    for row in table.to_dict("records"):
        scenario = SMALL.replace(**{name: row[name] for name in (*NAMES, "power_dbm")})
        assert row["mean"] == pytest.approx(solve(scenario, "no-irs").secrecy_rate, rel=1e-12)

    def drawn(**view):
        chart = experiment_chart(study, View(**view))
        return [list(series.rows["x"]) for series in chart.series]

    assert drawn() == [[20, 40, 60]] * 2
    assert drawn(x="eve_distance_m") == [[35, 50, 70]] * 2
    assert drawn(x="power_dbm") == [[10, 20]] * 3
    assert drawn(x="power_dbm", at={"eve_distance_m": 50}) == [[10, 20]]
    assert drawn(kind="heatmap") == [[20, 20, 40, 40, 60, 60]]
    assert len(drawn(kind="distribution")) == 6
    assert "Eve distance (m) moves with it: 70, 35, 50." in experiment_chart(study).notes
    with pytest.raises(InputError, match="not paired"):
        drawn(kind="heatmap", x=NAMES[0], y=NAMES[1])
    with pytest.raises(InputError, match="No point has"):
        drawn(x="power_dbm", at=walk((40, 70))[0])


def test_more_points_extend_it_and_never_share_a_place():
    walked((20, 30), (40, 30))
    turned = [{"eve_distance_m": 60, "bob_distance_m": 20}, walk((40, "30 m"))[0]]
    study = sweep(SMALL, "no-irs", points=turned, name="walk", workers=1)
    assert len(load_runs()) == 3
    (curve,) = experiment_chart(study).series
    assert list(curve.rows["x"]) == ["20 / 30", "20 / 60", "40 / 30"]
    with pytest.raises(InputError, match="already exists"):
        sweep(SMALL, "no-irs", dict.fromkeys(NAMES, (20, 30)), name="walk")


def test_files_flags_and_the_exported_recipe_agree(cli):
    study = walked((20, 25), (40, 45))
    Path("exported.toml").write_text(recipe_toml(study))
    head = 'name = "walk"\nsolvers = "no-irs"\nirs_elements = 4\n'
    tables = (f"[[points]]\nbob_distance_m = {d}\neve_distance_m = {d + 5}\n" for d in (20, 40))
    Path("rows.toml").write_text(head + "".join(tables))
    rows = {"name": "walk", "solvers": "no-irs", "irs_elements": 4}
    Path("rows.json").write_text(json.dumps(rows | {"points": walk((20, 25), (40, 45))}))
    Path("head.toml").write_text(head)
    flags = "head.toml --points bob_distance_m=20,40 --points eve_distance_m=25,45"
    for number, source in enumerate(("exported.toml", "rows.toml", "rows.json", flags)):
        outcome = cli(f"sweep {source} --workers 1 --db {number}.db")
        assert outcome.code == 0, outcome.err
        assert load_experiment("walk", f"{number}.db").recipe == study.recipe
    assert cli("run rows.toml").code == 2


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([], "must be a list"),
        ([3], "must be a list"),
        ([*walk((1, 2)), {"bob_distance_m": 3}], "point 2 sets bob_distance_m"),
        ({"bob_distance_m": "1,2", "eve_distance_m": "3"}, "equally many"),
        ([{"power_dbm": 1, "streams": 1}], "both points and vary"),
        ([{"bob_distanse_m": 1}], "bob_distance_m"),
    ],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        make_recipe(SMALL, "no-irs", {"power_dbm": [1]}, points=points)


def test_a_recipe_without_points_keeps_its_text():
    assert "paired" not in make_recipe(SMALL, "no-irs", {"power_dbm": [1]}).to_json()


def test_bob_walks_along_a_line():
    points = [{"bob_x_m": x, "eve_x_m": x - 5} for x in (20, 40)]
    study = sweep(SMALL.replace(bob_y_m=2, eve_y_m=4), "no-irs", points=points, workers=1)
    distances = study.runs().sort_values("bob_x_m")["bob_distance_m"]
    assert list(distances) == pytest.approx([404**0.5, 1604**0.5])
