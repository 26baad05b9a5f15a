"""Pattern files."""

from __future__ import annotations

from dataclasses import dataclass

from ringphase import InputError, Pattern
from ringphase.inputs.values import finite, real_array
from ringphase_service.formats.named_arrays import NamedArrays
from ringphase_service.formats.upload import Upload

KEYS = ("power", "u", "v", "frequency_hz", "code")


@dataclass(frozen=True)
class PatternFile:
    pattern: Pattern
    frequency_hz: float | None


def read_pattern(upload: Upload) -> PatternFile:
    arrays = NamedArrays(upload, KEYS)
    if arrays.get("code") is not None:
        raise InputError("pattern.code", "is not supported by this version")
    frequency = arrays.get("frequency_hz")
    if frequency is not None:
        frequency = finite("pattern.frequency_hz", real_array("pattern.frequency_hz", frequency))
        if frequency.size != 1:
            raise InputError("pattern.frequency_hz", f"must be one number, not of shape {frequency.shape}")
    return PatternFile(
        Pattern(arrays["power"], arrays["u"], arrays["v"]), None if frequency is None else frequency.item()
    )
