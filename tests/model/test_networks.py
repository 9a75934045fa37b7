"""The model of several Bobs and of the newer surfaces."""

from types import SimpleNamespace

import numpy as np
import pytest

from irsdm_core import (
    Channels,
    InputError,
    Problem,
    Scenario,
    build_channels,
    evaluate,
    preset,
    solve,
    view_design,
)
from irsdm_core.model.channel import region
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.eavesdroppers import eve_rates, slips_at
from tests.networks import CASES, dense_rates, probe, random_network, rayleigh
from tests.oracle import gaussian

THREE, STAR = preset("three-bobs"), preset("star")


def any_design(scenario, seed):
    problem = Problem(Draw(scenario, seed))
    beams, theta = problem.random_start()
    noise = gaussian(problem.rng, len(beams), 2)
    shares = 0.7 * problem.rng.dirichlet(np.ones(beams.shape[1]))
    split = {"an_beams": 0.5 * noise / np.linalg.norm(noise), "stream_shares": shares}
    beams, theta = problem.project(beams, theta, **split)
    return {"beams": beams, "theta": theta, "stream_bobs": problem.stream_bobs, **split}


@pytest.mark.parametrize("name", CASES)
def test_the_probes_have_the_reference_rates(name):
    scenario, bobs, eves, _ = CASES[name]
    rates = evaluate(scenario, **probe(scenario))
    assert [*rates.bob_rates, *rates.eve_rates] == pytest.approx(bobs + eves, abs=2e-9)
    assert rates.secrecy_rate == pytest.approx(np.maximum(np.subtract(bobs, eves), 0).sum())


@pytest.mark.parametrize("seed", range(33))
def test_any_network_has_the_rates_of_the_dense_model(seed):
    scenario = random_network(seed, streams=1 + seed % 2)
    design = any_design(scenario, seed)
    rates, (bobs, eves) = (
        evaluate(scenario, seed=seed, **design),
        dense_rates(scenario, SimpleNamespace(**design), seed),
    )
    assert [*rates.bob_rates, *rates.leakages] == pytest.approx([*bobs, *eves], abs=1e-8)
    again = evaluate(
        scenario.replace(other_surfaces=()), channels=build_channels(scenario, seed), **design
    )
    if scenario.irs_mode != "back-to-back" or not scenario.other_surfaces:
        assert again == rates

    def secrecy(**changes):
        return np.array(evaluate(scenario.replace(**changes), seed=seed, **design).secrecy_rates)

    assert (secrecy(eves_collude=True) <= secrecy(eves_collude=False) + 1e-9).all()
    assert (secrecy(eve_interference="noise") >= secrecy(eve_interference="cancelled") - 1e-9).all()


@pytest.mark.parametrize("objective", ["sum", "min", "efficiency"])
@pytest.mark.parametrize("seed", range(11))
def test_the_public_gradient_matches_finite_differences(seed, objective):
    scenario = random_network(seed, objective=objective, circuit_power_dbm=20)
    problem, at = Problem(Draw(scenario, seed)), any_design(scenario, seed)
    steps = {
        name: gaussian(problem.rng, *at[name].shape) for name in ("beams", "theta", "an_beams")
    }
    up, down = (
        problem.objective(**at | {name: at[name] + t * step for name, step in steps.items()})
        for t in (1e-7, -1e-7)
    )
    slope = sum(map(np.vdot, problem.gradient(**at), steps.values())).real
    assert slope == pytest.approx((up - down) / 2e-7, rel=1e-4)


def test_renumbering_the_bobs_changes_nothing():
    h, design = build_channels(THREE), probe(THREE)
    first, *others = h.bobs[::-1]
    turned = Channels(h.alice_irs, first[0], h.alice_eve, first[1], h.irs_eve, h.other_eves, others)
    before = evaluate(THREE, **design)
    assert evaluate(
        THREE, channels=turned, stream_bobs=[2, 1, 0], **design
    ).bob_rates == pytest.approx(before.bob_rates[::-1])
    best = [solve(THREE, "joint-an", channels=one).secrecy_rates for one in (h, turned)]
    assert best[0] == pytest.approx(best[1][::-1], abs=0.01)


def test_a_further_bob_is_not_taken_for_a_further_eve():
    links = rayleigh(0, 2, 3, 2)
    as_eve = Channels(**links | {"other_bobs": (), "other_eves": links["other_bobs"]})
    keys = {
        one.content_key for one in (as_eve, Channels(**links), Channels(**links, behind=["bob_2"]))
    }
    assert len(keys) == 3


def test_with_one_bob_eve_rates_still_lists_the_eavesdroppers():
    result = solve(preset("crowd"), "mrt")
    rates = evaluate(preset("crowd"), result.beams, result.theta)
    assert len(rates.eve_rates) == 7
    assert rates.leakages == result.eve_rates == (max(rates.eve_rates),)


def test_scattered_receivers_fill_their_discs_and_stay_paired():
    scenario = THREE.replace(bob_scatter_m=5, eve_scatter_m=2)

    def offsets(own, node):
        moved = [Draw(own, seed).network.nodes[node].position for seed in range(200)]
        return np.array(moved)[:, :2] - Draw(THREE).network.nodes[node].position[:2]

    second = offsets(scenario, "bob_2")
    radii = np.linalg.norm(second, axis=1)
    assert radii.max() < 5 and np.mean(radii**2) == pytest.approx(25 / 2, rel=0.15)
    assert np.abs(second.mean(axis=0)).max() < 0.5
    other = scenario.replace(bob_scatter_m=10, irs_elements=4, other_bobs=THREE.other_bobs[:1])
    assert offsets(other, "bob_2") == pytest.approx(2 * second)
    digests = {solve(scenario, "mrt", seed).draw_digest for seed in (0, 0, 1)}
    assert len(digests) == 2


def test_the_default_says_who_is_behind_and_a_reflector_does_not_reach_them():
    assert any(
        "Behind the surface" in note and "Bob, Eve" in note
        for note in solve(Scenario(), "mrt").warnings
    )
    facing = Scenario(irs_axis_deg=120, bob_angle_deg=140, eve_angle_deg=170)
    assert not any("Behind" in note for note in solve(facing, "mrt").warnings)
    assert (
        solve(facing.replace(irs_mode="reflect"), "gai").secrecy_rate
        == solve(facing, "gai").secrecy_rate
    )
    hidden = solve(Scenario(irs_mode="reflect"), "joint").secrecy_rate
    assert hidden == pytest.approx(solve(Scenario(), "no-irs").secrecy_rate, abs=1e-3)


@pytest.mark.parametrize("wavefront", ["planar", "spherical"])
def test_elements_a_quarter_wave_apart_are_every_other_one_at_half_a_wave(wavefront):
    dense = build_channels(Scenario(irs_spacing=0.25, irs_elements=60, wavefront=wavefront))
    usual = build_channels(Scenario(wavefront=wavefront))
    assert dense.irs_bob[:, ::2] == pytest.approx(usual.irs_bob)
    assert dense.alice_irs[::2] == pytest.approx(usual.alice_irs)


def test_a_further_surface_leaves_the_first_ones_draw_alone():
    one = preset("fading")
    both = build_channels(one.replace(other_surfaces=[(50, 60.001, 150)]), 3).irs_bob
    assert np.array_equal(both[:, :64], build_channels(one, 3).irs_bob)
    assert not np.allclose(both[:, :64], both[:, 64:], rtol=0.1, atol=0)


@pytest.mark.parametrize("seed", range(11))
def test_eve_elsewhere_hears_what_a_listed_eve_would_after_her_paths_have_turned(seed):
    scenario = random_network(seed)
    view = view_design(scenario, result := solve(scenario, "mrt-an", seed))
    places = region.geometry.places(np.array([40.0, 12]), np.array([150.0, -20]), 0)
    for place, learnt in zip(
        places, eve_rates(view.draw, view.sent, places, False)[0], strict=True
    ):
        h = build_channels(scenario.replace(eve_x_m=place[0], eve_y_m=place[1]), seed)
        slips = [slips_at(one, place[None])[0] for one in view.draw.network.by_surface]
        turned = {
            "irs_eve": h.irs_eve * np.repeat(np.exp(-1j * np.array(slips)), scenario.irs_elements)
        }
        h = Channels.from_matrices(h.all_arrays() | turned)
        design = {
            name: getattr(result, name)
            for name in ("beams", "theta", "stream_shares", "an_beams", "stream_bobs")
        }
        there = evaluate(scenario.replace(other_surfaces=()), channels=h, **design)
        if len(there.bob_rates) > 1:
            assert there.bob_rate - learnt == pytest.approx(there.secrecy_rate, abs=1e-7)
        else:
            assert learnt == pytest.approx(there.by_eve[0], abs=1e-7)


def test_the_worst_case_of_several_bobs_is_below_their_map():
    scenario = THREE.replace(eve_angle_spread_deg=3, eve_distance_spread_m=4)
    view = view_design(scenario, result := solve(scenario, "joint-an"))
    grid = region.grid(np.linspace(-1, 1, 60), np.linspace(-1, 1, 30))
    learnt = eve_rates(view.draw, view.sent, region.region_places(scenario, grid), False)[0]
    assert result.worst_case_rate == pytest.approx(result.bob_rate - learnt.max(), abs=0.02)
    assert result.worst_case_rate <= result.bob_rate - learnt.max() + 1e-9
    maps = [view.secrecy_map(9, bob).secrecy_rate for bob in (None, 0, 1, 2)]
    assert maps[0] == pytest.approx(np.sum(maps[1:], axis=0), abs=1e-7)


@pytest.mark.parametrize(
    ("changes", "spoil", "words"),
    [
        (
            {"irs_mode": "star"},
            lambda t: t * np.where(np.arange(30) == 7, 1.1, 1),
            "element 7 that is off by 0.21",
        ),
        ({"irs_mode": "star"}, lambda t: t.T, "must be 2 × 30"),
        ({"irs_mode": "star"}, lambda t: t[0], "must be 2 × 30"),
        ({"irs_mode": "star-coupled"}, lambda t: t * [[1], [1j]], "differ by 90°.*off by 0.48"),
        ({"irs_mode": "star-switched"}, lambda t: t, "one side only.*amplitude of 0.6"),
        ({"irs_mode": "star", "phase_bits": 2}, lambda t: t, r"theta\[1, \d+\] is off the grid"),
        (
            {"irs_group_size": 3},
            lambda t: t * [1, 1j, 1],
            r"symmetric, but block \d+ is off by 0.8",
        ),
        (
            {"irs_group_size": 3},
            lambda t: t * np.where(np.arange(10) == 4, 2, 1)[:, None, None],
            "unitary, but block 4 is off by 3",
        ),
    ],
)
def test_a_theta_that_breaks_its_constraint_is_refused_with_the_place(changes, spoil, words):
    design = probe(scenario := Scenario(**changes))
    with pytest.raises(InputError, match=words):
        evaluate(scenario, **design | {"theta": spoil(design["theta"])})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"other_bobs": [(50, 10)] * 32}, "at most 31"),
        ({"objective": "power"}, "needs target_rate"),
        ({"bob_weights": [1, 0]}, "above 0"),
        ({"irs_group_size": 4}, "must divide"),
        ({"irs_mode": "star", "irs_power_dbm": 10}, r"STAR \(irs_mode\) does not go with active"),
        ({"irs_group_size": 3, "irs_min_amplitude": 0.2}, "does not go with lossy"),
        ({"irs_group_size": 3, "phase_bits": 2}, "phase_bits"),
        ({"other_surfaces": [(100, 55, 0)]}, "puts IRS 2 where Bob is"),
        ({"other_bobs": [(10, 30)]}, "same place as a Bob"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(fields, words):
    with pytest.raises(InputError, match=words):
        Scenario(**fields)


def test_weights_streams_and_sides_must_fit_the_bobs():
    with pytest.raises(InputError, match=r"2 weight.*3 Bob"):
        solve(THREE.replace(bob_weights=[1, 2]), "mrt")
    with pytest.raises(InputError, match="a Bob from 0 to 2"):
        evaluate(THREE, stream_bobs=[1, 2, 3], **probe(THREE))
    with pytest.raises(InputError, match="bob_3"):
        Channels(**rayleigh(0, 2, 3, 2), behind=["bob_3"])
