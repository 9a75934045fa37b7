"""Complex arrays that were saved as their real and imaginary parts."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irsdm_core.errors import unknown_name
from irsdm_core.files.variables import PART_NAMES, Variable
from irsdm_core.model.arrays import Array

LAYOUTS = {
    "last-axis": "a last axis of (real, imaginary)",
    "first-axis": "a first axis of (real, imaginary)",
    "column-pairs": "columns in pairs of (real, imaginary)",
    "column-halves": "all the real columns, then all the imaginary ones",
    "none": "real numbers",
}


def with_joined_names(variables: Sequence[Variable]) -> list[Variable]:
    """Adds H where there are H_re and H_im, H.real and H.imag, and the like."""
    real = [variable for variable in variables if variable.kind == "real"]
    anywhere = {variable.name.lower(): variable for variable in real}
    beside = {(variable.file, variable.name.lower()): variable for variable in real}
    taken = {(v.file, v.name) for v in variables if not v.problem}
    joined = {}
    for first in real:
        if not (match := re.fullmatch(r"(.+)([_./-])(re|real)", first.name, re.I)):
            continue
        for name in ((match[1] + match[2] + b).lower() for a, b in PART_NAMES[:3]):
            second = beside.get((first.file, name)) or anywhere.get(name)
            if second and second.shape == first.shape and (first.file, match[1]) not in taken:
                joined[first.file, match[1]] = _joined(match[1], first, second)
    listed = [joined.pop((v.file, v.name), v) for v in variables]
    return listed + list(joined.values())


def _joined(name: str, real: Variable, imaginary: Variable) -> Variable:
    def read() -> Array:
        return real.load() + 1j * imaginary.load()

    return replace(real, name=name, reader=read, kind="complex")


def in_layout(variables: Sequence[Variable], layout: str | None) -> list[Variable]:
    """Each real array that can be in this layout, as the complex one that it stands for."""
    if layout is not None and layout not in LAYOUTS:
        raise unknown_name("complex_parts", layout, LAYOUTS)
    if layout in (None, "none"):
        return list(variables)
    return [_folded(v, str(layout)) if v.kind == "real" and v.shape else v for v in variables]


def _folded(variable: Variable, layout: str) -> Variable:
    axis = 0 if layout == "first-axis" else -1
    length, rest = variable.shape[axis], variable.shape[1:] if axis == 0 else variable.shape[:-1]
    is_axis = layout.endswith("axis")
    if length % 2 or (is_axis and length != 2):
        return variable

    def read() -> Array:
        data = variable.load()
        if layout == "column-pairs":
            return data[..., ::2] + 1j * data[..., 1::2]
        real, imaginary = np.split(data, 2, axis)
        return np.asarray(real + 1j * imaginary)

    shape = rest if is_axis else (*rest, length // 2)
    return replace(variable, shape=shape, reader=read, kind="complex")
