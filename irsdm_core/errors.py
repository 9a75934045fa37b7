"""The errors that users see, and the wording that they share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and, where it can, the fix."""


class InfeasibleDesignError(InputError):
    """A design that breaks a constraint of the problem."""


class IgnoredInputWarning(UserWarning):
    """Valid input that has no effect on the run."""


class NotApplicableError(Exception):
    """Raised by a solver whose method does not exist for this scenario."""


class SolverError(Exception):
    """A solver in another program failed. The message is that program's own."""


class ClusterError(Exception):
    """The Dask cluster went away, or cannot run irsdm."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower()[:100], names, n=1, cutoff=0.65)
    if nearest:
        fix = f"Did you mean {nearest[0]}?"
    elif len(names) > 20:
        fix = "`irsdm fields` lists the names."
    else:
        fix = f"Choose from: {', '.join(names)}." if names else "There are none."
    return InputError(f"Unknown {kind} {shown(name)}. {fix}")


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    try:
        text = repr(value)
    except ValueError:  # an integer of thousands of digits
        return "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."
