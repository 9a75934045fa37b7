"""The real app, in a real browser."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from playwright.sync_api import expect
from scipy.io import savemat

from irsdm_core import Scenario, run
from irsdm_db import annotate, load_runs
from tests.browser.driver import click_point, go, new_page, press, says, serve, settle, type_into
from tests.oracle import random_channels
from tests.support import wait_for

TITLES = ["GAI", "NSP", "Single CBS", "Random phase", "No IRS"]


def expect_five_bars(page):
    chart = page.locator(".js-plotly-plot").first
    expect(chart.locator(".scatterlayer .point")).to_have_count(5)
    expect(chart.locator(".xtick")).to_have_text(TITLES)
    settle(page)


def test_from_an_empty_database_to_a_shared_link(chromium, site, visit, db, monkeypatch):
    is_file = "://" not in db
    if not is_file:
        monkeypatch.setenv("IRSDM_DB", db)
    with nullcontext(site.url) if is_file else serve(db) as url:
        page = visit("/", new_tab=True) if is_file else new_page(chromium, url)
        says(page, "irsdm.db has no runs yet." if is_file else "has no runs yet.")
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        press(page, "Run the paper's five schemes")
        expect_five_bars(page)
        expect(page.locator(".js-plotly-plot").nth(1).locator(".legendtext")).to_have_text(TITLES)

        page.get_by_role("link", name="Launch").click()
        type_into(page, "IRS elements", "0")
        expect(page.get_by_text("IRS elements must be a whole number")).to_be_visible()
        type_into(page, "IRS elements", "48")
        press(page, "Launch 5 runs")
        expect(page.get_by_text("with M = 48")).to_be_visible()
        expect_five_bars(page)
        comparison_link = page.url

        click_point(page, point=1)
        expect(page.get_by_role("heading", name="Run 7: NSP")).to_be_visible()
        page.get_by_text("Secrecy map").click()
        page.wait_for_url("**view=map*")
        assert all(request.startswith((url, "data:", "blob:")) for request in requests)

        run(Scenario(irs_elements=5), "no-irs")  # a newer run must not change what the links open
        colleague = go(page, page.url)
        expect(colleague.get_by_text(f"{load_runs()['secrecy_rate'][6]:.4f}").first).to_be_visible()
        expect(colleague.locator(".heatmaplayer image")).to_be_visible()
        press(colleague, "Design")
        with colleague.expect_download() as download:
            press(colleague, "NumPy .npz")
        assert np.load(download.value.path())["theta"].shape == (48,)
        expect_five_bars(go(page, comparison_link))


def test_uploaded_channels_become_a_study_that_survives_a_closed_tab(visit):
    draws = [random_channels(seed) for seed in range(7)]
    variables = {
        link: np.stack([getattr(d, link) for d in draws], -1) for link in draws[0].matrices()
    }
    savemat("h.mat", {"G": variables.pop("alice_irs").swapaxes(0, 1), **variables})
    page = visit("/launch", new_tab=True)
    page.get_by_text("My channels").click()
    settle(page)
    page.locator("input[type=file]").first.set_input_files(Path("h.mat"))
    expect(page.get_by_text("alice_irs is missing")).to_be_visible()
    expect(page.get_by_text("alice_irs=G[:,:,draw].T")).to_be_visible()
    press(page, "Use")
    expect(page.get_by_text("mean gain").first).to_be_visible()
    expect(page.get_by_text("7 draws: alice_antennas = 4").last).to_be_visible()
    press(page, "Launch 35 runs")
    page.wait_for_url("**/experiment?id=1")
    page.close()
    wait_for(lambda: set(load_runs()["status"]) == {"done", "not-applicable"})
    page = visit("/experiment?id=1")
    expect(page.get_by_text("7 not applicable (NSP)")).to_be_visible()
    press(page, "Figure")
    with page.expect_download() as download:
        press(page, "PDF")
    assert Path(download.value.path()).read_bytes().startswith(b"%PDF")


def test_a_viewer_follows_a_link_and_is_refused_and_an_editor_is_not(chromium, tmp_path):
    name = "**b** ![i](x.png) <i>h</i> :smile: :red[r] $x$ www.example.org a@b.org -> `c`"
    run(Scenario(), "gai", author=name)
    annotate(1, name=name)
    passwords = {"IRSDM_VIEWER_PASSWORD": "look", "IRSDM_EDITOR_PASSWORD": "touch"}
    with serve(tmp_path / "irsdm.db", **passwords) as url:
        page = new_page(chromium, f"{url}/run?id=1&view=notes")
        expect(page.get_by_text("Secrecy rate")).to_have_count(0)
        type_into(page, "Password", "wrong")
        expect(page.get_by_text("not right")).to_be_visible()
        type_into(page, "Password", "look")
        heading = page.get_by_role("heading", name=re.compile("Run 1"))
        assert heading.inner_text().replace("\N{WORD JOINER}", "") == f"Run 1: GAI, {name}"
        assert heading.locator("a[href*=org], img, strong, i, code").count() == 0
        expect(page.get_by_test_id("stText").first).to_have_text(name)
        for label in ("Archive", "Delete"):
            expect(page.get_by_role("button", name=label).first).to_be_disabled()
        page.get_by_role("link", name="Launch").click()
        expect(page.get_by_role("button", name="Launch 4 new runs").first).to_be_disabled()

        page.context.clear_cookies()
        go(page, f"{url}/?group=author")
        page.get_by_label("Your name", exact=True).fill("Ada")
        type_into(page, "Password", "touch")
        expect(page.locator(".legendtext").first).to_contain_text("<i>h</i>")
        click_point(page)
        page.get_by_text("Notes", exact=True).click()
        press(page, "Delete")
        expect(page.get_by_text("cannot be undone")).to_be_visible()
        assert len(load_runs()) == 1
        press(page, "Delete for good")
        wait_for(lambda: load_runs().empty)
