"""Networks: figures from an independent implementation, and the model written out densely."""

import numpy as np
from scipy.linalg import block_diag

from irsdm_core import Scenario, build_channels
from irsdm_core.model.channel.links import LINKS
from tests.oracle import gaussian, watts

_SINGLES = {"alice_antennas": 4, "bob_antennas": 1, "eve_antennas": 1}
_THREE = _SINGLES | {"other_bobs": [(80, 20), (60, 110)], "other_eves": [(70, 25), (40, 100)]}
_STAR = _SINGLES | {
    "irs_axis_deg": 120,
    "other_bobs": [(25, 150)],
    "other_eves": [(20, 140), (70, 45)],
}
# Each has the scenario, the probe's rates and leakages, and the best value that was found.
CASES = {
    "three-bobs": (
        Scenario(
            **_THREE,
        ),
        [0.079301646, 0.442186988, 0.154948461],
        [1.464812407, 1.673948844, 2.757014373],
        12.8537,
    ),
    "three-bobs-min": (
        Scenario(**_THREE, objective="min"),
        [0.079301646, 0.442186988, 0.154948461],
        [1.464812407, 1.673948844, 2.757014373],
        3.1172,
    ),
    "three-bobs-noise": (
        Scenario(**_THREE, eve_interference="noise"),
        [0.079301646, 0.442186988, 0.154948461],
        [0.692117793, 0.545819267, 1.561846909],
        15.0022,
    ),
    "three-bobs-colluding": (
        Scenario(**_THREE, eves_collude=True),
        [0.079301646, 0.442186988, 0.154948461],
        [3.876196421, 5.518252968, 6.368983546],
        10.2283,
    ),
    "two-surfaces": (
        Scenario(bob_distance_m=50, other_surfaces=[[12, 100, 0]]),
        [3.555358828],
        [3.778678522],
        26.2317,
    ),
    "star": (
        Scenario(**_STAR, irs_mode="star"),
        [0.725222028, 2.112998203],
        [1.635421949, 3.753045455],
        13.7648,
    ),
    "star-coupled": (
        Scenario(**_STAR, irs_mode="star-coupled"),
        [0.725222028, 2.112998203],
        [1.635421949, 3.753045455],
        13.6978,
    ),
    "groups": (
        Scenario(**_THREE, irs_group_size=3),
        [0.1160444, 0.451754387, 0.176064752],
        [1.629044397, 1.551431293, 3.702323355],
        12.948,
    ),
}


def random_network(seed, **fixed):
    """One to four Bobs and one to three Eves, on any kind of surface. Odd seeds fade."""
    rng = np.random.default_rng([2026, seed])
    bobs, eves = (rng.uniform((25, 5), (90, 175), (rng.integers(1, n), 2)).tolist() for n in (5, 4))
    surfaces = [
        {}, {"irs_mode": "reflect"}, {"irs_mode": "star"}, {"irs_mode": "star-coupled"},
        {"irs_mode": "star-switched"}, {"irs_mode": "back-to-back"}, {"irs_group_size": 4},
        {"other_surfaces": [(14, 120, 20)]}, {"irs_power_dbm": 10}, {"irs_min_amplitude": 0.2},
        {"other_surfaces": [(14, 120, 20)], "irs_mode": "star"},
    ]  # fmt: skip
    fields = {
        "alice_antennas": rng.choice([3, 4, 6]),
        "irs_elements": rng.choice([8, 16]),
        "bob_antennas": rng.choice([1, 1, 2]),
        "eve_antennas": rng.choice([1, 1, 2]),
        "streams": 1,
        "an_power": "budget",
        "irs_axis_deg": rng.uniform(0, 180),
        "irs_gain_db": 10,
        "eves_collude": bool(rng.random() < 0.3),
        "eve_interference": rng.choice(["cancelled", "noise"]),
        "bob_weights": rng.uniform(0.5, 2, len(bobs)).tolist(),
        **surfaces[seed % len(surfaces)],
        **{f"{link}_rician_k": rng.choice([0.0, 3.0]) for link in LINKS if seed % 2},
    }
    for node, places in (("bob", bobs), ("eve", eves)):
        fields |= dict(zip((f"{node}_distance_m", f"{node}_angle_deg"), places[0], strict=True))
        fields[f"other_{node}s"] = places[1:]
    return Scenario(**fields).replace(**fixed)


def is_behind(scenario, polar, surface):
    """Whether the surface's line parts a place from Alice. All are (distance, angle[, axis])."""
    place, irs = (at[0] * np.exp(1j * np.radians(at[1])) for at in (polar, surface))
    sides = [((point - irs) * np.exp(-1j * np.radians(surface[2]))).imag for point in (0, place)]
    return sides[0] * sides[1] < 0


def dense_rates(scenario, design, seed=0):
    """Each Bob's rate, and the most that is learnt of it."""
    s, h, theta = scenario, build_channels(scenario, seed), np.asarray(design.theta)
    surfaces = [(s.irs_distance_m, s.irs_angle_deg, s.irs_axis_deg), *s.other_surfaces]
    snr = watts(s.power_dbm) / watts(s.noise_dbm)

    def onwards(reflected, polar):
        behind = np.repeat([is_behind(s, polar, one) for one in surfaces], s.irs_elements)
        if theta.ndim == 2:
            return reflected * np.where(behind, theta[1], theta[0])
        if s.irs_mode == "reflect":
            reflected = reflected * ~behind
        return reflected @ (block_diag(*theta) if theta.ndim == 3 else np.diag(theta))

    def heard(node):
        places = [[getattr(s, f"{node}_{part}") for part in ("distance_m", "angle_deg")]]
        pairs = zip(getattr(h, f"{node}s"), [*places, *getattr(s, f"other_{node}s")], strict=True)
        ways = [(direct, onwards(reflected, place)) for (direct, reflected), place in pairs]
        return [(np.sqrt(snr) * (direct + way @ h.alice_irs), way) for direct, way in ways]

    def rate(listener, wanted, clutter):
        channel, way = listener
        hiss = way @ way.conj().T if s.irs_power_dbm is not None else 0
        noise, signal = channel @ np.hstack([clutter, design.an_beams]), channel @ wanted
        noise = np.eye(len(channel)) + noise @ noise.conj().T + hiss
        logs = [np.linalg.slogdet(one)[1] for one in (noise + signal @ signal.conj().T, noise)]
        return (logs[0] - logs[1]) / np.log(2)

    eves = heard("eve")
    eves = [tuple(map(np.vstack, zip(*eves, strict=True)))] if s.eves_collude else eves
    weights, found = design.beams * np.sqrt(design.stream_shares), []
    for bob, listener in enumerate(heard("bob")):
        is_own = np.equal(design.stream_bobs, bob)
        own, others = weights[:, is_own], weights[:, ~is_own]
        clutter = others if s.eve_interference == "noise" else others[:, :0]
        found.append((rate(listener, own, others), max(rate(eve, own, clutter) for eve in eves)))
    return np.array(found).T


def probe(scenario):
    """The reference's design, as the arguments of `evaluate`."""
    bobs, size = 1 + len(scenario.other_bobs), scenario.irs_group_size
    n = np.arange(scenario.alice_antennas)[:, None]
    theta = np.exp(
        0.1j * np.arange(scenario.irs_elements * (1 + len(scenario.other_surfaces))) ** 2
    )
    if scenario.irs_mode.startswith("star"):
        theta = np.array([0.6 * theta, 0.8j * theta])
    if size > 1:
        groups = theta.reshape(-1, size)
        theta = groups[:, :, None] * np.fft.fft(np.eye(size), norm="ortho") * groups[:, None, :]
    return {
        "beams": np.exp(0.3j * np.arange(1, bobs + 1) * n**2) / np.sqrt(len(n)),
        "theta": theta,
        "stream_shares": [1 / (bobs + 1)] * bobs,
        "an_beams": np.exp(1.1j * n) / np.sqrt(len(n) * (bobs + 1)),
    }


def rayleigh(seed, antennas, elements, bobs, direct=1e-3):
    """Single-antenna Bobs and no Eve, as the arguments of `Channels`."""
    rng = np.random.default_rng(seed)
    pairs = [
        (direct * gaussian(rng, 1, antennas), 0.2 * gaussian(rng, 1, elements)) for _ in range(bobs)
    ]
    return {
        "alice_irs": 1e-3 * gaussian(rng, elements, antennas),
        "alice_bob": pairs[0][0],
        "irs_bob": pairs[0][1],
        "alice_eve": np.zeros((1, antennas)),
        "irs_eve": np.zeros((1, elements)),
        "other_bobs": pairs[1:],
    }
