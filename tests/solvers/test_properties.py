"""Over the whole valid range, every solver gives a sound design or a stated reason."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from irsdm_core import Channels, InputError, Scenario, evaluate, solve
from irsdm_core.solvers.registry import BUILT_IN
from tests.oracle import gaussian
from tests.support import never_falls

sizes = st.sampled_from([1, 1, 2, 3, 4, 8])
angles = st.sampled_from([0, 30, 55, 60, 90, 180, -55]) | st.floats(-360, 360)
distances = st.sampled_from([10, 50, 100]) | st.floats(1, 1000)
k_factors = st.sampled_from([None, None, None, 0, 3])


@st.composite
def scenarios(draw):
    an_share = draw(st.sampled_from([0, 0.2, 0.99]))
    weights = np.array(
        draw(st.lists(st.sampled_from([1, 1, 5, 0]), min_size=1, max_size=4).filter(any))
    )
    values = {f"{node}_antennas": draw(sizes) for node in ("alice", "bob", "eve")}
    for node in ("irs", "bob", "eve"):
        values |= {f"{node}_distance_m": draw(distances), f"{node}_angle_deg": draw(angles)}
    if draw(st.integers(0, 4)) == 0:
        values |= {
            "eve_distance_m": values["bob_distance_m"],
            "eve_angle_deg": values["bob_angle_deg"],
        }
    direct_gain_db = 20 * np.log10(3 / (4 * np.pi * values["bob_distance_m"]))
    snr_db = draw(st.sampled_from([-60, 150]) | st.floats(-60, 150))
    try:
        return Scenario(
            **values,
            irs_elements=draw(st.sampled_from([1, 2, 5, 16])),
            noise_dbm=30 + direct_gain_db - snr_db,
            an_share=an_share,
            stream_shares=weights / weights.sum() * (1 - an_share),
            an_power=draw(st.sampled_from(["paper", "budget"])),
            cascade=draw(st.sampled_from(["product", "sum"])),
            wavefront=draw(st.sampled_from(["planar", "planar", "spherical"])),
            phase_bits=draw(st.sampled_from([None] * 7 + [1])),
            eve_angle_spread_deg=draw(st.sampled_from([0] * 7 + [2])),
            alice_irs_rician_k=draw(k_factors),
            irs_eve_rician_k=draw(k_factors),
        )
    except InputError:
        assume(False)


@st.composite
def deficient_channels(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    alice, irs, bob, eve = (draw(sizes) for _ in range(4))

    def link(rows, columns, scale):
        rank = draw(st.integers(0, min(rows, columns)))
        return scale * gaussian(rng, rows, rank) @ gaussian(rng, rank, columns)

    scale = 10 ** draw(st.floats(-6.5, 4))
    to_bob, from_irs = link(bob, alice, scale), link(bob, irs, 0.3)
    if draw(st.integers(0, 4)) == 0:
        return Channels(link(irs, alice, scale), to_bob, to_bob, from_irs, from_irs)
    return Channels(
        link(irs, alice, scale), to_bob, link(eve, alice, scale), from_irs, link(eve, irs, 0.3)
    )


def check(scenario, name, channels=None):
    result = solve(scenario, name, 1, channels=channels)
    if name in ("nsp", "sdr", "zf") and result.status == "not-applicable":
        assert result.error
        return
    assert (result.status, result.error) == ("done", None)
    split = {
        "stream_shares": result.stream_shares,
        "an_share": result.an_share,
        "an_power": result.an_power,
        "an_beams": result.free_an_beams,
    }
    rates = evaluate(scenario, result.beams, result.theta, channels=channels, seed=1, **split)
    assert 0 <= result.worst_case_rate <= result.secrecy_rate == rates.secrecy_rate < np.inf
    assert result.ceiling is None or result.secrecy_rate <= result.ceiling
    assert np.isfinite(result.history).all()
    assert name == "robust" or never_falls(result.history)


@pytest.mark.parametrize("name", BUILT_IN)
@settings(max_examples=40)
@given(scenario=scenarios())
def test_any_scenario(name, scenario):
    check(scenario, name)


@pytest.mark.parametrize("name", BUILT_IN)
@settings(max_examples=40)
@given(channels=deficient_channels(), streams=st.integers(1, 3))
def test_any_rank_deficient_channels(name, channels, streams):
    check(Scenario(streams=streams), name, channels)


@settings(max_examples=25)
@given(scenario=scenarios())
def test_any_scenario_that_sdr_applies_to(scenario):
    scenario = scenario.replace(bob_antennas=1, eve_antennas=1)
    check(scenario, "sdr")
    rate, start, best = (solve(scenario, name, 1).secrecy_rate for name in ("sdr", "mrt", "joint"))
    assert rate >= start - 1e-9
    if not scenario.phase_bits:  # on a grid it only rounds, and may stay far below
        # Above 20 bit, a null for Eve can need more digits than SCS has.
        assert rate >= 0.95 * min(best, 20) - 1e-6
