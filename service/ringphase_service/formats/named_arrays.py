"""The product's own input files: named arrays, as NPZ or as a JSON object."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, values
from ringphase_service.formats.json_text import parse_object, to_array
from ringphase_service.formats.npz import is_zip, read_npz
from ringphase_service.formats.upload import Upload, quoted

LONGEST_WORD = 40


class NamedArrays:
    def __init__(
        self, upload: Upload, keys: Collection[str], words: Collection[str] = (), optional: Collection[str] = ()
    ) -> None:
        """The keys in `words` each hold a short text. One of the `optional` that holds no numbers is only noted."""
        self.upload = upload
        if is_zip(upload.data):
            self._arrays, self._held = read_npz(upload, [*keys, *words])
            for key in filter(self._held.__contains__, optional):
                with suppress(InputError):
                    self._arrays[key] = values.numeric_array(key, read_npz(upload, [key])[0][key])
        else:
            document = parse_object(upload.role, upload.data)
            self._held = list(document)
            present = (key for key in keys if document.get(key) is not None)
            self._arrays = {key: to_array(f"{upload.role}.{key}", document[key]) for key in present}
            self._arrays |= {key: np.array(document[key]) for key in words if isinstance(document.get(key), str)}
            for key in (key for key in optional if document.get(key) is not None):
                with suppress(InputError):
                    self._arrays[key] = to_array(key, document[key])
        used = {*keys, *self._arrays.keys() & optional, *filter(self.word, words)}
        upload.note_all("These arrays are not used", [quoted(key) for key in self._held if key not in used])

    def word(self, key: str) -> str | None:
        array = self._arrays.get(key)
        return (
            array.item()[:LONGEST_WORD] if array is not None and array.dtype.kind == "U" and array.size == 1 else None
        )

    def get(self, key: str) -> NDArray | None:
        return self._arrays.get(key)

    def scalar(self, key: str) -> float | None:
        if key not in self._arrays:
            return None
        array = values.finite_array(f"{self.upload.role}.{key}", self._arrays[key])
        if array.size != 1:
            raise InputError(f"{self.upload.role}.{key}", f"must be one number, not of shape {array.shape}")
        return array.item()

    def __getitem__(self, key: str) -> NDArray:
        if key not in self._arrays:
            held = ", ".join(map(repr, self._held[:20])) or "nothing"
            raise InputError(f"{self.upload.role}.{key}", f"is missing from {self.upload.name!r}, which holds {held}")
        return self._arrays[key]


def is_named_arrays(upload: Upload) -> bool:
    """Also refuses the two other ways in which Python programs save arrays."""
    if upload.data.startswith(b"\x93NUMPY"):
        raise upload.error("is a single .npy array; save it with its name and axes, with numpy.savez")
    if upload.data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise upload.error("is a Python pickle, which is never loaded; save the arrays with numpy.savez")
    return is_zip(upload.data) or upload.data[:256].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{")
