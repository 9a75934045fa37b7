"""The values of a sweep's axis, and FIELD=VALUE pairs, as people type them."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, DecimalException
from typing import Any

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.model.limits import MAX_SWEEP_RUNS
from irsdm_core.model.scenario import FIELDS

# "0,1, 0,2" or "0,1; 0,2": commas inside the numbers as well as between them.
_MIXED_COMMAS = re.compile(r"\d,\d+\s*(?:,\s+|;\s*)-?\d|\d(?:,\s+|;\s*)-?\d+,\d")


def has_decimal_commas(text: str, whole: bool = False) -> bool:
    """Whether unevenly spaced commas may be inside numbers. `8,16, 32` is only a hasty list.

    `whole` says that the values are whole numbers, which leaves only thousands to mistake.
    """
    if not _MIXED_COMMAS.search(text):
        return False
    if ";" in text or re.search(r"\d,0\d", text):
        return True
    numbers = [float(word) for word in re.findall(r"(?<![\w.])-?\d+\.?\d*", text)]
    is_ordered = sorted(set(numbers)) in (numbers, numbers[::-1])
    if whole:
        return not is_ordered and bool(re.search(r"\d,\d{3}\b", text))
    return not is_ordered or bool(re.search(r"\d,\d\b|(?<![\d.])0,\d", text))


def assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    """FIELD=VALUE texts as a mapping."""
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        name = name.strip().lower().replace("-", "_")
        if not equals or not name:
            raise InputError(f"{flag} takes NAME=VALUE; got {shown(text)}.")
        if found.setdefault(name, value.strip()) != value.strip():
            raise InputError(f"{flag} gives {name} twice, with different values. Keep one.")
    return found


def expand_values(name: str, values: Any) -> list[Any]:
    """A list from a sequence, or from text such as `A,B,C`, `START:STOP:STEP` or both mixed.

    A range includes its STOP. A value that is itself a list is written with slashes: 0.6/0.2.
    """
    if isinstance(values, np.ndarray) and values.size <= MAX_SWEEP_RUNS:
        values = values.tolist()
    if isinstance(values, str):
        if has_decimal_commas(values, name in FIELDS and FIELDS[name].kind is int):
            raise InputError(f"{name} seems to have decimal commas in {shown(values)}. Use points.")
        items: Iterable[Any] = (
            value
            for part in values.split(",")
            if part.strip()
            for value in _part(name, part.strip())
        )
    elif isinstance(values, Iterable) and not isinstance(values, Mapping):
        items = values
    else:
        items = [values]
    expanded = []
    for item in items:
        expanded.append(item)
        _check_count(name, len(expanded))
    if not expanded:
        raise InputError(f"{name} needs at least one value to vary over.")
    return expanded


def _check_count(name: str, count: int | Decimal) -> None:
    if count > MAX_SWEEP_RUNS:
        raise InputError(
            f"{name} has more values than the limit of {MAX_SWEEP_RUNS:,} runs a sweep."
        )


def _part(name: str, text: str) -> Iterable[Any]:
    if ":" not in text:
        return [text]
    try:
        # In decimal, so that 0:0.3:0.1 ends on 0.3 exactly.
        start, stop, step = (Decimal(w.replace("\N{MINUS SIGN}", "-")) for w in text.split(":"))
        if not all(number.is_finite() for number in (start, stop, step)):
            raise ValueError
        steps = (stop - start) / step
    except (ValueError, DecimalException):
        raise InputError(
            f"{name}: write a range as START:STOP:STEP with a nonzero step; got {shown(text)}."
        ) from None
    if steps < 0:
        raise InputError(
            f"{name}: the order is START:STOP:STEP, and {shown(text)} never reaches STOP."
        )
    _check_count(name, steps)
    count = int(steps + Decimal("1e-9")) + 1
    if count == 1 and (steps or abs(step) > abs(stop)):  # most likely MATLAB's START:STEP:STOP
        raise InputError(
            f"{name}: the order is START:STOP:STEP, and {shown(text)} steps past its STOP."
        )
    return (float(start + index * step) for index in range(count))
