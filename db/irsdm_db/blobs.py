"""Arrays as bytes, bit for bit and never pickled."""

import functools
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irsdm_db.errors import DamagedArrayError


@functools.lru_cache(maxsize=64)
def _header(shape: tuple[int, ...]) -> bytes:
    buffer = io.BytesIO()
    fields = {"descr": "<c16", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, fields)
    return buffer.getvalue()


def pack_array(array: NDArray[Any]) -> bytes:
    """A complex array as .npy. Writing the header is most of np.save's time, so it is kept."""
    return _header(array.shape) + array.astype("<c16", copy=False).tobytes()


@contextmanager
def _unpacking(what: str) -> Iterator[None]:
    try:
        yield
    except Exception:  # NumPy, its header's parser and zipfile each raise their own
        raise DamagedArrayError(f"{what} is damaged. Restore the database from a backup.") from None


def unpack_array(data: bytes, what: str = "A stored array") -> NDArray[Any]:
    with _unpacking(what):
        array: NDArray[Any] = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    return array


def pack_arrays(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack_arrays(data: bytes, what: str = "A stored draw of channels") -> dict[str, NDArray[Any]]:
    with (
        _unpacking(what),
        np.load(io.BytesIO(data), allow_pickle=False) as archive,
    ):
        # Before 2.2, NumPy took savez's allow_pickle for one more array.
        return {name: archive[name] for name in archive if name != "allow_pickle"}
