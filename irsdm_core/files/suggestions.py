"""Mappings under which the shapes agree. They are proposals, which `evidence` then judges."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files.cascades import factorised
from irsdm_core.files.evidence import links_named, own_link
from irsdm_core.files.layouts import Sizes, with_link
from irsdm_core.files.link_picks import ABSENT
from irsdm_core.files.lookup import full_name, stack_draws
from irsdm_core.files.mapping import ALL, DRAW, Pick
from irsdm_core.files.variables import Variable
from irsdm_core.model.channel.links import LINKS, ends_of

_MOST_VARIABLES, _MOST_AXES, _MOST_KEPT = 12, 5, 40
# What makes a mapping less likely.
_TURNED, _FIXED, _SLICED, _ABSENT = 0.2, 1.0, 1.6, 4.0
_AS_NAMED, _AGAINST_ITS_NAME = -0.5, 1.5


class _Option(NamedTuple):
    cost: float
    text: str
    shape: tuple[int, ...] = ()
    variable: str = ""
    sliced: tuple[int, ...] = ()  # the axes of which one position is taken, such as the users


def repairs(picks: Mapping[str, Pick], variables: Sequence[Variable]) -> list[dict[str, str]]:
    """Other ways to cut and turn the variables that were chosen."""
    return _search({link: [pick] for link, pick in picks.items()}, variables, may_omit=False)


def candidates(arrays: Sequence[Variable], variables: Sequence[Variable]) -> list[dict[str, str]]:
    """Ways to make links of `arrays`, which are some of the `variables`, the likeliest first."""
    picks = _as_stacks(arrays) if len(arrays) > _MOST_VARIABLES else list(map(Pick, arrays))
    named: dict[str, list[Pick]] = {}
    for pick in picks:
        named.setdefault(own_link(pick.variable) or "", []).append(pick)
    rest = sorted(named.pop("", []), key=lambda pick: not links_named(pick.variable))
    choices = dict.fromkeys(LINKS, rest) | named
    return _search({n: p[:_MOST_VARIABLES] for n, p in choices.items()}, variables, may_omit=True)


def cascade_mappings(
    arrays: Sequence[Variable], variables: Sequence[Variable]
) -> Iterator[dict[str, str]]:
    """For two arrays whose rows are multiples of each other's, but perhaps for a direct link's."""
    for bob, eve in itertools.permutations(arrays[:_MOST_VARIABLES], 2):
        if bob.shape != eve.shape or len(bob.shape) not in (2, 3):
            continue
        if "irs_bob" not in (links_named(bob) or LINKS) or "irs_eve" not in (
            links_named(eve) or LINKS
        ):
            continue
        for index in [(ALL, ALL)] if len(bob.shape) == 2 else [(ALL, ALL, DRAW), (DRAW, ALL, ALL)]:
            for is_turned in (False, True):
                pair = [Pick(variable, index, is_turned) for variable in (bob, eve)]
                if pair[0].shape[0] > 2 and pair[0].shape[1] > 1:
                    yield from _as_cascades(pair, variables)


def _as_cascades(pair: list[Pick], variables: Sequence[Variable]) -> Iterator[dict[str, str]]:
    fits = factorised(np.array([pick.one_draw(0) for pick in pair]))[2]
    rows, odd = len(fits), np.flatnonzero(~fits).tolist()
    if odd not in ([], [0], [rows - 1]):
        return

    def text(pick: Pick, wanted: range) -> str:
        index = list(pick.index or ())
        index[[at for at, entry in enumerate(index) if entry == ALL][pick.transposed]] = wanted
        return replace(pick, index=tuple(index) if odd else pick.index).mapping_text(variables)

    mapping = {}
    for node, pick in zip(("bob", "eve"), pair, strict=True):
        mapping[f"cascaded_{node}"] = text(pick, range(1, rows) if odd == [0] else range(rows - 1))
        if odd:
            mapping[f"alice_{node}"] = text(pick, range(odd[0], odd[0] + 1))
    yield mapping


def _as_stacks(arrays: Sequence[Variable]) -> list[Pick]:
    """Many cells, structs or numbered variables of one shape are taken for draws."""
    groups: dict[tuple[str | None, str], list[Variable]] = {}
    for variable in arrays:
        name = re.sub(r"([{(])(1,\d+|\d+,1|\d+)(?=[})])", r"\1draw", variable.name, count=1)
        if name == variable.name and not own_link(variable):
            name = re.sub(r"\d+(?=\D*$)", "{draw}", name)
        has_own_file = Path(variable.file).stem == variable.name
        groups.setdefault((None if has_own_file else variable.file, name), []).append(variable)
    picks: list[Pick] = []
    for (file, name), group in itertools.islice(groups.items(), 200):
        try:
            stack = stack_draws(group, name, file) if len(group) > 2 else None
        except InputError:
            stack = None
        index = (*(ALL for _ in group[0].shape), DRAW)
        picks += [Pick(stack, index)] if stack else map(Pick, group[:_MOST_VARIABLES])
    return picks


def _search(
    choices: Mapping[str, list[Pick]], variables: Sequence[Variable], may_omit: bool
) -> list[dict[str, str]]:
    picks = {id(pick): pick for group in choices.values() for pick in group}
    names = {key: full_name(pick.variable, variables) for key, pick in picks.items()}
    ends = {end for pick in picks.values() for end in _draw_axes(pick.variable.shape)}
    ends |= {(pick.draws, -1) for pick in picks.values() if pick.draws}
    found = []
    for draws, side in [(None, 0), *sorted(end for end in ends if end[0] > 1)]:
        partial: list[tuple[float, Sizes, dict[str, _Option]]] = [(0.0, {}, {})]
        for link, group in choices.items():
            options = [o for p in group for o in _options(link, p, names[id(p)], draws, side)]
            if may_omit:
                options.append(_Option(_ABSENT + _FIXED * (link == "alice_bob"), ABSENT))
            grown = [
                (cost + option.cost, more, {**chosen, link: option})
                for cost, sizes, chosen in partial
                for option in options
                if (more := with_link(sizes, link, option.shape) if option.shape else sizes)
                is not None
                and (not may_omit or _is_free(link, option, chosen))
            ]
            partial = sorted(grown, key=lambda entry: entry[0])[:_MOST_KEPT]
        found += [(cost, {n: o.text for n, o in chosen.items()}) for cost, _, chosen in partial]
    found.sort(key=lambda entry: entry[0])
    distinct = {str(mapping): mapping for cost, mapping in found if cost < found[0][0] + _FIXED}
    return list(distinct.values())[:_MOST_KEPT]


def _draw_axes(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """The length and side of each axis that may hold draws: an end, or the one before the users."""
    long = [length for length in shape if length > 1]
    sides = (0, -1, -2) if len(shape) > 3 and len(long) > 2 else (0, -1)
    return [(long[side], side) for side in sides if long]


def _is_free(link: str, option: _Option, chosen: Mapping[str, _Option]) -> bool:
    """A variable serves one link, unless Bob and Eve are two slices of it."""
    has_irs = link == "alice_irs" or chosen["alice_irs"].text != ABSENT
    if link.startswith("irs") and option.variable and not has_irs:
        return False
    if link == "irs_bob" and has_irs and not option.variable:
        return False
    bobs = chosen.get(link.replace("eve", "bob"))
    if option.sliced and bobs and (bobs.variable, bobs.sliced) == (option.variable, option.sliced):
        return True
    return not option.variable or all(option.variable != o.variable for o in chosen.values())


def _options(link: str, pick: Pick, name: str, draws: int | None, side: int) -> Iterator[_Option]:
    shape = pick.variable.shape
    if pick.draws not in (None, draws) or pick.imaginary:
        return
    named = set() if own_link(pick.variable) else links_named(pick.variable)
    cuts = [(pick, ())] if pick.index else _cuts(link, pick, draws, side)
    for cut, sliced in cuts:
        cost = sum(_SLICED + 0.2 * math.log2(shape[axis]) for axis in sliced)
        cost += _FIXED * bool(draws and not cut.draws)
        # A matrix is seldom a stack of vectors, unless there are many.
        cost += _FIXED * bool(cut.draws and cut.draws < 20 and len(shape) < 3)
        if named:
            cost += _AS_NAMED if link in named else _AGAINST_ITS_NAME
        for turned in (False, True) if cut.shape != (1, 1) else (False,):
            way = replace(cut, transposed=cut.transposed != turned)
            text = (cut if cut.is_bare_vector else way).written(name)
            # As a rule, a surface has many elements and a receiver few antennas.
            rows, columns = way.shape[0], way.shape[-1]
            odd = 0.9 * (rows < columns) if link == "alice_irs" else 0.3 * math.log2(rows or 1)
            extra = _TURNED * (turned and not cut.is_bare_vector) + odd
            yield _Option(cost + extra, text, way.shape, name, sliced)


def _cuts(
    link: str, pick: Pick, draws: int | None, side: int
) -> Iterator[tuple[Pick, tuple[int, ...]]]:
    shape = pick.variable.shape
    long = [axis for axis, length in enumerate(shape) if length > 1]
    if len(long) > _MOST_AXES:
        return
    places = (
        [None, long[side]] if len(long) >= max(-side, 1) and shape[long[side]] == draws else [None]
    )
    position = int(ends_of(link).target.startswith("eve"))
    for place in places:
        rest = [axis for axis in long if axis != place]
        for count in range(min(len(rest), 1), min(len(rest), 2) + 1):
            for kept in itertools.combinations(rest, count):
                sliced = tuple(axis for axis in rest if axis not in kept)
                index: list[int | str] = [ALL if len(shape) < 3 else 0] * len(shape)
                for axis in long:
                    index[axis] = DRAW if axis == place else ALL if axis in kept else 0
                if sliced:
                    index[sliced[0]] = position
                is_whole = not draws and set(index) <= {ALL}
                yield replace(pick, index=None if is_whole else tuple(index)), sliced
