"""Numeric variables in .npz, .npy and .mat files. Shapes are read, and judged, before any data.

Nothing is unpickled, and an HDF5 file is never followed to another file.
"""

import io
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from irsdm_core.errors import InputError
from irsdm_core.model.arrays import Array, finite_complex
from irsdm_core.model.limits import MAX_ARRAY_FILE_BYTES

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# gzip, shuffle, checksum and LZF. Any other would be loaded from a plugin file.
_HDF5_FILTERS = {1, 2, 3, 32000}
_LONGEST_WORD = 100


class Upload(NamedTuple):
    name: str
    data: bytes


FileSource = str | Path | Upload


@dataclass(frozen=True)
class Variable:
    """`problem` says why it cannot be read as numbers, if it cannot."""

    file: str
    name: str
    shape: tuple[int, ...]
    problem: str | None
    reader: Callable[[], Any]
    is_short_text: bool = False

    def __str__(self) -> str:
        return f"{self.name} in {self.file}"

    def require_numbers(self) -> None:
        if self.problem:
            raise InputError(f"{self} {self.problem}.")
        check_unpacked(str(self), math.prod(self.shape))

    def load(self) -> Array:
        self.require_numbers()
        with _reading(str(self)):
            data = self.reader()
        return finite_complex(str(self), data)

    def load_word(self) -> str:
        if not self.is_short_text:
            raise InputError(f"{self} must be a word of text. In MATLAB, use single quotes.")
        with _reading(str(self)):
            data = np.ravel(self.reader())
            # HDF5 holds MATLAB's characters as their codes.
            letters = map(chr, data) if data.dtype.kind == "u" else data.astype(str)
            return "".join(letters).strip()


def check_unpacked(what: str, entries: int) -> None:
    if 16 * entries > MAX_ARRAY_FILE_BYTES:
        raise InputError(
            f"{what} would unpack to {16 * entries / 1e9:,.1f} GB of complex numbers; the limit is "
            f"{MAX_ARRAY_FILE_BYTES / 1e9:g} GB. Save fewer draws in each file."
        )


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each format's reader has errors of its own
        raise InputError(f"{what} is truncated or damaged ({error}).") from None


def _open(source: FileSource) -> IO[bytes]:
    if isinstance(source, Upload):
        return io.BytesIO(source.data)
    try:
        return Path(source).open("rb")
    except OSError as error:
        raise InputError(f"Could not read {source}: {error.strerror}.") from None


def list_variables(source: FileSource) -> list[Variable]:
    """The format is told by the content, not the extension."""
    name = source.name if isinstance(source, Upload) else Path(source).name
    with _open(source) as file:
        head = file.read(520)
    if head.startswith(b"PK"):
        lister = _in_npz
    elif head.startswith(b"\x93NUMPY"):
        lister = _in_npy
    elif _HDF5 in (head[:8], head[512:]):
        lister = _in_hdf5
    elif head[126:128] in (b"IM", b"MI") or head.startswith(b"MATLAB"):
        lister = _in_mat
    elif head.startswith(b"\x80"):
        raise InputError(f"{name} is a pickle, which is never loaded. Save it with numpy.savez.")
    else:
        hint = " In Octave, save with -v7." if head.startswith(b"#") else ""
        raise InputError(f"{name} is not a .npz or .mat (v5 to v7.3) file, or is truncated.{hint}")
    with _reading(name):
        return list(lister(source, name))


def _npy_variable(file: IO[bytes], file_name: str, name: str, read: Callable[[], Any]) -> Variable:
    formats = np.lib.format
    version = formats.read_magic(file)
    reader = formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = reader(file)
    problem = None if dtype.kind in "iufc" else f"holds {dtype.name} values, not numbers"
    if dtype.hasobject:
        problem = "holds pickled Python objects, which are never loaded. Save a plain array"
    is_word = dtype.kind in "US" and dtype.itemsize * math.prod(shape) <= 4 * _LONGEST_WORD
    return Variable(file_name, name, shape, problem, read, is_word)


def _in_npy(source: FileSource, file_name: str) -> Iterator[Variable]:
    def read() -> Any:
        with _open(source) as file:
            return np.load(file, allow_pickle=False)

    with _open(source) as file:
        yield _npy_variable(file, file_name, Path(file_name).stem, read)


def _in_npz(source: FileSource, file_name: str) -> Iterator[Variable]:
    def reader(member: str) -> Callable[[], Any]:
        def read() -> Any:
            with _open(source) as file, zipfile.ZipFile(file) as archive:
                return np.lib.format.read_array(archive.open(member), allow_pickle=False)

        return read

    with _open(source) as file, zipfile.ZipFile(file) as archive:
        check_unpacked(file_name, sum(info.file_size for info in archive.infolist()) // 16)
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with _reading(f"{member[:-4]} in {file_name}"), archive.open(member) as stream:
                variable = _npy_variable(stream, file_name, member[:-4], reader(member))
            yield variable


def _not_numbers(kind: str) -> str | None:
    return None if kind in _MATLAB_NUMBERS else f"is a MATLAB {kind}, not a numeric array"


def _in_mat(source: FileSource, file_name: str) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat

    def reader(name: str) -> Callable[[], Any]:
        def read() -> Any:
            with _open(source) as file:
                value = loadmat(file, variable_names=[name], spmatrix=False)[name]
            return value.toarray() if hasattr(value, "toarray") else value

        return read

    with _open(source) as file:
        listed = whosmat(file, chars_as_strings=False)
        _require_whole_mat(file, file_name, listed[-1][0] if listed else None)
    for name, shape, kind in listed:
        is_word = kind == "char" and math.prod(shape) <= _LONGEST_WORD
        yield Variable(file_name, name, tuple(shape), _not_numbers(kind), reader(name), is_word)


def _require_whole_mat(file: IO[bytes], file_name: str, last: str | None) -> None:
    """SciPy lists a cut-off file's variables without a word, so later ones seem missing."""
    size = file.seek(0, io.SEEK_END)
    file.seek(126)
    order: Any = "little" if file.read(2) == b"IM" else "big"
    at = 128
    while at < size:
        file.seek(at + 4)
        at += 8 + int.from_bytes(file.read(4), order)
    if at > size + 7:
        raise InputError(f"{file_name} is truncated: it ends inside the variable {last}.")


def _in_hdf5(source: FileSource, file_name: str) -> Iterator[Variable]:
    import h5py

    def reader(name: str, from_matlab: bool) -> Callable[[], Any]:
        def read() -> Any:
            with _open(source) as file, h5py.File(file, "r") as root:
                value = np.asarray(root[name][()])
            if value.dtype.names:
                value = value["real"] + 1j * value["imag"]
            return value.T if from_matlab else value

        return read

    with _open(source) as file, h5py.File(file, "r") as root:
        for name in (name for name in root if not name.startswith("#")):
            if not isinstance(root.get(name, getlink=True), h5py.HardLink):
                problem: str | None = (
                    "is a link, which may lead to another file and is not followed"
                )
            elif not isinstance(root[name], h5py.Dataset):
                problem = "is a struct or group, not a numeric array"
            else:
                problem = _dataset_problem(root[name])
            # MATLAB writes its axes in reverse.
            from_matlab = root.userblock_size >= 512 or (
                not problem and "MATLAB_class" in root[name].attrs
            )
            shape = () if problem else root[name].shape[:: -1 if from_matlab else 1]
            is_word = problem == _not_numbers("char") and root[name].nbytes <= 2 * _LONGEST_WORD
            yield Variable(file_name, name, shape, problem, reader(name, from_matlab), is_word)


def _dataset_problem(dataset: Any) -> str | None:
    layout = dataset.id.get_create_plist()
    if dataset.is_virtual or layout.get_external_count():
        return "keeps its data in another file, which is never read"
    if any(layout.get_filter(at)[0] not in _HDF5_FILTERS for at in range(layout.get_nfilters())):
        return "is compressed in a way that needs a plugin"
    if dataset.shape is None or "MATLAB_empty" in dataset.attrs:
        return "is empty"
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > MAX_ARRAY_FILE_BYTES:
        return "is stored in pieces that are too large to unpack"
    kind = dataset.attrs.get("MATLAB_class", "double")
    if problem := _not_numbers(
        kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
    ):
        return problem
    dtype = dataset.dtype
    parts = [dtype[name] for name in dtype.names] if dtype.names == ("real", "imag") else [dtype]
    return None if all(part.kind in "iufc" for part in parts) else "does not hold numbers"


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
