import tracemalloc

import numpy as np
import pytest
from scipy.linalg import eigh, null_space
from scipy.optimize import minimize

from irsdm_core import Scenario, build_channels, evaluate, solve
from irsdm_core.solvers.registry import BUILT_IN, PAPER_SOLVERS
from tests.geometries import random_geometry
from tests.oracle import Oracle, random_channels
from tests.reference import every_case
from tests.search import many_start_rate
from tests.support import never_falls


@every_case
def test_the_reference_rates_are_reached(case):
    results = {name: solve(Scenario(**case.changes), name) for name in PAPER_SOLVERS}
    assert results["nsp"].secrecy_rate == pytest.approx(case.nsp, abs=0.01)
    assert results["no-irs"].secrecy_rate == pytest.approx(case.no_irs, abs=0.01)
    assert results["gai"].secrecy_rate >= 0.98 * case.best
    assert results["single-cbs"].secrecy_rate >= 0.98 * case.single_cbs
    for result in results.values():
        assert never_falls(result.history)
        assert (result.stop_reason, result.history[-1]) == ("converged", result.secrecy_rate)
        assert result.ceiling == pytest.approx(case.ceiling, abs=1e-4)


@every_case
def test_cvxpy_beams_agree_with_exact_ones(case):
    exact, convex = (
        solve(Scenario(**case.changes), "nsp", beam_step=step) for step in ("eigen", "cvxpy")
    )
    assert convex.secrecy_rate == pytest.approx(exact.secrecy_rate, abs=0.01)


def test_cvxpy_finds_the_beams_from_a_random_start_on_faded_channels():
    scenario, channels = Scenario(), random_channels(1, alice=12, elements=4)
    exact, convex = (
        solve(scenario, "nsp", channels=channels, start="random", beam_step=step)
        for step in ("eigen", "cvxpy")
    )
    assert convex.secrecy_rate > convex.history[0] + 1
    assert convex.secrecy_rate == pytest.approx(exact.secrecy_rate, abs=0.05)


@pytest.mark.parametrize("seed", range(40))
def test_other_geometries_come_as_near_to_a_slow_search(seed):
    scenario = random_geometry(seed)
    assert solve(scenario, "gai").secrecy_rate >= 0.98 * many_start_rate(scenario, 12) - 1e-9
    single = many_start_rate(scenario, 8, shares=(1 - scenario.an_share,))
    assert solve(scenario, "single-cbs").secrecy_rate >= 0.98 * single - 1e-9
    for name in ("no-irs", "random-phase"):
        result = solve(scenario, name)
        assert result.secrecy_rate >= many_start_rate(scenario, 8, theta=result.theta) - 0.002


@pytest.mark.parametrize("seed", range(12))
def test_nsp_keeps_to_its_null_spaces_and_finds_their_best_phases(seed):
    scenario = random_geometry(seed, alice_antennas=8, irs_elements=6)
    result, h, oracle = solve(scenario, "nsp"), build_channels(scenario), Oracle(scenario)
    beams = []
    for beam, target, avoided in zip(
        result.beams.T, (h.alice_irs, h.alice_bob), (h.alice_bob, h.alice_irs), strict=True
    ):
        rows = np.array([row / np.linalg.norm(row) for row in (avoided[0], h.alice_eve[0])])
        assert np.abs(rows @ beam).max() < 1e-9
        space = null_space(rows)
        beams.append(space @ (target[0] @ space).conj() / np.linalg.norm(target[0] @ space))

    def loss(phases):
        return -np.subtract(*oracle.rates(np.column_stack(beams), np.exp(1j * phases)))

    starts = np.random.default_rng(0).uniform(0, 2 * np.pi, (3, 6))
    assert result.secrecy_rate >= -min(minimize(loss, start).fun for start in starts) - 0.01


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"streams": 3}, "exactly two streams"),
        ({"alice_antennas": 2}, "null space for stream 1"),
        ({"alice_irs_rician_k": 0}, "stream 2"),
    ],
)
def test_nsp_says_when_it_does_not_apply(changes, reason):
    result = solve(Scenario(**changes), "nsp")
    assert result.status == "not-applicable"
    assert reason in result.error


@pytest.mark.parametrize("seed", range(5))
def test_one_antenna_at_bob_gives_the_generalised_eigenvalue(seed):
    scenario, channels = Scenario(streams=1, an_share=0), random_channels(seed, bob=1, eve=3, irs=0)
    pencil = [np.eye(4) + 1e7 * h.conj().T @ h for h in (channels.alice_bob, channels.alice_eve)]
    expected = np.log2(eigh(*pencil, eigvals_only=True)[-1])
    for name in ("no-irs", "gai", "single-cbs", "joint", "joint-power"):
        assert solve(scenario, name, channels=channels).secrecy_rate == pytest.approx(
            expected, abs=1e-8
        )


@pytest.mark.parametrize("elements", [8, 64, 512])
def test_the_reflected_power_grows_as_m_squared(elements):
    blocked = {f"{link}_extra_loss_db": 400 for link in ("alice_bob", "alice_eve", "irs_eve")}
    scenario = Scenario(irs_elements=elements, **blocked)
    h = build_channels(scenario)
    snr = 0.8 * 1e7 * abs(h.alice_irs[0, 0] * h.irs_bob[0, 0]) ** 2 * 16 * 4 * elements**2
    assert solve(scenario, "single-cbs").secrecy_rate == pytest.approx(np.log2(1 + snr), abs=1e-8)


@pytest.mark.parametrize("name", PAPER_SOLVERS)
def test_random_starts_follow_the_seed(name):
    first, again, other = (solve(Scenario(), name, seed, start="random") for seed in (1, 1, 2))
    assert np.array_equal(first.beams, again.beams)
    assert first.history == again.history
    assert not np.array_equal(first.beams, other.beams)
    assert never_falls(first.history)
    assert evaluate(Scenario(), first.beams, first.theta).secrecy_rate == first.secrecy_rate


@pytest.mark.parametrize("name", ["gai", "joint"])
def test_a_capped_run_says_so(name):
    result = solve(Scenario(irs_elements=64, eve_angle_deg=55), name, max_iterations=2, tolerance=0)
    assert (result.stop_reason, result.iterations) == ("iteration-cap", 2)
    assert "iteration cap" in result.warnings[-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"solver": "gia"}, "Did you mean gai"),
        ({"strat": "random"}, "Did you mean start"),
        ({"start": "best"}, "start must be matched or random"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**63}, "seed"),
        ({"channels": [random_channels(0)]}, "one Channels"),
    ],
)
def test_bad_arguments_raise(arguments, words):
    with pytest.raises(ValueError, match=words):
        solve(Scenario(), **arguments)


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "sdr"])
def test_no_solver_but_sdr_forms_an_m_by_m_matrix(name):
    solve(Scenario(), name)
    tracemalloc.start()
    result = solve(Scenario(irs_elements=20_000, carrier_hz=28e9, noise_dbm=-90), name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "done"
    assert peak < 20_000**2 / 5
