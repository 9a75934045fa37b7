"""A design for several Bobs or a newer surface goes out to a file, and scores the same again."""

import json

import numpy as np
import pytest

from irsdm_core import build_channels, load_design, preset, run, score_design, solve
from irsdm_db import load_bobs, load_runs

SMALL = preset("star").replace(irs_elements=4)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize(
    ("fields", "scheme", "words"),
    [
        ({}, "joint-an", "2 x M"),
        ({"irs_mode": "back-to-back", "irs_elements": 2}, "zf", "2 x M"),
        ({"irs_mode": "reflect", "irs_group_size": 2}, "joint-an", "groups x g x g"),
        ({"irs_mode": "reflect", "irs_group_size": 4}, "mrt", "groups x g x g"),
        ({"an_power": "paper"}, "joint:irs=none", "no IRS"),
    ],
)
def test_an_exported_design_scores_the_same(cli, fields, scheme, words, suffix):
    run(SMALL.replace(**fields), scheme)
    assert cli(f"export design 1 design.{suffix}").code == 0
    sets = " ".join(f"--set {n}={v}" for n, v in ({"irs_elements": 4} | fields).items())
    outcome = cli(f"score design.{suffix} --preset star {sets} --json")
    assert outcome.code == 0, outcome.err
    assert json.loads(outcome.out)[0]["status"] == "done"
    for name in ("bob_rate", "eve_rate"):
        assert load_bobs(2)[name].tolist() == pytest.approx(load_bobs(1)[name].tolist())
    if suffix == "npz":
        assert words in str(np.load("design.npz")["conventions"])


def test_the_same_beams_for_other_bobs_are_another_design():
    result = solve(SMALL, "mrt")
    for owners in ([0, 1], [1, 0]):
        score_design(SMALL, result.beams, result.theta, stream_bobs=owners)
    assert [load_design(n).sent.stream_bobs for n in (1, 2)] == [(0, 1), (1, 0)]
    with pytest.raises(ValueError, match=r"element 0 that is off by 0\.21"):
        score_design(SMALL, result.beams, result.theta * [1.1, 1, 1, 1])
    assert len(load_runs()) == 2


def test_a_theta_of_another_surface_is_refused_with_the_place():
    grouped = SMALL.replace(irs_mode="reflect", irs_group_size=2)
    beams, whole = solve(SMALL, "mrt").beams, np.eye(4, dtype=complex)
    whole[0, 3] = 0.25j
    with pytest.raises(ValueError, match=r"theta\[0, 3\] has a modulus of 0\.25"):
        score_design(grouped, beams, whole)
    with pytest.raises(ValueError, match="needs irs_mode=star"):
        score_design(SMALL.replace(irs_mode="reflect"), beams, np.full((2, 4), 0.5 + 0.5j))


def test_an_import_says_who_is_behind_or_that_nobody_is(cli):
    for mode, words in (("star", "Behind the surface: bob, eve"), ("any-side", "nobody behind")):
        assert cli(f"export channels {mode}.npz --preset star --set irs_mode={mode}").code == 0
        said = cli(
            f"run --channels {mode}.npz --set irs_mode=star --set streams=1 --solver mrt"
        ).err
        assert words in said and ("nobody" in said) == (mode == "any-side")


def test_sides_and_further_bobs_reach_a_worker_and_come_back():
    channels = build_channels(SMALL)
    assert channels.behind
    (stored,) = run(channels.fit(SMALL), "zf", channels=channels, time_limit_s=600)["secrecy_rate"]
    assert stored == pytest.approx(solve(SMALL, "zf").secrecy_rate)
    assert load_design(1).link.physical.behind == channels.behind
