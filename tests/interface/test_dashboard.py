"""The pages' logic, without a browser."""

import numpy as np
import pandas as pd
import plotly.io
import pytest
import streamlit as st
from streamlit import config
from streamlit.testing.v1 import AppTest

from irsdm_core import Design, InputError, Scenario, preset, register_solver, run, sweep
from irsdm_dashboard import actions
from irsdm_dashboard.access import gate
from irsdm_dashboard.navigation import PAGES
from irsdm_db import annotate, load_experiments, load_runs
from tests.oracle import random_channels
from tests.support import ROOT, first_eve_only_database, guess


def one_page(name, role):
    import importlib

    import streamlit as st

    from irsdm_dashboard.text import explained

    st.session_state.update(role=role, snippet=True)
    with explained():
        importlib.import_module(f"irsdm_dashboard.views.{name}").show()


def open_page(name, role="editor", /, **parameters):
    app = AppTest.from_function(one_page, args=(name, role), default_timeout=120)
    app.query_params.update(parameters)
    return checked(app)


def open_app():
    return checked(AppTest.from_file(ROOT / "dashboard" / "app.py", default_timeout=120))


def checked(target):
    app = target.run()
    assert not app.exception
    return app


def check_charts(app):
    """Plotly's own check of each property, which the pages skip."""
    return [plotly.io.from_json(chart.proto.spec) for chart in app.get("plotly_chart")]


def button(app, label):
    return next(button for button in app.button if button.label.startswith(label))


@pytest.fixture(autouse=True)
def no_worker(monkeypatch):
    monkeypatch.setattr(actions, "ensure_worker", lambda database: None)
    monkeypatch.setattr("irsdm_dashboard.navigation.go", lambda *page, **parameters: st.stop())
    monkeypatch.setattr(gate, "GATE", gate.Gate())


@pytest.fixture
def stored():
    run(Scenario(), ["gai", "no-irs"])
    run(preset("uncertain-eve").replace(streams=3, irs_rows=2), ["joint-power", "nsp"])
    run(Scenario(), "gai", channels=random_channels(0))
    register_solver("patchy")(lambda problem: guess(problem) if problem.link.seed else None)
    vary = {"irs_elements": [2, 4], "phase_bits": [None, 1], "power_dbm": [0, 10]}
    sweep(Scenario(), ["patchy"], vary, draws=2, name="wide", workers=1)


@pytest.mark.parametrize("name", PAGES)
def test_every_page_opens_on_an_empty_database(name):
    assert not open_page(name).error


@pytest.mark.slow
def test_every_view_of_every_kind_of_run_opens(stored):
    for run_id in range(1, 7):
        for view in ("overview", "design", "patterns", "map", "symbols", "scenario", "notes"):
            app = open_page("run", id=str(run_id), view=view)
            assert bool(app.error) == (run_id == 6)
            if run_id == 3:
                check_charts(app)
            if run_id == 5 and view in ("patterns", "map", "symbols"):
                assert "no geometry" in app.info[0].value
    for view in ("map", "alice", "irs", "phases", "convergence"):
        app = open_page("side_by_side", id=["1", "2", "3", "4", "5"], view=view)
        assert "IRS elements" in list(app.dataframe[0].value["Field"])
    for kind in ("mean", "heatmap", "distribution", "outage", "convergence"):
        app = open_page("experiment", kind=kind, x="phase_bits")
        assert not app.error and check_charts(app)
    assert "must return Design" in open_page("queue").dataframe[0].value["error"].iloc[0]


def test_nonsense_in_a_url_never_breaks_a_page(stored):
    names = [
        "id",
        "show",
        "page",
        "x",
        "group",
        "metric",
        "view",
        "kind",
        "rate",
        "since",
        "run",
        "experiment",
        "irs_elements",
    ]
    for junk in ("9" * 40, "experiment-77", "77", "nan"):
        for page in PAGES:
            assert len(open_page(page, **dict.fromkeys(names, junk)).error) <= 1


def test_filters_come_from_the_url_and_the_snippet_fetches_the_same_runs(stored):
    annotate(1, tags="it's")
    for parameters, count in (
        ({}, 16),
        ({"show": "all", "solver": ["gai", "nsp"], "irs_elements": "10..", "x": "phase_bits"}, 2),
        ({"show": "all", "tag": "it's", "since": "2020-01-01", "phase_bits": "unset"}, 1),
        ({"show": "experiment-1", "status": "failed", "power_dbm": "0"}, 4),
        ({"show": "scenario-1", "group": "author"}, 2),
    ):
        app = open_page("compare", **parameters)
        namespace = {}
        exec(app.code[0].value, namespace)
        assert sorted(app.dataframe[0].value["run_id"]) == list(namespace["runs"]["run_id"])
        assert len(namespace["runs"]) == count


def test_the_form_gives_the_cores_message_and_launches_what_it_shows():
    app = open_page("launch")
    checked(app.text_input(key="field:irs_elements").set_value("0"))
    assert "elements must be a whole number" in app.error[0].value
    assert "Nothing was launched" in checked(button(app, "Launch").click()).toast[0].value
    checked(app.selectbox(key="preset").set_value("28ghz-panel"))
    checked(button(app, "Launch 5 runs").click())
    assert list(run(preset("28ghz-panel"), "no-irs")["run_id"]) == [5]
    checked(app.multiselect(key="vary").select("power_dbm"))
    checked(app.text_input(key="vary:power_dbm").set_value("0:20:10"))
    checked(button(app, "Launch 15 runs").click())
    assert (len(load_runs()), len(load_experiments())) == (20, 1)


def test_any_run_or_experiment_loads_into_the_form_unchanged(stored):
    run(Scenario(stream_shares=(0.7, 0.1), other_eves=[(5, 5)]), "gai:start=random", seed=2**62)
    before = load_runs()
    for run_id in (3, 5, len(before)):
        checked(button(open_page("launch", run=str(run_id)), "Launch, reusing").click())
    checked(button(open_page("launch", experiment="1"), "Launch, reusing").click())
    assert len(load_runs()) == len(before)


def test_the_queue_cancels_and_resumes():
    checked(button(open_page("compare"), "Run the paper's five").click())
    app = open_page("queue")
    assert button(app, "Cancel ticked").disabled
    checked(button(app, "Cancel all 5").click())
    assert set(load_runs()["status"]) == {"queued"}
    checked(button(app, "Yes, cancel all").click())
    assert set(load_runs()["status"]) == {"cancelled"}
    checked(button(checked(button(app, "Resume all 5").click()), "Yes, resume all").click())
    assert set(load_runs()["status"]) == {"queued"}


def test_a_viewer_is_refused_at_the_write_even_if_a_button_were_enabled(stored, monkeypatch):
    before = load_runs()
    assert button(open_page("launch", "viewer"), "Launch").disabled
    monkeypatch.setattr("irsdm_dashboard.session.editor_button", lambda *label, **options: True)
    for page, parameters in (
        ("launch", {}),
        ("run", {"id": "1", "view": "notes"}),
        ("run", {"id": "1", "view": "map"}),
        ("experiment", {}),
        ("paper", {}),
        ("queue", {}),
    ):
        assert "Viewers cannot" in open_page(page, "viewer", **parameters).error[0].value
    pd.testing.assert_frame_equal(load_runs(), before)


@pytest.fixture
def beyond_loopback():
    previous = config.get_option("server.address")
    config.set_option("server.address", "0.0.0.0")
    yield
    config.set_option("server.address", previous)


def test_beyond_loopback_with_no_password_it_shows_only_how_to_set_one(
    beyond_loopback, monkeypatch
):
    app = open_app()
    assert ([title.value for title in app.title], len(app.button)) == (["Set a password"], 0)
    monkeypatch.setenv("IRSDM_EDITOR_PASSWORD", "pässword")
    app = open_app()
    app.text_input[1].set_value("wrong")
    assert "not right" in checked(button(app, "Sign in").click()).error[0].value
    app.text_input[1].set_value("pässword")
    assert "need a name" in checked(button(app, "Sign in").click()).error[0].value
    app.text_input[0].set_value("Ada")
    assert not button(checked(button(app, "Sign in").click()), "Run the paper's").disabled


def test_a_socket_beyond_loopback_counts_whatever_the_setting_says(monkeypatch):
    monkeypatch.setattr(gate, "_listening_addresses", lambda: ["127.0.0.1", "::"])
    assert open_app().title[0].value == "Set a password"


def test_passwords_may_come_from_streamlits_secrets():
    app = AppTest.from_file(ROOT / "dashboard" / "app.py", default_timeout=120)
    app.secrets["IRSDM_VIEWER_PASSWORD"] = "look"
    checked(app).text_input[1].set_value("look")
    assert button(checked(button(app, "Sign in").click()), "Run the paper's").disabled


def test_repeated_failures_make_a_client_wait_longer_each_time():
    time, known = [0.0], {"viewer": "v", "editor": "e"}
    door = gate.Gate(lambda: time[0])

    def attempt(password, client="a"):
        try:
            return door.role_for(password, known, client)
        except InputError as error:
            return str(error)

    assert all("not right" in attempt("x") for _ in range(3))
    assert ("in 2 s" in attempt("e"), attempt("v", "b")) == (True, "viewer")
    time[0] += 2
    assert "not right" in attempt("x")
    assert "in 4 s" in attempt("e")
    time[0] += 4
    assert attempt("e") == "editor"


def test_a_database_password_is_never_shown(shared_postgres, monkeypatch):
    monkeypatch.setenv("IRSDM_DB", shared_postgres.new_database())
    run(Scenario(), "no-irs")
    for page in PAGES:
        app = open_page(page)
        shown = [*app.caption, *app.code, *app.text, *app.markdown, *app.error]
        assert not any(shared_postgres.PASSWORD in element.value for element in shown)
    monkeypatch.setenv("IRSDM_DB", shared_postgres.url("missing"))
    assert shared_postgres.PASSWORD not in open_page("compare").error[0].value


def test_earlier_runs_are_shown_as_counting_the_first_eve_only():
    first_eve_only_database()
    run(Scenario(other_eves=[(70, 55.5)]), "nsp")
    for page, ids in (("run", "2"), ("side_by_side", ["2", "6"])):
        assert "first Eve only" in open_page(page, id=ids).warning[0].value
    table = open_page("compare", show="all", solver="nsp").dataframe[0].value
    assert list(table["eves"]) == ["first Eve only", "first Eve only", "2"]
    table = open_page("compare", show="all", eve_count="2..", x="eve_count").dataframe[0].value
    assert list(table["run_id"]) == [6]


def test_free_an_a_crowd_and_metrics_show_on_every_page():
    @register_solver("noisy")
    def noisy(problem):
        noise = np.full((problem.scenario.alice_antennas, 1), 0.1)
        return Design(*problem.random_start(), an_beams=noise, metrics={"*bound*": 3.5})

    sweep(preset("crowd"), "noisy", {"eve_count": [3, 1], "power_dbm": [20, 30]}, workers=1)
    assert open_page("run", id="1").dataframe[1].value.to_numpy().tolist() == [["*bound*", "3.5"]]
    assert open_page("run", id="1", view="design").subheader[-1].value == "Artificial noise"
    for view in ("patterns", "map", "symbols", "scenario"):
        assert not open_page("run", id="1", view=view).error
    assert (
        open_page("compare", metric="*bound*").subheader[0].value == r"\*bound\* by eavesdroppers"
    )
    numbers = open_page("experiment", metric="*bound*").dataframe[0].value
    assert (list(numbers["Eavesdroppers"]), set(numbers["*bound*"])) == ([1, 3, 1, 3], {3.5})
    assert open_page("experiment", x="power_dbm").selectbox[-1].options == ["Each value", "3", "1"]
    form = open_page("launch", experiment="1")
    assert form.text_input(key="vary:eve_count").value == "3, 1"
    assert button(form, "Launch").label == "Launch, reusing 4 runs"


def test_a_sweep_of_the_objective_holds_one_unit_at_a_time():
    base = Scenario(irs_elements=2, objective="min", target_rate=1)
    sweep(base, "mrt", {"objective": ["power", "sum"]}, workers=1)
    app = open_page("experiment", kind="convergence")
    assert "Objective" not in app.caption[0].value
    assert check_charts(app)[0].layout.yaxis.title.text == "Least radiated power (dBm)"
    app = open_page("experiment", metric="objective_value")
    assert "different units" in app.error[0].value and button(app, "Delete")
