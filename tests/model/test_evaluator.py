import numpy as np
import pytest

from irsdm_core import Channels, Scenario, build_channels, evaluate, solve
from tests.geometries import random_geometry
from tests.oracle import Oracle, gaussian, random_channels
from tests.reference import every_case


def random_design(scenario, seed=0):
    rng = np.random.default_rng(seed)
    beams = gaussian(rng, scenario.alice_antennas, scenario.streams)
    return beams / np.linalg.norm(beams, axis=0), np.exp(
        2j * np.pi * rng.random(scenario.irs_elements)
    )


@every_case
def test_probe_rates_match_the_reference(case):
    scenario, n = Scenario(**case.changes), np.arange(16)
    beams = np.column_stack([np.exp(0.3j * n**2), np.exp(-0.7j * n)]) / 4
    rates = evaluate(scenario, beams, np.exp(0.1j * np.arange(scenario.irs_elements) ** 2))
    assert (rates.bob_rate, rates.eve_rate) == pytest.approx(
        (case.probe_bob, case.probe_eve), abs=1e-8
    )


@pytest.mark.parametrize("seed", range(30))
def test_rates_match_the_dense_formula(seed):
    scenario = random_geometry(seed, alice_bob_rician_k=2.0 if seed % 2 else None)
    design = random_design(scenario, seed)
    rates = evaluate(scenario, *design, seed=seed)
    assert (rates.bob_rate, rates.eve_rate) == pytest.approx(
        Oracle(scenario, seed=seed).rates(*design)
    )
    assert rates.secrecy_rate == max(0, rates.bob_rate - rates.eve_rate)


def test_the_sum_law_loses_as_one_long_hop():
    scenario = Scenario(cascade="sum", irs_gain_db=6)
    channels = build_channels(scenario)
    length = 10 + np.abs(100 * np.exp(1j * np.radians(55)) - 10 * np.exp(1j * np.radians(30)))
    expected = 299_792_458 / (4 * np.pi * length * 1e8) * 10 ** (6 / 20)
    assert abs(channels.irs_bob[0, 0] * channels.alice_irs[0, 0]) == pytest.approx(expected)


def test_given_channels_replace_the_geometry_and_set_the_sizes():
    channels = random_channels(0)
    result = solve(Scenario(), "gai", channels=channels)
    assert (result.beams.shape, result.theta.shape) == ((4, 2), (6,))
    assert result.bob_rate == pytest.approx(
        Oracle(Scenario(), channels).rates(result.beams, result.theta)[0]
    )
    assert any("No AN is sent" in warning for warning in result.warnings)
    assert result.radiated_power == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda beams, theta: (2 * beams, theta), "unit norm"),
        (lambda beams, theta: (beams.T, theta), "beams must be 16"),
        (lambda beams, theta: (np.tile(beams, 2), theta), "4 columns"),
        (lambda beams, theta: (beams * np.nan, theta), "beams holds NaN"),
        (lambda beams, theta: (beams, np.angle(theta)), "unit modulus"),
        (lambda beams, theta: (beams, theta[:-1]), "vector of 30"),
        (lambda beams, theta: (beams, theta.reshape(5, 6)), "vector of 30"),
        (lambda beams, theta: (beams, None), "theta must hold numbers"),
    ],
)
def test_an_infeasible_design_is_refused_with_the_reason(change, words):
    with pytest.raises(ValueError, match=words):
        evaluate(Scenario(), *change(*random_design(Scenario())))


def test_phases_off_the_grid_and_excess_power_are_refused():
    design = random_design(Scenario())
    with pytest.raises(ValueError, match="off the grid"):
        evaluate(Scenario(phase_bits=2), *design)
    with pytest.raises(ValueError, match="more than 1"):
        evaluate(Scenario(), *design, stream_shares=(0.5, 0.5))


def test_mismatched_channels_name_both_links():
    matrices = random_channels(0).matrices()
    with pytest.raises(ValueError, match=r"irs_bob is 6 × 2.*alice_bob gives 2"):
        Channels(**{**matrices, "irs_bob": matrices["irs_bob"].T})


def test_channels_keep_their_own_copy():
    matrices = {link: matrix.copy() for link, matrix in random_channels(0).matrices().items()}
    channels = Channels(**matrices)
    matrices["alice_bob"][:] = 0
    assert channels.alice_bob.all()
