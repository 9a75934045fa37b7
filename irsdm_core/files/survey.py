"""What files hold, and the ways to read them as channels: `irsdm inspect`, and the upload form."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files.channel_files import understand
from irsdm_core.files.complex_parts import LAYOUTS, in_layout
from irsdm_core.files.lookup import full_name
from irsdm_core.files.suggestions import candidates
from irsdm_core.files.variables import Variable, shape_text
from irsdm_core.model.channels import Channels

CAUTION = (
    "Shapes cannot tell Bob from Eve, nor whether a link is conjugated (.T or .H). "
    "Check both against the code that wrote the file."
)
_MOST_ELEMENTS, _MOST_SUGGESTIONS = 8, 3


class Suggestion(NamedTuple):
    mapping: dict[str, str]
    complex_parts: str | None
    summary: str


def outline(variables: Sequence[Variable]) -> list[str]:
    """A line for each file and variable, indented by depth. Long cell arrays are cut short."""
    lines = []
    for file in dict.fromkeys(variable.file for variable in variables):
        rows, hidden = [], 0
        for variable in (variable for variable in variables if variable.file == file):
            places = re.findall(r"[{(]([\d,]{1,40})[})]", variable.name)
            if any(int(n or 0) > _MOST_ELEMENTS for place in places for n in place.split(",")):
                hidden += 1
                continue
            depth = 0 if variable.is_table else len(re.findall(r"[./{]", variable.name))
            size = shape_text(variable.shape) if variable.shape or not variable.problem else ""
            is_plain = not variable.problem or variable.problem.startswith("is a ")
            what = f"{size} {variable.kind}" if is_plain else str(variable.problem)
            rows.append(("  " * (depth + 1) + variable.name, what.strip()))
        width = min(max((len(name) for name, _ in rows), default=0), 50)
        lines += [file, *(f"{name:{width}}  {what}" for name, what in rows)]
        lines += [f"  and {hidden:,} more in later cells and elements"] * bool(hidden)
    return lines or ["No variables."]


def suggest(variables: Sequence[Variable]) -> list[Suggestion]:
    """Each has been tried. One with an empty mapping means that the names are enough."""
    is_real = not any(variable.kind == "complex" for variable in variables)
    layouts = [None, *(LAYOUTS if is_real else ())]
    found = [fit for layout in layouts for fit in _tried(variables, {}, layout)]
    if found and found[0].complex_parts is None:
        return [found[0], *_rows_as_draws(variables)]
    if found:
        return found[:_MOST_SUGGESTIONS]
    for layout in (*list(LAYOUTS)[:3], "none") if is_real else (None,):
        folded = in_layout(variables, layout)
        if layout in (None, "none") or any(variable.kind == "complex" for variable in folded):
            for mapping in candidates(folded)[:8]:
                found += _tried(variables, mapping, layout)
        if layout == "last-axis" and found and not _leaves_out(found[0]):
            break
    found.sort(key=_leaves_out)
    return [fit for fit in found if _leaves_out(fit) == _leaves_out(found[0])][:_MOST_SUGGESTIONS]


def _rows_as_draws(variables: Sequence[Variable]) -> Iterator[Suggestion]:
    """Beside one fixed alice_irs, a receiver's many antennas may be draws."""
    with suppress(InputError):
        reading = understand(variables, None, 0)
        if understand(variables).draws == 1 and reading.draws > _MOST_ELEMENTS:
            mapping = {
                n: p.written(full_name(p.variable, variables)) for n, p in reading.picks.items()
            }
            yield from _tried(variables, mapping, None)


def _leaves_out(suggestion: Suggestion) -> int:
    return list(suggestion.mapping.values()).count("0")


def _tried(
    variables: Sequence[Variable], mapping: dict[str, str], layout: str | None
) -> Iterator[Suggestion]:
    with suppress(InputError):
        reading = understand(variables, mapping, None, layout)
        kinds = {pick.variable.kind for pick in reading.picks.values()}
        if layout not in (None, "none") and "real" in kinds:
            return
        summary = reading.describe()[0]
        yield Suggestion({n: text for n, text in mapping.items() if text != n}, layout, summary)


def mean_gains(draws: Sequence[Channels]) -> list[str]:
    """For each link, the mean of |h|² over its entries and the draws."""
    named = [draw.all_matrices() for draw in draws]
    powers = (np.mean([np.mean(np.abs(one[link]) ** 2) for one in named]) for link in named[0])
    return [f"mean gain {10 * np.log10(power):.1f} dB" if power else "silent" for power in powers]


def preview(description: Sequence[str], draws: Sequence[Channels]) -> list[str]:
    """`Reading.describe`, with each link's mean gain."""
    links = zip(description[1:], mean_gains(draws), strict=True)
    return [description[0], *(f"{line}; {gain}" for line, gain in links)]
