"""An action touches what was chosen and says so; notes are never lost; the Queue is live."""

import itertools
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from irsdm_core import Scenario, preset, run, sweep
from irsdm_db import annotate, curation, load_experiments, load_runs, queue, workers
from irsdm_db.engine import open_database
from tests.browser import driver
from tests.browser.driver import press, says, settle
from tests.oracle import random_channels
from tests.queued import queue_run, queue_sweep

SEEDS = itertools.count(1000, 1000)


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return tmp_path_factory.mktemp("actions") / "irsdm.db"


@pytest.fixture(autouse=True)
def empty_queue(database):
    yield
    queue.cancel(open_database(database), queue.Scope())


def tick(page, row):
    table = page.get_by_test_id("stDataFrame").first
    table.scroll_into_view_if_needed()
    box = table.bounding_box()
    page.mouse.move(box["x"] + 16, y := box["y"] + 35 * (row + 1.5))
    page.wait_for_timeout(200)
    page.mouse.click(box["x"] + 16, y)


def outlast_a_tick(page):
    """Until the page has next brought itself up to date."""
    settle(page)
    page.wait_for_function("window.isAsking", polling=5)
    settle(page)


def lists(page, text):
    expect(page.get_by_test_id("stDataFrame").first).to_contain_text(text, timeout=20_000)


def test_a_tick_in_the_queue_survives_new_rows_and_all_asks_first(visit):
    queue_sweep(None, "waiting", 4, next(SEEDS))
    chosen = load_runs(experiment="waiting")["run_id"].iloc[-2]
    page = visit("/queue")
    lists(page, "waiting")
    expect(page.get_by_role("button", name="Cancel ticked")).to_be_disabled()
    tick(page, 1)
    says(page, "Cancel 1 ticked")
    queue_sweep(None, "flood", 150, next(SEEDS))  # pushes the ticked run off the newest hundred
    says(page, "0 of 154 runs")
    lists(page, "flood")
    press(page, "Cancel 1 ticked")
    says(page, "Cancelled 1 run.")
    assert list(load_runs(experiment="waiting", status="cancelled")["run_id"]) == [chosen]
    says(page, "0 of 154 runs, 1 cancelled")

    press(page, "Cancel all 153")
    press(page, "No, leave them")
    expect(page.get_by_text("whoever launched them")).to_have_count(0)
    press(page, "Cancel all 153")
    says(page, "whoever launched them")
    outlast_a_tick(page)
    assert len(load_runs(status="queued")) == 153
    press(page, "Yes, cancel all")
    says(page, "Cancelled 153 runs.")
    says(page, "Nothing is waiting")


def test_archive_takes_the_ticked_run_after_a_colleague_has_launched(visit):
    ids = [run(Scenario(), "no-irs", seed=next(SEEDS), author="cy")["run_id"][0] for _ in range(2)]
    page = visit("/?show=all&author=cy")
    tick(page, 1)
    expect(page.get_by_role("button", name="Archive").first).to_be_enabled()
    run(Scenario(), "no-irs", seed=next(SEEDS), author="cy")
    press(page, "Archive")
    says(page, f"Archived run {ids[1]}.")
    assert list(load_runs(author="cy", archived=True)["run_id"]) == ids[1:]


def test_the_queue_tells_of_a_death_as_it_happens(visit):
    run_id = queue_run(None, next(SEEDS))
    page = visit("/queue")
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as process:
        worker = workers.Worker.this_process("foreground")
        worker = replace(worker, pid=process.pid, process_age_key=workers._age_key(process.pid))
        with open_database().write() as connection:
            workers.beat(connection, worker)
            queue.claim(connection, worker.id, queue.Scope([run_id]), 1)
        says(page, f"process {process.pid}: at work")
        expect(page.get_by_test_id("stDataFrame").last).to_contain_text("running")
        expect(page.get_by_text("also compiles")).to_have_count(0)
        process.kill()
    says(page, "was found dead")
    says(page, "took back its 1 run")
    expect(page.get_by_role("heading", name="Running")).to_have_count(0)


def test_cancelling_and_deleting_an_experiment_spare_what_others_want(visit):
    seed = next(SEEDS)
    mine = queue_sweep(None, "mine", 5, seed)
    queue_sweep(None, "theirs", 2, seed)
    ids = list(load_runs(experiment="mine")["run_id"])
    annotate(ids[4], tags="keep")
    page = visit(f"/experiment?id={mine}")
    press(page, "Cancel")
    says(page, "Cancelled 3 runs. Spared 2 runs")
    says(page, "0 of 5 runs, 3 cancelled")
    page.get_by_text("Name, notes and archiving").click()
    settle(page)
    press(page, "Delete")
    says(page, "It spares 1 run with a name, tags or notes")
    outlast_a_tick(page)
    press(page, "Delete for good")
    says(page, "and 2 runs. Spared 3 runs.")
    assert list(load_runs(run_id=ids)["run_id"]) == [*ids[:2], ids[4]]


def test_two_editors_keep_each_others_notes_and_a_draft_survives_a_visit(visit):
    run_id = run(Scenario(), "no-irs", seed=next(SEEDS))["run_id"][0]
    first, second = (visit(f"/run?id={run_id}&view=notes", new_tab) for new_tab in (False, True))
    for page, word in ((first, "invalid"), (second, "valid")):
        page.get_by_label("Tags", exact=True).fill(word)
        page.get_by_label("Notes", exact=True).fill(word)
    press(first, "Save")
    says(first, "Saved.")
    second.get_by_role("link", name="Queue").click()
    says(second, "Workers")
    second.get_by_role("link", name="Run").first.click()
    second.get_by_role("radio", name="Notes").click()
    expect(second.get_by_role("textbox", name="Notes")).to_have_value("valid", timeout=20_000)
    press(second, "Save")
    says(second, "their changes are kept too")
    expect(second.get_by_role("textbox", name="Notes")).to_have_value("invalid\n\nvalid")
    assert load_runs(run_id=run_id)["tags"][0] == "invalid, valid"

    press(second, "Delete")
    press(second, "Delete for good")
    says(second, f"Run {run_id} is deleted.")
    expect(second.get_by_test_id("stAlertContentError")).to_have_count(0)


def test_a_note_on_a_run_that_a_colleague_deleted_is_handed_back(visit):
    run_id = run(Scenario(), "no-irs", seed=next(SEEDS))["run_id"][0]
    page = visit(f"/run?id={run_id}&view=notes")
    press(page, "Save")
    says(page, "nothing to save")
    settle(page)
    page.get_by_role("textbox", name="Notes").fill("an *hour's* thought")
    curation.delete_runs(open_database(), [run_id])
    press(page, "Save")
    says(page, f"Run {run_id} has been deleted")
    expect(page.get_by_test_id("stCode")).to_have_text("an *hour's* thought")
    driver.snapshot(page, "deleted")
    press(page, "Discard it")
    expect(page.get_by_test_id("stCode")).to_have_count(0)


def test_a_download_that_fails_says_why(visit):
    study = sweep(Scenario(), "no-irs", draws=2, seed=next(SEEDS), name="doomed", workers=1)
    page = visit(f"/experiment?id={study.id}")
    for _ in range(2):
        assert driver.download(page, re.compile("Runs"), "CSV").failure() is None
        page.keyboard.press("Escape")
        settle(page)
    press(page, "Study")
    settle(page)
    curation.delete_experiment(open_database(), study.id)
    press(page, "Download the zip")
    says(page, "The file could not be made. The experiment has been deleted")
    driver.snapshot(page, "download")


def test_an_experiments_notes_keep_both_editors_too(visit):
    study = sweep(Scenario(), "no-irs", draws=2, seed=next(SEEDS), name="noted", workers=1)
    pages = [visit(f"/experiment?id={study.id}", new_tab) for new_tab in (False, True)]
    for page, word in zip(pages, ("one", "two"), strict=True):
        page.get_by_text("Name, notes and archiving").click()
        page.get_by_role("textbox", name="Notes").fill(word)
        press(page, "Save")
        says(page, "Saved.")
    assert load_experiments().set_index("name")["notes"]["noted"] == "one\n\ntwo"


def test_a_runs_page_names_its_file_and_fits_a_small_screen(visit):
    imported = run(Scenario(), "gai", channels=random_channels(0))
    says(visit(f"/run?id={imported['run_id'][0]}"), f"Channel file: {imported['channels_name'][0]}")
    run_id = run(preset("uncertain-eve"), "gai")["run_id"][0]
    page = visit(f"/run?id={run_id}", viewport={"width": 1024, "height": 768})
    parts = page.locator("[data-testid=stMetric] *")
    cut = "parts => parts.filter(p => p.clientWidth && p.scrollWidth > p.clientWidth + 1).length"
    assert parts.count() > 20 and parts.evaluate_all(cut) == 0


def test_each_value_on_a_distribution_draws_each_value(visit):
    vary = {"irs_elements": [2, 3, 4, 5], "power_dbm": [0, 10, 20, 30]}
    study = sweep(Scenario(), "no-irs", vary, seed=next(SEEDS), workers=1)
    page = visit(f"/experiment?id={study.id}&kind=distribution")
    curves = page.locator(".scatterlayer .trace", has=page.locator(".js-line"))
    expect(curves).to_have_count(4)  # the legend's entries are traces too, with no line
    boxes = page.get_by_test_id("stSelectbox")
    shown = boxes.evaluate_all("all => all.map(b => b.innerText + b.querySelector('input').value)")
    assert sum("Each value" in text for text in shown) == 1
