"""The problem in its fewest coordinates, packed for the compiled kernels.

A beam matters only through the row spaces of Alice's three channels: three dimensions under line
of sight, however many antennas she has. One more dimension, which nobody hears, lets a stream
throw away power that would help Eve more than Bob.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, principal_powers, row_space
from irsdm_core.model.design import Design, StopReason
from irsdm_core.solvers.kernels import ascent, objective
from irsdm_core.solvers.kernels.objective import Packed
from irsdm_core.solvers.problem import Problem

ALICE_LINKS = ("alice_irs", "alice_bob", "alice_eve")
_NO_PHASES = np.zeros(0, complex)


@dataclass(frozen=True)
class Point:
    """Beams (streams × dimensions) and θ, with the values that led to them."""

    beams: Array
    theta: Array
    history: tuple[float, ...]
    stop_reason: StopReason = "converged"

    @property
    def value(self) -> float:
        return self.history[-1]


def best_of(points: Sequence[Point]) -> Point:
    """The highest point; the earliest one, where rounding alone sets them apart."""
    top = max(point.value for point in points)
    return next(point for point in points if point.value >= top - 1e-12 * abs(top))


def unit_rows(beams: Array) -> Array:
    return np.ascontiguousarray(beams / np.linalg.norm(beams, axis=1, keepdims=True), complex)


def _dense(matrix: Array) -> Array:
    # The kernels are compiled for one layout: writable, contiguous and complex.
    return np.array(matrix, complex, order="C")


class Reduced:
    """One problem, with the operations that the solvers are built from."""

    def __init__(self, problem: Problem, shares: Sequence[float] | None = None) -> None:
        self.problem = problem
        self.basis = _beam_basis(problem)
        self.packed = _pack(problem, self.basis, problem.eve_whitener)._replace(
            amplitudes=np.sqrt(shares or problem.stream_shares)
        )

    @classmethod
    def with_free_power(cls, fixed: "Reduced") -> "Reduced":
        """The variant whose beams also carry the power split, AN included."""
        link = fixed.problem.link
        rotation, powers = principal_powers(link.jamming(link.channels.alice_eve))
        packed = _pack(fixed.problem, fixed.basis, rotation, compress_eve=False)
        jamming = np.concatenate([np.zeros(packed.bob_rows), powers * link.an_level(1, "budget")])
        spare_column = ((0, 0), (0, 1))
        return fixed.variant(
            **packed._replace(
                direct=np.pad(packed.direct, spare_column),
                feed=np.pad(packed.feed, spare_column),
                jamming=jamming,
                free_power=True,
            )._asdict()
        )

    def variant(self, **changes: object) -> "Reduced":
        other = copy.copy(self)
        other.__dict__.pop("cascade", None)
        other.packed = self.packed._replace(**changes)  # type: ignore[arg-type]
        return other

    def with_eve_scaled(self, factor: float) -> "Reduced":
        scale = np.where(np.arange(len(self.packed.direct)) < self.packed.bob_rows, 1.0, factor)
        return self.variant(
            direct=self.packed.direct * scale[:, None], mix=self.packed.mix * scale[:, None]
        )

    def with_theta_fixed(self, theta: Array) -> "Reduced":
        packed = self.packed
        return self.variant(
            direct=self.channel(theta),
            reflect=_dense(packed.reflect[:, :0]),
            incident=_dense(packed.incident[:, :0]),
        )

    @property
    def streams(self) -> int:
        return len(self.packed.amplitudes)

    @property
    def elements(self) -> int:
        return int(self.packed.reflect.shape[1])

    @property
    def dimensions(self) -> int:
        return int(self.packed.direct.shape[1])

    @property
    def is_line_of_sight(self) -> bool:
        """Whether all three links of the IRS have rank one."""
        factors = self.problem.link.factors
        return all(factors[link].rank == 1 for link in ("alice_irs", "irs_bob", "irs_eve"))

    @cached_property
    def cascade(self) -> Array:
        """The channel from each element to each of Bob's and Eve's rows, rows × M."""
        return np.asarray(self.packed.mix @ self.packed.reflect)

    def channel(self, theta: Array) -> Array:
        """Bob's rows above Eve's whitened rows, for these phases."""
        packed = self.packed
        sums = packed.reflect @ (packed.incident * theta).T
        return np.asarray(packed.direct + packed.mix @ sums @ packed.feed)

    def split(self, rows: Array) -> tuple[Array, Array]:
        return rows[: self.packed.bob_rows], rows[self.packed.bob_rows :]

    def value(self, beams: Array, theta: Array) -> float:
        return objective.objective(self.packed, beams, theta, np.empty(len(theta) + 2 * beams.size))

    def point(self, beams: Array, theta: Array) -> Point:
        beams, theta = _dense(beams), _dense(theta)
        return Point(beams, theta, (self.value(beams, theta),))

    def climb(self, beams: Array, theta: Array, tolerance: float, cap: int) -> Point:
        """L-BFGS over beams and phases together."""
        memory = 24 if len(theta) <= 64 else 10
        beams, theta, history = ascent.climb(self.packed, beams, theta, tolerance, cap, memory)
        reason: StopReason = "iteration-cap" if len(history) > cap else "converged"
        length = np.linalg.norm(beams) if self.packed.free_power else None
        beams = unit_rows(beams) if length is None else beams / length
        return Point(beams, theta, tuple(history.tolist()), reason)

    def climb_beams(self, beams: Array, theta: Array, tolerance: float = 1e-11) -> Point:
        top = self.with_theta_fixed(theta).climb(beams, _NO_PHASES, tolerance, 500)
        return Point(top.beams, theta, top.history, top.stop_reason)

    def coordinates(self, beams: Array) -> Array:
        """N × streams beams in these coordinates; what nobody hears goes to the spare one."""
        inside = (adjoint(self.basis) @ beams).T
        outside = np.linalg.norm(beams - self.basis @ inside.T, axis=0)
        inside[:, -1] = np.where(
            outside > 1e-7, np.hypot(abs(inside[:, -1]), outside), inside[:, -1]
        )
        return unit_rows(inside)

    def design(self, point: Point) -> Design:
        theta = point.theta / np.abs(point.theta) if point.theta.any() else point.theta
        return Design(
            self.basis @ unit_rows(point.beams).T, theta, point.history, point.stop_reason
        )


def _beam_basis(problem: Problem) -> Array:
    heard = row_space([problem.link.factors[link] for link in ALICE_LINKS], tolerance=1e-13)
    antennas, rank = heard.shape
    if rank == antennas:
        return heard
    spare = np.zeros(antennas, complex)
    spare[np.linalg.norm(heard, axis=1).argmin()] = 1
    for _ in range(2):  # the second pass removes the first one's rounding
        spare -= heard @ (adjoint(heard) @ spare)
    return np.column_stack([heard, spare / np.linalg.norm(spare)])


def _pack(problem: Problem, basis: Array, eve_rows: Array, compress_eve: bool = True) -> Packed:
    factors, channels = problem.link.factors, problem.channels
    to_irs, to_bob, to_eve = factors["alice_irs"], factors["irs_bob"], factors["irs_eve"]
    size = basis.shape[1]
    bob = np.hstack(
        [channels.alice_bob @ basis, to_bob.left, np.zeros((len(to_bob.left), to_eve.rank))]
    )
    eve = eve_rows @ np.hstack(
        [channels.alice_eve @ basis, np.zeros((len(to_eve.left), to_bob.rank)), to_eve.left]
    )
    bob = _fewest_rows(bob, factors["alice_bob"].rank + to_bob.rank)
    if compress_eve:
        eve = _fewest_rows(eve, factors["alice_eve"].rank + to_eve.rank)
    rows = np.vstack([bob, eve])
    reflect, incident = np.vstack([to_bob.right, to_eve.right]), to_irs.left.T
    if to_irs.rank == 1:
        reflect, incident = reflect * incident, np.ones_like(incident)
    return Packed(
        direct=_dense(rows[:, :size]),
        mix=_dense(rows[:, size:]),
        reflect=_dense(reflect),
        incident=_dense(incident),
        feed=_dense(to_irs.right @ basis),
        jamming=np.zeros(len(rows)),
        amplitudes=np.zeros(0),
        bob_rows=len(bob),
        free_power=False,
    )


def _fewest_rows(rows: Array, rank: int) -> Array:
    """Rotate a receiver's antennas so that only `rank` of them hear anything, and keep those."""
    if len(rows) <= max(rank, 1):
        return rows
    lengths = np.linalg.norm(rows, axis=0)
    balanced = rows / np.maximum(lengths, 1e-3 * lengths.max() or 1.0)
    directions = np.linalg.svd(balanced, full_matrices=False)[0]
    return np.asarray(adjoint(directions[:, : max(rank, 1)]) @ rows)
