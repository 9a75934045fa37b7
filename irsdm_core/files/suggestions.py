"""Mappings under which the shapes agree. They are offered to the user, never applied."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from irsdm_core.errors import InputError
from irsdm_core.files.layouts import Sizes, with_link
from irsdm_core.files.link_picks import ABSENT, further_link
from irsdm_core.files.lookup import full_name, stack_draws
from irsdm_core.files.mapping import ALL, DRAW, Pick
from irsdm_core.files.variables import Variable
from irsdm_core.model.links import LINKS, ends_of

_MOST_VARIABLES, _MOST_AXES, _MOST_KEPT = 12, 5, 40
# What makes a mapping less likely.
_TURNED, _FIXED, _SLICED, _ABSENT = 0.2, 1.0, 1.6, 4.0


class _Option(NamedTuple):
    cost: float
    text: str
    shape: tuple[int, ...] = ()
    variable: str = ""
    sliced: tuple[int, ...] = ()  # the axes of which one position is taken, such as the users


def repairs(picks: Mapping[str, Pick], variables: Sequence[Variable]) -> list[dict[str, str]]:
    """Other ways to cut and turn the variables that were chosen."""
    return _search({link: [pick] for link, pick in picks.items()}, variables, may_omit=False)


def candidates(variables: Sequence[Variable]) -> list[dict[str, str]]:
    """For variables of any names, the likeliest first."""
    arrays = [v for v in variables if not v.problem and math.prod(v.shape) > 1]
    picks = [Pick(variable) for variable in arrays]
    if len(arrays) > _MOST_VARIABLES:
        picks = _as_stacks(arrays)
    picks = sorted(picks, key=lambda pick: pick.variable.kind != "complex")
    named: dict[str, list[Pick]] = {}
    for pick in picks:
        leaf = pick.variable.leaf.lower()
        link = further[1] if (further := further_link(leaf)) else leaf
        if link in LINKS or further:
            named.setdefault(link, []).append(pick)
    joined = {p.variable.name for p in picks if p.variable.kind == "complex"}
    rest = [
        pick
        for pick in picks
        if not any(pick in group for group in named.values())
        and re.sub(r"(?i)[_./-](re|im)(al|ag)?$", "", pick.variable.name)
        not in joined - {pick.variable.name}
    ]
    choices = dict.fromkeys(LINKS, rest) | named
    return _search({n: p[:_MOST_VARIABLES] for n, p in choices.items()}, variables, may_omit=True)


def _as_stacks(arrays: Sequence[Variable]) -> list[Pick]:
    """Many cells or structs of one shape are taken for draws."""
    groups: dict[tuple[str, str], list[Variable]] = {}
    for variable in arrays:
        name = re.sub(r"([{(])(1,\d+|\d+,1|\d+)(?=[})])", r"\1draw", variable.name, count=1)
        groups.setdefault((variable.file, name), []).append(variable)
    picks: list[Pick] = []
    for (file, name), group in itertools.islice(groups.items(), 200):
        try:
            stack = stack_draws(group, name, file) if len(group) > 1 else None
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
    ends = {
        (p.variable.shape[at], at) for p in picks.values() if p.variable.shape for at in (0, -1)
    }
    ends |= {(pick.draws, -1) for pick in picks.values() if pick.draws}
    found = []
    for draws, side in [(None, 0), *sorted(end for end in ends if end[0] > 1)]:
        partial: list[tuple[float, Sizes, dict[str, _Option]]] = [(0.0, {}, {})]
        for link, group in choices.items():
            options = [o for p in group for o in _options(link, p, names[id(p)], draws, side)]
            options += [_Option(_ABSENT + _FIXED * (link == "alice_bob"), ABSENT)] * may_omit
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
    cuts = [(pick, ())] if pick.index else _cuts(link, pick, draws, side)
    for cut, sliced in cuts:
        cost = sum(_SLICED + 0.2 * math.log2(shape[axis]) for axis in sliced)
        cost += _FIXED * bool(draws and not cut.draws)
        # A matrix is seldom a stack of vectors, unless there are many.
        cost += _FIXED * bool(cut.draws and cut.draws < 20 and len(shape) < 3)
        cost += _name_cost(link, name) + 0.5 * (pick.variable.kind == "real")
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
    places = [None, long[side]] if long and shape[long[side]] == draws else [None]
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


def _name_cost(link: str, name: str) -> float:
    """Names such as h_eve, Hre and G_AB hint at the receiver."""
    target, word = ends_of(link).target[:3], name.lower()
    hinted = [node for node in ("bob", "eve") if node in word] or [
        node for node in ("bob", "eve") if word.endswith(node[0])
    ]
    return 0.0 if not hinted else -0.5 if target in hinted else 0.5
