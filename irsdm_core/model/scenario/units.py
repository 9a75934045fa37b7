"""Numbers typed with a unit, such as `2.4 GHz`, in the unit that a field declares."""

import math
import re
from collections.abc import Callable
from decimal import Decimal, DecimalException

from irsdm_core.errors import InputError, shown

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
SUFFIX = r"(?:[^\W\d_]+|[°%])"

# Multiples are exact decimals, so that 2.4 GHz and 2.4e9 are one scenario.
_MULTIPLES = {
    "Hz": {"kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"},
    "m": {"mm": "1e-3", "cm": "1e-2", "km": "1e3"},
    "°": {"deg": "1", "degrees": "1", "º": "1"},
    "bit": {"bits": "1"},
    "of P_s": {"%": "1e-2"},
}
_CONVERSIONS: dict[str, dict[str, Callable[[float], float]]] = {
    "dBm": {
        "dBW": lambda level: level + 30,
        "W": lambda watts: 10 * math.log10(watts) + 30,
        "mW": lambda milliwatts: 10 * math.log10(milliwatts),
    },
    "°": {"rad": math.degrees},
    "ratio": {"dB": lambda level: 10 ** (level / 10)},
}


def split_unit(text: str) -> tuple[Decimal, str] | None:
    """The number and its suffix, which may be empty. None if the text is something else."""
    found = re.fullmatch(rf"({NUMBER})\s*({SUFFIX})?", text.strip().replace("\N{MINUS SIGN}", "-"))
    try:
        return (Decimal(found[1]), found[2] or "") if found else None
    except DecimalException:  # an exponent of many digits
        return None


def _spelling(name: str, unit: str, suffix: str) -> str:
    """Case is free, except where it tells milli from mega."""
    known = [unit] if re.fullmatch(SUFFIX, unit) and unit != "ratio" else []
    known += [*_MULTIPLES.get(unit, ()), *_CONVERSIONS.get(unit, ())]
    for spelling in known:
        if suffix in (spelling, spelling.lower()) or (
            suffix.lower() == spelling.lower()
            and (suffix[0] == spelling[0] or suffix[0] not in "mM")
        ):
            return spelling
    takes = f"takes {', '.join(known)} or a bare number" if known else "takes a bare number"
    raise InputError(f"{name} {takes}; got the unit {shown(suffix)}.")


def multiple(name: str, unit: str, suffix: str) -> Decimal | None:
    """How many of the field's unit one `suffix` is, or None if they are not in proportion."""
    unit = unit.removeprefix("± ")
    if not suffix or (spelling := _spelling(name, unit, suffix)) == unit:
        return Decimal(1)
    factor = _MULTIPLES.get(unit, {}).get(spelling)
    return None if factor is None else Decimal(factor)


def in_unit(name: str, unit: str, number: Decimal, suffix: str) -> float:
    unit = unit.removeprefix("± ")
    try:
        if (factor := multiple(name, unit, suffix)) is not None:
            return float(number * factor) + 0.0
        return _CONVERSIONS[unit][_spelling(name, unit, suffix)](float(number)) + 0.0
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError(f"{name} cannot be {shown(f'{number} {suffix}')}.") from None
