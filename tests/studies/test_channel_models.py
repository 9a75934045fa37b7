"""Your own propagation, through the manual's example."""

import gzip
import json
import re
import sqlite3
import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from irsdm_core import (
    Channels,
    InputError,
    Scenario,
    build_channels,
    evaluate,
    line_of_sight,
    load_design,
    load_experiment,
    load_record,
    path_gains,
    preset,
    register_channels,
    run,
    solve,
    sweep,
    view_design,
)
from irsdm_core.model.channel import channel_models
from irsdm_core.model.signal.evaluator import score
from irsdm_core.report.comparison import compare
from irsdm_core.report.exports import recipe_toml
from irsdm_core.solvers.registry import load_plugin
from irsdm_core.studies.recipe import make_recipe
from irsdm_db import load_experiments, load_runs
from irsdm_db.selection import Selection
from tests.support import ROOT

MANUAL = (Path(__file__).parents[2] / "docs/own-channels.md").read_text(encoding="utf-8")
EXAMPLE = (
    "import numpy as np\n"
    "from irsdm_core import Channels, line_of_sight, path_gains, register_channels\n"
    + re.search(r"@register_channels.*?\n\n\n", MANUAL, re.DOTALL)[0]
)
SCENE = Scenario(channel_model="correlated", irs_elements=4, bob_distance_m=30)


@pytest.fixture(autouse=True)
def correlated(isolated):
    Path("mine.py").write_text(EXAMPLE, encoding="utf-8")
    load_plugin("mine.py")


def test_the_example_has_its_correlation_and_its_path_loss():
    scenario = SCENE.replace(channel_model="correlated:rho=0.6", irs_elements=64)
    draws = [build_channels(scenario, seed) for seed in range(100)]
    sight = build_channels(scenario.replace(channel_model=None))
    for source in ("alice", "irs"):
        bob, eve = (
            np.ravel([getattr(draw, link) / abs(getattr(sight, link)) for draw in draws])
            for link in (f"{source}_bob", f"{source}_eve")
        )
        moments = [np.mean(a * b.conj()) for a, b in ((bob, bob), (eve, eve), (bob, eve))]
        assert moments == pytest.approx([1, 1, 0.6], abs=4 / np.sqrt(bob.size))
    smaller = build_channels(scenario.replace(irs_elements=8), 3)
    assert np.allclose(smaller.irs_eve, draws[3].irs_eve[:, :8], rtol=1e-12, atol=0)


def test_the_example_takes_no_fading_for_path_loss():
    fading = preset("fading").replace(channel_model="correlated", irs_elements=4)
    plain = fading.replace(**{f"{link}_rician_k": None for link in path_gains(fading)})
    assert plain != fading
    assert build_channels(fading, 3).content_key == build_channels(plain, 3).content_key
    geometry = fading.replace(channel_model=None, other_eves=[(40, 70)])
    draws = [build_channels(geometry, seed).all_matrices() for seed in range(200)]
    for link, sight in line_of_sight(geometry).all_matrices().items():
        gain = path_gains(geometry)[link]
        assert abs(sight) ** 2 / gain == pytest.approx(1)
        assert np.mean([abs(draw[link]) ** 2 for draw in draws]) / gain == pytest.approx(
            1, abs=0.07
        )
    register_channels("correlated")(flat)
    with pytest.warns(UserWarning, match="every draw holds that one fading"):
        build_channels(fading, 3)


@pytest.mark.parametrize("spread", ["eve_angle_spread_deg", "eve_distance_spread_m"])
@pytest.mark.parametrize("door", [solve, run, sweep])
def test_eves_region_is_refused_by_name(door, spread):
    with pytest.raises(InputError, match=f"Set {spread} to 0"):
        door(SCENE.replace(**{spread: 5}), "no-irs")


def test_a_stored_run_with_an_ignored_region_has_no_worst_case():
    Path("irsdm.db").write_bytes(
        gzip.decompress((ROOT / "tests/data/format-0002.db.gz").read_bytes())
    )
    with closing(sqlite3.connect("irsdm.db")) as connection, connection:
        query = "SELECT id, scenario_id FROM runs WHERE channels_key IS NOT NULL"
        ((run_id, scenario_id),) = connection.execute(query)
        connection.execute(
            "UPDATE scenarios SET channel_model = 'a', eve_angle_spread_deg = 5, changes = "
            "json_set(changes, '$.channel_model', 'a', '$.eve_angle_spread_deg', 5) WHERE id = ?",
            [scenario_id],
        )
    runs = load_runs(status="done")
    assert list(runs.loc[runs["worst_case_rate"].isna(), "run_id"]) == [run_id]
    assert "region was ignored" in load_record(run_id).warnings[-1]


def test_every_way_in_gives_one_rate():
    chosen = SCENE.replace(channel_model="correlated: rho = 0.50")
    result = solve(SCENE, "gai", seed=2, rho=0.5)
    by_hand = solve(Scenario(), "gai", seed=2, channels=build_channels(chosen, 2))
    rates = evaluate(chosen, result.beams, result.theta, seed=2)
    with warnings.catch_warnings(action="error"):
        row = run(SCENE, "gai", seed=2, rho="0.5").iloc[0]
    assert run(chosen, "gai", seed=2)["run_id"][0] == row["run_id"]
    assert (row["channel_model"], row["bob_distance_m"]) == ("correlated:rho=0.5", 30)
    assert "ignored" not in f"{row['warnings']} {result.warnings}"
    views = [view_design(SCENE, result)]
    channel_models.registered.clear()
    views.append(load_design(int(row["run_id"])))
    found = [by_hand.bob_rate, rates.bob_rate, row["bob_rate"]]
    found += [score(view.draw, view.sent).bob_rate for view in views]
    assert found == pytest.approx([result.bob_rate] * 5, rel=1e-9)
    assert abs(result.bob_rate - solve(SCENE.replace(channel_model=None), "gai").bob_rate) > 0.1


def test_options_and_sizes_sweep_and_pool(db):
    vary = {"irs_elements": [4, 8], "rho": "0.5, 0.9"}
    study = sweep(SCENE, "no-irs", vary, draws=22, seed=5, db=db, workers=1)
    assert study.counts() == {"done": 88}
    assert set(study.runs()["channel_model"]) == {"correlated", "correlated:rho=0.5"}
    cell = study.cells.query("irs_elements == 8 and rho == 0.5 and draw == 21").iloc[0]
    alone = solve(SCENE.replace(irs_elements=8), "no-irs", seed=26, rho=0.5)
    assert cell["bob_rate"] == pytest.approx(alone.bob_rate, rel=1e-9)
    chart = compare(study.database, Selection(), "irs_elements").chart
    assert list(chart.table()["n"]) == [22] * 4
    sweep(SCENE, "no-irs", vary, draws=22, seed=5, db=db, workers=1)
    assert len(load_runs(db)) == 88


@pytest.mark.filterwarnings("ignore:scaled has the same source")
def test_an_edit_is_never_reused_and_csi_errors_apply():
    def stored(scale, version=None):
        @register_channels("scaled", version=version)
        def scaled(scenario, rng):
            built = build_channels(scenario)
            return replace(built, alice_bob=scale * built.alice_bob)

        scenario = SCENE.replace(channel_model="scaled", alice_bob_csi_error=0.1)
        row = run(scenario, "no-irs").iloc[0]
        assert row["planned_rate"] != row["secrecy_rate"]
        return row["run_id"]

    ids = [stored(1), stored(1), stored(2), stored(1, "a"), stored(2, "a"), stored(2, "b")]
    assert ids == [1, 1, 2, 3, 4, 5]


def test_draws_from_before_and_after_a_files_change_are_not_pooled(db):
    @register_channels
    def measured(scenario, rng):
        built = build_channels(scenario)
        return replace(built, alice_bob=built.alice_bob * rng.random() * np.load("gain.npy"))

    def stored(gain, seed):
        np.save("gain.npy", gain)
        row = run(SCENE.replace(channel_model="measured"), "no-irs", db, seed=seed).iloc[0]
        return row["run_id"], row["channels_name"]

    first = stored(1, 0)
    with pytest.warns(UserWarning, match="no longer gives the stored channels of seed 0"):
        changed = stored(2, 1)
    assert first[1] != changed[1] == stored(2, 0)[1]
    assert (stored(1, 0), stored(2, 1), stored(1, 1)) == (first, changed, (4, first[1]))


def test_the_command_line_and_its_recipe(cli):
    channel_models.registered.clear()
    words = "--solver no-irs --set channel_model=correlated --set irs_elements=4"
    assert "--plugin" in cli(f"run {words}").err
    Path("mine.py").write_text(EXAMPLE.replace("    fading = {}", "    fading = print(1) or {}"))
    (row,) = json.loads(cli(f"run {words} --plugin mine.py --option rho=0.2 --json").out)
    assert row["channel_model"] == "correlated:rho=0.2"
    vary = "--vary channel_model=correlated:rho=0.2,unset,correlated:rho=0.9"
    assert len(json.loads(cli(f"sweep {words} {vary} --name m --workers 1 --json").out)) == 3
    study = load_experiment("m")
    assert study.recipe.vary["channel_model"] == ["correlated:rho=0.2", None, "correlated"]
    Path("m.toml").write_text(recipe_toml(study))
    channel_models.registered.clear()
    assert cli("doctor").code == 0
    assert cli("sweep m.toml --plugin mine.py --db again.db --workers 1").code == 0
    again = load_experiment("m", "again.db").summary("bob_rate")["mean"]
    assert list(again) == pytest.approx(list(study.summary("bob_rate")["mean"]), rel=1e-9)


def flat(scenario, rng):
    return build_channels(scenario)


@pytest.mark.parametrize(("theirs", "experiments"), [(1, 1), (2, 2)])
def test_a_merge_joins_only_the_same_version(cli, db, theirs, experiments):
    for place, version, sizes in ((db, 1, [4]), ("theirs.db", theirs, [8])):
        register_channels("correlated", version=version)(flat)
        sweep(SCENE, "no-irs", {"irs_elements": sizes}, name="m", db=place, workers=1)
        if place == db:
            assert cli(["db", "backup", "theirs.db", "--db", db]).code == 0
    assert cli(["db", "merge", "theirs.db", "--db", db]).code == 0
    assert len(load_experiments(db)) == experiments


def test_an_entry_point_registers_a_model(tmp_path, monkeypatch):
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[irsdm.channels]\ntheirs = {__name__}:flat\n")
    monkeypatch.syspath_prepend(tmp_path)
    channel_models._load_entry_points.cache_clear()
    theirs = build_channels(Scenario(channel_model="theirs"))
    assert theirs.content_key == build_channels(Scenario()).content_key


def unseeded(scenario, rng):
    matrices = build_channels(scenario).matrices()
    return Channels(**{n: m * np.random.default_rng().random() for n, m in matrices.items()})


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (lambda scenario, rng: {}, {}, "must return Channels, not dict"),
        (lambda scenario, rng: 1 / 0, {}, "failed at seed 0: ZeroDivisionError"),
        (lambda scenario, rng: build_channels(SCENE), {}, "irs_elements = 4, but .* has 8"),
        (lambda scenario, rng: build_channels(SCENE), {"other_eves": [(9, 9)]}, "lists 1"),
        (unseeded, {}, "two different draws"),
        (flat, {"eve_knowledge": "statistical"}, "fading law"),
        (flat, {"channel_model": "correlated:roh=1"}, "rho"),
    ],
)
def test_a_bad_model_stores_nothing(model, changes, message):
    register_channels("bad")(model)
    scenario = SCENE.replace(**{"channel_model": "bad", **changes})
    with pytest.raises(InputError, match=message):
        sweep(scenario, "no-irs", {"irs_elements": [4, 8]}, workers=1)
    assert not Path("irsdm.db").exists() or load_runs().empty


def test_an_option_without_a_default_can_vary():
    register_channels("a")(lambda scenario, rng, *, walls, roof=1: None)
    recipe = make_recipe(Scenario(channel_model="a"), "gai", {"walls": [1, 2]}, options={"roof": 3})
    labels = [scenario.channel_model for _, scenario in recipe.points()]
    assert labels == ["a:roof=3,walls=1", "a:roof=3,walls=2"]


def test_names_may_not_clash():
    with pytest.raises(InputError, match="also a scenario field"):
        register_channels("a")(lambda scenario, rng, streams=1: None)
    register_channels("b")(lambda scenario, rng, tolerance=1.0: None)
    with pytest.raises(InputError, match="both the channel model and gai"):
        make_recipe(Scenario(channel_model="b"), "gai", {"tolerance": [0.1]})
