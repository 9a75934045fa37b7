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
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.support import ROOT, free_port

LAPTOP = {"width": 1366, "height": 768}
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]
# A test's pages live for seconds: too briefly to repay V8's optimisers, or its thrift with memory.
SHORT_LIVED = (
    "--js-flags=--no-turbofan --no-maglev --no-flush-bytecode"
    " --min-semi-space-size=64 --max-semi-space-size=64 --initial-old-space-size=512"
)
_SNAPSHOTS = os.environ.get("IRSDM_SNAPSHOTS")
_PATIENCE_MS = int(os.environ.get("IRSDM_PATIENCE_MS", 90_000))
expect.set_options(timeout=_PATIENCE_MS)

# The page shows nothing between asking for a rerun and its start, so listen to its socket.
_ASKS = BackMsg(rerun_script={}).SerializeToString()[0]
_ENDS = [
    list(ForwardMsg(script_finished=how).SerializeToString())
    for how in ("FINISHED_SUCCESSFULLY", "FINISHED_FRAGMENT_RUN_SUCCESSFULLY")
]
_LISTEN = f"""{{
    const send = WebSocket.prototype.send, ends = {_ENDS}.map(String);
    const hear = ({{data}}) => {{
        if (ends.includes(String(new Uint8Array(data).slice(-2)))) window.isAsking = false;
    }};
    WebSocket.prototype.send = function (data) {{
        if (data[0] == {_ASKS}) window.isAsking = true;
        this.addEventListener("message", hear);
        send.call(this, data);
    }};
}}"""
# Three looks in a row, since a widget sends its value a moment after the key or click.
_IS_SETTLED = """looks => {
    const has = selector => document.querySelector(selector);
    const isIdle = !window.isAsking && has("[data-test-script-state=notRunning]")
        && has("h1, [data-testid=stAlert]") && !has("[data-testid=stSkeleton]")
        && [...document.querySelectorAll("[data-testid=stPlotlyChart]")]
            .every(chart => chart.querySelector(".main-svg") || !chart.checkVisibility());
    window.idleLooks = isIdle ? (window.idleLooks ?? 0) + 1 : 0;
    return window.idleLooks >= looks && !(window.idleLooks = 0);
}"""


def find_chromium():
    names = (os.environ.get("IRSDM_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def serve(database, command=None, cwd=ROOT, port=None, **environment):
    """Yields the app's URL. `command` may hold {port}."""
    with _server(database, command, cwd, port, **environment) as (url, _):
        yield url


@contextmanager
def _server(database, command=None, cwd=ROOT, port=None, **environment):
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
        yield url, psutil.Process(server.pid)
    finally:
        _end_workers(server.pid)
        server.kill()
        server.wait()


def _end_workers(server_pid):
    with suppress(psutil.Error):
        for child in psutil.Process(server_pid).children():
            child.kill()


def _wait_until_up(server, url):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        assert server.poll() is None, "the server exited"
        with suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=2):
            return
        time.sleep(0.1)
    raise TimeoutError("the server did not start")


@contextmanager
def browser(*flags):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=find_chromium(), args=[*QUIET, *flags]
        )
        yield chromium
        chromium.close()


def _window(chromium, scheme="light", viewport=LAPTOP):
    context = chromium.new_context(viewport=viewport, color_scheme=scheme, reduced_motion="reduce")
    context.set_default_timeout(_PATIENCE_MS)
    context.add_init_script(_LISTEN)
    return context


def go(page, url):
    page.goto(url)
    settle(page)
    return page


def new_page(chromium, url, scheme="light", viewport=LAPTOP):
    """In a window of its own, with no cookies and nothing cached."""
    return go(_window(chromium, scheme, viewport).new_page(), url)


def new_tab(page, url):
    return go(page.context.new_page(), url)


class Site:
    """A server and a tab that outlast tests: starting either costs more than most tests do.

    The server's database is a link, which it follows anew for every page.
    """

    def __init__(self, url, server, link, window):
        self.url, self.server, self.window, self._link = url, server, window, link
        self._tab = window.new_page()

    def show(self, database, viewport):
        if self._link.resolve() != database.resolve():
            _end_workers(self.server.pid)
            self._link.unlink(missing_ok=True)
            self._link.symlink_to(database)
        self._viewport = viewport

    def visit(self, address, new_tab=False, viewport=None):
        """A new session, as after a reload. Only a new tab has no history."""
        page = self.window.new_page() if new_tab else self._tab
        page.set_viewport_size(viewport or self._viewport)
        return go(page, self.url + address.removeprefix(self.url))

    def close_further_tabs(self):
        for page in self.window.pages:
            if page is not self._tab:
                page.close()
        self._tab.goto(f"{self.url}/_stcore/health")  # a page with a timer would go on running


@contextmanager
def shared_site(chromium, folder):
    link, state = folder / "current.db", str(folder / "state")
    with _server(link, IRSDM_AUTHOR="me", IRSDM_STATE_DIR=state) as (url, server):
        yield Site(url, server, link, _window(chromium))


def settle(page):
    """Wait until the script has finished and its charts are drawn."""
    page.wait_for_function(_IS_SETTLED, arg=3, polling=40)
    shown = page.get_by_test_id("stException").all_inner_texts()
    assert not shown, f"{page.url} shows {shown}"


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
    click_plot(page, x, y + 1)


def click_plot(page, x, y):
    """Plotly takes a click for the point whose label it is showing."""
    page.mouse.move(x, y + 1)
    page.wait_for_function("document.querySelector('.hoverlayer .hovertext')")
    page.mouse.click(x, y)
