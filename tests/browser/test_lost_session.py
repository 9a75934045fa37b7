"""Every form, across a restart of the server. A long sleep loses the session in the same way."""

import re

import numpy as np
from playwright.sync_api import expect

from irsdm_core import Scenario, load_experiment, run, sweep
from irsdm_db import annotate, curation, load_experiments, load_runs
from irsdm_db.engine import open_database
from tests.browser.driver import (
    download,
    field,
    new_page,
    new_tab,
    press,
    says,
    serve,
    settle,
    snapshot,
    type_into,
)
from tests.oracle import random_channels
from tests.support import free_port


def reconnected(page):
    expect(page.get_by_test_id("stApp")).to_have_attribute(
        "data-test-connection-state", "CONNECTED"
    )
    settle(page)


def test_what_was_typed_outlives_the_session(chromium, tmp_path):
    run(Scenario(), ["no-irs", "mrt"])
    annotate(1, name="first", notes="Old.")
    study = sweep(Scenario(), "no-irs", {"irs_elements": [2, 4]}, name="study", workers=1)
    np.savez("h.npz", **random_channels(0).matrices())
    database, port = tmp_path / "irsdm.db", free_port()

    with serve(database, port=port) as url:
        notes = new_page(chromium, f"{url}/run?id=1&view=notes")
        doomed, experiment, launch, upload = (
            new_tab(notes, url + address)
            for address in (
                "/run?id=2&view=notes",
                f"/experiment?id={study.id}",
                "/launch?solver=no-irs&vary.power_dbm=1,2&irs_elements=3&irs_axis_deg=4",
                "/launch?source=upload&solver=no-irs",
            )
        )
        type_into(notes, "Tags", "sent")
        field(notes, "Notes").fill("Old.\n\nNever sent.")
        type_into(doomed, "Name", "orphan")
        experiment.get_by_text("Name, notes and archiving").click()
        press(experiment, "Finish")
        field(experiment, "Call No IRS").fill("Bare")
        type_into(launch, "IRS elements", "5")
        launch.get_by_role("tab", name="Power").click()
        type_into(launch, "Noise power (dBm)", "-55")
        launch.get_by_text("Score a design that was computed").click()
        type_into(launch, "Solver name to store", "mine")
        field(launch, "Values of Transmit power (dBm)").fill("7, 8, 9")
        upload.get_by_label("Channel files").locator("input").set_input_files("h.npz")
        says(upload, "What was understood")
        type_into(upload, "Seed", "4")

    annotate(1, notes="Old.\n\nA colleague's.")
    curation.delete_runs(open_database(), [2])

    with serve(database, port=port):
        for page in notes.context.pages:
            reconnected(page)
        snapshot(notes, "notes")
        type_into(notes, "Name", "renamed")
        press(notes, "Save")
        says(notes, "Saved. Somebody else")
        stored = load_runs(run_id=1).iloc[0]
        assert tuple(stored[["name", "tags"]]) == ("renamed", "sent")
        assert stored["notes"] == "Old.\n\nA colleague's.\n\nNever sent."
        assert download(notes, "Design", "NumPy .npz").failure() is None

        expect(doomed.get_by_test_id("stCode")).to_have_text("orphan")

        press(experiment, "Apply")
        expect(experiment.locator(".legendtext").first).to_have_text("Bare")
        experiment.keyboard.press("Escape")
        field(experiment, "Notes").fill("Typed afterwards.")
        press(experiment, "Save")
        says(experiment, "Saved.")
        assert load_experiments()["notes"].tolist() == ["Typed afterwards."]

        expect(field(launch, "Solver name to store")).to_have_value("mine")
        expect(field(launch, "Noise power (dBm)")).to_have_value("-55")
        launch.get_by_role("tab", name="Basics").click()
        expect(field(launch, "IRS elements")).to_have_value("5")
        press(launch, re.compile(r"Launch \d"))
        launch.wait_for_url("**/experiment?id=2")
        recipe = load_experiment(2).recipe
        assert (recipe.vary, recipe.base.irs_elements) == ({"power_dbm": [7, 8, 9]}, 5)
        assert (recipe.base.noise_dbm, recipe.base.irs_axis_deg) == (-55, 4)

        says(upload, "Please add h.npz again")
        snapshot(upload, "upload")
        expect(field(upload, "Seed")).to_have_value("4")
        upload.get_by_label("Channel files").locator("input").set_input_files("h.npz")
        says(upload, "What was understood")
