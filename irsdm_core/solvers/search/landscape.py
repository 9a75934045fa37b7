"""A problem in its fewest coordinates, with the climbs that every solver is built from."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from irsdm_core.model.arrays import Array, adjoint, total_power
from irsdm_core.model.channel.links import links_to
from irsdm_core.model.signal.design import Design, StopReason
from irsdm_core.model.surfaces.ideal import Surface
from irsdm_core.solvers.kernels import ascent
from irsdm_core.solvers.kernels.layout import SMOOTHED, Aim, Beams, Dials, Stop
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.packing import (
    Audience,
    audience_of,
    beam_basis,
    decodings_of,
    dense,
    elements_of,
    from_planar,
    pack,
    planar,
)

# Who sets the power split: the scenario; or the climb, with the paper's AN or with free AN.
Power = Literal["fixed", "split", "free"]

NO_CONTROLS = np.zeros(0, complex)
# Sharpness per bit. The soft maximum of K rates is at most ln(K) / sharpness above the largest.
_ROUGH_STAGES, _FINE_STAGES = (3.0, 30.0), (100.0, 1e3, 1e4)
_FINE = 5e-8
_AT_REST = Stop(0.0, 1, 0, -math.inf)
_STEADY_BENDS = 16


@dataclass(frozen=True, slots=True)
class Point:
    """Beams (streams, then any free AN, × dimensions) and the surface's controls, with the values
    that led to them. An ideal surface's controls are θ; an amplifier's modulus sets its gain.

    Where the climb splits the power, each beam carries its own, and the paper's AN has `an_share`.
    """

    beams: Array
    controls: Array
    history: tuple[float, ...] = ()
    stop_reason: StopReason = "converged"
    an_share: float = 0.0

    @property
    def value(self) -> float:
        return self.history[-1]

    def with_controls(self, controls: Array) -> "Point":
        return Point(self.beams, controls, self.history, self.stop_reason, self.an_share)


def best_of(points: Sequence[Point]) -> Point:
    """The highest point; the earliest one, where rounding alone sets them apart."""
    top = max(point.value for point in points)
    return next(point for point in points if point.value >= top - 1e-12 * abs(top))


def rising(values: Sequence[float]) -> tuple[float, ...]:
    """A history from soft values: those that set a record on the way to the last."""
    records = dict.fromkeys(itertools.accumulate(values, max))
    return *(value for value in records if value < values[-1]), values[-1]


@functools.lru_cache(maxsize=64)
def chirp(rows: int, columns: int) -> Array:
    """Phasors with no symmetry, to nudge a design off a saddle."""
    return np.asarray(np.exp(1j * np.arange(rows * columns).reshape(rows, columns) ** 2))


def unit_rows(beams: Array) -> Array:
    return np.ascontiguousarray(beams / np.sqrt(np.vecdot(beams, beams).real)[:, None], complex)


class Landscape:
    """`value` is exact. Where it has kinks, a climb rounds them off, and less at each stage.

    `shares` are the streams' own, if they are fixed. Otherwise they only say how many there are.
    An `audience` takes the place of the problem's listeners. Only the `served` Bobs get streams.
    """

    def __init__(
        self,
        problem: Problem,
        shares: Sequence[float] | None = None,
        power: Power = "fixed",
        audience: Audience | None = None,
        served: Sequence[int] | None = None,
    ) -> None:
        draw, scenario = problem.draw, problem.scenario
        self.problem, self.power, self.surface = problem, power, draw.surface
        self.basis = np.eye(scenario.alice_antennas) if audience else beam_basis(draw)
        levels = {"fixed": (problem.an_share, scenario.an_power), "split": (1.0, "budget")}
        level = draw.an_level(*levels[power]) if power in levels else 0.0
        self.served = tuple(served or range(draw.bob_count))
        audience = audience or audience_of(draw)
        audience = audience._replace(bobs=[audience.bobs[bob] for bob in self.served])
        if len(audience.feed_left) > 1:  # a sample hears the paper's AN as it would hear any
            level = 0.0
        self.links, self.sizes = pack(draw, audience, self.basis, level, power == "split")
        self.bobs, self.elements = len(audience.bobs), elements_of(draw, self.basis)
        weights = tuple(draw.objective.weights[bob] for bob in self.served)
        self.objective = replace(draw.objective, weights=weights)
        self.aim = Aim(SMOOTHED.address_of(self.objective.smoothed), self.objective.settings)
        self.dials = Dials(math.inf, 1.0, 1.0, 1.0)
        if power == "fixed":
            self._lay_out([shares or problem.stream_shares[: scenario.streams]] * self.bobs, [])
            return
        # Bob cannot tell apart more streams than he has rows, and AN is wasted where no Eve hears.
        counts = [min(self.dimensions, max(rows, len(shares or ()))) for rows in self.sizes]
        noise = min(self.dimensions, sum(self.sizes[self.bobs :])) if power == "free" else 0
        self._lay_out([[1 / count] * count for count in counts[: self.bobs]], [0.0] * noise)

    def _lay_out(self, shares: Sequence[Sequence[float]], noise: Sequence[float]) -> None:
        """Settle the columns: each Bob's streams, and then free AN."""
        self.owners = tuple(bob for bob, own in enumerate(shares) for _ in own)
        amplitudes = np.sqrt([*(share for own in shares for share in own), *noise])
        self.table = decodings_of(
            self.problem.draw.decodings(self.owners, self.bobs), self.sizes, len(self.links.feed),
            len(amplitudes), self.amplifiers,
        )  # fmt: skip
        # A stream bends away from all but its Bob, and AN from the Bobs.
        ends, rows = [0, *itertools.accumulate(self.sizes)], sum(self.sizes)
        if rows - self.bob_rows > 2 * self.dimensions + 4:  # too many to null, and dear to try
            rows = self.bob_rows
        victims = np.full((self.bobs + 1, rows), -1)
        for bob in range(self.bobs):
            others = [*range(ends[bob]), *range(ends[bob + 1], rows)]
            victims[bob, : len(others)] = others
        victims[-1, : self.bob_rows] = range(self.bob_rows)
        groups = np.cumsum([0, *map(len, shares), len(noise)])
        self.rule = Beams(
            amplitudes, self.power != "fixed", groups, victims[: self.bobs + bool(noise)]
        )
        self._weigh_steps()

    def _weigh_steps(self) -> None:
        turns = self.surface.turns(self.coefficient_count)
        reals = 2 * len(self.rule.amplitudes) * self.dimensions + 2
        self.metric = np.ones(turns + reals + self.amplifiers)
        parts = (
            turns
            if self.surface.is_diagonal
            else self.element_count / self.problem.scenario.irs_group_size
        )
        # One element in M moves the rate about 1/M as much as a beam entry does.
        self.metric[:turns] = self.metric[turns + reals :] = max(1.0, 0.5 * parts)

    def variant(self, **changes: Any) -> "Landscape":
        other = object.__new__(Landscape)
        vars(other).update(vars(self), **changes)
        if "links" in changes:
            for derived in ("cascade", "incident"):
                vars(other).pop(derived, None)
            other._weigh_steps()
        return other

    def with_columns(
        self, shares: Sequence[Sequence[float]], noise: Sequence[float] = ()
    ) -> "Landscape":
        other = self.variant()
        other._lay_out(shares, noise)
        return other

    def with_surface(self, surface: Surface) -> "Landscape":
        """A passive one with the same wiring."""
        elements = elements_of(self.problem.draw.variant(surface=surface), self.basis)
        return self.variant(surface=surface, elements=elements, links=self.links)

    def with_dials(self, **changes: float) -> "Landscape":
        return self.variant(dials=self.dials._replace(**changes))

    def with_paths(self, reflect: Array, incident: Array) -> "Landscape":
        links = self.links._replace(reflect=planar(reflect), incident=planar(incident[None]))
        return self.variant(links=links)

    def with_controls_held(self, controls: Array) -> "Landscape":
        """The problem in the beams alone, or with the gains too if there are amplifiers."""
        if not self.coefficient_count:
            return self
        if self.amplifiers or len(self.links.feed) > 1:
            return self.holding(slice(self.surface.turns(self.coefficient_count)))
        links = self.links._replace(
            direct=self.channel(controls, eve_gain=1.0),
            reflect=np.zeros((0, 2, 0)),
            path_rows=self.links.path_rows[:0],
            incident=np.zeros((1, 0, 2, 0)),
        )
        return self.variant(links=links)

    def with_steady_bends(self, point: Point) -> "Landscape":
        """For sampled places or channels, which are too many to null one by one. Each group of
        beams bends from the few directions that its victims hear most of at `point`."""
        links, worlds = self.links, len(self.links.feed)
        rows = self.run_kernel(point, sharpness=1.0)[5].reshape(worlds, -1, self.dimensions)
        listener = np.repeat(np.arange(len(self.sizes)), self.sizes)
        count = min(self.dimensions, _STEADY_BENDS)
        victims = np.full((len(self.rule.victims), count), -1)
        extra: list[Array] = []
        for group in range(self.bobs + (self.power == "free")):
            heard = rows[:, listener != group if group < self.bobs else listener < self.bobs]
            _, values, axes = np.linalg.svd(np.vstack(heard), full_matrices=False)
            powers = values[:count] ** 2 / max(worlds, self.eves)
            victims[group, : len(powers)] = len(links.direct) + len(extra) + np.arange(len(powers))
            # Half the bend that a null would take: what suits one sample must not fail the next.
            extra += list(np.sqrt(np.sqrt(1 + powers) - 1)[:, None] * axes[:count])
        links = links._replace(
            direct=np.vstack([links.direct, extra]),
            jamming=np.pad(links.jamming, (0, len(extra))),
            is_eve=np.pad(links.is_eve, (0, len(extra))),
        )
        bent = self.variant(links=links, rule=self.rule._replace(victims=victims))
        return bent.variant(metric=self.metric)

    def holding(self, variables: Array | slice) -> "Landscape":
        """With some variables held. The surface's come first."""
        metric = self.metric.copy()
        metric[variables] = 0
        return self.variant(metric=metric)

    @property
    def amplifiers(self) -> int:
        return len(self.elements.lit)

    @property
    def is_smooth(self) -> bool:
        """Whether there is no kink: between eavesdroppers, at the budget, or in the objective."""
        has_kinks = self.amplifiers or (self.objective.has_kinks and self.bobs > 1)
        return self.eves == len(self.links.feed) == 1 and not has_kinks

    @property
    def has_room(self) -> bool:
        """Whether bent beams can null every victim, whatever θ is."""
        victims = sum(self.sizes) - min(self.sizes[: self.bobs])
        return victims + 2 <= self.dimensions and not self.amplifiers

    @property
    def streams(self) -> int:
        return len(self.owners)

    @property
    def amplitudes(self) -> Array:
        return self.rule.amplitudes[: self.streams]

    @property
    def noise_beams(self) -> int:
        return len(self.rule.amplitudes) - self.streams

    @property
    def bob_rows(self) -> int:
        return sum(self.sizes[: self.bobs])

    @property
    def eves(self) -> int:
        return len(self.sizes) - self.bobs

    @property
    def coefficient_count(self) -> int:
        return int(self.links.reflect.shape[2])

    @property
    def element_count(self) -> int:
        return len(self.problem.channels.alice_irs)

    @property
    def dimensions(self) -> int:
        return int(self.links.direct.shape[1])

    @property
    def is_line_of_sight(self) -> bool:
        """Whether the IRS has just three links, each of rank one."""
        factors = self.problem.draw.wired_factors
        links = ("alice_irs", links_to("bob", self.served[0] + 1)[1], "irs_eve")
        return len(self.sizes) == 2 and all(factors[link].rank == 1 for link in links)

    @functools.cached_property
    def incident(self) -> Array:
        """feeds × coefficients: a beam lights the surface with (feed @ beam) @ incident."""
        return from_planar(self.links.incident[0])

    @property
    def feed(self) -> Array:
        return np.asarray(self.links.feed[0])

    @functools.cached_property
    def cascade(self) -> Array:
        """The channel from each coefficient to each row."""
        rows = np.zeros((len(self.links.direct), self.coefficient_count), complex)
        rows[self.links.path_rows] = from_planar(self.links.reflect)
        return rows

    def channel(self, controls: Array, eve_gain: float | None = None) -> Array:
        """The Bobs' rows above the eavesdroppers' whitened rows, for these controls.

        With amplifiers it is only a guide, since their budget and noise are left out.
        """
        theta = controls
        if not self.surface.is_ideal and controls.any():
            theta = self.surface.coefficients(controls)
            theta[: self.amplifiers] *= self.elements.unit_gain
        rows = self.links.direct + self.cascade @ (self.incident * theta).T @ self.feed
        if (gain := self.dials.eve_gain if eve_gain is None else eve_gain) != 1:
            rows[self.bob_rows :] *= gain
        return np.asarray(rows)

    def split(self, rows: Array) -> tuple[Array, Array]:
        return rows[: self.bob_rows], rows[self.bob_rows :]

    def rows_of(self, bob: int) -> slice:
        return slice(sum(self.sizes[:bob]), sum(self.sizes[: bob + 1]))

    def run_kernel(
        self, start: Point, stop: Stop = _AT_REST, sharpness: float | None = None, memory: int = 0
    ) -> tuple[Any, ...]:
        """See `climb` in kernels/ascent.py."""
        sharpness = self.dials.sharpness if sharpness is None else sharpness
        bend = self.dials.bend if memory else 0.0
        if bend and self.objective.saves_power:  # a faint beam has less to null
            bend *= math.sqrt(total_power(start.beams))
        dials = sharpness, self.dials.eve_gain, bend, self.dials.power
        return ascent.climb(
            tuple(self.links), tuple(self.table), tuple(self.rule), tuple(self.elements),
            tuple(self.aim), dials, tuple(stop), memory, self.metric, start.beams, start.an_share,
            start.controls,
        )  # fmt: skip

    def value(self, beams: Array, controls: Array) -> float:
        return self.point(beams, controls).value

    def point(self, beams: Array, controls: Array) -> Point:
        return self.scored(Point(dense(beams), dense(controls)))

    def scored(self, point: Point) -> Point:
        """With its exact value as all its history."""
        value = float(self.run_kernel(point)[3][0])
        return Point(point.beams, point.controls, (value,), point.stop_reason, point.an_share)

    def coefficients(self, point: Point) -> Array:
        """The real θ. All zeros stay so."""
        if not point.controls.any():
            return point.controls
        if self.surface.is_ideal:
            return np.asarray(point.controls / np.abs(point.controls))
        return np.asarray(self.run_kernel(point)[4])

    def controls_for(self, theta: Array) -> Array:
        """The controls that give a feasible θ."""
        controls, cap = self.surface.controls_for(theta), self.elements.max_amplitude
        gains = np.abs(theta[: self.amplifiers])
        asked = gains if math.isinf(cap) else cap * np.arcsin(np.minimum(gains / cap, 1))
        controls[: self.amplifiers] *= np.maximum(asked / self.elements.unit_gain, 1e-9)
        return controls

    def climb_softly(
        self, start: Point, sharpness: float, tolerance: float, cap: int, rival: float = -math.inf
    ) -> Point:
        """One climb, whose history is of the soft value. It ends early if it trails `rival`."""
        memory = 24 if len(start.controls) <= 64 else 10 if len(start.controls) < 5000 else 5
        stop = Stop(float(tolerance), 4, cap, rival)
        beams, an_share, controls, history = self.run_kernel(start, stop, sharpness, memory)[:4]
        reason: StopReason = "iteration-cap" if len(history) > cap else "converged"
        return Point(beams, controls, tuple(history.tolist()), reason, an_share)

    def climb(self, start: Point, tolerance: float, cap: int, rival: float = -math.inf) -> Point:
        """To a top of the exact value."""
        if self.is_smooth:
            return self.climb_softly(start, math.inf, tolerance, cap, rival)
        top = start = self.scored(start)
        history = list(start.history)
        stages = _ROUGH_STAGES if tolerance > _FINE else _FINE_STAGES
        if self.bobs > 1 and tolerance <= _FINE:
            tolerance *= 100  # the rest of the crawl gains less than the rounded kinks lose
        for sharpness in stages:
            top = self.climb_softly(top, sharpness, tolerance, cap)
            history += top.history
        value = self.scored(top).value
        # NaN if the amplifiers' controls ran off along the budget's edge.
        return replace(top, history=rising([*history, value])) if value > start.value else start

    def climb_beams(self, start: Point, tolerance: float = 1e-11, cap: int = 500) -> Point:
        held = self.with_controls_held(start.controls)
        if held.coefficient_count:
            return held.climb(start, tolerance, cap)
        top = held.climb(start.with_controls(NO_CONTROLS), tolerance, cap)
        return top.with_controls(start.controls)

    def coordinates(self, beams: Array) -> Array:
        """N × streams beams in these coordinates; what nobody hears goes to the spare one."""
        inside = (adjoint(self.basis) @ beams).T
        outside = np.linalg.norm(beams - self.basis @ inside.T, axis=0)
        inside[:, -1] = np.where(
            outside > 1e-7, np.hypot(abs(inside[:, -1]), outside), inside[:, -1]
        )
        return dense(inside)

    def design(self, point: Point) -> Design:
        theta = self.coefficients(point).reshape(self.problem.draw.theta_shape)
        ending = point.history, point.stop_reason
        streams, noise = (
            self.basis @ part.T
            for part in (point.beams[: self.streams], point.beams[self.streams :])
        )
        if self.power == "fixed":
            return Design(unit_rows(streams.T).T, theta, *ending)
        shares = np.sum(np.abs(streams) ** 2, axis=0)
        used = shares > 0
        if not used.any():  # a design has a stream, if only a silent one
            streams[0, 0], used[0] = 1, True
        beams, kept = unit_rows(streams.T[used]).T, np.minimum(shares[used], 1).tolist()
        owners = np.take(self.served, self.owners)[used].tolist()
        if self.power == "split":
            return Design(beams, theta, *ending, kept, point.an_share, stream_bobs=owners)
        noise = noise[:, noise.any(axis=0)]
        return Design(beams, theta, *ending, kept, an_beams=noise, stream_bobs=owners)
