"""Retake the README's pictures: make screenshots"""

import sys
import tempfile
from pathlib import Path

from irsdm_core import Scenario, preset, run
from irsdm_core.solvers.registry import PAPER_SOLVERS
from tests.browser.driver import browser, new_page, serve

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        db = Path(scratch) / "irsdm.db"
        run(preset("uncertain-eve"), ["joint", "robust"], db, author="demo")
        run(Scenario(), PAPER_SOLVERS, db, author="demo")
        with serve(db) as url, browser() as chromium:
            for name, path, scheme, height in (
                ("compare", "/", "light", 640),
                ("secrecy-map", "/side-by-side?id=1&id=2", "dark", 1230),
            ):
                page = new_page(chromium, url + path, scheme, {"width": 1366, "height": height})
                page.wait_for_timeout(1000)
                page.screenshot(path=folder / f"{name}.png")
