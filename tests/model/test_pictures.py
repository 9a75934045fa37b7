from dataclasses import replace

import numpy as np
import pytest

from irsdm_core import Scenario, load_design, preset, run, solve, view_design
from irsdm_core.analysis.modulation import alphabet, bit_error_rate
from tests.oracle import Oracle, margin_with_eve_moved, random_channels


def viewed(scenario, solver="gai", seed=0):
    result = solve(scenario, solver, seed)
    return result, view_design(scenario, result, seed=seed)


def test_alices_pattern_gives_the_direct_snr_and_an_avoids_bob():
    _, view = viewed(Scenario())
    pattern = view.alice_pattern(np.array([55.0, 30.0, 120.0]))
    path_gain = (299_792_458 / (4 * np.pi * 100 * 1e8)) ** 2
    snr = 4 * 1e7 * path_gain * (pattern.gains["Stream 1"][0] + pattern.gains["Stream 2"][0])
    assert view.link_budget()[0].snr_db == pytest.approx(10 * np.log10(snr))
    assert view.link_budget()[0].loss_db == pytest.approx(-10 * np.log10(path_gain))
    assert pattern.gains["AN"][:2].max() < 1e-20 < 1 < pattern.gains["AN"][2]


def test_alices_pattern_averages_to_the_radiated_power():
    result, view = viewed(Scenario())
    evenly_in_cosine = np.degrees(np.arccos(np.arange(-32, 32) / 32))
    total = sum(gain.mean() for gain in view.alice_pattern(evenly_in_cosine).gains.values())
    assert total == pytest.approx(result.radiated_power)


@pytest.mark.parametrize("panel", [{}, {"irs_rows": 5, "irs_height_m": 20, "irs_axis_deg": 100}])
def test_a_surface_in_phase_reflects_m_squared_towards_bob(panel):
    _, view = viewed(Scenario(irs_eve_extra_loss_db=300, **panel), "single-cbs")
    pattern = view.irs_pattern()
    at_bob = pattern.gains["Stream 1"][pattern.bearings_deg == pattern.marks["Bob"]]
    assert at_bob == pytest.approx(30**2)


@pytest.mark.parametrize("name", ["default", "fading", "28ghz-panel"])
def test_the_map_equals_the_evaluator_wherever_eve_stands(name):
    scenario = preset(name)
    result, view = viewed(scenario, seed=2)
    plan = view.secrecy_map(20)
    x, y, _ = scenario.position("eve")
    assert plan.secrecy_rate[plan.y_m == y, plan.x_m == x] == pytest.approx(
        result.secrecy_rate, abs=1e-9
    )
    for row, column in ((0, 0), (7, 13), (19, 4)):
        place = complex(plan.x_m[column], plan.y_m[row])
        slips = np.radians(np.arange(0, 360, 4)) if name != "default" else None
        walked = margin_with_eve_moved(scenario, result, abs(place), np.angle(place, True), slips)
        assert plan.any_slip == (slips is not None)
        assert plan.margin[row, column] == pytest.approx(
            walked, abs=2e-3 if plan.any_slip else 1e-8
        )


def test_the_worst_slip_allows_for_free_an_that_cancels():
    scenario = preset("active").replace(alice_antennas=3, irs_elements=8, irs_power_dbm=25)
    result, noise = solve(scenario, "mrt"), np.array([[0.3], [0.1j], [0.3]])
    result = replace(
        result, free_an_beams=noise, an_power="free", an_share=0.19, theta=result.theta / 2
    )
    view = view_design(scenario, result)
    plan, slips = view.secrecy_map(9), np.radians(np.arange(0, 360, 2))
    for row, column in ((5, 5), (6, 3)):
        place = complex(plan.x_m[column], plan.y_m[row])
        walked = margin_with_eve_moved(scenario, result, abs(place), np.angle(place, True), slips)
        assert walked - 0.01 < plan.margin[row, column] < walked + 1e-4


def test_a_stored_design_comes_back_with_its_own_power_split():
    row = run(Scenario(), "joint-power").iloc[0]
    assert load_design(row["run_id"]).rates().secrecy_rate == row["secrecy_rate"]


def test_the_mmse_sinr_matches_its_formula_and_the_simulated_symbols():
    scenario = Scenario()
    result, view = viewed(scenario)
    oracle = Oracle(scenario)
    noises = (np.eye(4), oracle.eve_noise)
    for who, channel, noise in zip(
        ("bob", "eve"), oracle.effective(result.theta), noises, strict=True
    ):
        wanted, other = (channel @ (result.beams * oracle.amplitudes)).T
        sinr = (wanted.conj() @ np.linalg.solve(noise + np.outer(other, other.conj()), wanted)).real
        symbols = view.constellation(who, 16, 40_000)
        assert symbols.sinr[0] == pytest.approx(sinr)
        assert np.mean(np.abs(symbols.received[0] - symbols.sent[0]) ** 2) == pytest.approx(
            1 / sinr, rel=0.03
        )


@pytest.mark.parametrize(("order", "power_dbm"), [(4, 0), (16, 7)])
def test_the_error_rate_matches_counted_bit_errors(order, power_dbm):
    _, view = viewed(Scenario(power_dbm=power_dbm), "single-cbs")
    symbols = view.constellation("bob", order, 200_000)
    levels = np.unique(alphabet(order).real)

    def gray_bits(values):
        index = np.abs(values.real[0][:, None] - levels).argmin(axis=1)
        return index ^ (index >> 1)

    wrong = np.bitwise_count(gray_bits(symbols.sent) ^ gray_bits(symbols.received))
    expected = bit_error_rate(symbols.sinr, order)[0]
    assert wrong.mean() / np.log2(len(levels)) == pytest.approx(expected, rel=0.05)


def test_the_error_curve_passes_through_bob_and_eve():
    _, view = viewed(Scenario(power_dbm=15))
    for who, distance, bearing in (("bob", 100, 55), ("eve", 50, 60)):
        curve = view.error_rates(4, distance)
        expected = bit_error_rate(view.constellation(who).sinr, 4)
        assert curve.rates[curve.bearings_deg == bearing][0] == pytest.approx(expected)


def test_two_streams_can_be_one():
    assert solve(preset("low-snr"), "gai").effective_streams == 1
    assert solve(preset("high-snr"), "gai").effective_streams == 2


def test_imported_channels_have_constellations_but_no_geometry():
    channels = random_channels(0)
    view = view_design(Scenario(), solve(Scenario(), "gai", channels=channels), channels=channels)
    assert view.constellation().received.shape == (2, 600)
    for picture in (view.alice_pattern, view.irs_pattern, view.secrecy_map, view.error_rates):
        with pytest.raises(ValueError, match="imported channels have none"):
            picture()
