"""Certifying a run through the background worker, in a real browser."""

from playwright.sync_api import expect

from irsdm_core import Scenario, run
from irsdm_db import load_runs
from tests.browser.driver import press


def test_a_click_certifies_the_runs_of_a_problem(visit):
    run(Scenario(irs_elements=8), ["joint", "no-irs"])
    page = visit("/run?id=1")
    press(page, "Certify")
    expect(page.get_by_text("Proved within 0.01 bit/s/Hz of the best possible")).to_be_visible()
    expect(page.get_by_role("button", name="Certify")).to_have_count(0)
    assert load_runs()["bound"].notna().all()
