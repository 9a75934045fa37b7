"""Merging loses nothing and doubles nothing, in any order."""

import gzip
import itertools
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irsdm_core import Design, Scenario, load_experiment, register_solver, run, sweep
from irsdm_core.studies.recipe import join_stored
from irsdm_db import annotate, curation, load_experiments, load_runs, transfer
from irsdm_db.engine import close_all, open_database
from tests.queued import queue_run, queue_sweep
from tests.support import ROOT, guess


def merge(into, other):
    return transfer.merge(open_database(into), other, join_stored)


def rename(db, old, new, notes=""):
    curation.edit_experiment(open_database(db), load_experiment(old, db).id, new, notes)


def contents(db):
    """What a user sees, without the ids and numbering that are each database's own."""
    runs = load_runs(db).fillna({"name": "", "tags": "", "notes": ""})
    studies = [
        (
            row.name.partition(" (")[0],
            row.notes,
            sorted(load_runs(db, experiment=row.experiment_id)["seed"]),
        )
        for row in load_experiments(db).fillna({"notes": ""}).itertuples()
    ]
    return sorted(runs[["seed", "name", "tags", "notes"]].itertuples(False, None)), sorted(studies)


SITES = st.integers(0, 2)
WORDS = st.sampled_from(["", "valid", "invalid", "valid if M < 8", "a\n\nb"])
STEPS = st.one_of(
    st.tuples(st.just("merge"), SITES, SITES),
    st.tuples(st.sampled_from(["name", "tags", "notes", "rename", "describe"]), SITES, WORDS),
    st.tuples(
        st.just("sweep"),
        SITES,
        st.tuples(st.sampled_from("st"), st.sampled_from([0, 10]), st.integers(1, 3)),
    ),
)


def take(step, sites):
    kind, db, value = step[0], sites[step[1]], step[2]
    first = load_experiment(1, db)
    if kind == "merge":
        if sites[value] != db:
            merge(db, sites[value])
    elif kind == "sweep":
        name, seed, draws = value
        queue_sweep(db, f"{name}{seed}", draws, seed)
    elif kind == "rename":
        rename(db, 1, f"called {value}", first.notes or "")
    elif kind == "describe":
        rename(db, 1, first.name, value)
    else:
        annotate(1, db, **{kind: value})


@settings(max_examples=12)
@given(st.lists(STEPS, min_size=4, max_size=12), st.permutations(range(3)))
@pytest.mark.slow
def test_merging_is_idempotent_in_any_order(steps, order):
    if not Path("origin.db").exists():
        queue_sweep("origin.db", "s0", 1)
        open_database("empty.db")
        close_all()
    folder = Path(tempfile.mkdtemp(dir="."))
    sites = [shutil.copy("origin.db", folder / f"{n}.db") for n in range(3)]
    for step in steps:
        take(step, sites)
    hub = shutil.copy("empty.db", folder / "hub.db")
    for n in order:
        merge(hub, sites[n])
    expected = contents(hub)
    for into, other in ((0, 1), (0, 2), (2, 0), (1, 2), (0, 1)):
        merge(sites[into], sites[other])
    merge(hub, sites[order[0]])
    assert [contents(db) for db in (hub, *sites)] == [expected] * 4
    made = {"s0", *(f"{v[0]}{v[1]}" for kind, _, v in steps if kind == "sweep")}
    if not any(kind == "rename" for kind, *_ in steps):
        assert [name for name, *_ in expected[1]] == sorted(made)
    close_all()


@pytest.mark.parametrize(
    ("shared", "mine", "theirs", "merged"),
    [
        (None, "invalid", "valid", "invalid\n\nvalid"),
        ("It holds", None, "It holds for M < 8", "It holds for M < 8"),
        (None, "It holds", "It holds not", "It holds\n\nIt holds not"),
        ("wrong", None, "right", "right"),
        ("wrong", None, "", ""),
        ("Old.", "Old.\n\nMine.", "Old.\n\nTheirs.", "Old.\n\nMine.\n\nTheirs."),
    ],
)
def test_an_edit_replaces_only_the_note_it_was_made_from(shared, mine, theirs, merged):
    annotate(queue_run("a.db", 0), "a.db", notes=shared)
    merge("b.db", "a.db")
    annotate(1, "a.db", notes=mine)
    annotate(1, "b.db", notes=theirs)
    for into, other in [("a.db", "b.db"), ("b.db", "a.db")] * 2:
        merge(into, other)
        assert load_runs(into)["notes"].fillna("")[0] == merged


def test_versions_of_a_solver_are_never_averaged_however_often_they_meet(db, cli):
    def halved(problem):
        beams, theta = problem.random_start()
        return Design(beams, -theta)

    means = {}
    for place, solver in ((db, guess), ("b.db", halved)):
        register_solver("mine")(solver)
        draws = 2 + (place == "b.db")
        means[place] = sweep(
            Scenario(), "mine", draws=draws, name="s", db=place, workers=1
        ).summary()["mean"][0]
    assert "stored as 's (2)'" in cli(["db", "merge", "b.db", "--db", db]).out
    for into, other in [("b.db", db), (db, "b.db")] * 2:
        merge(into, other)
        found = {
            n: load_experiment(n, into).summary()["mean"][0] for n in load_experiments(into)["name"]
        }
        assert found == {"s": means[into], "s (2)": means[other]}


def test_a_renamed_experiment_is_followed_and_its_old_name_is_free_again():
    queue_sweep("a.db", "s", 2)
    merge("b.db", "a.db")
    rename("a.db", "s", "first try")
    queue_sweep("a.db", "s", 3)
    merge("b.db", "a.db")
    assert contents("b.db")[1] == [("first try", "", [0, 1]), ("s", "", [0, 1, 2])]


def test_the_order_of_axes_doubles_no_cell(quick):
    axes = {"irs_elements": [2, 3], "power_dbm": [10]}
    sweep(Scenario(), quick, axes, name="s", db="a.db", workers=1, author="ann")
    sweep(
        Scenario(), quick, dict(reversed(axes.items())), name="s", db="b.db", workers=1, author="bo"
    )
    merge("a.db", "b.db")
    assert list(load_experiment("s", "a.db").summary()["n"]) == [1, 1]
    assert len(load_runs("a.db", author="bo")) == 2


def test_copies_of_a_released_database_that_were_migrated_apart_double_nothing():
    packed = (ROOT / "tests" / "data" / "format-0001.db.gz").read_bytes()
    for name in ("a.db", "b.db", "c.db"):
        Path(name).write_bytes(gzip.decompress(packed))
    with closing(sqlite3.connect("c.db")) as released, released:  # edits made before migrating
        released.execute("UPDATE experiments SET name = 'sizes, final'")
        released.execute("UPDATE runs SET notes = notes || ' And more.'")
    before = contents("a.db")
    assert merge("b.db", "a.db") == transfer.MergeReport(already_here=18)
    assert contents("b.db") == before
    rename("b.db", "sizes", "renamed")
    for into, other in itertools.permutations(("a.db", "b.db", "c.db"), 2):
        merge(into, other)
    assert contents("a.db") == contents("b.db") == contents("c.db")
    assert len(runs := load_runs("a.db")) == 18
    assert runs["notes"][0] == "A note.\n\nA note. And more."
    assert load_experiments("a.db")[["name", "notes"]].to_numpy().tolist() == [
        ["renamed", "Also named: sizes, final"]
    ]


def test_times_survive_a_server_in_another_zone(shared_postgres, monkeypatch, quick):
    monkeypatch.setenv("PGTZ", "Asia/Shanghai")
    server = shared_postgres.new_database()
    run(Scenario(), quick, "a.db")
    queue_sweep("a.db", "s", 1)
    merge(server, "a.db")
    with open_database(server).read() as connection:
        assert connection.exec_driver_sql("SHOW TimeZone").scalar() == "Asia/Shanghai"
    merge("back.db", server)
    transfer.backup(open_database(server), Path("backup.db"))
    for db in (server, "back.db", "backup.db"):
        for load, names in (
            (load_runs, ["created_at", "finished_at"]),
            (load_experiments, ["created_at"]),
        ):
            assert load(db)[names].equals(load("a.db")[names])


@pytest.mark.parametrize("table", ["iterations", "outcomes", "ix_runs_queue"])
def test_a_damaged_file_gives_no_backup(cli, table):
    run(Scenario(), "gai")
    close_all()
    with closing(sqlite3.connect("irsdm.db")) as connection:
        (page,) = connection.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = ?", [table]
        ).fetchone()
        (size,) = connection.execute("PRAGMA page_size").fetchone()
    with Path("irsdm.db").open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)
    outcome = cli("db backup copy.db")
    assert outcome.code != 0 and "irsdm.db is damaged" in outcome.err
    assert [path.name for path in Path().iterdir() if not path.name.startswith("irsdm.db")] == []
