"""Small helpers that many tests share."""

import gzip
import socket
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np

from irsdm_core import Design

ROOT = Path(__file__).parents[1]
IRSDM = (sys.executable, "-m", "irsdm_core.cli")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def python(code, *arguments):
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240)


def never_falls(history):
    return bool(np.all(np.diff(history) >= 0))


def guess(problem):
    """A solver that takes no time."""
    return Design(*problem.random_start())


def first_eve_only_database():
    """irsdm.db as the first release wrote it: runs 1 to 3 list a second Eve, as does the sweep
    "old", and 4 and 5 are scored designs."""
    packed = (ROOT / "tests" / "data" / "first-eve-only.db.gz").read_bytes()
    Path("irsdm.db").write_bytes(gzip.decompress(packed))
