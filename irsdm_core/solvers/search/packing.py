"""A draw in its fewest coordinates, laid out for the kernels.

A beam matters only through the row spaces of Alice's channels: three dimensions under line of
sight, however many antennas she has. One more dimension, which nobody hears, lets a stream throw
away power that would help Eve more than Bob. A listener likewise needs only as many rows as her
links have rank.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, principal_powers, row_space, whitener
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.channel.links import ends_of
from irsdm_core.model.signal.margin import Decoding
from irsdm_core.model.surfaces.active import ActiveSurface
from irsdm_core.solvers.kernels.layout import MOVE, STEER, Decodings, Elements, Links


class Listeners(NamedTuple):
    """P listeners of one size. Each link is a stack of P matrices, given as left @ right."""

    direct_left: Array
    direct_right: Array
    reflected_left: Array
    reflected_right: Array


class Audience(NamedTuple):
    """All who hear Alice. With several feeds, a stack holds one listener in each world."""

    bobs: Sequence[Listeners]
    eves: Sequence[Listeners]
    feed_left: Array  # worlds × coefficients × feeds
    feed_right: Array  # worlds × feeds × N


def dense(matrix: Array) -> Array:
    """The one layout that the kernels are compiled for: writable, contiguous and complex."""
    return np.array(matrix, complex, order="C")


def planar(rows: Array) -> Array:
    """Real parts above imaginary ones."""
    parts = np.empty((*rows.shape[:-1], 2, rows.shape[-1]))
    parts[..., 0, :], parts[..., 1, :] = rows.real, rows.imag
    return parts


def from_planar(parts: Array) -> Array:
    return np.asarray(parts[..., 0, :] + 1j * parts[..., 1, :])


def audience_of(draw: Draw) -> Audience:
    factors = draw.wired_factors

    def listeners(kind: str) -> list[Listeners]:
        return [
            Listeners(*(part[None] for link in links for part in factors[link][:2]))
            for links in draw.wired.links_of(kind)
        ]

    feed = factors["alice_irs"]
    return Audience(listeners("bob"), listeners("eve"), feed.left[None], feed.right[None])


def beam_basis(draw: Draw) -> Array:
    """N × dimensions, orthonormal."""
    from_alice = [part for link, part in draw.factors.items() if ends_of(link).source == "alice"]
    heard = row_space(from_alice, tolerance=1e-13)
    antennas, rank = heard.shape
    if rank == antennas:
        return heard
    spare = np.zeros(antennas, complex)
    spare[np.linalg.norm(heard, axis=1).argmin()] = 1
    for _ in range(2):  # the second pass removes the first one's rounding
        spare -= heard @ (adjoint(heard) @ spare)
    return np.column_stack([heard, spare / np.linalg.norm(spare)])


def pack(
    draw: Draw, audience: Audience, basis: Array, an_level: float, is_an_free: bool
) -> tuple[Links, tuple[int, ...]]:
    """The links, and how many rows each listener of one world has, the Bobs first.

    The paper's AN, at `an_level` in each dimension, is whitened away unless its share is free.
    """
    worlds = len(audience.feed_left)
    blocks = [_rows_of(draw, bob, basis, 0.0, False) for bob in audience.bobs]
    blocks += [_rows_of(draw, eve, basis, an_level, is_an_free) for eve in audience.eves]
    sizes: list[int] = []
    paths: list[int] = []
    for direct, reflect, _ in blocks:
        for _ in range(len(direct) // worlds):
            paths += range(sum(sizes), sum(sizes) + reflect.shape[1])
            sizes.append(direct.shape[1])

    def joined(stacks: Sequence[Array]) -> Array:
        """The stacks' rows, one world after another."""
        shapes = [(worlds, len(one) // worlds * one.shape[1], *one.shape[2:]) for one in stacks]
        whole = np.concatenate(list(map(np.reshape, stacks, shapes)), axis=1)
        return whole.reshape(worlds * whole.shape[1], *whole.shape[2:])

    direct, reflect, jamming = map(joined, zip(*blocks, strict=True))
    rows = sum(sizes)
    links = Links(
        direct=dense(direct),
        reflect=planar(reflect),
        path_rows=(rows * np.arange(worlds)[:, None] + np.array(paths, np.int64)).ravel(),
        incident=planar(audience.feed_left.swapaxes(1, 2)),
        feed=dense(audience.feed_right @ basis),
        jamming=jamming,
        is_eve=np.arange(worlds * rows) % rows >= sum(sizes[: len(audience.bobs)]),
    )
    return links, tuple(sizes)


def _rows_of(
    draw: Draw, group: Listeners, basis: Array, an_level: float, is_an_free: bool
) -> tuple[Array, Array, Array]:
    """Each listener's direct rows, those of her first rows that hear the surface, and the AN."""
    mixing = np.concatenate([group.reflected_left, group.direct_left], axis=2)
    paths, (count, antennas, rank) = group.reflected_left.shape[2], mixing.shape
    if not rank:
        mixing = mixing.sum(axis=1, keepdims=True)
    unheard = math.sqrt(an_level) * draw.jamming(group.direct_right) if an_level else None
    if unheard is not None and not is_an_free:
        mixing = whitener(mixing[..., paths:] @ unheard) @ mixing
    if antennas > paths and rank:  # only the first rows of a triangle hear the surface
        mixing = np.asarray(np.linalg.qr(mixing, mode="r"))
    hearing, jamming = paths, np.zeros((count, mixing.shape[1]))
    if unheard is not None and is_an_free:  # rotate so that the AN in each row is independent
        rotation, jamming = principal_powers(mixing[..., paths:] @ unheard)
        mixing, hearing = rotation @ mixing, antennas if paths else 0
    direct = mixing[..., paths:] @ (group.direct_right @ basis)
    return direct, mixing[:, :hearing, :paths] @ group.reflected_right, jamming


@functools.lru_cache(maxsize=64)
def decodings_of(
    table: tuple[Decoding, ...], sizes: tuple[int, ...], worlds: int, columns: int, noises: int
) -> Decodings:
    """The model's table, for each listener and world. Every amplifier's noise is clutter to all."""
    bobs, starts = len(table) // 2, np.cumsum([0, *sizes])
    parts: list[tuple[Array, ...]] = []
    for decoding in table:
        listeners = np.arange(bobs, len(sizes)) if decoding.by_eves else np.array([decoding.bob])
        world = np.repeat(np.arange(worlds), len(listeners))
        spans = np.tile(np.column_stack([starts[listeners], starts[listeners + 1]]), (worlds, 1))
        heard = [*decoding.wanted, *decoding.clutter]
        heard += range(sum(len(one.wanted) for one in table[:bobs]), columns + noises)
        facts = heard + [0] * (columns + noises - len(heard)), (len(decoding.wanted), len(heard))
        parts.append(
            (
                spans + starts[-1] * world[:, None],
                world * bobs + decoding.bob,
                *(np.tile(fact, (len(world), 1)) for fact in facts),
            )
        )
    spans, margins, picked, counts = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.arange(len(margins))
    order[: worlds * bobs] = np.argsort(margins[: worlds * bobs])
    return Decodings(spans[order], margins[order], picked[order], counts[order], bobs)


def elements_of(draw: Draw, basis: Array) -> Elements:
    surface, lit = draw.surface, draw.channels.alice_irs[: len(draw.surface.noise)]
    addresses = MOVE.address_of(surface.move), STEER.address_of(surface.steer)
    count, turns = len(draw.channels.alice_irs), surface.turns(len(draw.wired.alice_irs))
    parts = 0 if turns % count or draw.scenario.irs_group_size > 1 else count
    elements = Elements(*addresses, surface.settings, dense(lit @ basis), parts)
    if not isinstance(surface, ActiveSurface):
        return elements
    # A start meets the budget's edge when it sends the surface an average share of its power.
    load = np.vdot(lit, lit).real / lit.shape[1] + surface.count * surface.noise_power
    return elements._replace(
        unit_gain=min(math.sqrt(surface.budget / load), 1.2 * surface.max_amplitude),
        max_amplitude=surface.max_amplitude,
        budget=surface.budget,
        noise_power=surface.noise_power,
        power_share=draw.scale**-2,
    )
