"""The Compare and Launch pages on large databases, in a real browser."""

import itertools
import statistics
import tempfile

from playwright.sync_api import expect

from benchmarks.measure import table, timed
from benchmarks.storage import store_runs
from irsdm_core import Scenario, solve
from irsdm_core.solvers.registry import PAPER_SOLVERS
from irsdm_db.engine import open_database
from tests.browser.driver import browser, go, new_page, serve, settle, type_into


def fill(path, runs):
    """Five solvers and ten draws for each scenario, all given one real result."""
    grid = itertools.product(range(runs // 50 // 40), range(1, 41))
    scenarios = [Scenario(power_dbm=power, irs_elements=elements) for power, elements in grid]
    store_runs(open_database(path), scenarios, solve(Scenario(), "gai"), PAPER_SOLVERS, 10, 2000)


def shows(page, count):
    """The table's heading comes after both charts, and the snippet comes last."""
    page.wait_for_function(
        """(heading) => document.body.innerText.includes(heading)
            && document.querySelector('[data-testid=stApp]').dataset.testScriptState == 'notRunning'
            && document.querySelectorAll('.js-plotly-plot .scatterlayer').length == 2""",
        arg=f"\n{count:,} runs",
    )


def page_times(chromium, runs):
    with tempfile.TemporaryDirectory() as folder:
        fill(f"{folder}/bench.db", runs)
        with serve(f"{folder}/bench.db") as url:
            page = new_page(chromium, url)

            def visit(path, count):
                page.goto("about:blank")
                return timed(lambda: (page.goto(url + path), shows(page, count)))[0]

            def change_filter():
                visit("/?show=all&x=irs_elements", runs)
                page.get_by_label("Solver", exact=True).click()
                option = page.get_by_role("option", name="nsp")
                expect(option).to_be_visible()
                settle(page)
                return timed(lambda: (option.click(), shows(page, runs // 5)))[0]

            def open_launch():
                page.goto("about:blank")
                return timed(lambda: go(page, f"{url}/launch"))[0]

            def edit():
                return timed(lambda: type_into(page, "IRS elements", str(next(sizes))))[0]

            sizes = itertools.count(50)
            steps = [lambda: visit("/", 50), lambda: visit("/?show=all", runs), change_filter]
            steps += [open_launch, edit]
            return [statistics.median(step() for _ in range(5)) for step in steps]


def main():
    with browser() as chromium:
        small, large = page_times(chromium, 10_000), page_times(chromium, 100_000)
    names = ["Opening the first page", "Opening all runs", "A change of filter, over all runs"]
    names += ["Opening Launch", "An edit on Launch"]
    table(
        "The dashboard",
        ["Action", "10,000 runs", "100,000 runs", "Ratio"],
        (
            (n, f"{a:.2f} s", f"{b:.2f} s", f"{b / a:.1f}×")
            for n, a, b in zip(names, small, large, strict=True)
        ),
    )
