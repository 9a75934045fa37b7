"""Back, reloads and sign-ins, in a real browser."""

import re
import sys
from pathlib import Path

from playwright.sync_api import expect

from irsdm_core import Scenario, run, sweep
from irsdm_db import load_runs
from tests.browser import driver
from tests.browser.driver import click_point, new_page, serve, settle, type_into
from tests.support import ROOT


def heading(page):
    return page.locator("h1").first


def go_back(page, address, title):
    page.go_back()
    expect(heading(page)).to_contain_text(title)
    settle(page)
    assert page.url == address


def follow(page, link, title):
    page.get_by_role("link", name=link).first.click()
    expect(heading(page)).to_contain_text(title)
    settle(page)
    return page.url


def test_one_back_undoes_one_move(visit, site):
    sweep(Scenario(bob_distance_m=50), "no-irs", {"irs_elements": [4, 8]}, workers=1)
    run(Scenario(), "nsp")
    filtered = f"{site.url}/?show=all&x=irs_elements&bob_distance_m=50"
    page = visit(filtered, new_tab=True)
    click_point(page)
    expect(heading(page)).to_contain_text("Run 1")
    settle(page)
    expect(page.get_by_test_id("stSidebar")).to_be_hidden(timeout=5000)
    go_back(page, filtered, "Compare")

    experiment = follow(page, "Experiments", "Experiments")
    click_point(page, point=1)
    expect(heading(page)).to_contain_text("Run 2")
    settle(page)
    second_run = page.url
    page.get_by_text("Patterns", exact=True).click()
    page.wait_for_url("**view=patterns*")
    settle(page)
    patterns = page.url
    follow(page, "Queue", "Queue")
    assert follow(page, "Compare", "Compare") == filtered
    go_back(page, f"{site.url}/queue", "Queue")
    go_back(page, patterns, "Run 2")
    go_back(page, second_run, "Run 2")
    go_back(page, experiment, "Experiments")
    go_back(page, filtered, "Compare")
    page.go_forward()
    expect(heading(page)).to_contain_text("Experiments")


def test_a_sign_in_lasts_until_it_is_ended(chromium, tmp_path):
    run(Scenario(), "no-irs")
    secrets = Path(".streamlit/secrets.toml")
    secrets.parent.mkdir()
    secrets.write_text("\ufeffIRSDM_EDITOR_PASSWORD = 'a\\b'", encoding="utf-8")
    command = [sys.executable, "-m", "streamlit", "run", str(ROOT / "dashboard" / "app.py")]
    command += ["--server.port={port}", "--server.headless=true", "--server.address=127.0.0.1"]
    command += ["--browser.gatherUsageStats=false", "--server.fileWatcherType=none"]

    def sign_in(page, password):
        page.get_by_label("Your name", exact=True).fill("Ada *L*")
        type_into(page, "Password", password)
        expect(page.get_by_text("Signed in as Ada *L*, an editor.")).to_be_visible()

    with serve(tmp_path / "irsdm.db", command, tmp_path) as url:
        page = new_page(chromium, f"{url}/run?id=1")
        with page.expect_response("**/irsdm-cookie"):
            sign_in(page, "a\\b")
        (cookie,) = (one for one in page.context.cookies() if one["name"].startswith("irsdm"))
        assert cookie["httpOnly"]
        assert page.url == f"{url}/run?id=1"
        page.get_by_role("button", name="Design").first.click()
        with page.expect_download() as download:
            page.get_by_role("button", name="NumPy .npz").first.click()
        assert download.value.failure() is None
        stranger = chromium.new_context().request
        assert stranger.get(download.value.url).status == 403
        assert stranger.put(f"{url}/_stcore/upload_file/a/b").text() == "Sign in first."

        with driver.under_a_prefix(url) as proxied:
            first = new_page(chromium, f"{proxied}/run?id=1")
            second = first.context.new_page()
            second.goto(f"{proxied}/")
            expect(heading(second)).to_contain_text("Sign in")
            for tab in (first, second):
                with tab.expect_response(f"{proxied}/irsdm-cookie"):
                    sign_in(tab, "a\\b")
            (cookie,) = (one for one in first.context.cookies() if one["name"].startswith("irsdm"))
            assert cookie["path"] == "/user/me"
            assert driver.download(first, "Design", "NumPy .npz").failure() is None
            second.goto(f"{proxied}/launch")
            driver.press(second, "Scenario file")
            Path("scenario.toml").write_text("irs_elements = 17")
            second.locator("input[type=file]").last.set_input_files("scenario.toml")
            expect(driver.field(second, "IRS elements")).to_have_value("17")
            first.keyboard.press("Escape")
            driver.press(first, "Sign out")  # the cookie is the other tab's
            expect(heading(first)).to_contain_text("Sign in")
            for tab in (first, second):
                tab.reload()
                expect(heading(tab)).to_contain_text("Sign in")

    with serve(tmp_path / "irsdm.db", command, tmp_path) as url:
        page.goto(f"{url}/launch")
        page.get_by_role("button", name=re.compile("Launch . new runs")).click()
        expect(heading(page)).to_contain_text("Compare")
        assert load_runs()["author"].iloc[-1] == "Ada *L*"
        other_tab = page.context.new_page()
        other_tab.goto(f"{url}/queue")
        other_tab.get_by_role("button", name="Sign out").click()
        expect(heading(other_tab)).to_contain_text("Sign in")
        page.reload()
        expect(heading(page)).to_contain_text("Sign in")
        with page.expect_response("**/irsdm-cookie"):
            sign_in(page, "a\\b")
        secrets.write_text("IRSDM_EDITOR_PASSWORD = 'another'")
        page.reload()
        expect(heading(page)).to_contain_text("Sign in")
        secrets.write_text("IRSDM_EDITOR_PASSWORD = another")
        page.reload()
        expect(page.get_by_text("not valid TOML")).to_be_visible()
