"""Complex arrays that were saved as two real ones: their parts, or magnitudes and phases."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from irsdm_core.errors import InputError, unknown_name
from irsdm_core.files.variables import PART_NAMES, Variable, combined
from irsdm_core.model.arrays import Array

CARTESIAN = {
    "last-axis": "a last axis of (real, imaginary)",
    "first-axis": "a first axis of (real, imaginary)",
    "column-pairs": "columns in pairs of (real, imaginary)",
    "column-halves": "all the real columns, then all the imaginary ones",
}
POLAR = {
    "magnitude-radians": "pairs of (magnitude, phase in radians)",
    "magnitude-degrees": "pairs of (magnitude, phase in degrees)",
    "db-radians": "pairs of (magnitude in dB, phase in radians)",
    "db-degrees": "pairs of (magnitude in dB, phase in degrees)",
}
LAYOUTS = {**CARTESIAN, **POLAR, "none": "real numbers"}
MAGNITUDE_WORDS = "abs|mag|magnitude|amp|amplitude|db"
PHASE_WORDS = "phase|angle|ang|arg|deg|degrees?|rad|radians?"
_UNSTATED = (
    "holds magnitudes and phases, and does not say in which units. Give complex_parts "
    f"(--complex-parts): {', '.join(POLAR)}"
)


def join(first: Array, second: Array, layout: str) -> Array:
    """The complex numbers that two real arrays stand for."""
    if layout not in POLAR:
        return np.asarray(first + 1j * second)
    if layout.startswith("magnitude") and (first < 0).any():
        raise InputError("Some magnitudes are negative. If they are in dB, say so.")
    magnitudes = 10 ** (np.minimum(first, 6000) / 20) if layout.startswith("db") else first
    angles = np.radians(second) if layout.endswith("degrees") else second
    return np.asarray(magnitudes * np.exp(1j * angles))


def polar_variable(magnitudes: Variable, phases: Variable, titles: str) -> Variable:
    """Complex, if the `titles` of the two give the phases' unit. Otherwise a layout must."""
    words = re.findall("[a-z]+", titles.lower().replace("°", " deg"))
    units = {"deg": "degrees", "rad": "radians"}
    if len(stated := {units[word[:3]] for word in words if word[:3] in units}) == 1:
        layout = f"{'db' if 'db' in words else 'magnitude'}-{stated.pop()}"
        return combined(magnitudes, phases, partial(join, layout=layout))
    kind = "polar in dB" if "db" in words else "polar"
    return replace(
        combined(magnitudes, phases, partial(join, layout="")), problem=_UNSTATED, kind=kind
    )


def with_joined_names(variables: Sequence[Variable]) -> list[Variable]:
    """Adds H where there are H_re and H_im, H.real and H.imag, H_db and H_deg, and the like."""
    real = [variable for variable in variables if variable.kind == "real"]
    taken = {(v.file, v.name) for v in variables if not v.problem}
    imaginary = "|".join(name for _, name in PART_NAMES[:3])
    joined = {}
    for firsts, seconds in (("re|real", imaginary), (MAGNITUDE_WORDS, PHASE_WORDS)):
        partners: dict[tuple[str, str], Variable] = {}  # by file, or by no file, and by stem
        for second in real:
            if stem := _stem(second.name, seconds).lower():
                partners[second.file, stem] = partners["", stem] = second
        for first in real:
            name = _stem(first.name, firsts)
            other = partners.get((first.file, name.lower())) or partners.get(("", name.lower()))
            if other is None or other.shape != first.shape or (first.file, name) in taken:
                continue
            if seconds == imaginary:
                whole = combined(first, other, partial(join, layout=""))
            else:
                whole = polar_variable(
                    first, other, first.name[len(name) :] + other.name[len(name) :]
                )
            joined[first.file, name] = replace(whole, name=name, parts=(first.name, other.name))
    listed = [joined.pop((v.file, v.name), v) for v in variables]
    return listed + list(joined.values())


def _stem(name: str, endings: str) -> str:
    found = re.fullmatch(rf"(.+?)(?:[_./-](?:{endings}))+", name, re.I)
    return found[1] if found else ""


def in_layout(variables: Sequence[Variable], layout: str | None) -> list[Variable]:
    """Each real array that can be in this layout, as the complex one that it stands for."""
    if layout is not None and layout not in LAYOUTS:
        raise unknown_name("complex_parts", layout, LAYOUTS)
    if layout is None or layout == "none":
        return list(variables)
    parts = {name for variable in variables for name in variable.parts}
    return [v if v.name in parts else _folded(v, layout) for v in variables]


def _folded(variable: Variable, layout: str) -> Variable:
    if variable.problem == _UNSTATED and layout in POLAR:
        pairs = replace(variable, problem=None)  # magnitude + j · phase

        def read() -> Array:
            both = pairs.load()
            return join(both.real, both.imag, layout)

        return replace(pairs, kind="complex", reader=read, slice_reader=None)
    if variable.kind != "real" or not variable.shape:
        return variable
    axis = 0 if layout == "first-axis" else len(variable.shape) - 1
    length = variable.shape[axis]
    is_axis = layout.endswith("axis") or (layout in POLAR and not variable.is_table)
    if length % 2 or (is_axis and length != 2):
        return variable

    def folded(data: Array) -> Array:
        if is_axis or layout == "column-halves":
            first, second = np.split(data.real, 2, axis)
            return join(first, second, layout)
        return join(data.real[..., ::2], data.real[..., 1::2], layout)

    rest = (*variable.shape[:axis], *variable.shape[axis + 1 :])
    return replace(
        variable,
        shape=rest if is_axis else (*rest, length // 2),
        kind="complex",
        reader=lambda: folded(variable.load()),
        slice_reader=(lambda at, n: folded(variable.load_slice(at + (axis == 0), n)))
        if is_axis
        else None,
    )
