"""Which part of which variable is meant: `H[:,0,draw].H`, or as in MATLAB, `H(:,1,draw)'`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from irsdm_core.errors import InputError, shown
from irsdm_core.files.complex_parts import POLAR, join
from irsdm_core.files.lookup import find_variable as find_variable
from irsdm_core.files.lookup import full_name, in_file, names_draws, stack_draws
from irsdm_core.files.variables import Variable
from irsdm_core.files.variables import shape_text as shape_text
from irsdm_core.model.arrays import Array

ALL, DRAW, SUM = ":", "draw", "sum"
Entry = int | str | range
Index = tuple[Entry, ...]

_TERM = re.compile(
    r"(?P<name>.+?)(?:\[(?P<python>[^\[\]]*)\]|\((?P<matlab>[^()]*)\))?"
    r"\s*(?P<operation>\.[TH']|'|\.conj)?"
)
_UNIT = r"1?[ij]"
_SUM = re.compile(rf"(.+?)\+\s*(?:{_UNIT}\s*\.?\*(.+)|(.+)\*\s*{_UNIT})")
_POLAR = re.compile(rf"(.+?)\s*\.?\*\s*exp\(\s*{_UNIT}\s*\.?\*(.+)\)")
_LONGEST = 1000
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
    """`index` has an entry for each axis: ALL, DRAW, SUM, a position or a range. None is open."""

    variable: Variable
    index: Index | None = None
    transposed: bool = False
    conjugated: bool = False
    as_column: bool = False  # of a one-dimensional remainder
    imaginary: "Pick | None" = None  # the other half of A + 1j * B, or of A * exp(1j * B)
    polar: str = ""  # for the latter, the layout that gives the units

    @property
    def _entries(self) -> list[tuple[Entry, int]]:
        index = (ALL,) * len(self.variable.shape) if self.index is None else self.index
        pairs = zip(index, self.variable.shape, strict=True)
        return [(ALL, len(e)) if isinstance(e, range) else (e, size) for e, size in pairs]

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
        def cut(entry: Entry) -> slice:
            if isinstance(entry, range):
                return slice(entry.start, entry.stop, entry.step)
            if entry in (ALL, SUM):
                return slice(None)
            position = draw if entry == DRAW else int(entry)
            return slice(position, position + 1)

        index = self.index or ()
        summed = tuple(axis for axis, entry in enumerate(index) if entry == SUM)
        matrix = data[tuple(map(cut, index))]
        matrix = (matrix.sum(summed) if summed else matrix).reshape(self.stored_shape)
        matrix = matrix.T if self.transposed else matrix
        return matrix.conj() if self.conjugated else matrix

    @property
    def variables(self) -> list[Variable]:
        return [self.variable, *(self.imaginary.variables if self.imaginary else ())]

    def value(self, load: Callable[[Variable], Array], draw: int = 0) -> Array:
        """One draw's matrix, with its imaginary part. `load` gives a whole variable."""
        return self._joined(lambda pick: pick.take(load(pick.variable), draw))

    def one_draw(self, draw: int) -> Array:
        """The same, without reading the other draws."""

        def taken(pick: Pick) -> Array:
            if pick.index is None or DRAW not in pick.index:
                return pick.take(pick.variable.load())
            return pick.take(pick.variable.load_slice(pick.index.index(DRAW), draw))

        return self._joined(taken)

    def _joined(self, taken: Callable[["Pick"], Array]) -> Array:
        if (other := self.imaginary) is None:
            return taken(self)
        # What was settled for the real part holds for the other.
        other = replace(other, index=other.index or self.index, as_column=self.as_column)
        first, second = taken(self), taken(other)
        if first.imag.any() or second.imag.any():
            raise InputError(f"{self}: the two parts must be real, but one is complex already.")
        matrix = join(first.real, second.real, self.polar)
        return matrix.conj() if self.conjugated else matrix

    def mapping_text(self, variables: Sequence[Variable], index: Index | None = None) -> str:
        """As a mapping would say all of it, with every index."""
        index = self.index or index or (ALL,) * len(self.variable.shape)
        if self.imaginary is None:
            return replace(self, index=index).written(full_name(self.variable, variables))
        first = replace(self, imaginary=None, conjugated=False).mapping_text(variables, index)
        second = self.imaginary.mapping_text(variables, index)
        first = f"db2mag({first})" if self.polar.startswith("db") else first
        second = f"deg2rad({second})" if self.polar.endswith("degrees") else second
        text = f"{first}*exp(1j*{second})" if self.polar else f"{first}+1j*{second}"
        return f"({text}).conj" if self.conjugated else text

    @property
    def is_open_stack(self) -> bool:
        """Whether it has three axes, and nothing says which holds the draws."""
        return self.draws is None and len(self.stored_shape) == 3

    def with_draws_on(self, axis: int) -> "Pick":
        """`axis` counts those that are not picked. A range of draws is not supported."""
        index = list(self.index or (ALL,) * 3)
        at = [at for at, entry in enumerate(index) if entry != SUM and not isinstance(entry, int)][
            axis
        ]
        if index[at] != ALL:
            return self
        index[at] = DRAW
        other = self.imaginary and self.imaginary.with_draws_on(axis)
        return replace(self, index=tuple(index), imaginary=other)

    def _index_text(self, separator: str) -> str:
        words = [
            f"{e.start}:{e.stop}:{e.step}".removesuffix(":1") if isinstance(e, range) else str(e)
            for e in (self.index or ())[: -1 if names_draws(self.variable.name) else None]
        ]
        return f"[{separator.join(words)}]" if words else ""

    def written(self, name: str) -> str:
        """As a mapping says it, with the variable called `name`."""
        ending = next(k for k, v in _OPERATIONS.items() if v == (self.transposed, self.conjugated))
        return name + self._index_text(",") + (ending or "")

    def __str__(self) -> str:
        how = {(True, True): ", conjugate-transposed", (True, False): ", transposed"}.get(
            (self.transposed, self.conjugated), ", conjugated" if self.conjugated else ""
        )
        text = f"{self.variable.name}{self._index_text(', ')} in {self.variable.file}{how}"
        if self.polar:
            return f"{text} with {self.imaginary}, as {POLAR[self.polar]}"
        return f"{text} + j · {self.imaginary}" if self.imaginary else text


def parse_pick(text: str, variables: Sequence[Variable]) -> Pick:
    text = str(text).strip()
    if len(text) > _LONGEST:
        raise InputError(f"{shown(text)} is too long to name a variable.")
    text = re.sub(r"^complex\(([^(),]+),([^(),]+)\)", r"(\1+1j*\2)", text, count=1)
    if whole := re.fullmatch(r"\((.+)\)(\.[TH']|'|\.conj)?", text):
        return _turned(parse_pick(whole[1], variables), *_OPERATIONS[whole[2]])
    polar = ""
    if match := _POLAR.fullmatch(text):
        in_db = re.fullmatch(r"db2mag\((.+)\)", match[1].strip())
        in_degrees = re.fullmatch(r"deg2rad\((.+)\)|(.+?)\s*\*\s*pi\s*/\s*180", match[2].strip())
        polar = f"{'db' if in_db else 'magnitude'}-{'degrees' if in_degrees else 'radians'}"
        texts = (in_db or match)[1], (in_degrees[1] or in_degrees[2]) if in_degrees else match[2]
    elif match := _SUM.fullmatch(text):
        texts = match[1], match[2] or match[3]
    else:
        return _term(text, variables)
    real, imaginary = (_term(part, variables) for part in texts)
    if polar and SUM in (real.index or ()):
        raise InputError("Magnitudes and phases cannot be summed apart. Name them H_mag and H_rad.")
    forms = {(p.shape, p.draws, p.index is None, p.transposed) for p in (real, imaginary)}
    if len(forms) > 1:
        raise InputError(f"The parts {real} and {imaginary} must have one shape, written alike.")
    imaginary = replace(imaginary, conjugated=False)
    return replace(real, conjugated=False, imaginary=imaginary, polar=polar)


def _turned(pick: Pick, transposes: bool, conjugates: bool) -> Pick:
    other = pick.imaginary and _turned(pick.imaginary, transposes, False)
    return replace(
        pick,
        transposed=pick.transposed != transposes,
        conjugated=pick.conjugated != conjugates,
        imaginary=other,
    )


def _term(text: str, variables: Sequence[Variable]) -> Pick:
    text, file = text.strip(), None
    for colon in re.finditer(":", text):
        if in_file(variables, text[: colon.start()]):
            file, text = text[: colon.start()], text[colon.end() :].strip()
            break
    # A field may be called H or T, and a file "G (1)".
    if any(v.name == text and not v.problem for v in in_file(variables, file)):
        return Pick(_numbers(find_variable(variables, text, file)))
    if not (match := _TERM.fullmatch(text)) or re.search(r"[\[\]*]", match["name"]):
        raise InputError(
            f"Could not read {shown(text)}. Write a variable as H, H.T, H.H or H[:,0,draw].H, "
            "or as in MATLAB, H(:,1,draw)'. Join two parts as A+1j*B or A*exp(1j*P)."
        )
    name, from_one = match["name"].strip(), match["python"] is None
    written = match["matlab"] if from_one else match["python"]
    if names_draws(name):
        variable = stack_draws(variables, name, file)
        written = ",".join([*([written] if written else ALL * len(variable.shape[1:])), DRAW])
    else:
        variable = find_variable(variables, name, file)
    index = None if written is None else _index(written, _numbers(variable), from_one)
    return Pick(_numbers(variable), index, *_OPERATIONS[match["operation"]])


def _numbers(variable: Variable) -> Variable:
    variable.require_numbers()
    return variable


def _index(written: str, variable: Variable, from_one: bool) -> Index:
    words = [word.replace(" ", "").lower() for word in written.split(",")]
    shape = variable.shape
    # MATLAB drops a last axis of length one when it saves.
    if len(words) == len(shape) + 1 and words[-1] == DRAW:
        words.pop()
    if len(words) == 1 and len(shape) == 2 and 1 in shape:  # a row or column takes one index
        words.insert(shape.index(1), str(int(from_one)))
    colons = sum(ALL in word for word in words)
    if len(words) != len(shape) or words.count(DRAW) > 1 or colons > 3 - words.count(DRAW):
        raise InputError(
            f"{variable} is {shape_text(shape)}, so give {len(shape)} indices, with at most two "
            f"colons and one draw; got {shown(written)}."
        )
    index = []
    for word, size in zip(words, shape, strict=True):
        if (entry := _entry(word, size, from_one)) is None:
            raise InputError(
                f"{variable}: the index {shown(word)} must be a colon, draw, sum, or a number or "
                f"range from {int(from_one)} to {size - 1 + from_one}."
            )
        index.append(entry)
    return tuple(index)


def _entry(word: str, size: int, from_one: bool) -> Entry | None:
    """MATLAB's first:step:last includes its end. Python's start:stop:step does not."""
    if word in (ALL, DRAW, SUM):
        return word
    parts = [str(size) if from_one and part == "end" else part for part in word.split(":")]
    digits = r"[0-9]{1,9}" if from_one or len(parts) == 1 else r"[0-9]{0,9}"
    if len(parts) > 3 or not all(re.fullmatch(digits, part) for part in parts):
        return None
    start = int(parts[0] or 0) - from_one
    if len(parts) == 1:
        return start if 0 <= start < size else None
    stop = int(parts[-1 if from_one else 1] or size)
    step = int(parts[1 if from_one else 2] or 1) if len(parts) == 3 else 1
    return range(start, stop, step) if 0 <= start < stop <= size and step else None
