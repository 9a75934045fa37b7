"""The secrecy rate over random channels that fit what is known: its mean, or an outage rate."""

import numpy as np

from irsdm_core.model.arrays import Array, adjoint
from irsdm_core.model.draw import medium_over
from irsdm_core.model.margin import soft_max
from irsdm_core.model.reception import Reception, Waveform
from irsdm_core.solvers.kernels.batched import rates_and_slopes
from irsdm_core.solvers.problem import Problem


def _sigmoid(values: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(values / 2))


class SampleAverage:
    """With an `outage` p, the rate that all but a share p of the samples reach; else their mean."""

    def __init__(self, problem: Problem, count: int, outage: float | None) -> None:
        matrices = problem.channels.all_matrices() | problem.sample_matrices(count)
        self.medium, self.outage = medium_over(matrices, problem.surface.noise), outage
        self.null_beams = problem.an_beams

    def _as_heard(self, wave: Waveform) -> Waveform:
        """On a sample, the paper's AN is outside the null space, and is heard as free AN is."""
        if not wave.null_amplitude:
            return wave
        return Waveform(wave.weights, self.null_beams, wave.theta)

    def value(self, wave: Waveform) -> float:
        bob, *eves = (rates_and_slopes(one)[0] for one in self.medium.receive(self._as_heard(wave)))
        rates = np.maximum(bob - np.max(eves, axis=0), 0)
        return float(rates.mean() if self.outage is None else np.quantile(rates, self.outage))

    def evaluate(self, wave: Waveform, sharpness: float) -> tuple[float, Waveform]:
        """A smooth stand-in for `value`, and its slopes."""
        wave = self._as_heard(wave)
        (bob, in_bob), *eves = map(rates_and_slopes, self.medium.receive(wave))
        strongest, blame = soft_max(np.column_stack([rates for rates, _ in eves]), 4 * sharpness)
        value, weights = self._summary(bob - strongest, sharpness)
        parts = zip([in_bob, *(slope for _, slope in eves)], [1.0, *-blame.T], strict=True)
        slopes = [
            Reception(*((weights * share)[:, None, None] * part for part in slope))
            for slope, share in parts
        ]
        return value, self.medium.pull_back(wave, slopes)

    def _summary(self, margins: Array, sharpness: float) -> tuple[float, Array]:
        """The figure, and its slope in each sample's margin."""
        if self.outage is None:  # max(0, margin), with its corner rounded
            clipped = np.logaddexp(0, sharpness * margins) / sharpness
            return float(clipped.mean()), _sigmoid(sharpness * margins) / len(margins)
        # The level that a share `outage` of the margins is softly below.
        low, high = margins.min() - 40 / sharpness, margins.max() + 40 / sharpness
        for _ in range(50):
            level = (low + high) / 2
            below = _sigmoid(sharpness * (level - margins))
            low, high = (level, high) if below.mean() < self.outage else (low, level)
        weights = below * (1 - below) + 1e-300
        return float(level), weights / weights.sum()

    def exposure(self, wave: Waveform) -> Array:
        """N × N: how much of each beam direction is heard above this waveform's AN, on average."""
        medium, antennas = self.medium, len(wave.weights)
        probe = self._as_heard(wave)._replace(weights=np.eye(antennas, dtype=complex))
        rows = np.hstack([heard.whitened() for heard in medium.receive(probe)])
        return np.asarray((adjoint(rows) @ rows).mean(axis=0))
