import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from irsdm_core import (
    Scenario,
    build_channels,
    load_channels,
    preset,
    save_channels,
    score_design,
    solve,
)
from irsdm_core.model.scenario.scenario import LINKS
from irsdm_db import load_runs
from tests.oracle import gaussian, random_channels

DRAWS = [random_channels(seed, alice=4, elements=6, bob=2, eve=3) for seed in range(5)]


def stacked(axis=-1):
    return {link: np.stack([getattr(draw, link) for draw in DRAWS], axis) for link in LINKS}


def keys(draws):
    return [draw.content_key for draw in draws]


def save_v73(path, variables):
    """As MATLAB does: a text header, axes reversed, and complex numbers as a compound."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            pairs = np.ascontiguousarray(value.T).view([("real", float), ("imag", float)])
            file.create_dataset(name, data=pairs, compression="gzip").attrs["MATLAB_class"] = (
                np.bytes_("double")
            )
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {
    "a.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "a.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
}
every_format = pytest.mark.parametrize(("path", "write"), WRITERS.items(), ids=WRITERS)


@every_format
def test_one_draw_or_many_on_either_axis(path, write):
    write(path, DRAWS[0].matrices())
    assert keys(load_channels(path)) == keys(DRAWS[:1])
    for axis in (0, -1):
        write(path, stacked(axis))
        assert keys(load_channels(path)) == keys(DRAWS)


@pytest.fixture
def their_files():
    """One matrix a file, draws last, and each user a conjugated column."""
    rng = np.random.default_rng(0)
    data = {
        "H_BI": gaussian(rng, 5, 3, 4),
        "H_IU": gaussian(rng, 5, 4, 4),
        "H_BU": gaussian(rng, 3, 4, 4),
    }
    for name, value in data.items():
        savemat(f"{name}.mat", {name: 1e-3 * value})
    return {name: 1e-3 * value for name, value in data.items()}


THEIR_MAPPING = {
    "alice_irs": "H_BI[:,:,draw]",
    "alice_bob": "H_BU[:,0,draw].H",
    "alice_eve": "H_BU.mat:H_BU(:,2,draw)'",
    "irs_bob": "H_IU(:, 1, draw)'",
    "irs_eve": "H_IU[:,1,draw].T",
}


def test_several_files_with_other_names_and_layouts(their_files):
    draws = load_channels([f"{name}.mat" for name in their_files], THEIR_MAPPING)
    assert len(draws) == 4
    assert np.array_equal(draws[2].alice_irs, their_files["H_BI"][:, :, 2])
    assert np.array_equal(draws[2].alice_eve, their_files["H_BU"][:, 1:2, 2].conj().T)
    assert np.array_equal(draws[2].irs_bob, their_files["H_IU"][:, 0:1, 2].conj().T)
    assert np.array_equal(draws[2].irs_eve, their_files["H_IU"][:, 1:2, 2].T)


def test_the_command_line_says_what_it_understood_and_runs_every_draw(their_files, cli):
    flags = [f"--channels={name}.mat" for name in their_files]
    flags += [f"--map={link}={text}" for link, text in THEIR_MAPPING.items()]
    outcome = cli(["run", "--solver", "gai", "--json", *flags])
    assert "4 draws: alice_antennas = 3, irs_elements = 5" in outcome.err
    assert "H_BU[:, 0, draw] in H_BU.mat, conjugate-transposed" in outcome.err
    assert [row["status"] for row in json.loads(outcome.out)] == ["done"] * 4
    assert (
        json.loads(cli(["run", "--solver", "gai", "--json", "--draw", "0", *flags]).out)[0][
            "run_id"
        ]
        == 1
    )


def test_vectors_shared_links_and_absent_links():
    one = random_channels(0, bob=1, eve=1)
    np.savez("a.npz", **{link: matrix.squeeze() for link, matrix in one.matrices().items()})
    assert keys(load_channels("a.npz")) == [one.content_key]
    np.savez("a.npz", **{**stacked(), "alice_irs": DRAWS[0].alice_irs})
    draws = load_channels("a.npz", {"irs_eve": "0"})
    assert np.array_equal(draws[3].alice_irs, DRAWS[0].alice_irs)
    assert np.array_equal(draws[3].irs_eve, np.zeros((3, 6)))


def test_an_ambiguous_draw_axis_is_never_guessed():
    cubes = [random_channels(seed, 3, 3, 3, 3) for seed in range(3)]
    np.savez("a.npz", **{link: np.stack([getattr(cube, link) for cube in cubes]) for link in LINKS})
    with pytest.raises(ValueError, match="ambiguous"):
        load_channels("a.npz")
    assert keys(load_channels("a.npz", draw_axis=0)) == keys(cubes)
    save_channels("ours.mat", cubes)
    assert keys(load_channels("ours.mat")) == keys(cubes)


@every_format
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v: {**v, "irs_bob": v["irs_bob"].swapaxes(0, 1)}, "irs_bob is 6 × 2.*Add .T or .H"),
        (lambda v: {**v, "irs_eve": v["irs_eve"][..., :3]}, "same number of draws.*irs_eve has 3"),
        (lambda v: {**v, "alice_eve": v["alice_eve"] * np.nan}, "alice_eve in .* holds NaN"),
        (
            lambda v: {**v, "alice_eve": v["alice_eve"][..., None, None]},
            "alice_eve must be a receiver",
        ),
        (
            lambda v: {n: m for n, m in v.items() if n != "alice_bob"},
            "alice_bob is missing. Found: alice",
        ),
    ],
)
def test_a_bad_variable_is_named(path, write, change, message):
    write(path, change(stacked()))
    with pytest.raises(ValueError, match=message):
        load_channels(path)


@every_format
@pytest.mark.parametrize("kept", [0, 0.01, 0.3, 0.9])
def test_a_truncated_file_is_named(path, write, kept):
    write(path, stacked())
    data = Path(path).read_bytes()
    Path(path).write_bytes(data[: int(kept * len(data))])
    with pytest.raises(ValueError, match=f"{path}.* truncated"):
        load_channels(path)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    np.savez("a.npz", **{**stacked(), "irs_bob": np.array([Trap()])})
    Path("b.npz").write_bytes(pickle.dumps(Trap()))
    savemat("c.mat", {**stacked(), "irs_bob": {"field": 1}})
    for path, message in (
        ("a.npz", "irs_bob in a.npz holds pickled"),
        ("b.npz", "is a pickle"),
        ("c.mat", "irs_bob in c.mat is a MATLAB struct"),
    ):
        with pytest.raises(ValueError, match=message):
            load_channels(path)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("trick", ["link", "soft link", "raw", "virtual"])
def test_an_hdf5_file_never_leads_to_another(trick):
    with h5py.File("other.h5", "w") as file:
        file["x"] = np.ones((2, 6))
    save_v73("a.mat", {link: m for link, m in DRAWS[0].matrices().items() if link != "irs_bob"})
    with h5py.File("a.mat", "a") as file:
        if "link" in trick:
            file["away"] = h5py.ExternalLink("other.h5", "x")
            file["irs_bob"] = (
                h5py.SoftLink("/away") if "soft" in trick else h5py.ExternalLink("other.h5", "x")
            )
        elif trick == "raw":
            file.create_dataset("irs_bob", (6, 2), "u1", external=[("other.h5", 0, 12)])
        else:
            layout = h5py.VirtualLayout((2, 6), float)
            layout[:] = h5py.VirtualSource("other.h5", "x", (2, 6))
            file.create_virtual_dataset("irs_bob", layout)
    with pytest.raises(ValueError, match=r"irs_bob in a\.mat .*another file"):
        load_channels("a.mat")


def test_the_round_trip_through_matlab(cli):
    assert cli("export channels h.mat --preset fading --seed 3").code == 0
    h = loadmat("h.mat")
    assert np.array_equal(h["irs_bob"], build_channels(preset("fading"), 3).irs_bob)
    ours = solve(preset("fading"), "nsp", 3)
    savemat("theirs.mat", {"Phi": np.diag(ours.theta), "V": ours.beams.conj().T})
    command = (
        "score theirs.mat --preset fading --part theta=Phi --part beams=V' --name matlab --json"
    )
    for source in ("--seed 3", "--channels h.mat"):
        (row,) = json.loads(cli(f"{command} {source}").out)
        assert (row["solver"], row["secrecy_rate"]) == (
            "matlab",
            pytest.approx(ours.secrecy_rate, abs=1e-12),
        )


def test_an_infeasible_design_is_not_stored():
    with pytest.raises(ValueError, match="unit norm"):
        score_design(Scenario(), np.ones((16, 2)), np.ones(30))
    assert load_runs().empty
