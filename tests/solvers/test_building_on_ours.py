"""A plug-in can call our solvers, and check its own gradient."""

import numpy as np
import pytest

from irsdm_core import InputError, Problem, Scenario, preset, register_solver, solve
from irsdm_core.model.channel.draw import Draw
from irsdm_core.solvers.features import EVERYTHING

FADED = preset("fading").replace(irs_elements=6)
MODELS = {
    "one Eve": FADED,
    "a crowd": FADED.replace(other_eves=[(40, 20)]),
    "estimates": FADED.replace(irs_bob_csi_error=0.1),
    "lossy": FADED.replace(irs_min_amplitude=0.3),
    "active": FADED.replace(irs_power_dbm=10),
}
NETWORKS = {
    "two Bobs": FADED.replace(
        other_bobs=[(45, 10)], streams=1, eves_collude=True, other_eves=[(40, 20)]
    ),
    "max-min": FADED.replace(other_bobs=[(45, 10)], streams=1, objective="min"),
    "efficiency": FADED.replace(objective="efficiency", circuit_power_dbm=20),
    "STAR": FADED.replace(irs_mode="star"),
    "beyond-diagonal": FADED.replace(irs_group_size=2),
}
MODELS |= NETWORKS


@pytest.mark.parametrize(
    ("model", "name"), [*((model, "joint-power") for model in MODELS), ("lossy", "random-phase")]
)
def test_an_inner_solver_finds_what_it_does_in_a_run_of_its_own(model, name):
    @register_solver(handles=EVERYTHING)
    def outer(problem):
        problem.rng.random()
        return problem.solve(name)

    inner, own = (solve(MODELS[model], solver, seed=3) for solver in ("outer", name))
    assert inner.secrecy_rate == own.secrecy_rate
    assert np.array_equal(inner.theta, own.theta)


def test_options_reach_it_and_bad_ones_are_named():
    problem = Problem(Draw(FADED))
    design = problem.solve("gai:start=random", max_iterations=1)
    own = solve(FADED, "gai", start="random", max_iterations=1)
    assert np.array_equal(design.beams, own.beams) and len(design.history) == 2
    with pytest.raises(InputError, match="Did you mean start"):
        problem.solve("gai", strat="random")


def by_differences(problem):
    def gradient(*point):
        parts = [np.zeros_like(part) for part in point]
        for which, part in enumerate(parts):
            for index, unit in ((i, u) for i in np.ndindex(part.shape) for u in (1, 1j)):
                moved = [list(map(np.copy, point)) for _ in range(2)]
                moved[0][which][index] += 1e-6 * unit
                moved[1][which][index] -= 1e-6 * unit
                rise = problem.objective(*moved[0]) - problem.objective(*moved[1])
                part[index] += unit * rise / 2e-6
        return parts

    return gradient


@pytest.mark.parametrize("model", MODELS)
def test_finite_differences_pass_the_check(model):
    problem = Problem(Draw(MODELS[model]))
    check = problem.check_gradient(by_differences(problem), tolerance=1e-5)
    assert check, str(check)
    assert set(check.errors) == {"beams", "theta"}
    assert problem.rng.random() == Problem(Draw(MODELS[model])).rng.random()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (np.conj, "1 times the conjugate of ours"),
        (lambda g: g * np.log(2), "in nats"),
        (lambda g: g / 2, "double it"),
        (lambda g: g[::-1], "of its size."),
        (lambda g: g * np.nan, "off by nan"),
    ],
)
def test_a_wrong_gradient_is_caught_and_its_cause_named(spoil, words):
    problem = Problem(Draw(Scenario(irs_elements=4)))
    check = problem.check_gradient(lambda *point: (None, spoil(problem.gradient(*point)[1])))
    assert not check and words in str(check)


def test_a_gradient_of_another_form_is_refused():
    problem = Problem(Draw(FADED))
    for wrong, words in ((lambda b, t: t, "must return"), (lambda b, t: (b.T, t), "has shape")):
        with pytest.raises(InputError, match=words):
            problem.check_gradient(wrong)
