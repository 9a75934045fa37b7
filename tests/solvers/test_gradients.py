import numpy as np
import pytest

from irsdm_core import Problem, Scenario, preset
from irsdm_core.model.arrays import total_power
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.signal.margin import objective_and_slopes
from irsdm_core.model.signal.reception import Waveform
from irsdm_core.solvers.kernels.layout import Stop
from irsdm_core.solvers.methods.robust_errors import sampled
from irsdm_core.solvers.search.landscape import Landscape
from irsdm_core.solvers.search.starts import random_starts
from tests.geometries import random_crowd, random_fading, random_geometry, random_surface
from tests.networks import random_network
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
def test_the_fewer_coordinates_keep_the_rate(scenario):
    problem = Problem(Draw(scenario))
    landscape, (beams, theta) = Landscape(problem), problem.random_start()
    bob, eve = Oracle(scenario).rates(beams, theta)
    assert landscape.value(landscape.coordinates(beams), theta) == pytest.approx(bob - eve)


def any_landscape(seed):
    scenario = [random_geometry, random_fading, random_crowd, random_surface][seed % 4](seed)
    if seed % 5 < 3:
        objective = ["sum", "min", "efficiency"][seed % 5]
        scenario = random_network(seed, objective=objective, circuit_power_dbm=20)
    power = ["fixed", "split", "free"][seed % 3]
    return Landscape(Problem(Draw(scenario, seed)), power=power)


def kernel_at(landscape, point, sharpness, bends=False):
    """The kernel's value, θ and gradient."""
    found = landscape.with_dials(bend=float(bends)).run_kernel(point, sharpness=sharpness, memory=1)
    return found[3][0], found[4], found[8]


@pytest.mark.parametrize("seed", range(48))
def test_the_kernel_gives_the_evaluators_value_and_gradient(seed):
    landscape = any_landscape(seed)
    draw, sharpness = landscape.problem.draw, [2.0, np.inf][seed // 24]
    point = next(random_starts(landscape, 1))
    value, theta, gradient = kernel_at(landscape, point, sharpness)

    fixed = landscape.power == "fixed"
    columns = landscape.basis @ point.beams.T * (landscape.rule.amplitudes if fixed else 1)
    share, rule = (draw.scenario.an_share, draw.scenario.an_power)
    level = draw.an_level(*((share, rule) if fixed else (point.an_share, "budget")))
    wave = Waveform(*np.hsplit(columns, [landscape.streams]), theta, np.sqrt(level))
    power = 1.0 if fixed else total_power(columns) + point.an_share
    power += draw.surface.output(theta, draw.incident(wave)) / draw.scale**2
    table = draw.decodings(landscape.owners)
    judged, slopes, _ = objective_and_slopes(
        draw.medium, wave, sharpness, table, draw.objective, power
    )
    assert value == pytest.approx(judged, abs=1e-8)
    if landscape.amplifiers:  # their gains follow the beams; finite differences check that
        return
    surface, in_turns = draw.surface, np.empty(draw.surface.turns(len(theta)))
    surface.steer(surface.settings, point.controls, theta, slopes.theta.conj(), in_turns)
    assert gradient[: len(in_turns)] == pytest.approx(in_turns, abs=1e-7)
    # Moving a beam sideways keeps its length, so the kernel's rescaling does not come into it.
    sideways = gaussian(landscape.problem.rng, *point.beams.shape)
    along = np.sum(point.beams.conj() * sideways, 1).real / np.sum(abs(point.beams) ** 2, 1)
    sideways -= along[:, None] * point.beams
    in_beams = gradient[len(in_turns) :][: 2 * sideways.size].view(complex)
    scale = landscape.rule.amplitudes if fixed else np.sqrt(total_power(columns) + point.an_share)
    moved = landscape.basis @ sideways.T * scale
    assert np.vdot(in_beams, sideways).real == pytest.approx(
        np.sum(slopes.columns * moved).real, abs=1e-7
    )


def check_first_step(landscape, point, sharpness):
    """A climb's first step is along its gradient. Made tiny, it must gain what that predicts."""
    gradient = kernel_at(landscape, point, sharpness, bends=True)[2]
    for part in np.array_split(landscape.problem.rng.permutation(len(gradient)), 3):
        metric = np.zeros(len(gradient))
        metric[part] = 1
        if np.abs(gradient[part]).max() < 1e-6:
            continue
        only = landscape.variant(metric=metric, elements=landscape.elements._replace(parts=0))
        history = only.run_kernel(point, Stop(0.0, 1, 1, -np.inf, 1e-7), sharpness, 1)[3]
        predicted = 1e-7 * np.sum(gradient[part] ** 2) / np.abs(gradient[part]).max()
        assert np.diff(history)[0] == pytest.approx(predicted, rel=2e-3, abs=1e-11)


@pytest.mark.parametrize("seed", range(48, 103))
def test_the_gradient_of_bent_beams_matches_finite_differences(seed):
    landscape = any_landscape(seed)
    check_first_step(landscape, next(random_starts(landscape, 1)), 2.0)


@pytest.mark.parametrize("outage", [None, 0.2])
def test_the_gradient_over_samples_matches_finite_differences(outage):
    scenario = preset("imperfect-csi").replace(irs_elements=8, other_eves=[(40, 60)])
    landscape = sampled(Problem(Draw(scenario)), 20, True, outage)
    point = next(random_starts(landscape, 1))
    check_first_step(landscape.with_steady_bends(point), point, 2.0)
