"""The solvers with several Bobs, every objective and the newer surfaces."""

import itertools

import numpy as np
import pytest

from irsdm_core import Channels, Scenario, build_channels, preset, solve
from tests.networks import CASES, dense_rates, random_network, rayleigh

SNR = 1e7  # of the default power and noise


@pytest.mark.parametrize("name", CASES)
def test_joint_an_reaches_the_reference(name):
    scenario, _, _, best = CASES[name]
    result = solve(scenario, "joint-an")
    bobs, eves = dense_rates(scenario, result)
    assert result.secrecy_rates == pytest.approx(np.maximum(bobs - eves, 0), abs=1e-7)
    assert result.objective_value == result.history[-1] > best - 0.002


def test_every_run_reports_every_figure():
    scenario = preset("downlink").replace(bob_weights=[3, 1, 2], target_rate=50, irs_power_dbm=10)
    for irs, elements in (("designed", 32), ("none", 0)):
        result = solve(scenario, "joint-an", irs=irs)
        amplified = 10 ** (result.surface_power_dbm / 10 - 3) if elements else 0
        consumed = (result.radiated_power + amplified) / 0.4 + 1 + 0.01 * elements
        weighted = np.dot([3, 1, 2], result.secrecy_rates)
        assert (result.objective_value, result.energy_efficiency) == pytest.approx(
            (weighted, weighted / consumed)
        )
        assert (result.min_secrecy_rate, result.bob_count) == (min(result.secrecy_rates), 3)
        assert result.target_met is False


@pytest.mark.parametrize("solver", ["joint-an", "joint-power", "mrt", "mrt-an", "zf", "wmmse"])
@pytest.mark.parametrize("target", [0.05, 4])
def test_the_least_power_for_one_bob_is_the_closed_form(solver, target):
    scenario = Scenario(
        eve_antennas=0, bob_antennas=1, irs_angle_deg=55, objective="power", target_rate=target
    )
    h = build_channels(scenario)
    gain = 16 * (abs(h.alice_bob[0, 0]) + np.abs(h.irs_bob[0] * h.alice_irs[:, 0]).sum()) ** 2
    result = solve(scenario, solver)
    assert result.objective_value == pytest.approx(
        -40 + 10 * np.log10((2**target - 1) / gain), abs=1e-4
    )
    assert result.target_met and result.secrecy_rate >= target


@pytest.mark.parametrize("seed", range(3))
def test_the_least_power_for_several_bobs_is_the_cone_programs(seed):
    import cvxpy as cp

    links = rayleigh(seed, 4, 2, 3)
    rows = np.sqrt(SNR) * np.vstack([direct for direct, _ in Channels(**links).bobs])
    beams, target = cp.Variable((4, 3), complex=True), 1.5
    heard = rows @ beams
    rules = [
        cp.norm(cp.hstack([heard[k], np.ones(1)]))
        <= np.sqrt(1 + 1 / (2**target - 1)) * cp.real(heard[k, k])
        for k in range(3)
    ]
    least = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), rules).solve() ** 2
    scenario = Scenario(objective="power", target_rate=target, power_dbm=50)
    result = solve(scenario, "joint-an", channels=Channels(**links), irs="none")
    assert result.objective_value == pytest.approx(30 + 10 * np.log10(least), abs=0.003)


def test_a_target_out_of_reach_is_an_outcome_and_no_error():
    result = solve(preset("three-bobs").replace(objective="power", target_rate=5), "joint-an")
    assert (result.status, result.target_met) == ("done", False)
    assert np.isnan(result.objective_value) and "target missed" in "".join(result.warnings)
    assert result.min_secrecy_rate == pytest.approx(CASES["three-bobs-min"][3], abs=0.002)


def test_the_efficiency_is_the_best_over_all_powers():
    scenario = preset("downlink").replace(objective="efficiency", irs_elements=8)
    sought = solve(scenario, "joint-an")
    at_powers = [
        solve(scenario.replace(objective="sum", power_dbm=dbm), "joint-an").energy_efficiency
        for dbm in sought.radiated_power_dbm + np.array([-4, -1, 0, 1, 4])
    ]
    assert sought.radiated_power < 0.9
    assert sought.objective_value == pytest.approx(max(at_powers), rel=2e-3)


def wmmse_sum_rate(h, weights, seed):
    """The published alternation: MMSE receivers and weights, the beams, then each phase in turn."""
    direct, onwards = (np.vstack(side) for side in zip(*h.bobs, strict=True))
    direct, feed = np.sqrt(SNR) * direct, np.sqrt(SNR) * h.alice_irs
    theta = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(feed)))
    beams = np.linalg.pinv(direct + onwards * theta @ feed)
    beams /= np.linalg.norm(beams)
    for _ in range(150):
        rows = direct + onwards * theta @ feed
        heard = rows @ beams
        total = np.sum(np.abs(heard) ** 2, axis=1) + 1
        receivers, errors = np.diag(heard) / total, 1 - np.abs(np.diag(heard)) ** 2 / total
        pulls, loads = weights / errors * receivers, weights / errors * np.abs(receivers) ** 2
        gram = rows.conj().T * loads @ rows + loads.sum() * np.eye(len(beams))
        beams = np.linalg.solve(gram, rows.conj().T * pulls)
        scale = np.linalg.norm(beams)
        lit, heard = feed @ beams, rows @ beams
        for m in range(len(theta)):
            path = np.outer(onwards[:, m], lit[m])
            heard -= theta[m] * path
            slope = np.sum(path.conj() * (np.diag(pulls) - loads[:, None] * heard))
            theta[m] = slope / abs(slope)
            heard += theta[m] * path
        beams /= scale
    return -weights @ np.log2(errors)


@pytest.mark.parametrize("seed", range(3))
def test_without_eve_it_does_as_well_as_the_published_alternation(seed):
    h, weights = Channels(**rayleigh(seed, 4, 12, 4)), np.array([1, 2, 0.5, 1])
    published = max(wmmse_sum_rate(h, weights, start) for start in range(3))
    for solver in ("joint-an", "wmmse"):
        found = solve(Scenario(bob_weights=weights), solver, channels=h).objective_value
        assert published - 1e-3 < found < 1.1 * published


def group_bound(h, size):
    norms = [np.linalg.norm(side.reshape(-1, size), axis=1) for side in (h.irs_bob, h.alice_irs)]
    return abs(h.alice_bob[0, 0]) + norms[0] @ norms[1]


@pytest.mark.parametrize("solver", ["joint", "joint-an", "mrt"])
@pytest.mark.parametrize("size", [1, 2, 3, 12])
def test_a_beyond_diagonal_design_meets_the_closed_form(solver, size):
    h = Channels(**rayleigh(size, 1, 12, 1))
    scenario = Scenario(irs_elements=12, irs_group_size=size, streams=1, an_share=0)
    rate = solve(scenario, solver, channels=h).secrecy_rate
    assert rate == pytest.approx(np.log2(1 + SNR * group_bound(h, size) ** 2), abs=1e-6)


def test_one_whole_group_gains_16_over_pi_squared():
    scenario, gains = Scenario(irs_elements=64, streams=1, an_share=0), np.zeros(2)
    for seed in range(12):
        h = Channels(**rayleigh(seed, 1, 64, 1, direct=0))
        rates = [
            solve(scenario.replace(irs_group_size=g), "mrt", channels=h).bob_rate for g in (1, 64)
        ]
        gains += np.exp2(rates) - 1
    assert gains[1] / gains[0] == pytest.approx(16 / np.pi**2, rel=0.05)


@pytest.mark.parametrize("seed", [0, 11, 22, 33])
@pytest.mark.parametrize(
    ("field", "freer"),
    [
        ("irs_mode", ["back-to-back", "star-switched", "star-coupled", "star"]),
        ("irs_group_size", [1, 2, 4]),
    ],
)
def test_a_freer_surface_is_never_worse(seed, field, freer):
    values = [
        solve(random_network(seed, **{field: kind}), "joint-an", seed).objective_value
        for kind in freer
    ]
    assert all(after > before - 0.01 for before, after in itertools.pairwise(values))


@pytest.mark.parametrize("mode", ["star", "star-coupled", "star-switched", "back-to-back"])
@pytest.mark.parametrize("bits", [1, 2])
def test_discrete_star_phases_beat_every_switched_setting(mode, bits):
    h = Channels(**rayleigh(3, 1, 4, 1), behind=["bob"])
    paths = h.irs_bob[0] * h.alice_irs[:, 0] * ([0, 0, 1, 1] if mode == "back-to-back" else 1)
    states = [0, *np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)]
    best = max(abs(h.alice_bob[0, 0] + paths @ one) for one in itertools.product(states, repeat=4))
    scenario = Scenario(irs_mode=mode, phase_bits=bits, streams=1, an_share=0)
    assert solve(scenario, "joint", channels=h).bob_rate == pytest.approx(
        np.log2(1 + SNR * best**2), abs=1e-3
    )


def test_two_surfaces_carry_three_streams():
    assert solve(preset("two-surfaces"), "joint").effective_streams == 3


@pytest.mark.parametrize("seed", range(22))
def test_no_baseline_beats_joint_an_on_any_network(seed):
    objective = ["sum", "min", "power", "efficiency"][seed % 4]
    scenario = random_network(seed, objective=objective, target_rate=0.3, circuit_power_dbm=20)
    sign = -1 if objective == "power" else 1
    best = solve(scenario, "joint-an", seed)
    bobs, eves = dense_rates(scenario, best, seed)
    assert best.secrecy_rates == pytest.approx(np.maximum(bobs - eves, 0), abs=1e-6)
    for solver, irs in [
        *itertools.product(["zf", "wmmse", "mrt-an"], ["designed", "random"]),
        ("joint-an", "random"),
        ("mrt", "designed"),
    ]:
        other = solve(scenario, solver, seed, irs=irs)
        assert other.status == "done" or (solver == "zf" and "no room" in other.error), other.error
        if other.status == "done" and np.isfinite(other.objective_value):
            assert sign * (best.objective_value - other.objective_value) > -0.02, (solver, irs)


@pytest.mark.parametrize("solver", ["gai", "nsp", "single-cbs", "sdr"])
def test_the_papers_solvers_say_that_they_are_for_one_bob(solver):
    result = solve(preset("three-bobs"), solver)
    assert result.status == "not-applicable" and "one Bob" in result.error


def test_robust_serves_several_bobs_better_under_estimation_error():
    errors = {
        f"{link}_csi_error": 0.02 for link in ("alice_bob", "alice_eve", "irs_bob", "irs_eve")
    }
    scenario = preset("downlink").replace(irs_elements=8, **errors)
    gains = [
        solve(scenario, "robust", seed, choose_power=True, samples=64).secrecy_rate
        - solve(scenario, "joint-an", seed).secrecy_rate
        for seed in range(6)
    ]
    assert np.mean(gains) > 0.3


def test_added_noise_keeps_the_amplifiers_within_their_budget():
    scenario = preset("downlink").replace(
        other_bobs=[], alice_antennas=3, irs_elements=4, irs_axis_deg=60, eve_antennas=2,
        irs_power_dbm=0, irs_active_elements=2, eve_knowledge="statistical",
    )  # fmt: skip
    result = solve(scenario, "robust:choose_power=true,samples=16", seed=3)
    assert result.status == "done" and result.surface_power_dbm < 1e-4


def test_a_target_that_only_the_estimate_meets_is_missed_and_says_why():
    scenario = preset("downlink").replace(objective="power", target_rate=1, alice_bob_csi_error=0.1)
    result = solve(scenario.replace(irs_elements=4), "zf")
    assert not result.target_met and "as the solver knew them" in result.warnings[-1]


def test_mrt_turns_the_power_down_where_eve_leads_at_full_power():
    scenario = preset("downlink").replace(irs_elements=8, objective="min")
    assert solve(scenario, "mrt").objective_value > 0.66  # the best on a coarse grid of powers


def test_an_active_surface_with_discrete_phases_gives_a_design():
    scenario = preset("downlink").replace(
        other_bobs=[], alice_antennas=3, irs_elements=4, irs_axis_deg=60, eve_antennas=2,
        irs_power_dbm=0, phase_bits=2,
    )  # fmt: skip
    assert solve(scenario, "joint-an", seed=1).status == "done"
