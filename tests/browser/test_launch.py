"""The Launch page, in a real browser. One database serves all: each test has its scenario."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from irsdm_core import Scenario, load_experiment, run, solve, sweep
from irsdm_db import load_runs
from tests.browser import driver
from tests.browser.driver import field, press, says, settle, type_into
from tests.oracle import random_channels
from tests.support import wait_for


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return tmp_path_factory.mktemp("launch") / "irsdm.db"


def button(page, name):
    return page.get_by_role("button", name=name).first


def address(page):
    return parse_qs(urlsplit(page.url).query)


def go_to(page, title):
    page.get_by_role("link", name=title).first.click()
    expect(page.get_by_role("heading", name=title).first).to_be_visible()
    settle(page)


def test_the_address_holds_the_form_and_edits_leave_no_history(visit):
    page = visit("/launch?solver=gai&vary.power_dbm=10,20&option.gai.start=random", new_tab=True)
    entries = page.evaluate("history.length")
    for label, text in (("IRS elements", "12"), ("IRS elements", "1e1"), ("Seed", "3")):
        type_into(page, label, text)
    assert page.evaluate("history.length") == entries
    shared = address(page)
    assert shared == {
        "irs_elements": ["1e1"], "seed": ["3"], "solver": ["gai"], "vary.power_dbm": ["10,20"],
        "option.gai.start": ["random"],
    }  # fmt: skip
    page.reload()
    expect(field(page, "IRS elements")).to_have_value("1e1")
    expect(button(page, "Launch 2 runs")).to_be_enabled()
    go_to(page, "Queue")
    go_to(page, "Launch")
    assert address(page) == shared
    for text in ("11", "13"):
        type_into(page, "IRS elements", text)
    assert address(page) == {**shared, "irs_elements": ["13"]}
    button(page, "Start over").click()
    page.wait_for_url("**/launch")


def test_numbers_are_read_as_typed_and_reuse_is_told(visit, database):
    run(Scenario(irs_elements=1000), "no-irs", database, author="a colleague")
    page = visit("/launch?solver=no-irs&solver=mrt")
    for text, message in (("64.5", "must be a whole number"), ("50,5", "has a comma")):
        type_into(page, "IRS elements", text)
        expect(page.get_by_text(f"IRS elements {message}")).to_be_visible()
    launch = button(page, "Launch")
    field(page, "IRS elements").fill("1e3")
    launch.scroll_into_view_if_needed()
    launch.click(force=True)  # this click ends the edit, and must launch too
    page.wait_for_url(re.compile("show=scenario"))
    settle(page)
    told = "Launched 1 new run. Already there: 1 run (1 by a colleague)."
    expect(page.get_by_text(told)).to_be_visible(timeout=5000)
    assert list(load_runs(database, irs_elements=1000)["solver"]) == ["no-irs", "mrt"]
    page.go_back()
    expect(field(page, "IRS elements")).to_have_value("1e3")
    for text in ("0..1e4", "30, 64,1000"):
        page = visit(f"/?show=all&irs_elements={text}")
        expect(page.get_by_test_id("stDataFrame").first).to_be_visible()


def test_back_keeps_an_edit_that_the_address_missed(visit):
    page = visit("/launch?solver=no-irs&irs_elements=2")
    older = page.url
    type_into(page, "IRS elements", "16")
    page.evaluate("url => history.replaceState(history.state, '', url)", older)  # as if too busy
    go_to(page, "Queue")
    page.go_back()
    page.wait_for_url(re.compile("irs_elements=16"))
    expect(field(page, "IRS elements")).to_have_value("16")


def test_the_form_shows_the_values_that_count(visit):
    page = visit("/launch?solver=no-irs&bandwidth_hz=1e7&stream_shares=0.4,0.2,0.2")
    preset = page.get_by_role("combobox", name="Preset")
    expect(preset).to_have_attribute("placeholder", re.compile("^Edited from"))
    page.get_by_role("tab", name="Power").click()
    expect(field(page, "Noise power (dBm)")).to_have_value("-104")
    expect(field(page, "Streams")).to_have_value("3")
    button(page, "Reset").click()
    expect(field(page, "Noise power (dBm)")).to_have_value("-40")
    expect(preset).to_have_value("The paper's default")


def test_a_tab_is_drawn_once_opened_and_loses_nothing_while_it_is_not(visit, tmp_path):
    def open_tab(title):
        page.get_by_role("tab", name=title, exact=True).click()

    page = visit("/launch?solver=no-irs&irs_elements=2&irs_axis_deg=steep")
    says(page, "got 'steep'")
    noise, axis = (page.locator(f".st-key-field-{n} input") for n in ("noise_dbm", "irs_axis_deg"))
    assert (noise.count(), axis.count()) == (0, 0)
    field(page, "IRS elements").fill("14")  # with no Enter, here and below
    open_tab("Orientation")
    expect(axis).to_have_value("steep")
    axis.fill("5")
    open_tab("Power")
    noise.fill("-51")
    open_tab("Basics")
    expect(field(page, "IRS elements")).to_have_value("14")
    page.wait_for_url(re.compile("noise_dbm=-51"))
    typed = {"irs_elements": ["14"], "irs_axis_deg": ["5"], "noise_dbm": ["-51"]}
    assert address(page) == {"solver": ["no-irs"], **typed}

    go_to(page, "Queue")
    go_to(page, "Launch")
    assert (noise.count(), address(page)) == (0, {"solver": ["no-irs"], **typed})
    open_tab("Power")
    expect(noise).to_have_value("-51")
    (tmp_path / "turned.toml").write_text("irs_axis_deg = 7\nirs_elements = 15")
    press(page, "Scenario file")
    page.locator("input[type=file]").last.set_input_files(tmp_path / "turned.toml")
    expect(noise).to_have_value("-40")
    page.keyboard.press("Escape")
    open_tab("Orientation")
    expect(axis).to_have_value("7")
    open_tab("Basics")
    expect(field(page, "IRS elements")).to_have_value("15")


def test_files_fill_the_form_and_survive_a_visit_elsewhere(visit, tmp_path):
    np.savez(tmp_path / "h.npz", **random_channels(0).matrices())
    (tmp_path / "bad.toml").write_text("power_dbm = 3\nirs_elemnts = 4")
    (tmp_path / "good.toml").write_text('power_dbm = 17\nsolvers = ["no-irs", "mrt"]')
    page = visit("/launch?source=upload&bob_distance_m=1km")
    page.get_by_label("Channel files").locator("input").set_input_files(tmp_path / "h.npz")
    expect(page.get_by_text("so Bob distance is ignored")).to_be_visible()
    go_to(page, "Queue")
    go_to(page, "Launch")
    expect(button(page, "Launch 5 runs")).to_be_enabled()
    button(page, "Scenario file").click()
    box = page.get_by_test_id("stPopoverBody").locator("input[type=file]")
    box.set_input_files(tmp_path / "bad.toml")
    expect(page.get_by_text("line 2: Unknown field")).to_be_visible()
    box.set_input_files(tmp_path / "good.toml")
    expect(field(page, "Transmit power (dBm)")).to_have_value("17")
    expect(button(page, "Launch 2 runs")).to_be_enabled()


def test_a_revised_design_is_scored_and_removed_files_leave_the_memory(
    visit, site, database, tmp_path
):
    page = visit("/launch?solver=no-irs&irs_elements=4")
    page.get_by_text("Score a design that was computed").click()

    def upload(**arrays):
        np.savez(tmp_path / "design.npz", beams=np.eye(16)[:, :2], **arrays)
        page.get_by_label("Design file").locator("input").set_input_files(tmp_path / "design.npz")
        expect(page.get_by_test_id("stCode")).to_contain_text("design.npz")  # it has been read
        settle(page)

    def remove():
        press(page, "design.npz")
        expect(page.get_by_role("button", name="design.npz")).to_have_count(0)
        settle(page)

    upload(phi=np.ones((4, 1)))
    variable = page.get_by_role("combobox", name="Variable for theta")
    variable.scroll_into_view_if_needed()  # scrolling closes its list
    settle(page)
    variable.fill("phi")
    page.get_by_role("option", name="phi", exact=True).click()
    settle(page)
    remove()
    before = site.server.memory_info().rss
    for number in range(3):
        upload(phi=-np.ones(4), ballast=np.full(5_000_000, number))  # 40 MB
        remove()
    assert site.server.memory_info().rss - before < 100e6
    upload(phi=-np.ones(4))
    press(page, "Score and store")
    page.wait_for_url("**/run?id=*")
    assert load_runs(database, solver="imported")["status"].tolist() == ["done"]


def test_vary_it_fills_the_options_and_a_sweeps_values_are_read_back(visit, database):
    (run_id,) = run(Scenario(irs_elements=6), "gai:start=random,tolerance=0.01", database)["run_id"]
    page = visit(f"/run?id={run_id}")
    press(page, "Vary it")
    page.get_by_text("Options", exact=True).click()
    expect(field(page, "Tolerance")).to_have_value("0.01")
    expect(page.get_by_role("combobox", name="Start")).to_have_value("random")
    expect(button(page, "Launch, reusing 1 run")).to_be_visible()
    page.get_by_role("combobox", name="Vary").press_sequentially("Bob distance")
    page.get_by_role("option", name="Bob distance").click()
    page.keyboard.press("Escape")
    type_into(page, "Values of Bob distance (m)", "50,5")
    says(page, "Read as 2 values: 50; 5. If you mean one number, write 50.5.")
    button(page, "Launch 2 runs").scroll_into_view_if_needed()
    driver.snapshot(page, "vary")


def test_schemes_with_fields_and_labels_are_previewed_launched_and_filled_in_again(visit, database):
    page = visit("/launch?irs_elements=7&solver=gai")
    more = field(page, "More schemes, one a line")
    more.fill("gai:phase_bit=1")
    more.blur()
    says(page, "Did you mean phase_bits")
    more.fill("gai:phase_bits=1,label=1 bit\ngai:irs=none")
    more.blur()
    coarse = solve(Scenario(irs_elements=7, phase_bits=1)).secrecy_rate
    expect(page.locator(".bartext").nth(1)).to_have_text(f"{coarse:.3f}")
    driver.snapshot(page, "schemes")
    press(page, "Launch 3 runs")
    expect(page.locator(".xtick")).to_have_text(["GAI", "1 bit", "GAI, no IRS"])
    says(page, "3 done")
    driver.snapshot(page, "schemes-launched")
    page = visit(f"/launch?experiment={address(page)['id'][0]}")
    expect(more).to_have_value("gai:phase_bits=1,label=1 bit\ngai:irs=none")
    expect(button(page, "Launch, reusing 3 runs")).to_be_visible()


def test_doubtful_files_say_what_they_leave_open(visit, tmp_path):
    names = {"alice_irs": "G", "alice_bob": "hd_bob", "alice_eve": "hd_eve"}
    links = random_channels(0).matrices()
    np.savez(tmp_path / "h.npz", **{names.get(n, n): matrix.T for n, matrix in links.items()})
    page = visit("/launch?source=upload")
    page.get_by_label("Channel files").locator("input").set_input_files(tmp_path / "h.npz")
    says(page, "The files do not settle how they are to be read.")
    press(page, "Use")
    says(page, "What was understood")
    driver.snapshot(page, "doubts")
    press(page, "Start over")


def test_extending_removes_a_mistyped_value_and_keeps_its_runs(visit, database):
    scenario, vary = Scenario(irs_elements=3), {"power_dbm": [10, 120]}
    experiment = sweep(scenario, "no-irs", vary, name="typo", db=database, workers=1)
    page = visit(f"/launch?experiment={experiment.id}")
    type_into(page, "Values of Transmit power (dBm)", "10, 20")
    page.get_by_text("Remove these from the experiment").click()
    button(page, "Launch 1 new run and remove").click()
    page.wait_for_url(f"**/experiment?id={experiment.id}")
    assert load_experiment("typo", database).recipe.vary == {"power_dbm": [10, 20]}
    assert list(load_runs(database, experiment="typo")["power_dbm"]) == [10, 20]
    assert list(load_runs(database, irs_elements=3)["power_dbm"]) == [10, 120, 20]


def test_a_click_moves_bob_and_the_preview_follows_without_storing(visit, database):
    before = solve(Scenario(irs_elements=9), "gai").secrecy_rate
    page = visit("/launch?irs_elements=9&solver=gai&solver=sdr")
    expect(page.locator(".bartext")).to_have_text([f"{before:.3f}"])
    expect(page.get_by_text("No preview of SDR")).to_be_visible()
    plan = page.locator(".js-plotly-plot").first
    points = plan.locator(".scatterlayer .point")  # two a node, with its white edge
    alice, eve = (points.nth(at).bounding_box() for at in (1, 7))
    x, y = eve["x"] + eve["width"] / 2, alice["y"] + alice["height"] / 2  # (25, 0) m
    driver.click_plot(page, x, y)
    page.wait_for_url(re.compile("bob_distance_m"))
    moved = {name: float(address(page)[name][0]) for name in ("bob_distance_m", "bob_angle_deg")}
    assert list(moved.values()) == [pytest.approx(25, abs=2), pytest.approx(0, abs=6)]
    after = solve(Scenario(irs_elements=9, **moved), "gai").secrecy_rate
    expect(page.locator(".bartext")).to_have_text([f"{after:.3f}"])
    assert load_runs(database, irs_elements=9).empty


def test_a_place_as_x_and_y_through_to_a_run_without_eve(visit, database):
    page = visit("/launch?preset=hybrid&solver=gai&eve_antennas=0&alice_bob_csi_error=0.1")
    page.get_by_role("tab", name="x and y").click()
    expect(field(page, "Bob y (m)")).to_have_attribute("placeholder", "39.3193")
    for label, text in (("Alice x (m)", "10"), ("Bob x (m)", "40"), ("Bob y (m)", "40")):
        type_into(page, label, text)
    page.get_by_role("tab", name="Basics").click()
    expect(field(page, "Bob distance (m)")).to_have_value("50")
    button(page, "Launch 1 run").click()
    page.wait_for_url(re.compile("show=scenario"))
    wait_for(lambda: len(load_runs(database, bob_x_m=40, status="done")))
    (run_id,) = load_runs(database, bob_x_m=40, bob_distance_m=50)["run_id"]
    page = visit(f"/run?id={run_id}")
    for text in ("Planned rate", "Total power", "there is no Eve", "There is no ceiling"):
        expect(page.get_by_text(text)).to_be_visible()
    for view, text in (("design", "IRS amplitudes"), ("map", "no eavesdropper")):
        expect(visit(f"/run?id={run_id}&view={view}").get_by_text(text)).to_be_visible()


def test_fields_move_together(visit, database):
    page = visit(
        "/launch?solver=no-irs&name=walk&vary.bob_x_m=20,40,60&vary.eve_x_m=15,35,55"
        "&vary.power_dbm=10,20&paired=bob_x_m"
    )
    expect(button(page, "Launch 18 runs")).to_be_enabled()
    page.get_by_role("combobox", name="Move together").press_sequentially("Eve x")
    page.get_by_role("option", name="Eve x").click()
    page.keyboard.press("Escape")
    expect(button(page, "Launch 6 runs")).to_be_enabled()
    assert address(page)["paired"] == ["bob_x_m", "eve_x_m"]
    button(page, "Launch 6 runs").click()
    expect(page.get_by_text("moves with it: 15, 35, 55.").first).to_be_visible(timeout=30_000)
    walk = load_experiment("walk", database)
    page = visit(f"/launch?experiment={walk.id}")
    expect(page.get_by_text("Already there: 6 runs")).to_be_visible()
