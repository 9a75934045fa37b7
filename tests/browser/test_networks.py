"""Several Bobs, objectives and the newer surfaces, in a real browser. The tests share a server."""

from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from irsdm_core import preset, run, sweep
from irsdm_db import load_runs
from tests.browser.driver import click_plot, field, press, says, settle, snapshot, type_into
from tests.networks import CASES, probe

VIEWPORT = {"width": 1366, "height": 1100}
BOBS, MET, MISSED, STAR, GROUPS, SURFACES, SCATTERED = range(1, 8)


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    database = tmp_path_factory.mktemp("networks") / "irsdm.db"
    three = preset("three-bobs")
    run(three, "joint-an", db=database)
    run(three.replace(objective="power", target_rate=2), ["joint-an", "mrt"], db=database)
    for name in ("star", "beyond-diagonal", "two-surfaces", "downlink"):
        run(preset(name), "joint", db=database)
    least = three.replace(objective="power", target_rate=1, irs_elements=8)
    sweep(least, ["joint-an", "mrt"], {"target_rate": [0.2, 1, 30]}, db=database, workers=1)
    return database


def choose(page, text):
    page.get_by_role("radio", name=text, exact=True).click()
    settle(page)


def traces(page, chart):
    plot = page.locator(".js-plotly-plot").nth(chart)
    return plot.evaluate("plot => plot.data.map(trace => trace.name)")


def box(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).first


def test_a_run_shows_each_bob_and_its_objective(visit):
    page = visit(f"/run?id={BOBS}")
    snapshot(page, "bobs")
    expect(box(page, "Secrecy rate")).to_contain_text("12.85")
    says(page, "is taken to have cancelled the other Bobs' streams")
    expect(page.get_by_role("button", name="Certify")).to_have_count(0)
    choose(page, "Phases and beams")
    snapshot(page, "bobs-beams")
    assert traces(page, 1) == ["To Bob", "To Bob 3"]
    says(page, "Nothing is sent to Bob 2")
    choose(page, "Secrecy map")
    says(page, "For the sum over 3 Bobs")
    choose(page, "Bob 3")
    says(page, "For Bob 3 alone")
    snapshot(page, "bobs-map")
    choose(page, "Constellations")
    says(page, "Bob 3, stream 1")
    snapshot(page, "bobs-symbols")
    choose(page, "Bob 2")
    says(page, "This design sends Bob 2 nothing")

    snapshot(visit(f"/run?id={MET}"), "met")
    power = load_runs(run_id=MET)["radiated_power_dbm"][0]
    expect(box(page, "Least radiated power")).to_contain_text(f"{power:.2f}")
    expect(box(page, "Target")).to_contain_text("Met")
    snapshot(visit(f"/run?id={MISSED}"), "missed")
    expect(box(page, "Target")).to_contain_text("Missed")
    snapshot(visit(f"/run?id={SCATTERED}"), "scattered")
    plan = page.locator(".js-plotly-plot").last
    drawn = plan.evaluate("plot => plot.data.find(trace => trace.name == 'Bob 2').x")
    assert drawn == pytest.approx([preset("downlink").placed(0).position("bob_2")[0]])


def test_each_kind_of_surface_has_its_pictures(visit):
    page = visit(f"/run?id={STAR}&view=design")
    snapshot(page, "star")
    assert traces(page, 0) == traces(page, 1) == ["In front", "Behind"]
    choose(page, "Patterns")
    snapshot(page, "star-patterns")
    assert ("Bob 2" in traces(page, 1), "Bob 2" in traces(page, 2)) == (True, False)
    snapshot(visit(f"/run?id={GROUPS}&view=design"), "groups")
    cells = page.locator(".js-plotly-plot").nth(1).evaluate("plot => plot.calcdata[0][0].z[5]")
    assert sum(cell**2 for cell in cells[4:8]) == pytest.approx(1, abs=1e-5)
    snapshot(visit(f"/run?id={SURFACES}&view=patterns&surface=2"), "surfaces")
    says(page, "From surface 2 of 2")
    ids = "&".join(f"id={n}" for n in (MET, STAR, GROUPS, SURFACES))
    snapshot(visit(f"/side-by-side?{ids}&view=phases&surface=2"), "side-by-side")
    expect(page.get_by_text("This run has no IRS 2")).to_have_count(3)


def test_comparisons_follow_the_objective(visit):
    page = visit("/?show=experiment-1")
    snapshot(page, "compare")
    says(page, "Least radiated power by Target rate")
    says(page, "A draw that misses the target")
    assert any("target missed" in name for name in traces(page, 1))
    snapshot(visit("/?show=all&metric=objective_value&pool=all"), "compare-mixed")
    says(page, "These runs differ in objective")
    assert {"Objective = sum", "Objective = power"} <= set(traces(page, 0))
    says(page, "Left out, since their objective is in another unit: 5 runs.")
    expect(page.get_by_test_id("stDataFrame")).to_be_visible()
    snapshot(visit("/experiment?id=1"), "experiment")
    expect(page.locator(".ytitle").first).to_have_text("Least radiated power (dBm)")
    says(page, "No bound is known for several Bobs, or for the least power")
    choose(page, "Outage")
    type_into(page, "Power budget (dBm)", "20")
    expect(page.locator(".ytitle").first).to_have_text("Probability of needing over 20 dBm")
    snapshot(page, "experiment-outage")


def test_the_form_builds_a_network_and_offers_fair_baselines(visit):
    page = visit("/launch?irs_elements=8&bob_antennas=1")
    schemes = field(page, "More schemes, one a line")
    expect(schemes).to_have_value("")
    press(page, "Add")
    page.get_by_role("button", name="Bob", exact=True).click()
    expect(schemes).to_have_value("joint-an:irs=random\njoint-an:irs=none")
    page.keyboard.press("Escape")
    settle(page)
    before = parse_qs(urlsplit(page.evaluate("location.href")).query)
    assert "other_bobs" in before and "solver" not in before
    plan = page.locator(".js-plotly-plot .nsewdrag").first.bounding_box()
    click_plot(page, plan["x"] + 0.8 * plan["width"], plan["y"] + 0.3 * plan["height"])
    page.wait_for_function(
        "old => new URLSearchParams(location.search).get('other_bobs') != old",
        arg=before["other_bobs"][0],
    )
    settle(page)
    snapshot(page, "launch-added")

    five = "".join(f"&solver={n}" for n in ("gai", "nsp", "single-cbs", "random-phase", "no-irs"))
    snapshot(visit(f"/launch?preset=star{five}"), "launch-star")
    says(page, "GAI will not apply")
    press(page, "Use fair ones")
    expect(page.get_by_text("will not apply")).to_have_count(0)
    page.get_by_role("tab", name="Surface").click()
    type_into(page, "Group size", "2")
    says(page, "does not go with beyond-diagonal")
    snapshot(visit("/launch?preset=downlink&objective=power&target_rate=1"), "launch-power")


@pytest.mark.parametrize("name", ["star", "groups"])
def test_an_uploaded_design_scores_the_reference_rates(visit, tmp_path, name):
    scenario, rates, leakages, _ = CASES[name]
    np.savez(tmp_path / "design.npz", **probe(scenario))
    address = {"star": "preset=star", "groups": "preset=three-bobs&irs_group_size=3"}[name]
    page = visit(f"/launch?{address}&solver=mrt")
    page.get_by_text("Score a design that was computed elsewhere").click()
    page.locator("input[type=file]").last.set_input_files(tmp_path / "design.npz")
    says(page, "an_beams")
    settle(page)
    snapshot(page, f"upload-{name}")
    press(page, "Score and store")
    says(page, "Each Bob")
    stored = load_runs().iloc[-1]
    assert (stored["bob_rate"], stored["eve_rate"]) == pytest.approx((sum(rates), sum(leakages)))
