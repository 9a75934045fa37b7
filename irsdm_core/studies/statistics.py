"""95% intervals, for whole columns at once."""

from typing import Any

import numpy as np

from irsdm_core.model.arrays import Array

_Z = 1.959963984540054


def mean_interval(mean: Any, deviation: Any, count: Any) -> tuple[Array, Array]:
    """Student's t. NaN where there are fewer than two values."""
    from scipy.special import stdtrit

    count = np.where(np.asarray(count) > 1, count, np.nan)
    half = stdtrit(count - 1, 0.975) * np.asarray(deviation, float) / np.sqrt(count)
    return np.asarray(mean - half), np.asarray(mean + half)


def interval_from_moments(mean: Any, mean_square: Any, count: Any) -> tuple[Array, Array]:
    """`mean_interval`, from the averages that SQL gives."""
    mean, mean_square, count = (np.asarray(part, float) for part in (mean, mean_square, count))
    variance = (mean_square - mean**2) * count / np.maximum(count - 1, 1)
    # What is left of identical values is the subtraction's rounding.
    deviation = np.sqrt(np.where(variance > 1e-12 * mean_square, variance, 0.0))
    return mean_interval(mean, deviation, count)


def wilson_interval(share: Any, _deviation: Any, count: Any) -> tuple[Array, Array]:
    """Wilson's interval for a proportion, which stays honest at 0 and 1."""
    share, count = np.asarray(share, float), np.where(np.asarray(count) > 0, count, np.nan)
    centre = share + _Z**2 / (2 * count)
    half = _Z * np.sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2))
    low, high = ((centre + sign * half) / (1 + _Z**2 / count) for sign in (-1, 1))
    return np.clip(low, 0, share), np.clip(high, share, 1)
