"""Telling a file's format and listing its variables, and writing .npz and .mat files.

Nothing is unpickled.
"""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from irsdm_core import old_paths
from irsdm_core.errors import InputError
from irsdm_core.files import mat_files
from irsdm_core.files.text_matrices import in_text, read_text
from irsdm_core.files.variables import (
    LONGEST_WORD,
    check_listing,
    join_fields,
    number_kind,
    open_source,
    reading,
    stored_slice,
)
from irsdm_core.files.variables import FileSource as FileSource
from irsdm_core.files.variables import Upload as Upload
from irsdm_core.files.variables import Variable as Variable
from irsdm_core.files.variables import check_unpacked as check_unpacked

_HDF5 = b"\x89HDF\r\n\x1a\n"
_BINARY_SUFFIXES = (".mat", ".npz", ".npy", ".h5", ".hdf5")
_PICKLE = "a pickle, which is never loaded. Save its arrays with numpy.savez."
_WORKBOOK = "a workbook. Save each matrix as a CSV file."
_UNPACK = "Unpack it, and give the files inside."
_RESAVE = "Save its arrays as .npz or .mat."
_OTHER_FORMATS = {
    rb"\x80[\x02-\x05]": _PICKLE,
    rb"\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"Octave-1-[LB]": "in Octave's own binary format. In Octave, save with -v7.",
    rb"\x1f\x8b": "compressed by gzip. Unpack it or, if Octave wrote it, save with -v7.",
    rb"BZh\d": f"compressed by bzip2. {_UNPACK}",
    rb"\xfd7zXZ": f"compressed by xz. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed by Zstandard. {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    rb".{257}ustar": f"a tar archive. {_UNPACK}",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull.",
    rb"(\.\./)*(\.git)?/annex/objects": "a git-annex pointer. Fetch the data with git annex get.",
    rb"(?i)\s*<(!doctype )?html": "a web page, not the data. Its download may have failed.",
    rb"PAR1": f"a Parquet table. {_RESAVE}",
    rb"ARROW1": f"an Arrow (Feather) table. {_RESAVE}",
    rb"CDF[\x01\x02\x05]": f"a classic NetCDF file. {_RESAVE}",
    rb"SQLite format 3": f"a SQLite database. {_RESAVE}",
    rb"TDSm": f"a LabVIEW TDMS file. {_RESAVE}",
    rb'.{4}\0{4}\{"': f"a safetensors file. {_RESAVE}",
    rb'\s*\{\s*"': f"a JSON file. {_RESAVE}",
}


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
    if re.fullmatch(r"\.([ghsyz]\d+p|ts)", suffix := Path(name).suffix.lower()):
        return _in_touchstone
    for signature, advice in _OTHER_FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{name} is {advice}")
    is_text = len(head) > 20 and head.isascii() and b"\0" not in head
    if suffix in _BINARY_SUFFIXES and not is_text:
        if len(head) < 520 and (b"MATLAB".startswith(head[:6]) or _HDF5.startswith(head)):
            raise InputError(f"{name} is truncated: it ends inside its header.")
        raise InputError(f"{name} is not a MATLAB, NumPy or HDF5 file, whatever its name says.")
    return in_text


def _npy_variable(
    file: IO[bytes], file_name: str, name: str, opened: Callable[[], Any]
) -> Variable:
    """`opened` gives the same file again, when its data is wanted."""
    formats = np.lib.format
    is_first = formats.read_magic(file) == (1, 0)
    header = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    shape, is_fortran, dtype = header(file)
    start = file.tell()

    def read() -> Any:
        with opened() as file:
            return join_fields(formats.read_array(file, allow_pickle=False))

    def read_slice(axis: int, position: int) -> Any:
        with opened() as file:
            file.seek(start)
            return join_fields(stored_slice(file, dtype, shape, is_fortran, axis, position))

    kind = number_kind(dtype)
    problem = None if kind else f"holds {dtype.name} values, not numbers"
    if dtype.hasobject:
        problem = "holds pickled Python objects, which are never loaded. Save a plain array"
    is_word = dtype.kind in "US" and dtype.itemsize * math.prod(shape) <= 4 * LONGEST_WORD
    kind = kind or dtype.name
    return Variable(file_name, name, shape, problem, read, is_word, kind, slice_reader=read_slice)


def _in_npy(source: FileSource, file_name: str) -> Iterator[Variable]:
    with open_source(source) as file:
        yield _npy_variable(file, file_name, Path(file_name).stem, partial(open_source, source))


def _in_npz(source: FileSource, file_name: str) -> Iterator[Variable]:
    @contextmanager
    def opened(member: str) -> Iterator[IO[bytes]]:
        with open_source(source) as file, zipfile.ZipFile(file) as archive:
            yield archive.open(member)

    with open_source(source) as file, zipfile.ZipFile(file) as archive:
        check_unpacked(file_name, sum(info.file_size for info in archive.infolist()) // 16)
        members = archive.namelist()
        if any(name.endswith(".pkl") for name in members):
            raise InputError(f"{file_name} is {_PICKLE}")
        if {"xl/workbook.xml", "content.xml"} & set(members):
            raise InputError(f"{file_name} is {_WORKBOOK}")
        if members and not any(name.endswith(".npy") for name in members):
            raise InputError(f"{file_name} is a zip archive. {_UNPACK}")
        for member in (name for name in members if name.endswith(".npy")):
            with reading(f"{member[:-4]} in {file_name}"), archive.open(member) as stream:
                variable = _npy_variable(stream, file_name, member[:-4], partial(opened, member))
            yield variable


def _in_touchstone(source: FileSource, file_name: str) -> Iterator[Variable]:
    """S is receiving port × sending port × frequency."""
    from skrf.io import Touchstone  # not Network, which would try the file as a pickle

    text = io.StringIO(read_text(source, file_name))
    text.name = file_name
    try:
        frequencies, scattering = Touchstone(text).get_sparameter_arrays()
    except Exception as error:
        raise InputError(f"{file_name} is not a valid Touchstone file ({error}).") from None
    count, ports, _ = scattering.shape
    if not count:
        raise InputError(f"{file_name} is a Touchstone file with no rows of numbers.")
    advice = (
        f"is a Touchstone file of {ports} ports at {count:,} frequencies. Map the ports that "
        f"receive, those that send, and a frequency or draw, as in {file_name}:S({ports},1,1)"
    )
    yield Variable(file_name, Path(file_name).stem, (), advice, tuple, kind="Touchstone")
    matrices, doubt = np.moveaxis(scattering, 0, -1), "its ports and frequencies must be chosen"
    yield Variable(
        file_name, "S", matrices.shape, None, lambda: matrices, kind="complex", doubt=doubt
    )
    yield Variable(file_name, "frequency_hz", (count,), None, lambda: frequencies, kind="real")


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
