"""With the real tracer: make test-scenes"""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from irsdm_core import Scenario, build_channels, load_experiment, solve, sweep
from irsdm_core.model.channel import scenes, tracer
from irsdm_core.studies.worked import WORKED_STUDIES

STREET = WORKED_STUDIES["street"].scenario.replace(bob_scatter_m=0)
SHEET = """<scene version="2.1.0">
  <bsdf type="itu-radio-material" id="metal">
    <string name="type" value="metal"/><float name="thickness" value="0.1"/>
  </bsdf>
  <shape type="obj" id="wall">
    <string name="filename" value="wall.obj"/><ref id="metal" name="bsdf"/>
  </shape>
</scene>"""
OPEN = Scenario(
    carrier_hz=3.5e9, irs_rows=3, irs_spacing=0.3, irs_height_m=5, bob_height_m=1.5,
    alice_axis_deg=20, irs_axis_deg=100, bob_axis_deg=33, eve_axis_deg=-70,
)  # fmt: skip


def metal_wall(folder, y):
    corners = "".join(f"v {x} {y} {z}\n" for x, z in ((-99, -99), (99, -99), (99, 99), (-99, 99)))
    (folder / "wall.obj").write_text(corners + "f 1 2 3\nf 1 3 4\n")
    (folder / "wall.xml").write_text(SHEET)
    return "wall.xml"


@pytest.mark.parametrize("mode", ["any-side", "star"])
def test_an_empty_scene_is_our_free_space(mode):
    scenario = OPEN.replace(
        other_bobs=[(40, 140)], other_eves=[(30, -20)], other_surfaces=[(12, 100, 0)],
        irs_gain_db=3, alice_eve_extra_loss_db=7, irs_mode=mode,
    )  # fmt: skip
    ours, traced = (build_channels(scenario.replace(scene=name)) for name in (None, "empty"))
    assert ours.behind == traced.behind
    for link, matrix in ours.all_matrices().items():
        ratio = traced.all_matrices()[link] / matrix
        assert np.abs(np.abs(ratio) - 1).max() < 1e-5
        assert np.abs(np.angle(ratio)).max() < 2e-3  # single precision, over 1,000 wavelengths
    assert not {"sionna", "mitsuba", "drjit"} & sys.modules.keys()


def test_a_metal_wall_adds_the_wave_of_a_mirror_image(tmp_path):
    level = OPEN.replace(bob_height_m=0, bob_x_m=30, bob_y_m=8, scene=metal_wall(tmp_path, -6))
    wavelength = 299_792_458 / level.carrier_hz

    def wave(alice_y, alice_axis):
        free = level.replace(scene=None, alice_y_m=alice_y, alice_axis_deg=alice_axis)
        delay = np.hypot(30, 8 - alice_y) - np.hypot(30, 8)
        return build_channels(free).alice_bob * np.exp(-2j * np.pi * delay / wavelength)

    expected = wave(0, 20) - wave(-12, -20)
    assert np.abs(build_channels(level).alice_bob - expected).max() < 3e-3 * np.abs(expected).max()
    assert np.allclose(
        build_channels(level.replace(scene_bounces=0)).alice_bob / wave(0, 20), 1, atol=2e-3
    )


def test_a_reflector_on_a_wall_takes_no_rays_from_behind(tmp_path):
    hung = OPEN.replace(irs_x_m=9, irs_y_m=-5.9, irs_axis_deg=0, irs_mode="reflect")
    ours, traced = (build_channels(hung.replace(scene=s)) for s in (None, metal_wall(tmp_path, -6)))
    for link in ("alice_irs", "irs_bob"):
        assert np.allclose(getattr(traced, link) / getattr(ours, link), 1, atol=2e-3)


def test_an_edited_mesh_is_traced_again(tmp_path):
    def rate(y):
        scenario = OPEN.replace(scene=metal_wall(tmp_path, y))
        return sweep(scenario, "mrt", name="wall", workers=1).runs().iloc[0]

    first, edited, restored = rate(-6), rate(-7), rate(-6)
    assert first.bob_rate != edited.bob_rate
    assert first.run_id == restored.run_id != edited.run_id


def test_another_process_traces_the_same_bits():
    code = (
        "from irsdm_core import Scenario, build_channels\n"
        f"print(build_channels(Scenario(**{STREET.changes()!r})).content_key)"
    )
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == build_channels(STREET).content_key


def test_the_street_has_six_buildings_that_block_the_view():
    walls, roofs = scenes.buildings_in(scenes.find_scene(STREET.scene))
    assert (len(walls), len(roofs)) == (6 * 4, 6 * 2)
    notes = solve(STREET.replace(scene_bounces=0), "mrt").warnings
    assert any(text.startswith("No ray was found for Alice–Bob, so") for text in notes)
    bent = build_channels(STREET.replace(scene_bounces=1, scene_diffraction=True))
    assert bent.alice_bob.any()


def test_sionnas_refusals_are_passed_on(tmp_path):
    with pytest.raises(ValueError, match="Change carrier_hz"):
        build_channels(STREET.replace(carrier_hz=1e8))
    with pytest.raises(ValueError, match="Did you mean munich"):
        build_channels(STREET.replace(scene="munic"))
    shutil.copytree(tracer.sionna_folder() / "scenes" / "box", tmp_path / "box")
    next((tmp_path / "box" / "meshes").iterdir()).write_text("no mesh")
    with pytest.raises(ValueError, match="cannot use the scene"):
        build_channels(STREET.replace(scene="box/box.xml"))


def test_the_surface_serves_best_where_it_sees_into_bobs_street(cli, monkeypatch):
    study = replace(WORKED_STUDIES["street"], vary={"irs_x_m": [-4, 10, 50]})
    monkeypatch.setitem(WORKED_STUDIES, "street", study)
    assert cli("study street --draws 2 --workers 1").code == 0
    rate = load_experiment(study.title).summary().set_index(["label", "irs_x_m"])["mean"]
    assert rate["Joint design"].idxmax() == 10
    assert rate["Joint design", 10] > rate["Without IRS", 10] + 1
