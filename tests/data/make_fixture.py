"""Write the fixture for today's format: python -m tests.data.make_fixture

Run it again whenever that format changes, until it is released. After that it never changes.
"""

import gzip
import os
import tempfile
from pathlib import Path

from irsdm_core import Design, Scenario, certify_runs, preset, register_solver, run, sweep
from irsdm_db import annotate, migrate
from irsdm_db.engine import close_all
from tests.oracle import random_channels


def reporter(problem):
    return Design(*problem.random_start(), metrics={"a": 1.5})


if __name__ == "__main__":
    target = Path(__file__).with_name(f"format-{migrate.HEAD}.db.gz")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fixture.db"
        os.environ |= {"IRSDM_DB": str(path), "IRSDM_AUTHOR": "fixture"}
        register_solver("broken")(lambda problem: None)
        run(Scenario())
        run(Scenario(streams=3), ["nsp", "broken", "joint-power"])
        run(Scenario(), "gai", channels=random_channels(0))
        run(preset("uncertain-eve").replace(wavefront="spherical", irs_rows=4, phase_bits=2), "gai")
        sweep(preset("fading"), ["gai", "no-irs"], {"irs_elements": [4, 8]}, draws=2, name="sizes")
        register_solver("reporter")(reporter)
        run(preset("crowd"), ["joint-an", "reporter"])
        run(preset("downlink").replace(irs_elements=4), "zf")
        certify_runs([1])
        annotate(1, name="First ✓", tags="a, b", notes="A note.")
        close_all()
        target.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
