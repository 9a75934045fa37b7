import numpy as np
import pytest

from irsdm_core import Scenario, evaluate, preset, solve
from tests.oracle import margin_with_eve_moved


def rate_at(scenario, result, distance, angle):
    return max(margin_with_eve_moved(scenario, result, distance, angle), 0)


def lowest_of_random_places(scenario, result, count=300):
    """Eve is moved by editing the scenario, so none of the region's code is involved."""
    across, out = np.clip(np.random.default_rng(0).uniform(-1.2, 1.2, (2, count)), -1, 1)
    distances = scenario.eve_distance_m + out * scenario.eve_distance_spread_m
    angles = scenario.eve_angle_deg + across * scenario.eve_angle_spread_deg
    return min(rate_at(scenario, result, *place) for place in zip(distances, angles, strict=True))


def test_the_worst_case_is_real_and_no_random_place_is_worse():
    scenario = preset("uncertain-eve")
    nominal = solve(scenario, "joint")
    assert nominal.secrecy_rate == pytest.approx(16.73, abs=0.01)
    assert nominal.worst_case_rate <= min(8.69, lowest_of_random_places(scenario, nominal) + 1e-9)
    place = nominal.worst_eve_distance_m, nominal.worst_eve_angle_deg
    assert rate_at(scenario, nominal, *place) == pytest.approx(nominal.worst_case_rate)


@pytest.mark.parametrize(
    ("changes", "at_least"),
    [
        ({}, 14.13),
        ({"eve_angle_deg": 100, "eve_angle_spread_deg": 35}, 0),
        ({"irs_elements": 400, "eve_distance_spread_m": 0}, 0),
        ({"alice_eve_rician_k": 10, "irs_eve_rician_k": 10, "irs_elements": 16}, 0),
    ],
    ids=["reference", "wide", "large", "faded"],
)
def test_eve_cannot_hide_from_the_robust_design(changes, at_least):
    scenario = preset("uncertain-eve").replace(**changes)
    robust = solve(scenario, "robust")
    assert robust.worst_case_rate >= max(at_least, solve(scenario, "joint").worst_case_rate)
    assert lowest_of_random_places(scenario, robust) >= robust.worst_case_rate - 1e-3


def panel(antennas, reach_m):
    return preset("28ghz-panel").replace(
        alice_antennas=antennas, bob_antennas=1, eve_antennas=1, streams=1, an_share=0,
        eve_distance_spread_m=reach_m, eve_angle_spread_deg=np.degrees(reach_m / 9),
    )  # fmt: skip


def test_a_null_between_the_two_paths_is_gone_within_a_wavelength():
    scenario = panel(1, 0.05)
    nominal, robust = solve(scenario, "joint"), solve(scenario, "robust")
    assert nominal.secrecy_rate > 5.8
    assert nominal.worst_case_rate == pytest.approx(1.62, abs=0.01)
    assert robust.worst_case_rate > 3.4
    for result in (nominal, robust):
        place = result.worst_eve_distance_m, result.worst_eve_angle_deg
        assert rate_at(scenario, result, *place) == pytest.approx(result.worst_case_rate)
        assert lowest_of_random_places(scenario, result, 100) >= result.worst_case_rate - 1e-3


@pytest.mark.parametrize("solver", ["joint", "robust"])
def test_over_many_wavelengths_the_worst_phase_between_the_paths_counts(solver):
    scenario = panel(4, 0.5)
    result = solve(scenario, solver)
    place = result.worst_eve_distance_m, result.worst_eve_angle_deg
    lowest = margin_with_eve_moved(scenario, result, *place, np.radians(np.arange(0, 360, 3)))
    assert result.worst_case_rate == pytest.approx(lowest, abs=2e-3)
    assert lowest_of_random_places(scenario, result, 100) >= result.worst_case_rate - 1e-3
    assert (result.worst_case_rate > 6.5) == (solver == "robust")


def test_choosing_the_power_gives_an_a_share_within_the_budget():
    scenario = preset("uncertain-eve")
    fixed, free = (solve(scenario, "robust", choose_power=choose) for choose in (False, True))
    assert free.worst_case_rate > fixed.worst_case_rate
    assert free.an_share > 0.01
    assert free.radiated_power <= 1 + 1e-12


def test_further_eavesdroppers_count_one_at_a_time():
    others = [(40, 48), (120, 58)]
    scenario = Scenario(other_eves=others)
    nominal, robust = solve(scenario, "gai"), solve(scenario, "robust")
    for result in (nominal, robust):
        alone = [Scenario(eve_distance_m=d, eve_angle_deg=a) for d, a in [(50, 60), *others]]
        rates = [evaluate(one, result.beams, result.theta).secrecy_rate for one in alone]
        assert result.worst_case_rate == result.secrecy_rate == pytest.approx(min(rates))
    assert robust.worst_case_rate > nominal.worst_case_rate + 0.5


def test_a_region_that_holds_bob_has_no_secrecy():
    assert (
        solve(
            Scenario(eve_angle_spread_deg=10, eve_distance_m=90, eve_distance_spread_m=20), "gai"
        ).worst_case_rate
        == 0
    )


def test_robust_keeps_to_the_phase_grid():
    scenario = preset("uncertain-eve").replace(phase_bits=2, irs_elements=24)
    result = solve(scenario, "robust")
    assert np.allclose(result.theta**4, 1)
    assert result.worst_case_rate > solve(scenario, "joint").worst_case_rate


def test_robust_does_not_settle_for_its_first_rounding():
    """One rounding alone holds anything from 10.9 to 12.8 bit here."""
    scenario = preset("uncertain-eve").replace(phase_bits=2)
    assert lowest_of_random_places(scenario, solve(scenario, "robust")) > 11.8


def test_with_a_known_eve_robust_is_joint():
    robust = solve(Scenario(), "robust")
    assert robust.worst_case_rate == robust.secrecy_rate == solve(Scenario(), "joint").secrecy_rate
