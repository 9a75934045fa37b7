"""How near `certify` comes to the best design found, and how long it takes."""

import numpy as np

from benchmarks.measure import table
from irsdm_core import Scenario, certify, preset, solve
from irsdm_core.model.channel.links import LINKS
from tests.geometries import hard_geometry
from tests.reference import CASES

FADING, DRAWS = preset("fading"), 10
RAYLEIGH = FADING.replace(irs_elements=32, **{f"{link}_rician_k": 0 for link in LINKS})
FADED = {
    "Rayleigh, M = 32, one antenna at Bob": RAYLEIGH.replace(bob_antennas=1),
    "Rician, M = 64, one antenna at Bob": FADING.replace(bob_antennas=1, alice_irs_rician_k=3),
    "The `fading` preset, one antenna at Bob": FADING.replace(bob_antennas=1),
    "The `fading` preset": FADING,
    "Rayleigh, M = 32, two antennas at Bob": RAYLEIGH,
}
SINGLE = {
    "Lossy, β_min = 0.2": Scenario(irs_min_amplitude=0.2),
    "1-bit phases": Scenario(phase_bits=1),
    "3-bit phases": Scenario(phase_bits=3),
    "The `28ghz-panel` preset": preset("28ghz-panel"),
    "The `crowd` preset": preset("crowd"),
    "M = 100,000": preset("2.4ghz-m1024").replace(irs_elements=100_000),
}


def row(name, solver, problems):
    found = [certify(one, solve(one, solver, seed)) for one, seed in problems]
    gaps, seconds = np.array([(one.gap, one.seconds) for one in found]).T
    return (
        name,
        f"{np.sum(gaps <= 0.01)} of {len(gaps)}",
        f"{np.median(gaps):.4f}",
        f"{gaps.max():.4f}",
        f"{np.median(seconds):.2f} s",
        f"{seconds.max():.2f} s",
    )


def main():
    row("compiling", "joint", [(Scenario(), 0)])
    references = [(Scenario(**case.changes), 0) for case in CASES.values()]
    geometries = [(hard_geometry(n), 0) for n in range(8000, 8200)]
    rows = [
        row("The twelve reference scenarios", "joint", references),
        row("Random geometries", "joint", geometries),
        *(row(name, "joint-an", [(one, n) for n in range(DRAWS)]) for name, one in FADED.items()),
        *(row(name, "joint-an", [(one, 0)]) for name, one in SINGLE.items()),
    ]
    headers = ["Case", "Within 0.01", "Median gap", "Largest gap", "Median time", "Longest"]
    table("The bound, less the rate of the best design found", headers, rows)
