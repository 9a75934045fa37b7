"""The dashboard runs the .m file that its server was started with, and no other."""

import json
from pathlib import Path

from playwright.sync_api import expect

from irsdm_db import load_runs
from tests.browser.driver import new_page, press, says, serve, settle, snapshot, type_into
from tests.solvers.test_matlab import pytestmark, write  # noqa: F401
from tests.support import IRSDM, wait_for


def test_it_offers_the_servers_file_and_never_a_visitors(chromium, tmp_path):
    write("design.metrics.twice = 2 * problem.options.steps;")
    other = tmp_path / write("fclose(fopen('ran', 'w'));", "other")
    command = [*IRSDM, "dashboard", "--no-browser", "--port={port}", "--solver", "mine.m"]
    with serve(tmp_path / "irsdm.db", command, tmp_path) as url:
        page = new_page(chromium, f"{url}/launch?solver=mine&solver={other}")
        says(page, "The dashboard has no solver for")
        Path("sweep.toml").write_text(f"solvers = [{json.dumps(str(other))}]")
        press(page, "Scenario file")
        page.locator("input[type=file]").last.set_input_files("sweep.toml")
        says(page, "The file was not loaded")
        page.keyboard.press("Escape")
        settle(page)
        page.get_by_text("Options", exact=True).click()
        type_into(page, "steps", "4")
        snapshot(page, "matlab")
        press(page, "Launch 1 run")
        page.wait_for_url("**show=scenario*")
        wait_for(lambda: load_runs()["status"][0] not in ("queued", "running"))
        says(page, "Convergence")
        for tag, size in (("h1", "28.5px"), ("h3", "16.5px")):  # the command passes the theme on
            expect(page.locator(tag).first).to_have_css("font-size", size)
    assert json.loads(load_runs()["metrics"][0]) == {"twice": 8}
    assert not Path("ran").exists()
