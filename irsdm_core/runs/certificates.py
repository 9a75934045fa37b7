"""How far a result is from the best possible."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from irsdm_core.analysis.bounds.proving import TOLERANCE, Bound, checked_tolerance, prove
from irsdm_core.errors import InputError, NotApplicableError
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import Scenario
from irsdm_core.model.signal.design import Design
from irsdm_core.runs.result import Result
from irsdm_core.runs.split import covered_power
from irsdm_core.runs.stored import view_design
from irsdm_db.bounds import run_bound

_NOTICEABLE = 1e-4  # bit/s/Hz
_REFUTED = "No bound is given: a design in hand exceeds the one that was computed."


@dataclass(frozen=True)
class Certificate:
    """A proved upper bound on the secrecy rate of every design for the same problem.

    Attributes
    ----------
    bound, rate : float
        In bit/s/Hz. `rate` is the result's. `bound` is None where there is no proof.
    method : str
        "branch-and-bound", "relaxation", "ceiling" or "none".
    free_power : bool
        Whether the bound covers every power split, free AN included, or the scenario's alone.
    better_rate, better_design
        Set if a design that beats the result was met on the way.
    notes : tuple of str
        That, and why the bound may be loose or is missing.
    proof : dict of str to array
        The multipliers.
    """

    bound: float | None
    rate: float
    method: str
    free_power: bool
    notes: tuple[str, ...] = ()
    better_rate: float | None = None
    better_design: Design | None = field(default=None, repr=False)
    seconds: float = 0.0
    proof: Mapping[str, Array] = field(default_factory=dict, repr=False)

    @property
    def gap(self) -> float | None:
        """The most that any design can gain over the result, in bit/s/Hz."""
        return None if self.bound is None else max(self.bound - self.rate, 0.0)


def better_note(rate: float, best_rate: float | None) -> Sequence[str]:
    if best_rate is None or best_rate < rate + _NOTICEABLE:
        return ()
    return (f"A better design was found, with {best_rate:.4f} bit/s/Hz.",)


def certify(
    scenario: Scenario,
    result: Result,
    tolerance: float = TOLERANCE,
    channels: Channels | None = None,
) -> Certificate:
    """Prove how far a result of `solve` is from the best possible. Nothing is stored.

    Parameters
    ----------
    scenario : Scenario
    result : Result
    tolerance : float
        The search stops once the bound is this near the best design known, in bit/s/Hz.
    channels : Channels, optional
        Those that the result was solved on.

    Returns
    -------
    Certificate

    Examples
    --------
    >>> from irsdm_core import solve
    >>> certify(Scenario(), solve(Scenario(), "joint")).gap < 0.01
    True
    """
    if not isinstance(result, Result):
        raise InputError(f"result must come from solve(); got {type(result).__name__}.")
    tolerance, view = checked_tolerance(tolerance), view_design(scenario, result, channels=channels)
    rate = view.rates().secrecy_rate
    if not np.isclose(rate, result.secrecy_rate, rtol=0, atol=1e-6):
        raise InputError(
            f"The result has {result.secrecy_rate:.6g} bit/s/Hz, but its design scores {rate:.6g} "
            "here. Give the scenario and channels that it was solved for."
        )
    power = covered_power(view.scenario, result)
    try:
        found: Bound = prove(view.draw, power, tolerance)
    except NotApplicableError as reason:
        return Certificate(None, rate, "none", power is not None, (str(reason),))
    bound = run_bound(found.value, power, result.ceiling, rate, found.best_rate)
    if bound is None:
        return Certificate(None, rate, "none", power is not None, (_REFUTED,))
    better = better_note(rate, found.best_rate)
    return Certificate(
        bound=bound,
        rate=rate,
        method=found.method,
        free_power=power is not None,
        notes=(*better, *found.notes),
        better_rate=found.best_rate if better else None,
        better_design=found.best_design if better else None,
        seconds=found.seconds,
        proof=found.proof,
    )
