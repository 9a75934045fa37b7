"""The joint solvers against many eavesdroppers, checked by the independent search."""

import pytest

from irsdm_core import Scenario, solve
from tests.geometries import random_crowd
from tests.oracle import Oracle
from tests.reference import WIDER_CASES
from tests.search import many_start_rate


def test_the_reference_crowd():
    case = WIDER_CASES["crowd"]
    scenario = Scenario(**case.changes)
    assert solve(scenario, "joint-an").secrecy_rate >= case.best - 0.02
    assert solve(scenario, "joint-power").secrecy_rate >= case.without_an - 0.02


@pytest.mark.parametrize("seed", [*range(6), 5011])
@pytest.mark.parametrize(
    ("name", "power"), [("joint", "fixed"), ("joint-power", "free"), ("joint-an", "free-an")]
)
def test_random_crowds(name, power, seed):
    scenario = random_crowd(seed)
    result = solve(scenario, name, seed)
    dense = Oracle(scenario, seed=seed).rates(
        result.beams, result.theta, result.an_beams, result.stream_shares
    )
    assert (result.bob_rate, result.eve_rate) == pytest.approx(dense, abs=1e-7)
    assert result.secrecy_rate >= many_start_rate(scenario, 3, power=power, seed=seed) - 0.02
