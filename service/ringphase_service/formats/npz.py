"""NumPy's NPZ archives, read without pickle and with their sizes checked before any allocation."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Collection
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ringphase import InputError
from ringphase.internal import NDArray, limits
from ringphase_service.formats.upload import MAX_FILE_BYTES, Upload

AT_ONCE = 2**20


def is_zip(data: bytes) -> bool:
    return data[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def _codes(field: str, file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[Any], by_columns: bool) -> NDArray:
    """A calibration's codes may be far larger than other arrays, and so become single precision as they come."""
    if math.prod(shape) > limits.MAX_CODE_ENTRIES:
        raise InputError(field, f"has shape {shape}, past the limit of {limits.MAX_CODE_ENTRIES:,} factors")
    codes = np.empty(math.prod(shape), np.complex64)
    with np.errstate(over="ignore"):
        for start in range(0, len(codes), AT_ONCE):
            part = codes[start : start + AT_ONCE]
            part[:] = np.frombuffer(file.read(len(part) * dtype.itemsize), dtype, len(part))
    return codes.reshape(shape, order="F" if by_columns else "C")


def _member(upload: Upload, archive: zipfile.ZipFile, name: str, room: int) -> NDArray:
    field = f"{upload.role}.{name.removesuffix('.npy')}"
    with archive.open(name) as file:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(file)
        if name == "codes.npy" and dtype.kind in "biufc":
            return _codes(field, file, shape, dtype, by_columns)
    if dtype.hasobject:
        raise InputError(field, f"in {upload.name!r} is pickled Python objects, which are never loaded; save numbers")
    if math.prod(shape) * max(dtype.itemsize, 8) > room:
        raise InputError(
            field, f"in {upload.name!r} has shape {shape}, which unpacks past the limit of {MAX_FILE_BYTES >> 20} MB"
        )
    with archive.open(name) as file:
        return npy.read_array(file, allow_pickle=False)


def read_npz(upload: Upload, keys: Collection[str]) -> tuple[dict[str, NDArray], list[str]]:
    """The arrays named in `keys` that the archive has, and the names of all that it holds."""
    arrays: dict[str, NDArray] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(upload.data)) as archive:
            members = {name.removesuffix(".npy"): name for name in archive.namelist()}
            for key in (key for key in keys if key in members):
                room = MAX_FILE_BYTES - sum(array.nbytes for name, array in arrays.items() if name != "codes")
                arrays[key] = _member(upload, archive, members[key], room)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the tokeniser and NumPy each have their own for damaged data
        raise upload.error(f"is a broken or truncated NPZ archive: {error}") from error
    return arrays, list(members)
