"""The soft minimum of R_B - R_E over a set of Eve's places."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irsdm_core.model import region
from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.model.design import Design, check_design
from irsdm_core.model.eavesdroppers import eve_at
from irsdm_core.model.margin import margin_and_slopes, soft_max
from irsdm_core.model.reception import Receivers, Reception, Waveform
from irsdm_core.model.transmission import Transmission
from irsdm_core.solvers.kernels.batched import rates_and_slopes
from irsdm_core.solvers.problem import Problem
from irsdm_core.solvers.search.soft_min_coordinates import Coordinates


def _compact(group: Receivers) -> Receivers:
    """The same receivers, with the paper's AN in as few columns as it needs."""
    assert group.jamming is not None
    vectors, values, _ = np.linalg.svd(group.jamming, full_matrices=False)
    rank = int((values > 1e-13 * values[:, :1]).sum(axis=1).max())
    return group._replace(jamming=vectors[..., :rank] * values[:, None, :rank])


class SoftMin:
    """R_B - (1/s) log Σ exp(s R_E), which tends to the worst case as the sharpness s grows."""

    def __init__(self, problem: Problem, samples: Array, free_power: bool) -> None:
        self.problem, self.free_power, self.samples = problem, free_power, samples[:0]
        scenario, draw = problem.scenario, problem.draw
        # Continuous phases are judged too, on the way to a grid.
        self.draw = draw.variant(surface=replace(draw.surface, bits=None))
        self.streams = scenario.streams
        if free_power:
            ranks = sum(draw.factors[name].rank for name in ("alice_bob", "irs_bob"))
            self.streams = max(1, min(ranks, scenario.bob_antennas, scenario.alice_antennas))
        self.add(samples)

    def add(self, samples: Array) -> None:
        """Each row is a place's two coordinates in the region, and Eve's slip there."""
        draw, self.samples = self.draw, np.vstack([self.samples, samples])
        groups = [
            eve_at(draw, region.region_places(draw.scenario, self.samples), self.samples[:, 2])
        ]
        self.eves = [*map(_compact, groups + [draw.eves] * (draw.eve_count > 1))]
        self.medium = draw.medium_to(draw.bob, *self.eves)

    def sent(self, design: Design) -> Transmission:
        return check_design(self.draw, design)

    def value(self, design: Design, sharpness: float) -> float:
        return self.evaluate(self.sent(design).waveform, sharpness)[0]

    def evaluate(self, wave: Waveform, sharpness: float) -> tuple[float, Waveform]:
        return margin_and_slopes(self.medium, wave, sharpness, rates_and_slopes)

    def coordinates(self, start: Design, movable: Array | None = None) -> Coordinates:
        draw, scenario = self.draw, self.draw.scenario
        split = (1.0, "budget") if self.free_power else (scenario.an_share, scenario.an_power)
        level, exposure = draw.an_level(*split), np.zeros((scenario.alice_antennas,) * 2, complex)
        for group in self.eves:
            assert group.jamming is not None
            heard = Reception(group.direct, np.sqrt(0.2 * level) * group.jamming).whitened()
            rows = heard.reshape(-1, scenario.alice_antennas)
            exposure += adjoint(rows) @ rows / len(self.samples)
        streams = self.streams if self.free_power else None
        return Coordinates(draw, self.sent(start), exposure, streams, movable)

    def climb(
        self, start: Design, sharpnesses: Sequence[float], steps: int, movable: Array | None = None
    ) -> Design:
        """L-BFGS at each sharpness in turn, over the beams and the `movable` phases, or all."""
        return self.coordinates(start, movable).climb(self.evaluate, sharpnesses, steps)

    def sweep_phases(self, design: Design, grid: Array, sharpness: float) -> Array:
        """One pass of coordinate search over the allowed phases."""
        wave, groups = self.sent(design).waveform, self.medium.groups
        theta, lit, streams = (
            wave.theta.copy(),
            self.medium.feed @ wave.columns,
            len(wave.weights.T),
        )
        heard = [np.concatenate(parts, axis=-1) for parts in self.medium.receive(wave)]
        for element in range(len(theta)):
            phasors = np.exp(1j * np.angle(theta[element])) * grid[[0, 1, -1][: len(grid)]]
            near = self.draw.surface.coefficients(phasors)
            moves = (near - theta[element])[:, None, None, None] * lit[element]
            trials, rates = [np.repeat(one[None], len(near), axis=0) for one in heard], []
            for trial, group in zip(trials, groups, strict=True):
                trial[..., : lit.shape[1]] += (
                    group.reflected.columns(slice(element, element + 1)) * moves
                )
                flat = trial.reshape(-1, *trial.shape[2:])
                found = rates_and_slopes(Reception(flat[..., :streams], flat[..., streams:]))[0]
                rates.append(found.reshape(len(near), -1))
            best = int(np.argmax(rates[0][:, 0] - soft_max(np.hstack(rates[1:]), sharpness)[0]))
            theta[element], heard = near[best], [trial[best] for trial in trials]
        return theta
