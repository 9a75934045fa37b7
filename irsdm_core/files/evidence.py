"""What an array's name and values say of it, and what they leave open about a reading."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePosixPath

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files.link_picks import further_link
from irsdm_core.files.mapping import ALL, DRAW, SUM, Pick
from irsdm_core.files.variables import Variable
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.links import ENDS, LINKS, ends_of

PATHS = "may count paths or subcarriers, not draws"
ROWS = "rows may be draws, not a receiver's antennas"
_MOST_SAMPLED = 1 << 20
_MOST_ANTENNAS = 8  # a receiver with more rows may be a receiver in many draws
_USERS = {"bob", "eve"}
# The nodes that a word of a name stands for, and those that one letter of two may.
_WORDS = {
    "alice|bs|ap|tx|direct|dir": {"alice"},
    "irs|ris|reflect[a-z]*": {"irs"},
    "bob": {"bob"},
    "eve|eav[a-z]*": {"eve"},
    "users?|ues?|rx": _USERS,
}
_LETTERS = {
    **{letter: {"alice"} for letter in "ast"},
    **{letter: {"alice", "bob"} for letter in "bd"},
    **{letter: {"irs"} for letter in "ir"},
    "u": _USERS,
    "e": {"eve"},
}
_LONE_LETTERS = {"d": "direct", "r": "reflected", "b": "bob", "e": "eve", "u": "user"}


def _between(*ends: set[str]) -> set[str]:
    """The links that have one end in each of these sets of nodes."""
    orders = [(link, pair) for link in LINKS for pair in itertools.permutations(ENDS[link])]
    return {link for link, pair in orders if all(map(set.__contains__, ends, pair))}


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower())


def links_in(name: str) -> set[str]:
    """The links that a name such as G, Hd, h_eve or H_BI may mean. Empty if it does not say."""
    words = _words(name)
    if words and re.fullmatch("[hg]([abdeirstu]{0,2}|bob|eve)", words[0]):
        codes = [words[0][1:], *words[1:]]
        words = [_LONE_LETTERS.get(code, code) for code in codes]
        for code in (code for code in codes if len(code) == 2 and code not in ("bs", "ue")):
            if pair := _between(*(_LETTERS.get(letter, set()) for letter in code)):
                return pair
    ends = [nodes for known, nodes in _WORDS.items() if any(re.fullmatch(known, w) for w in words)]
    if any(re.match("dir|reflect", word) for word in words) and len(ends) == 1:
        ends.append(_USERS)
    if len(ends) == 2 or (len(ends) == 1 and ends[0] <= _USERS):
        return _between(*ends)
    return {"alice_irs"} if _words(name)[:1] == ["g"] else set()


def links_named(variable: Variable) -> set[str]:
    """By its own name, then by those of its structs, its file and its folders."""
    if (own := own_link(variable)) is not None:
        return {_like(own)}
    places = PurePosixPath(variable.file).with_suffix("").parts
    found: set[str] = set()
    for name in reversed([*places, *re.split("[./]", variable.name)]):
        said = links_in(name)
        found = (found & said or found) if found else said
    return found


def own_link(variable: Variable) -> str | None:
    """The link that it is named after, in irsdm's own words."""
    leaf = re.sub(r"_?\{draw\}$", "", variable.leaf.lower())
    return leaf if leaf in LINKS else further[1] if (further := further_link(leaf)) else None


def _like(link: str) -> str:
    """The first Eve's link, for a further one's."""
    return link.rstrip("_0123456789")


def sample(variable: Variable) -> Array:
    """All of a small array, and one slice of a large one."""
    if math.prod(variable.shape) <= _MOST_SAMPLED:
        return variable.load()
    return variable.load_slice(int(np.argmax(variable.shape)), 0)


def unlike_a_channel(variable: Variable) -> str:
    """What its values are, if they are not a channel's."""
    try:
        values = sample(variable)
    except InputError:
        return "not finite, or unreadable"
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return "all zeros"
    if not values.imag.any() and (values.real >= 0).all():
        return "real and positive, like a path loss"
    if np.allclose(sizes, 1, rtol=0, atol=1e-4):
        return "of unit modulus, like phases"
    is_square = values.ndim == 2 and 1 < len(values) == values.shape[1]
    if is_square and np.allclose(values, values.conj().T, atol=1e-6 * sizes.max()):
        return "Hermitian, like a covariance"
    return ""


def doubts(
    picks: Mapping[str, Pick], arrays: Sequence[Variable], others: Sequence[Variable]
) -> list[str]:
    """Why a reading that fits may be wrong. `arrays` could be channels, and `others` could not."""
    found = [
        *_of_names(picks),
        *_of_axes(picks),
        *_of_draws(picks, others),
        *_of_values(picks, others),
        *_of_the_rest(picks, arrays),
    ]
    return list(dict.fromkeys(found))


def _is_ours(picks: Mapping[str, Pick]) -> bool:
    return all(own_link(pick.variable) == link for link, pick in picks.items())


def cut_axes(pick: Pick) -> list[int]:
    """The axes of which only one position, of several, is read."""
    index = enumerate(pick.index or ())
    return [at for at, entry in index if isinstance(entry, int) and pick.variable.shape[at] > 1]


def is_one_user(link: str, picks: Mapping[str, Pick]) -> bool:
    """Whether Bob's and Eve's links are two one-antenna users of one array."""
    source, _ = ends_of(link)
    bob, eve = picks.get(f"{source}_bob"), picks.get(f"{source}_eve")
    if link == "alice_irs" or bob is None or eve is None or bob.variable != eve.variable:
        return False
    return len(cut_axes(bob)) == 1 and cut_axes(bob) == cut_axes(eve) and bob.shape[0] == 1


def _of_names(picks: Mapping[str, Pick]) -> Iterator[str]:
    named = {link: links_named(pick.variable) for link, pick in picks.items()}
    if unsaid := [f"{picks[n].variable.name} is {n}" for n in picks if _like(n) not in named[n]]:
        yield f"No name says that {', or that '.join(unsaid)}."
    for link in (link for link in picks if not is_one_user(link, picks)):
        if link.endswith("eve") and link.replace("eve", "bob") in named[link]:
            yield "No name says which receiver is Bob and which is Eve."
        is_either = link.endswith("bob") and link.replace("bob", "eve") in named[link]
        if is_either and picks[link].shape[0] > 1 and link.replace("bob", "eve") not in picks:
            yield f"The rows of {picks[link].variable.name} may be users, not Bob's antennas."
    if "irs_bob" in named.get("alice_irs", ()) and "alice_irs" in named.get("irs_bob", ()):
        yield "The names do not say which of the surface's two hops is which."


def _of_axes(picks: Mapping[str, Pick]) -> Iterator[str]:
    turned = [pick.variable.name for link, pick in picks.items() if _is_turned(link, pick)]
    if turned:
        yield (
            f"Stored the other way round: {', '.join(dict.fromkeys(turned))}. Nothing tells "
            "whether that conjugated them too. If it did, write .H for .T, or add .conj."
        )
    for link, pick in picks.items():
        if cut_axes(pick) and not is_one_user(link, picks):
            yield f"Part of {pick.variable.name} is left out. For an axis of paths, write sum."
        if pick.variable.doubt:
            yield f"In {pick.variable.file}, {pick.variable.doubt}."
    if _is_ours(picks):
        return
    if (feed := picks.get("alice_irs")) is None:
        yield "This has no IRS. The arrays may be cascaded channels: map cascaded_bob and so on."
    elif feed.shape[0] == feed.shape[1]:
        yield f"{feed.variable.name} is square, so the links may all be stored transposed."
    elif "alice_bob" not in picks and "alice_eve" not in picks:
        heard = (pick for link, pick in picks.items() if link != "alice_irs")
        users = [pick.variable.shape[axis] for pick in heard for axis in cut_axes(pick)]
        if feed.shape[0] <= max(feed.shape[1], *users, 0):
            yield "With no direct link to compare, the two hops may be the other way round."


def _is_turned(link: str, pick: Pick) -> bool:
    """A vector down a column counts, since papers conjugate it. A list in a text file does not."""
    is_ours = own_link(pick.variable) == link
    if pick.transposed:
        return not (is_ours and pick.variable.is_table and 1 in pick.variable.shape)
    index = pick.index or ()
    is_column = pick.is_bare_vector and DRAW in index and index.index(DRAW) > index.index(ALL)
    return is_column and len(index) == 2 and link != "alice_irs" and not is_ours


def _of_draws(picks: Mapping[str, Pick], others: Sequence[Variable]) -> Iterator[str]:
    stacked = {link: pick for link, pick in picks.items() if (pick.draws or 1) > 1}
    if not stacked:
        rows = [pick.shape[0] for link, pick in picks.items() if link != "alice_irs"]
        if max(rows, default=0) > _MOST_ANTENNAS:
            yield f"The {max(rows):,} {ROWS}."
        return
    if fixed := [p.variable.name for n, p in picks.items() if n not in (*stacked, "alice_irs")]:
        yield f"{fixed[0]} would be the same in every draw, while others change."
    first = next(iter(stacked.values()))
    if "alice_irs" not in stacked and any(is_one_user(link, picks) for link in picks):
        yield f"Nothing tells which axis of {first.variable.name} counts draws, and which users."
    if "alice_irs" not in stacked and not _is_ours(picks) and len(first.variable.shape) == 2:
        yield f"The {first.draws:,} draws of {first.variable.name} may be antennas or users."
    words = [word for pick in stacked.values() for word in _words(pick.variable.name)]
    beside = [word for variable in others for word in _words(variable.name)]
    signs = [w for w in words if re.fullmatch("(path|tap|ray|cir|coeff|cluster|subcarrier)s?", w)]
    signs += [w for w in beside if re.fullmatch("(delay|tau|toa|subcarrier|frequencie)s?", w)]
    if signs:
        yield f"Going by the word “{signs[0]}”, the axis of {first.draws:,} {PATHS}."
    elif any(map(_dies_away, stacked.values())):
        yield f"The power falls along the axis of {first.draws:,}, which {PATHS}."


def _dies_away(pick: Pick) -> bool:
    """As the paths of a delay profile do."""
    if (count := pick.draws or 0) < 3 or math.prod(pick.variable.shape) > _MOST_SAMPLED:
        return False
    if unlike_a_channel(pick.variable):
        return False
    data = pick.variable.load()
    powers = np.array([np.mean(np.abs(pick.take(data, draw)) ** 2) for draw in range(count)])
    early, late = powers[: count // 2], powers[count // 2 :]
    return bool(late.max() < np.median(early) and 3 * late.mean() < early.mean())


def _of_values(picks: Mapping[str, Pick], others: Sequence[Variable]) -> Iterator[str]:
    variables = list(dict.fromkeys(pick.variable for pick in picks.values()))
    for variable in variables:
        what = unlike_a_channel(variable)
        if what and not (what == "all zeros" and own_link(variable)):
            yield f"{variable.name} is {what}."
            return
        if not what and variable.kind != "complex":
            yield "These arrays have no imaginary parts. They may have been lost in saving."
    losses = [v.name for v in others if {"loss", "pathloss", "pl", "beta"} & set(_words(v.name))]
    if losses and any(0.2 < np.mean(np.abs(sample(v)) ** 2) < 5 for v in variables):
        yield f"The gains are near 1, so the path loss in {losses[0]} may not be in them yet."


def _of_the_rest(picks: Mapping[str, Pick], arrays: Sequence[Variable]) -> Iterator[str]:
    used = {variable for pick in picks.values() for variable in pick.variables}
    parts = {name for variable in used for name in variable.parts}
    is_whole = set(LINKS) <= set(picks) and not any(is_one_user(link, picks) for link in picks)
    unused = [v for v in arrays if v not in used and v.name not in parts]
    if is_whole:
        unused = [v for v in unused if (own_link(v) if _is_ours(picks) else links_named(v))]
    if unused:
        names = ", ".join(variable.name for variable in unused[:4])
        yield f"Not read, though it may be a channel: {names}{', …' if len(unused) > 4 else ''}."


def remarks(picks: Mapping[str, Pick]) -> list[str]:
    """The choices in a reading that no file could settle."""
    said = []
    if any(is_one_user(link, picks) for link in picks):
        said.append(
            "Users 0 and 1 are taken as Bob and Eve. If that axis counts one receiver's antennas "
            "instead, write a colon for Bob, and 0 for Eve's links."
        )
    if any((pick.draws or 1) > 1 for pick in picks.values()):
        said.append(f"If the axis that is read as draws counts paths, map it as {SUM}, not {DRAW}.")
    if absent := [link for link in LINKS if link not in picks]:
        said.append(f"Nothing was found for {', '.join(absent)}, so no signal goes that way.")
    return said
