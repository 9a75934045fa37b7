"""The worked studies, shrunk."""

import json
from dataclasses import replace

import pytest

from irsdm_core import load_experiment
from irsdm_core.studies.worked import WORKED_STUDIES


@pytest.fixture
def means(cli, monkeypatch):
    def computed(name, **smaller):
        study = replace(WORKED_STUDIES[name], **smaller)
        monkeypatch.setitem(WORKED_STUDIES, name, study)
        outcome = cli(f"study {name} --draws 2 --workers 1 --json")
        assert outcome.code == 0, outcome.err
        assert {row["status"] for row in json.loads(outcome.out)} == {"done"}
        return load_experiment(study.title).runs()

    return computed


def rates(runs, *by):
    return runs.groupby(list(by), dropna=False)["secrecy_rate"].mean()


def test_they_are_listed_and_each_is_a_valid_recipe(cli):
    listed = cli("study").out
    for name, study in WORKED_STUDIES.items():
        assert name in listed
        assert study.x in study.recipe().vary
    wrong = cli("study lossey")
    assert wrong.code == 2
    assert "lossy" in wrong.err


def test_an_and_the_irs_each_help_against_the_whole_crowd(means):
    rate = rates(means("crowd", vary={"eve_count": [12]}), "solver")
    assert rate["joint-an"] > max(rate["joint"], rate["no-irs-an"]) + 1


def test_active_and_passive_use_the_same_power(means):
    runs = means("active", vary={"irs_elements": [8]})
    assert runs["total_power_dbm"].tolist() == pytest.approx([30] * 8, abs=1e-3)
    assert rates(runs, "irs_power_dbm").idxmax() == 10


def test_designing_for_the_loss_wins_some_back(means, cli, tmp_path):
    rate = rates(means("lossy", vary={"irs_min_amplitude": [0, 1]}), "solver", "irs_min_amplitude")
    assert rate["no-irs", 0] < rate["gai", 0] < rate["joint", 0] < rate["joint", 1]
    assert cli("study lossy --draws 2 --workers 1 --out figures").code == 0
    assert list((tmp_path / "figures").glob("*.pdf"))


def test_designing_for_the_error_helps(means):
    runs = means("estimation-error", points=WORKED_STUDIES["estimation-error"].points[-1:])
    rate = rates(runs, "solver")
    assert rate["joint-an"] < rate["robust"] < runs["planned_rate"].max()
