"""What it costs to hand a run to Octave: a .m solver that does nothing, against one in Python."""

import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import table, timed
from irsdm_core import Design, Scenario, register_solver, solve

IDLE = """function design = idle(problem)
design.beams = eye(problem.alice_antennas, problem.streams);
design.theta = ones(problem.irs_elements, 1);
end
"""


@register_solver("idle-python")
def idle(problem):
    return Design(np.eye(16, 2), np.ones(problem.scenario.irs_elements))


def milliseconds(scenario, solver):
    return 1000 * statistics.median(timed(lambda: solve(scenario, solver))[0] for _ in range(51))


def main():
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "idle.m")).write_text(IDLE)
        rows = []
        for elements in (30, 1024, 10_000):
            scenario = Scenario(irs_elements=elements)
            extra = milliseconds(scenario, str(file)) - milliseconds(scenario, "idle-python")
            rows.append((f"{elements:,}", f"{extra:.0f} ms"))
    table("A .m solver's overhead", ["M", "A run"], rows)
