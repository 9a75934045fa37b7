"""A bound that can be wrong is worse than none."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigh

from irsdm_core import Channels, Scenario, build_channels, certify, evaluate, preset, solve
from irsdm_core.analysis.bounds import boxes
from irsdm_core.analysis.bounds.proving import check_proof, prove
from irsdm_core.analysis.bounds.wiretap import wiretap_of
from irsdm_core.model.channel.draw import Draw
from irsdm_core.runs.split import covered_power
from irsdm_core.solvers.registry import BUILT_IN
from tests.geometries import hard_geometry, random_crowd, random_geometry
from tests.oracle import Oracle, gaussian, random_channels
from tests.reference import every_case
from tests.search import search


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr(boxes, "_MOST_BOXES", 1500)


@every_case
def test_joint_is_proved_within_a_hundredth_of_a_bit(case):
    scenario = Scenario(**case.changes)
    result = solve(scenario, "joint")
    proved = certify(scenario, result)
    assert case.best - 1e-4 <= proved.bound <= min(result.secrecy_rate + 0.01, result.ceiling)


def test_most_awkward_geometries_are_proved_too():
    scenarios = [hard_geometry(seed) for seed in range(20)]
    gaps = np.array([certify(one, solve(one, "joint")).gap for one in scenarios])
    assert np.sum(gaps > 0.01) <= 1


def test_a_poor_design_gets_the_same_bound_and_hears_of_a_better_one():
    scenario = Scenario(irs_elements=64, eve_angle_deg=55)
    poor, good = (certify(scenario, solve(scenario, name)) for name in ("no-irs", "joint"))
    assert poor.bound == good.bound
    assert (good.better_rate, "better design" in poor.notes[0]) == (None, True)
    better = evaluate(scenario, poor.better_design.beams, poor.better_design.theta)
    assert (
        better.secrecy_rate == pytest.approx(poor.better_rate) == pytest.approx(12.8688, abs=1e-3)
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_setting_of_a_tiny_surface_beats_the_bound(seed, short_search):
    more = [{}, {"irs_min_amplitude": 0.2}, {"irs_bob_rician_k": 1}, {"alice_irs_rician_k": 1}]
    scenario = random_geometry(
        seed,
        irs_elements=2,
        phase_bits=2,
        alice_antennas=1 + seed % 3,
        irs_gain_db=30,
        **more[seed % 4],
    )
    oracle, phases = Oracle(scenario), np.arange(4) * np.pi / 2
    levels = oracle.surface.amplitude(phases)[0] * np.exp(1j * phases)
    best = max(
        search(oracle, 1, theta=np.array(t)).rate for t in itertools.product(levels, repeat=2)
    )
    assert best <= prove(Draw(scenario), None).value


@pytest.mark.parametrize("eve_antennas", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_with_no_surface_it_is_the_known_wiretap_capacity(seed, eve_antennas):
    """For a single-antenna Bob, the log of a pencil's largest eigenvalue (Khisti and Wornell)."""
    h = random_channels(seed, bob=1, eve=eve_antennas, irs=0.0)
    bob, eve = (np.eye(4) + 1e7 * side.conj().T @ side for side in (h.alice_bob, h.alice_eve))
    capacity = np.log2(eigh(bob, eve, eigvals_only=True)[-1])
    proved = certify(Scenario(), solve(Scenario(), "joint-power", channels=h), 1e-3, h)
    assert capacity <= proved.bound <= capacity + 1e-3


def test_parallel_degraded_channels_meet_their_capacity():
    nothing = np.zeros((2, 1))
    h = Channels(nothing.T, 3e-3 * np.eye(2), 1e-3 * np.eye(2), nothing, nothing)
    capacity = 2 * np.log2((1 + 45) / (1 + 5))
    assert capacity <= prove(Draw(Scenario(), 0, h), 1.0).value <= capacity + 1e-3


@pytest.mark.parametrize(("fields", "gap"), [({"bob_antennas": 1}, 0.01), ({}, 0.06)])
def test_fading_draws_are_proved_nearly_as_well(fields, gap):
    scenario = preset("fading").replace(**fields)
    gaps = [certify(scenario, solve(scenario, "joint-power", seed)).gap for seed in range(3)]
    assert np.median(gaps) <= gap


VARIANTS = [
    {},
    {"phase_bits": 1},
    {"irs_min_amplitude": 0.1},
    {"wavefront": "spherical"},
    {"irs_bob_rician_k": 0, "irs_eve_rician_k": 2, "alice_bob_rician_k": 0},
    {"alice_irs_rician_k": 1, "bob_antennas": 1},
    {"alice_bob_csi_error": 0.05, "irs_eve_csi_error": 0.1},
    {"alice_bob_extra_loss_db": 400, "eve_noise_dbm": -55},
    {"power_dbm": 190, "noise_dbm": -60},
    {"power_dbm": -60},
]


@pytest.mark.parametrize("fields", VARIANTS, ids=lambda fields: next(iter(fields), "plain"))
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_no_solver_beats_the_bound(fields, seed, short_search):
    make = random_crowd if seed % 4 == 1 else random_geometry
    scenario, bounds = make(seed, irs_elements=6, **fields), {}
    for solver in set(BUILT_IN) - {"sdr", "robust"}:
        result = solve(scenario, solver, seed)
        if result.status == "done":
            if (power := covered_power(scenario, result)) not in bounds:
                bounds[power] = prove(Draw(scenario, seed), power).value
            assert result.secrecy_rate <= bounds[power]


@pytest.mark.parametrize("name", ["default", "fading"])
def test_a_false_claim_is_refused(name, short_search):
    scenario, rng = preset(name), np.random.default_rng(0)
    draw, rate = Draw(scenario), solve(scenario, "joint").secrecy_rate
    proof = prove(draw, None).proof
    assert rate <= check_proof(draw, None, proof) <= rate + 0.1
    for part, size in itertools.product(set(proof) - {"eve", "tree"}, (1e-3, 0.3)):
        shake = gaussian(rng, *proof[part].shape) if np.iscomplexobj(proof[part]) else 1
        for factor in (1 - size * shake, 0):
            assert check_proof(draw, None, {**proof, part: proof[part] * factor}) >= rate
    for tree in (proof["tree"][:-1], proof["tree"][::-1], np.maximum(proof["tree"] - 1, -1)):
        assert check_proof(draw, None, {**proof, "tree": tree}) >= rate
    stronger = scenario.replace(irs_gain_db=1, irs_bob_rician_k=5)
    assert check_proof(Draw(stronger), None, proof) >= solve(stronger, "joint").secrecy_rate
    assert check_proof(draw, 1.0, proof) >= solve(scenario, "joint-power").secrecy_rate


@pytest.mark.parametrize("name", ["default", "fading"])
def test_a_proof_holds_whichever_singular_vectors_the_processor_picks(
    name, short_search, monkeypatch
):
    proved, svd = prove(Draw(preset(name)), None), np.linalg.svd

    def turned(matrix, *args, **options):
        parts = svd(matrix, *args, **options)
        if not isinstance(parts, tuple):
            return parts
        left, sizes, right = parts
        turns = [np.exp(1j * np.arange(1, n + 1)) for n in (left.shape[-1], right.shape[-2])]
        return left * turns[0], sizes, right / turns[1][:, None]

    monkeypatch.setattr(np.linalg, "svd", turned)
    assert check_proof(Draw(preset(name)), None, proved.proof) == pytest.approx(proved.value)


def test_the_search_cannot_be_talked_below_the_best_rate(short_search):
    draw, rate = Draw(Scenario()), solve(Scenario(), "joint").secrecy_rate
    proof = boxes.search_boxes(wiretap_of(draw, 0, None), rate - 0.02, 0.01)
    assert rate <= check_proof(draw, None, proof) <= rate + 0.05


def test_what_is_not_covered_is_said():
    active = Scenario(irs_power_dbm=10)
    none = certify(active, solve(active, "gai"))
    assert (none.bound, none.gap, "active surface" in none.notes[0]) == (None, None, True)
    crowd = certify(preset("crowd"), solve(preset("crowd"), "joint-an"))
    assert (crowd.free_power, "one eavesdropper at a time" in crowd.notes[0]) == (True, True)
    result = solve(Scenario(), "gai")
    with pytest.raises(ValueError, match="solved for"):
        certify(Scenario(bob_distance_m=50), result)
    with pytest.raises(ValueError, match="tolerance"):
        certify(Scenario(), result, tolerance=0)
    assert certify(Scenario(), result, channels=build_channels(Scenario())).bound < 14.38


@pytest.mark.parametrize("seed", [7008, 7018, 7191])
def test_the_search_closes_at_the_edge_of_the_sums_and_with_eve_cut_off_from_the_surface(seed):
    scenario = hard_geometry(seed)
    assert 0 <= certify(scenario, solve(scenario, "joint")).gap <= 0.01


def test_where_the_surface_only_harms_no_irs_is_named_as_the_better_design():
    scenario = hard_geometry(7090)
    proved = certify(scenario, solve(scenario, "joint"))
    assert not proved.better_design.theta.any()
    assert 0 <= proved.bound - solve(scenario, "no-irs").secrecy_rate <= 0.01
