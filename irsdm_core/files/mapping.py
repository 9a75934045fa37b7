"""Which part of which variable is meant: `H[:,0,draw].H`, or as in MATLAB, `H(:,1,draw)'`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from irsdm_core.errors import InputError, shown
from irsdm_core.files.array_files import Variable
from irsdm_core.model.arrays import Array

ALL, DRAW = ":", "draw"
Index = tuple[int | str, ...]

_EXPRESSION = re.compile(
    r"(?:(?P<file>[^\[\]]+\.\w+):)?(?P<name>[^\W\d][\w-]*)"
    r"(?:\[(?P<python>[^\]]*)\]|\((?P<matlab>[^)]*)\))?\s*(?P<operation>\.[TH']|'|\.conj)?"
)
# Each operation as (transposes, conjugates).
_OPERATIONS = {
    None: (False, False),
    ".T": (True, False),
    ".'": (True, False),
    ".H": (True, True),
    "'": (True, True),
    ".conj": (False, True),
}


@dataclass(frozen=True)
class Pick:
    """`index` has an entry for each axis: ALL, DRAW or a position from 0. None is not yet known."""

    variable: Variable
    index: Index | None = None
    transposed: bool = False
    conjugated: bool = False
    as_column: bool = False  # of a one-dimensional remainder

    @property
    def _entries(self) -> list[tuple[int | str, int]]:
        index = (ALL,) * len(self.variable.shape) if self.index is None else self.index
        return list(zip(index, self.variable.shape, strict=True))

    @property
    def draws(self) -> int | None:
        return next((size for entry, size in self._entries if entry == DRAW), None)

    @property
    def stored_shape(self) -> tuple[int, ...]:
        """One draw's shape before transposing. A picked row stays a row, and a column a column."""
        entries = [(entry, size) for entry, size in self._entries if entry != DRAW]
        sizes = [size for entry, size in entries if entry == ALL]
        if len(entries) == 2:
            return tuple(size if entry == ALL else 1 for entry, size in entries)
        if len(sizes) < 2:
            size = sizes[0] if sizes else 1
            return (size, 1) if self.as_column else (1, size)
        return tuple(sizes)

    @property
    def is_bare_vector(self) -> bool:
        """Whether nothing says if it is a row or a column."""
        entries = [entry for entry, _ in self._entries if entry != DRAW]
        return len(entries) != 2 and entries.count(ALL) == 1

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored_shape[::-1] if self.transposed else self.stored_shape

    def take(self, data: Array, draw: int = 0) -> Array:
        where = [slice(None) if e == ALL else draw if e == DRAW else e for e, _ in self._entries]
        matrix = data[tuple(where)].reshape(self.stored_shape)  # type: ignore[arg-type]
        matrix = matrix.T if self.transposed else matrix
        return matrix.conj() if self.conjugated else matrix

    def __str__(self) -> str:
        index = "" if self.index is None else f"[{', '.join(map(str, self.index))}]"
        how = {(True, True): ", conjugate-transposed", (True, False): ", transposed"}.get(
            (self.transposed, self.conjugated), ", conjugated" if self.conjugated else ""
        )
        return f"{self.variable.name}{index} in {self.variable.file}{how}"


def shape_text(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape)) or "scalar"


def find_variable(variables: Sequence[Variable], name: str, file: str | None = None) -> Variable:
    here = [variable for variable in variables if file in (None, variable.file)]
    found = [v for v in here if v.name == name] or [
        v for v in here if v.name.lower() == name.lower()
    ]
    if not found:
        listed = ", ".join(f"{v.name} ({shape_text(v.shape)})" for v in variables[:12]) or "nothing"
        raise InputError(f"The variable {name} is missing. Found: {listed}.")
    if len(found) > 1:
        raise InputError(
            f"The variable {name} is in both {found[0].file} and {found[1].file}. "
            f"Say which, as in {found[0].file}:{found[0].name}."
        )
    return found[0]


def parse_pick(text: str, variables: Sequence[Variable]) -> Pick:
    if not (match := _EXPRESSION.fullmatch(str(text).strip())):
        raise InputError(
            f"Could not read {shown(text)}. Write a variable as H, H.T, H.H or H[:,0,draw].H, "
            "or as in MATLAB, H(:,1,draw)'."
        )
    variable = find_variable(variables, match["name"], match["file"])
    variable.require_numbers()
    written = match["matlab"] if match["python"] is None else match["python"]
    index = None if written is None else _index(written, variable, match["python"] is None)
    return Pick(variable, index, *_OPERATIONS[match["operation"]])


def _index(written: str, variable: Variable, from_one: bool) -> Index:
    words, shape = [word.strip().lower() for word in written.split(",")], variable.shape
    # MATLAB drops a last axis of length one when it saves.
    if len(words) == len(shape) + 1 and words[-1] == DRAW:
        words.pop()
    if len(words) != len(shape) or words.count(DRAW) > 1 or words.count(ALL) > 2:
        raise InputError(
            f"{variable} is {shape_text(shape)}, so give {len(shape)} indices, with at most two "
            f"colons and one draw; got {shown(written)}."
        )
    index: list[int | str] = []
    for word, size in zip(words, shape, strict=True):
        if word in (ALL, DRAW):
            index.append(word)
        elif re.fullmatch(r"[0-9]{1,9}", word) and 0 <= int(word) - from_one < size:
            index.append(int(word) - from_one)
        else:
            raise InputError(
                f"{variable}: the index {shown(word)} must be a colon, draw, or a number from "
                f"{int(from_one)} to {size - 1 + from_one}."
            )
    return tuple(index)
