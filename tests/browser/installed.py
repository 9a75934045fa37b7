"""Use an installed copy as a user would: python -m tests.browser.installed BIN NEW_FOLDER"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import browser, new_page, serve
from tests.support import ROOT


def check(programs, folder):
    folder.mkdir()
    for name in ("db.py", "dashboard.py"):
        (folder / name).write_text("raise SystemExit('the user\\'s own file was imported')")
    rows = json.loads(subprocess.check_output([programs / "irsdm", "run", "--json"], cwd=folder))
    assert [row["status"] for row in rows] == ["done"] * 5
    script = "from irsdm_core import *; print(sweep(Scenario(), 'gai', draws=2).summary()['n'][0])"
    assert subprocess.check_output([programs / "python", "-c", script], cwd=folder) == b"2\n"

    theme = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())["theme"]["dark"]
    colour = tuple(bytes.fromhex(theme["backgroundColor"][1:]))
    command = [str(programs / "irsdm"), "dashboard", "--no-browser", "--port={port}"]
    with serve("irsdm.db", command, folder) as url, browser() as chromium:
        page = new_page(chromium, f"{url}/?show=all", "dark")
        expect(page.get_by_role("heading", name="6 runs")).to_be_visible()
        expect(page.get_by_test_id("stApp")).to_have_css("background-color", f"rgb{colour}")
    print("The installed copy works.")


if __name__ == "__main__":
    check(*map(Path, sys.argv[1:]))
