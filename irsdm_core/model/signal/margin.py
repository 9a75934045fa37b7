"""From what is heard to the objective, in plain NumPy. The kernel is tested against this.

A medium's first group is the Bobs, and its second the eavesdroppers. A Bob's *margin* is his rate
less the strongest eavesdropper's rate on his streams.
"""

import functools
from typing import NamedTuple

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.objectives.weighted_sum import Objective
from irsdm_core.model.scenario.declarations import Declarations
from irsdm_core.model.signal.reception import Medium, Reception, Waveform, rates, rates_and_slopes


class Decoding(NamedTuple):
    """One Bob's streams, as he or each eavesdropper decodes them. All noise is clutter too, and a
    stream that is neither wanted nor clutter has been cancelled."""

    bob: int
    by_eves: bool
    wanted: tuple[int, ...]
    clutter: tuple[int, ...]

    @property
    def listeners(self) -> slice:
        return slice(None) if self.by_eves else slice(self.bob, self.bob + 1)

    def of(self, heard: list[Reception]) -> Reception:
        signal, noise = (part[self.listeners] for part in heard[self.by_eves])
        if len(self.wanted) == signal.shape[-1]:
            return Reception(signal, noise)
        clutter = np.concatenate([signal[..., list(self.clutter)], noise], axis=-1)
        return Reception(signal[..., list(self.wanted)], clutter)


Table = tuple[Decoding, ...]


@functools.lru_cache(maxsize=256)
def decodings(owners: tuple[int, ...], bobs: int = 1, eves_cancel: bool = True) -> Table:
    """The Bobs' own and then the eavesdroppers', given the Bob of each stream."""
    table = []
    for by_eves in (False, True):
        for bob in range(bobs):
            wanted = tuple(at for at, owner in enumerate(owners) if owner == bob)
            others = tuple(at for at, owner in enumerate(owners) if owner != bob)
            table.append(Decoding(bob, by_eves, wanted, () if by_eves and eves_cancel else others))
    return tuple(table)


def every_rate(heard: list[Reception], table: Table) -> tuple[Array, Array]:
    """Each Bob's rate, and what each eavesdropper learns of it, Bobs × eavesdroppers."""
    found, bobs = [rates(decoding.of(heard)) for decoding in table], len(table) // 2
    return np.concatenate(found[:bobs]), np.array(found[bobs:])


def soft_max(values: Array, sharpness: float) -> tuple[Array, Array]:
    """Along the last axis: (1/s) log Σ exp(s · value), and each value's weight in it.

    It is never below the maximum, and is the maximum itself for an infinite sharpness s.
    """
    top = values.max(axis=-1, keepdims=True)
    weights = values == top if np.isinf(sharpness) else np.exp(sharpness * (values - top))
    total = weights.sum(axis=-1, keepdims=True)
    return (top + np.log(total) / sharpness)[..., 0], weights / total


def margin(medium: Medium, wave: Waveform) -> float:
    """For one Bob, in bits, not clipped at zero."""
    bob, eves = map(rates, medium.receive(wave))
    return float(bob[0] - eves.max())


def margin_and_slopes(
    medium: Medium, wave: Waveform, sharpness: float = np.inf
) -> tuple[float, Waveform]:
    """For one Bob, over the eavesdroppers' soft maximum."""
    table = decodings((0,) * wave.weights.shape[1])
    return objective_and_slopes(medium, wave, sharpness, table, Objective(Declarations()), 1.0)[:2]


def objective_and_slopes(
    medium: Medium,
    wave: Waveform,
    sharpness: float,
    table: Table,
    objective: Objective,
    power: float,
) -> tuple[float, Waveform, float]:
    """The softened objective, its slopes at this `power`, and its slope in the power."""
    heard, bobs = medium.receive(wave), len(table) // 2
    found, in_decoded = zip(*(rates_and_slopes(one.of(heard)) for one in table), strict=True)
    strongest, blame = soft_max(np.array(found[bobs:]), sharpness)
    figures = np.append(np.concatenate(found[:bobs]) - strongest, power)
    in_figures = np.empty_like(figures)
    value = objective.smoothed(objective.settings, figures, sharpness, in_figures)
    slopes = [Reception(*map(np.zeros_like, group)) for group in heard]
    for one, (in_wanted, in_clutter) in zip(table, in_decoded, strict=True):
        weight = in_figures[one.bob] * (-blame[one.bob, :, None, None] if one.by_eves else 1)
        signal, noise = (part[one.listeners] for part in slopes[one.by_eves])
        signal[..., list(one.wanted)] += weight * in_wanted
        signal[..., list(one.clutter)] += weight * in_clutter[..., : len(one.clutter)]
        noise += weight * in_clutter[..., len(one.clutter) :]
    return float(value), medium.pull_back(wave, slopes), float(in_figures[-1])
