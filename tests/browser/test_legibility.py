"""What is on screen is whole, and can be read."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from irsdm_core import Scenario, certify_runs, preset, run, score_design, solve, sweep
from irsdm_core.studies.recipe import make_recipe
from irsdm_core.studies.sweeps import plan_sweep, store_plan
from irsdm_db import load_runs, queue
from irsdm_db.engine import open_database
from irsdm_db.requests import Terms
from tests.browser.driver import settle
from tests.browser.test_actions import press, says, tick
from tests.browser.test_charts import download, traces

SMALL = Scenario(irs_elements=4)
CHANGES = {
    "alice_antennas": 8, "bob_antennas": 2, "eve_antennas": 2, "power_dbm": 20, "noise_dbm": -50,
    "irs_distance_m": 12, "bob_distance_m": 80, "eve_distance_m": 40, "bob_angle_deg": 50,
    "eve_angle_deg": 70, "an_share": 0.3,
}  # fmt: skip


VIEWPORT = {"width": 1366, "height": 1300}


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return tmp_path_factory.mktemp("legibility") / "irsdm.db"


@pytest.fixture
def visit(visit, monkeypatch, request):
    """Each test's runs have its name as their author."""
    monkeypatch.setenv("IRSDM_AUTHOR", request.node.name)
    return lambda address=f"/?show=all&author={request.node.name}", more="": visit(address + more)


def legend(page, chart=0):
    """Its entries, which must all lie inside the figure."""
    plot = page.locator(".js-plotly-plot").nth(chart)
    expect(plot.locator(".legendtext").first).to_be_visible()
    assert plot.evaluate("""plot => {
        const frame = plot.querySelector(".legend .bg").getBoundingClientRect();
        const right = Math.min(frame.right, plot.getBoundingClientRect().right);
        return [...plot.querySelectorAll(".legendtext")].map(one => one.getBoundingClientRect())
            .every(box => box.right <= right + 1 && box.bottom <= frame.bottom + 1);
    }""")
    return plot.locator(".legendtext").all_text_contents()


def table(page, at=0):
    return page.get_by_test_id("stDataFrame").nth(at)


def test_a_dozen_scenarios_are_named_by_what_sets_each_apart(visit):
    for changes in ({}, *({name: value} for name, value in CHANGES.items())):
        run(SMALL.replace(**changes), "nsp")
    page = visit()
    assert len(set(legend(page))) == 12 == len(traces(page, 1))
    assert {"base", "Bob distance = 80 m", "AN share = 0.3"} < set(legend(page))
    assert {"NSP, base", "NSP, AN share = 0.3"} < set(legend(page, 1))
    expect(page.get_by_text("Drawn:")).to_have_count(0)
    for size in range(5, 10):
        run(preset("28ghz-panel").replace(irs_rows=1, irs_elements=size), "nsp")
    page = visit(more="&x=an_share")
    assert len(set(legend(page, 1))) == 15 and max(map(len, legend(page))) < 64
    says(page, "Drawn: 15 of the 17 runs")
    says(page, "the oldest 2 of those")
    expect(table(page)).to_contain_text("Bob distance = 80 m")
    heads = table(page).get_by_role("columnheader", include_hidden=True).all_text_contents()
    assert [head for head in heads if head][2:4] == ["Scenario", "AN share (of P_s)"]


def test_scored_designs_are_told_apart_and_side_by_side_has_their_bound(visit):
    scenario = SMALL.replace(irs_elements=3)
    ids = run(scenario, "gai")["run_id"].tolist()
    for solver in ("nsp", "random-phase"):
        found = solve(scenario, solver)
        ids += score_design(scenario, found.beams, found.theta)["run_id"].tolist()
    page = visit()
    names = ["GAI", *(f"imported (run {n})" for n in ids[1:])]
    expect(page.locator(".js-plotly-plot").first.locator(".xtick")).to_have_text(names)
    certify_runs(ids[:1], tolerance=1, workers=1)
    page = visit(f"/side-by-side?view=phases&id={ids[0]}&id={ids[1]}")
    expect(table(page, 1)).to_contain_text(
        f"Proved bound (bit/s/Hz){load_runs(run_id=ids[0])['bound'].item():.4f}"
    )


def test_an_active_surface_says_what_its_histories_are_and_offers_no_proof(visit):
    active = SMALL.replace(irs_power_dbm=0, irs_max_gain_db=10)
    ids = run(active, "gai")["run_id"]
    says(visit(), "GAI: only the last point is the true rate. The others are for an ideal surface.")
    page = visit(f"/run?id={ids[0]}")
    says(page, "No bound is known for an active surface.")
    expect(page.get_by_role("button", name="Certify")).to_have_count(0)


def test_error_rates_name_every_eve(visit):
    crowd = SMALL.replace(other_eves=[(60, 100), (5, -50), (70, 103)])
    page = visit(f"/run?id={run(crowd, 'gai')['run_id'].item()}&view=symbols&circle=strongest")
    says(page, "At the distance of Eve 3, the strongest")
    says(page, "5 m from Alice")
    names = page.locator(".js-plotly-plot").last.locator(".annotation")
    expect(names).to_have_text(["Bob", "Eve", "Eve 3, -50°", "Eve 2, 100°", "Eve 4, 103°"])
    assert min(traces(page, -1)[0]["x"]) < -50


def test_ticks_are_counted_and_downloaded_and_survive_back(visit):
    ids = run(SMALL.replace(irs_elements=2), ["gai", "nsp", "no-irs"])["run_id"].tolist()
    page = visit()
    for row in (0, 1):
        tick(page, row)
        settle(page)
    press(page, "Side by side")
    says(page, "What differs")
    page.go_back()
    says(page, "3 runs")
    settle(page)
    expect(page.get_by_role("button", name="Side by side")).to_be_enabled()
    page.get_by_role("combobox", name="Solver").click()
    page.get_by_role("option", name="nsp").click()
    page.keyboard.press("Escape")
    says(page, f"Ticked, but outside the filter: run {ids[0]}.")
    settle(page)
    expect(page.get_by_role("heading", name="2 runs")).to_be_visible()
    saved = pd.read_csv(io.StringIO(download(page, "All 2", "CSV")[1]))
    assert saved.iloc[:, 0].tolist() == ids[:2]


def test_a_paired_sweep_is_one_curve(visit):
    points = [{"bob_x_m": x, "eve_x_m": x - 5} for x in (30, 40, 50)]
    study = sweep(SMALL, "no-irs", points=points, workers=1)
    page = visit(f"/?show=experiment-{study.id}")
    assert traces(page)[0]["y"] == pytest.approx(study.summary()["mean"].tolist())
    says(page, "moves with it: 25, 35, 45.")
    assert legend(page, 1)[0] == "No IRS, Bob x = 30 m"


def test_nothing_is_claimed_or_offered_for_runs_that_are_not_there(visit):
    database = open_database()
    for draws in (5, 3):
        recipe = make_recipe(SMALL.replace(irs_elements=1), "gai", draws=draws)
        plan = plan_sweep(database, recipe, "shrunk", shrink=True)
        experiment_id = store_plan(database, plan, Terms("ann"))
    queue.cancel(database, queue.Scope())
    page = visit(f"/experiment?id={experiment_id}")
    says(page, "No finished run gives this figure.")
    expect(page.get_by_text("Means of")).to_have_count(0)
    page = visit("/queue")
    says(page, "Not offered again: 2 runs that no experiment has any more.")
    press(page, "Resume all 3 stopped")
    press(page, "Yes, resume all")
    says(page, "Queued 3 runs again.")
    assert load_runs(status="cancelled")["seed"].tolist() == [3, 4]
