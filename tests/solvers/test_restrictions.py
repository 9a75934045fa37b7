"""Baselines that a reviewer can trust: any solver without the surface, or with random phases."""

import numpy as np
import pytest

from irsdm_core import (
    Channels,
    Design,
    InputError,
    Scenario,
    build_channels,
    evaluate,
    preset,
    register_solver,
    solve,
)
from tests.geometries import random_crowd, random_fading, random_geometry, random_surface
from tests.networks import random_network

STATISTICAL = preset("fading").replace(
    alice_irs_rician_k=10, alice_antennas=8, bob_antennas=1, eve_antennas=4, streams=1,
    eve_knowledge="statistical",
)  # fmt: skip
pytestmark = pytest.mark.filterwarnings("ignore:theta is all zeros")


def any_scenario(seed):
    kinds = [random_geometry, random_fading, random_crowd, random_surface, random_network]
    return kinds[seed % 5](seed // 5 * 3 + 1).replace(an_power="budget")


def with_surface_as(scenario, seed, theta):
    """The channels if a passive diagonal surface were a wall that reflected so."""
    h = build_channels(scenario, seed)
    links = {}
    for direct, reflected in h.links_of("bob") + h.links_of("eve"):
        one, other = h.all_matrices()[direct], h.all_matrices()[reflected]
        links |= {direct: one + other * theta @ h.alice_irs, reflected: np.zeros((len(one), 1))}
    return Channels.from_matrices(links | {"alice_irs": np.zeros((1, scenario.alice_antennas))})


@pytest.mark.parametrize("seed", range(20))
def test_a_restricted_scheme_lies_between_its_physical_twin_and_the_free_one(seed):
    scenario = any_scenario(seed)
    shared = (
        "power_dbm",
        "an_share",
        "an_power",
        "stream_shares",
        "streams",
        "bob_weights",
        "eves_collude",
        "eve_interference",
    )
    plain = Scenario(**{name: getattr(scenario, name) for name in shared})
    solver = ["joint-an", "joint", "mrt-an"][seed % 3]
    none, random, free = (
        solve(scenario, solver, seed, irs=irs) for irs in ("none", "random", "designed")
    )
    assert not none.theta.any()
    twin = solve(plain, solver, seed, channels=with_surface_as(scenario, seed, 0))
    assert none.objective_value == pytest.approx(twin.objective_value, abs=0.01)
    if solver != "mrt-an":  # whose phases ignore Eve, so that random ones can be luckier
        assert random.objective_value < free.objective_value + 0.01
    if (
        solver != "joint"
        and random.theta.ndim == 1
        and scenario.irs_power_dbm is None
        and scenario.irs_mode == "any-side"
    ):
        twin = solve(plain, solver, seed, channels=with_surface_as(scenario, seed, random.theta))
        assert random.objective_value == pytest.approx(twin.objective_value, abs=0.01)


@pytest.mark.parametrize("solver", ["gai", "joint", "no-irs", "mrt-an", "robust", "no-irs-an"])
def test_without_the_surface_none_of_its_fields_counts(solver):
    changes = [
        {"irs_elements": 2},
        {"irs_elements": 8, "irs_mode": "star", "phase_bits": 1, "irs_distance_m": 7},
        {"irs_power_dbm": 20, "alice_irs_csi_error": 0.1, "irs_bob_csi_error": 0.1},
        {"irs_group_size": 4, "other_surfaces": [(20, 10, 0)], "alice_irs_rician_k": None},
    ]
    options = {"samples": 16} if solver == "robust" else {}
    results = [
        solve(STATISTICAL.replace(an_share=0.5, **one), solver, irs="none", **options)
        for one in changes
    ]
    assert [one.secrecy_rate for one in results] == pytest.approx(
        [results[0].secrecy_rate] * 4, abs=1e-9
    )


def test_the_papers_an_without_a_surface_avoids_bob_alone_and_scores_again():
    result = solve(Scenario(), "gai", irs="none")
    assert result.radiated_power == pytest.approx(0.8 + 15 * 0.2)
    assert "AN exceeds its share" in "".join(result.warnings)
    again = evaluate(Scenario(), result.beams, result.theta, an_beams=result.an_beams)
    assert again.secrecy_rate == result.secrecy_rate
    with pytest.raises(InputError, match="more than 1"):
        evaluate(Scenario(), result.beams, result.theta, an_beams=1.01 * result.an_beams)


def test_random_phases_are_the_papers_baselines_and_amplifiers_share_one_gain():
    scenario = preset("fading").replace(phase_bits=2)
    assert solve(scenario, "joint", 4, irs="random").theta == pytest.approx(
        solve(scenario, "random-phase", 4).theta
    )
    active = solve(preset("active"), "joint-an", irs="random")
    assert np.ptp(np.abs(active.theta)) < 1e-9 * np.abs(active.theta).max()
    h, problem = build_channels(preset("active")), preset("active")
    for lower in (0.1, 0.5):
        other = evaluate(
            problem,
            active.beams,
            lower * active.theta,
            stream_shares=active.stream_shares,
            an_beams=active.an_beams,
            channels=h,
        )
        assert other.secrecy_rate < active.secrecy_rate


def test_a_plug_in_is_restricted_unless_irs_is_its_own_option():
    register_solver("plain")(lambda problem: Design(*problem.random_start()))
    register_solver("own")(
        lambda problem, irs=1.0: Design(*problem.random_start(), metrics={"irs": irs})
    )
    assert solve(preset("star").replace(other_bobs=()), "plain", irs="random").theta.shape == (
        2,
        30,
    )
    assert solve(Scenario(), "own", irs=2.0).metrics == {"irs": 2.0}
    with pytest.raises(InputError, match="no-irs settles θ itself"):
        solve(Scenario(), "no-irs", irs="random")


def test_robust_keeps_eves_region_under_a_restriction():
    scenario = preset("uncertain-eve").replace(irs_elements=8)
    for irs in ("none", "random"):
        robust, nominal = (solve(scenario, name, irs=irs) for name in ("robust", "joint"))
        assert robust.theta == pytest.approx(nominal.theta)
        assert robust.worst_case_rate > nominal.worst_case_rate + 0.05


def test_mrt_an_is_the_textbook_scheme():
    result = solve(STATISTICAL, "mrt-an", 2, share=0.3)
    h = build_channels(STATISTICAL, 2)
    row = (h.alice_bob + h.irs_bob * result.theta @ h.alice_irs)[0]
    row /= np.linalg.norm(row)
    assert abs(row @ result.beams[:, 0]) == pytest.approx(1)
    spread = 0.3 / 7 * (np.eye(8) - np.outer(row.conj(), row))
    assert result.an_beams @ result.an_beams.conj().T == pytest.approx(spread, abs=1e-5)


def test_the_an_solvers_allow_for_an_eve_who_is_known_only_statistically():
    def mean(solver, **options):
        return np.mean(
            [solve(STATISTICAL, solver, seed, **options).secrecy_rate for seed in range(8)]
        )

    chosen = mean("mrt-an", irs="none")
    assert chosen > max(mean("mrt-an", irs="none", share=share) for share in (0.1, 0.5, 0.95)) - 0.1
    assert mean("no-irs-an") > chosen - 0.1 > mean("joint-power", irs="none") + 2


@pytest.mark.parametrize("scenario", [preset("fading"), preset("downlink"), preset("active")])
def test_zero_forcing_leaks_nothing_and_its_phases_are_designed(scenario):
    result = solve(scenario, "zf")
    assert result.eve_rate < 1e-9
    assert result.secrecy_rate > solve(scenario, "zf", irs="random").secrecy_rate + 0.5


def test_zero_forcing_without_a_surface_is_the_projection():
    scenario = preset("fading").replace(bob_antennas=1)
    h = build_channels(scenario)
    left = h.alice_bob - h.alice_bob @ np.linalg.pinv(h.alice_eve) @ h.alice_eve
    rate = np.log2(1 + 1e11 * np.linalg.norm(left) ** 2)
    assert solve(scenario, "zf", irs="none").secrecy_rate == pytest.approx(rate, abs=1e-6)
    assert solve(preset("crowd"), "zf").status == "not-applicable"
