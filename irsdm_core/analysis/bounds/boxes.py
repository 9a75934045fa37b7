"""Branch and bound over the two sums through which θ acts. It only finds multipliers."""

import heapq
import math
from typing import cast

import numpy as np

from irsdm_core.analysis.bounds.wiretap import Wiretap
from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.solvers.kernels.box_bound import TwoSums, support
from irsdm_core.solvers.kernels.box_tuning import SIZE, tune
from irsdm_core.solvers.kernels.pairs import Square
from irsdm_core.solvers.warm_up import load

_WORK = 4e6  # evaluations of a box's bound, for a small surface
_MOST_BOXES = 24_000
_MANY_BOXES = 200
_DIRECTIONS = 4096
_MOST_ELEMENTS = 1024
_ASPECT = 6.0
_UNHEARD = 1e-4  # an amplitude, over the noise's


def _two_rows(*parts: Array) -> Array:
    """Orthonormal rows that keep the two strongest directions of these columns."""
    both = np.hstack([part / (np.linalg.norm(part) or 1) for part in parts])
    return adjoint(np.linalg.svd(both, full_matrices=False)[0][:, :2])


def _padded(matrix: Array, rows: int, columns: int) -> Array:
    return np.pad(matrix, ((0, rows - len(matrix)), (0, columns - matrix.shape[1])))


def _frame(paths: Array, power: float) -> Array:
    """2 × 4: how z is mixed from the four rows of `paths`, Eve's sum first, each of unit reach."""
    frame, rest, mix = np.zeros((2, 4), complex), paths.copy(), np.eye(4, dtype=complex)
    eve_hears = np.abs(paths[2:]).sum() * math.sqrt(power) > _UNHEARD
    for axis in range(2):
        sizes = np.linalg.norm(rest, axis=1)
        sizes[sizes <= 1e-13 * np.linalg.norm(paths, axis=1)] = 0
        if not sizes.any():
            break
        row = 2 + int(sizes[2:].argmax()) if eve_hears and not axis else int(sizes.argmax())
        frame[axis] = mix[row] / np.abs(rest[row]).sum()
        along = rest @ rest[row].conj() / sizes[row] ** 2
        rest, mix = rest - along[:, None] * rest[row], mix - along[:, None] * mix[row]
    return frame


def _merged(elements: Array) -> Array:
    """Ideal elements that pull nearly one way, added up. The search needs no more."""
    turned = elements * np.exp(-1j * np.angle(elements[0]))
    tilt, phase = np.arctan2(*np.abs(turned)), np.angle(turned[1])
    group = np.unique(np.rint(80 * tilt) * 1000 + np.rint(80 * phase), return_inverse=True)[1]
    return np.array(
        [np.bincount(group, row.real) + 1j * np.bincount(group, row.imag) for row in turned]
    )


def _two_sums(link: Wiretap) -> tuple[TwoSums, dict[str, Array]]:
    towards = np.linalg.svd(link.feed, full_matrices=False)[2][0].conj()
    pairs = (link.bob_direct, link.bob_reflected), (link.eve_direct, link.eve_reflected)
    rows = [_padded(_two_rows(*pair), 2, len(pair[0])) for pair in pairs]
    direct, reflected = (
        np.vstack([filter_ @ pair[part] for filter_, pair in zip(rows, pairs, strict=True)])
        for part in range(2)
    )
    paths = reflected * (link.feed @ towards)
    frame = _frame(paths, link.power)
    elements, along = frame @ paths, direct @ towards
    moving = np.column_stack([along, paths @ np.linalg.pinv(elements, rcond=1e-10)])
    others = direct - np.outer(along, towards.conj())
    balanced = others / np.maximum(
        np.linalg.norm(others, axis=1, keepdims=True),
        1e-6 * np.linalg.norm(direct, axis=1, keepdims=True) + 1e-300,
    )
    others = _padded(others @ adjoint(np.linalg.svd(balanced, full_matrices=False)[2][:2]), 4, 2)
    choices = link.corners
    if len(choices):
        pulls = np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
        choices = choices[[int((pull * choices).real.argmax()) for pull in pulls]]
    elif elements.shape[1] > _MOST_ELEMENTS:
        elements = _merged(elements)
    bob, eve = (cast(Square, tuple(part.ravel().tolist())) for part in (others[:2], others[2:]))
    least_first = link.power if link.modes == 1 else link.least_first
    sums = TwoSums(
        moving,
        bob,
        eve,
        elements,
        choices,
        float(link.power),
        float(least_first),
        len(towards) == 1,
    )
    return sums, {"towards": towards, "bob_rows": rows[0], "eve_rows": rows[1], "frame": frame}


def search_boxes(link: Wiretap, target: float, tolerance: float) -> dict[str, Array]:
    """Split the box with the highest bound, until none is above `target` or the work is spent."""
    load("prover")
    sums, proof = _two_sums(link)
    low, high = (
        sign * np.array([support(sums, sign * axis, np.empty(4)) for axis in np.eye(4)]) * 1.003
        for sign in (-1, 1)
    )
    # How far a side moves what is heard. One that moves nothing is never split.
    matters = np.repeat(np.linalg.norm(sums.moving[:, 1:], axis=0), 2) * math.sqrt(link.power)
    target, tolerance = target * math.log(2), tolerance * math.log(2)
    cost = 1 + sums.elements.shape[1] / (100 if len(sums.choices) else 1000)
    boxes: list[tuple[Array, Array, Array]] = []
    splits: dict[int, tuple[int, int]] = {}
    heap: list[tuple[float, int, int]] = []

    def add(centre: Array, half: Array, multipliers: Array, ceiling: float) -> float:
        multipliers, bends = multipliers.copy(), np.empty(4)
        softness = min(max(0.2 * tolerance, 0.05 * (ceiling - target)), 0.3)
        bound, evaluations = tune(sums, centre, half, multipliers, target, softness, bends)
        sides = np.where(half * matters > 0.02 * tolerance, half, 0.0)
        # Long boxes are fewer, but in a search that drags on they hide the edge of the set of sums.
        allowed = sides * (_ASPECT if len(boxes) < _MANY_BOXES else 1.5) >= sides.max()
        axis = int(np.where(allowed, np.nan_to_num(bends) + 1e-12 * sides, -np.inf).argmax())
        heapq.heappush(heap, (-bound, len(boxes), axis if sides.any() else -1))
        boxes.append((centre, half, multipliers))
        return float(cost * (evaluations + 20))

    work, stalled_at, check_at = (
        add((low + high) / 2, (high - low) / 2, np.zeros(SIZE), math.inf),
        math.inf,
        4000,
    )
    while -heap[0][0] > target and heap[0][2] >= 0 and work < _WORK and len(boxes) < _MOST_BOXES:
        if len(boxes) >= check_at:  # discrete phases, say, leave a gap that no splitting closes
            if stalled_at + heap[0][0] < 0.1 * tolerance:
                break
            stalled_at, check_at = -heap[0][0], 2 * check_at
        negated, parent, axis = heapq.heappop(heap)
        centre, half, multipliers = boxes[parent]
        splits[parent], move = (axis, len(boxes)), np.eye(4)[axis] * half / 2
        work += sum(
            add(centre + sign * move, half - move, multipliers, -negated) for sign in (-1, 1)
        )
    tree, leaves, waiting = [], [], [0]
    while waiting:
        axis, child = splits.get(index := waiting.pop(), (-1, 0))
        tree.append(axis)
        if axis < 0:
            leaves.append(boxes[index][2])
        else:
            waiting += [child + 1, child]
    arrays = {
        "root": np.array([low, high]),
        "tree": np.array(tree, np.int8),
        "leaves": np.array(leaves),
    }
    return proof | arrays
