"""The bound that a proof's multipliers give. Only this file, and wiretap.py, need be trusted.

It shares no code with the searches, and follows docs/bounds.md step by step. Whatever the proof
holds, the result is an upper bound; a poor proof gives a high one, or infinity.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from irsdm_core.analysis.bounds.wiretap import Wiretap
from irsdm_core.model.arrays import Array

Proof = Mapping[str, Array]
_ROUNDING = 2e-14  # about a hundred times a double's precision
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=4)))


def proved_bound(link: Wiretap, proof: Proof) -> float:
    """In bit/s/Hz."""
    try:
        with np.errstate(all="ignore"):
            if "prices" in proof and "tree" not in proof:
                bound = _by_prices(link, proof)
            elif link.group > 1:  # the other proofs are for a diagonal θ
                return np.inf
            else:
                bound = _by_boxes(link, proof) if "tree" in proof else _without_eve(link)
    except (np.linalg.LinAlgError, ValueError, IndexError, KeyError, StopIteration):
        return np.inf
    return np.inf if np.isnan(bound) else max(float(bound), 0.0)


def _h(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _size(matrices: Array) -> Array:
    return np.asarray(np.linalg.norm(matrices, axis=(-2, -1)))


def _filters(c: Array, phi: Array) -> tuple[Array, Array]:
    """N^(-1/2), and log₂ det N - log₂ det(I - ΦΦᴴ). It raises unless Φ is a contraction."""
    unknown = np.eye(c.shape[-2]) - phi @ _h(phi)
    floor, spread = map(np.linalg.cholesky, (unknown, unknown + (c - phi) @ _h(c - phi)))
    logs = np.log2(np.abs(np.diagonal(spread / floor, axis1=-2, axis2=-1)))
    doubt = _ROUNDING * (1 + _size(c) ** 2) * _size(np.linalg.inv(floor)) ** 2
    return np.linalg.inv(spread), 2 * logs.sum(axis=-1) + np.where(doubt < 0.1, 100 * doubt, np.inf)


def _capacity(link: Wiretap, channels: Array, error: Array, least_first: float = 0.0) -> Array:
    """Of each channel with every amplitude raised by `error`, in white noise."""
    gains = (np.linalg.svd(channels, compute_uv=False)[..., : link.modes] + error[..., None]) ** 2
    floors = 1 / np.maximum(gains, 1e-300)
    # The water level is the lowest of those that would hold if only the best k modes were used.
    counts = np.arange(1, gains.shape[-1] + 1)
    level = ((link.power + np.cumsum(floors, axis=-1)) / counts).min(axis=-1, keepdims=True)
    powers = np.maximum(level - floors, 0)
    if gains.shape[-1] == 2:
        first = np.clip((link.power + floors[..., 1] - floors[..., 0]) / 2, least_first, link.power)
        powers = np.stack([first, link.power - first], axis=-1)
    return np.asarray(np.log1p(gains * powers).sum(axis=-1) / np.log(2))


def _by_prices(link: Wiretap, proof: Proof) -> float:
    prices, c = np.tile(np.repeat(proof["prices"].real, link.group), link.sides), proof["c"]
    white, offset = _filters(c, proof["phi"])
    if not prices.min() > 0:
        return np.inf
    spare = (1 - 10 * _ROUNDING * len(prices) ** 0.5) * np.eye(link.feed.shape[1])
    paid = (_h(link.feed) * prices) @ link.feed / link.sides
    widen = _h(np.linalg.inv(np.linalg.cholesky(spare - paid)))
    pairs = (link.bob_direct, link.bob_reflected), (link.eve_direct, link.eve_reflected)
    bob, eve = (np.hstack([direct @ widen, by_irs / np.sqrt(prices)]) for direct, by_irs in pairs)
    error = _ROUNDING * _size(white) * (_size(bob) + _size(c) * _size(eve))
    return float(offset + _capacity(link, white @ (bob - c @ eve), error) + 1e-9)


def _reach(link: Wiretap, pulls: Array) -> Array:
    """For each row w of `pulls`, the most that Re(w · θ) can be."""
    if not len(link.corners):
        return np.asarray(np.abs(pulls).sum(axis=-1))
    # The reach in any direction is at most the mix of those in the two that flank it.
    step = 2 * np.pi / 4096
    table = np.array(
        [(np.exp(1j * step * k) * link.corners).real.max(initial=0) for k in range(4098)]
    )
    index, past = np.divmod(np.angle(pulls) % (2 * np.pi), step)
    mixed = table[index.astype(int)] * np.sin(step - past) + table[index.astype(int) + 1] * np.sin(
        past
    )
    return np.asarray((np.abs(pulls) * mixed / np.sin(step)).sum(axis=-1))


def _leaves(tree: Array, low: Array, high: Array) -> Array:
    """The boxes (centre, half-sides) into which a preorder list of split axes cuts the root."""
    axes, waiting, found = iter(tree.tolist()), [np.array([low + high, high - low]) / 2], []
    while waiting:
        box, axis = waiting.pop(), next(axes)
        if axis < 0:
            found.append(box)
        else:
            move = np.eye(4)[axis] * box[1] / 2
            waiting += [box + np.array([move, -move]), box - move]
    return np.array(found)


def _ratios(link: Wiretap, columns: Array, points: Array, *errors: float) -> Array:
    """For one antenna: Bob's power, over the tangent to Eve's at each box's point."""
    heard = 1 + link.power * (np.abs(columns[..., :2]) ** 2).sum(axis=-1)
    along = (points.conj() * (2 * columns[..., 2:] - points)).real.sum(axis=-1)
    doubt = _ROUNDING * (np.abs(points) * (np.abs(columns[..., 2:]) + np.abs(points))).sum(axis=-1)
    tangent = np.maximum(1 + link.power * (along - doubt), 0)
    return np.asarray(np.log2(heard / tangent) + np.sqrt(link.power) * sum(errors) / np.log(2))


def _by_boxes(link: Wiretap, proof: Proof) -> float:
    towards, offset = proof["towards"] / np.linalg.norm(proof["towards"]), np.zeros(())
    lit = link.feed @ towards
    stray = _size(link.feed - np.outer(lit, towards.conj()))
    bob, eve = (
        np.hstack([direct, by_irs * lit])
        for direct, by_irs in (
            (link.bob_direct, link.bob_reflected),
            (link.eve_direct, link.eve_reflected),
        )
    )
    antennas, root = len(towards), np.sqrt(len(lit))
    # Each error bounds how far a receiver's real channel is from the model of it, for any θ.
    bob_error = stray * _size(link.bob_reflected) + _ROUNDING * root * _size(bob)
    eve_error = stray * _size(link.eve_reflected) + _ROUNDING * root * _size(eve)
    if "c" in proof:  # Eve is removed once, for all the boxes
        white, offset = _filters(proof["c"], proof["phi"])
        bob_error = _size(white) * (bob_error + _size(proof["c"]) * eve_error)
        bob, eve, eve_error = white @ (bob - proof["c"] @ eve), 0 * eve, 0 * eve_error
    bob_rows, eve_rows = proof["bob_rows"], proof["eve_rows"]
    if max(np.linalg.norm(rows, 2) for rows in (bob_rows, eve_rows)) > 1 + _ROUNDING:
        return np.inf
    # Eve may lose antennas for nothing. What Bob's two rows miss counts against the bound.
    missed = root * _size(bob - _h(bob_rows) @ bob_rows @ bob) + bob_error
    offset = offset + np.sqrt(min(len(bob), antennas) * link.power) * missed / np.log(2)
    direct, paths = np.hsplit(np.vstack([bob_rows @ bob, eve_rows @ eve]), [antennas])
    elements = proof["frame"] @ paths
    mix = paths @ np.linalg.pinv(elements, rcond=1e-10)
    unmixed = root * _size((paths - mix @ elements).reshape(2, 2, -1))
    bob_error, eve_error = bob_error + unmixed[0], eve_error + unmixed[1]

    def reach(slopes: Array) -> Array:
        pulls = slopes[:, ::2] - 1j * slopes[:, 1::2]
        pieces = np.array_split(pulls, 1 + len(pulls) * len(lit) // 10**6)
        found = np.concatenate([_reach(link, piece @ elements) for piece in pieces])
        return np.asarray(found + 1e-12 * np.abs(pulls) @ np.abs(elements).sum(axis=1))

    low, high = proof["root"].real
    if not (np.all(reach(np.eye(4)) <= high) and np.all(reach(-np.eye(4)) <= -low)):
        return np.inf
    boxes, leaves = _leaves(proof["tree"], low, high), np.ascontiguousarray(proof["leaves"].real)
    c, phi = (
        leaves[:, at : at + 8].copy().view(complex).reshape(len(boxes), 1, 2, 2) for at in (0, 8)
    )
    slopes, offsets = leaves[:, 16:], boxes[:, 1:] * _CORNERS
    # Alice's antennas, turned so that the few that matter come first.
    basis = np.linalg.qr(np.column_stack([towards, _h(direct)]))[0]
    sums = (boxes[:, :1] + offsets).view(complex)
    channels = direct @ basis + (sums @ mix.T)[..., None] * (towards.conj() @ basis)
    if antennas == 1:
        rates = _ratios(link, channels[..., 0], c[..., 0], float(bob_error), float(eve_error))
    else:
        white, costs = _filters(c, phi)
        errors = _size(white) * (bob_error + _size(c) * eve_error)
        remaining = white @ (channels[..., :2, :] - c @ channels[..., 2:, :])
        rates = costs + _capacity(link, remaining, 0 * errors, link.least_first)
        rates += 2 * np.sqrt(link.power) * errors / np.log(2)
    levels = 1 + (offsets * slopes[:, None]).sum(axis=-1)
    if not levels.min() > 0:
        return np.inf
    tops = 1 + reach(slopes) - (slopes * boxes[:, 0]).sum(axis=-1)
    bounds = (rates - np.log2(levels)).max(axis=1) + np.log2(np.maximum(tops, 0))
    return float(offset + np.where(tops > 0, bounds, -np.inf).max() + 1e-9)


def _without_eve(link: Wiretap) -> float:
    """Bob's capacity with θ in phase, which bounds all else if his three links have rank one."""
    parts = [
        np.linalg.svd(h, full_matrices=False)
        for h in (link.bob_direct, link.feed, link.bob_reflected)
    ]
    if any(
        len(sizes) > 1 and sizes[1] > 2e-13 * sizes[0]
        for _, sizes, _ in parts[: 1 + 2 * bool(link.feed.any() and link.bob_reflected.any())]
    ):
        return np.inf
    (lit, fed, towards), (heard, passed, leaving) = parts[1:]
    reflected = (
        fed[0]
        * passed[0]
        * (np.abs(leaving[0]) @ np.abs(lit[:, 0]))
        * np.outer(heard[:, 0], towards[0])
    )
    channel = link.bob_direct + reflected * np.exp(
        1j * np.angle(np.vdot(reflected, link.bob_direct))
    )
    return float(_capacity(link._replace(modes=min(link.modes, 2)), channel, np.zeros(())) + 1e-11)
