"""JSON documents, and arrays inside them: nested lists, null for NaN, {"real", "imag"} for complex."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray

# Parsed, a number takes 32 bytes, and an empty list or a short text twice that for 3 bytes of JSON.
MAX_VALUES = 16_000_000
MAX_PARTS = 1_000_000  # lists, objects and texts
MAX_DEPTH = 32
_TEXT = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff"), bytes(set(range(256)) - set(b"[{]}"))


def _check_size(field: str, text: bytes) -> None:
    """Before parsing."""
    if text.count(b",") > MAX_VALUES:
        raise InputError(field, f"has more values than the limit of {MAX_VALUES:,} for JSON; use NPZ")
    if max(text.count(b"[") + text.count(b"{"), text.count(b"]") + text.count(b"}"), text.count(b'"') // 2) > MAX_PARTS:
        raise InputError(field, f"has more lists, objects or texts than the limit of {MAX_PARTS:,} for JSON")
    steps = np.frombuffer(_TEXT.sub(b"", text).translate(*_STEPS), np.int8)
    if steps.cumsum().max(initial=0) > MAX_DEPTH:
        raise InputError(field, f"is nested more deeply than the limit of {MAX_DEPTH} levels")


def parse_object(field: str, text: bytes | str) -> dict[str, Any]:
    """Bytes may be UTF-8, -16 or -32, with or without a byte-order mark."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(field, f"gives {key!r} twice")
            found[key] = value
        return found

    try:
        if isinstance(text, bytes) and not (encoding := json.detect_encoding(text)).startswith("utf-8"):
            text = text.decode(encoding)
        text = text.encode() if isinstance(text, str) else text
        _check_size(field, text)
        document = json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(field, f"is not valid JSON: {error}") from error
    if not isinstance(document, dict):
        raise InputError(field, "must be a JSON object, {…}")
    return document


def to_array(field: str, value: Any) -> NDArray:
    if isinstance(value, dict):
        if value.keys() != {"real", "imag"} or any(isinstance(part, dict) for part in value.values()):
            raise InputError(field, 'must be an array, or {"real": array, "imag": array}')
        real, imag = to_array(field, value["real"]), to_array(field, value["imag"])
        if real.shape != imag.shape:
            raise InputError(field, f"has a real part of shape {real.shape} and an imaginary one of {imag.shape}")
        return np.stack([real, imag], axis=-1).view(complex)[..., 0]
    try:
        cells = np.array(value, dtype=object)
        if set(map(type, cells.reshape(-1))) <= {int, float, type(None)}:
            return cells.astype(float)
    except (ValueError, OverflowError):
        pass
    raise InputError(field, "must be a rectangular array of numbers, with null for a missing sample")


def from_array(array: NDArray) -> Any:
    if np.iscomplexobj(array):
        missing = np.isnan(array)
        return {part: from_array(np.where(missing, np.nan, getattr(array, part))) for part in ("real", "imag")}
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return array.tolist()
