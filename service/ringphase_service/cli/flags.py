"""A job from a job file, from flags, or from both: flags win."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from ringphase import InputError
from ringphase.internal import units
from ringphase_service.formats.job import layout_options
from ringphase_service.formats.json_text import parse_object
from ringphase_service.formats.upload import Upload

METRES = {"": "1", "m": "1", "cm": "1e-2", "mm": "1e-3", "um": "1e-6", "in": "0.0254"}
HERTZ = {"": "1", "Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z]*)\s*", re.IGNORECASE)
_BY = re.compile("[x×]", re.IGNORECASE)


def quantity(flag: str, text: str, known: dict[str, str], unit_if_none: str = "") -> float:
    """'21.2mm' → 0.0212."""
    match = _QUANTITY.fullmatch(text)
    factors = {name.lower(): factor for name, factor in known.items()}
    if not match or (unit := (match[2] or unit_if_none).lower()) not in factors:
        raise InputError(flag, f"{text!r} is not a number with one of the units {', '.join(filter(None, known))}")
    return float(Decimal(match[1]) * Decimal(factors[unit]))


def _lattice(text: str) -> dict[str, Any]:
    counts = [part.strip() for part in _BY.split(text)]
    if len(counts) != 2 or not all(part.isdecimal() and len(part) < 12 for part in counts):
        raise InputError("--array", f"{text!r} is not NXxNY, such as 60x60")
    return {"kind": "array", "nx": int(counts[0]), "ny": int(counts[1])}


def _two_lengths(flag: str, text: str) -> tuple[float, float]:
    """'20x25mm', or one length for both."""
    parts = _BY.split(text, maxsplit=1)
    last = _QUANTITY.fullmatch(parts[-1])
    return quantity(flag, parts[0], METRES, last[2] if last else ""), quantity(flag, parts[-1], METRES)


def _spacing(text: str) -> dict[str, Any]:
    return dict(zip(("dx_m", "dy_m"), _two_lengths("--spacing", text), strict=True))


def waveguide_probe(text: str | None) -> dict[str, Any] | None:
    """'22.86x10.16mm,y'."""
    if text is None:
        return None
    sides, _, axis = (part.strip() for part in text.rpartition(","))
    if axis.lower() not in ("x", "y") or not _BY.search(sides):
        raise InputError("--probe", f"{text!r} is not WIDTHxHEIGHT,AXIS, such as 22.86x10.16mm,y")
    width, height = _two_lengths("--probe", sides)
    return {"kind": "waveguide", "width_m": width, "height_m": height, "polarisation": axis.lower()}


def given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",")]


def lengths(flag: str, text: str) -> list[float]:
    return [quantity(flag, part, METRES) for part in text.split(",")]


def angles(flag: str, text: str | None) -> list[float]:
    return [quantity(flag, part.replace("°", ""), {"": "1", "deg": "1"}) for part in names(text) or []]


def frequency_hz(text: str | None) -> float | None:
    if text is None:
        return None
    units.wavelength_m(hertz := quantity("--frequency", text, HERTZ))
    return hertz


def table_options(
    columns: str | None, scale: str | None = None, angles: str | None = None, axes: str | None = None
) -> dict[str, Any]:
    lower = {"scale": scale and scale.lower(), "angles": angles and angles.lower()}
    return given(columns=names(columns), axes=names(axes), **lower)


def document(role: str, path: Path | None) -> dict[str, Any] | None:
    return parse_object(role, Upload.from_path(role, path).data) if path else None


def layout(path: Path | None) -> dict[str, Any]:
    return layout_options(document("layout", path)) if path else {}


def code_files(paths: list[Path] | None, patterns: int) -> list[Path | None]:
    if paths and len(paths) != patterns:
        raise InputError(
            "--code", f"is given {len(paths)} times for {patterns} patterns; give it for each, with none for no code"
        )
    return [None if str(path).lower() == "none" else path for path in paths or []]


def output_grid(text: str | None) -> dict[str, Any] | None:
    """'u=-1:1:201,v=-1:1:101'."""
    grid = {}
    for part in names(text) or []:
        try:
            name, start, stop, count = re.split("[=:]", part)
            grid[name] = {"start": float(start), "stop": float(stop), "count": int(count)}
        except ValueError:
            raise InputError("--grid", f"{part!r} is not NAME=START:STOP:COUNT, such as theta_deg=0:90:91") from None
    return grid or None


def override(document: dict[str, Any], key: str, fields: dict[str, Any]) -> None:
    """A part of the wrong type is left for the job's validation to name."""
    if fields and isinstance(document.setdefault(key, {}), dict):
        document[key] |= fields


def near_options(near_field: bool, length_unit: str | None, depth: str | None = None) -> dict[str, Any]:
    return given(near_field=near_field or None, length_unit=length_unit, z_m=depth and quantity("--z", depth, METRES))


def override_patterns(
    document: dict[str, Any],
    files: int,
    shared: dict[str, Any],
    defocus: str | None,
    depth: str | None,
    codes: list[Path | None],
) -> None:
    each: list[dict[str, Any]] = [given(code=path and path.name) for path in codes or [None] * files]
    for flag, name, text in (("--defocus", "defocus_m", defocus), ("--z", "z_m", depth)):
        found = lengths(flag, text) if text else []
        if text and len(found) != files:
            raise InputError(flag, f"gives {len(found)} lengths for {files} pattern files")
        for own, length in zip(each, found, strict=False):
            own[name] = length
    listed = document.get("patterns") or [{}] * files
    if (shared or any(each)) and isinstance(listed, list) and len(listed) == files:
        pairs = zip(listed, each, strict=True)
        document["patterns"] = [old | shared | new if isinstance(old, dict) else old for old, new in pairs]


def _three_lengths(flag: str, text: str, parts: list[str]) -> list[float]:
    """The last one's unit holds for those that have none."""
    if len(parts) != 3:
        raise InputError(flag, f"{text!r} is not three lengths, for x, y and z")
    last = _QUANTITY.fullmatch(parts[-1])
    return [quantity(flag, part, METRES, last[2] if last else "") for part in parts]


def placing(
    enclosure: str | None, offset: str | None, rotation: str | None, polarisation: str | None
) -> dict[str, Any]:
    """The antenna's fields for a job in space."""
    fields = given(
        offset_m=offset and _three_lengths("--offset", offset, offset.split(",")),
        rotation_deg=angles("--rotation", rotation) or None,
        polarisation=polarisation and polarisation.lower(),
    )
    if enclosure and _BY.search(enclosure):
        return fields | {"kind": "enclosure", "size_m": _three_lengths("--enclosure", enclosure, _BY.split(enclosure))}
    return fields | ({"kind": "enclosure", "radius_m": quantity("--enclosure", enclosure, METRES)} if enclosure else {})


def radius_m(text: str | None) -> float | None:
    return None if text is None else quantity("--radius", text, METRES)


def for_each_file(document: dict[str, Any], files: int, flag: str, field: str, values: list[Any] | None) -> None:
    """One value for all the pattern files, or one for each."""
    if values and len(values) not in (1, files):
        raise InputError(
            flag, f"gives {len(values)} values for {files} pattern files; give one for all, or one for each"
        )
    listed = document.get("patterns") or [{}] * files
    if values and isinstance(listed, list) and len(listed) == files:
        pairs = zip(listed, values * (files // len(values)), strict=True)
        document["patterns"] = [old | {field: value} if isinstance(old, dict) else old for old, value in pairs]


def job_document(
    path: Path | None,
    array: str | None,
    spacing: str | None,
    diameter: str | None,
    focal_length: str | None,
    frequency: str | None,
    more: dict[str, Any] | None = None,
    has_elements: bool = False,
) -> dict[str, Any]:
    """`more` are further fields of the antenna."""
    is_described = path or array or spacing or diameter or "kind" in (more or {})
    if has_elements and not is_described:
        more = {"kind": "elements"} | (more or {})
    if not (path or (array and spacing) or diameter or "kind" in (more or {})):
        raise InputError(
            "job",
            "give --job FILE, or an array's --array and --spacing, or its --elements FILE, or a dish's --diameter, "
            "or an --enclosure",
        )
    document = parse_object("job", Upload.from_path("job", path).data) if path else {}
    antenna = (_lattice(array) if array else {}) | (_spacing(spacing) if spacing else {})
    if diameter:
        antenna |= {"kind": "aperture", "diameter_m": quantity("--diameter", diameter, METRES)}
    if focal_length:
        antenna["focal_length_m"] = quantity("--focal-length", focal_length, METRES)
    override(document, "antenna", antenna | (more or {}))
    return document | given(frequency_hz=frequency_hz(frequency))


def every(roles: Mapping[str, Any]) -> list[Path]:
    return [path for paths in roles.values() for path in paths or () if path]


def read_files(**roles: Any) -> list[Upload]:
    """Each role's paths; None stands for a flag that is not given."""
    return [Upload.from_path(role, path) for role, paths in roles.items() for path in every({role: paths})]


def labels(pairs: list[str] | None) -> dict[str, str]:
    if wrong := [pair for pair in pairs or [] if "=" not in pair]:
        raise InputError("--label", f"must be NAME=VALUE, not {wrong[0]!r}")
    return {name: value for name, _, value in (pair.partition("=") for pair in pairs or [])}
