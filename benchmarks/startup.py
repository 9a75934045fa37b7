"""How long the first result takes: with the kernels compiled, and right after installing."""

import os
import statistics
import subprocess
import sys
import tempfile

from benchmarks.measure import table, timed

ROUNDS = 7
IMPORTS = [sys.executable, "-c", "import pandas, sqlalchemy, numba"]
RUN = [sys.executable, "-m", "irsdm_core.cli", "run"]


def seconds(command, has_cache=True):
    """In an empty folder, so that a run also makes its database."""
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | ({} if has_cache else {"NUMBA_CACHE_DIR": folder})
        return timed(
            lambda: subprocess.run(
                command, cwd=folder, env=settings, check=True, capture_output=True
            )
        )[0]


def row(name, rounds, has_cache):
    pairs = [(seconds(RUN, has_cache), seconds(IMPORTS)) for _ in range(rounds)]
    ratio = statistics.median(ours / imports for ours, imports in pairs)
    return name, f"{statistics.median(ours for ours, _ in pairs):.1f} s", f"{ratio:.2f}×"


def main():
    seconds(RUN)
    table(
        "`irsdm run`, against importing pandas, SQLAlchemy and Numba",
        ["Kernels", "Time", "Over the imports"],
        [row("Compiled", ROUNDS, True), row("Not yet compiled", 3, False)],
    )
