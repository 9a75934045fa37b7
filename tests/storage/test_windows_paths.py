"""Paths as Windows writes them, and temporary folders. Windows's own rules come from ntpath."""

import ntpath
import os
import sqlite3
import stat
import subprocess
import sys
import tempfile
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import numpy as np
import pytest

from irsdm_core import Scenario, export_study, merge_study, register_solver, sweep
from irsdm_core.bundle import layout, reading
from irsdm_core.files import array_files, design_files
from irsdm_core.files.mapping import parse_pick
from irsdm_core.report.tables import file_stem
from irsdm_db import hazards, location
from irsdm_db.guest import file_uri
from irsdm_db.scratch import scratch_folder
from tests.support import guess


@pytest.fixture
def temporary(monkeypatch, tmp_path):
    """The system's temporary folder, here and in child processes."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


def test_a_study_zip_is_written_and_read_with_windows_separators(monkeypatch):
    register_solver("aux")(guess)
    study = sweep(Scenario(), "aux", {"irs_elements": [4, 8]}, name="con", workers=1)
    windows = SimpleNamespace(**vars(os) | {"path": ntpath, "sep": "\\", "altsep": "/"})
    monkeypatch.setattr(zipfile, "os", windows)
    export_study(study, "study.zip")
    assert merge_study("study.zip", "other.db").added == 2
    monkeypatch.setattr(zipfile, "os", os)
    with zipfile.ZipFile("study.zip") as archive:
        assert {stat.S_IMODE(m.external_attr >> 16) for m in archive.infolist()} == {0o644}
        names = archive.namelist()
    assert {"figures", "plugins"} < {name.split("/")[0] for name in names}
    for part in {part for name in names for part in name.split("/")}:
        assert part.split(".")[0].lower() not in ("aux", "con") and "\\" not in part


@pytest.mark.parametrize(
    "path", ["a/b", "..\\a", "a\\..\\..\\b", "C:a", "C:/a", "/a", "//host/share/a", "a/.. /b"]
)
def test_a_safe_member_stays_in_its_folder_on_windows(path):
    unpacked = ntpath.normpath(ntpath.join("D:\\study", path))
    assert layout.is_safe_path(path) == (unpacked == "D:\\study\\a\\b")


@pytest.mark.parametrize("name", ["a\\b", "C:x", "NUL", "com1", "x. ", 'a*?"<>|', "\\\\host\\s"])
def test_a_name_makes_a_plain_file_on_windows(name):
    stem = file_stem(name)
    assert ntpath.split(ntpath.normpath(stem)) == ("", stem)
    assert stem.replace("-", "").isalnum() and stem not in ("nul", "com1")


@pytest.mark.parametrize("text", ["C:\\a b\\x.db", "C:/x.db", "C://x.db", "\\\\host\\share\\x.db"])
def test_a_windows_path_is_a_file_and_no_url(text):
    assert location.resolve(text).get_backend_name() == "sqlite"
    assert reading.is_study_file(text.replace(".db", ".zip"))


def test_sqlite_is_given_a_uri_that_it_takes(tmp_path):
    assert file_uri(PureWindowsPath("C:\\a b\\x#1.db")) == "file:///C:/a%20b/x%231.db"
    share = file_uri(PureWindowsPath(f"\\{tmp_path}\\é?.db"))  # on POSIX, //a/b is /a/b
    with closing(sqlite3.connect(share, uri=True)) as connection:
        connection.execute("CREATE TABLE t (x)")
    assert share.startswith("file:////") and (tmp_path / "é?.db").exists()


def test_only_a_share_is_taken_for_a_network_drive():
    assert "a Windows share" in hazards.network_warning(PureWindowsPath("\\\\host\\s\\x.db"))
    for local in ("C:\\x.db", "\\\\?\\C:\\x.db"):
        assert hazards.network_warning(PureWindowsPath(local)) is None


@pytest.mark.parametrize(
    "file", ["C:\\data\\a\\h.npz", "C:/data/a/h.npz", "a\\h.npz", ".\\a\\h.npz"]
)
def test_a_mapping_names_a_file_as_windows_does(file):
    variables = []
    for folder, value in (("a", 1.0), ("b", 2.0)):
        np.savez(f"{folder}.npz", H=np.full((2, 2), value), rule=folder)
        path = PureWindowsPath("C:\\data", folder, "h.npz").as_posix()
        variables += [replace(v, path=path) for v in array_files.list_variables(f"{folder}.npz")]
    assert parse_pick(f"{file}:H[:,0]", variables).value(lambda v: v.load()).sum() == 2
    assert design_files._read_part("an_power", f"{file}:rule", variables) == "a"


def test_only_a_folder_of_the_systems_is_private(temporary, tmp_path):
    (usual := tmp_path / "usual").mkdir()
    with scratch_folder() as private, scratch_folder(tmp_path) as beside:
        assert stat.S_IMODE(private.stat().st_mode) == 0o700
        assert beside.stat().st_mode == usual.stat().st_mode


KILLED_EXPORT = """
import os, signal
from irsdm_core import export_study, load_experiment
from irsdm_core.bundle import writing
writing.export_all = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
export_study(load_experiment("study"), "out/study.zip")
"""


def test_what_a_killed_export_leaves_is_removed_and_what_is_in_use_stays(temporary, quick):
    study, out = sweep(Scenario(), quick, name="study", workers=1), Path("out")
    out.mkdir()
    with scratch_folder() as in_use:
        own = set(temporary.iterdir())
        assert subprocess.run([sys.executable, "-c", KILLED_EXPORT]).returncode == -9
        assert list(temporary.glob("*/study.db")) and list(out.iterdir())
        export_study(study, out / "study.zip")
        merge_study(out / "study.zip", "other.db")
        assert set(temporary.iterdir()) == own and in_use.is_dir()
    assert [*temporary.iterdir(), *out.iterdir()] == [out / "study.zip"]
