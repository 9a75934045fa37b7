import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from irsdm_core import Scenario, compiler, solve


def irsdm_run(*flags, **settings):
    command = [sys.executable, *flags, "-m", "irsdm_core.cli", "run", "--solver", "joint"]
    command += ["--json"] * (not flags)
    return subprocess.run(
        command, env=os.environ | settings, capture_output=True, text=True, check=True
    )


@pytest.mark.slow
def test_a_first_run_compiles_what_it_needs_and_gives_the_same_bits(tmp_path):
    first = irsdm_run(NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert "Compiling the search" in first.stderr
    kernels = {path.name.split(".")[0] for path in tmp_path.glob("cache/**/*.nbc")}
    assert kernels == {"ascent", "ideal", "weighted_sum"}
    assert json.loads(first.stdout)[0]["secrecy_rate"] == solve(Scenario(), "joint").secrecy_rate


def test_two_threads_that_compile_at_once_both_use_our_cache_folder():
    before, seen = numba.config.CACHE_DIR, []

    def decorator(**options):
        time.sleep(0.1)  # long enough for the other thread to come in
        seen.append(numba.config.CACHE_DIR)
        return lambda function: function

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(compiler._cached, [decorator] * 2, [abs] * 2))
    assert seen == [str(compiler.CACHE_FOLDER)] * 2
    assert before == numba.config.CACHE_DIR


def test_a_run_loads_no_library_that_it_does_not_use():
    lines = irsdm_run("-X", "importtime").stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "numba" in loaded
    assert not loaded & {"pandas", "matplotlib", "cvxpy", "h5py", "chardet", "scipy.optimize"}
