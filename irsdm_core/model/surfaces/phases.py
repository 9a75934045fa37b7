"""The phases that `phase_bits` allows."""

import functools

import numpy as np

from irsdm_core.model.arrays import Array


@functools.cache
def phase_grid(bits: int) -> Array:
    grid = np.asarray(np.exp(2j * np.pi * np.arange(2**bits) / 2**bits))
    grid.flags.writeable = False  # all callers share it
    return grid


def quantise(theta: Array, bits: int | None) -> Array:
    """The nearest allowed phases, at unit modulus."""
    if bits is None:
        moduli = np.abs(theta)
        if moduli.min(initial=1) > 1e-300:  # a tenth of the time that the angles take
            return np.asarray(theta / moduli, complex)
        return np.asarray(np.exp(1j * np.angle(theta)))
    steps = np.rint(np.angle(theta) * 2**bits / (2 * np.pi)).astype(int)
    return np.asarray(phase_grid(bits)[steps % 2**bits])
