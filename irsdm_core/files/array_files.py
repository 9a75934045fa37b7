"""Telling a file's format and listing its variables, and writing .npz and .mat files.

Nothing is unpickled.
"""

import io
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from irsdm_core import old_paths
from irsdm_core.errors import InputError
from irsdm_core.files import mat_files
from irsdm_core.files.text_matrices import in_text
from irsdm_core.files.variables import (
    LONGEST_WORD,
    check_listing,
    join_fields,
    number_kind,
    open_source,
    reading,
)
from irsdm_core.files.variables import FileSource as FileSource
from irsdm_core.files.variables import Upload as Upload
from irsdm_core.files.variables import Variable as Variable
from irsdm_core.files.variables import check_unpacked as check_unpacked

_HDF5 = b"\x89HDF\r\n\x1a\n"
_BINARY_SUFFIXES = (".mat", ".npz", ".npy", ".h5", ".hdf5")
_PICKLE = "is a pickle, which is never loaded. Save its arrays with numpy.savez."


def list_variables(source: FileSource, label: str | None = None) -> list[Variable]:
    """The format is told by the content, not the extension. Messages call the file `label`."""
    is_upload = isinstance(source, Upload)
    path = source.name if isinstance(source, Upload) else Path(source).absolute().as_posix()
    name = label or (path if is_upload else Path(path).name)
    with open_source(source) as file:
        lister = _lister(file.read(520), name)
    found: list[Variable] = []
    with reading(name):
        for variable in lister(source, name):
            found.append(replace(variable, path=path))
            check_listing(name, len(found) // 2)  # members have an allowance of their own
    return found


def _lister(head: bytes, name: str) -> Callable[[FileSource, str], Iterator[Variable]]:
    if head.startswith(b"PK"):
        return _in_npz
    if head.startswith(b"\x93NUMPY"):
        return _in_npy
    if _HDF5 in (head[:8], head[512:]):
        from irsdm_core.files.hdf5_files import in_hdf5

        return in_hdf5
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or head.startswith((b"MATLAB 5", b"MATLAB 7")):
        return mat_files.in_mat
    if mat_files.is_version_4(head):
        return mat_files.in_version_4
    if head.startswith(b"\x80"):
        raise InputError(f"{name} {_PICKLE}")
    is_text = len(head) > 20 and head.isascii() and b"\0" not in head
    if Path(name).suffix.lower() in _BINARY_SUFFIXES and not is_text:
        raise InputError(f"{name} is not a MATLAB, NumPy or HDF5 file, or is truncated.")
    return in_text


def _npy_variable(file: IO[bytes], file_name: str, name: str, read: Callable[[], Any]) -> Variable:
    formats = np.lib.format
    version = formats.read_magic(file)
    reader = formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = reader(file)
    kind = number_kind(dtype)
    problem = None if kind else f"holds {dtype.name} values, not numbers"
    if dtype.hasobject:
        problem = "holds pickled Python objects, which are never loaded. Save a plain array"
    is_word = dtype.kind in "US" and dtype.itemsize * math.prod(shape) <= 4 * LONGEST_WORD
    return Variable(file_name, name, shape, problem, read, is_word, kind or dtype.name)


def _in_npy(source: FileSource, file_name: str) -> Iterator[Variable]:
    def read() -> Any:
        with open_source(source) as file:
            return join_fields(np.load(file, allow_pickle=False))

    with open_source(source) as file:
        yield _npy_variable(file, file_name, Path(file_name).stem, read)


def _in_npz(source: FileSource, file_name: str) -> Iterator[Variable]:
    def reader(member: str) -> Callable[[], Any]:
        def read() -> Any:
            with open_source(source) as file, zipfile.ZipFile(file) as archive:
                return join_fields(
                    np.lib.format.read_array(archive.open(member), allow_pickle=False)
                )

        return read

    with open_source(source) as file, zipfile.ZipFile(file) as archive:
        check_unpacked(file_name, sum(info.file_size for info in archive.infolist()) // 16)
        if any(name.endswith(".pkl") for name in archive.namelist()):
            raise InputError(f"{file_name} {_PICKLE}")
        if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            raise InputError(f"{file_name} is a workbook. Save each matrix as a CSV file.")
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with reading(f"{member[:-4]} in {file_name}"), archive.open(member) as stream:
                variable = _npy_variable(stream, file_name, member[:-4], reader(member))
            yield variable


def array_file_bytes(variables: Mapping[str, Any], suffix: str) -> bytes:
    """The variables as the content of a .npz or .mat (v5) file."""
    buffer = io.BytesIO()
    if suffix.lower() == ".npz":
        np.savez(buffer, allow_pickle=False, **variables)
    elif suffix.lower() == ".mat":
        from scipy.io import savemat

        savemat(buffer, variables, oned_as="column", long_field_names=True)
    else:
        raise InputError(f"The file's name must end in .npz or .mat, not {suffix!r}.")
    return buffer.getvalue()


def write_file(path: str | Path, data: bytes) -> None:
    """The file appears whole or not at all."""
    path = Path(path)
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise InputError(f"Could not write {path}: {error.strerror}.") from None


old_paths.serve(__name__)
