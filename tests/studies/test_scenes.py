"""All of scenes that needs no Sionna. Its own tests are in tests/with_sionna."""

import math
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from irsdm_core import Scenario, build_channels, line_of_sight, load_design, preset, run, sweep
from irsdm_core.files.ranges import expand_values
from irsdm_core.model.channel import scenes, tracer
from irsdm_core.runs.traced_scenes import stored_buildings
from irsdm_db import load_runs
from irsdm_db.engine import open_database
from tests.interface.test_dashboard import open_page

STREET = Scenario(scene="street.xml", irs_elements=8, carrier_hz=3e9, bob_height_m=2)
WALLS = [[[0.0, -5.0], [40.0, -5.0]]]


@pytest.fixture(autouse=True)
def scene_file():
    Path("street.xml").write_text('<scene><string name="filename" value="wall.ply"/></scene>')
    Path("wall.ply").write_text("1")
    yield
    tracer.stop()
    scenes._rays.cache_clear()
    scenes.buildings_in.cache_clear()


def pretend_tracer(monkeypatch):
    """It finds the straight ray alone, times the number in the mesh. Returns the sources traced."""
    sources = []

    def ask(scene, function, *arguments):
        if function == "buildings":
            return np.array(WALLS), np.empty((0, 3, 2))
        _, _, carrier, _, _, source, targets = arguments
        sources.append(source)
        found = []
        for target in targets:
            length = math.dist(source, target)
            way, delay = np.subtract([target], source) / length, np.array([length / 299_792_458])
            found.append(
                (
                    float(Path("wall.ply").read_text()) / (4 * np.pi * carrier * delay),
                    delay,
                    way,
                    way,
                )
            )
        return found

    monkeypatch.setattr(tracer, "ask", ask)
    return sources


def pretend_sionna(monkeypatch, code):
    Path("site/sionna/rt").mkdir(parents=True)
    Path("site/sionna/__init__.py").touch()
    Path("site/sionna/rt/__init__.py").write_text(code)
    monkeypatch.syspath_prepend(Path("site").absolute())


def test_without_the_extra_it_is_named_and_nothing_is_stored(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "sionna", None)
    for scene in ("munich", "street.xml"):
        outcome = cli(f"sweep --set scene={scene} --vary irs_elements=4,8 --name one --workers 1")
        assert outcome.code == 2
        assert 'pip install ".[scenes]"' in outcome.err
    assert load_runs().empty
    assert cli("table one").code == 2


@pytest.mark.parametrize(
    "ending",
    ["print('Cannot select', flush=True); os._exit(134)", "raise ImportError('Cannot select')"],
)
def test_when_sionna_aborts_we_live_and_name_the_cure(monkeypatch, ending):
    pretend_sionna(monkeypatch, f"import os\n{ending}")
    with pytest.raises(ValueError, match=r"libllvm19.*DRJIT_LIBLLVM_PATH.*Cannot select"):
        build_channels(STREET)
    assert "sionna" not in sys.modules


def test_straight_rays_give_free_space(monkeypatch):
    pretend_tracer(monkeypatch)
    scenario = STREET.replace(
        irs_rows=2, irs_axis_deg=70, other_bobs=[(40, 140)], other_surfaces=[(12, 100, 0)],
        irs_gain_db=3, irs_mode="star",
    )  # fmt: skip
    traced = build_channels(scenario).all_matrices()
    for link, matrix in build_channels(scenario.replace(scene=None)).all_matrices().items():
        assert np.allclose(traced[link], matrix, rtol=1e-9, atol=0)


def test_one_trace_serves_all_solvers_draws_and_sizes_until_the_scene_is_edited(monkeypatch):
    sources = pretend_tracer(monkeypatch)

    def runs():
        vary = {"irs_elements": [4, 8], "power_dbm": [20, 30]}
        return sweep(STREET, ["mrt", "no-irs"], vary, draws=2, name="one", workers=1).runs()

    first = runs()
    assert len(sources) == 2  # from Alice, and from the surface
    assert first.warnings.str.contains("At height 0.*Alice, IRS, Eve").all()
    scenes._rays.cache_clear()
    assert runs().run_id.tolist() == first.run_id.tolist()
    assert len(sources) == 2
    Path("wall.ply").write_text("0.5")
    edited = runs()
    assert set(edited.run_id).isdisjoint(first.run_id)
    assert len(edited) == len(first) and (edited.bob_rate < first.bob_rate).all()


def test_scattered_receivers_are_traced_for_each_draw(monkeypatch):
    pretend_tracer(monkeypatch)
    scenario = STREET.replace(bob_scatter_m=5)
    for seed in (0, 1, 0):  # the last is from the database
        traced, free = (
            run(scenario.replace(scene=s), "no-irs", seed=seed) for s in (STREET.scene, None)
        )
        assert traced.bob_rate[0] == pytest.approx(free.bob_rate[0])


def test_a_colleague_without_sionna_or_the_scene_rescores_and_adds_a_solver(cli, monkeypatch):
    with monkeypatch.context() as patch:
        pretend_tracer(patch)
        ours = sweep(STREET, "mrt", {"irs_x_m": [5, 9]}, name="street", workers=1).runs()
        assert cli("export study street street.zip").code == 0
    scenes._rays.cache_clear()
    scenes.buildings_in.cache_clear()
    monkeypatch.setitem(sys.modules, "sionna", None)
    Path("street.xml").unlink()
    with zipfile.ZipFile("street.zip") as packed:
        assert "needs Sionna RT" in packed.read("README.md").decode()
        assert not any(name.startswith("plugins") for name in packed.namelist())
    assert cli("db merge street.zip --db theirs.db").code == 0
    assert cli("doctor --rescore --db theirs.db").code == 0
    assert load_design(1, "theirs.db").rates().bob_rate == ours.bob_rate[0]
    version = ours.channels_name[0].split("version ")[1][:12]
    assert (
        stored_buildings(open_database("theirs.db"), "street.xml", version).walls.tolist() == WALLS
    )
    with pytest.warns(UserWarning, match="not on this computer"):
        added = run(STREET.replace(irs_x_m=5, power_dbm=20), "no-irs", seed=4, db="theirs.db")
        assert added.status.tolist() == ["done"]
        with pytest.raises(ValueError, match="no scene file"):
            run(STREET.replace(irs_x_m=6), "no-irs", db="theirs.db")


def test_the_plans_show_the_buildings_and_a_runs_outlive_the_scene(monkeypatch):
    def has_wall(app):
        return any("M0.00,-5.00L40.00,-5.00" in one.proto.spec for one in app.get("plotly_chart"))

    pretend_tracer(monkeypatch)
    run(STREET, "mrt")
    launch = open_page("launch", run="1")
    assert has_wall(launch) and not launch.error
    Path("street.xml").unlink()
    assert has_wall(open_page("run", id="1", view="scenario"))
    assert "no scene file" in open_page("launch", run="1").error[0].value


def test_what_a_scene_would_ignore_is_refused_by_name():
    with pytest.raises(ValueError, match=r"loss_at_1m_db.*irs_eve_exponent.*alice_bob_rician_k"):
        preset("fading").replace(scene="munich")
    for name, value in (("wavefront", "spherical"), ("eve_angle_spread_deg", 3)):
        with pytest.raises(ValueError, match=name):
            STREET.replace(**{name: value})
    with pytest.raises(ValueError, match="back-to-back does not go with other_surfaces"):
        STREET.replace(irs_mode="back-to-back", other_surfaces=[(12, 100, 0)])
    with pytest.raises(ValueError, match="Unset scene"):
        line_of_sight(STREET)
    assert "scene_bounces has no effect" in run(Scenario(scene_bounces=1), "mrt").warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [("<scene", "cannot be read"), ('<scene><include filename="b.xml"/></scene>', "'b.xml'")],
)
def test_a_broken_scene_file_is_named(text, words):
    Path("street.xml").write_text(text)
    with pytest.raises(ValueError, match=words):
        build_channels(STREET)


def test_paths_of_scenes_are_not_read_as_ranges():
    assert expand_values("scene", r"../a.xml, C:\b.xml") == ["../a.xml", r"C:\b.xml"]
