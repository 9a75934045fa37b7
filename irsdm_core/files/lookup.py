"""Finding the variable that a name means: `G`, `bob/ch.mat:G`, `sim.ch.G`, `A{1,2}`, `A{draw}`."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files.variables import Variable, shape_text
from irsdm_core.model.arrays import Array

_DRAW = re.compile(r"(?<=[{(,])draw(?=[}),])")


class MissingVariableError(InputError):
    """No variable has the name."""


def _plain(name: str) -> str:
    return re.sub(r"\s", "", name).replace("/", ".").lstrip(".")


def _linear(name: str) -> str:
    """A{1,3} and A{3,1} as A{3}."""
    return re.sub(r"\{(?:1,(\d+)|(\d+),1)\}", lambda at: f"{{{at[1] or at[2]}}}", name)


def in_file(variables: Sequence[Variable], file: str | None) -> list[Variable]:
    """A file goes by its name, with as many of its folders as one likes."""
    if file is None:
        return list(variables)
    ending = "/" + file.replace("\\", "/").removeprefix("./").lstrip("/")
    return [v for v in variables if v.file == file] or [
        v for v in variables if f"/{v.path}".endswith(ending)
    ]


def _named(variables: Sequence[Variable], name: str) -> list[Variable]:
    plain = _plain(name).lower()
    return (
        [v for v in variables if v.name == name]
        or [v for v in variables if _plain(v.name).lower() == plain]
        or [v for v in variables if _linear(_plain(v.name)).lower() == plain]
        or [v for v in variables if v.leaf.lower() == plain]
        or in_file(variables, name)
    )


def full_name(variable: Variable, variables: Sequence[Variable]) -> str:
    """The shortest text that means this variable and no other."""
    is_shared = sum(other.name == variable.name for other in variables) > 1
    return f"{variable.file}:{variable.name}" if is_shared else variable.name


def _summary(variable: Variable) -> str:
    if variable.problem and variable.problem.startswith("is a "):
        return variable.kind
    return variable.problem or shape_text(variable.shape)


def find_variable(variables: Sequence[Variable], name: str, file: str | None = None) -> Variable:
    found = _named(in_file(variables, file), name)
    if not found:
        listed = ", ".join(f"{v.name} ({_summary(v)})" for v in variables[:12])
        raise MissingVariableError(f"The variable {name} is missing. Found: {listed or 'nothing'}.")
    if len(found) > 1:
        raise InputError(
            f"{name} could be {found[0]} or {found[1]}. "
            f"Say which, as in {full_name(found[0], variables)}."
        )
    return found[0]


def names_draws(name: str) -> bool:
    return len(_DRAW.findall(_plain(name))) == 1


def stack_draws(variables: Sequence[Variable], name: str, file: str | None) -> Variable:
    """The cells A{draw}, or the fields s(draw).G, or G_1, G_2 and so on as G_{draw}.

    They become one array with the draws last.
    """
    pattern = re.compile(r"\d+".join(map(re.escape, _DRAW.split(_plain(name)))))
    here = in_file(variables, file)
    found = [v for v in here if pattern.fullmatch(_plain(v.name))] or [
        v for v in here if pattern.fullmatch(_linear(_plain(v.name)))
    ]
    if is_numbered := not found:
        numbered = re.compile(r"(\d{1,9})".join(map(re.escape, _plain(name).split("{draw}"))))
        numbers = {
            v: n[1] for v in here if "{draw}" in name and (n := numbered.fullmatch(_plain(v.name)))
        }
        found = sorted(numbers, key=lambda variable: int(numbers[variable]))
    if not found:
        raise MissingVariableError(f"The variable {name} is missing.")
    first = found[0]
    is_a_file_each = is_numbered and len({variable.name for variable in found}) == len(found)
    for variable in found:
        variable.require_numbers()
        if variable.file != first.file and not is_a_file_each:
            raise InputError(f"{name} is in several files. Say which, as in {first.file}:{name}.")
        if variable.shape != first.shape or not math.prod(first.shape):
            raise InputError(
                f"Draws need one shape, but {first} is {shape_text(first.shape)} and "
                f"{variable.name} is {shape_text(variable.shape)}."
            )

    def read_slice(axis: int, position: int) -> Array:
        if axis == len(first.shape):
            return found[position].load()
        return np.stack([variable.load_slice(axis, position) for variable in found], -1)

    return replace(
        first,
        name=name,
        parts=tuple(variable.name for variable in found),
        slice_reader=read_slice,
        shape=(*first.shape, len(found)),
        reader=lambda: np.stack([variable.load() for variable in found], -1),
    )
