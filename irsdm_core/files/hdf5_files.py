"""HDF5 files, which MATLAB's v7.3 are too. One is never followed to another file."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from irsdm_core.files.variables import (
    LONGEST_WORD,
    MAX_VARIABLES,
    FileSource,
    Variable,
    check_listing,
    check_unpacked,
    dense,
    join_fields,
    matlab_places,
    matlab_problem,
    number_kind,
    open_source,
    with_members,
)
from irsdm_core.model.arrays import Array
from irsdm_core.model.scenario.limits import MAX_ARRAY_FILE_BYTES

_MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# gzip, shuffle, checksum and LZF. Any other would be loaded from a plugin file.
_FILTERS = {1, 2, 3, 32000}
_LINK = "is a link, which may lead to another file and is not followed"


def in_hdf5(source: FileSource, file_name: str) -> Iterator[Variable]:
    with open_source(source) as file, h5py.File(file, "r") as root:
        walker, room = _Walk(source, file_name, root), MAX_VARIABLES
        for name in (name for name in root if not name.startswith("#")):
            found = with_members(walker.walk(_member(root, name), name, (root,)), room)
            room -= len(found[1:])
            yield from found


def _member(group: Any, name: str) -> Any:
    """None for a link."""
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _small(group: Any, name: str) -> Array:
    """A member that describes its group."""
    item = _member(group, name)
    if _storage_problem(item) or item.nbytes > 1000:
        raise ValueError(f"its {name} is not as Octave writes it")
    return np.asarray(item[()])


def _matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)


def _storage_problem(dataset: Any) -> str | None:
    if not isinstance(dataset, h5py.Dataset):
        return _LINK if dataset is None else "does not hold numbers"
    layout = dataset.id.get_create_plist()
    if dataset.is_virtual or layout.get_external_count():
        return "keeps its data in another file, which is never read"
    if any(layout.get_filter(at)[0] not in _FILTERS for at in range(layout.get_nfilters())):
        return "is compressed in a way that needs a plugin"
    if dataset.shape is None or "MATLAB_empty" in dataset.attrs:
        return "is empty"
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > MAX_ARRAY_FILE_BYTES:
        return "is stored in pieces that are too large to unpack"
    return None


@dataclass(frozen=True)
class _Walk:
    source: FileSource
    file: str
    root: Any

    def reader(self, dataset: Any, reverse: bool = False) -> Callable[..., Array]:
        address = dataset.ref
        size, dimensions = dataset.size or 0, dataset.ndim

        def read(axis: int | None = None, position: int = 0) -> Array:
            check_unpacked(self.file, size)
            index = [position if at == axis else slice(None) for at in range(dimensions)]
            with open_source(self.source) as file, h5py.File(file, "r") as root:
                value = join_fields(
                    np.asarray(root[address][tuple(index[:: -1 if reverse else 1])])
                )
            return value.T if reverse else value

        return read

    def other(self, name: str, kind: str, problem: str, shape: tuple[int, ...] = ()) -> Variable:
        return Variable(self.file, name, shape, problem, tuple, kind=kind)

    def members(self, group: Any, prefix: str, above: tuple[Any, ...]) -> Iterator[Variable]:
        for key in (key for key in group if not key.startswith("#")):
            item = _member(group, key)
            if prefix.endswith(".") and self.is_references(item) and not _matlab_class(item):
                # An array of structs keeps each field as an array of references.
                for place, inner in self.referenced(item, "()"):
                    yield from self.walk(inner, f"{prefix[:-1]}{place}.{key}", above)
            else:
                yield from self.walk(item, prefix + key, above)

    def is_references(self, item: Any) -> bool:
        return not _storage_problem(item) and h5py.check_ref_dtype(item.dtype) is h5py.Reference

    def referenced(self, dataset: Any, brackets: str) -> Iterator[tuple[str, Any]]:
        check_listing(self.file, dataset.size)
        places = matlab_places(dataset.shape[::-1], brackets)
        for place, address in zip(places, np.ravel(dataset[()]), strict=True):
            if address:
                yield place, self.root[address]

    def walk(self, item: Any, name: str, above: tuple[Any, ...]) -> Iterator[Variable]:
        check_listing(self.file, 0, len(above))
        if item is None or item in above:
            yield self.other(name, "link", _LINK if item is None else "holds itself")
            return
        kind, above = _matlab_class(item), (*above, item)
        if isinstance(item, h5py.Group):
            if "MATLAB_sparse" in item.attrs:
                rows = int(np.ravel(item.attrs["MATLAB_sparse"])[0])
                yield self.sparse(item, name, rows, ("data", "ir", "jc"))
            elif "OCTAVE_NEW_FORMAT" in item.attrs:
                yield from self.octave(item, name, above)
            elif kind:
                yield self.other(name, kind, matlab_problem(kind))
                yield from self.members(item, f"{name}.", above) if kind == "struct" else ()
            else:
                yield self.other(name, "group", "is a group. Name one of its members")
                yield from self.members(item, f"{name}/", above)
        elif problem := _storage_problem(item):
            yield self.other(name, kind, problem)
        elif kind == "cell" and self.is_references(item):
            yield self.other(name, kind, matlab_problem(kind), item.shape[::-1])
            for place, inner in self.referenced(item, "{}"):
                yield from self.walk(inner, name + place, above)
        else:
            yield self.array(item, name, kind)

    def array(self, dataset: Any, name: str, kind: str) -> Variable:
        reverse = bool(kind) or self.root.userblock_size >= 512  # as MATLAB writes its axes
        numbers, problem = number_kind(dataset.dtype), None
        if kind and kind not in _MATLAB_NUMBERS:
            numbers, problem = None, matlab_problem(kind)
        elif not numbers:
            problem = "does not hold numbers"
        is_word = kind == "char" and dataset.nbytes <= 2 * LONGEST_WORD
        shape, read = dataset.shape[:: -1 if reverse else 1], self.reader(dataset, reverse)
        kind = numbers or kind or "other"
        return Variable(self.file, name, shape, problem, read, is_word, kind, slice_reader=read)

    def octave(self, group: Any, name: str, above: tuple[Any, ...]) -> Iterator[Variable]:
        """Octave keeps each variable as a group of its `type` and its `value`."""
        kind, value = _small(group, "type").item().decode(), _member(group, "value")
        if "OCTAVE_EMPTY_MATRIX" in group.attrs or kind.startswith("null"):
            yield self.other(name, "empty", "is empty")
        elif not isinstance(value, h5py.Group):
            if problem := _storage_problem(value):
                yield self.other(name, kind, problem)
            else:
                yield self.array(value, name, "char" if kind.endswith("string") else "double")
        elif kind.startswith("sparse"):
            yield self.sparse(value, name, int(_small(value, "nr")), ("data", "ridx", "cidx"))
        elif kind == "cell":
            yield self.other(name, kind, matlab_problem(kind))
            for place, inner in self.octave_cells(value, "{}"):
                yield from self.walk(inner, name + place, above)
        elif kind == "scalar struct":
            yield self.other(name, "struct", matlab_problem("struct"))
            yield from self.members(value, f"{name}.", above)
        elif kind == "struct":  # each field is a cell array
            yield self.other(name, kind, matlab_problem(kind))
            for key in value:
                for place, inner in self.octave_cells(_member(_member(value, key), "value"), "()"):
                    yield from self.walk(inner, f"{name}{place}.{key}", above)
        else:
            yield self.other(name, kind, matlab_problem(kind))

    def octave_cells(self, group: Any, brackets: str) -> Iterator[tuple[str, Any]]:
        shape = _small(group, "dims").tolist()[::-1]
        check_listing(self.file, math.prod(shape))
        keys = sorted((key for key in group if key != "dims"), key=lambda key: int(key[1:]))
        return zip(matlab_places(shape, brackets), (_member(group, k) for k in keys), strict=True)

    def sparse(self, group: Any, name: str, rows: int, keys: tuple[str, str, str]) -> Variable:
        """`keys` name its values, their rows, and where each column starts. Zeros have the last."""
        parts = {key: _member(group, key) for key in keys if key in list(group)}
        for part in parts.values():
            if problem := _storage_problem(part):
                return self.other(name, "sparse", problem)
            if not number_kind(part.dtype):
                return self.other(name, "sparse", "does not hold numbers")
        shape = (rows, parts[keys[2]].size - 1)
        readers = [self.reader(part) for part in parts.values()]

        def read() -> Array:
            if len(readers) == 1:
                return np.zeros(shape)
            return dense(shape, *(reader().ravel() for reader in readers))

        kind = number_kind(parts.get("data", parts[keys[2]]).dtype)
        return Variable(self.file, name, shape, None, read, kind=kind or "")
