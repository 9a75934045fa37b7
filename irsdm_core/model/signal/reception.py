"""The signal model, once: what each receiver hears, its rate, and the adjoint of both.

Powers are normalised, so that P_s and each receiver's noise are 1. With H = direct + reflected ·
diag(θ) · feed, a receiver hears the signal Y = H W and the clutter J = [H F, the paper's AN, the
surface's noise], and its rate is log2 det(I + (I + J Jᴴ)⁻¹ Y Yᴴ).

The slope of a real f in a complex X is the P with df = Re Σ P · dX. docs/gradients.md derives them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from irsdm_core.model.arrays import Array, log2_det, whitener


class Waveform(NamedTuple):
    """All that a design puts on the air, or the slopes in each part of it."""

    weights: Array  # W, N × streams
    noise_beams: Array  # F, N × r
    theta: Array  # M
    null_amplitude: float = 0.0  # of the paper's AN, in each dimension of its null space

    @property
    def columns(self) -> Array:
        """[W F]."""
        return np.hstack(self[:2]) if self.noise_beams.size else self.weights


class Reception(NamedTuple):
    """Y and J, or the slopes in them, as receivers × antennas × columns."""

    signal: Array
    clutter: Array

    def whitened(self) -> Array:
        """The signal against unit white noise."""
        return whitener(self.clutter) @ self.signal if self.clutter.size else self.signal


class FromSurface(Protocol):
    """The channels from the IRS to P receivers."""

    def apply(self, signals: Array) -> Array: ...
    def columns(self, which: slice) -> Array: ...


@dataclass(frozen=True)
class Stack:
    """Such channels as plain matrices, P × antennas × M."""

    matrices: Array

    def apply(self, signals: Array) -> Array:
        return np.asarray(self.matrices @ signals)

    def apply_transposed(self, weights: Array) -> Array:
        rows = self.matrices.reshape(-1, self.matrices.shape[-1])
        return np.asarray(rows.T @ weights.reshape(len(rows), -1))

    def columns(self, which: slice) -> Array:
        return self.matrices[:, :, which]


class Receivers(NamedTuple):
    """P receivers with equally many antennas."""

    direct: Array  # P × antennas × N
    reflected: FromSurface
    jamming: Array | None = None  # the paper's AN as they hear it at unit amplitude; None for Bob


@dataclass(frozen=True)
class Medium:
    """Everything between Alice and some groups of receivers."""

    feed: Array  # M × N
    surface_noise: Array  # see Surface.noise
    groups: Sequence[Receivers]

    def reradiated(self, wave: Waveform) -> Array:
        """What each element sends on of [W F]."""
        return np.asarray(wave.theta[:, None] * (self.feed @ wave.columns))

    def receive(self, wave: Waveform) -> list[Reception]:
        """The forward pass: what each group hears."""
        return list(self.hear(wave, self.groups))

    def hear(self, wave: Waveform, groups: Iterable[Receivers]) -> Iterator[Reception]:
        """The same for other groups, one at a time."""
        columns, streams, noisy = wave.columns, wave.weights.shape[1], len(self.surface_noise)
        reradiated = self.reradiated(wave)
        for group in groups:
            both = group.direct @ columns + group.reflected.apply(reradiated)
            clutter = [both[..., streams:]]
            if group.jamming is not None and wave.null_amplitude:
                clutter.append(wave.null_amplitude * group.jamming)
            if noisy:
                amplified = self.surface_noise * wave.theta[:noisy]
                clutter.append(group.reflected.columns(slice(noisy)) * amplified)
            yield Reception(both[..., :streams], np.concatenate(clutter, axis=-1))

    def pull_back(self, wave: Waveform, slopes: Sequence[Reception]) -> Waveform:
        """The adjoint: from the slopes in what each group hears to those in the waveform."""
        columns, streams, noisy = wave.columns, wave.weights.shape[1], len(self.surface_noise)
        free, lit = wave.noise_beams.shape[1], self.feed @ columns
        in_columns, in_reradiated = np.zeros(columns.shape, complex), np.zeros(lit.shape, complex)
        in_theta, in_null = np.zeros(len(wave.theta), complex), 0.0
        for group, (signal, clutter) in zip(self.groups, slopes, strict=True):
            both = np.concatenate([signal, clutter[..., :free]], axis=-1) if free else signal
            in_columns += Stack(group.direct).apply_transposed(both)
            in_reradiated += Stack(group.reflected.columns(slice(None))).apply_transposed(both)
            if group.jamming is not None and wave.null_amplitude:
                in_jamming = clutter[..., free : free + group.jamming.shape[-1]]
                in_null += float((in_jamming * group.jamming).real.sum())
            if noisy:
                by_element = clutter[..., -noisy:] * group.reflected.columns(slice(noisy))
                in_theta[:noisy] += self.surface_noise * by_element.sum(axis=(0, 1))
        in_theta += (in_reradiated * lit).sum(axis=-1)
        in_columns += Stack(self.feed).apply_transposed(wave.theta[:, None] * in_reradiated)
        return Waveform(in_columns[:, :streams], in_columns[:, streams:], in_theta, in_null)


def rates(heard: Reception) -> Array:
    """Each receiver's rate, in bits."""
    return log2_det(heard.whitened())


def rates_and_slopes(heard: Reception) -> tuple[Array, Reception]:
    """The rates, and the slopes of each in its own receiver's signal and clutter."""
    whitening = whitener(heard.clutter) if heard.clutter.size else None
    white = heard.signal if whitening is None else whitening @ heard.signal
    left, values, right = np.linalg.svd(white, full_matrices=False)
    found = np.log1p(values**2).sum(axis=-1) / np.log(2)
    in_signal = ((left * (2 / np.log(2) * values / (1 + values**2))[..., None, :]) @ right).conj()
    if whitening is None:
        return found, Reception(in_signal, heard.clutter)
    in_signal = whitening.swapaxes(-1, -2) @ in_signal
    in_clutter = -in_signal @ white.swapaxes(-1, -2) @ (whitening @ heard.clutter).conj()
    return found, Reception(in_signal, in_clutter)
