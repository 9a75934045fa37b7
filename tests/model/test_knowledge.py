"""A solver sees the estimate alone, and its design is scored on the truth."""

import numpy as np
import pytest
from scipy.stats import ttest_rel

from irsdm_core import (
    Design,
    Problem,
    Scenario,
    build_channels,
    evaluate,
    preset,
    register_solver,
    solve,
)
from irsdm_core.model.channel import draw as draws
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.links import LINKS
from irsdm_core.solvers.registry import BUILT_IN
from tests.oracle import Oracle, random_channels

ERRORS = {f"{link}_csi_error": 0.05 for link in LINKS}
SMALL = preset("fading").replace(alice_antennas=4, irs_elements=8, bob_antennas=1, eve_antennas=1)


def test_the_error_has_the_stated_power_and_leaves_the_truth_alone():
    exact = Scenario(irs_elements=400, other_eves=[(70, 55)])
    draw = Draw(exact.replace(irs_eve_csi_error=0.1, alice_irs_csi_error=0.4), 3)
    assert draw.physical.content_key == build_channels(exact, 3).content_key
    truth, known = draw.physical.all_matrices(), draw.estimate.physical.all_matrices()
    errors = {link: (known[link] - truth[link]) / np.linalg.norm(truth[link]) for link in truth}
    powers = {link: np.linalg.norm(error) ** 2 for link, error in errors.items() if error.any()}
    assert powers == pytest.approx({"alice_irs": 0.4, "irs_eve": 0.1, "irs_eve_2": 0.1}, rel=0.08)
    assert abs(np.vdot(errors["irs_eve"], errors["irs_eve_2"])) < 0.01


@pytest.mark.parametrize("solver", BUILT_IN)
@pytest.mark.slow
def test_another_truth_under_the_same_estimate_gives_the_same_design(solver, monkeypatch):
    scenario = Scenario(**ERRORS, irs_min_amplitude=0.5)
    truths = [random_channels(seed, alice=8, elements=3, bob=1, eve=1) for seed in (0, 1)]
    fixed = draws.knowledge_of(scenario, truths[0], 0)
    monkeypatch.setattr(draws, "knowledge_of", lambda *_: fixed)
    first, second = (solve(scenario, solver, channels=truth) for truth in truths)
    for part in ("beams", "theta", "an_beams", "planned_rate"):
        assert np.array_equal(getattr(first, part), getattr(second, part))
    assert first.bob_rate != second.bob_rate


def test_the_papers_an_leaks_to_a_misjudged_bob():
    scenario = Scenario(alice_bob_csi_error=0.1, bob_antennas=1)
    result, known = solve(scenario, "gai", 2), Draw(scenario, 2).estimate.physical
    assert np.allclose(known.alice_bob @ result.an_beams, 0, atol=1e-15)
    truth = Oracle(scenario).rates(result.beams, result.theta, result.an_beams)
    planned = Oracle(scenario, known).rates(result.beams, result.theta)
    assert (result.bob_rate, result.eve_rate) == pytest.approx(truth)
    assert result.planned_rate == pytest.approx(planned[0] - planned[1])
    assert result.bob_rate < Oracle(scenario).rates(result.beams, result.theta)[0] - 0.5
    assert (
        evaluate(scenario, result.beams, result.theta, seed=2).secrecy_rate == result.secrecy_rate
    )


def test_overdrawn_amplifiers_scale_down_together_and_the_run_says_so():
    scenario = Scenario(irs_power_dbm=10, alice_irs_csi_error=0.01, streams=1, an_share=0)
    register_solver("guess")(lambda problem: Design(*problem.random_start()))
    results = [solve(scenario, "guess", seed) for seed in range(12)]
    uses = [Oracle(scenario).budget_used(one.beams, one.theta) for one in results]
    assert min(uses) < 1 < max(uses)
    for result, used in zip(results, uses, strict=True):
        assert any("overdraw" in warning for warning in result.warnings) == (used > 1)
        theta = result.theta / np.sqrt(max(used, 1))
        assert result.bob_rate == pytest.approx(
            Oracle(scenario, shares=[1]).rates(result.beams, theta)[0]
        )


def test_a_statistical_eve_is_known_by_her_law_and_samples_follow_it():
    scenario, seen = SMALL.replace(eve_knowledge="statistical"), []
    register_solver("spy")(lambda problem: seen.append(problem) or Design(*problem.random_start()))
    for seed in (0, 1):
        solve(scenario, "spy", seed)
    assert np.array_equal(seen[0].channels.irs_eve, seen[1].channels.irs_eve)
    assert not seen[0].channels.alice_eve.any()
    sampled = np.array([one.irs_eve for one in seen[0].sample_channels(4000)])
    real = np.array([build_channels(scenario, seed).irs_eve for seed in range(400)])
    assert np.abs(sampled.mean(0) - real.mean(0)).max() < 0.2 * real.std(0).mean()
    assert sampled.std(0).mean() == pytest.approx(real.std(0).mean(), rel=0.05)
    with pytest.raises(ValueError, match="fading law"):
        solve(scenario, "gai", channels=random_channels(0))


def test_samples_lie_about_the_estimate_as_a_rayleigh_truth_does():
    draw = Draw(Scenario(irs_elements=3000, irs_bob_rician_k=0, irs_bob_csi_error=0.5))
    (sample,), known = Problem(draw).sample_channels(1), draw.estimate.channels.irs_bob
    for measure in (np.linalg.norm, lambda h: np.linalg.norm(h - known)):
        assert measure(sample.irs_bob) == pytest.approx(measure(draw.channels.irs_bob), rel=0.02)


@pytest.mark.parametrize("doubt", [ERRORS, {"eve_knowledge": "statistical"}], ids=["errors", "law"])
def test_robust_beats_a_trusting_solver_by_a_paired_interval(doubt):
    scenario = SMALL.replace(**doubt)
    robust = [solve(scenario, "robust", seed, choose_power=True).secrecy_rate for seed in range(16)]
    solver = "joint-an" if doubt is ERRORS else "joint-power"
    trusting = [solve(scenario, solver, seed).secrecy_rate for seed in range(16)]
    assert ttest_rel(robust, trusting).confidence_interval().low > 0


def test_robust_raises_the_figure_that_it_is_asked_for():
    scenario = SMALL.replace(eve_knowledge="statistical")
    problem, rates = Problem(Draw(scenario, 5)), {}
    problem.rng.random()  # other samples than the solver's
    samples = problem.sample_channels(1500)
    for outage in (None, 0.02):
        one = solve(scenario, "robust", 5, choose_power=True, outage=outage)
        split = {"an_beams": one.an_beams, "stream_shares": one.stream_shares}
        margins = [problem.objective(one.beams, one.theta, **split, channels=h) for h in samples]
        rates[outage] = np.maximum(margins, 0)
    assert rates[None].mean() > rates[0.02].mean()
    assert np.quantile(rates[0.02], 0.02) > np.quantile(rates[None], 0.02)
    assert np.mean(rates[0.02] < one.metrics["expected_rate"]) == pytest.approx(0.02, abs=0.015)


@pytest.mark.parametrize(
    "more", [{"objective": "power", "target_rate": 1}, {"eve_angle_spread_deg": 2}]
)
def test_robust_says_what_it_does_not_cover(more):
    assert solve(Scenario(**ERRORS, **more), "robust").status == "not-applicable"


@pytest.mark.parametrize("solver", ["gai", "joint"])
def test_a_tiny_estimation_error_leaves_the_null_space_whole(solver):
    exact, erring = (
        solve(preset("crowd").replace(alice_irs_csi_error=error), solver) for error in (0, 1e-12)
    )
    assert erring.an_beams.shape == exact.an_beams.shape == (4, 2)
    assert erring.secrecy_rate == pytest.approx(exact.secrecy_rate, abs=0.01)


def test_directions_that_stand_above_the_error_are_still_protected():
    faded = Scenario(alice_antennas=4, alice_irs_rician_k=0, alice_irs_csi_error=0.01)
    assert Draw(faded).estimate.an_dimensions == 0
    plain = faded.replace(alice_irs_rician_k=None)
    assert [Draw(plain, model_version=v).estimate.an_dimensions for v in (2, 3)] == [0, 2]
