"""Filters mean the same on both backends, and reading creates nothing."""

import io
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

from irsdm_core import Scenario, load_design, load_experiment, load_record, run
from irsdm_core.report.tables import csv_bytes
from irsdm_db import annotate, load_arrays, load_experiments, load_iterations, load_runs
from irsdm_db.engine import open_database
from irsdm_db.schema import channel_sets, outcomes, runs
from tests.oracle import random_channels


def test_values_are_read_as_their_columns_type(db, quick):
    for day, power in enumerate((20, 30, 40), 1):
        run(Scenario(power_dbm=power), quick, db=db, seed=2**62 + day)
        annotate(day, db, tags=[f"t{day}", "2026"])
        with open_database(db).write() as connection:
            noon = datetime(2025, 1, day, 12, tzinfo=UTC)
            connection.execute(runs.update().where(runs.c.id == day).values(created_at=noon))
    shanghai = timezone(timedelta(hours=8))
    for filters, expected in (
        ({"power_dbm": "30"}, [2]),
        ({"power_dbm": slice("25", None), "archived": 0}, [2, 3]),
        ({"archived": "true"}, []),
        ({"run_id": ["1", 3.0, np.int8(7)]}, [1, 3]),
        ({"seed": slice(str(2**62 + 2), 2**62 + 2)}, [2]),
        ({"created_at": slice("2025-01-02", "2025-01-02")}, [2]),
        ({"created_at": slice(None, datetime(2025, 1, 2, 19, tzinfo=shanghai))}, [1]),
        ({"created_at": load_runs(db)["created_at"][2]}, [3]),
        ({"phase_bits": np.nan, "tag": ["t1", "t3"]}, [1, 3]),
        ({"tag": 2026, "name": 5}, []),
    ):
        assert list(load_runs(db, **filters)["run_id"]) == expected, filters
    for filters in (
        {"power_dbm": "loud"}, {"archived": 2}, {"created_at": slice("May", None)},
        {"power_dbm": slice(0, 30, 10)}, {"solver": slice("a", "z")},
    ):  # fmt: skip
        with pytest.raises(ValueError, match=r"holds|list of values"):
            load_runs(db, **filters)
    with pytest.warns(UserWarning, match="no experiment 'typo'"):
        assert load_runs(db, experiment="typo").empty


def test_reading_a_missing_database_says_so_and_creates_nothing(cli):
    for loader in (load_runs, load_iterations, load_experiments):
        with pytest.warns(UserWarning, match="no database at"):
            frame = loader(db="typo.db")
        assert frame.shape[0] == 0 < frame.shape[1]
    for loader in (load_arrays, load_record, load_design, load_experiment, annotate):
        with pytest.raises(ValueError, match="no database at"):
            loader(1, "typo.db", **{"name": "x"} if loader is annotate else {})
    for command in ("export runs r.csv", "export design 1 d.mat", "figure s", "experiments"):
        outcome = cli(f"{command} --db typo.db")
        assert (outcome.code, "no database at" in outcome.err) == (2, True)
    assert "Could not find ~nouser" in cli("run --db ~nouser/x.db").err
    assert not list(Path().iterdir())


def test_a_damaged_array_is_named(cli, quick):
    run(Scenario(), quick)
    with open_database().read() as connection:
        whole = connection.scalar(outcomes.select().with_only_columns(outcomes.c.theta))
    for damaged in (b"", b"rubbish", whole[:-5], whole.replace(b"{", b"(")):
        with open_database().write() as connection:
            connection.execute(outcomes.update().values(theta=damaged))
        assert "theta of run 1 is damaged" in cli("export design 1 d.mat").err
    assert not Path("d.mat").exists()


def test_a_draw_stored_under_numpy_2_0_is_read(quick):
    channels = random_channels(0)
    rate = run(Scenario(), quick, channels=channels)["bob_rate"][0]
    np.savez(buffer := io.BytesIO(), **channels.all_matrices())
    with zipfile.ZipFile(buffer, "a") as archive, archive.open("allow_pickle.npy", "w") as entry:
        np.save(entry, False)
    with open_database().write() as connection:
        connection.execute(channel_sets.update().values(data=buffer.getvalue()))
    assert load_design(1).rates().bob_rate == pytest.approx(rate)


def test_csv_has_a_byte_order_mark_only_where_excel_needs_one(quick):
    run(Scenario(), quick)
    assert csv_bytes(load_runs()[["run_id", "name"]]).startswith(b"run_id")
    annotate(1, name="王")
    assert csv_bytes(load_runs()).startswith(b"\xef\xbb\xbfrun_id")
