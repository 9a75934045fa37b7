"""Bob's rate less the strongest eavesdropper's. Bob is a medium's first group."""

from collections.abc import Callable

import numpy as np

from irsdm_core.model.arrays import Array
from irsdm_core.model.reception import Medium, Reception, Waveform, rates, rates_and_slopes

RatesAndSlopes = Callable[[Reception], tuple[Array, Reception]]


def soft_max(values: Array, sharpness: float) -> tuple[Array, Array]:
    """Along the last axis: (1/s) log Σ exp(s · value), and each value's weight in it.

    It is never below the maximum, and is the maximum itself for an infinite sharpness s.
    """
    top = values.max(axis=-1, keepdims=True)
    weights = values == top if np.isinf(sharpness) else np.exp(sharpness * (values - top))
    total = weights.sum(axis=-1, keepdims=True)
    return (top + np.log(total) / sharpness)[..., 0], weights / total


def margin(medium: Medium, wave: Waveform) -> float:
    """R_B - R_E in bits, not clipped at zero."""
    bob, *eves = map(rates, medium.receive(wave))
    return float(bob[0] - max(group.max() for group in eves))


def margin_and_slopes(
    medium: Medium,
    wave: Waveform,
    sharpness: float = np.inf,
    differentiate: RatesAndSlopes = rates_and_slopes,
) -> tuple[float, Waveform]:
    """The margin over the eavesdroppers' soft maximum. `differentiate` may be a compiled twin."""
    (bob, in_bob), *eves = map(differentiate, medium.receive(wave))
    strongest, blame = soft_max(np.concatenate([found for found, _ in eves]), sharpness)
    slopes, first = [in_bob], 0
    for found, (signal, clutter) in eves:
        weights = -blame[first : first + len(found), None, None]
        slopes.append(Reception(weights * signal, weights * clutter))
        first += len(found)
    return float(bob[0] - strongest), medium.pull_back(wave, slopes)
