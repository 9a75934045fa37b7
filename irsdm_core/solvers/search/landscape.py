"""The packed problem, with the operations that the solvers are built from."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, principal_powers
from irsdm_core.model.design import Design, StopReason
from irsdm_core.solvers.kernels import ascent, shaped
from irsdm_core.solvers.kernels.objective import objective
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.elements import elements_of
from irsdm_core.solvers.search.packing import beam_basis, dense, pack

Guess = tuple[Array, Array]  # beams and θ to start from

_NO_PHASES = np.zeros(0, complex)
# Sharpness per bit. The soft maximum of K rates is at most ln(K) / sharpness above the largest.
_ROUGH_STAGES, _FINE_STAGES = (3.0, 30.0), (100.0, 1e3, 1e4)
_FINE = 5e-8


@dataclass(frozen=True)
class Point:
    """Beams (streams, then any free AN, × dimensions) and θ, with the values that led to them.

    On a lossy or active surface, `theta` holds its controls: see kernels/elements.py.
    """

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


def rising(first: float, between: Sequence[float], last: float) -> tuple[float, ...]:
    """A history from soft values: those that set a record on the way from `first` to `last`."""
    records = np.unique(np.maximum.accumulate([first, *between]))
    return *records[records < last].tolist(), last


def unit_rows(beams: Array) -> Array:
    return np.ascontiguousarray(beams / np.linalg.norm(beams, axis=1, keepdims=True), complex)


def _with_spare_column(matrix: Array) -> Array:
    return np.hstack([matrix, np.zeros((len(matrix), 1))])


class Landscape:
    """`value` is exact. Where it has kinks, a climb rounds them off, and less at each stage."""

    def __init__(self, problem: Problem, shares: Sequence[float] | None = None) -> None:
        self.problem, self.noise_beams = problem, 0
        self.basis, self.surface = beam_basis(problem.draw), elements_of(problem.draw)
        self.packed = pack(problem.draw, self.basis, problem.eve_whiteners)._replace(
            amplitudes=np.sqrt(shares or problem.stream_shares)
        )

    def with_free_power(self, streams: int, noise_beams: int | None = None) -> "Landscape":
        """The variant whose beams also carry the power split.

        AN is the paper's, on the budget rule; or, if their number is given, free beams.
        """
        draw = self.problem.draw
        if noise_beams is None:
            heard = [principal_powers(draw.jamming(direct)) for direct, _ in draw.channels.eves]
            packed = pack(draw, self.basis, [rotation for rotation, _ in heard], compress=False)
            powers = np.concatenate([powers for _, powers in heard])
            packed.jamming[self.bob_rows :] = powers * draw.an_level(1, "budget")
        else:
            packed = pack(draw, self.basis, None)
        free = self.variant(
            **packed._replace(
                direct=_with_spare_column(packed.direct),
                feed=_with_spare_column(packed.feed),
                amplitudes=np.full(streams, streams**-0.5),
                free_power=True,
            )._asdict()
        )
        free.noise_beams = noise_beams or 0
        return free

    def variant(self, **changes: object) -> "Landscape":
        other = copy.copy(self)
        other.__dict__.pop("cascade", None)
        other.packed = self.packed._replace(**changes)  # type: ignore[arg-type]
        return other

    def with_eve_scaled(self, factor: float) -> "Landscape":
        scale = np.where(np.arange(len(self.packed.direct)) < self.bob_rows, 1.0, factor)
        return self.variant(
            direct=self.packed.direct * scale[:, None], mix=self.packed.mix * scale[:, None]
        )

    def with_theta_fixed(self, theta: Array) -> "Landscape":
        """The problem in the beams alone. Amplifiers cannot be held so, unless θ is zero."""
        held = self.variant(
            direct=self.channel(theta),
            reflect=dense(self.packed.reflect[:, :0]),
            incident=dense(self.packed.incident[:, :0]),
        )
        held.surface = None
        return held

    def with_phases_frozen(self) -> "Landscape":
        """The problem in the beams and the amplifiers' gains."""
        assert self.surface is not None
        frozen = self.variant()
        frozen.surface = self.surface._replace(frozen=True)
        return frozen

    @property
    def amplifiers(self) -> int:
        return 0 if self.surface is None else self.surface.active

    @property
    def is_smooth(self) -> bool:
        """Whether there is no kink, between eavesdroppers or at the amplifiers' budget."""
        return self.eves == 1 and not self.amplifiers

    def coefficients(self, beams: Array, theta: Array) -> Array:
        """The real θ for these controls. All zeros stay so."""
        if not theta.any():
            return theta
        if self.surface is None:
            return np.asarray(theta / np.abs(theta))
        return shaped.coefficients(self.packed, self.surface, dense(beams), theta)

    @property
    def streams(self) -> int:
        return len(self.packed.amplitudes)

    @property
    def bob_rows(self) -> int:
        return int(self.packed.bounds[1])

    @property
    def eves(self) -> int:
        return len(self.packed.bounds) - 2

    @property
    def elements(self) -> int:
        return int(self.packed.reflect.shape[1])

    @property
    def dimensions(self) -> int:
        return int(self.packed.direct.shape[1])

    @property
    def is_line_of_sight(self) -> bool:
        """Whether the IRS has just three links, each of rank one."""
        factors = self.problem.draw.factors
        links = ("alice_irs", "irs_bob", "irs_eve")
        return self.eves == 1 and all(factors[link].rank == 1 for link in links)

    @cached_property
    def cascade(self) -> Array:
        """The channel from each element to each of Bob's and Eve's rows, rows × M."""
        return np.asarray(self.packed.mix @ self.packed.reflect)

    def channel(self, theta: Array) -> Array:
        """Bob's rows above the eavesdroppers' whitened rows, for these controls.

        With amplifiers it is only a guide, since their budget and noise are left out.
        """
        packed = self.packed
        if self.surface is not None and theta.any():
            theta = self.problem.draw.surface.coefficients(theta)
            theta[: self.amplifiers] *= self.surface.unit_gain
        sums = packed.reflect @ (packed.incident * theta).T
        return np.asarray(packed.direct + packed.mix @ sums @ packed.feed)

    def split(self, rows: Array) -> tuple[Array, Array]:
        return rows[: self.bob_rows], rows[self.bob_rows :]

    def value(self, beams: Array, theta: Array) -> float:
        gradient = np.empty(len(theta) + self.amplifiers + 2 * beams.size)
        if self.surface is None:
            return objective(self.packed, beams, theta, gradient)
        return shaped.shaped_objective(self.packed, self.surface, beams, theta, gradient)

    def point(self, beams: Array, theta: Array) -> Point:
        beams, theta = dense(beams), dense(theta)
        return Point(beams, theta, (self.value(beams, theta),))

    def climb(
        self, beams: Array, theta: Array, tolerance: float, cap: int, rival: float = -np.inf
    ) -> Point:
        """L-BFGS over beams and phases together. A smooth climb that trails `rival` ends early."""
        if self.is_smooth:
            return self.climb_softly(beams, theta, np.inf, tolerance, cap, rival)
        start, history = self.point(beams, theta), list[float]()
        for sharpness in _ROUGH_STAGES if tolerance > _FINE else _FINE_STAGES:
            top = self.climb_softly(beams, theta, sharpness, tolerance, cap)
            beams, theta = top.beams, top.theta
            history += top.history
        if (value := self.value(beams, theta)) <= start.value:
            return start
        return Point(beams, theta, rising(start.value, history, value), top.stop_reason)

    def climb_softly(
        self,
        beams: Array,
        theta: Array,
        sharpness: float,
        tolerance: float,
        cap: int,
        rival: float = -np.inf,
    ) -> Point:
        """One climb, whose history is of the soft margin."""
        packed, memory = self.packed._replace(sharpness=sharpness), 24 if len(theta) <= 64 else 10
        beams, theta, history = ascent.climb(
            packed, self.surface, beams, theta, tolerance, cap, memory, rival
        )
        reason: StopReason = "iteration-cap" if len(history) > cap else "converged"
        length = np.linalg.norm(beams) if packed.free_power else None
        beams = unit_rows(beams) if length is None else beams / length
        return Point(beams, theta, tuple(history.tolist()), reason)

    def climb_beams(
        self, beams: Array, theta: Array, tolerance: float = 1e-11, cap: int = 500
    ) -> Point:
        if self.amplifiers:
            return self.with_phases_frozen().climb(beams, theta, tolerance, cap)
        top = self.with_theta_fixed(theta).climb(beams, _NO_PHASES, tolerance, cap)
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
        theta = self.coefficients(point.beams, point.theta)
        return Design(
            self.basis @ unit_rows(point.beams).T, theta, point.history, point.stop_reason
        )
