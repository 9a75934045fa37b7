import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from irsdm_core import Scenario, run, score_design, solve
from irsdm_core.files.design_files import read_design
from irsdm_core.solvers.registry import BUILT_IN
from tests.files.test_channel_files import save_v73
from tests.oracle import Oracle, gaussian

SMALL = Scenario(
    alice_antennas=4,
    irs_elements=6,
    bob_antennas=1,
    eve_antennas=1,
    other_eves=[(60, 40), (70, 50)],
)
every_suffix = pytest.mark.parametrize("suffix", ["npz", "mat"])


@every_suffix
@pytest.mark.parametrize("rule", ["paper", "budget"])
def test_every_solvers_design_scores_the_same(cli, suffix, rule):
    scenario = SMALL.replace(an_power=rule)
    for row in run(scenario, list(BUILT_IN)).itertuples():
        assert cli(f"export design {row.run_id} d.{suffix}").code == 0
        design = read_design(f"d.{suffix}")
        assert "an_beams" not in design or design["an_power"] == "free"
        # The file's own rule and share hold, whatever the scenario's are.
        other = scenario.replace(an_share=0.5, an_power="paper")
        assert score_design(other, **design)["secrecy_rate"][0] == row.secrecy_rate, row.solver


@every_suffix
def test_the_command_line_scores_what_it_exported(cli, suffix):
    for row in run(Scenario(), ["gai", "single-cbs", "no-irs", "joint-power"]).itertuples():
        cli(f"export design {row.run_id} d.{suffix}")
        (scored,) = json.loads(cli(f"score d.{suffix} --json").out)
        assert scored["secrecy_rate"] == row.secrecy_rate
    assert b"receiver x transmitter" in Path(f"d.{suffix}").read_bytes().replace(b"\0", b"")


@every_suffix
def test_free_an_goes_in_and_out(cli, suffix):
    result, noise = solve(SMALL, "mrt"), 0.1 * gaussian(np.random.default_rng(0), 4, 2)
    savemat("theirs.mat", {"theta": result.theta, "beams": result.beams, "F": noise.T})
    row = score_design(SMALL, **read_design("theirs.mat", SMALL, {"an_beams": "F.T"})).iloc[0]
    rates = Oracle(SMALL).rates(result.beams, result.theta, noise, [1 - np.sum(abs(noise) ** 2)])
    assert (row["bob_rate"], row["eve_rate"]) == pytest.approx(rates, abs=1e-9)
    cli(f"export design {row['run_id']} d.{suffix}")
    design = read_design(f"d.{suffix}")
    assert design["an_power"] == "free"
    assert np.array_equal(design["an_beams"], noise)


def test_the_rule_is_read_from_matlabs_hdf5_format():
    save_v73("d.mat", {"theta": np.ones((6, 1), complex), "beams": np.eye(4, 1, dtype=complex)})
    with h5py.File("d.mat", "a") as file:
        file["an_power"] = np.array([[ord(letter)] for letter in "budget"], np.uint16)
        file["an_power"].attrs["MATLAB_class"] = np.bytes_("char")
    assert read_design("d.mat")["an_power"] == "budget"


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (1.0, "an_power in d.* must be a word"),
        ("x" * 1000, r"paper, budget or free; got .{10,80}$"),
        ("loud", "paper, budget or free"),
        ("free", "needs an_beams"),
    ],
)
def test_a_bad_rule_is_named(rule, message):
    variables = {"theta": np.ones(6), "beams": np.eye(4, 2), "an_power": rule}
    np.savez("d.npz", **variables)
    savemat("d.mat", variables)
    for path in ("d.npz", "d.mat"):
        with pytest.raises(ValueError, match=message):
            score_design(SMALL, **read_design(path))
