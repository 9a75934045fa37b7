import json
from pathlib import Path

import pandas as pd
import pytest

from irsdm_core import load_experiment
from irsdm_db import load_runs


def test_run_prints_a_table_of_the_five_schemes(cli):
    outcome = cli("run")
    assert outcome.code == 0
    for row in load_runs().itertuples():
        assert any(
            row.solver in line and f"{row.secrecy_rate:.4f}" in line
            for line in outcome.out.splitlines()
        )
    assert set(load_runs()["solver"]) == {"gai", "nsp", "single-cbs", "random-phase", "no-irs"}
    assert outcome.err.count("AN exceeds its share") == 1


def test_flags_go_over_the_file_which_goes_over_the_preset(cli):
    Path("s.toml").write_text("irs_elements = 8\npower_dbm = 10\nseed = 4")
    outcome = cli(
        "run s.toml --preset high-snr --set power_dbm=20 --solver nsp --set streams=3 --json"
    )
    (row,) = json.loads(outcome.out)
    assert list(row) == list(load_runs())
    assert [row[name] for name in ("bob_distance_m", "irs_elements", "power_dbm", "seed")] == [
        50,
        8,
        20,
        4,
    ]
    assert (outcome.code, row["status"], row["secrecy_rate"]) == (0, "not-applicable", None)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run --set irs_elements=0", "irs_elements must be"),
        ("run --set power_dbm=nan", "power_dbm must be"),
        ("run --set stream_shares=0.5,0.5", "together they must make 1"),
        ("run --set irs_distance_m=100 --set irs_angle_deg=55", "same place as Bob"),
        ("run --set irs_elemnts=3", "Did you mean irs_elements"),
        ("run --set irs_elements", "NAME=VALUE"),
        ("run --solver gia", "Did you mean gai"),
        ("run --option start=best", "start must be"),
        ("run --preset lowsnr", "Did you mean low-snr"),
        ("run --seed -1", "seed must be"),
        ("run missing.toml", "Could not read missing.toml"),
        ("run --channels missing.mat", "Could not read missing.mat"),
        ("run --map irs_bob=H", "--channels"),
        ("sweep --vary irs_elements=10:20", "START:STOP:STEP"),
        ("sweep --vary irs_elements=0:20:10", "irs_elements must be"),
        ("export channels h.txt", "must end in .npz or .mat"),
        ("export channels nowhere/h.mat", "Could not write"),
        ("db backup copy.db", "There is no database"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_stores_nothing(cli, command, words):
    outcome = cli(command)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert words in outcome.err
    assert not list(Path().iterdir())


def test_a_failed_run_exits_1(cli):
    Path("p.py").write_text(
        "import os\nfrom irsdm_core import register_solver\n"
        "register_solver('bad')(lambda p: os._exit(3))"
    )
    for command in ("run", "sweep --draws 2 --workers 1"):
        outcome = cli(f"{command} --plugin p.py --solver bad")
        assert outcome.code == 1
        assert "exit code 3" in outcome.err


def test_a_sweep_from_a_file_counts_first_and_can_be_exported(cli):
    Path("s.toml").write_text(
        'name = "study"\npreset = "fading"\nsolvers = ["no-irs"]\ndraws = 2.0\n'
        '[vary]\nirs_elements = "2:4:2"\n[options]\nstart = "random"'
    )
    assert cli("sweep s.toml --vary power_dbm=0,10 --dry-run").out == "8 runs\n"
    assert "describes a sweep" in cli("run s.toml").err
    outcome = cli("sweep s.toml --workers 1")
    assert "study: 4 runs" in outcome.err
    assert f"{load_experiment('study').summary()['mean'][0]:.3f} ±" in outcome.out
    assert "4 done" in cli("experiments").out
    assert (
        cli("export runs r.parquet --experiment study").code == cli("export runs r.csv").code == 0
    )
    with pd.option_context("future.infer_string", True):  # what pandas 3 does unasked
        pd.testing.assert_frame_equal(pd.read_parquet("r.parquet"), load_runs())
    assert list(pd.read_csv("r.csv")["scheme"]) == ["no-irs:start=random"] * 4
    assert len(cli("figure study --kind outage --rate 17").out.split()) == 6
    assert "needs a rate" in cli("figure study --kind outage").err


def test_the_listings(cli):
    assert "eve_angle_spread_deg" in cli("fields").out
    assert "beam_step=eigen" in cli("solvers").out
    assert cli("--version").out.startswith("irsdm 0")
    assert "does not exist yet" in cli("doctor").out


def test_the_dashboard_is_started_with_our_settings(cli, monkeypatch):
    commands = []

    def record(_program, command, _environment):
        commands.append(command)
        raise SystemExit(0)

    monkeypatch.setattr("os.execve", record)
    monkeypatch.setattr("socket.gethostname", lambda: "lab")
    cli("dashboard")
    cli("dashboard --host 0.0.0.0")
    local, shared = map(set, commands)
    assert {"--server.address=127.0.0.1", "--browser.gatherUsageStats=false"} <= local
    assert {"--server.address=0.0.0.0", "--browser.serverAddress=lab"} <= shared
