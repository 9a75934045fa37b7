"""MRT and SDR."""

import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest

from irsdm_core import Scenario, build_channels, preset, solve
from irsdm_core.solvers.methods.mrt import phases_in_step
from irsdm_core.solvers.methods.sdr import MAX_SIZE
from tests.networks import random_network
from tests.oracle import Oracle, gaussian, random_channels
from tests.search import search
from tests.support import never_falls, python

SINGLE = Scenario(bob_antennas=1, eve_antennas=1, streams=1, irs_elements=12)


def settings(bits, elements):
    grid = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    return np.array(list(itertools.product(grid, repeat=elements)))


def single_antennas(seed, eves=1, **sizes):
    first, *others = (random_channels([seed, at], bob=1, eve=1, **sizes) for at in range(eves))
    return replace(first, other_eves=[(one.alice_eve, one.irs_eve) for one in others])


def capacity(amplitude):
    return np.log2(1 + 0.8e7 * amplitude**2)


def test_mrt_without_a_surface_takes_the_largest_singular_value():
    channels = random_channels(0, bob=3, irs=0)
    result = solve(Scenario(), "mrt", channels=channels)
    assert result.bob_rate == pytest.approx(capacity(np.linalg.norm(channels.alice_bob, 2)))
    assert (result.stream_shares, result.an_share, result.an_power) == ((0.8,), 0.2, "paper")


def test_mrt_with_one_antenna_adds_every_path_in_phase():
    h = random_channels(1, alice=1, bob=1)
    amplitude = abs(h.alice_bob[0, 0]) + abs(h.irs_bob[0]) @ abs(h.alice_irs[:, 0])
    assert solve(Scenario(), "mrt", channels=h).bob_rate == pytest.approx(capacity(amplitude))


@pytest.mark.parametrize("irs_angle", [30, 52, 120])
def test_mrt_under_line_of_sight_meets_the_closed_form(irs_angle):
    scenario = SINGLE.replace(irs_angle_deg=irs_angle)
    h = Oracle(scenario).h
    direct, reflected = h.alice_bob[0], abs(h.irs_bob).sum() * h.alice_irs[0]
    power = np.linalg.norm([direct, reflected]) ** 2 + 2 * abs(np.vdot(direct, reflected))
    assert solve(scenario, "mrt").bob_rate == pytest.approx(capacity(np.sqrt(power)), abs=1e-7)


def test_mrt_ignores_eve():
    here, there = (solve(Scenario(eve_angle_deg=angle), "mrt") for angle in (55, 120))
    assert np.array_equal(here.theta, there.theta)
    assert np.array_equal(here.beams, there.beams)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_discrete_phases_in_step_are_the_best_of_all(bits):
    rng, every = np.random.default_rng(bits), settings(bits, 4)
    for size in np.repeat([0, 0.3, 3], 20):
        direct, paths = size * gaussian(rng), gaussian(rng, 4)
        found = abs(direct + paths @ phases_in_step(direct, paths, bits))
        assert found == pytest.approx(abs(direct + every @ paths).max())


@pytest.mark.parametrize("eves", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_sdr_against_every_setting_of_a_tiny_surface(seed, eves):
    """With one antenna at Alice only θ is left to choose, so the bound holds for any design."""
    scenario = Scenario(streams=1, phase_bits=1)
    channels = single_antennas(seed, eves, alice=1, elements=6, eve_gain=0.5)
    oracle = Oracle(scenario, channels)
    best = max(np.subtract(*oracle.rates(np.ones((1, 1)), theta)) for theta in settings(1, 6))
    result = solve(scenario, "sdr", channels=channels)
    assert np.allclose(result.theta**2, 1)
    assert result.secrecy_rate <= max(best, 0) + 1e-9 <= result.metrics["fixed_beam_bound"] + 2e-9
    smooth = solve(scenario.replace(phase_bits=None), "sdr", channels=channels)
    assert smooth.secrecy_rate >= best


@pytest.mark.parametrize("noise_dbm", [-20, -40, -140])
@pytest.mark.parametrize("seed", range(3))
def test_sdrs_phase_step_meets_the_search_and_its_bound(seed, noise_dbm):
    scenario = Scenario(streams=1, noise_dbm=noise_dbm)
    channels = single_antennas(seed, alice=1, elements=8)
    best = search(Oracle(scenario, channels), 6).rate
    result = solve(scenario, "sdr", channels=channels)
    assert result.secrecy_rate == pytest.approx(best, abs=0.02)
    assert best - 1e-6 <= result.metrics["fixed_beam_bound"] <= best + 0.02


@pytest.mark.parametrize("eves", [1, 2, 5])
@pytest.mark.parametrize("noise_dbm", [-40, -120])
def test_sdrs_beam_step_counts_every_eavesdropper(eves, noise_dbm):
    scenario = Scenario(streams=1, noise_dbm=noise_dbm)
    channels = single_antennas(3, eves, alice=6, irs=0)
    best = search(Oracle(scenario, channels), 6).rate
    assert solve(scenario, "sdr", channels=channels).secrecy_rate == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize(
    "changes",
    [{}, {"eve_angle_deg": 55}, {"carrier_hz": 3e6}, {"other_eves": [(60, 40), (70, 50)]}],
)
def test_sdr_comes_near_the_search_and_repeats_itself(changes):
    scenario = SINGLE.replace(**changes)
    result, again = solve(scenario, "sdr", 5), solve(scenario, "sdr", 5)
    assert result.secrecy_rate >= 0.97 * search(Oracle(scenario), 6).rate
    assert result.secrecy_rate <= result.metrics["fixed_beam_bound"] + 1e-6
    assert result.history[0] == pytest.approx(solve(scenario, "mrt").secrecy_rate)
    assert never_falls(result.history)
    assert (again.history, again.theta.tolist()) == (result.history, result.theta.tolist())


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"bob_antennas": 2}, "Bob has 2"),
        ({"eve_antennas": 3}, "eavesdropper has 3"),
        ({"irs_elements": MAX_SIZE + 1}, f"at most {MAX_SIZE} elements"),
    ],
)
def test_sdr_says_why_it_does_not_apply(changes, reason):
    result = solve(SINGLE.replace(**changes), "sdr")
    assert result.status == "not-applicable"
    assert reason in result.error


@pytest.mark.parametrize(
    "changes", [{"irs_power_dbm": 10}, {"irs_min_amplitude": 0.2}, {"irs_eve_csi_error": 0.1}]
)
def test_sdr_states_no_bound_for_a_problem_that_it_did_not_see(changes):
    assert solve(SINGLE.replace(irs_elements=3, **changes), "sdr").metrics == {}


def test_a_step_that_scs_gave_up_on_is_not_convergence(monkeypatch):
    monkeypatch.setattr("irsdm_core.solvers.methods.sdr_relaxation.relax", lambda *_, **__: None)
    result = solve(SINGLE, "sdr")
    assert result.stop_reason == "finished" and "could not solve" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It asks the C library who handles a signal")
def test_ctrl_c_inside_scs_reaches_the_program():
    ended = python("""
        import ctypes, os, signal, threading, time
        from irsdm_core import preset, run, solve
        from irsdm_db import load_runs

        def handler():
            action = (ctypes.c_void_p * 32)()
            ctypes.CDLL(None).sigaction(signal.SIGINT, None, action)
            return action[0]

        def press_when_scs_listens(pythons):
            polls = 0
            while polls < 20:
                polls = polls + 1 if handler() != pythons else 0
                time.sleep(0.001)
            os.kill(os.getpid(), signal.SIGINT)

        def arm(action):
            signal.signal(signal.SIGINT, action)
            threading.Thread(target=press_when_scs_listens, args=[handler()], daemon=True).start()

        scenario = preset("fading").replace(bob_antennas=1, eve_antennas=1, irs_elements=24)
        whole, heard = solve(scenario, "sdr", max_iterations=2), []
        arm(lambda *_: heard.append(1))
        again = solve(scenario, "sdr", max_iterations=2)
        assert heard and (again.history, again.warnings) == (whole.history, whole.warnings)
        arm(signal.default_int_handler)
        try:
            run(scenario, "sdr")
        except KeyboardInterrupt:
            print("stopped", (load_runs()["status"] == "done").sum())
    """)
    assert "stopped 0" in ended.stdout, ended.stderr


@pytest.mark.parametrize("seed", range(40))
def test_choosing_the_powers_never_turns_an_mrt_beam(seed):
    scenario = random_network(seed).replace(an_power="budget")
    result, h = solve(scenario, "mrt-an", seed, irs="none"), build_channels(scenario, seed)
    for beam, bob in zip(result.beams.T, result.stream_bobs, strict=True):
        direct = h.bobs[bob][0]
        assert np.linalg.norm(direct @ beam) == pytest.approx(np.linalg.norm(direct, 2), rel=1e-12)


def test_zf_spends_no_antenna_on_what_eve_cannot_hear():
    """The surface can null her here, so zero-forcing costs nothing."""
    scenario = preset("28ghz-panel")
    forced = solve(scenario, "zf")
    assert forced.eve_rate < 1e-5
    assert forced.secrecy_rate == pytest.approx(solve(scenario, "joint-an").secrecy_rate, abs=0.01)
