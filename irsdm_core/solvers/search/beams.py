"""Beams for fixed phases, from generalised eigenvectors."""

import functools
import math

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, whitener
from irsdm_core.solvers.search.landscape import Landscape, Point, best_of, chirp, unit_rows


def ranked_directions(gain: Array, leak: Array) -> Array:
    """Unit rows v that make (1 + |gain·v|²) / (1 + |leak·v|²) stationary, the maximum first.

    These are the pencil's generalised eigenvectors, found from the factors so that nothing is
    squared: the pencil itself loses its identity term above about 130 dB.
    """
    shrink = adjoint(whitener(adjoint(leak)))
    rows = np.linalg.svd(np.concatenate([gain @ shrink, shrink]), full_matrices=False)[2]
    return unit_rows(rows.conj() @ shrink.T)


def stream_channel(channel: Array, weights: Array, stream: int) -> Array:
    """A receiver's channel once the other streams' signals have been whitened away."""
    others = weights.take([at for at in range(len(weights)) if at != stream], axis=0)
    return whitener(channel @ others.T) @ channel if len(others) else channel


def update_beams(landscape: Landscape, beams: Array, theta: Array) -> Array:
    """Replace each beam in turn by its exact optimum, given θ and the other beams."""
    amplitudes = landscape.amplitudes
    receivers = landscape.split(landscape.channel(theta))
    beams = beams.copy()
    for stream, amplitude in enumerate(amplitudes):
        weights = beams * amplitudes[:, None]
        gain, leak = (amplitude * stream_channel(rows, weights, stream) for rows in receivers)
        beams[stream] = ranked_directions(gain, leak)[0]
    return beams


def beam_layouts(landscape: Landscape, theta: Array) -> list[Array]:
    """Ways to start the beams: spread over the best directions, or sharing the best few."""
    amplitudes = landscape.amplitudes
    if landscape.bobs > 1:
        return [_for_each_bob(landscape, landscape.channel(theta) * amplitudes.min())]
    directions = ranked_directions(*landscape.split(landscape.channel(theta) * amplitudes.max()))
    return list(directions[_picks(tuple(amplitudes), landscape.noise_beams, landscape.dimensions)])


@functools.lru_cache(maxsize=64)
def _picks(amplitudes: tuple[float, ...], noise_beams: int, dimensions: int) -> Array:
    """Layouts × columns: the rank of each column's direction."""
    streams, widest = len(amplitudes), min(len(amplitudes), dimensions)
    by_share = np.negative(amplitudes).argsort(kind="stable").argsort()
    picks = [by_share % width for width in sorted({widest, min(widest, 2), 1}, reverse=True)]
    if widest > 1 and max(amplitudes) > min(amplitudes):
        picks.append(np.where(by_share == streams - 1, 0, 1))
    if streams > 2 and widest > 1:
        picks.append(np.where(by_share == streams - 1, 1, 0))
    # Free AN starts where the eavesdroppers hear the most and Bob the least.
    noise = -1 - np.arange(noise_beams) % dimensions
    return np.array([np.concatenate([one, noise]) for one in picks])


def _for_each_bob(landscape: Landscape, rows: Array) -> Array:
    """The directions that each Bob hears the most and all others the least, and then free AN's."""
    sides = [
        (rows[own], np.delete(rows, own, axis=0))
        for own in map(landscape.rows_of, range(landscape.bobs))
    ]
    sides.append(landscape.split(rows)[::-1])
    counts = np.diff(landscape.rule.groups)
    return np.vstack(
        [
            ranked_directions(*side)[np.arange(count) % landscape.dimensions]
            for side, count in zip(sides, counts, strict=True)
        ]
    )


def loosened(beams: Array, amount: float = 0.02) -> Array:
    """Beams nudged apart: identical ones sit on a saddle that no gradient leaves."""
    return unit_rows(beams + amount / math.sqrt(beams.shape[1]) * chirp(*beams.shape))


def polish_beams(landscape: Landscape, beams: Array, theta: Array) -> Array:
    """One round of exact updates, then L-BFGS on all the beams at once."""
    updated = landscape.point(update_beams(landscape, beams, theta), theta)
    if landscape.streams == 1:
        return updated.beams
    return best_of(
        [updated, landscape.climb_beams(Point(loosened(updated.beams, 1e-3), theta))]
    ).beams
