"""What people type is read as they meant it, or refused."""

import math
import signal
import subprocess
import sys
import warnings

import numpy as np
import pytest

from irsdm_core import Scenario, load_scenario, run, score_design, solve, sweep
from irsdm_core.analysis.unit_mistakes import unit_slips
from irsdm_core.files.ranges import expand_values
from irsdm_core.studies.recipe import make_recipe
from irsdm_db import load_runs
from tests.oracle import random_channels
from tests.support import wait_for


def varied(name, text):
    return make_recipe(Scenario(), "no-irs", {name: text}).vary[name]


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("power_dbm", "-20..20 by 10, 33", [-20, -10, 0, 10, 20, 33]),
        ("power_dbm", "20 .. 0 BY 10", [20, 10, 0]),
        ("power_dbm", "0 dBm..10 dBm by 5 dB", [0, 5, 10]),
        ("power_dbm", "1 mW, 10W", [0, 40]),
        ("power_dbm", "10,20, 30", [10, 20, 30]),
        ("an_share", "0..0.3by0.1", [0, 0.1, 0.2, 0.3]),
        ("irs_elements", "8,16, 32", [8, 16, 32]),
        ("irs_elements", "30, 64,128", [30, 64, 128]),
        ("carrier_hz", "1 GHz..2GHz by 500 MHz", [1e9, 1.5e9, 2e9]),
        ("irs_bob_rician_k", "0 dB..20 dB by 10 dB, inf", [1, 10, 100, None]),
    ],
)
def test_values_to_vary(name, text, values):
    assert varied(name, text) == values


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("power_dbm", "-20:5:20", r"-20, 0 \(write '-20..5 by 20'\).*MATLAB.*'-20..20 by 5'"),
        ("power_dbm", "20:-5:0", "no values.*MATLAB.*'20..0 by -5'"),
        ("power_dbm", "0..20 by 0", "nonzero step"),
        ("power_dbm", "0..20", "by STEP"),
        ("power_dbm", "0...5 by 1", "by STEP"),
        ("power_dbm", "0..20 by -5", "never reaches"),
        ("power_dbm", "0,5, 1, 1,5", "decimal commas"),
        ("power_dbm", "2,4, 5", "decimal commas"),
        ("power_dbm", "1 mW..1 W by 3 dB", "one unit"),
        ("irs_elements", "1,000, 2,000", "decimal commas"),
        ("carrier_hz", "1, 2, 5 GHz", "GHz after every number"),
        ("carrier_hz", "1..3 GHz by 1", "GHz after every number"),
    ],
)
def test_values_that_could_be_misread_are_refused(name, text, message):
    with pytest.raises(ValueError, match=message):
        varied(name, text)


def test_no_range_gives_fewer_values_than_matlab_would():
    for start, second, third in np.ndindex(9, 9, 9):
        start, second, third = start - 4, second - 4, third - 4
        matlab = range(start, third + (1 if second > 0 else -1), second) if second else ()
        try:
            values = expand_values("x", f"{start}:{second}:{third}")
        except ValueError:
            continue
        assert values == list(range(start, second + (1 if third > 0 else -1), third))
        assert len(values) >= len(matlab)


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("carrier_hz", "2.4 GHz", 2.4e9),
        ("carrier_hz", "4.1ghz", 4.1e9),
        ("bandwidth_hz", "20 MHz", 2e7),
        ("bob_distance_m", "1.1 km", 1100),
        ("eve_angle_spread_deg", "5°", 5),
        ("bob_angle_deg", f"{math.pi} rad", 180),
        ("power_dbm", "100 mW", 20),
        ("noise_dbm", "\N{MINUS SIGN}90 dBW", -60),
        ("an_share", "30%", 0.3),
        ("phase_bits", "2 bits", 2),
        ("irs_bob_rician_k", "inf", None),
        ("irs_bob_rician_k", np.inf, None),
    ],
)
def test_a_unit_is_converted_to_the_fields_own(name, typed, value):
    assert Scenario(**{name: typed}) == Scenario(**{name: value})


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("carrier_hz", "2,4 GHz"),
        ("carrier_hz", "5 mHz"),
        ("carrier_hz", "5 m"),
        ("carrier_hz", "1e999999999 GHz"),
        ("power_dbm", "1 MW"),
        ("power_dbm", "0 W"),
        ("power_dbm", "30 dB"),
        ("irs_elements", "4 m"),
        ("irs_bob_rician_k", "-inf"),
        ("loss_at_1m_db", "inf"),
    ],
)
def test_a_wrong_unit_is_refused(name, typed):
    with pytest.raises(ValueError, match=name):
        Scenario(**{name: typed})


def test_a_file_takes_units_with_or_without_quotes(tmp_path):
    text = (
        'carrier_hz = 2.4 GHz # ISM\npower_dbm = "1 mW"\nbandwidth_hz = 1e7\nirs_bob_rician_k = inf'
    )
    (tmp_path / "a.toml").write_text(text)
    assert load_scenario("a.toml") == Scenario(carrier_hz=2.4e9, power_dbm=0, bandwidth_hz=1e7)


def test_shares_in_single_precision_solve_like_exact_ones():
    single, exact = (Scenario(stream_shares=np.array([0.5, 0.3], kind)) for kind in "fd")
    assert solve(single).secrecy_rate == pytest.approx(solve(exact).secrecy_rate, abs=1e-5)


def test_small_angles_are_radians_only_if_they_are_round_in_degrees():
    for bob, eve in ((2.4, 2.6), (4.8, 0.7), (1.25, 2.75)):
        assert not unit_slips(Scenario(irs_angle_deg=0, bob_angle_deg=bob, eve_angle_deg=eve))
    for bob, eve in ((0.96, 1.13), (math.radians(57), 1)):
        assert unit_slips(Scenario(irs_angle_deg=0, bob_angle_deg=bob, eve_angle_deg=eve))


def test_geometry_that_channels_replace_is_always_mentioned(cli):
    channels, scenario = random_channels(0), Scenario(alice_bob_extra_loss_db=200, power_dbm=3)
    note = "so alice_bob_extra_loss_db is ignored"
    result = solve(scenario, "no-irs", channels=channels)
    assert any(note in warning for warning in result.warnings)
    for store in (
        lambda: run(scenario, "no-irs", channels=channels),
        lambda: sweep(scenario, "no-irs", channels=channels, workers=1),
        lambda: score_design(scenario, result.beams, result.theta, channels=channels),
    ):
        with pytest.warns(UserWarning, match=note):
            store()
    with warnings.catch_warnings(action="error", category=UserWarning):
        run(channels.fit(scenario), "no-irs", channels=channels)
    np.savez("h.npz", **channels.matrices())
    np.savez("d.npz", beams=result.beams, theta=result.theta)
    for command in ("run --solver no-irs", "sweep --dry-run", "score d.npz"):
        outcome = cli(f"{command} --channels h.npz --set alice_bob_extra_loss_db=200")
        assert (outcome.code, outcome.err.count(note)) == (0, 1)


def test_far_more_streams_than_antennas_are_refused_before_anything_is_stored(cli):
    for command in ("run --set streams=1024", "sweep --vary streams=2,1024"):
        outcome = cli(command)
        assert (outcome.code, "16 antenna(s)" in outcome.err) == (2, True)
    with pytest.raises(ValueError, match="gain nothing"):
        solve(Scenario(streams=1024))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_a_run_inside_a_kernel_that_never_returns(ending, tmp_path):
    script = """
import numba, pathlib
from irsdm_core.cli.app import main
from irsdm_core.solvers.contract import Solver

@numba.njit("f8(f8)", nogil=True)
def spin(x):
    while x >= 0:
        x = (x * x + 1) % 7
    return x

def stuck(problem):
    pathlib.Path("inside").touch()
    spin(1.0)

Solver.prepare = lambda self, scenario: None
Solver.function = staticmethod(stuck)
main(["run", "--solver", "no-irs"])
"""
    process = subprocess.Popen([sys.executable, "-c", script])
    try:
        wait_for((tmp_path / "inside").exists)
        process.send_signal(ending)
        assert process.wait(60) == 130
    finally:
        process.kill()
    assert list(load_runs()["status"]) == ["queued"]
