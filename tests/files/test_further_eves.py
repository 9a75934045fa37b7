from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from irsdm_core import Scenario, build_channels, load_channels, save_channels
from irsdm_core.files import isolated_reader
from irsdm_core.files.array_files import Upload
from irsdm_core.files.channel_files import understand, variables_in
from tests.files.test_channel_files import every_format, keys
from tests.oracle import random_channels


def crowd(seed, antennas=(1, 3), **sizes):
    others = [random_channels([seed, at], eve=n, **sizes) for at, n in enumerate(antennas, 1)]
    pairs = [(other.alice_eve, other.irs_eve) for other in others]
    return replace(random_channels(seed, **sizes), other_eves=pairs)


ONE = crowd(0)


def without(*names):
    return {name: value for name, value in ONE.all_matrices().items() if name not in names}


@pytest.mark.parametrize("path", ["a.npz", "a.mat"])
@pytest.mark.parametrize("count", [1, 3])
def test_saved_eavesdroppers_come_back(path, count):
    draws = [crowd(seed) for seed in range(count)]
    save_channels(path, draws)
    loaded = load_channels(path)
    assert keys(loaded) == keys(draws)
    assert [len(direct) for direct, _ in loaded[-1].eves] == [2, 1, 3]


@every_format
def test_the_number_needs_no_underscore(path, write):
    write(path, {name.replace("eve_", "Eve"): m for name, m in ONE.all_matrices().items()})
    assert keys(load_channels(path)) == keys([ONE])


@pytest.mark.parametrize("sizes", [{}, {"alice": 1}])
def test_many_eavesdroppers_stored_as_bare_vectors(sizes):
    many = crowd(0, [1] * 30 + [3], **sizes)
    np.savez("a.npz", **{name: matrix.squeeze() for name, matrix in many.all_matrices().items()})
    assert keys(load_channels("a.npz")) == keys([many])


def test_mapped_absent_and_dropped_eavesdroppers():
    np.savez("a.npz", **without("alice_eve_2", "irs_eve_2"), G=ONE.other_eves[0][0].T)
    mapping = {"alice_eve2": "G.T", "irs_eve_2": "0"}
    (loaded,) = load_channels("a.npz", mapping)
    assert np.array_equal(loaded.other_eves[0][0], ONE.other_eves[0][0])
    assert np.array_equal(loaded.other_eves[0][1], np.zeros((1, 6)))
    assert "irs_eve_2   1 × 6 ← zeros" in understand(variables_in("a.npz"), mapping).describe()
    (loaded,) = load_channels("a.npz", {"alice_eve_3": "0", "irs_eve_3": "0"})
    assert loaded.other_eves == ()


@pytest.mark.parametrize(
    ("variables", "mapping", "message"),
    [
        (without("irs_eve_3"), {}, "irs_eve_3 is missing"),
        (without("alice_eve_2", "irs_eve_2"), {}, "neither alice_eve_2 nor irs_eve_2"),
        (without(), {"irs_eve_4": "irs_eve"}, "alice_eve_4 is missing"),
        (without(), {"irs_eve_2": "0", "irs_eve2": "0"}, "mapped twice"),
        (without(), {"irs_eve_1": "irs_eve"}, "irs_eve_1"),
        (without(), {"irs_eve_2": "irs_eve_2.T"}, "irs_eve_2 is 6 × 1"),
        ({**without(), "alice_eve1": ONE.alice_eve}, {}, "alice_eve1 in a.npz .* no link reads"),
        ({**without(), "irs_eve2": ONE.other_eves[0][1]}, {}, "no link reads"),
        ({**without(), "irs_eve_999999": ONE.irs_eve}, {}, "at most"),
    ],
)
def test_no_eavesdropper_is_passed_over(variables, mapping, message):
    np.savez("a.npz", **variables)
    with pytest.raises(ValueError, match=message):
        load_channels("a.npz", mapping)


@pytest.mark.parametrize("path", ["a.npz", "a.mat"])
@pytest.mark.parametrize(
    "sides", [[["bob_2", "eve[0:3]"]], [["eve"]] * 2, [["eve_2"], [], ["bob"]]]
)
def test_further_bobs_and_who_is_behind_come_back(path, sides):
    draws = [
        replace(crowd(seed), other_bobs=crowd(seed + 9, [3]).other_eves, behind=behind)
        for seed, behind in enumerate(sides)
    ]
    save_channels(path, draws)
    assert keys(load_channels(path)) == keys(draws)
    if path == "a.mat" and len(sides) == 3:
        upload = Upload(path, Path(path).read_bytes())
        assert keys(isolated_reader.channels([upload], {}, None, None)[1]) == keys(draws)


def test_no_bob_is_passed_over():
    direct, reflected = ONE.other_eves[0]
    np.savez("a.npz", **without(), alice_bob2=direct, F=reflected, behind=["bob_2", "eve"])
    with pytest.raises(ValueError, match="irs_bob_2 is missing"):
        load_channels("a.npz")
    (loaded,) = load_channels("a.npz", {"irs_bob_2": "F"})
    assert keys([loaded]) == keys(
        [replace(ONE, other_bobs=[(direct, reflected)], behind=["bob_2", "eve"])]
    )
    savemat("a.mat", without() | {"behind": np.array(["eve_2", "bob_3"], object)})
    with pytest.raises(ValueError, match="receiver in behind 'bob_3'"):
        load_channels("a.mat")


def test_draws_that_differ_in_eavesdroppers_are_not_saved():
    with pytest.raises(ValueError, match="draw 1 differs"):
        save_channels("a.npz", [random_channels(0), ONE])


def test_exported_channels_hold_the_scenarios_eavesdroppers(cli):
    assert cli(["export", "channels", "h.mat", "--set", "other_eves=[[70, 55.5]]"]).code == 0
    assert keys(load_channels("h.mat")) == keys([build_channels(Scenario(other_eves=[(70, 55.5)]))])
