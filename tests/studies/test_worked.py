"""The worked studies, shrunk."""

import json
from dataclasses import replace

import pytest

from irsdm_core import load_experiment, sweep
from irsdm_core.studies.worked import WORKED_STUDIES


@pytest.fixture
def means(cli, monkeypatch):
    def computed(name, **smaller):
        study = replace(WORKED_STUDIES[name], **smaller)
        monkeypatch.setitem(WORKED_STUDIES, name, study)
        outcome = cli(f"study {name} --draws 2 --workers 1 --json")
        assert outcome.code == 0, outcome.err
        assert {row["status"] for row in json.loads(outcome.out)} == {"done"}
        return load_experiment(study.title)

    return computed


def test_they_are_listed_and_each_is_a_valid_recipe(cli):
    listed = cli("study").out
    for name, study in WORKED_STUDIES.items():
        assert name in listed
        assert study.x in study.recipe().vary
    wrong = cli("study lossey")
    assert wrong.code == 2
    assert "lossy" in wrong.err


def rates(study, *by):
    return study.summary().set_index(["label", *by])["mean"]


def test_an_and_the_irs_each_help_against_the_whole_crowd(means):
    rate = rates(means("crowd", vary={"eve_count": [12]}))
    assert rate["IRS and AN"] > max(rate["IRS alone"], rate["AN alone"]) + 1


def test_active_and_passive_use_the_same_power(means):
    study = means("active", vary={"irs_elements": [8]})
    assert study.runs()["total_power_dbm"].tolist() == pytest.approx([30] * 8, abs=1e-3)
    assert rates(study).idxmax() == "Active at 10 dBm"


def test_designing_for_the_loss_wins_some_back(means, cli, tmp_path):
    rate = rates(means("lossy", vary={"irs_min_amplitude": [0, 1]}), "irs_min_amplitude")
    designed, ideal = rate["Designed for the loss"], rate["Ideal elements"]
    assert rate["joint:irs=none", 0] < rate["gai", 0] < designed[0] < ideal[0] == designed[1]
    assert cli("study lossy --draws 2 --workers 1 --out figures").code == 0
    assert list((tmp_path / "figures").glob("*.pdf"))


def test_designing_for_the_error_helps(means):
    rate = rates(means("estimation-error", points=WORKED_STUDIES["estimation-error"].points[-1:]))
    assert (
        rate["Trusting the estimate"] < rate["Designed for the error"] < rate["Perfect knowledge"]
    )


def test_further_bobs_add_rate_and_the_surface_saves_power(means):
    rate = rates(means("bobs", vary={"bob_count": [1, 2]}), "bob_count")
    assert rate["Joint design", 2] > rate["Joint design", 1] > rate["Without IRS", 1]
    power = rates(means("least-power", vary={"target_rate": [1]}))
    assert (power.idxmin(), power.idxmax()) == ("Joint design", "Without IRS")


def test_efficiency_has_a_peak(means):
    designed = WORKED_STUDIES["efficiency"].solvers[:1]
    study = means("efficiency", solvers=designed, vary={"irs_elements": [8, 96, 256]})
    assert study.summary()["mean"].idxmax() == 1


def test_freer_surfaces_do_better(means):
    assert rates(means("star", vary={"irs_elements": [32]})).is_monotonic_decreasing
    assert rates(means("groups", vary={"irs_group_size": [4]})).is_monotonic_decreasing


def test_another_study_of_the_same_title_is_left_alone():
    worked = WORKED_STUDIES["lossy"]
    earlier = sweep(
        worked.scenario, "gai", {"irs_min_amplitude": [1]}, name=worked.title, workers=1
    )
    plan = worked.plan(earlier.database)
    assert plan.name != worked.title and plan.recipe == worked.recipe()
