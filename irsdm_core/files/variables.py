"""A named array in a file, whose shape is known, and judged, before its data is read."""

import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.scenario.limits import MAX_ARRAY_FILE_BYTES

LONGEST_WORD = 1_000_000  # `behind` may list receivers for every draw
MAX_VARIABLES = 50_000
MAX_DEPTH = 64
_PIECE = 1 << 18  # entries
PART_NAMES = (("re", "im"), ("real", "imag"), ("real", "imaginary"), ("r", "i"))


class Upload(NamedTuple):
    name: str
    data: bytes


FileSource = str | Path | Upload


@dataclass(frozen=True)
class Variable:
    """`problem` says why it cannot be read as numbers, if it cannot.

    `name` is the whole way to it, such as sim.ch.G, A{1,2} or ch/G. `kind` is real, complex, or
    the file's own word for anything else. `slice_reader` reads one position of one axis alone.
    """

    file: str
    name: str
    shape: tuple[int, ...]
    problem: str | None
    reader: Callable[[], Any]
    is_short_text: bool = False
    kind: str = ""
    path: str = ""
    is_table: bool = False  # from a text file
    slice_reader: Callable[[int, int], Any] | None = None
    parts: tuple[str, ...] = ()  # the names of the variables that it was made from
    doubt: str = ""  # why its rows or columns may not be a channel's

    def __str__(self) -> str:
        return f"{self.name} in {self.file}"

    @property
    def leaf(self) -> str:
        """Its name inside its struct or group."""
        return re.split(r"[./]", self.name)[-1]

    @property
    def parent(self) -> str:
        return self.name.removesuffix(self.leaf)

    def require_numbers(self) -> None:
        if self.problem:
            raise InputError(f"{self} {self.problem}.")
        check_unpacked(str(self), math.prod(self.shape))

    def load(self) -> Array:
        return self._numbers(self.reader, self.shape)

    def load_slice(self, axis: int, position: int) -> Array:
        """The entries at this position of this axis, which is kept with a length of 1."""
        if self.slice_reader is None:
            return self.load().take([position], axis)
        shape = (*self.shape[:axis], 1, *self.shape[axis + 1 :])
        return self._numbers(partial(self.slice_reader, axis, position), shape)

    def _numbers(self, read: Callable[[], Any], shape: tuple[int, ...]) -> Array:
        self.require_numbers()
        with reading(str(self)):
            data = np.reshape(read(), shape)
        return finite_complex(str(self), data.astype(float) if data.dtype == bool else data)

    def load_word(self) -> str:
        if not self.is_short_text:
            raise InputError(f"{self} must be a word of text. In MATLAB, use single quotes.")
        with reading(str(self)):
            data = np.ravel(self.reader())
            # MATLAB's files hold characters as their codes.
            letters = map(chr, data) if data.dtype.kind == "u" else data.astype(str)
            return "".join(letters).strip()


def combined(first: Variable, second: Variable, join: Callable[[Array, Array], Array]) -> Variable:
    """One complex variable, from two real ones of one shape."""
    return replace(
        first,
        kind="complex",
        reader=lambda: join(first.load().real, second.load().real),
        slice_reader=lambda *at: join(first.load_slice(*at).real, second.load_slice(*at).real),
    )


def stored_slice(
    file: Any, dtype: np.dtype[Any], shape: Sequence[int], is_fortran: bool, axis: int, at: int
) -> Array:
    """One position of an axis, from an array that starts here in `file`. It only seeks forwards,
    and holds little at a time, so the file may be large and compressed."""
    slower, faster = shape[:axis], shape[axis + 1 :]
    if is_fortran:
        slower, faster = faster, slower
    blocks, run, start = math.prod(slower), math.prod(faster), file.tell()
    block, pieces = shape[axis] * run, []
    at_once = max(1, _PIECE // block)
    for first in range(0, blocks, at_once):
        wanted = (block * np.arange(min(at_once, blocks - first))[:, None] + np.arange(run)).ravel()
        file.seek(start + (first * block + at * run) * dtype.itemsize)
        pieces.append(
            np.frombuffer(file.read((int(wanted[-1]) + 1) * dtype.itemsize), dtype)[wanted]
        )
    rest = (*shape[:axis], *shape[axis + 1 :])
    return np.concatenate(pieces).reshape(rest, order="F" if is_fortran else "C")


def shape_text(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape)) or "scalar"


def check_unpacked(what: str, entries: int) -> None:
    if 16 * entries > MAX_ARRAY_FILE_BYTES:
        raise InputError(
            f"{what} would unpack to {16 * min(entries, 10**30) / 1e9:,.1f} GB of complex numbers; "
            f"the limit is {MAX_ARRAY_FILE_BYTES / 1e9:g} GB. Save fewer draws in each file."
        )


def check_listing(file: str, count: int, depth: int = 0) -> None:
    if count > MAX_VARIABLES or depth > MAX_DEPTH:
        raise InputError(
            f"{file} holds more than {MAX_VARIABLES:,} arrays, or nests them more than "
            f"{MAX_DEPTH} deep. Save only the channels."
        )


def with_members(walk: Iterator[Variable], room: int) -> list[Variable]:
    """A variable and all that it holds. One that cannot be listed does not spoil its file."""
    found = [first] if (first := next(walk, None)) else []
    try:
        with reading("it"):
            for member in walk:
                found.append(member)
                check_listing("it", MAX_VARIABLES - room + len(found))
    except InputError as error:
        return [replace(found[0], problem=f"cannot be listed: {str(error).rstrip('.')}")]
    return found


@contextmanager
def reading(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each format's reader has errors of its own
        raise InputError(f"{what} is truncated or damaged ({error}).") from None


def open_source(source: FileSource) -> IO[bytes]:
    if isinstance(source, Upload):
        return io.BytesIO(source.data)
    try:
        return Path(source).open("rb")
    except OSError as error:
        raise InputError(f"Could not read {source}: {error.strerror}.") from None


def _part_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    names = {name.lower(): name for name in dtype.names or ()}
    return next(((names[a], names[b]) for a, b in PART_NAMES if names.keys() == {a, b}), None)


def number_kind(dtype: np.dtype[Any]) -> str | None:
    """real or complex, which a record of two parts is too. None for anything else."""
    if fields := _part_fields(dtype):
        return "complex" if all(dtype[name].kind in "iuf" for name in fields) else None
    return "complex" if dtype.kind == "c" else "real" if dtype.kind in "biuf" else None


def join_fields(value: Array) -> Array:
    fields = _part_fields(value.dtype)
    return value[fields[0]] + 1j * value[fields[1]] if fields else value


def matlab_problem(kind: str) -> str:
    hint = {"struct": ". Name one of its fields", "cell": ". Name one of its cells"}.get(kind, "")
    return f"is a MATLAB {kind}, not a numeric array{hint}"


def matlab_places(shape: Sequence[int], brackets: str) -> Iterator[str]:
    """What follows the name for each element of a cell ({}) or struct (()), in stored order."""
    for at in range(count := math.prod(shape)):
        if brackets == "()" and count in shape:
            yield f"({at + 1})" if count > 1 else ""
        else:
            place = np.unravel_index(at, tuple(shape), order="F")
            yield brackets[0] + ",".join(str(index + 1) for index in place) + brackets[1]


def dense(shape: Sequence[int], values: Array, rows: Array, starts: Array) -> Array:
    """A sparse matrix that is stored column by column."""
    counts: Array = np.diff(starts.astype(np.int64))
    if (counts < 0).any() or (counts > len(values)).any() or counts.sum() > len(values):
        raise ValueError("a sparse matrix has impossible columns")
    columns = np.repeat(np.arange(shape[1]), counts)
    matrix = np.zeros(shape, values.dtype)
    matrix[rows[: len(columns)], columns] = values[: len(columns)]
    return matrix
