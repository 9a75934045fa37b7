"""A problem as the kernels take it: plain arrays and numbers. search/packing.py fills them in.

A *column* is one stream or one beam of free AN. A *row* is one antenna of one listener. A *world*
is one draw of the channels: there is one, unless a design is averaged over samples.
"""

from typing import Any, NamedTuple

from numba import types

from irsdm_core.compiler import Callback
from irsdm_core.model.arrays import Array

# One of the tuples below without its names, which Numba takes from Python three times as fast.
Plain = tuple[Any, ...]

_REALS, _COMPLEX = types.float64[::1], types.complex128[::1]
# See Surface.move, Surface.steer and Objective.smoothed.
MOVE = Callback(types.void(_REALS, _COMPLEX, _REALS, _COMPLEX, _COMPLEX))
STEER = Callback(types.void(_REALS, _COMPLEX, _COMPLEX, _COMPLEX, _REALS))
SMOOTHED = Callback(types.float64(_REALS, _REALS, types.float64, _REALS))
move, steer, smoothed = MOVE.call, STEER.call, SMOOTHED.call


class Links(NamedTuple):
    """Every channel. Row path_rows[p] is direct + reflect[p] · diag(θ) · incidentᵀ · feed.

    The long arrays hold real parts above imaginary ones, so that their loops vectorise.
    """

    direct: Array  # rows × dimensions
    reflect: Array  # paths × 2 × coefficients, one world after another
    path_rows: Array
    incident: Array  # worlds × feeds × 2 × coefficients
    feed: Array  # worlds × feeds × dimensions
    jamming: Array  # what each row would hear of the paper's AN, if it had all of P_s
    is_eve: Array  # for each row


class Decodings(NamedTuple):
    """Each rate that is needed. The Bobs' own come first, one world after another."""

    spans: Array  # decodings × 2: its listener's first row, and the row after the last
    margins: Array  # the margin that it counts towards: world · Bobs + Bob
    columns: Array  # decodings × columns: those that are wanted, then those that are clutter
    counts: Array  # decodings × 2: how many are wanted, and how many are heard
    bobs: int


class Beams(NamedTuple):
    """With `free_power` the beams carry the power split. Else each takes its entry of `amplitudes`.

    The columns from groups[g] to groups[g + 1] bend away from the rows victims[g], up to a -1.
    """

    amplitudes: Array
    free_power: bool
    groups: Array
    victims: Array


class Elements(NamedTuple):
    """The surface. Its first few coefficients, as many as `lit` has rows, are amplifiers."""

    move: int
    steer: int
    settings: Array
    lit: Array  # amplifiers × dimensions: the channel to each
    parts: int  # turn t and coefficient c belong to element t or c modulo this; 0 if they do not
    unit_gain: float = 1.0  # the amplitude that a control of modulus 1 asks for
    max_amplitude: float = 1.0
    budget: float = 1.0
    noise_power: float = 0.0
    power_share: float = 0.0  # of P_s, for each unit of output


class Aim(NamedTuple):
    """The objective. Over several worlds it is the mean, or the level that `outage` miss."""

    smoothed: int
    settings: Array
    outage: float = 0.0


class Dials(NamedTuple):
    """What a search turns from one climb to the next."""

    sharpness: float  # of every soft maximum and edge, per bit
    eve_gain: float  # scales the eavesdroppers' rows
    bend: float  # scales the victims' rows; 0 leaves the beams straight
    power: float  # the share of P_s that may be radiated


class Stop(NamedTuple):
    """A climb ends after `patience` steps in a row that gain less than `tolerance` of the value,
    after `cap` steps, or once its pace would not take it to `rival`."""

    tolerance: float
    patience: int
    cap: int
    rival: float
    first_step: float = 0.2  # the most that it moves any variable
