import numpy as np
import pytest
from scipy import stats

from irsdm_core import Scenario, build_channels, preset, solve
from irsdm_core.analysis.cautions import scenario_warnings
from irsdm_core.model.scenario.scenario import LINKS
from tests.oracle import random_channels

WAVELENGTH = 299_792_458 / 1e8


@pytest.mark.parametrize("k_factor", [0, 1, 10])
def test_fading_has_the_rician_statistics(k_factor):
    scenario = Scenario(irs_elements=500, irs_bob_rician_k=k_factor)
    sight = build_channels(scenario.replace(irs_bob_rician_k=None)).irs_bob
    draws = np.array([build_channels(scenario, seed).irs_bob / sight for seed in range(20)])
    assert np.mean(np.abs(draws) ** 2) == pytest.approx(1, abs=0.02)
    assert draws.mean() == pytest.approx(np.sqrt(k_factor / (k_factor + 1)), abs=0.02)
    law = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(np.abs(draws).ravel(), law.cdf).pvalue > 0.001


def test_antennas_links_and_seeds_fade_independently():
    scenario = Scenario(irs_elements=5000, irs_bob_rician_k=0, irs_eve_rician_k=0)
    first, second = (build_channels(scenario, seed) for seed in (0, 1))
    rows = np.vstack([first.irs_bob, first.irs_eve, second.irs_bob])
    assert np.abs(np.corrcoef(rows) - np.eye(12)).max() < 0.06


def test_draws_are_paired_across_sizes_and_other_links():
    faded = {f"{link}_rician_k": 0 for link in LINKS}
    small = build_channels(Scenario(**faded, irs_elements=8, alice_antennas=4, bob_antennas=2), 3)
    large = build_channels(Scenario(**faded, power_dbm=10), 3)
    for link, matrix in small.matrices().items():
        assert np.array_equal(matrix, getattr(large, link)[: len(matrix), : matrix.shape[1]])
    assert np.array_equal(build_channels(Scenario(irs_eve_rician_k=0), 3).irs_eve, large.irs_eve)


def test_path_loss_follows_its_exponent_and_losses():
    scenario = Scenario(loss_at_1m_db=30, alice_bob_exponent=3.5, alice_bob_extra_loss_db=12)
    assert 20 * np.log10(abs(build_channels(scenario).alice_bob[0, 0])) == pytest.approx(-112)


def test_the_fading_preset_keeps_its_null_spaces():
    result = solve(preset("fading"), "nsp", seed=4)
    assert result.status == "done"
    assert result.radiated_power == pytest.approx(1)


def test_one_row_at_zero_height_is_the_line_model():
    channels = build_channels(Scenario(irs_rows=1, irs_columns=100, irs_axis_deg=20))
    irs, alice = (
        np.exp(-1j * np.pi * np.arange(n) * np.cos(np.radians(30 - axis)))
        for n, axis in ((100, 20), (16, 0))
    )
    assert np.allclose(
        channels.alice_irs,
        WAVELENGTH / (40 * np.pi) * np.outer(irs, alice.conj()),
        rtol=1e-12,
        atol=0,
    )


@pytest.mark.parametrize("exponent", [2, 2.7])
def test_a_spherical_wave_uses_each_pair_of_elements(exponent):
    scenario = Scenario(
        irs_bob_exponent=exponent,
        wavefront="spherical",
        irs_rows=2,
        irs_columns=3,
        irs_height_m=4,
        bob_axis_deg=90,
    )
    half = WAVELENGTH / 2
    panel = np.array([[column * half, 0, row * half] for row in range(2) for column in range(3)])
    bob = np.array([[0, antenna * half, 0] for antenna in range(4)]) + scenario.position("bob")
    lengths = np.linalg.norm(bob[:, None] - (panel + scenario.position("irs")), axis=2)
    phases = np.exp(-2j * np.pi * (lengths - lengths[0, 0]) / WAVELENGTH)
    assert np.allclose(
        build_channels(scenario).irs_bob,
        WAVELENGTH / (4 * np.pi * lengths ** (exponent / 2)) * phases,
        rtol=1e-12,
        atol=0,
    )


def test_a_spherical_wave_tends_to_the_plane_wave():
    def error(scale):
        lengths = {
            "irs_distance_m": 10,
            "bob_distance_m": 100,
            "eve_distance_m": 50,
            "irs_height_m": 3,
        }
        planar = Scenario(
            irs_rows=5, irs_axis_deg=70, **{name: scale * d for name, d in lengths.items()}
        )
        near, far = build_channels(planar.replace(wavefront="spherical")), build_channels(planar)
        return max(np.abs(getattr(near, link) / getattr(far, link) - 1).max() for link in LINKS)

    errors = [error(scale) for scale in (1e3, 1e4, 1e5, 1e6)]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(10, rel=0.01)
    assert errors[-1] < 1e-4


@pytest.mark.parametrize("solver", ["gai", "nsp", "no-irs", "joint-power"])
def test_the_28_ghz_preset_raises_no_warning(solver):
    result = solve(preset("28ghz-panel"), solver)
    assert (result.status, result.warnings) == ("done", ())


def test_the_default_warns_of_its_far_field_its_sides_and_its_an():
    result = solve(Scenario(), "no-irs")
    far_field, sides, an = result.warnings
    assert "Behind the surface" in sides
    assert "far-field assumption fails" in far_field
    assert "3.6 × P_s" in an
    assert result.radiated_power == pytest.approx(3.6)


@pytest.mark.parametrize(
    "changes",
    [
        {"irs_elements": 100_000},
        {"cascade": "sum", "irs_elements": 64},
        {"irs_gain_db": 3},
        {"carrier_hz": 3e6},
    ],
)
def test_a_surface_that_would_amplify_is_flagged(changes):
    assert amplifies(scenario_warnings(Scenario(**changes)))
    assert amplifies(solve(Scenario(**changes), "no-irs").warnings)
    assert not amplifies(scenario_warnings(Scenario()))


def amplifies(warnings):
    return any("more power than reaches it" in text for text in warnings)


def test_imported_channels_that_would_amplify_are_flagged():
    for irs, expected in ((0.1, False), (10, True)):
        result = solve(Scenario(), "no-irs", channels=random_channels(0, irs=irs))
        assert amplifies(result.warnings) == expected
