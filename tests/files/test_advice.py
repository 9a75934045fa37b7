"""Following `inspect`'s command gives the true channels. Where it cannot know, it gives none."""

import shlex
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from irsdm_core import load_channels
from irsdm_core.files import survey
from irsdm_core.files.channel_files import variables_in
from irsdm_core.model.channel.links import LINKS
from tests.oracle import gaussian

NAMES = {
    "ours": LINKS,
    "by node": ("H_AI", "H_AB", "H_AE", "H_IB", "H_IE"),
    "by word": ("G", "hd_bob", "hd_eve", "hr_bob", "hr_eve"),
    "base station": ("H_BI", "H_BU", "H_BE", "H_IU", "H_IE"),
    "numbered": ("G", "Hd1", "Hd2", "Hr1", "Hr2"),
    "meaningless": ("X", "Y2", "Y1", "Z", "V"),
    "users": ("G", "Hd", None, "Hr", None),
}
PARTS = {
    "complex": lambda name, m: {name: m},
    "named parts": lambda name, m: {f"{name}_re": m.real, f"{name}_im": m.imag},
    "last axis": lambda name, m: {name: np.stack([m.real, m.imag], -1)},
    "column halves": lambda name, m: {name: np.concatenate([m.real, m.imag], -1)},
    "named polar": lambda name, m: {f"{name}_abs": abs(m), f"{name}_phase": np.angle(m, deg=True)},
    "polar axis": lambda name, m: {name: np.stack([20 * np.log10(abs(m)), np.angle(m)], -1)},
    "real only": lambda name, m: {name: m.real},
}
TURNS = {"as is": lambda m: m, "transposed": np.transpose, "adjoint": lambda m: m.conj().T}


def mostly(usual, *others):
    return st.sampled_from([usual] * (2 * len(others)) + list(others))


LAYOUTS = st.fixed_dictionaries(
    {
        "names": st.sampled_from(list(NAMES)),
        "parts": mostly(*PARTS),
        "turn": mostly(*TURNS),
        "turned": st.sampled_from([LINKS, LINKS[1:], LINKS[:1]]),
        "third axis": st.sampled_from([None, "last", "first", "files", "paths", "fading paths"]),
        "count": st.sampled_from([3, 4, 12, 16]),
        "sizes": st.sampled_from(
            [(4, 16, 1), (4, 16, 2), (4, 16, 4), (4, 4, 4), (2, 12, 3), (8, 4, 1)]
        ),
        "has direct": mostly(True, False),
        "clutter": st.sets(st.sampled_from(["losses", "phases", "beams", "estimate"])),
    }
)


def write(folder, layout):
    """Files in this layout, and the true channels of each draw."""
    rng, (antennas, elements, rows) = np.random.default_rng(0), layout["sizes"]
    names, axis = dict(zip(LINKS, NAMES[layout["names"]], strict=True)), layout["third axis"]
    has_users, count = layout["names"] == "users", layout["count"] if axis else 1
    heard = {"alice": antennas, "irs": elements}

    def one_draw(gain):
        links = {"alice_irs": gaussian(rng, elements, antennas)}
        for link in (n for n in LINKS[1:] if names[n] and (layout["has direct"] or "irs" in n)):
            links[link] = gaussian(rng, rows + has_users, heard[link.partition("_")[0]])
        return {link: 1e-3 * gain * matrix for link, matrix in links.items()}

    draws = [one_draw(0.5**n if axis == "fading paths" else 1) for n in range(count)]
    files = []
    for batch in [[draw] for draw in draws] if axis == "files" else [draws]:
        variables = {}
        for link in batch[0]:
            # Our own names promise our own convention, so nobody conjugates under them.
            is_turned = link in layout["turned"] and layout["names"] != "ours"
            stack = [TURNS[layout["turn"] if is_turned else "as is"](draw[link]) for draw in batch]
            whole = stack[0] if len(stack) == 1 else np.stack(stack, 0 if axis == "first" else -1)
            variables |= PARTS[layout["parts"]](names[link], whole)
        clutter = {
            "losses": {"loss": rng.uniform(1e-5, 1e-4, (rows + has_users, antennas))},
            "phases": {"start": np.exp(1j * rng.uniform(0, 6, (1, elements, len(batch))))},
            "beams": {"W": gaussian(rng, antennas, rows)},
            "estimate": {"G_est": 1e-3 * gaussian(rng, elements, antennas, len(batch))},
        }
        for kind in sorted(layout["clutter"]):
            variables |= clutter[kind]
        if axis == "paths":
            variables["delays"] = rng.uniform(0, 1e-6, count)
        files.append(Path(folder, f"draw{len(files)}.npz"))
        np.savez(files[-1], **variables)
    if axis in ("paths", "fading paths"):
        draws = [{link: sum(draw[link] for draw in draws) for link in draws[0]}]
    for draw in draws if has_users else ():
        for link in [link for link in draw if link.endswith("bob")]:
            draw[link], draw[link.replace("bob", "eve")] = draw[link][:1], draw[link][1:2]
    return files, draws


def assert_true(loaded, truth):
    for channels, links in zip(loaded, truth, strict=True):
        for link, matrix in channels.all_matrices().items():
            assert matrix.shape == links.get(link, matrix).shape
            np.testing.assert_allclose(matrix, links.get(link, 0), rtol=1e-9)


def advised(files):
    """The channels that the advice gives, or None."""
    fits = survey.suggest(variables_in(files))
    if not fits or fits[0].doubts:
        return None
    return load_channels(files, fits[0].mapping, complex_parts=fits[0].complex_parts)


@pytest.mark.slow
@settings(max_examples=150)
@given(LAYOUTS)
def test_the_advice_gives_the_true_channels_or_no_command(layout):
    with tempfile.TemporaryDirectory() as folder:
        files, truth = write(folder, layout)
        loaded = advised(files)
    event("no command" if loaded is None else "a command")
    if loaded is not None:
        assert_true(loaded, truth)


PLAIN = {
    "names": "by word", "parts": "complex", "turn": "as is", "turned": LINKS, "third axis": "last",
    "count": 12, "sizes": (4, 16, 2), "has direct": True, "clutter": {"losses", "phases"},
}  # fmt: skip


@pytest.mark.parametrize(
    "change",
    [
        *({"names": names} for names in ("ours", "by node", "by word", "base station", "users")),
        *({"parts": parts} for parts in ("named parts", "last axis", "named polar")),
        *({"third axis": axis} for axis in (None, "first", "files")),
        {"names": "users", "has direct": False},
        {"names": "users", "sizes": (4, 16, 3), "count": 16},
    ],
    ids=str,
)
def test_a_plain_layout_gets_a_command(tmp_path, change):
    files, truth = write(tmp_path, PLAIN | change)
    assert_true(advised(files), truth)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"third axis": "paths"}, "paths"),
        ({"third axis": "fading paths"}, "paths"),
        ({"turn": "transposed"}, "conjugated"),
        ({"names": "meaningless", "sizes": (4, 16, 1)}, "No name says"),
        ({"parts": "polar axis"}, "Only the values suggest"),
        ({"parts": "real only"}, "no imaginary parts"),
    ],
)
def test_a_doubtful_layout_shows_what_fits_and_what_it_cannot_tell(tmp_path, cli, change, doubt):
    files, truth = write(tmp_path, PLAIN | change)
    said = cli(["inspect", *map(str, files)]).out
    assert doubt in said and "irsdm run" not in said and "--map" in said
    if doubt in ("paths", "conjugated", "Only the values suggest"):
        fit = survey.suggest(variables_in(files))[doubt == "paths"]
        assert_true(load_channels(files, fit.mapping, complex_parts=fit.complex_parts), truth)


def test_the_printed_command_runs(tmp_path, cli):
    files, _ = write(tmp_path, PLAIN | {"names": "users"})
    said = cli(["inspect", *map(str, files)]).out
    (command,) = [line for line in said.splitlines() if "irsdm run" in line]
    outcome = cli([*shlex.split(command)[1:], "--draw", "0", "--solver", "no-irs"])
    assert outcome.code == 0
    assert "alice_antennas = 4, irs_elements = 16, bob_antennas = 1" in outcome.err


@pytest.mark.filterwarnings("ignore:Cascaded")
@pytest.mark.parametrize("direct", ["last row", "first row", "apart", "absent"])
def test_cascaded_channels_give_the_true_effective_channel(direct):
    rng = np.random.default_rng(1)
    feed, theta = gaussian(rng, 8, 3, 5), np.exp(1j * rng.uniform(0, 6, 8))
    variables, effective = {}, {}
    for node in ("bob", "eve"):
        cascade, straight = gaussian(rng, 8, 1, 5) * feed, gaussian(rng, 1, 3, 5)
        cascade[2 if node == "bob" else 4] = 0  # an element that one of them cannot see
        rows = {"last row": [cascade, straight], "first row": [straight, cascade]}
        variables[f"to_{node}"] = np.concatenate(rows.get(direct, [cascade]))
        variables |= {f"hd_{node}": straight} if direct == "apart" else {}
        effective[node] = (
            np.einsum("m,mnd->dn", theta, cascade) + (direct != "absent") * straight[0].T
        )
    savemat("a.mat", variables)
    for at, draw in enumerate(advised(["a.mat"])):
        for node, (straight, reflected) in {
            "bob": (draw.alice_bob, draw.irs_bob),
            "eve": draw.eves[0],
        }.items():
            heard = straight + reflected * theta @ draw.alice_irs
            np.testing.assert_allclose(heard[0], effective[node][at])
