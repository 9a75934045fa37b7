"""An axis's limits and ticks, chosen once for the screen and every file."""

import math
import re
from collections.abc import Sequence

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array
from irsdm_core.report.choices import Finish
from irsdm_core.report.label_math import as_letters
from irsdm_core.report.shapes import WIDTH_IN, Axis, text_width
from irsdm_core.report.style import split_title

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T"}
_POWERS = {prefix: power for power, prefix in _PREFIXES.items()} | {
    "μ": -2, "u": -2, "nano": -3, "micro": -2, "milli": -1, "kilo": 1, "mega": 2, "giga": 3,
}  # fmt: skip
_SPELLINGS = {"Hz": "Hz|hertz", "s": "s|secs?|seconds?"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARGIN = 0.05
_MOST_NAMES = 40


def number_text(value: float) -> str:
    """Such as 0.25, 10⁸ or 2.5×10⁻⁶."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value + 0.0:.10g}".replace("-", "−")
    digits, power = f"{value:.8e}".split("e")
    digits = digits.rstrip("0").rstrip(".").replace("-", "−")
    return (f"{digits}×" if digits != "1" else "") + f"10{str(int(power)).translate(_RAISED)}"


def _room(name: str, finish: Finish) -> float:
    """About how long the axis is on paper, in points."""
    return 72 * WIDTH_IN[finish.columns] - 65 if name == "x" else 140


def _space(name: str, labels: Sequence[str]) -> float:
    return max(map(text_width, labels), default=0) + 5 if name == "x" else 11


def category_axis(
    name: str, title: str, labels: Sequence[str], finish: Finish, are_cells: bool = False
) -> Axis:
    """The labels stand at 0, 1, 2 and so on."""
    if finish.limits(name) != (None, None) or getattr(finish, f"{name}_scale") != "auto":
        raise InputError(f"The {name} axis lists its values, so it takes no limits and no scale.")
    room = (_room(name, finish) - 35 * (are_cells and name == "x")) / max(len(labels), 1)
    is_slanted = name == "x" and _space(name, labels) > max(room, 32 * are_cells)
    every = math.ceil((14 if is_slanted else _space(name, labels)) / room)
    if not are_cells and len(labels) <= _MOST_NAMES:  # a name cannot be told from its neighbours
        every = 1
    ticks = {float(at): labels[at] for at in range(0, len(labels), every)}
    title = getattr(finish, f"{name}_label") or title
    return Axis(title, -0.5, max(len(labels), 1) - 0.5, ticks, is_slanted=is_slanted)


def _own_unit(title: str) -> tuple[int, str] | None:
    """The power of 1000 and the base unit, for a time or a frequency."""
    found = re.fullmatch("([pnµmkMGT]?)(Hz|s)", split_title(title)[1])
    return (_POWERS[found[1]], found[2]) if found else None


def in_handy_unit(title: str, label: str, values: Array) -> tuple[str, float]:
    """The title and the factor that turn 2e9 Hz into 2 GHz. An author's label is kept, and the
    numbers follow the unit that it names."""
    if (own := _own_unit(title)) is None:
        return label or title, 1.0
    power, base = own
    if label:
        prefixes = "|".join(map(re.escape, _POWERS))
        unit = rf"({prefixes})\s?(?:{_SPELLINGS[base]})\b"
        patterns = (rf"(?:[(\[]|\bin ){unit}", rf"(?<![\w/'’])(?<!\d ){unit}\W*$")
        found = next(filter(None, (re.search(one, as_letters(label)) for one in patterns)), None)
        return label, 1000.0 ** (_POWERS[found[1]] - power) if found else 1.0
    if power or not (largest := float(np.abs(values).max(initial=0))):
        return title, 1.0
    power = int(
        np.clip(math.floor(math.log10(largest) / 3), *((0, 4) if base == "Hz" else (-3, 0)))
    )
    return f"{split_title(title)[0]} ({_PREFIXES[power]}{base})", 1000.0**power


def shown_unit(title: str, factor: float) -> str:
    if (own := _own_unit(title)) is None:
        return split_title(title)[1]
    return _PREFIXES.get(own[0] + round(math.log10(factor) / 3), "?") + own[1]


def limits(
    name: str, values: Array, finish: Finish, is_log: bool, span: tuple[float, float] | None
) -> tuple[float, float]:
    """The author's limits, else `span`, else the values' with a margin."""
    low, high = finish.limits(name)
    if is_log and any(end is not None and end <= 0 for end in (low, high)):
        raise InputError(f"The {name} axis is logarithmic, so its limits must be above 0.")
    if span is None or (is_log and span[0] <= 0):
        at = np.log10(values[values > 0]) if is_log else values
        first, last = (at.min(), at.max()) if len(at) else (0.0, 1.0)
        is_flat = last - first <= 1e-9 * max(abs(first), abs(last))
        margin = (0.05 * abs(last) or 0.5) if is_flat else _MARGIN * (last - first)
        ends = np.array([first - margin, last + margin])
        span = tuple(10**ends if is_log else ends)
    low, high = (span[0] if low is None else low), (span[1] if high is None else high)
    if low >= high:
        raise InputError(
            f"The {name} limit leaves nothing to see: the chart runs from {span[0]:.4g} "
            f"to {span[1]:.4g}, in the data's own unit."
        )
    return float(low), float(high)


def number_axis(
    name: str,
    title: str,
    values: Array,
    finish: Finish,
    is_log: bool = False,
    span: tuple[float, float] | None = None,
    is_swept: bool = False,
) -> Axis:
    """A swept axis has its ticks at the values, if they are few and their labels fit."""
    values = np.unique(values[np.isfinite(values)])
    low, high = limits(name, values, finish, is_log, span)
    label, factor = in_handy_unit(title, getattr(finish, f"{name}_label"), values)
    inside = values[(values >= low) & (values <= high)]
    is_whole = len(values) > 1 and bool((values == np.round(values)).all()) and name == "x"

    def fit(ticks: Array) -> bool:
        places = np.log10([low, *ticks, high]) if is_log else np.array([low, *ticks, high])
        gaps = np.diff(places[1:-1]) * _room(name, finish) / (places[-1] - places[0])
        return bool((gaps >= _space(name, [number_text(at / factor) for at in ticks])).all())

    is_swept = is_swept and 0 < len(inside) <= 8 and fit(inside)
    if is_swept:
        ticks = inside
    else:
        choices = _tick_sets(low, high, is_log, is_whole, label.endswith("(°)"))
        ticks = next((ticks for ticks in choices if fit(ticks)), choices[-1])
    labels = {float(at): number_text(at / factor) for at in ticks}
    is_plain = not (is_swept or is_log or factor != 1 or (is_whole and high - low < 12))
    unit = shown_unit(title, factor)
    return Axis(label, low, high, labels, is_log, is_plain, unit=unit, factor=factor)


def _tick_sets(low: float, high: float, is_log: bool, whole: bool, degrees: bool) -> list[Array]:
    """Sets of round numbers between the limits, the finest first."""
    from matplotlib.ticker import Locator, LogLocator, MaxNLocator  # slow to import

    counts, locators = range(8, 0, -1), list[Locator]()
    if is_log:
        if high < 1000 * low:
            locators.append(LogLocator(subs=(1, 2, 5), numticks=9))
        locators += [LogLocator(numticks=2 * count) for count in counts]
    steps = [3, 6, 9] if degrees and 120 <= high - low <= 400 else [1, 2, 5, 10]
    locators += [MaxNLocator(count, steps=steps, integer=whole) for count in counts]
    slack = 1e-9 * (low if is_log else high - low)
    sets = [np.asarray(locator.tick_values(low, high)) for locator in locators]
    sets = [ticks[(ticks >= low - slack) & (ticks <= high + slack)] for ticks in sets]
    return [ticks for ticks in sets if len(ticks) > 1] or [np.array([low, high])]
