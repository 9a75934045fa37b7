"""Lossy, active and hybrid surfaces: the evaluator, the kernels and the solvers."""

import itertools

import numpy as np
import pytest

from irsdm_core import Channels, Scenario, evaluate, solve
from irsdm_core.solvers.registry import BUILT_IN
from tests.geometries import random_surface
from tests.oracle import Oracle, random_channels, surface_in
from tests.reference import WIDER_CASES
from tests.search import many_start_rate, search

REFERENCE = {
    "active": Scenario(irs_power_dbm=33, irs_noise_dbm=-40),
    "lossy": Scenario(irs_min_amplitude=0.2),
}
HYBRID = Scenario(
    irs_power_dbm=10,
    irs_active_elements=4,
    irs_max_gain_db=15,
    irs_min_amplitude=0.3,
    irs_elements=9,
)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_probe_and_the_best_rate_match_the_reference(name):
    scenario, case, n, m = REFERENCE[name], WIDER_CASES[name], np.arange(16), np.arange(30)
    beams, phases = np.column_stack([np.exp(0.3j * n**2), np.exp(-0.7j * n)]) / 4, 0.1 * m**2
    sizes = 0.5 + m % 3 / 2 if name == "active" else surface_in(scenario).amplitude(phases)[0]
    noise = np.sqrt(0.2 / 16) * np.exp(1.1j * n)
    rates = evaluate(scenario, beams, sizes * np.exp(1j * phases), an_beams=noise)
    expected = case.probe_bob, case.probe_eve
    assert (rates.bob_rate, rates.eve_rate) == pytest.approx(expected, abs=1e-8)
    assert solve(scenario, "joint-an").secrecy_rate >= case.best - 0.02


@pytest.mark.parametrize("seed", range(12))
def test_joint_an_matches_an_independent_search_and_formula(seed):
    scenario = random_surface(seed).replace(irs_elements=12, eve_noise_dbm=-43)
    # With the default starts, rounding decides which of this case's two tops is found.
    options = {"random_starts": 16} if seed == 1 else {}
    result, oracle = solve(scenario, "joint-an", seed, **options), Oracle(scenario, seed=seed)
    dense = oracle.rates(result.beams, result.theta, result.an_beams, result.stream_shares)
    assert (result.bob_rate, result.eve_rate) == pytest.approx(dense, abs=1e-7)
    assert result.secrecy_rate >= many_start_rate(scenario, 3, power="free-an", seed=seed) - 0.02
    if oracle.active:
        sent = np.hstack([result.beams * np.sqrt(result.stream_shares), result.an_beams])
        used = oracle.budget_used(sent, result.theta)
        assert used <= 1 + 1e-9
        assert result.surface_power_dbm == pytest.approx(
            scenario.irs_power_dbm + 10 * np.log10(used)
        )
        parts = 10 ** (np.array([scenario.power_dbm, result.surface_power_dbm]) / 10)
        assert 10 ** (result.total_power_dbm / 10) == pytest.approx(
            parts @ [result.radiated_power, 1]
        )


def test_phases_for_an_ideal_surface_lose_5_51_db_on_a_large_lossy_one():
    ideal = Scenario(
        irs_elements=20_000, eve_antennas=0, alice_bob_extra_loss_db=400, bob_antennas=1
    )
    rates = [solve(s, "mrt").bob_rate for s in (ideal, ideal.replace(irs_min_amplitude=0.2))]
    assert (rates[0] - rates[1]) * 10 * np.log10(2) == pytest.approx(5.51, abs=0.01)


@pytest.mark.parametrize(("budget_dbm", "cap_db"), [(0, None), (20, None), (20, 12)])
def test_one_active_element_meets_its_closed_form(budget_dbm, cap_db):
    """With one antenna each, the SNR is P (d + a g h)² / (σ² + σ_v² a² h²), for an amplitude a."""
    direct, to_irs, from_irs, signal, noise, hiss = 2e-4, 1e-2, 3e-3, 1.0, 1e-7, 1e-5
    links = (to_irs, direct * 1j, 0, -from_irs, 0)
    scenario = Scenario(
        streams=1, an_share=0, irs_power_dbm=budget_dbm, irs_noise_dbm=-20, irs_max_gain_db=cap_db
    )
    on_budget = np.sqrt(10 ** (budget_dbm / 10 - 3) / (signal * to_irs**2 + hiss))
    peak = to_irs * noise / (direct * from_irs * hiss)
    gain = min(peak, on_budget, 10 ** ((cap_db or 999) / 20))
    snr = (
        signal * (direct + gain * to_irs * from_irs) ** 2 / (noise + hiss * (gain * from_irs) ** 2)
    )
    result = solve(scenario, "joint", channels=Channels(*(np.full((1, 1), link) for link in links)))
    assert result.secrecy_rate == pytest.approx(np.log2(1 + snr), abs=1e-5)
    assert result.ceiling is None


def test_discrete_lossy_phases_match_exhaustive_search():
    scenario = Scenario(irs_min_amplitude=0.2, phase_bits=2, streams=1)
    channels = random_channels(1, alice=2, elements=3, bob=1, eve=1)
    oracle, phases = Oracle(scenario, channels), np.arange(4) * np.pi / 2
    levels = oracle.surface.amplitude(phases)[0] * np.exp(1j * phases)
    best = max(
        search(oracle, 1, theta=np.array(t)).rate for t in itertools.product(levels, repeat=3)
    )
    assert solve(scenario, "joint", channels=channels).secrecy_rate == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize("solver", [name for name in BUILT_IN if name != "sdr"])
def test_every_solver_gives_a_feasible_design_and_owns_up_to_a_mismatch(solver, bits):
    scenario = HYBRID.replace(phase_bits=bits)
    result, ideal = solve(scenario, solver), Scenario(irs_elements=9, phase_bits=bits)
    assert result.status == "done"
    mismatched = solver in ("gai", "nsp", "single-cbs", "random-phase", "mrt")
    assert any("mismatched" in warning for warning in result.warnings) == mismatched
    if mismatched:
        assert np.allclose(result.theta / np.abs(result.theta), solve(ideal, solver).theta)
        assert result.secrecy_rate <= solve(scenario, "joint").secrecy_rate + 1e-9


@pytest.mark.parametrize(
    ("scenario", "size", "words"),
    [
        (REFERENCE["lossy"], 1, "a lossy element has"),
        (REFERENCE["active"], 1e3, "times irs_power_dbm"),
        (HYBRID, 6, "irs_max_gain_db is 15"),
        (HYBRID, 1, r"theta\[4\].*lossy"),
    ],
)
def test_an_infeasible_theta_is_refused_with_the_cause(scenario, size, words):
    with pytest.raises(ValueError, match=words):
        evaluate(scenario, np.eye(16, 2), np.full(scenario.irs_elements, size))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"irs_max_gain_db": 3}, "Set irs_power_dbm"),
        ({"irs_power_dbm": 0, "irs_active_elements": 31}, "only 30"),
        ({"irs_power_dbm": 0, "irs_min_amplitude": 0.5}, "passive elements"),
        ({"irs_power_dbm": 0, "cascade": "sum"}, "cascade=product"),
        ({"eve_antennas": 0, "other_eves": [(5, 5)]}, "needs an eavesdropper"),
        ({"eve_knowledge": "statistical", "irs_eve_csi_error": 0.1}, "no estimate"),
    ],
)
def test_settings_with_no_meaning_are_refused(fields, words):
    with pytest.raises(ValueError, match=words):
        Scenario(**fields)


def test_with_no_eve_joint_meets_the_ceiling():
    result = solve(Scenario(eve_antennas=0), "joint")
    assert (result.eve_rate, result.eve_count) == (0, 0)
    assert result.secrecy_rate == pytest.approx(result.ceiling, abs=1e-6)
