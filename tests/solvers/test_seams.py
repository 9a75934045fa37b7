"""A new surface or objective is one class and its registration. No old plug-in claims it."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from irsdm_core import Channels, Design, InputError, Scenario, register_solver, solve
from irsdm_core.errors import InfeasibleDesignError
from irsdm_core.model.objectives.choice import OBJECTIVES
from irsdm_core.model.objectives.weighted_sum import Objective
from irsdm_core.model.surfaces.choice import MODES
from irsdm_core.model.surfaces.ideal import Surface
from tests.oracle import random_channels


@dataclass(frozen=True)
class Twins(Surface):
    """Elements come in pairs that share one phase."""

    is_diagonal = False

    def controls_for(self, theta):
        return np.repeat(np.exp(1j * np.angle(theta[::2] + theta[1::2])), 2)

    def turns(self, coefficients):
        return coefficients // 2

    @staticmethod
    def move(settings, controls, step, moved, theta):
        for at in range(len(controls)):
            moved[at] = theta[at] = controls[at] * np.exp(1j * step[at // 2])

    @staticmethod
    def steer(settings, controls, theta, in_theta, slopes):
        slopes[:] = 0.0
        for at in range(len(controls)):
            slopes[at // 2] += (in_theta[at] * controls[at].conjugate()).imag

    def check(self, theta, incident):
        if not np.allclose(theta, self.controls_for(theta)):
            raise InfeasibleDesignError("Twins must share their phase.")


class Priced(Objective):
    """The rate, less 4 bit for all of P_s."""

    @staticmethod
    def smoothed(settings, figures, sharpness, slopes):
        slopes[0], slopes[1] = 1.0, -4.0
        return figures[0] - 4 * figures[1]


@pytest.fixture
def toys(monkeypatch):
    monkeypatch.setitem(MODES, "twins", Twins)
    monkeypatch.setitem(OBJECTIVES, "priced", Priced)


def alone(seed):
    """Single antennas and no Eve, so that the best gain is a sum of moduli."""
    h = random_channels(seed, alice=1, elements=8, bob=1, eve=1)
    return Channels(h.alice_irs, h.alice_bob, 0 * h.alice_eve, h.irs_bob, 0 * h.irs_eve)


@pytest.mark.parametrize("solver", ["joint", "joint-an"])
def test_a_toy_surface_reaches_its_closed_form(toys, solver):
    h = alone(1)
    pairs = (h.irs_bob[0] * h.alice_irs[:, 0]).reshape(-1, 2).sum(axis=1)
    snr = 1e7 * (abs(h.alice_bob[0, 0]) + np.abs(pairs).sum()) ** 2
    result = solve(Scenario(irs_mode="twins", streams=1, an_share=0), solver, channels=h)
    assert result.secrecy_rate == pytest.approx(math.log2(1 + snr), abs=1e-6)


def test_a_toy_objective_reaches_its_closed_form(toys):
    h = alone(2)
    snr = 1e7 * (abs(h.alice_bob[0, 0]) + np.abs(h.irs_bob[0] * h.alice_irs[:, 0]).sum()) ** 2
    result = solve(Scenario(objective="priced", streams=1, an_share=0), "joint-an", channels=h)
    assert result.radiated_power == pytest.approx(1 / (4 * math.log(2)) - 1 / snr, abs=1e-4)


@pytest.mark.parametrize("feature", ["irs_mode=twins", "objective=priced"])
def test_a_solver_handles_a_later_feature_only_if_it_says_so(toys, feature):
    def flat(problem):
        return Design(problem.random_start()[0], np.ones(30))

    register_solver("silent")(flat)
    register_solver("stated", handles=[feature])(flat)
    scenario = Scenario(**dict([feature.split("=")]))
    for name in ("silent", "gai"):
        assert solve(scenario, name).status == "not-applicable"
    assert f'handles=["{feature}"]' in solve(scenario, "silent").error
    assert solve(scenario, "stated").status == "done"


def test_unknown_kinds_and_features_are_refused_by_name():
    with pytest.raises(InputError, match="irs_mode must be any-side"):
        Scenario(irs_mode="twins")
    with pytest.raises(InputError, match="objectiv"):
        register_solver("typo", handles=["objectiv"])
