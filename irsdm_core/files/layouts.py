"""Settling what a mapping leaves open: which axis holds the draws, and which way a vector lies."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from irsdm_core.files.mapping import ALL, DRAW, Pick
from irsdm_core.model.channel.links import ends_of

Picks = dict[str, Pick]
Sizes = dict[str, int]
_MOST_KEPT = 256


def with_link(sizes: Sizes, link: str, shape: tuple[int, ...]) -> Sizes | None:
    """The nodes' sizes once this link is added, or None if it disagrees with them."""
    if len(shape) != 2 or 0 in shape:
        return None
    own = dict(zip(reversed(ends_of(link)), shape, strict=True))
    return sizes | own if all(sizes.get(node, n) == n for node, n in own.items()) else None


def with_draw_axis(picks: Mapping[str, Pick], axis: int) -> Picks:
    return {link: p.with_draws_on(axis) if p.is_open_stack else p for link, p in picks.items()}


def fitting(picks: Mapping[str, Pick], draw_axis: int | None) -> list[Picks]:
    """Every distinct way in which the shapes agree."""
    found: dict[object, Picks] = {}
    for axis in (2, 0, 1) if draw_axis is None else (draw_axis,):
        for way in _ways(with_draw_axis(picks, axis), draw_axis):
            key = tuple((p.shape, p.index if p.draws != 1 else None) for p in way.values())
            found.setdefault(key, way)
    ways = list(found.values())
    if not ways:
        return ways
    ranks = [_rank(picks, way, draw_axis) for way in ways]
    return [way for way, rank in zip(ways, ranks, strict=True) if rank == max(ranks)]


def _rank(given: Mapping[str, Pick], way: Picks, draw_axis: int | None) -> tuple[int, ...]:
    """With the draw axis stated, a length that equals the number of draws holds them."""
    flat = [
        pick
        for link, pick in way.items()
        if given[link].index is None and len(pick.variable.shape) < 3 and pick.index
    ]
    # Any matrix could be columns from a one-antenna Alice, so that is the last resort.
    has_only_rows = all(pick.shape[0] == 1 for pick in flat)
    if draw_axis is None:
        return (has_only_rows,)
    are_first = {p.index == (DRAW, ALL) for p in flat if len(p.variable.shape) == 2}
    return has_only_rows, len(flat), len(are_first) < 2, are_first == {draw_axis == 0}


def _ways(picks: Picks, draw_axis: int | None) -> Iterator[Picks]:
    counts = {pick.draws for pick in picks.values() if pick.draws is not None}
    sides: tuple[int, ...] = (0, -1)
    if len(counts) > 1 or 0 in counts:
        return
    if not counts and draw_axis is not None:
        sides = (0 if draw_axis == 0 else -1,)
        counts = {p.variable.shape[sides[0]] for p in picks.values() if p.variable.shape}
    for draws in sorted(counts) or [1]:
        partial: list[tuple[Sizes, Picks]] = [({}, {})]
        for link, pick in picks.items():
            options = list(_options(pick, draws, sides))
            partial = [
                (grown, {**chosen, link: option})
                for sizes, chosen in partial
                for option in options
                if (grown := with_link(sizes, link, option.shape))
            ][:_MOST_KEPT]
        yield from (chosen for _, chosen in partial)


def _options(pick: Pick, draws: int, sides: tuple[int, ...]) -> Iterator[Pick]:
    shape, options = pick.variable.shape, []
    if pick.index is None and len(shape) in (1, 2) and draws > 1:
        for side in (side % len(shape) for side in sides if shape[side] == draws):
            index = tuple(DRAW if at == side else ALL for at in range(len(shape)))
            options.append(replace(pick, index=index))
    for option in (*options, pick):
        yield option
        if option.is_bare_vector and option.shape != (1, 1):
            yield replace(option, as_column=True)
