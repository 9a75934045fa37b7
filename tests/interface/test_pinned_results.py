"""Stored runs are reused by their keys, so what a key stands for must never change unannounced.

A solver's results and option defaults are pinned under its version; draws and keys, for good.
After adding a preset or raising a version, pin it: python -m tests.interface.test_pinned_results
That only ever adds entries, so a changed result cannot be pinned without a new version.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from irsdm_core import Problem, build_channels, preset, solve
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.scenario.presets import PRESETS
from irsdm_core.runs import identity
from irsdm_core.runs.schemes import Scheme
from irsdm_core.solvers.contract import Solver
from irsdm_core.solvers.features import simplified
from irsdm_core.solvers.registry import BUILT_IN

FILE = Path(__file__).with_name("pinned_results.json")
PINNED = json.loads(FILE.read_text())
SEED = 3
SCENARIOS = {name: preset(name) for name in PRESETS}
SCENARIOS["2-bit"] = preset("default").replace(phase_bits=2, irs_elements=12)
# A climb that is cut short carries the last bit of its input into its end: GAI's by a few times its
# own tolerance, 1e-4 of the rate. Processors differ in that bit.
ROUNDING = {"robust": 0.02, "gai": 0.01, "single-cbs": 0.01, "sdr": 1e-3, "zf": 3e-3}
ROUNDING |= {("gai", "two-surfaces"): 0.04}
# So does a very flat top, and one that is scored on other channels than it was climbed on.
ROUNDING |= {"2.4ghz-m1024": 3e-4, "active": 2e-3, "hybrid": 1e-4, "imperfect-csi": 5e-3}
ROUNDING |= {"two-surfaces": 2e-4, "wmmse": 2e-3}
ROUNDING |= dict.fromkeys(["three-bobs", "downlink", "star", "beyond-diagonal"], 1e-3)
STOP_SHORT = ("gai", "single-cbs")


def draw(name):
    """Each matrix's size and one weighted sum, which moves if any entry does."""
    found = []
    for matrix in build_channels(SCENARIOS[name], SEED).matrices().values():
        total = np.exp(1j * np.arange(matrix.size) ** 2) @ matrix.ravel() / np.abs(matrix).max()
        found += [float(np.log(np.linalg.norm(matrix))), total.real, total.imag]
    return found


def key(name):
    row = identity.scenario_row(SCENARIOS[name])
    scheme = Scheme(Solver("gai", "methods.gai:gai", "1"), {"start": "random"})
    return [
        request.key for request in identity.run_requests(row, scheme, [(SEED, None), (0, "abc")])
    ]


def defaults(solver):
    return {name: spec.default for name, spec in BUILT_IN[solver].options.items()}


def result(solver, name):
    real = Draw(SCENARIOS[name], SEED)
    given = simplified(real.estimate, BUILT_IN[solver].ignores)
    if solver in STOP_SHORT and given is not real:
        # Designs that tie on the problem given can differ on the real one.
        return [BUILT_IN[solver].prepare(real.scenario)(Problem(given)).history[-1]]
    found = solve(SCENARIOS[name], solver, SEED)
    return [found.secrecy_rate, found.worst_case_rate] if found.status == "done" else []


def versioned(solver):
    return f"{solver} v{BUILT_IN[solver].version}"


@pytest.mark.parametrize("name", SCENARIOS)
def test_draws_and_keys_never_change(name):
    assert draw(name) == pytest.approx(PINNED[f"draw {name}"], abs=1e-7)
    assert key(name) == PINNED[f"key {name}"]


@pytest.mark.parametrize("solver", BUILT_IN)
def test_option_defaults_change_only_with_the_version(solver):
    """Defaults are left out of a run's key, so a new default would reuse the old one's runs."""
    assert defaults(solver) == {
        option: PINNED[f"default {versioned(solver)} {option}"] for option in defaults(solver)
    }


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("solver", BUILT_IN)
def test_results_change_only_with_the_version(solver, name):
    rate, pinned = result(solver, name), PINNED[f"result {versioned(solver)} {name}"]
    if (solver, name) == ("zf", "two-surfaces"):  # θ may chance on a null that frees a stream
        rate = np.minimum(rate, pinned).tolist()
    allowed = max(ROUNDING.get(key, 1e-5) for key in (solver, name, (solver, name)))
    assert rate[:1] == pytest.approx(pinned[:1], abs=allowed)
    # The worst place is far from what was optimised, so it feels the design's last digits.
    assert rate[1:] == pytest.approx(pinned[1:], abs=max(allowed, 0.02))


def pin_what_is_new():
    makers = {}
    for name in SCENARIOS:
        makers |= {f"draw {name}": (draw, name), f"key {name}": (key, name)}
        makers |= {f"result {versioned(s)} {name}": (result, s, name) for s in BUILT_IN}
    for solver in BUILT_IN:
        for option in defaults(solver):
            makers[f"default {versioned(solver)} {option}"] = (defaults(solver).get, option)
    lines = [
        f"{json.dumps(entry)}: {json.dumps(PINNED[entry] if entry in PINNED else make(*given))}"
        for entry, (make, *given) in sorted(makers.items())
    ]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    pin_what_is_new()
