"""The one signal model: free AN, many eavesdroppers, and the adjoint."""

import numpy as np
import pytest

from irsdm_core import (
    Channels,
    Design,
    Problem,
    Scenario,
    build_channels,
    evaluate,
    preset,
    register_solver,
    solve,
)
from irsdm_core.analysis.design_view import DesignView
from irsdm_core.model.arrays import log2_det, whiten
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.signal.design import check_design
from irsdm_core.model.signal.margin import margin_and_slopes
from irsdm_core.model.signal.reception import Medium, Receivers, Stack, Waveform
from irsdm_core.solvers.registry import PAPER_SOLVERS
from tests.oracle import Oracle, gaussian, random_channels
from tests.reference import WIDER_CASES


def uneven_crowd(seed=0):
    """Three eavesdroppers, with two antennas, one and three."""
    others = [random_channels(seed + n, eve=n).eves[0] for n in (1, 3)]
    return Channels(**random_channels(seed).matrices(), other_eves=others)


def free_design(antennas, elements, seed=0):
    rng = np.random.default_rng(seed)
    beams, noise = gaussian(rng, antennas, 2), gaussian(rng, antennas, 3)
    theta = np.exp(2j * np.pi * rng.random(elements))
    return beams / np.linalg.norm(beams, axis=0), theta, noise * 0.3**0.5 / np.linalg.norm(noise)


def test_the_crowds_probe_matches_the_reference():
    case, n = WIDER_CASES["crowd"], np.arange(4)
    assert preset("crowd") == Scenario(**case.changes)
    beams = np.column_stack([np.exp(0.3j * n**2), np.exp(-0.7j * n)]) / 2
    theta, noise = np.exp(0.1j * np.arange(30) ** 2), np.sqrt(0.2 / 4) * np.exp(1.1j * n)
    rates = evaluate(preset("crowd"), beams, theta, an_beams=noise)
    expected = case.probe_bob, case.probe_eve
    assert (rates.bob_rate, rates.eve_rate) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_free_an_and_an_uneven_crowd_match_the_dense_formula(seed):
    channels, (beams, theta, noise) = uneven_crowd(seed), free_design(4, 6, seed)
    rates = evaluate(Scenario(), beams, theta, channels=channels, an_beams=noise)
    expected = Oracle(Scenario(), channels).every_rate(beams, theta, noise, (0.35, 0.35))
    assert [rates.bob_rate, *rates.eve_rates] == pytest.approx(expected)
    assert rates.eve_rate == max(rates.eve_rates)


@pytest.mark.parametrize("solver", PAPER_SOLVERS)
def test_the_papers_solvers_keep_to_the_first_eve_say_so_and_are_scored_against_all(solver):
    crowded, alone = solve(Scenario(other_eves=[(70, 55.5)]), solver), solve(Scenario(), solver)
    second = Scenario(eve_distance_m=70, eve_angle_deg=55.5)
    assert np.array_equal(crowded.beams, alone.beams)
    assert crowded.eve_rate == pytest.approx(evaluate(second, alone.beams, alone.theta).eve_rate)
    assert (crowded.eve_count, crowded.worst_eve_distance_m) == (2, 70)
    assert "first Eve only" in crowded.warnings[0]


@pytest.mark.parametrize("solver", ["gai", "single-cbs", "joint-power", "joint-an"])
@pytest.mark.parametrize("name", ["default", "fading", "crowd"])
def test_an_beams_spell_out_any_designs_noise(name, solver):
    scenario, result = preset(name), solve(preset(name), solver, 1)
    beams, theta, noise, shares = result.beams, result.theta, result.an_beams, result.stream_shares
    rates = evaluate(scenario, beams, theta, seed=1, stream_shares=shares, an_beams=noise)
    dense = Oracle(scenario, seed=1).rates(beams, theta, noise, shares)
    for found in (rates, result):
        assert (found.bob_rate, found.eve_rate) == pytest.approx(dense, abs=1e-8)
    assert sum(shares) + np.linalg.norm(noise) ** 2 == pytest.approx(result.radiated_power)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lambda noise: {"an_beams": 2 * noise}, "more than 1"),
        (lambda noise: {"an_beams": noise, "stream_shares": (0.4, 0.4)}, "more than 1"),
        (lambda noise: {"an_beams": noise, "an_share": 0.2}, "an_beams carry 0.3"),
        (lambda noise: {"an_beams": noise.T}, "an_beams must be 16"),
        (lambda noise: {"an_beams": noise * np.nan}, "an_beams holds NaN"),
        (lambda noise: {"an_power": "free"}, "needs an_beams"),
    ],
)
def test_infeasible_noise_is_refused_with_the_reason(given, words):
    beams, theta, noise = free_design(16, 30)
    with pytest.raises(ValueError, match=words):
        evaluate(Scenario(), beams, theta, **given(noise))


@pytest.mark.parametrize("sharpness", [2.0, np.inf])
def test_the_adjoint_matches_finite_differences(sharpness):
    rng = np.random.default_rng(1)
    bob = Receivers(gaussian(rng, 1, 2, 4), Stack(gaussian(rng, 1, 2, 6)))
    eves = Receivers(gaussian(rng, 3, 5, 4), Stack(gaussian(rng, 3, 5, 6)), gaussian(rng, 3, 5, 2))
    medium = Medium(gaussian(rng, 6, 4), rng.random(3), [bob, eves])
    wave, step = (
        Waveform(gaussian(rng, 4, 2), gaussian(rng, 4, 1), gaussian(rng, 6), 0.7) for _ in range(2)
    )

    def moved(length):
        there = Waveform(*(part + length * move for part, move in zip(wave, step, strict=True)))
        return margin_and_slopes(medium, there, sharpness)

    slopes = zip(moved(0)[1], step, strict=True)
    numeric = (moved(1e-6)[0] - moved(-1e-6)[0]) / 2e-6
    assert sum(np.sum(slope * move).real for slope, move in slopes) == pytest.approx(numeric)


def test_a_plugin_sees_every_eavesdropper_and_can_climb_on_free_an():
    problem, (beams, theta, noise) = Problem(Draw(Scenario(), 0, uneven_crowd())), free_design(4, 6)
    assert [len(direct) for direct, _ in problem.channels.eves] == [2, 1, 3]
    bob, eve = Oracle(Scenario(), uneven_crowd()).rates(beams, theta, noise)
    assert problem.objective(beams, theta, an_beams=noise) == pytest.approx(bob - eve)
    slope = problem.gradient(beams, theta, an_beams=noise)[2]
    up, down = (problem.objective(beams, theta, an_beams=noise + t * slope) for t in (1e-7, -1e-7))
    assert (up - down) / 2e-7 == pytest.approx(np.linalg.norm(slope) ** 2, rel=1e-5)


def test_exported_channels_carry_the_crowd():
    scenario = preset("fading").replace(other_eves=[(40, 60), (45, 50)])
    result = solve(scenario, "gai", 2)
    rates = evaluate(scenario, result.beams, result.theta, channels=build_channels(scenario, 2))
    assert (len(rates.eve_rates), rates.eve_rate) == (3, result.eve_rate)
    assert build_channels(scenario).content_key != build_channels(preset("fading")).content_key


@pytest.mark.parametrize("others", [[np.ones((2, 4))] * 2, 3, [(np.ones((2, 4)), np.ones((1, 6)))]])
def test_malformed_further_eavesdroppers_are_refused(others):
    with pytest.raises(ValueError, match=r"other_eves|eve_2"):
        Channels(**random_channels(0).matrices(), other_eves=others)


def test_every_picture_holds_free_an():
    scenario, (beams, theta, noise) = preset("crowd"), free_design(4, 30)
    draw = Draw(scenario)
    view = DesignView(draw, check_design(draw, Design(beams, theta, an_beams=noise)))
    rates, plan, (x, y, _) = view.rates(), view.secrecy_map(20), scenario.position("eve")
    at_eve = plan.margin[np.abs(plan.y_m - y).argmin(), np.abs(plan.x_m - x).argmin()]
    assert at_eve == pytest.approx(rates.bob_rate - rates.eve_rates[0])
    circle = np.degrees(np.arccos(np.linspace(-1, 1, 64, endpoint=False)))
    assert view.alice_pattern(circle).gains["AN"].mean() == pytest.approx(0.3)
    assert view.irs_pattern().gains["AN"].any()
    assert "Eve 7" in view.irs_pattern().marks
    direct = build_channels(scenario).alice_bob
    assert view.link_budget()[0].an_db == pytest.approx(
        70 + 20 * np.log10(np.linalg.norm(direct @ noise))
    )
    bob = Oracle(scenario)
    heard = bob.channels(theta)[0] @ (beams * np.sqrt(0.35 * bob.snr))
    sinr = abs(heard[0, 0]) ** 2 / (abs(heard[0, 1]) ** 2 + bob.noises(theta, noise)[0][0, 0].real)
    assert view.constellation("bob").sinr[0] == pytest.approx(sinr)


@pytest.mark.parametrize(
    ("metrics", "words"),
    [({"a": np.nan}, "finite"), ({"a": 1j}, "real"), ({1: 1}, "text"), ({"seconds": 1}, "own")],
)
def test_a_solvers_own_numbers_are_kept_and_checked(metrics, words):
    register_solver("counts")(lambda p: Design(*p.random_start(), metrics={"tries": np.int64(3)}))
    register_solver("odd")(lambda p: Design(*p.random_start(), metrics=metrics))
    result = solve(Scenario(), "counts", seed=5)
    assert (result.metrics, result.seed) == ({"tries": 3.0}, 5)
    assert words in solve(Scenario(), "odd").error


def test_no_noise_beams_leave_all_the_power_to_streams_that_ask_for_it():
    channels, (beams, theta, noise) = random_channels(0), free_design(4, 6)
    given = {"channels": channels, "an_beams": noise[:, :0], "stream_shares": (0.5, 0.5)}
    rates = evaluate(Scenario(), beams, theta, **given)
    expected = Oracle(Scenario(), channels, (0.5, 0.5)).rates(beams, theta)
    assert (rates.bob_rate, rates.eve_rate) == pytest.approx(expected)


def with_singular_values(values, rows, columns):
    """A stack of matrices, and their left singular vectors."""
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(gaussian(rng, 100, n, len(values)))[0] for n in (rows, columns))
    return (left * values) @ right.swapaxes(1, 2), left


@pytest.mark.parametrize("values", [(0, 0), (3, 0.5), (1e9, 0), (1e9, 2), (1e40, 1e39)])
@pytest.mark.parametrize("shape", [(2, 2), (5, 2), (2, 3)])
def test_a_stacks_rates_hold_at_any_snr(shape, values):
    signals, _ = with_singular_values(values, *shape)
    assert log2_det(signals) == pytest.approx(np.log2(1 + np.square(values)).sum(), abs=1e-5)


@pytest.mark.parametrize("values", [(0, 0), (3, 0.5), (1e9, 0), (1e9, 2)])
def test_whitening_a_stack_shrinks_each_jammed_direction_by_its_power(values):
    jamming, directions = with_singular_values(values, 4, 16)
    lengths = np.linalg.norm(whiten(directions, jamming), axis=1)
    assert lengths == pytest.approx(np.tile(1 / np.hypot(1, values), (100, 1)), abs=1e-6)
