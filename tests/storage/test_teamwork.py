"""One person's action on an experiment or a note spares what the others want."""

import threading

import pytest

from irsdm_core import Scenario, run, sweep
from irsdm_core.execution import background
from irsdm_db import annotate, curation, load_runs, queue, schema, summaries, workers
from irsdm_db.annotations import Annotations, reconciled
from irsdm_db.engine import open_database
from irsdm_db.queue import Scope
from tests.queued import queue_run, queue_sweep
from tests.support import wait_for


@pytest.fixture
def database(db):
    return open_database(db)


def test_a_shared_run_is_cancelled_by_the_last_experiment_that_wants_it(database):
    first, second = (queue_sweep(database, name, n) for name, n in (("a", 4), ("b", 2)))
    queue_run(database, 0)
    assert queue.cancel(database, Scope(experiment_id=first)) == 2
    assert queue.counts_in_progress(database) == {"queued": 2}
    assert queue.cancel(database, Scope(experiment_id=second)) == 1
    assert list(load_runs(database)["status"]) == ["queued", *["cancelled"] * 3]
    queue.retry(database, Scope(experiment_id=first), ["cancelled"])
    assert queue.cancel(database, Scope(experiment_id=second)) == 0


def test_the_work_in_hand_is_the_whole_of_each_unfinished_sweep(database, quick):
    sweep(Scenario(), quick, draws=3, db=database, workers=1)
    sweep(Scenario(), "no-irs", draws=2, name="grown", db=database, workers=1)
    queue_sweep(database, "grown", 5)
    assert queue.counts_in_progress(database) == {"done": 2, "queued": 3}


def test_restoring_an_experiment_leaves_what_was_archived_alone(database):
    first = queue_sweep(database, "a", 4)
    curation.archive_runs(database, [1])
    assert curation.archive_experiment(database, first) == 3
    assert curation.archive_experiment(database, first, False) == 3
    queue_sweep(database, "a", 4)
    assert list(load_runs(database, archived=True)["run_id"]) == [1]
    curation.archive_experiment(database, first)
    second = queue_sweep(database, "b", 6)
    assert len(load_runs(database, experiment=second, archived=False)) == 6


@pytest.mark.parametrize(("annotated_too", "left"), [(False, [1, 2, 3, 4]), (True, [1])])
def test_deleting_an_experiment_spares_annotated_runs_unless_asked(database, annotated_too, left):
    doomed = queue_sweep(database, "a", 6)
    queue_sweep(database, "b", 1)
    for run_id, field in enumerate(("name", "tags", "notes"), 2):
        annotate(run_id, database, **{field: "mine"})
    assert curation.delete_experiment(database, doomed, annotated_too) == (2, 3, 1)
    assert list(load_runs(database)["run_id"]) == left


def test_a_run_is_found_under_everyone_who_asked_for_it(database, quick):
    for author in ("ann", "bo", "bo"):
        run(Scenario(), quick, database, author=author)
    sweep(Scenario(), quick, draws=2, db=database, author="cy", workers=1)
    found = [len(load_runs(database, author=name)) for name in ("ann", "bo", "cy", "di")]
    assert found == [1, 1, 2, 0]
    assert summaries.choices(database)["author"] == ["ann", "bo", "cy"]


@pytest.mark.parametrize(
    ("typed", "stored", "kept"),
    [
        (("", "b", ""), ("n", "a, b", "old"), ("", "b", "")),
        (("n", "b, c", "old"), ("m", "a, b, d", "new"), ("m", "b, d, c", "new")),
        (("x", "a, b", "old"), ("y", "a, b", "old"), ("x", "a, b", "old\n\nAlso named: y")),
        (("n", "a, b", "old\n\nA"), ("n", "a", "old\n\nB"), ("n", "a", "old\n\nB\n\nA")),
        (("n", "", "use it not"), ("n", "", "use it"), ("n", "", "use it\n\nuse it not")),
        (("n", "a, b", ""), ("n", "a, b", "theirs"), ("n", "a, b", "theirs")),
    ],
)
def test_a_save_applies_only_the_editors_own_changes(typed, stored, kept):
    seen = Annotations("n", "a, b", "old")
    assert reconciled(seen, Annotations(*typed), Annotations(*stored)) == kept


def test_a_note_is_stored_as_typed_and_tags_may_be_numbers(database):
    run_id, text = queue_run(database, 0), "a\n\na\n\n\n\n a b\n"
    annotate(run_id, database, tags=[2026, "x", 1.5])
    seen = Annotations(tags="2026, x, 1.5")
    assert not curation.save_annotations(
        database, schema.runs, run_id, seen, seen._replace(notes=text)
    )
    assert list(load_runs(database, tag="2026")["notes"]) == [text]


def test_a_killed_worker_is_replaced_with_nobody_watching(monkeypatch):
    monkeypatch.setattr(background, "SUPERVISE_EVERY_S", 0.05)
    database, stop = open_database(), threading.Event()
    queue_run(database, 0, background=True)
    doomed = workers.Worker.this_process("background")
    with database.write() as connection:
        workers.beat(connection, doomed)
        queue.claim(connection, doomed.id, Scope(), 1)
    supervisor = threading.Thread(target=background.supervise, args=(database, stop))
    supervisor.start()
    try:
        doomed.stop()
        wait_for(lambda: load_runs()["status"][0] == "done")
    finally:
        stop.set()
        supervisor.join()
        if process := background._started.pop(database.name, None):
            process.terminate()
            process.wait()
    assert [lost.held_runs for lost in workers.list_lost(database)] == [1]
