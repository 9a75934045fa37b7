"""The phases that `phase_bits` allows."""

import numpy as np

from irsdm_core.model.arrays import Array


def phase_grid(bits: int) -> Array:
    return np.asarray(np.exp(2j * np.pi * np.arange(2**bits) / 2**bits))


def quantise(theta: Array, bits: int | None) -> Array:
    """The nearest allowed phases, at unit modulus."""
    if bits is None:
        return np.asarray(np.exp(1j * np.angle(theta)))
    steps = np.rint(np.angle(theta) * 2**bits / (2 * np.pi)).astype(int)
    return np.asarray(phase_grid(bits)[steps % 2**bits])
