"""Spherical-wave channels, compiled: a map needs a hundred million of their entries."""

import math

import numpy as np

from irsdm_core.compiler import compiled
from irsdm_core.model.arrays import Array

_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, -1, -1))


@compiled
def spherical_matrices(
    paths: Array, offsets: Array, wavelength: float, detour: float, exponent: float, nearest: float
) -> Array:
    """exp(-2πj (d - d₀) / λ) / (d + detour)^(exponent / 2), as P × pairs.

    `paths` (P × 3) join the arrays' first elements, and are d₀ long. `offsets` (3 × pairs) are
    what each pair of elements adds to that vector.
    """
    pairs = offsets.shape[1]
    parts, distances = np.empty((len(paths), 2 * pairs)), np.empty(pairs)
    across, along, up = offsets[0], offsets[1], offsets[2]
    for place in range(len(paths)):
        x, y, z, row = paths[place, 0], paths[place, 1], paths[place, 2], parts[place]
        first = math.sqrt(x * x + y * y + z * z)
        for pair in range(pairs):
            # d² - d₀², and from it d - d₀, without subtracting two nearly equal lengths.
            u, v, w = across[pair], along[pair], up[pair]
            excess = u * (2 * x + u) + v * (2 * y + v) + w * (2 * z + w)
            distance = math.sqrt(max(first * first + excess, nearest * nearest))
            turns = excess / ((distance + first) * wavelength)
            # Taylor series of a quarter of the angle, doubled twice: unlike sin, this vectorises.
            angle = 0.5 * math.pi * (np.rint(turns) - turns)
            cosine, sine = 0.0, 0.0
            for term in range(len(_COSINE)):
                cosine = cosine * angle * angle + _COSINE[term]
                sine = sine * angle * angle + _SINE[term]
            sine *= angle
            cosine, sine = cosine * cosine - sine * sine, 2 * cosine * sine
            distances[pair] = distance + detour
            row[2 * pair] = (cosine * cosine - sine * sine) / (distance + detour)
            row[2 * pair + 1] = 2 * cosine * sine / (distance + detour)
        if exponent != 2:
            for pair in range(pairs):
                steeper = distances[pair] ** (1 - exponent / 2)
                row[2 * pair] *= steeper
                row[2 * pair + 1] *= steeper
    return parts.view(np.complex128)
