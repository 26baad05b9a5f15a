"""The product's own input files: named arrays, as NPZ or as a JSON object."""

from __future__ import annotations

from collections.abc import Collection

from ringphase import InputError
from ringphase.backend.arrays import NDArray
from ringphase_service.formats.json_text import parse_object, to_array
from ringphase_service.formats.npz import is_zip, read_npz
from ringphase_service.formats.upload import Upload


class NamedArrays:
    def __init__(self, upload: Upload, keys: Collection[str]) -> None:
        self.upload = upload
        if is_zip(upload.data):
            self._arrays, self._held = read_npz(upload, keys)
        elif upload.data[:256].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{"):
            document = parse_object(upload.role, upload.data)
            self._held = list(document)
            present = (key for key in keys if document.get(key) is not None)
            self._arrays = {key: to_array(f"{upload.role}.{key}", document[key]) for key in present}
        else:
            raise upload.error(_what_else(upload.data))

    def get(self, key: str) -> NDArray | None:
        return self._arrays.get(key)

    def __getitem__(self, key: str) -> NDArray:
        if key not in self._arrays:
            held = ", ".join(map(repr, self._held[:20])) or "nothing"
            raise InputError(f"{self.upload.role}.{key}", f"is missing from {self.upload.name!r}, which holds {held}")
        return self._arrays[key]


def _what_else(data: bytes) -> str:
    if not data:
        return "is empty"
    if data.startswith(b"\x93NUMPY"):
        return "is a single .npy array; save it with its axes, as in numpy.savez(file, power=…, u=…, v=…)"
    if data[:1] == b"\x80":
        return "is a Python pickle, which is never loaded; save the arrays with numpy.savez"
    return "is neither an NPZ archive nor JSON"
