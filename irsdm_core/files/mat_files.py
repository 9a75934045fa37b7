"""MATLAB's formats up to v7, with their structs and cells.

SciPy cannot list a file that holds an object, and shows a struct's fields only by unpacking them
all. So the tags are walked here, and only the arrays that are asked for are kept in memory.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.files.variables import (
    LONGEST_WORD,
    MAX_VARIABLES,
    FileSource,
    Variable,
    check_listing,
    dense,
    matlab_places,
    matlab_problem,
    open_source,
    stored_slice,
    with_members,
)
from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario.limits import MAX_ARRAY_FILE_BYTES

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE, _OBJECT = 1, 2, 4, 5, 17
_NUMBERS = range(5, 16)
_OTHERS = {_CELL: "cell", _STRUCT: "struct", _CHAR: "char", 16: "function"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_PIECE = 1 << 20


class _Stream:
    """One top-level variable, unpacked as it is read. Going back starts it again."""

    def __init__(self, source: FileSource, start: int, order: str, packed: bool) -> None:
        self.source, self.start, self.order, self.packed = source, start, order, packed
        self.rewind()

    def rewind(self) -> None:
        self.at, self._taken, self._pending = 0, 0, b""
        self._inflater: Any = None

    def _stored(self, offset: int, count: int) -> bytes:
        with open_source(self.source) as file:
            file.seek(self.start + offset)
            return file.read(count)

    def _inflated(self, count: int) -> bytes:
        self._inflater, data = self._inflater or zlib.decompressobj(), bytearray()
        while len(data) < count and not self._inflater.eof:
            if not self._pending:
                self._pending = self._stored(self._taken, 1 << 16)
                self._taken += len(self._pending)
                if not self._pending:
                    break
            data += self._inflater.decompress(self._pending, count - len(data))
            self._pending = self._inflater.unconsumed_tail
        return bytes(data)

    def read(self, count: int) -> bytes:
        data = self._inflated(count) if self.packed else self._stored(self.at, count)
        if len(data) < count:
            raise EOFError("it ends inside a variable")
        self.at += count
        return data

    def seek(self, at: int) -> None:
        if at < self.at:
            self.rewind()
        while self.packed and self.at < at:
            self.read(min(at - self.at, _PIECE))
        self.at = at

    def verify(self, end: int) -> None:
        """zlib tests its checksum only when it reaches the end."""
        if self.packed:
            self.seek(end)
            self._inflated(8)
        self.rewind()

    def tag(self) -> tuple[int, int]:
        kind, size = struct.unpack(f"{self.order}II", self.read(8))
        return kind, size

    def tell(self) -> int:
        return self.at

    def numbers(self, most: int) -> Array:
        dtype, size = self.numbers_ahead(most)
        return np.frombuffer(self.read(size), dtype)

    def numbers_ahead(self, most: int) -> tuple[np.dtype[Any], int]:
        """Their type, and their size in bytes."""
        self.seek(self.at + -self.at % 8)
        (kind,) = struct.unpack(f"{self.order}I", self.read(4))
        # Up to four bytes are kept in the tag itself.
        size = kind >> 16 or struct.unpack(f"{self.order}I", self.read(4))[0]
        dtype = np.dtype(self.order + _TYPES[kind & 0xFFFF])
        if size > most * dtype.itemsize:
            raise ValueError("an array is longer than its shape")
        return dtype, size

    def word(self) -> str:
        return self.numbers(4096).tobytes().decode(errors="replace")


def _values(stream: _Stream, at: int, shape: tuple[int, ...], flags: int) -> Array:
    stream.seek(at)
    count, is_sparse = math.prod(shape), flags & 0xFF == _SPARSE
    if is_sparse:
        count = max(count, _PIECE)  # it may have room to spare
        rows, starts = stream.numbers(count), stream.numbers(shape[1] + 1)
        if flags & _LOGICAL_FLAG:  # MATLAB gives these values a tag of the wrong type
            return dense(shape, np.ones(len(rows)), rows, starts)
    values = stream.numbers(count)
    if flags & _COMPLEX_FLAG:
        values = values + 1j * stream.numbers(count)
    return dense(shape, values, rows, starts) if is_sparse else values.reshape(shape, order="F")


def _slice(stream: _Stream, at: int, shape: tuple[int, ...], flags: int, *place: int) -> Array:
    parts = []
    for _ in range(2 if flags & _COMPLEX_FLAG else 1):
        stream.seek(at)
        dtype, size = stream.numbers_ahead(math.prod(shape))
        if size != math.prod(shape) * dtype.itemsize:
            raise ValueError("an array is shorter than its shape")
        at = stream.at + size
        parts.append(stored_slice(stream, dtype, shape, True, *place))
    return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]


def _walk(stream: _Stream, file: str, name: str | None, depth: int) -> Iterator[Variable]:
    """The array that starts here, then all that it holds."""
    stream.seek(stream.at + -stream.at % 8)
    tag, size = stream.tag()
    end = stream.at + size
    if tag != _MATRIX:
        raise ValueError("an array was expected")
    if not size:
        yield Variable(file, name or "", (0, 0), "is empty", tuple, kind="empty")
        return
    flags = int(stream.numbers(2)[0])
    code = flags & 0xFF
    shape = () if code == _OBJECT else tuple(map(int, stream.numbers(32)))
    own = stream.word()
    if min(shape, default=0) < 0:
        raise ValueError("an array has a negative size")
    if not (name := name or own):  # the objects' own storage
        return
    kind = _OTHERS.get(code, "object")
    if code == _OBJECT:
        _, kind = stream.word(), stream.word()
    elif code in _NUMBERS:
        kind = "complex" if flags & _COMPLEX_FLAG else "real"
    problem = None if code in _NUMBERS else matlab_problem(kind)
    if code in _NUMBERS and 0 in shape and code == _SPARSE:
        problem = "is empty"
    at = stream.at

    def read(*place: int) -> Array:
        values = (_slice if place else _values)(stream, at, shape, flags, *place)
        if not depth:
            stream.verify(end)
        return values

    is_word = code == _CHAR and math.prod(shape) <= LONGEST_WORD
    by_slice = None if code == _SPARSE else read
    yield Variable(file, name, shape, problem, read, is_word, kind, slice_reader=by_slice)
    if code in (_CELL, _STRUCT):
        check_listing(file, math.prod(shape), depth)
        if stream.packed and size > MAX_ARRAY_FILE_BYTES:
            raise InputError(f"{name} in {file} is too large to unpack; the limit is 2 GB.")
        fields = [""] if code == _CELL else _fields(stream)
        for place in matlab_places(shape, "{}" if code == _CELL else "()"):
            for field in fields:
                yield from _walk(stream, file, name + place + field, depth + 1)
    if depth:
        if stream.at > end:
            raise ValueError("an array is longer than its tag says")
        stream.seek(end)
    elif code in (_CELL, _STRUCT):
        stream.verify(end)


def _fields(stream: _Stream) -> list[str]:
    width, names = int(stream.numbers(1)[0]), stream.numbers(_PIECE).tobytes()
    padded = (names[at : at + width] for at in range(0, len(names), width or 1))
    return ["." + name.partition(b"\0")[0].decode(errors="replace") for name in padded]


def in_mat(source: FileSource, file_name: str) -> Iterator[Variable]:
    with open_source(source) as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        at, size = 128, file.seek(0, io.SEEK_END)
        room = MAX_VARIABLES
        if size < at:
            raise EOFError("it ends inside its header")
        while at < size:
            file.seek(at)
            tag, length = struct.unpack(f"{order}II", file.read(8))
            if at + 8 + length > size + 7:
                raise InputError(f"{file_name} is truncated: it ends inside a variable.")
            stream = _Stream(source, at + 8 * (tag == _COMPRESSED), order, tag == _COMPRESSED)
            found = with_members(_walk(stream, file_name, None, 0), room)
            room -= len(found[1:])
            yield from found
            stream.rewind()
            at += 8 + length


def is_version_4(head: bytes) -> bool:
    """It has no signature, only five small integers."""
    headers = (struct.unpack(f"{order}5I", head[:20]) for order in "<>" if len(head) >= 20)
    return any(kind < 1053 and parts < 2 and 0 < name < 256 for kind, _, _, parts, name in headers)


def in_version_4(source: FileSource, file_name: str) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        with open_source(source) as file:
            value = loadmat(file, variable_names=[name], spmatrix=False)[name]
        return value.toarray() if hasattr(value, "toarray") else value

    with open_source(source) as file:
        listed = whosmat(file, chars_as_strings=False)
    for name, shape, kind in listed:
        problem = matlab_problem(kind) if kind == "char" else None
        is_word = kind == "char" and math.prod(shape) <= LONGEST_WORD
        sizes = tuple(map(int, shape))
        yield Variable(file_name, name, sizes, problem, partial(read, name), is_word, kind)
