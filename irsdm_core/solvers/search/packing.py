"""A draw in its fewest coordinates, laid out for the compiled kernels.

A beam matters only through the row spaces of Alice's channels: three dimensions under line of
sight, however many antennas she has. One more dimension, which nobody hears, lets a stream throw
away power that would help Eve more than Bob.
"""

from collections.abc import Sequence

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, row_space
from irsdm_core.model.draw import Draw
from irsdm_core.model.links import ends_of, eve_links
from irsdm_core.solvers.kernels.objective import Packed


def dense(matrix: Array) -> Array:
    """The one layout that the kernels are compiled for: writable, contiguous and complex."""
    return np.array(matrix, complex, order="C")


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
    draw: Draw, basis: Array, filters: Sequence[Array] | None, compress: bool = True
) -> Packed:
    """Each eavesdropper listens through her filter. Without `compress`, she keeps its rows."""
    factors, matrices, size = draw.factors, draw.channels.all_matrices(), basis.shape[1]
    listeners = [("alice_bob", "irs_bob"), *map(eve_links, range(1, len(draw.channels.eves) + 1))]
    blocks = []
    for at, (direct, reflected) in enumerate(listeners):
        rows = np.hstack([matrices[direct] @ basis, factors[reflected].left])
        rows = filters[at - 1] @ rows if at and filters else rows
        rank = factors[direct].rank + factors[reflected].rank
        blocks.append(_fewest_rows(rows, rank) if compress or not at else rows)
    bounds = np.cumsum([0, *map(len, blocks)], dtype=np.int64)
    reflect = np.vstack([factors[reflected].right for _, reflected in listeners])
    mix, path = np.zeros((bounds[-1], len(reflect)), complex), 0
    for start, block in zip(bounds, blocks, strict=False):
        paths = block.shape[1] - size
        mix[start : start + len(block), path : path + paths] = block[:, size:]
        path += paths
    to_irs = factors["alice_irs"]
    incident = to_irs.left.T
    if to_irs.rank == 1 and not len(draw.surface.noise):
        reflect, incident = reflect * incident, np.ones_like(incident)
    return Packed(
        direct=dense(np.vstack([block[:, :size] for block in blocks])),
        mix=mix,
        reflect=dense(reflect),
        incident=dense(incident),
        feed=dense(to_irs.right @ basis),
        jamming=np.zeros(bounds[-1]),
        amplitudes=np.zeros(0),
        bounds=bounds,
    )


def _fewest_rows(rows: Array, rank: int) -> Array:
    """Rotate a receiver's antennas so that only `rank` of them hear anything, and keep those."""
    if len(rows) <= max(rank, 1):
        return rows
    lengths = np.linalg.norm(rows, axis=0)
    balanced = rows / np.maximum(lengths, 1e-3 * lengths.max() or 1.0)
    directions = np.linalg.svd(balanced, full_matrices=False)[0]
    return np.asarray(adjoint(directions[:, : max(rank, 1)]) @ rows)
