"""Certifying a run through the background worker, in a real browser."""

import pytest
from playwright.sync_api import expect

from irsdm_core import Scenario, run
from irsdm_db import load_runs
from tests.browser import driver


def test_a_click_certifies_the_runs_of_a_problem(tmp_path):
    if driver.find_chromium() is None:
        pytest.skip("chromium is not installed")
    run(Scenario(irs_elements=8), ["joint", "no-irs"])
    with driver.serve(tmp_path / "irsdm.db") as url, driver.browser() as chromium:
        page = driver.new_page(chromium, f"{url}/run?id=1")
        page.get_by_role("button", name="Certify").first.click()
        expect(page.get_by_text("Proved within 0.01 bit/s/Hz of the best possible")).to_be_visible()
        expect(page.get_by_role("button", name="Certify")).to_have_count(0)
    assert load_runs()["bound"].notna().all()
