"""A user's gradient against ours, with the usual cause of a difference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array

_PARTS = ("beams", "theta", "an_beams")
_NATS = "in nats, so divide it by ln 2"
_HALF = "the derivative in the conjugate, so double it"
_FACTORS = {
    -1.0: "that of the negated objective",
    0.5: _HALF,
    math.log(2): _NATS,
    math.log(2) / 2: f"{_HALF}; and {_NATS}",
}


@dataclass(frozen=True)
class GradientCheck:
    """True if every part agrees. Print it to see why not.

    Attributes
    ----------
    errors : dict of str to float
        For "beams", "theta" and any "an_beams": ‖yours - ours‖ / ‖ours‖.
    faults : list of str
    """

    errors: dict[str, float]
    faults: list[str]

    def __bool__(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        worst = max(self.errors.values())
        return "\n".join(self.faults) or f"The gradient agrees, to a relative error of {worst:.1e}."


def compare_gradients(theirs: object, ours: Sequence[Array], tolerance: float) -> GradientCheck:
    names = _PARTS[: len(ours)]
    is_listed = isinstance(theirs, tuple | list) and len(theirs) == len(ours)
    given = zip(names, theirs, ours, strict=True) if is_listed else ()  # type: ignore[call-overload]
    parts = [(name, np.asarray(mine), true) for name, mine, true in given if mine is not None]
    if not parts:
        raise InputError(
            f"The gradient must return ({', '.join(names)}), with None for any part to leave out."
        )
    # A part that is zero but for rounding has no relative error of its own.
    floor = 1e-9 * max(float(np.linalg.norm(part)) for part in ours) or 1.0
    errors, faults = {}, []
    for name, mine, true in parts:
        if mine.shape != true.shape:
            raise InputError(f"The gradient in {name} has shape {mine.shape}, not {true.shape}.")
        errors[name] = float(np.linalg.norm(mine - true) / np.maximum(np.linalg.norm(true), floor))
        if not errors[name] <= tolerance:
            fault = f"The gradient in {name} is off by {errors[name]:.2g} of its size."
            faults.append(fault + _cause(mine, true, tolerance))
    return GradientCheck(errors, faults)


def _cause(mine: Array, true: Array, tolerance: float) -> str:
    for words, candidate in (("ours", true), ("the conjugate of ours", true.conj())):
        factor = np.vdot(candidate, mine).real / (np.vdot(true, true).real or math.inf)
        if factor and np.linalg.norm(mine - factor * candidate) <= tolerance * np.linalg.norm(mine):
            known = [f": {why}" for usual, why in _FACTORS.items() if abs(factor - usual) < 1e-4]
            return f" It is {factor:.4g} times {words}{''.join(known)}."
    return ""
