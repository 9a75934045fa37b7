"""Channels that were kept as cascades, diag(h) G, in place of their two hops.

Only the product counts on a passive surface, so any hops that give it will do.
"""

import functools
import re
from collections.abc import Mapping, Sequence

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files.link_picks import ABSENT
from irsdm_core.files.mapping import Pick, parse_pick
from irsdm_core.files.variables import Variable, shape_text
from irsdm_core.model.arrays import Array

SOURCE = "the cascades"
NOTE = (
    "Cascaded channels do not say how the gain divides between the two hops. Rates are exact on a "
    "passive surface, but mean nothing with amplifiers, or with errors on single links."
)
_NAME = re.compile(r"cascaded_((?:bob|eve)(?:_\d{1,4})?)")
_TOLERANCE = 1e-3  # of a row's size, which allows for rounding


def with_hops(
    variables: Sequence[Variable], mapping: Mapping[str, str], draw_axis: int | None
) -> tuple[list[Variable], dict[str, str]]:
    """The variables and the mapping, with hops in place of cascaded_bob, cascaded_eve and so on."""
    texts = {name: text for name, text in mapping.items() if _NAME.fullmatch(str(name))}
    if texts or "alice_irs" not in (*mapping, *(variable.leaf for variable in variables)):
        texts = {v.leaf: v.name for v in variables if _NAME.fullmatch(v.leaf)} | texts
    rest = {name: text for name, text in mapping.items() if name not in texts}
    if not texts:
        return list(variables), rest
    links = {f"irs_{name.partition('_')[2]}": str(text).strip() for name, text in texts.items()}
    if both := [link for link in ("alice_irs", *links) if link in rest]:
        raise InputError(f"Cascaded channels take the place of {both[0]}. Map only one of them.")
    picks = {n: _settled(t, variables, draw_axis) for n, t in links.items() if t != ABSENT}
    hops = _hops(picks) if picks else []
    stated = dict.fromkeys(["alice_irs", *links], ABSENT)
    for hop in hops:
        stated[hop.name] = f"{SOURCE}:{hop.name}[{':,:,draw' if len(hop.shape) == 3 else ':,:'}]"
    return [*variables, *hops], rest | stated


def _settled(text: str, variables: Sequence[Variable], draw_axis: int | None) -> Pick:
    pick = parse_pick(text, variables)
    if pick.is_open_stack and draw_axis is not None:
        pick = pick.with_draws_on(draw_axis)
    if len(pick.shape) != 2:
        raise InputError(
            f"A cascaded channel is elements × Alice's antennas, but {pick} is "
            f"{shape_text(pick.shape)}. Give the draw axis, or indices such as [:,:,draw]."
        )
    return pick


def _hops(picks: Mapping[str, Pick]) -> list[Variable]:
    first, *others = picks.values()
    if any((other.shape, other.draws) != (first.shape, first.draws) for other in others):
        raise InputError("The cascaded channels must all have one shape and number of draws.")
    load = functools.cache(Variable.load)

    @functools.cache
    def hops_of(draw: int, is_alone: bool) -> dict[str, Array]:
        cascades = [p.one_draw(draw) if is_alone else p.value(load, draw) for p in picks.values()]
        feed, reflections, fits = factorised(np.array(cascades))
        if not fits.all():
            raise InputError(
                f"Row {fits.argmin()} of the cascaded channels, counting from 0, is not one row of "
                f"G times a number for each receiver (draw {draw}). If that row is the direct "
                "link, map it as alice_bob and alice_eve, and leave it out of the cascades."
            )
        return {"alice_irs": feed, **dict(zip(picks, reflections[:, None], strict=True))}

    def hop(link: str, shape: tuple[int, ...]) -> Variable:
        def read() -> Array:
            return np.stack([hops_of(n, False)[link] for n in range(first.draws or 1)], -1)

        def read_slice(axis: int, position: int) -> Array:
            return hops_of(position, True)[link] if axis == 2 else read().take(position, axis)

        shape = (*shape, first.draws) if first.draws else shape
        parts = tuple(v.name for pick in picks.values() for v in pick.variables)
        return Variable(
            SOURCE, link, shape, None, read, kind="complex", slice_reader=read_slice, parts=parts
        )

    return [hop("alice_irs", first.shape), *(hop(link, (1, first.shape[0])) for link in picks)]


def factorised(cascades: Array) -> tuple[Array, Array, Array]:
    """G (M × N), each receiver's h (K × M), and whether diag(h) G gives back each of the M rows.

    `cascades` is K × M × N. Each row of G is that of the receiver that hears its element best.
    """
    powers = (np.abs(cascades) ** 2).sum(axis=2)
    feed = cascades[powers.argmax(axis=0), np.arange(cascades.shape[1])]
    strongest = powers.max(axis=0)
    reflections = (cascades * feed.conj()).sum(axis=2) / np.where(strongest > 0, strongest, 1)
    errors = (np.abs(cascades - reflections[:, :, None] * feed) ** 2).sum(axis=2)
    return feed, reflections, (errors <= _TOLERANCE**2 * powers).all(axis=0)
