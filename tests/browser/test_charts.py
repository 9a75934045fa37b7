"""What the charts say, in a real browser."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from irsdm_core import Scenario, load_experiment, preset, register_solver, run, sweep
from irsdm_core.studies.paper import paper_studies
from irsdm_core.studies.placement import placement_recipe
from irsdm_db import curation, load_runs
from irsdm_db.engine import open_database
from tests.browser.driver import settle
from tests.oracle import random_channels
from tests.support import guess


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    db = tmp_path_factory.mktemp("charts") / "charts.db"
    for seed, name in enumerate(("roof.mat", "street.mat")):  # runs 1 and 2
        run(Scenario(), "gai", channels=random_channels(seed), db=db)
        with open_database(db).write() as connection:
            connection.exec_driver_sql(
                "UPDATE channel_sets SET name = ? WHERE name = 'Imported channels'", (name,)
            )
    run(Scenario(irs_elements=70), ["gai", "gai:start=random", "joint"], db=db)  # 3 to 5
    run(Scenario(irs_elements=128), "nsp", db=db)
    run(Scenario(other_eves=[(70, 55.5)]), "joint", db=db)
    vary = {"carrier_hz": [1e9, 2e9, 3e9], "power_dbm": [0, 10, 20]}
    sweep(Scenario(irs_elements=4), ["gai", "no-irs"], vary, db=db, workers=1)
    grid = placement_recipe(Scenario(), size=3).vary
    sweep(Scenario(irs_elements=4), "mrt", grid, db=db, workers=1)
    study = paper_studies()["convergence"]
    sizes = {"irs_elements": [10, 20, 40]}
    extended = sweep(Scenario(), study.recipe.solvers, sizes, name=study.name, db=db, workers=1)
    curation.edit_experiment(open_database(db), extended.id, "Mine", "")
    return db


def traces(page, chart=0):
    drawn = page.locator(".js-plotly-plot").nth(chart).evaluate("plot => plot.data")
    return [trace for trace in drawn if trace.get("meta") != "legend"]


def test_two_channel_files_are_never_one_bar(visit):
    rates = load_runs(run_id=[1, 2]).set_index("channels_name")["secrecy_rate"]
    page = visit("/?show=all&channels_name=roof.mat&channels_name=street.mat")
    assert {trace["name"]: trace["y"][0] for trace in traces(page)} == rates.to_dict()
    page = visit("/?show=all&channels_name=roof.mat&channels_name=street.mat&pool=all")
    assert traces(page)[0]["y"] == [pytest.approx(rates.mean())]
    expect(page.get_by_text("pools runs that differ in imported channels")).to_be_visible()
    page.get_by_text("The same data in pandas").click()
    expect(page.get_by_test_id("stCode")).to_contain_text("['roof.mat', 'street.mat']")


def test_convergence_names_scenarios_and_starts_and_offers_time(visit):
    page = visit("/?show=all&irs_elements=70,128")
    curves = {trace["name"]: trace for trace in traces(page, 1)}
    assert {"GAI, M = 70", "GAI (start=random), M = 70", "NSP, M = 128"} < set(curves)
    assert len({curve["line"]["color"] for curve in curves.values()}) == 4
    assert curves["GAI, M = 70"]["x"][-1] > 0.1 * curves["Joint, M = 70"]["x"][-1]
    expect(page.get_by_text("From a matched start: GAI, NSP.")).to_be_visible()
    page.get_by_text("Time", exact=True).click()
    expect(page.get_by_text("spread evenly")).to_be_visible()
    settle(page)
    first = traces(page, 1)[0]
    end = float((first.get("text") or first["x"])[-1])
    assert end == pytest.approx(1000 * load_runs(run_id=3)["seconds"][0], rel=1e-3)


def test_a_seventh_run_is_shown_and_maps_show_arrays_and_crowds(visit):
    page = visit("/side-by-side?view=convergence&" + "&".join(f"id={n}" for n in range(1, 8)))
    assert len(traces(page)) == 7
    page = visit("/run?id=7&view=map")
    assert {"Alice's array", "IRS's array"} < {trace.get("name") for trace in traces(page)}
    expect(page.get_by_text("The other eavesdroppers stay")).to_be_visible()


def test_gigahertz_and_each_value(visit):
    page = visit("/experiment?id=1")
    expect(page.locator(".xtick").first).to_have_text("1")
    expect(page.locator(".xtitle")).to_have_text("Carrier (GHz)")
    page = visit("/experiment?id=1&kind=distribution")
    assert len(traces(page)) == 6
    assert traces(page)[0]["name"] == "GAI, Carrier = 1 GHz"
    expect(page.get_by_role("combobox", name=re.compile("power", re.I))).to_be_visible()
    assert "Each value" not in page.get_by_test_id("stSelectbox").last.inner_html()


def test_the_best_place_is_marked_where_it_is(visit):
    best = load_runs(experiment=2).nlargest(1, "secrecy_rate").iloc[0]
    moved = Scenario(irs_distance_m=best["irs_distance_m"], irs_angle_deg=best["irs_angle_deg"])
    x, y, _ = moved.position("irs")
    page = visit("/experiment?id=2")
    expect(page.locator(".annotation", has_text="Highest")).to_be_visible()
    expect(page.get_by_text(f"x = {x:.1f} m, y = {y:.1f} m")).to_be_visible()


def test_the_paper_page_keeps_to_the_papers_runs(visit):
    page = visit("/paper")
    names = [f"{scheme}, M = {size}" for scheme in ("GAI", "NSP") for size in (10, 20)]
    assert [trace["name"] for trace in traces(page)] == names
    last = load_runs(experiment="Mine", solver="nsp", irs_elements=20)["run_id"]
    curation.delete_runs(open_database(), list(last))
    page = visit("/paper")
    assert [trace["name"] for trace in traces(page)] == names[:3]
    expect(page.get_by_role("button", name="Compute the other")).to_be_enabled()


def download(page, menu, file):
    page.get_by_test_id("stPopoverButton").filter(has_text=menu).first.click()
    with page.expect_download() as started:
        page.get_by_role("button", name=file, exact=True).click()
    page.keyboard.press("Escape")
    return started.value.suggested_filename, Path(started.value.path()).read_text(encoding="utf-8")


def test_a_finished_figure_downloads_as_shown_and_can_be_kept(visit):
    page = visit("/experiment?id=1&at.power_dbm=10")
    page.get_by_role("button", name="Finish").click()
    page.get_by_label("Call GAI").fill("Proposed <b>")
    page.get_by_role("combobox", name="Hide").click()
    page.get_by_role("option", name="No IRS").click()
    page.get_by_label("Call GAI").click(force=True)
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".legendtext")).to_have_text(["Proposed <b>", "Ceiling"])
    page = visit("/experiment?" + page.url.partition("?")[2])
    name, numbers = download(page, "Figure", "CSV")
    assert name.endswith("-power-dbm-10.csv")
    assert ("Proposed <b>" in numbers, "No IRS" in numbers) == (True, False)
    page.get_by_role("button", name="Keep figure").click()
    expect(page.get_by_text("Kept in the experiment")).to_be_visible()
    assert load_experiment(1).recipe.figures["power_dbm 10"]["hide"] == ["No IRS"]
    page = visit("/experiment?id=1&at.power_dbm=10")
    page.get_by_text("As a table").click()
    assert r"Proposed \<b\>" in download(page, "Table", "Markdown")[1]


def test_a_kept_gain_is_listed_and_keeps_its_baseline_when_the_sweep_grows(visit):
    shared = {"vary": {"irs_elements": [4, 8]}, "name": "growing", "workers": 1}
    study = sweep(Scenario(), ["gai", "no-irs"], **shared)
    page = visit(f"/experiment?id={study.id}&kind=gain")
    page.get_by_role("button", name="Finish").click()
    page.get_by_role("tab", name="Axes").click()
    page.get_by_label("Y label").fill(r"$\Delta R_s$ over No IRS")
    expect(page.get_by_label("Y from (bit/s/Hz)")).to_be_visible()
    page.get_by_role("tab", name="Layout").click()
    page.get_by_role("textbox", name="Name", exact=True).fill("Fig. *3*")
    page.get_by_text("as mathematics").click()
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".ytitle")).to_have_text([re.compile(r"ΔR\W*s\W* over No IRS")])
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Keep figure").click()
    expect(page.get_by_text("Kept in the experiment")).to_be_visible()

    grown = sweep(Scenario(), ["gai", "no-irs", "random-phase"], **shared)
    page = visit(f"/experiment?id={study.id}&kind=gain")
    expect(page.locator(".ytitle")).to_contain_text(["over Random phase"])
    page.get_by_text("Fig. *3*").click()
    expect(page.locator(".ytitle")).to_contain_text(["over No IRS"])
    settle(page)
    rates = grown.runs().pivot(index="irs_elements", columns="solver", values="secrecy_rate")
    assert traces(page)[0]["y"] == pytest.approx(list(rates["gai"] - rates["no-irs"]))
    page.get_by_role("button", name="Forget").click()
    page.get_by_role("button", name="Forget it").click()
    expect(page.get_by_text("Kept figures", exact=True)).to_have_count(0)
    assert not load_experiment(study.id).recipe.figures


def test_finishing_on_the_paper_page_outlasts_leaving_it(visit):
    page = visit("/paper")
    page.get_by_role("button", name="Finish").first.click()
    page.get_by_label("Call GAI").fill("Theirs")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".legendtext").first).to_contain_text("Theirs")
    page.keyboard.press("Escape")
    page.get_by_role("link", name="Queue").click()
    expect(page.locator("h1")).to_have_text("Queue")
    page.get_by_role("link", name="Paper").click()
    expect(page.locator(".legendtext").first).to_contain_text("Theirs")


def test_maps_and_comparisons_download_as_shown(visit):
    for path, shown in (("/experiment?id=2", "Highest"), ("/run?id=7&view=map", "Eve 2")):
        source = download(visit(path), "Figure", "pgfplots")[1]
        assert all(f"{{{word}}}" in source for word in (shown, "Alice", "x (m)"))
    page = visit('/?show=all&irs_elements=70&finish.secrecy-rate-by-scheme={"y_min":"low"}')
    expect(page.get_by_text("Drawn without your choices")).to_be_visible()
    assert "Joint" in download(page, "Figure", "CSV")[1]


def test_warnings_missing_designs_and_an_own_curve_reach_the_page(visit):
    register_solver("patchy")(lambda problem: guess(problem) if problem.draw.seed % 2 else None)
    lossy = preset("fading").replace(irs_min_amplitude=0.5)
    vary = {"irs_elements": [4, 8]}
    study = sweep(lossy, ["gai", "patchy"], vary, draws=4, name="gaps", workers=1)
    page = visit(f"/experiment?id={study.id}&no_design=zero")
    expect(page.get_by_text("count as zero: 4 failed (patchy). Mismatched: GAI.")).to_be_visible()
    own = next(trace for trace in traces(page) if trace.get("name") == "patchy")
    totals = study.runs().query("solver == 'patchy'").groupby("irs_elements")["secrecy_rate"].sum()
    assert own["y"] == pytest.approx(list(totals / 4))
    page.get_by_text(re.compile(r"warnings?: mismatched")).click()
    expect(page.get_by_text("(GAI: 8 runs)")).to_be_visible()
    page.get_by_role("button", name="Finish").click()
    page.get_by_role("tab", name="Your curves").click()
    page.get_by_label("Curve's label").fill("Theory")
    page.get_by_label("Points").fill("M\trate\n4\t10\n8\t12.5")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".legendtext")).to_contain_text(["GAI (mismatched)", "patchy", "Theory"])
    page = visit(f"/experiment?id={study.id}&kind=outage-curve")
    expect(page.get_by_text("count as outages")).to_be_visible()
    page = visit(f"/experiment?id={study.id}&metric=bob_rate&beside=eve_rate")
    expect(page.locator(".legendtext")).to_contain_text(["Bob's rate", "Eve's rate"])
