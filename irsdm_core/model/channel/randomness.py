"""The separate random streams that one seed fixes."""

from typing import Any

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.model.arrays import Array, complex_normal
from irsdm_core.model.scenario.limits import MAX_SEED

_CHANNEL, _SOLVER, _ESTIMATE, _OWN_MODEL, _PLACE = range(5)
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the stride of PCG64.jumped


def checked_seed(seed: Any) -> int:
    whole = isinstance(seed, int | np.integer) or (isinstance(seed, float) and seed.is_integer())
    if whole and not isinstance(seed, bool) and 0 <= int(seed) <= MAX_SEED:
        return int(seed)
    raise InputError(f"seed must be a whole number from 0 to {MAX_SEED:,}; got {shown(seed)}.")


def solver_rng(seed: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_SOLVER,)))


def channel_model_rng(seed: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_OWN_MODEL,)))


def in_unit_disc(seed: int, stream: tuple[int, int]) -> complex:
    """A uniformly random point, as x + jy."""
    bits = np.random.SeedSequence(seed, spawn_key=(_PLACE, *stream))
    area, turn = np.random.default_rng(bits).random(2)
    return complex(np.sqrt(area) * np.exp(2j * np.pi * turn))


def scatter(seed: int, stream: tuple[int, ...], shape: tuple[int, ...], by_column: bool) -> Array:
    """A link's unit-variance scattered part, receiver × transmitter."""
    return _nested(seed, (_CHANNEL, *stream), shape, by_column)


def estimation_error(
    seed: int, stream: tuple[int, int], shape: tuple[int, ...], by_column: bool
) -> Array:
    """The unit-variance error in a link's estimate."""
    return _nested(seed, (_ESTIMATE, *stream), shape, by_column)


def _nested(seed: int, key: tuple[int, ...], shape: tuple[int, ...], by_column: bool) -> Array:
    """Each row, or each column, has a stream of its own, so a larger array extends a smaller one's
    draw and sweeps over any size stay paired.
    """
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key))
    rng, origin = np.random.Generator(bits), bits.state
    antennas, length = shape[::-1] if by_column else shape
    draw = np.empty((antennas, length), complex)
    for antenna in range(antennas):
        bits.state = origin
        bits.advance(antenna * _JUMP % 2**128)
        draw[antenna] = complex_normal(rng, length)
    return draw.T if by_column else draw
