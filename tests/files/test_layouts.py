"""Channels as researchers keep them, and advice that works when it is followed."""

import re
import shlex
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from irsdm_core import InputError, load_channels
from irsdm_core.files import isolated_reader, survey
from irsdm_core.files.array_files import Upload, array_file_bytes
from irsdm_core.files.channel_files import variables_in
from irsdm_core.files.mapping import parse_pick
from tests.files.test_channel_files import keys
from tests.oracle import gaussian, random_channels


def with_second_eve(seed, antennas):
    links = random_channels(seed, 4, 6, antennas, antennas).matrices()
    other = random_channels(seed + 100, 4, 6, antennas, antennas)
    return links | {"alice_eve_2": other.alice_eve, "irs_eve_2": other.irs_eve}


ONE = with_second_eve(0, 3)
MISO = [with_second_eve(seed, 1) for seed in range(7)]


def assert_same(draws, expected):
    for draw, links in zip(draws, expected, strict=True):
        np.testing.assert_equal(draw.all_matrices(), links)


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        load_channels(*arguments, **options)
    return str(caught.value)


def mapping_in(text):
    return dict(word.split("=") for word in text.split())


def cells(values):
    array = np.empty((1, len(values)), object)
    for at, value in enumerate(values):
        array[0, at] = value
    return array


def put_v73(group, name, value):
    """As MATLAB's description of its format has it."""
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for key, inner in value.items():
            put_v73(item, key, inner)
    elif sparse.issparse(value):
        item, kind = group.create_group(name), "double"
        item["data"] = value.data.view([("real", float), ("imag", float)])
        item["ir"], item["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
        item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
    elif value.dtype == object:
        store = group.file.require_group("#refs#")
        places = [[put_v73(store, str(len(store)), inner).ref] for inner in value[0]]
        item, kind = group.create_dataset(name, data=places, dtype=h5py.ref_dtype), "cell"
    else:
        pairs = np.ascontiguousarray(value.T).view([("real", float), ("imag", float)])
        item, kind = group.create_dataset(name, data=pairs), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


@pytest.fixture(params=["v6", "v7", "v7.3"])
def save(request):
    def write(variables):
        if request.param != "v7.3":
            savemat("a.mat", variables, do_compression=request.param == "v7")
            return
        with h5py.File("a.mat", "w", userblock_size=512) as file:
            for name, value in variables.items():
                put_v73(file, name, value)

    return write


def test_structs_cells_and_sparse_matrices(save):
    save({"sim": {"ch": ONE | {"irs_bob": sparse.csc_array(ONE["irs_bob"])}}})
    assert_same(load_channels("a.mat"), [ONE])
    save({"A": cells(list(ONE.values()))})
    for form in ("A{{1,{}}}", "A{{{}}}(:,1:end)"):
        mapping = {link: form.format(at) for at, link in enumerate(ONE, 1)}
        assert_same(load_channels("a.mat", mapping), [ONE])
    save({"A": cells(MISO)})
    assert_same(load_channels("a.mat", {link: f"A{{draw}}.{link}" for link in ONE}), MISO)
    assert_same(load_channels("a.mat", survey.suggest(variables_in("a.mat"))[0].mapping), MISO)


def test_an_array_of_structs_and_version_4():
    records = np.array([tuple(d.values()) for d in MISO], [(link, object) for link in ONE])
    savemat("a.mat", {"s": records})
    assert_same(load_channels("a.mat", {link: f"s(2).{link}" for link in ONE}), MISO[1:2])
    assert_same(load_channels("a.mat", {link: f"s(draw).{link}" for link in ONE}), MISO)
    savemat("a.mat", ONE, format="4")
    assert_same(load_channels("a.mat"), [ONE])


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + b"\0" * (-len(body) % 8)


def test_an_object_does_not_spoil_the_workspace():
    words = b"".join(element(1, word) for word in (b"label", b"MCOS", b"string"))
    label = element(14, element(6, struct.pack("<II", 17, 0)) + words + element(14, b""))
    data = array_file_bytes(ONE, ".mat")
    upload = Upload("a.mat", data[:128] + label + data[128:])
    assert_same(load_channels(upload), [ONE])
    assert "is a MATLAB string" in refusal(upload, {"irs_bob": "label"})


def test_a_nested_array_is_judged_by_its_header():
    def array(code, shape, name, body):
        head = element(6, struct.pack("<II", code, 0)) + element(5, struct.pack("<ii", *shape))
        return element(14, head + element(1, name) + body)

    for cell, message in (
        (array(1, (1, 1), b"A", array(6, (10**6, 10**6), b"", b"")), "the limit is 2 GB"),
        (array(1, (10**6, 10**6), b"A", b""), "more than 50,000"),
        (array(1, (1, 1), b"A", array(6, (1, 1), b"", struct.pack("<II", 9, 2**31))), "longer"),
    ):
        packed = zlib.compress(cell)
        data = array_file_bytes(ONE, ".mat") + struct.pack("<II", 15, len(packed)) + packed
        assert_same(load_channels(Upload("a.mat", data)), [ONE])
        with pytest.raises(InputError, match=message):
            parse_pick("A{1}", variables_in(Upload("a.mat", data))).variable.load()


def test_groups_records_and_links_inside_groups():
    with h5py.File("a.h5", "w") as file:
        for link, matrix in ONE.items():
            file[f"ch/{link}"] = matrix.view([("re", float), ("im", float)])
        file["ch/away"], file["ch/loop"] = h5py.SoftLink("/ch/irs_bob"), file["ch"]
    assert_same(load_channels("a.h5"), [ONE])
    assert "is a link" in refusal("a.h5", {"irs_bob": "/ch/away"})


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize("side", [0, -1])
@pytest.mark.parametrize("count", [4, 7])  # four draws are as many as Alice's antennas
def test_single_antenna_links_hold_draws(axis, side, count):
    draws = MISO[:count]
    data = {link: np.stack([draw[link][0] for draw in draws], side) for link in ONE}
    np.savez("a.npz", **data | {"alice_irs": np.stack([d["alice_irs"] for d in draws], axis)})
    assert_same(load_channels("a.npz", draw_axis=axis), draws)
    if side == 0 and count == 7:
        message = refusal("a.npz")
        assert "bob_antennas = 7" in message
        assert_same(
            load_channels("a.npz", mapping_in(re.findall(r"map (.*?)\)", message)[0])), draws
        )


def test_a_stated_draw_axis_leaves_one_draw_alone():
    np.savez("a.npz", **ONE)
    assert_same(load_channels("a.npz", draw_axis=-1), [ONE])


@pytest.mark.parametrize(
    ("layout", "split"),
    [
        ("last-axis", lambda m: np.stack([m.real, m.imag], -1)),
        ("first-axis", lambda m: np.stack([m.real, m.imag])),
        ("column-pairs", lambda m: m.view(float)),
        ("column-halves", lambda m: np.hstack([m.real, m.imag])),
    ],
)
def test_parts_inside_one_array(layout, split):
    np.savez("a.npz", **{link: split(matrix) for link, matrix in ONE.items()})
    assert f"{layout} for" in refusal("a.npz")
    assert_same(load_channels("a.npz", complex_parts=layout), [ONE])


def test_parts_in_two_variables():
    parts = {f"{n}_re": m.real for n, m in ONE.items()} | {
        f"{n}_im": m.imag for n, m in ONE.items()
    }
    np.savez("a.npz", **parts, a=ONE["irs_bob"].real.T, b=-ONE["irs_bob"].imag.T)
    assert_same(load_channels("a.npz"), [ONE])
    assert_same(load_channels("a.npz", {"irs_bob": "(a + 1i*b)'"}), [ONE])
    assert_same(load_channels("a.npz", {"irs_bob": "complex(a, b).H"}), [ONE])


def test_ranges_folders_and_absent_nodes():
    for folder, links in (("bob", ONE), ("eve", MISO[0])):
        Path(folder).mkdir()
        savemat(f"{folder}/ch.mat", {"G": links["irs_bob"]})
    variables = variables_in(["bob/ch.mat", "eve/ch.mat"])
    for text in ("bob/ch.mat:G(2:3,1:2:end)", "./bob/ch.mat:G[1:,::2]"):
        pick = parse_pick(text, variables)
        assert np.array_equal(pick.take(pick.variable.load()), ONE["irs_bob"][1:3, ::2])
    with pytest.raises(InputError, match="from 1 to 3"):
        parse_pick("bob/ch.mat:G(1:4,:)", variables)
    np.savez("a.npz", **ONE)
    for node, size in (("eve", "eve_antennas"), ("irs", "irs_elements")):
        (draw,) = load_channels("a.npz", {link: "0" for link in ONE if node in link})
        assert draw.sizes()[size] == 1
        assert not draw.irs_eve.any()


@pytest.mark.parametrize(
    "change",
    [lambda m: m.T, lambda m: m[None, :, None, :, None], lambda m: np.stack([[m] * 2] * 9)],
)
def test_the_mapping_in_a_refusal_works(change):
    np.savez("a.npz", **ONE | {"irs_bob": change(ONE["irs_bob"])})
    mapping = mapping_in(refusal("a.npz").partition("This fits:")[2])
    assert_same(load_channels("a.npz", mapping)[:1], [ONE])


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ({"Hb": (2, 4), "He": (3, 4)}, ["0", "Hb", "He", "0", "0"]),
        ({"G": (32, 8), "hd": (8, 1), "hr": (32, 1)}, ["G", "hd.T", "0", "hr.T", "0"]),
    ],
)
def test_a_suggestion_leaves_out_an_absent_node(shapes, expected):
    rng = np.random.default_rng(0)
    np.savez("a.npz", **{name: gaussian(rng, *shape) for name, shape in shapes.items()})
    assert list(survey.suggest(variables_in("a.npz"))[0].mapping.values()) == expected


def test_inspect_lists_a_struct_and_shows_columns_as_a_possible_reading(cli):
    rng = np.random.default_rng(0)
    shapes = {"G": (16, 6, 30), "Hr": (16, 4, 30), "Hd": (6, 4, 30)}
    savemat("a.mat", {"sim": {name: 1e-3 * gaussian(rng, *s) for name, s in shapes.items()}})
    listed = cli("inspect a.mat").out
    assert re.search(r"    sim.Hr +16 × 4 × 30 complex", listed)
    flags = shlex.split(re.findall(r"--map .*", listed)[0])
    outcome = cli(["run", "--channels", "a.mat", *flags, "--draw", "0", "--solver", "no-irs"])
    assert outcome.code == 0
    assert "alice_antennas = 6, irs_elements = 16, bob_antennas = 1" in outcome.err


@pytest.mark.parametrize(
    "text",
    [
        "1.5+2i,-3-0.004i\n5+0i,0+6i\n",
        " (1.5e+00+2j)  (-3+-4e-3j)\n (5+0j)  (0+6j)",
        "\ufeffsep=;\r\nMy channel;\r\na;b\r\n1,5+2i;-3-0,004i\r\n;\r\n5;6i\r\n",
        "% remark\n1.5 + 2i   -3 - 0.004i\n5 + 0i   0 + 6i % more",
        "# re1 im1 re2 im2\n1.5 2 -3 -4e-3\n5 0 0 6",
        "re,im,re,im\nV,V,V,V\n1.5,2,-3,-4e-3\n5,0,0,6",
        ",0,1\n0,(1.5+2j),(-3-0.004j)\n1,(5+0j),6j",
        '"1,5+2i","−3-0,004i"\n"5","6i"',
        "1.5+2i, -3-0.004i\n5, 6i",
    ],
)
def test_text(text):
    (variable,) = variables_in(Upload("irs_bob.csv", text.encode()))
    assert variable.name == "irs_bob"
    assert np.array_equal(variable.load(), [[1.5 + 2j, -3 - 0.004j], [5, 6j]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3", "line 2 has 1"),
        ("1.5,x\n3.5,4", "line 1, column 2"),
        ("1,,2\n3,4,5", "line 1, column 2"),
        ("1,234;2.5", "decimal mark"),
        ("(3.5),2", "line 1, column 1"),
    ],
)
def test_bad_text_is_named(text, message):
    assert message in refusal(Upload("a.csv", text.encode()))


def test_uploads_are_read_apart(monkeypatch):
    draw = random_channels(0)
    files = [Upload("a.mat", array_file_bytes(draw.matrices(), ".mat"))]
    preview, draws = isolated_reader.channels(files, {}, None, None)
    assert keys(draws) == keys([draw])
    assert f"{10 * np.log10(np.mean(abs(draw.alice_irs) ** 2)):.1f} dB" in preview[1]
    monkeypatch.setattr(isolated_reader, "_COMMAND", ("-c", "raise SystemExit(3)"))
    with pytest.raises(InputError, match="ended with code 3"):
        isolated_reader.contents(files)


NESTED = array_file_bytes(
    {"s": {"A": cells([np.eye(2) * 1j, "word", sparse.csc_array(np.eye(2))])}}, ".mat"
)


def read_all(upload):
    with suppress(InputError):
        variables = variables_in(upload)
        assert survey.outline(variables)
        for variable in (v for v in variables if np.prod(v.shape, dtype=float) < 1e4):
            with suppress(InputError):
                assert variable.load().shape == variable.shape


@settings(max_examples=200)
@given(st.dictionaries(st.integers(128, len(NESTED) - 1), st.integers(0, 255), max_size=3))
def test_fuzz_mat_files(changes):
    read_all(Upload("a.mat", bytes(changes.get(at, byte) for at, byte in enumerate(NESTED))))


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*'01.,;\t \n\n"+-ij#()e', "re", "im", "nan"]), max_size=25))
def test_fuzz_text(words):
    read_all(Upload("a.csv", "".join(words).encode()))


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from([*"(){}[]:,12'", "s.A", "s.A{1}", "draw", "+1j*", "end"]), max_size=8)
)
def test_fuzz_paths(words):
    with suppress(InputError):
        pick = parse_pick("".join(words), variables_in(Upload("a.mat", NESTED)))
        assert pick.value(lambda variable: variable.load()).shape == pick.shape
