"""The real app on a loopback port, and a real browser to drive it."""

import os
import re
import shutil
import socket
import socketserver
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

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
_SNAPSHOTS = os.environ.get("IRSDM_SNAPSHOTS")
_PATIENCE_MS = int(os.environ.get("IRSDM_PATIENCE_MS", 90_000))
expect.set_options(timeout=_PATIENCE_MS)


def find_chromium():
    names = (os.environ.get("IRSDM_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def serve(database, command=None, cwd=ROOT, port=None, **environment):
    """Yields the app's URL. `command` may hold {port}."""
    port = port or free_port()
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
    page.set_default_timeout(_PATIENCE_MS)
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


def snapshot(page, name):
    """For a person to look at, if IRSDM_SNAPSHOTS names a folder."""
    if _SNAPSHOTS:
        page.screenshot(path=Path(_SNAPSHOTS, f"{name}.png"))


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def says(page, text):
    expect(page.get_by_text(text).first).to_be_visible(timeout=30_000)


def field(page, label):
    return page.get_by_role("textbox", name=label, exact=True)


def download(page, menu, name):
    press(page, menu)
    with page.expect_download() as started:
        press(page, name)
    return started.value


class StrippingProxy(socketserver.BaseRequestHandler):
    """Serves the app under /user/me/ and never tells it so, as JupyterHub does."""

    def handle(self):
        head = self.request.recv(65536)
        if not re.match(rb"\w+ /user/me/", head):
            self.request.sendall(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n")
            return
        with socket.create_connection(("127.0.0.1", self.server.app_port)) as app:
            app.sendall(head.replace(b" /user/me/", b" /", 1).replace(b"keep-alive", b"close", 1))
            threading.Thread(target=_pipe, args=(self.request, app), daemon=True).start()
            _pipe(app, self.request)


def _pipe(source, sink):
    with suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


@contextmanager
def under_a_prefix(url):
    settings = {"daemon_threads": True, "request_queue_size": 99, "app_port": urlsplit(url).port}
    server = type("Server", (socketserver.ThreadingTCPServer,), settings)
    with server(("127.0.0.1", 0), StrippingProxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_address[1]}/user/me"
        proxy.shutdown()


def click_point(page, chart=0, point=0):
    """Plotly listens on a layer above its points, so click by position."""
    marker = page.locator(".js-plotly-plot").nth(chart).locator(".scatterlayer .point").nth(point)
    marker.scroll_into_view_if_needed()
    box = marker.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y + 2)
    page.wait_for_timeout(300)
    page.mouse.click(x, y + 1)
