"""Seeded random scenarios, weighted towards the cases that trouble solvers."""

import numpy as np

from irsdm_core.model.draw import Draw
from irsdm_core.model.scenario import Scenario
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.steps.reduced import Reduced, best_of
from irsdm_core.solvers.steps.search import climb_ladder, random_guesses
from irsdm_core.solvers.steps.starts import eve_ladder


def random_geometry(seed, **fixed):
    rng = np.random.default_rng([2020, seed])
    bob_angle, bob_distance = rng.uniform(10, 170), rng.uniform(30, 200)
    beside_bob = rng.random() < 0.35
    an_share = float(rng.choice([0.0, 0.1, 0.2, 0.2, 0.4]))
    first = float(rng.choice([0.5, 0.5, 0.1, 0.25, 0.75, 0.9])) * (1 - an_share)
    fields = {
        "alice_antennas": rng.choice([1, 2, 4, 4, 4, 8, 16, 16, 32]),
        "irs_elements": rng.choice([1, 4, 10, 16, 30, 30, 64, 128]),
        "bob_antennas": rng.choice([1, 2, 4, 4]),
        "eve_antennas": rng.choice([1, 2, 4, 4]),
        "power_dbm": rng.uniform(15, 45),
        "irs_distance_m": rng.uniform(5, 80),
        "irs_angle_deg": rng.uniform(5, 175),
        "irs_axis_deg": rng.choice([0, rng.uniform(0, 180)]),
        "bob_distance_m": bob_distance,
        "bob_angle_deg": bob_angle,
        "eve_distance_m": bob_distance * rng.uniform(0.8, 1.2)
        if beside_bob
        else rng.uniform(20, 150),
        "eve_angle_deg": bob_angle + rng.uniform(-3, 3) if beside_bob else rng.uniform(10, 170),
        "an_share": an_share,
        "an_power": rng.choice(["paper", "budget"]),
        "stream_shares": (first, 1 - an_share - first),
    }
    return Scenario(**fields).replace(**fixed)


def many_start_rate(scenario, starts, shares=None, theta=None):
    """A slow search: every element free, random starts only, and long climbs."""
    reduced = Reduced(Problem(Draw(scenario, seed=12345)), shares)
    reduced = reduced if theta is None else reduced.with_theta_fixed(theta)
    ladder = eve_ladder(reduced)
    points = [
        reduced.climb(*climb_ladder(ladder * (index % 2), *seed), 1e-9, 600)
        for index, seed in enumerate(random_guesses(reduced, starts))
    ]
    best = best_of(points)
    return max(0.0, reduced.climb(best.beams, best.theta, 1e-13, 3000).value)
