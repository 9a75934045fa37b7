"""The values of a sweep's axis, and FIELD=VALUE pairs, as people type them."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from irsdm_core.errors import InputError, shown
from irsdm_core.model.scenario.limits import MAX_SWEEP_RUNS
from irsdm_core.model.scenario.scenario import FIELDS
from irsdm_core.model.scenario.units import multiple, split_unit

# "0,1, 0,2" or "0,1; 0,2": commas inside the numbers as well as between them.
_MIXED_COMMAS = re.compile(r"\d,\d+\s*(?:,\s+|;\s*)-?\d|\d(?:,\s+|;\s*)-?\d+,\d")
_BETWEEN = r"(?i):|\.\.|\bby\b|(?<=\d)by"
_BETWEEN_MODELS = re.compile(r",(?!\s*\w+\s*=|[^\[]*\])")
_SPELT_OUT = re.compile(r"([^:]*[^.])\.\.([^.:][^:]*?)by([^:]+)", re.IGNORECASE)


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
    """A list from a sequence, or text that mixes `A,B,C`, `A..B by STEP` and `START:STOP:STEP`.

    A range includes its STOP. A value that is itself a list is written with slashes: 0.6/0.2.
    """
    if isinstance(values, np.ndarray) and values.size <= MAX_SWEEP_RUNS:
        values = values.tolist()
    if isinstance(values, str) and name == "channel_model":  # its options hold colons and commas
        values = [part.strip() for part in _BETWEEN_MODELS.split(values) if part.strip()]
    if isinstance(values, str) and name == "scene":  # a path may hold colons and ..
        values = [part.strip() for part in values.split(",") if part.strip()]
    if isinstance(values, str):
        if has_decimal_commas(values, name in FIELDS and FIELDS[name].kind is int):
            raise InputError(f"{name} seems to have decimal commas in {shown(values)}. Use points.")
        parts = [part.strip() for part in values.split(",") if part.strip()]
        _check_units(name, [word for part in parts for word in re.split(_BETWEEN, part)])
        items: Iterable[Any] = (value for part in parts for value in _part(name, part))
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


def _check_count(name: str, count: int) -> None:
    if count > MAX_SWEEP_RUNS:
        raise InputError(
            f"{name} has more values than the limit of {MAX_SWEEP_RUNS:,} runs a sweep."
        )


def _unit_of(name: str) -> str:
    return FIELDS[name].unit if name in FIELDS else ""


def _check_units(name: str, words: list[str]) -> None:
    """In `1, 2, 5 GHz`, the first two would be in Hz."""
    quantities = [found for word in words if _unit_of(name) and (found := split_unit(word))]
    if any(number and not suffix for number, suffix in quantities):
        for _, suffix in quantities:
            is_step = suffix.lower() == "db" and _unit_of(name) == "dBm"
            if not is_step and multiple(name, _unit_of(name), suffix) != 1:
                raise InputError(f"{name}: write {suffix} after every number, or after none.")


def _numbers(name: str, words: Iterable[str], text: str) -> tuple[list[Decimal], str]:
    """A range's three numbers, as decimals so that 0:0.3:0.1 ends on 0.3 exactly.

    They are in the field's unit, or else in the one that they share, which is returned.
    """
    quantities = [split_unit(word) for word in words]
    found = [q for q in quantities if q and abs(q[0].adjusted()) < 300]
    if len(found) != 3 or len(quantities) != 3:
        raise InputError(
            f"{name}: write a range as START..STOP by STEP or START:STOP:STEP; got {shown(text)}."
        )
    unit = _unit_of(name)
    if unit == "dBm" and found[2][1].lower() == "db":  # a difference of levels
        found[2] = (found[2][0], "")
    factors = [multiple(name, unit, suffix) for _, suffix in found]
    if None not in factors:
        return [number * (f or 1) for (number, _), f in zip(found, factors, strict=True)], ""
    if len(suffixes := {suffix for number, suffix in found if number or suffix}) > 1:
        raise InputError(f"{name}: give the ends and the step one unit; got {shown(text)}.")
    return [number for number, _ in found], suffixes.pop()


def _count(start: Decimal, stop: Decimal, step: Decimal) -> int:
    steps = (stop - start) / step if step else -1
    return 0 if steps < 0 else int(steps + Decimal("1e-9")) + 1


def _reading(start: Decimal, stop: Decimal, step: Decimal) -> str:
    count = _count(start, stop, step)
    shown_at = range(count) if count <= 4 else (0, 1, None, count - 1)
    values = ("..." if at is None else f"{float(start + at * step):.12g}" for at in shown_at)
    spelt = f"{float(start):.12g}..{float(stop):.12g} by {float(step):.12g}"
    return f"{', '.join(values)} (write '{spelt}')" if count else "no values"


def _part(name: str, text: str) -> Iterable[Any]:
    if ":" not in text and ".." not in text:
        return [text]
    if ":" in text:
        (start, stop, step), suffix = _numbers(name, text.split(":"), text)
        _refuse_if_misread(name, text, start, stop, step)
    else:
        if name not in FIELDS and not split_unit(text.partition("..")[0]):
            return [text]  # an option's own text, such as a path
        spelt = _SPELT_OUT.fullmatch(text)
        (start, stop, step), suffix = _numbers(name, spelt.groups() if spelt else (), text)
        step = -abs(step) if stop < start else step
    if not step:
        raise InputError(f"{name}: a range needs a nonzero step; got {shown(text)}.")
    if not (count := _count(start, stop, step)):
        raise InputError(f"{name}: the step of {shown(text)} never reaches its STOP.")
    _check_count(name, count)
    values = (float(start + index * step) for index in range(count))
    return (f"{value} {suffix}" for value in values) if suffix else values


def _refuse_if_misread(name: str, text: str, start: Decimal, stop: Decimal, step: Decimal) -> None:
    ours = _count(start, stop, step)
    if _count(start, step, stop) > ours:
        raise InputError(
            f"{name}: {shown(text)} can be read in two ways. As START:STOP:STEP it gives "
            f"{_reading(start, stop, step)}. As MATLAB's START:STEP:STOP it gives "
            f"{_reading(start, step, stop)}."
        )
    if ours == 0 and step:
        raise InputError(
            f"{name}: the order is START:STOP:STEP, and {shown(text)} never reaches STOP."
        )
    if ours == 1 and (stop != start or abs(step) > abs(stop)):
        raise InputError(
            f"{name}: the order is START:STOP:STEP, and {shown(text)} steps past its STOP."
        )
