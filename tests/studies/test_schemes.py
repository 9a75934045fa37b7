"""A scheme is a solver, its options, scenario fields of its own and a label."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irsdm_core import (
    Channels,
    InputError,
    Scenario,
    line_of_sight,
    load_experiment,
    preset,
    register_channels,
    register_solver,
    run,
    solve,
    sweep,
)
from irsdm_core.errors import IgnoredInputWarning
from irsdm_core.report.choices import View
from irsdm_core.report.experiment_charts import experiment_chart
from irsdm_core.report.style import style_of
from irsdm_core.runs.schemes import parse_scheme
from irsdm_db import load_runs
from tests.oracle import random_channels
from tests.support import guess

FADING = preset("fading").replace(irs_elements=4)
ONE_BIT = "gai:phase_bits=1,label=1 bit"
SCHEMES = ["gai:label=Continuous", ONE_BIT]


def titles(chart):
    return [series.style.title for series in chart.series]


@given(
    st.text(st.characters(exclude_categories=["C", "Z"]) | st.sampled_from(' ,"=[1'), max_size=9)
)
def test_any_label_is_read_back_as_written(label):
    if title := " ".join(label.split()):
        scheme = parse_scheme(f"gai:label={json.dumps(label)},stream_shares=[0.5, 0.3]")
        assert scheme.title == title
        assert parse_scheme(scheme.label) == scheme


@pytest.mark.parametrize(
    ("text", "canonical", "title"),
    [
        ("GAI: label = 1.50, phase_bits=1.0", "gai:phase_bits=1,label=1.50", "1.50"),
        ("gai:phase_bits=2", "gai:phase_bits=2", "GAI, 2-bit phases"),
        ("gai:phase_bits=none", "gai:phase_bits=unset", "GAI, continuous phases"),
        (
            "gai:start=random,power_dbm=100 mW",
            "gai:power_dbm=20,start=random",
            "GAI (start=random), Transmit power = 20 dBm",
        ),
    ],
)
def test_a_scheme_has_one_text_and_a_title_that_says_what_it_does(text, canonical, title):
    assert parse_scheme(text).label == canonical
    assert style_of(canonical).title == title


def test_restricted_schemes_have_plain_titles():
    assert style_of("joint:irs=none").title == "Joint, no IRS"
    assert style_of("joint-an:irs=random").title == "Joint + AN, random phases"


def test_schemes_share_their_draws_and_reuse_plain_runs():
    plain = sweep(FADING.replace(phase_bits=1), "gai", {"irs_elements": [4]}, draws=3, workers=1)
    study = sweep(FADING, SCHEMES, {"irs_elements": [4, 8]}, draws=3, workers=1)
    assert len(load_runs()) == 12
    assert set(plain.runs()["run_id"]) < set(study.runs()["run_id"])
    gains = [
        solve(FADING.replace(phase_bits=1), "gai", seed).secrecy_rate
        - solve(FADING, "gai", seed).secrecy_rate
        for seed in range(3)
    ]
    for baseline in ("Continuous", "gai", "gai: label=Continuous"):
        row = study.gain(baseline).iloc[0]
        assert (row["label"], row["mean"]) == ("1 bit", pytest.approx(np.mean(gains)))
    assert titles(experiment_chart(study)) == ["Continuous", "1 bit"]
    chart = experiment_chart(study, View(kind="gain", baseline="gai"))
    assert (titles(chart), chart.y_title) == (
        ["1 bit"],
        "Gain in secrecy rate over Continuous (bit/s/Hz)",
    )


def test_a_scheme_keeps_its_own_value_of_a_varied_field_and_says_so():
    schemes = ["gai", "gai:phase_bits=unset,label=Ideal"]
    chart = experiment_chart(sweep(FADING, schemes, {"phase_bits": [1, 2]}, workers=1))
    assert list(chart.series[1].rows["y"]) == [solve(FADING, "gai").secrecy_rate] * 2
    assert "Ideal keeps continuous phases at every point." in chart.notes


def test_a_varied_option_leaves_the_text():
    with pytest.warns(IgnoredInputWarning, match="start is varied"):
        study = sweep(FADING, "gai:start=random", {"start": ["matched"]}, workers=1)
    assert study.recipe.solvers == ["gai"]


def test_the_ceiling_covers_every_scheme_or_is_not_drawn():
    vary = {"irs_elements": [4, 8]}
    chart = experiment_chart(sweep(Scenario(), ["gai", "gai:power_dbm=50"], vary, workers=1))
    louder = [solve(Scenario(power_dbm=50, irs_elements=m), "gai") for m in (4, 8)]
    assert list(chart.ceiling["y"]) == pytest.approx([result.ceiling for result in louder])
    assert "different scenarios" in " ".join(chart.notes)
    active = sweep(Scenario(), ["gai", "gai:irs_power_dbm=10"], vary, workers=1)
    assert experiment_chart(active).ceiling is None


def test_single_runs_take_fields_and_labels(cli):
    frame = run(FADING, SCHEMES)
    assert frame["name"].tolist() == ["Continuous", "1 bit"]
    assert frame["phase_bits"].fillna(0).tolist() == [0, 1]
    assert frame["secrecy_rate"][1] == solve(FADING, ONE_BIT).secrecy_rate
    again = run(FADING, "gai:phase_bits=1,label=Other")
    assert again[["run_id", "name"]].to_numpy().tolist() == [[frame["run_id"][1], "1 bit"]]
    said = cli(["run", "--solver", ONE_BIT, "--solver", "gai:phase_bits=2"]).out
    assert "1 bit" in said and "gai:phase_bits=2" in said


def test_a_recipe_file_and_a_study_zip_keep_the_schemes(cli):
    label = 'Coarse, "1 bit" 量化'
    solvers = ["gai", f"gai:phase_bits=1,label={json.dumps(label)}"]
    Path("a.json").write_text(json.dumps({"name": "bits", "solvers": solvers, "irs_elements": 4}))
    assert label in cli("sweep a.json --vary power_dbm=20,30 --workers 1").out
    assert label in cli("table bits --format markdown").out
    assert cli("export study bits bits.zip").code == 0
    assert cli("db merge bits.zip --db other.db").code == 0
    theirs = load_experiment("bits", "other.db")
    assert theirs.summary()["label"].tolist() == ["gai", label] * 2
    assert theirs.summary()["mean"].equals(load_experiment("bits").summary()["mean"])


def test_a_scheme_may_have_its_own_channel_model():
    @register_channels("dimmed")
    def dimmed(scenario, rng, *, gain: float = 1.0):
        return Channels(**{n: gain * m for n, m in line_of_sight(scenario).matrices().items()})

    small = Scenario(irs_elements=4)
    schemes = ["gai", 'gai:channel_model="dimmed:gain=0.1"']
    expected = [
        solve(small.replace(channel_model=m)).secrecy_rate for m in (None, "dimmed:gain=0.1")
    ]
    assert sweep(small, schemes, workers=1).summary()["mean"].tolist() == expected
    assert run(small, schemes)["secrecy_rate"].tolist() == expected


def test_a_plug_ins_option_wins_over_a_field_of_its_name():
    register_solver("mine")(lambda problem, *, streams=1: guess(problem))
    row = run(FADING, "mine:streams=3").iloc[0]
    assert (json.loads(row["options"]), row["streams"]) == ({"streams": 3}, FADING.streams)


@pytest.mark.parametrize(
    ("schemes", "more", "message"),
    [
        (["gai:phase_bit=1"], {}, "Did you mean phase_bits"),
        (["gai:phase_bits=9"], {}, "phase_bits must be"),
        (["gai:phase_bits=1,phase_bits=2"], {}, "twice"),
        (["gai:label=a, b"], {}, 'label="Joint, 1 bit"'),
        (["gai:label="], {}, "A label must be"),
        (["gai:label=A", "nsp:label=a"], {}, "same name in a legend"),
        (["no-irs", "nsp:label=No IRS"], {}, "same name in a legend"),
        (["gai:irs_max_gain_db=3"], {}, "In the scheme 'gai:irs_max_gain_db=3'.*irs_power_dbm"),
        (["gai:irs_rows=2"], {"vary": {"irs_elements": [4, 5]}}, "At irs_elements=5: In the"),
        ([ONE_BIT], {"vary": {"phase_bits": [1, 2]}}, "every scheme sets its own"),
        (["gai:irs_elements=3"], {"channels": random_channels(0)}, "replace the geometry"),
    ],
)
def test_a_bad_scheme_is_refused_before_anything_is_stored(schemes, more, message):
    for start in [sweep] if "vary" in more else [sweep, run]:
        with pytest.raises(InputError, match=message):
            start(Scenario(), schemes, **more)
    assert not Path("irsdm.db").exists()
