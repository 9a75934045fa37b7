"""One study as one file: what goes in, what comes out, and what is refused."""

import io
import json
import re
import shlex
import sqlite3
import struct
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from irsdm_core import (
    Scenario,
    certify_runs,
    export_figure,
    export_study,
    load_experiment,
    merge_study,
    preset,
    run,
    sweep,
)
from irsdm_core.bundle import layout
from irsdm_core.model.channel import channel_models
from irsdm_core.solvers import registry
from irsdm_db import annotate, load_arrays, load_experiments, load_runs
from irsdm_db.curation import archive_experiment
from tests.oracle import random_channels

PLUGIN = """
from pathlib import Path

from irsdm_core import Channels, Design, build_channels, register_channels, register_solver
from study_helper import TRIES

Path("ran").touch()


@register_solver("mine")
def mine(problem):
    starts = [problem.random_start() for _ in range(TRIES)]
    return Design(*max(starts, key=lambda start: problem.objective(*start)), metrics={"a": 1.5})


@register_channels("shadowed")
def shadowed(scenario, rng):
    clear = build_channels(scenario.replace(channel_model=None)).all_matrices()
    return Channels(**{link: matrix * rng.uniform(0.5, 1) for link, matrix in clear.items()})
"""
SWEEP = (
    "sweep --plugin mine.py --solver mine --solver no-irs --set channel_model=shadowed "
    "--vary irs_elements=4,8 --draws 3 --workers 1 --name study"
)
SMALL = preset("fading").replace(irs_elements=4)


def forget_plugins():
    registry._own.clear()
    channel_models.registered.clear()
    sys.modules.pop("study_helper", None)
    for name in ("mine.py", "study_helper.py", "ran"):
        Path(name).unlink(missing_ok=True)


@pytest.fixture
def plugin(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(PLUGIN)
    Path("study_helper.py").write_text("TRIES = 3\n")
    yield
    forget_plugins()


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def small_sweep(name="study", **more):
    return sweep(SMALL, "no-irs", {"power_dbm": [20, 30]}, name=name, workers=1, **more)


def same_summary(first, second):
    tables = (one.summary().drop(columns="run_id") for one in (first, second))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def compute_again(cli, monkeypatch, path):
    """With the README's own command."""
    with zipfile.ZipFile(path) as archive:
        archive.extractall("unpacked")
    monkeypatch.chdir("unpacked")
    (command,) = re.findall(r"irsdm (sweep .*)", Path("README.md").read_text(encoding="utf-8"))
    outcome = cli([*shlex.split(command), "--workers", "1"])
    assert outcome.code == 0, outcome.err
    return load_experiment("study", "again.db")


@pytest.mark.slow
def test_a_reviewer_gets_the_same_study_without_running_its_code(cli, plugin, db, monkeypatch):
    assert cli(SWEEP).code == 0
    ours = load_experiment("study")
    certify_runs([int(ours.runs()["run_id"][0])], tolerance=0.5, workers=1)
    export_figure(ours, "out", kind="gain", rename={"mine": "Proposed"}, keep=True)
    forget_plugins()
    assert cli("export study study study.zip") == (0, "study.zip\n", "")
    small_sweep("the reviewer's own", db=db)
    for added in (12, 0):
        assert f"Added {added} runs" in cli(["db", "merge", "study.zip", "--db", db]).out
    theirs = load_experiment("study", db)
    same_summary(ours, theirs)
    for here, there in zip(ours.runs().itertuples(), theirs.runs().itertuples(), strict=True):
        assert np.array_equal(
            load_arrays(here.run_id)["theta"], load_arrays(there.run_id, db)["theta"]
        )
    assert theirs.runs()["bound"].equals(ours.runs()["bound"])
    checked = cli(["doctor", "--rescore", "--db", db])
    assert checked.code == 0 and "1 certificates; 0 refused" in checked.out
    sent, passed_on = members("study.zip"), members(export_study(theirs, "passed-on.zip"))
    assert sent["plugins/shadowed/mine.py"].decode() == PLUGIN
    assert sent["plugins/shadowed/study_helper.py"] == b"TRIES = 3\n"
    assert sent.keys() == passed_on.keys()
    assert sent["figures/study-gain.pdf"] == Path("out/study-gain.pdf").read_bytes()
    assert cli("table study").out == cli(["table", "study", "--db", db]).out != ""
    for name in sent.keys() - {"study.db", "runs.csv"}:
        assert sent[name] == passed_on[name] or name.endswith(".mat"), name  # that has a date
    assert not Path("ran").exists() and not registry._own and not channel_models.registered
    same_summary(ours, compute_again(cli, monkeypatch, "study.zip"))


@pytest.mark.slow
def test_nothing_of_other_work_is_in_it(cli, plugin, db, monkeypatch):
    draws, options = [random_channels(seed) for seed in range(3)], {"db": db, "workers": 1}
    assert cli([*SWEEP.replace("name study", "name SECRET-1").split(), "--db", db]).code == 0
    ours = sweep(Scenario(), "no-irs", channels=draws[:2], name="study", **options)
    sweep(Scenario(), "no-irs", channels=draws, name="SECRET-2", author="SECRET-3", **options)
    other = int(run(Scenario(irs_elements=5), "no-irs", db)["run_id"][0])
    annotate(other, db, notes="SECRET-4")
    certify_runs([other], tolerance=0.5, **options)
    archive_experiment(ours.database, ours.id)
    export_figure(ours, "out", also=["SECRET-2"], keep=True)
    with pytest.warns(UserWarning, match="also draw other experiments"):
        held = members(export_study(ours, "study.zip"))
    assert not any(re.search(b"SECRET|shadowed", data) for data in held.values())
    Path("copy.db").write_bytes(held["study.db"])
    with closing(sqlite3.connect("copy.db")) as copy:
        tables = ("runs", "channel_sets", "scenarios", "experiments", "certificates", "plugins")
        counts = [copy.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in tables]
    assert counts == [2, 2, 1, 1, 0, 0]
    assert not load_experiment("study", "copy.db").archived
    same_summary(ours, compute_again(cli, monkeypatch, "study.zip"))


def test_a_larger_namesake_stays_apart_and_its_runs_change_no_digit():
    ours = small_sweep(draws=12)
    export_study(ours, "study.zip")
    for seed in (9, 4, 7):  # so that the ids are in another order
        run(SMALL, "no-irs", "review.db", seed=seed)
    small_sweep(draws=13, db="review.db")
    for _ in range(2):
        assert merge_study("study.zip", "review.db").names == ["study (2)"]
    same_summary(ours, load_experiment("study (2)", "review.db"))
    assert len(load_experiments("review.db")) == 2


@pytest.mark.slow
def test_a_study_that_outgrows_the_log_with_many_values(quick, monkeypatch):
    monkeypatch.setattr("irsdm_db.database.LOG_LIMIT_BYTES", 0)
    vary = {"power_dbm": [20, 30], "noise_dbm": range(-140, -40)}
    ours = sweep(SMALL, quick, vary, name="study", workers=1)
    export_figure(ours, "out", kind="heatmap", keep=True)
    assert "figures/study-heatmap.pdf" in members(export_study(ours, "study.zip"))
    assert merge_study("study.zip", "review.db").added == 200


def test_a_later_export_extends_the_study():
    for draws in (1, 2):
        ours = small_sweep(draws=draws)
        assert merge_study(export_study(ours, "study.zip"), "review.db").names == ["study"]
    same_summary(ours, load_experiment("study", "review.db"))


def test_a_recipe_says_how_to_supply_its_plugin(cli):
    for line in ('solvers = ["mine"]', '[scenario]\nchannel_model = "shadowed"'):
        Path("recipe.toml").write_text(f"draws = 2\n{line}")
        outcome = cli("sweep recipe.toml")
        assert outcome.code == 2 and "--plugin" in outcome.err and "plugins/" in outcome.err


SCRIPT = """
import numpy as np
from irsdm_core import Design, Scenario, export_study, register_solver, sweep

PASSWORD = "SECRET"
TURN = np.exp(1j * np.arange(4) / 3)


def turned(theta):
    return theta * TURN


def mine(problem):
    beams, theta = problem.random_start()
    return Design(beams, turned(theta))


register_solver("mine")(mine)
export_study(sweep(Scenario(irs_elements=4), "mine", draws=2, name="study", workers=1), "study.zip")
"""


@pytest.mark.slow
def test_of_a_script_only_what_the_solver_uses_goes_in(cli, plugin, monkeypatch):
    Path("script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "-W", "error::UserWarning", "script.py"], check=True)
    assert not any(b"SECRET" in data for data in members("study.zip").values())
    same_summary(load_experiment("study"), compute_again(cli, monkeypatch, "study.zip"))


@pytest.mark.parametrize(
    ("file", "old", "new"), [("mine.py", "max(", "min("), ("study_helper.py", "3", "40")]
)
def test_source_that_was_edited_after_loading_is_marked(cli, plugin, file, old, new):
    registry.load_plugin("mine.py")
    Path(file).write_text(Path(file).read_text().replace(old, new))
    sweep(SMALL, "mine", name="study", workers=1)
    assert f"{file} differs from what was loaded" in cli("export study study study.zip").err
    assert f"{file} differs" in members("study.zip")["README.md"].decode()


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    draws = [random_channels(0)]
    study = sweep(Scenario(), "no-irs", channels=draws, name="study", db=folder / "a.db", workers=1)
    return members(export_study(study, folder / "study.zip"))


def write_zip(held, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile("study.zip", "w", method) as archive:
        for name, data in held.items():
            archive.writestr(name, data)


def with_sql(held, statement, *values):
    Path("edited.db").write_bytes(held["study.db"])
    with closing(sqlite3.connect("edited.db")) as connection, connection:
        connection.execute(statement, values) if values else connection.executescript(statement)
    return held | {"study.db": Path("edited.db").read_bytes()}


def assert_refused(cli, reason):
    outcome = cli("db merge study.zip")
    assert outcome.code == 2 and reason in outcome.err, outcome.err
    assert not Path("irsdm.db").exists()


@pytest.mark.parametrize(
    "path", ["../a.py", "/a.py", "b/../../a.py", "C:a.py", "..\\a.py", ".. /a"]
)
def test_a_bad_path_is_refused(cli, sound, path):
    write_zip(sound | {path: b""})
    assert_refused(cli, "could lead out of its folder")


def test_oversized_members_are_refused_even_if_the_index_lies(cli, sound, monkeypatch):
    monkeypatch.setattr(layout, "MOST_BYTES", 2**21)
    write_zip(sound | {"figures/big.pdf": bytes(2**21)})
    assert_refused(cli, "'figures/big.pdf' it unpacks to")
    swollen = sound["study.db"] + bytes(2**21)
    write_zip(sound | {"study.db": swollen})
    true, claimed = (struct.pack("<I", len(data)) for data in (swollen, sound["study.db"]))
    Path("study.zip").write_bytes(Path("study.zip").read_bytes().replace(true, claimed))
    assert_refused(cli, "damaged")
    write_zip(sound, zipfile.ZIP_BZIP2)
    assert_refused(cli, "other than deflate")
    packed = io.BytesIO()
    np.savez_compressed(packed, alice_irs=np.zeros(10**5))
    write_zip(with_sql(sound, "UPDATE channel_sets SET data = ?", packed.getvalue()))
    assert_refused(cli, "channel_sets is packed")


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("DROP TABLE askers; CREATE VIEW askers AS SELECT 1 run_id, 'a' author", "view 'askers'"),
        ("CREATE TRIGGER t AFTER UPDATE ON runs BEGIN SELECT 1; END", "trigger 't'"),
        ("UPDATE irsdm_version SET version_num = '9999'", "newer release"),
        ("UPDATE experiments SET recipe = '[]'", "recipe is damaged"),
        ("DELETE FROM outcomes", "only partly stored"),
        ("DROP TABLE plugins", "plugins"),
        ("INSERT INTO plugins VALUES ('solver', 'a', '1', '3', '[]')", "source of 'a'"),
    ],
)
def test_an_unsound_database_is_refused(cli, sound, statement, reason):
    write_zip(with_sql(sound, statement))
    assert_refused(cli, reason)


def test_other_files_are_refused(cli, sound):
    assert_refused(cli, "does not exist")
    write_zip({"paper.tex": b""})
    assert_refused(cli, "did not write it")
    write_zip(sound | {"manifest.json": b'{"format": 2}'})
    assert_refused(cli, "newer release")
    write_zip(sound | {"study.db": b"text" * 100})
    assert_refused(cli, "its study.db is not a database")
    Path("study.zip").write_bytes(Path("study.zip").read_bytes()[:-40])
    assert_refused(cli, "damaged")


def test_a_stored_bad_path_is_not_passed_on(cli, sound):
    files = json.dumps({"../../a.py": "", "b.py": ""})
    rename = "UPDATE runs SET solver = '..'; INSERT INTO plugins VALUES"
    write_zip(with_sql(sound, f"{rename} ('solver', '..', '1', '{files}', '[]')"))
    assert cli("db merge study.zip").code == 0 and len(load_runs()) == 1
    assert "path is unsafe" in cli("export study study next.zip").err
    assert [name for name in members("next.zip") if name.endswith(".py")] == ["plugins/__/b.py"]


def test_a_bad_target_leaves_nothing(cli):
    small_sweep()
    assert "must end in .zip" in cli("export study study irsdm.db").err
    assert "Could not write" in cli("export study study absent/study.zip").err
    assert "no experiment" in cli("export study other study.zip").err
    assert not [*Path().glob("*.zip"), *Path().glob(".irsdm*")]
