"""The commands at the top of each file in examples/ run, and the examples do what they say."""

import re
import shutil

import numpy as np
import pytest

from irsdm_core import Scenario, preset, solve
from irsdm_db import load_runs
from tests.support import ROOT, never_falls

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed"),
]


@pytest.fixture
def follow(cli):
    shutil.copytree(ROOT / "examples", "examples")

    def commands_of(name):
        text = (ROOT / "examples" / name).read_text(encoding="utf-8")
        for command in re.findall(r"^[% ]*irsdm (.+)", text, re.MULTILINE):
            assert (outcome := cli(command)).code == 0, outcome.err
        return load_runs()

    return commands_of


def test_the_alternating_method_comes_near_the_best(follow):
    runs = follow("alternating.m")
    assert runs["status"].tolist() == ["done"] * 3
    assert runs["secrecy_rate"][0] == pytest.approx(runs["secrecy_rate"][1], abs=0.05)
    result = solve(preset("fading"), "examples/alternating.m")
    assert never_falls(result.history)
    assert not any("history" in warning for warning in result.warnings)
    crowd = Scenario(other_eves=[(40, 20)])
    assert solve(crowd, "examples/alternating.m").status == "not-applicable"


def test_the_warm_start_improves_on_its_start(follow):
    polished, start = follow("warm_start.py")["secrecy_rate"]
    assert solve(Scenario(), "polished").history[0] == pytest.approx(start, abs=1e-9)
    assert polished > start + 0.01


def test_the_metric_is_there_for_every_scheme(follow):
    runs = follow("peak_power.py")
    assert len(runs) == 10 and runs["antenna_peak_db"].between(0, 10 * np.log10(16)).all()
