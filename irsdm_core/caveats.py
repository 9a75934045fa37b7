"""Warnings that change what a curve means. The mark is in their text, so it is stored with it."""

import re

from irsdm_core.errors import InputError, shown

_MARK = re.compile(r" \[Caveat: ([^\[\]]+)\]$")
# How the warnings began that earlier releases stored without a mark.
_UNMARKED = {
    "This solver designs against the first Eve only": "first Eve only",
    "This is a mismatched baseline": "mismatched",
    "No AN is sent": "no AN sent",
    "An SNR is above": "unreliable",
}


def caveat(label: str, warning: str) -> str:
    """Mark one of a design's `warnings` as changing what its result means.

    Figures and tables then say `label` of every scheme whose runs carry it.

    Parameters
    ----------
    label : str
        A few words that can follow a scheme's name, such as "mismatched".
    warning : str
        The whole explanation.
    """
    if not re.fullmatch(r"[^\[\]\n]{1,40}", label):
        raise InputError(f"A caveat's label is a few words without brackets; got {shown(label)}.")
    return f"{warning} [Caveat: {label}]"


def split_caveat(warning: str) -> tuple[str, str]:
    """Its text, and its label, which is empty for a plain warning."""
    if mark := _MARK.search(warning):
        return warning[: mark.start()], mark[1]
    return warning, next((_UNMARKED[text] for text in _UNMARKED if warning.startswith(text)), "")
