"""Seeded random scenarios, weighted towards the cases that trouble solvers."""

import numpy as np

from irsdm_core import Scenario
from irsdm_core.model.channel.links import LINKS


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


def random_crowd(seed, **fixed):
    """Two to twelve eavesdroppers, often more than Alice can null. Odd seeds fade."""
    rng = np.random.default_rng([2021, seed])
    places = rng.uniform((30, 10), (120, 170), (rng.choice([2, 3, 5, 7, 12]), 2)).tolist()
    fields = {
        "alice_antennas": rng.choice([2, 4, 4, 4, 8]),
        "irs_elements": rng.choice([4, 10, 20, 30]),
        "bob_antennas": rng.choice([1, 1, 2]),
        "eve_antennas": rng.choice([1, 1, 2]),
        "power_dbm": rng.uniform(20, 40),
        "irs_distance_m": rng.uniform(5, 50),
        "irs_angle_deg": rng.uniform(5, 175),
        "bob_distance_m": rng.uniform(40, 120),
        "bob_angle_deg": rng.uniform(10, 170),
        "eve_distance_m": places[0][0],
        "eve_angle_deg": places[0][1],
        "other_eves": places[1:],
        "an_power": "budget",
    }
    if seed % 2:
        links = ("alice_irs", "alice_bob", "alice_eve", "irs_bob", "irs_eve")
        fields |= {f"{link}_rician_k": rng.choice([0.0, 1.0, 10.0]) for link in links}
    return Scenario(**fields).replace(**fixed)


def random_surface(seed):
    """A lossy, active, capped or hybrid surface, on line-of-sight, faded or crowded channels."""
    rng = np.random.default_rng([2023, seed])
    lossy = {"irs_min_amplitude": rng.choice([0, 0.2, 0.5]), "irs_amplitude_steepness": 1.6}
    active = {"irs_power_dbm": rng.uniform(-5, 35), "irs_noise_dbm": rng.uniform(-50, -30)}
    capped = active | {"irs_max_gain_db": rng.uniform(5, 35)}
    surface = [lossy, active, capped, lossy | capped | {"irs_active_elements": 3}][seed % 4]
    fields = surface | {"irs_elements": rng.choice([8, 16, 30, 64])}
    if seed % 3 == 2:
        return random_crowd(seed).replace(**fields)
    fading = {f"{link}_rician_k": rng.choice([0, 3]) for link in LINKS if seed % 3}
    return random_geometry(seed, alice_antennas=rng.choice([2, 4, 8]), **fields, **fading)


def hard_geometry(seed):
    """As random_geometry, and a fifth have the IRS in line with Bob or a link blocked."""
    scenario, kind = random_geometry(seed), seed % 10
    if kind == 0:
        return scenario.replace(irs_angle_deg=scenario.bob_angle_deg)
    return scenario.replace(**{f"{LINKS[seed // 10 % 5]}_extra_loss_db": 200 * (kind == 1)})


def monte_carlo(elements):
    """The usual fading study: Rician links to and from the IRS, Rayleigh direct links, no AN."""
    return Scenario(
        alice_antennas=8, bob_antennas=2, eve_antennas=2, irs_elements=elements,
        stream_shares=(0.5, 0.5), an_share=0,
        alice_irs_rician_k=3, irs_bob_rician_k=3, irs_eve_rician_k=3,
        alice_bob_rician_k=0, alice_eve_rician_k=0,
    )  # fmt: skip


def random_fading(seed):
    """A random geometry with most of its links faded."""
    rng = np.random.default_rng([2024, seed])
    links = ("alice_irs", "alice_bob", "alice_eve", "irs_bob", "irs_eve")
    factors = {f"{link}_rician_k": rng.choice([0.0, 1.0, 3.0, 10.0]) for link in links}
    if seed % 4 == 0:
        factors["alice_irs_rician_k"] = None
    return random_geometry(seed).replace(irs_elements=rng.choice([8, 16, 32, 64, 128]), **factors)
