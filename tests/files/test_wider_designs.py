"""The wider models, as far as a design file and the command line's table."""

import io

import numpy as np
import pytest

from irsdm_core import preset, run, score_design, solve, view_design
from irsdm_core.cli.output import print_runs
from irsdm_core.files.design_files import design_bytes, read_design
from irsdm_core.runs.record import load_record, load_records
from irsdm_core.runs.stored import design_of

SMALL = {"irs_elements": 12, "alice_antennas": 6}
SCENARIOS = {
    **{name: preset(name) for name in ("active", "hybrid", "lossy", "imperfect-csi")},
    "active-csi": preset("imperfect-csi").replace(irs_power_dbm=10, alice_irs_csi_error=0.5),
    "lossy-bits": preset("lossy").replace(phase_bits=2),
    "statistical": preset("fading").replace(eve_knowledge="statistical", eve_noise_dbm=-90),
    "no-eve": preset("fading").replace(eve_antennas=0),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_an_exported_design_scores_the_same(name, tmp_path):
    scenario, db = SCENARIOS[name].replace(**SMALL), tmp_path / "a.db"
    for seed, suffix in ((1, ".npz"), (2, ".mat"), (3, ".npz")):
        for row in run(scenario, ["gai", "joint-an", "no-irs"], seed=seed, db=db).itertuples():
            assert row.status == "done", row.error
            file = tmp_path / f"design{suffix}"
            file.write_bytes(design_bytes(design_of(load_record(row.run_id, db), db), suffix))
            again = score_design(scenario, db=db, seed=seed, **read_design(file)).iloc[0]
            assert again["secrecy_rate"] == pytest.approx(row.secrecy_rate, abs=1e-9)
            assert again["total_power_dbm"] == pytest.approx(row.total_power_dbm, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "solver", "words"),
    [
        ("imperfect-csi", "gai", "unit modulus"),
        ("lossy", "gai", "amplitude"),
        ("active", "gai", "amplitude"),
        ("hybrid", "no-irs", "all zeros"),
    ],
)
def test_an_exported_design_says_what_its_theta_holds(name, solver, words):
    scenario = SCENARIOS[name].replace(**SMALL)
    view = view_design(scenario, solve(scenario, solver))
    said = str(np.load(io.BytesIO(design_bytes(view, ".npz")))["conventions"])
    assert words in said and ("unit modulus" in said) == (words == "unit modulus")


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("active", "Total dBm", "Planned"),
        ("imperfect-csi", "Planned", "dBm"),
        ("no-eve", "There is no Eve.", "Planned"),
    ],
)
def test_the_table_shows_what_the_model_adds(name, said, unsaid, tmp_path, capsys):
    db = tmp_path / "a.db"
    print_runs(load_records(run(SCENARIOS[name], ["gai"], db=db)["run_id"].tolist(), db))
    printed = capsys.readouterr().out
    assert said in printed
    assert unsaid not in printed
