"""The real app on a loopback port, and a real browser to drive it."""

import os
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

import psutil
from playwright.sync_api import expect, sync_playwright

from tests.support import ROOT, free_port

LAPTOP = {"width": 1366, "height": 768}
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
expect.set_options(timeout=90_000)


def find_chromium():
    names = (os.environ.get("IRSDM_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def serve(database, command=None, cwd=ROOT, **environment):
    """Yields the app's URL. `command` may hold {port}."""
    port = free_port()
    command = command or [
        *(sys.executable, "-m", "streamlit", "run", "dashboard/app.py"),
        *("--server.port={port}", "--server.headless=true"),
    ]
    server = subprocess.Popen(
        [part.format(port=port) for part in command],
        cwd=cwd,
        env={**os.environ, "IRSDM_DB": str(database), **environment},
        stdout=subprocess.DEVNULL,
    )
    url = f"http://127.0.0.1:{port}"
    try:
        _wait_until_up(server, url)
        yield url
    finally:
        with suppress(psutil.Error):
            for child in psutil.Process(server.pid).children():  # its background worker
                child.kill()
        server.kill()
        server.wait()


def _wait_until_up(server, url):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        assert server.poll() is None, "the server exited"
        with suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=2):
            return
        time.sleep(0.1)
    raise TimeoutError("the server did not start")


@contextmanager
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        yield chromium
        chromium.close()


def new_page(chromium, url, scheme="light", viewport=LAPTOP):
    page = chromium.new_context(viewport=viewport, color_scheme=scheme).new_page()
    page.set_default_timeout(90_000)
    page.goto(url)
    settle(page)
    return page


def settle(page):
    """Wait until the script has finished and its charts are drawn."""
    app = page.get_by_test_id("stApp")
    expect(page.locator("h1, [data-testid=stAlert]").first).to_be_visible()
    for _ in range(2):
        page.wait_for_timeout(250)
        expect(app).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.get_by_test_id("stSkeleton")).to_have_count(0)
    expect(page.get_by_test_id("stException")).to_have_count(0, timeout=1000)


def type_into(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")
    settle(page)


def click_point(page, chart=0, point=0):
    """Plotly listens on a layer above its points, so click by position."""
    marker = page.locator(".js-plotly-plot").nth(chart).locator(".scatterlayer .point").nth(point)
    marker.scroll_into_view_if_needed()
    box = marker.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y + 2)
    page.wait_for_timeout(300)
    page.mouse.click(x, y + 1)
