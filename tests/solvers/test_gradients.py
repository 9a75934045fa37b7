import numpy as np
import pytest

from irsdm_core import Design, Problem, Scenario, preset
from irsdm_core.model import region
from irsdm_core.model.draw import Draw
from irsdm_core.model.margin import margin_and_slopes
from irsdm_core.model.reception import Waveform
from irsdm_core.solvers.kernels.objective import objective
from irsdm_core.solvers.search.landscape import Landscape
from irsdm_core.solvers.search.soft_min import SoftMin
from tests.oracle import Oracle, gaussian

SCENARIOS = {
    "line of sight": Scenario(stream_shares=(0.5, 0.2, 0.1)),
    "faded": preset("fading"),
    "full rank": Scenario(irs_elements=6, alice_irs_rician_k=1, irs_eve_rician_k=0),
    "spherical": Scenario(wavefront="spherical", irs_elements=8, streams=1),
}
every_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


def slope(function, step=1e-6):
    return (function(step) - function(-step)) / (2 * step)


@every_scenario
def test_the_public_gradient_matches_finite_differences(scenario):
    problem = Problem(Draw(scenario))
    beams, theta = problem.random_start()
    d_beams, d_theta = gaussian(problem.rng, *beams.shape), gaussian(problem.rng, len(theta))
    in_beams, in_theta = problem.gradient(beams, theta)
    numeric = slope(lambda t: problem.objective(beams + t * d_beams, theta + t * d_theta))
    assert (np.vdot(in_beams, d_beams) + np.vdot(in_theta, d_theta)).real == pytest.approx(
        numeric, rel=1e-5
    )


@every_scenario
def test_the_reduced_problem_keeps_the_rate(scenario):
    problem = Problem(Draw(scenario))
    reduced, (beams, theta) = Landscape(problem), problem.random_start()
    bob, eve = Oracle(scenario).rates(beams, theta)
    assert reduced.value(reduced.coordinates(beams), theta) == pytest.approx(bob - eve)


@every_scenario
@pytest.mark.parametrize("free_power", [False, True])
def test_the_compiled_gradient_matches_finite_differences(scenario, free_power):
    problem = Problem(Draw(scenario))
    reduced = Landscape(problem).with_free_power(2) if free_power else Landscape(problem)
    beams, d_beams = gaussian(problem.rng, 2, reduced.streams, reduced.dimensions)
    theta, d_phases = problem.random_start()[1], problem.rng.standard_normal(reduced.elements)
    gradient = np.empty(len(theta) + 2 * beams.size)
    objective(reduced.packed, beams, theta, gradient)
    numeric = slope(lambda t: reduced.value(beams + t * d_beams, theta * np.exp(1j * t * d_phases)))
    assert gradient @ np.concatenate([d_phases, d_beams.view(float).ravel()]) == pytest.approx(
        numeric, rel=1e-5
    )


@every_scenario
@pytest.mark.parametrize("free_power", [False, True])
def test_the_soft_minimum_gradient_matches_finite_differences(scenario, free_power):
    problem = Problem(Draw(scenario.replace(eve_angle_spread_deg=3, other_eves=[(70, 100)])))
    soft = SoftMin(problem, region.grid(np.linspace(-1, 1, 5), np.zeros(1)), free_power)
    coordinates = soft.coordinates(Design(*problem.random_start()))
    origin = coordinates.origin
    direction = problem.rng.standard_normal(len(origin))
    numeric = slope(
        lambda t: soft.evaluate(coordinates.waveform(origin + t * direction), 2.0)[0], 1e-7
    )
    slopes = soft.evaluate(coordinates.waveform(origin), 2.0)[1]
    assert coordinates.gradient(origin, slopes) @ direction == pytest.approx(numeric, rel=1e-4)


@every_scenario
@pytest.mark.parametrize("noise_beams", [None, 3])
def test_the_kernel_is_the_model_against_a_crowd(scenario, noise_beams):
    problem = Problem(Draw(scenario.replace(other_eves=[(70, 100), (45, 58)], an_power="budget")))
    free = Landscape(problem).with_free_power(2, noise_beams)
    beams, d_beams = gaussian(problem.rng, 2, 2 + free.noise_beams, free.dimensions)
    beams /= np.linalg.norm(beams)
    theta, d_phases = problem.random_start()[1], problem.rng.standard_normal(free.elements)
    level = 0 if noise_beams else problem.draw.an_level(np.sum(abs(beams[:, -1]) ** 2), "budget")
    wave = Waveform(*np.hsplit(free.basis @ beams[:, :-1].T, [2]), theta, np.sqrt(level))
    for sharpness in (1.5, np.inf):
        soft, gradient = free.variant(sharpness=sharpness), np.empty(len(theta) + 2 * beams.size)
        value, slopes = margin_and_slopes(problem.draw.medium, wave, sharpness)
        assert objective(soft.packed, beams, theta, gradient) == pytest.approx(value)
        assert gradient[: len(theta)] == pytest.approx(-(slopes.theta * theta).imag, abs=1e-9)
    numeric = slope(lambda t: soft.value(beams + t * d_beams, theta * np.exp(1j * t * d_phases)))
    assert gradient @ np.concatenate([d_phases, d_beams.view(float).ravel()]) == pytest.approx(
        numeric, rel=1e-5
    )
