"""Forms and formats that channels are found in, beyond five complex arrays."""

import bz2
import gzip
import io
import shutil
import subprocess
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from irsdm_core import load_channels
from irsdm_core.files import DoubtfulInputWarning
from irsdm_core.files.array_files import Upload
from irsdm_core.files.channel_files import understand, variables_in
from irsdm_core.model.channel.links import LINKS
from irsdm_core.report.own_curves import read_points
from tests.files.test_channel_files import DRAWS, WRITERS, keys, stacked
from tests.files.test_layouts import refusal
from tests.oracle import gaussian

ONE = DRAWS[0].matrices()
H = ONE["irs_eve"]
FORMATS = {
    **WRITERS,
    "plain.npz": lambda path, variables: np.savez(path, **variables),
    "fortran.npz": lambda path, arrays: np.savez(
        path, **{n: np.asfortranarray(a) for n, a in arrays.items()}
    ),
    "plain.mat": savemat,
}


def assert_close(draw, links=ONE):
    for link, matrix in links.items():
        np.testing.assert_allclose(getattr(draw, link), matrix, rtol=1e-9)


def table(text):
    (variable,) = variables_in(Upload("h.csv", text.encode()))
    return variable


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("path", FORMATS)
def test_one_draw_is_read_alone(path, axis, monkeypatch):
    monkeypatch.setattr("irsdm_core.files.variables._PIECE", 25)
    FORMATS[path](path, stacked(axis))
    reading = understand(variables_in(path), draw_axis=axis)
    assert [keys(reading.load(draw))[0] for draw in range(len(DRAWS))] == keys(DRAWS)


@pytest.mark.parametrize("path", ["plain.npz", "plain.mat", "a.mat"])
def test_one_draw_needs_a_small_part_of_the_files_size_in_memory(path, monkeypatch):
    monkeypatch.setattr("irsdm_core.files.variables._PIECE", 1 << 12)
    large = {link: np.repeat(matrix[..., None], 20_000, -1) for link, matrix in ONE.items()}
    FORMATS[path](path, large)
    reading = understand(variables_in(path))
    tracemalloc.start()
    (draw,) = reading.load(7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert keys([draw]) == keys(DRAWS[:1])
    assert peak < sum(array.nbytes for array in large.values()) / 4


def test_a_file_a_folder_or_a_numbered_variable_for_each_draw():
    for at, draw in enumerate(DRAWS):
        savemat(f"draw{at}.mat", draw.matrices())
        Path(f"run{at}").mkdir()
        for link, matrix in draw.matrices().items():
            np.save(f"run{at}/{link}.npy", matrix)
            np.save(f"{link}_no{at + 8}.npy", matrix)
    assert keys(load_channels(sorted(Path().glob("draw*.mat")))) == keys(DRAWS)
    assert keys(load_channels(sorted(Path().glob("run*/*.npy")))) == keys(DRAWS)
    numbered = {link: f"{link}_no{{draw}}" for link in LINKS}
    assert keys(load_channels(sorted(Path().glob("*.npy")), numbered)) == keys(DRAWS)
    savemat("draw0.mat", stacked())
    reading = understand(variables_in(["draw0.mat", "draw1.mat", "draw2.mat"]))
    assert keys(reading.load()) == keys(DRAWS + DRAWS[1:3])
    assert keys(reading.load(5)) == keys(DRAWS[1:2])
    savemat("draw1.mat", ONE | {"alice_bob": ONE["alice_eve"], "irs_bob": H})
    assert "sizes in draw1.mat" in refusal(["draw0.mat", "draw1.mat"])


def test_bobs_and_eves_files_are_never_pooled():
    for node in ("bob", "eve"):
        savemat(f"{node}.mat", ONE)
    assert "could be" in refusal(["bob.mat", "eve.mat"])


def test_a_sum_over_paths():
    np.savez("a.npz", **{link: np.stack([m, 2 * m], 2) for link, m in stacked().items()})
    draws = load_channels("a.npz", {link: f"{link}[:,:,sum,draw]" for link in LINKS})
    assert_close(draws[3], {link: 3 * m for link, m in DRAWS[3].matrices().items()})


@pytest.mark.parametrize(
    "text",
    [
        "A*exp(1j*P)",
        "A.*exp(1i*D*pi/180)",
        "db2mag(B)*exp(j*deg2rad(D))",
        "(A.T*exp(1j*Q.T))'",
        "h",
    ],
)
def test_magnitude_and_phase(text):
    polar = {"A": abs(H), "B": 20 * np.log10(abs(H)), "P": np.angle(H), "D": np.angle(H, deg=True)}
    np.savez("a.npz", **ONE, **polar, Q=-polar["P"], h_dB=polar["B"], h_phase_deg=polar["D"])
    assert_close(load_channels("a.npz", {"irs_eve": text})[0])


def test_polar_columns_need_their_units():
    np.testing.assert_allclose(table("S21(DB),S21(DEG)\n-20,90").load(), [[0.1j]], atol=1e-15)
    files = [Upload(f"{link}.csv", b"mag,phase\n2,90") for link in LINKS]
    assert "magnitude-degrees" in refusal(files)
    (draw,) = load_channels(files, complex_parts="magnitude-degrees")
    assert draw.irs_eve.item() == pytest.approx(2j)
    assert "each row is a frequency" in table("Freq (Hz),re,im\n1e9,1.5,2\n2e9,3,4").doubt


def test_cascades_that_share_no_first_hop_are_refused():
    rng = np.random.default_rng(0)
    np.savez("a.npz", cascaded_bob=gaussian(rng, 6, 4), cascaded_eve=gaussian(rng, 6, 4))
    assert "Row 0 of the cascaded" in refusal("a.npz", {"alice_bob": "0", "alice_eve": "0"})


def test_touchstone():
    # A two-port file lists S11, S21, S12, S22 at each frequency.
    text = "! a bench\n# GHz S DB R 50\n3.5 -1 0 -20 90 -3 0 -4 0\n3.6 -1 0 -40 180 -3 0 -4 0\n"
    file = Upload("alice_bob.s2p", text.encode())
    absent = dict.fromkeys(set(LINKS) - {"alice_bob"}, "0")
    assert "Touchstone file of 2 ports at 2 frequencies" in refusal(file, absent)
    draws = load_channels(file, absent | {"alice_bob": "alice_bob.s2p:S(2,1,draw)"})
    assert [draw.alice_bob.item() for draw in draws] == pytest.approx([0.1j, -0.01])
    assert "Touchstone" in refusal(Upload("a.txt", text.encode()))
    assert "not a valid Touchstone" in refusal(Upload("a.s2p", b"# GHz S RI R 50\n1 2 x"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave"), reason="octave is not installed")
def test_what_octave_saves():
    savemat("in.mat", ONE)
    script = (
        "s = load('in.mat'); s.irs_bob = sparse(s.irs_bob); c = {s, s}; a = [s, s]; e = [];"
        "save -hdf5 s.h5 s e; save -hdf5 more.h5 c a; save -binary b.mat s; save -zip z.mat s"
    )
    subprocess.run(["octave", "--norc", "--quiet", "--eval", script], check=True)
    assert keys(load_channels("s.h5")) == keys(DRAWS[:1])
    for form in ("c{{draw}}.{}", "a(draw).{}"):
        draws = load_channels("more.h5", {link: form.format(link) for link in LINKS})
        assert keys(draws) == keys(DRAWS[:1]) * 2
    assert "Octave's own binary" in refusal("b.mat")
    assert "gzip" in refusal("z.mat")


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("h.csv", "1,2")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (gzip.compress(b"1,2"), "gzip"),
        (bz2.compress(b"1,2"), "bzip2"),
        (zipped(), "zip archive"),
        (pd.DataFrame({"a": [1]}).to_parquet(), "Parquet"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
        (b"\n<!DOCTYPE html>\n<html><body>Not found</body></html>", "web page"),
        (bytes(range(200, 256)) * 20, "not a MATLAB, NumPy or HDF5 file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_and_not_called_damaged(data, kind):
    message = refusal(Upload("a.mat", data))
    assert kind in message and "truncated" not in message and "damaged" not in message


@pytest.mark.parametrize(
    "values", [H, H[:, :1], H[:1], H.real], ids=["all", "column", "row", "real"]
)
@pytest.mark.parametrize(
    "written",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(index=False),
        lambda frame: frame.to_csv(header=False),
        lambda frame: frame.rename_axis("rx").to_csv(),
        lambda frame: frame.add_prefix("tx").rename_axis("rx").to_csv(sep=";"),
        lambda frame: frame.set_index([frame.index // 2, frame.index % 2]).to_csv(),
    ],
)
def test_pandas_header_and_index_are_no_antennas(values, written):
    variable = table(written(pd.DataFrame(values)))
    if variable.doubt:
        assert values.dtype == float
    else:
        np.testing.assert_array_equal(variable.load(), values)


def test_a_first_row_that_may_be_a_header_is_not_guessed():
    frame = pd.DataFrame([[3, -1, 4], [1, 5, 9]])
    np.testing.assert_array_equal(table(frame.to_csv()).load(), frame)
    file = Upload("alice_bob.csv", frame.to_csv(index=False).encode())
    absent = dict.fromkeys(set(LINKS) - {"alice_bob"}, "0")
    assert "pandas' header" in refusal(file, absent)
    with pytest.warns(DoubtfulInputWarning, match="no imaginary parts in alice_bob"):
        (draw,) = load_channels(file, absent | {"alice_bob": "alice_bob[1:,:]"})
    np.testing.assert_array_equal(draw.alice_bob, frame)


def test_a_long_row():
    row = gaussian(np.random.default_rng(0), 1, 4096)
    np.savetxt(text := io.StringIO(), row, delimiter=",")
    np.testing.assert_array_equal(table(text.getvalue()).load(), row)


def test_blank_draws_are_counted(cli):
    data = stacked()
    data["alice_eve"][..., 1] = data["irs_eve"][..., 1] = 0
    savemat("a.mat", data)
    with pytest.warns(
        DoubtfulInputWarning, match=r"alice_eve and irs_eve: all zeros in 1 of 5 draws \(1,"
    ):
        load_channels("a.mat")
    assert "all zeros" in cli("run --channels a.mat --draw 1 --solver no-irs").err


def _lone_link(text):
    Path("h.csv").write_text(text, encoding="utf-8")
    absent = dict.fromkeys(("alice_irs", "alice_eve", "irs_bob", "irs_eve"), "0")
    return load_channels("h.csv", absent | {"alice_bob": "h"})[0].alice_bob


def test_full_width_digits_are_numbers_and_no_heading():
    assert _lone_link('Title\n""\nh\n-\n1i\n').tolist() == [[1j]]
    assert _lone_link("h\n１．５＋２ｉ\n3i\n").ravel().tolist() == [1.5 + 2j, 3j]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("h\nn/a\n1+2i\n", "line 2.*'n/a' is not a number"),
        ('h\n1+2i\n""\n3i\n', "NaN"),
        ("re1,re2,im2,im1\n0.1,0.2,0.3,0.4\n", "not in the same order"),
    ],
)
def test_a_gap_or_a_swap_is_not_passed_over(text, words):
    with pytest.raises(ValueError, match=words):
        _lone_link(text)


@pytest.mark.parametrize("header", ["bits,rate", "carrier_hz,rate", "x,y", "magnitude,phase"])
def test_a_curves_first_column_is_its_x(header):
    curve = Upload("curve.csv", f"{header}\n0,1\n1,0.5\n2,0.25\n".encode())
    assert read_points(curve) == [[0, 1], [1, 0.5], [2, 0.25]]
    assert read_points(Upload("c.csv", b",x,y\n0,4,1.5\n1,8,2.5\n")) == [[4, 1.5], [8, 2.5]]
    with pytest.raises(ValueError, match="may be a point"):
        read_points(Upload("c.csv", b"0,1\n1,0.5\n"))
