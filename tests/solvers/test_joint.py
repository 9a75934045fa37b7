import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from irsdm_core import Scenario, evaluate, preset, solve
from irsdm_core.solvers.methods import joint
from irsdm_core.solvers.registry import BUILT_IN
from irsdm_core.solvers.search import grid as grid_search
from tests.data.make_searched_rates import searched_rate, stored_rates
from tests.geometries import monte_carlo, random_fading, random_geometry
from tests.oracle import Oracle, random_channels
from tests.reference import every_case
from tests.search import many_start_rate, search
from tests.support import never_falls


@every_case
def test_joint_reaches_the_best_known_rate(case):
    result = solve(Scenario(**case.changes), "joint")
    assert result.secrecy_rate >= case.best - 0.001
    assert never_falls(result.history)


@pytest.mark.slow
def test_joint_misses_a_slow_search_at_most_once_in_a_hundred():
    found = {seed: solve(random_geometry(seed), "joint").secrecy_rate for seed in stored_rates()}
    gaps = np.array([rate - found[seed] for seed, rate in stored_rates().items()])
    assert np.sum(gaps > 0.01) <= 2
    assert np.sum(gaps < -0.01) <= 10, "a search that often ends below joint proves little"


@pytest.mark.parametrize("seed", [1000, 1077, 1154])
def test_the_stored_rates_are_what_the_search_finds(seed):
    assert searched_rate(seed) == pytest.approx(stored_rates()[seed], abs=0.002)


@pytest.mark.parametrize("seed", range(6))
def test_joint_matches_an_independent_search_on_rayleigh_channels(seed):
    scenario, channels = Scenario(stream_shares=(0.6, 0.2)), random_channels(seed)
    found = solve(scenario, "joint", channels=channels).secrecy_rate
    assert found >= search(Oracle(scenario, channels), 8).rate - 0.01


@pytest.mark.parametrize("seed", range(24))
def test_joint_is_never_below_the_papers_solvers_nor_joint_power_below_it(seed):
    extra = [
        {},
        {"irs_bob_rician_k": 0, "irs_eve_rician_k": 1},
        {"alice_irs_rician_k": 2},
        {"phase_bits": 2, "irs_elements": 9},
    ]
    scenario = random_geometry(seed, an_power="budget", **extra[seed % 4])
    rates = {
        name: solve(scenario, name, seed).secrecy_rate
        for name in ("gai", "nsp", "single-cbs", "joint")
    }
    assert rates["joint"] >= np.nanmax(list(rates.values())) - 1e-9
    powered = solve(scenario, "joint-power", seed)
    assert powered.secrecy_rate >= rates["joint"] - 1e-9
    assert powered.radiated_power <= 1 + 1e-12


@pytest.mark.parametrize(
    ("name", "rate", "streams"),
    [("default", 14.84, 2), ("low-snr", 9.16, 1), ("high-snr", 21.17, 2)],
)
def test_joint_power_beats_a_coarse_grid_with_no_an(name, rate, streams):
    result = solve(preset(name), "joint-power")
    assert result.secrecy_rate >= rate
    assert (len(result.stream_shares), result.an_share) == (streams, 0)
    chosen = preset(name).replace(stream_shares=result.stream_shares, an_share=0)
    assert evaluate(chosen, result.beams, result.theta).secrecy_rate == pytest.approx(
        result.secrecy_rate
    )


@pytest.mark.parametrize("seed", range(4))
def test_with_no_eve_joint_power_is_water_filling(seed):
    channels = random_channels(seed, alice=5, bob=4, irs=0, eve_gain=0)
    gains = 1e6 * np.linalg.svd(channels.alice_bob, compute_uv=False) ** 2
    powers = cp.Variable(4, nonneg=True)
    capacity = cp.Problem(
        cp.Maximize(cp.sum(cp.log1p(cp.multiply(gains, powers)))), [cp.sum(powers) == 1]
    ).solve()
    result = solve(Scenario(power_dbm=20), "joint-power", channels=channels)
    assert result.secrecy_rate == pytest.approx(capacity / np.log(2), abs=1e-6)
    assert result.stream_shares == pytest.approx(powers.value[powers.value > 1e-5], abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_irs_joint_power_reaches_the_wiretap_capacity(seed):
    """The reference searches over every covariance, by its square root."""
    channels = random_channels(seed, alice=3, bob=3, eve=2, irs=0)
    bob, eve = (np.sqrt(1e7) * h for h in (channels.alice_bob, channels.alice_eve))

    def gap(covariance):
        signs = ((1, bob), (-1, eve))
        return sum(
            s * np.linalg.slogdet(np.eye(len(h)) + h @ covariance @ h.conj().T)[1] for s, h in signs
        )

    def loss(x):
        root = x.view(complex).reshape(3, 3)
        return -gap(root @ root.conj().T / np.linalg.norm(root) ** 2) / np.log(2)

    starts = np.random.default_rng(0).standard_normal((3, 18))
    capacity = -min(minimize(loss, start).fun for start in starts)
    assert solve(Scenario(), "joint-power", channels=channels).secrecy_rate == pytest.approx(
        capacity, abs=1e-4
    )


def test_there_is_no_ceiling_without_a_proof():
    assert solve(Scenario(irs_bob_rician_k=5), "gai").ceiling is None
    assert solve(Scenario(alice_bob_rician_k=5), "gai").ceiling is None
    assert solve(Scenario(irs_eve_rician_k=5), "gai").ceiling == solve(Scenario(), "gai").ceiling


@pytest.mark.parametrize("seed", range(8))
def test_the_ceiling_is_met_when_eve_is_deaf(seed):
    scenario = random_geometry(seed, alice_eve_extra_loss_db=400, irs_eve_extra_loss_db=400)
    result = solve(scenario, "joint-power")
    assert result.ceiling - 1e-6 <= result.secrecy_rate <= result.ceiling


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("bits", [1, 3])
def test_every_solver_keeps_to_the_phase_grid(name, bits):
    sizes = {"bob_antennas": 1, "eve_antennas": 1} if name == "sdr" else {}
    result = solve(Scenario(phase_bits=bits, irs_elements=14, **sizes), name)
    assert result.status == "done"
    assert np.allclose(result.theta**2**bits, 0 if name.startswith("no-irs") else 1)
    assert never_falls(result.history)


@pytest.mark.parametrize(("bits", "rate"), [(1, 13.03), (2, 13.77), (3, 14.17)])
def test_the_grid_search_matches_rounding_with_coordinate_search(bits, rate):
    assert round(solve(Scenario(phase_bits=bits), "joint").secrecy_rate, 2) >= rate


@pytest.mark.parametrize("bits", [1, 2])
def test_the_grid_search_beats_rounding_on_a_large_surface(bits):
    scenario = preset("2.4ghz-m1024")
    smooth, oracle = solve(scenario, "joint"), Oracle(scenario)
    step = 2 * np.pi / 2**bits
    rounded = np.exp(1j * step * np.round(np.angle(smooth.theta) / step))
    found = solve(scenario.replace(phase_bits=bits), "joint").secrecy_rate
    assert found > search(oracle, 2, theta=rounded).rate
    # Quantising costs the reflected stream at most about sinc² of its power.
    assert found > smooth.secrecy_rate + np.log2(np.sinc(1 / 2**bits) ** 2) - 0.05


@pytest.mark.parametrize(("bits", "elements"), [(1, 4), (2, 2)])
def test_joint_agrees_with_an_independent_exhaustive_search(bits, elements):
    scenario, channels = (
        Scenario(phase_bits=bits),
        random_channels(bits, alice=3, elements=elements),
    )
    oracle, grid = Oracle(scenario, channels), np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    best = max(
        search(oracle, 3, theta=np.array(theta)).rate
        for theta in itertools.product(grid, repeat=elements)
    )
    result = solve(scenario, "joint", channels=channels)
    assert (result.secrecy_rate, result.stop_reason) == (pytest.approx(best, abs=1e-5), "exhausted")


@pytest.mark.parametrize("seed", range(8))
def test_the_local_search_finds_what_enumeration_does(seed, monkeypatch):
    bits, elements = [(1, 10), (2, 5)][seed % 2]
    scenario = random_geometry(seed, phase_bits=bits, irs_elements=elements)
    enumerated = solve(scenario, "joint").secrecy_rate
    monkeypatch.setattr(grid_search, "EXHAUSTIVE_LIMIT", 1)
    assert solve(scenario, "joint").secrecy_rate == pytest.approx(enumerated, abs=1e-4)


def test_a_surface_that_nobody_hears_is_not_searched(monkeypatch):
    scenario, fits = Scenario(irs_elements=4, phase_bits=3, alice_irs_extra_loss_db=369), []
    refit = grid_search._refit
    monkeypatch.setattr(grid_search, "_refit", lambda *given: fits.append(1) or refit(*given))
    rate = solve(scenario, "joint").secrecy_rate
    assert (rate, len(fits)) == (pytest.approx(solve(scenario, "no-irs").secrecy_rate, abs=1e-3), 1)


@pytest.mark.parametrize("seed", range(8))
def test_on_fading_draws_joint_matches_a_slow_search_and_the_papers_solvers(seed):
    scenario = random_fading(seed) if seed % 2 else monte_carlo(24)
    rate = solve(scenario, "joint", seed).secrecy_rate
    assert rate > many_start_rate(scenario, 3, seed=seed) - 0.01
    assert rate > solve(scenario, "gai", seed).secrecy_rate - 1e-9


@pytest.mark.parametrize("elements", [30, 256, 4096])
def test_the_quick_setting_ends_near_the_ceiling_that_joint_reaches(elements):
    scenario = Scenario(irs_elements=elements)
    quick, full = (solve(scenario, "joint", quick=quick).secrecy_rate for quick in (True, False))
    assert full - 0.01 < quick <= full


@pytest.mark.parametrize(
    "fields", [{"phase_bits": 2}, {"other_eves": [(60, 40)]}, {"irs_power_dbm": 0}]
)
def test_the_quick_setting_serves_the_wider_model(fields):
    scenario = Scenario(irs_elements=8, **fields)
    found = solve(scenario, "joint", quick=True).secrecy_rate
    assert found > solve(scenario, "random-phase").secrecy_rate


def test_the_quick_setting_refuses_options_that_it_would_ignore():
    assert "random_starts" in solve(Scenario(), "joint", quick=True, random_starts=3).error


def test_a_hard_faded_draw_needs_no_safeguard():
    scenario = random_fading(5023)
    rates = {on: solve(scenario, "joint", 5023, safeguard=on).secrecy_rate for on in (None, True)}
    assert rates[None] + 1e-6 > rates[True] > solve(scenario, "gai", 5023).secrecy_rate


@pytest.mark.parametrize(("other", "is_guarded"), [((70, 55.5), False), ((90_000, 170), True)])
def test_the_papers_solvers_are_consulted_unless_another_eve_matters(
    other, is_guarded, monkeypatch
):
    scenario, calls = Scenario(other_eves=[other], eve_angle_deg=59), []
    paper_designs = joint._paper_designs
    monkeypatch.setattr(joint, "_paper_designs", lambda r: calls.append(r) or paper_designs(r))
    found = solve(scenario, "joint").secrecy_rate
    assert bool(calls) == is_guarded
    assert found >= solve(scenario, "joint", safeguard=True).secrecy_rate - 1e-4
