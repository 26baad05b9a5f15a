"""A job from a job file, from flags, or from both: flags win."""

from __future__ import annotations

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from ringphase import InputError
from ringphase_api import Job
from ringphase_service.formats.job import validate_job
from ringphase_service.formats.json_text import parse_object
from ringphase_service.formats.upload import Upload

METRES = {"": "1", "m": "1", "cm": "1e-2", "mm": "1e-3", "um": "1e-6", "in": "0.0254"}
HERTZ = {"": "1", "Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z]*)\s*", re.IGNORECASE)
_BY = re.compile("[x×]", re.IGNORECASE)


def quantity(flag: str, text: str, units: dict[str, str], unit_if_none: str = "") -> float:
    """'21.2mm' → 0.0212."""
    match = _QUANTITY.fullmatch(text)
    factors = {name.lower(): factor for name, factor in units.items()}
    if not match or (unit := (match[2] or unit_if_none).lower()) not in factors:
        raise InputError(flag, f"{text!r} is not a number with one of the units {', '.join(filter(None, units))}")
    return float(Decimal(match[1]) * Decimal(factors[unit]))


def _lattice(text: str) -> dict[str, Any]:
    counts = [part.strip() for part in _BY.split(text)]
    if len(counts) != 2 or not all(part.isdecimal() and len(part) < 12 for part in counts):
        raise InputError("--array", f"{text!r} is not NXxNY, such as 60x60")
    return {"kind": "array", "nx": int(counts[0]), "ny": int(counts[1])}


def _spacing(text: str) -> dict[str, Any]:
    parts = _BY.split(text, maxsplit=1)
    last = _QUANTITY.fullmatch(parts[-1])
    shared_unit = last[2] if last else ""  # 20x25mm
    return {
        "dx_m": quantity("--spacing", parts[0], METRES, shared_unit),
        "dy_m": quantity("--spacing", parts[-1], METRES),
    }


def build_job(path: Path | None, array: str | None, spacing: str | None, frequency: str | None, **fields: Any) -> Job:
    document = parse_object("job", Upload.from_path("job", path).data) if path else {}
    if not path and not (array and spacing):
        raise InputError("job", "give --job FILE, or describe an array with both --array and --spacing")
    antenna = (_lattice(array) if array else {}) | (_spacing(spacing) if spacing else {})
    if antenna and isinstance(document.get("antenna", {}), dict):
        document["antenna"] = document.get("antenna", {}) | antenna
    if frequency:
        document["frequency_hz"] = quantity("--frequency", frequency, HERTZ)
    return validate_job(document | {name: value for name, value in fields.items() if value is not None})
