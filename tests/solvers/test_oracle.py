"""The oracle and its search are checked too, against figures from another implementation."""

import numpy as np
import pytest

from irsdm_core import Scenario
from tests.geometries import random_crowd
from tests.oracle import Oracle, Surface
from tests.reference import CASES, WIDER_CASES
from tests.search import Landscape, many_start_rate, search

SURFACES = {
    "ideal": Surface(),
    "lossy": Surface(min_amplitude=0.2),
    "active": Surface(power_dbm=10, noise_dbm=-30),
    "hybrid": Surface(min_amplitude=0.5, power_dbm=10, active_elements=2),
    "capped": Surface(power_dbm=40, max_gain_db=6),
}


def wider_oracle(name):
    case = WIDER_CASES[name]
    return case, Oracle(Scenario(**case.changes), surface=Surface(**case.surface))


@pytest.mark.parametrize("name", WIDER_CASES)
def test_the_probes(name):
    case, oracle = wider_oracle(name)
    m, n = map(np.arange, oracle.h.alice_irs.shape)
    beams = np.exp(1j * np.column_stack([0.3 * n**2, -0.7 * n])) / np.sqrt(len(n))
    an_beams = np.sqrt(0.2 / len(n)) * np.exp(1.1j * n)[:, None]
    sizes = 0.5 + m % 3 / 2 if oracle.active else oracle.surface.amplitude(0.1 * m**2)[0]
    rates = oracle.rates(beams, sizes * np.exp(0.1j * m**2), an_beams)
    assert rates == pytest.approx((case.probe_bob, case.probe_eve), abs=1e-8)


@pytest.mark.parametrize("name", WIDER_CASES)
def test_the_search_reaches_the_wider_references(name):
    case, oracle = wider_oracle(name)
    assert search(oracle, 3, "free-an").rate == pytest.approx(case.best, abs=0.02)
    assert search(oracle, 3, "free").rate == pytest.approx(case.without_an, abs=0.02)


@pytest.mark.parametrize("name", ["default", "low-snr", "eve-in-line", "eve-close-budget-an"])
def test_the_search_reaches_the_papers_references(name):
    case = CASES[name]
    assert many_start_rate(Scenario(**case.changes), 4) == pytest.approx(case.best, abs=0.002)


@pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)
@pytest.mark.parametrize("power", ["fixed", "free", "free-an"])
def test_the_landscape_is_the_dense_rate_with_its_true_gradient(surface, power):
    scenario = random_crowd(2, alice_antennas=4, irs_elements=5, bob_antennas=2, eve_antennas=3)
    oracle = Oracle(scenario, surface=surface, eve_noise_dbm=-35)
    land = Landscape(oracle, power)
    x, settings = land.random_point(np.random.default_rng(0)), (3.0, 0.7, 0.5)
    differences = [
        (land.loss(x + step, *settings)[0] - land.loss(x - step, *settings)[0]) / 2e-5
        for step in 1e-5 * np.eye(len(x))
    ]
    assert land.loss(x, *settings)[1] == pytest.approx(differences, abs=1e-5)
    assert -land.loss(x, 1e12)[0] == pytest.approx(land.design(x).rate, abs=1e-8)


@pytest.mark.parametrize("name", ["active", "hybrid", "capped"])
def test_the_search_keeps_to_the_budgets(name):
    oracle = Oracle(Scenario(alice_antennas=2, irs_elements=4), surface=SURFACES[name])
    found = search(oracle, 1, "free-an")
    sent = np.hstack([found.beams * np.sqrt(found.shares), found.an_beams])
    assert np.linalg.norm(sent) <= 1 + 1e-12
    if name == "capped":
        assert np.abs(found.theta).max() == pytest.approx(10 ** (6 / 20))
    else:
        assert oracle.budget_used(sent, found.theta) == pytest.approx(1)
    passive = found.theta[oracle.active :]
    assert np.abs(passive) == pytest.approx(oracle.surface.amplitude(np.angle(passive))[0])
