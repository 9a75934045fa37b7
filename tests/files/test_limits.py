import json
import zipfile
from pathlib import Path

import h5py
import numpy as np

from irsdm_core.model.scenario.scenario import LINKS
from tests.support import python

UNDER_A_MEMORY_CAP = """
    import json, resource, sys
    import h5py, psutil, scipy.io
    from irsdm_core.cli.app import main
    from irsdm_core.solvers.methods import fixed_phases
    from irsdm_core.solvers.methods import gai
    from irsdm_core.solvers.methods import nsp
    from irsdm_core.solvers.methods import single_cbs

    cap = psutil.Process().memory_info().vms + 300_000_000
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    for command in json.loads(sys.argv[1]):
        try:
            main(command.split())
        except SystemExit as ending:
            print(ending.code)
"""
CROWD = "--set irs_elements=2e5 --set other_eves=" + json.dumps(
    [[50, angle] for angle in range(100, 164)], separators=(",", ":")
)
REFUSALS = {
    "run --set irs_elements=1000001": "from 1 to 1,000,000",
    "run --set alice_antennas=1025": "from 1 to 1,024",
    "run --set irs_elements=1e6 --set alice_antennas=1024": "the limit is 50,000,000",
    f"run {CROWD}": "the limit is 50,000,000",
    f"sweep {CROWD} --vary eve_count=1,65": "the limit is 50,000,000",
    "sweep --draws 1000000000000": "the limit is 1,000,000",
    "sweep --vary power_dbm=0:1:1e-15": "limit of 1,000,000",
    "sweep --vary power_dbm=0:99:0.01 --vary an_share=0:0.9:0.0001": "the limit is 1,000,000",
    "run huge.toml": "limit of 1 MB",
    "run --channels huge.npz": "the limit is 2 GB",
    "run --channels huge.mat": "the limit is 2 GB",
    "export channels out.npz --draws 100000000": "the limit is 2 GB",
}


def test_every_limit_is_enforced_before_allocating():
    with Path("huge.toml").open("wb") as file:
        file.truncate(3_000_000_000)
    with zipfile.ZipFile("huge.npz", "w") as archive, h5py.File("huge.mat", "w") as hdf5:
        for link in LINKS:
            hdf5.create_dataset(link, (64, 64, 20_000), complex, chunks=True)
            with archive.open(f"{link}.npy", "w") as member:
                header = {"descr": "<c16", "fortran_order": False, "shape": (64, 64, 20_000)}
                np.lib.format.write_array_header_1_0(member, header)
    finished = python(UNDER_A_MEMORY_CAP, json.dumps(list(REFUSALS)))
    assert finished.stdout.split() == ["2"] * len(REFUSALS), finished.stderr
    for message, words in zip(finished.stderr.splitlines(), REFUSALS.values(), strict=True):
        assert words in message
    assert not Path("irsdm.db").exists()
