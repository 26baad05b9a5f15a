"""A dish's surface as FITS (FITS Standard 4.0): the map, and an extension with its standard deviation."""

from __future__ import annotations

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_service.formats.patterns.fits import BLOCK, CARD
from ringphase_service.formats.result import AnyResult, Result

NO_SURFACE = ".fits holds a dish's surface, which needs an aperture with its focal length"

Cards = dict[str, bool | int | float | str]


def _card(key: str, value: bool | int | float | str) -> str:
    """In the standard's fixed format. No text here is a user's."""
    if isinstance(value, str):
        return f"{key:8}= '{value:8}'".ljust(CARD)
    text = "FT"[value] if isinstance(value, bool) else str(value) if isinstance(value, int) else f"{value:.12E}"
    return f"{key:8}= {text:>20}".ljust(CARD)


def _unit(first: Cards, image: NDArray, more: Cards) -> bytes:
    cards = first | {"BITPIX": -32, "NAXIS": 2, "NAXIS1": image.shape[1], "NAXIS2": image.shape[0]} | more
    header, data = ("".join(_card(*each) for each in cards.items()) + "END").encode(), image.astype(">f4").tobytes()
    return header + b" " * (-len(header) % BLOCK) + data + bytes(-len(data) % BLOCK)


def surface_fits(result: AnyResult) -> bytes:
    if not isinstance(result, Result) or "surface_error_mm" not in result.arrays:
        raise InputError("format", NO_SURFACE)
    report, shared = result.report, Cards(BUNIT="mm")
    for number, (name, axis) in enumerate((("X", result.x_m), ("Y", result.y_m)), 1):
        keys: Cards = {
            "CTYPE": name,
            "CUNIT": "m",
            "CRPIX": 1.0,
            "CRVAL": float(axis[0]),
            "CDELT": float(axis[1] - axis[0]),
        }
        shared |= {f"{key}{number}": value for key, value in keys.items()}
    about = Cards(FREQ=float(report.job.frequency_hz or 0), VERDICT=report.verdict, POSITIVE="towards the focus")
    if elevations := [each.elevation_deg for each in report.readings if each.elevation_deg is not None]:
        about["MEANEL"] = float(np.mean(elevations))
    surface = _unit({"SIMPLE": True}, result.arrays["surface_error_mm"], Cards(EXTEND=True) | shared | about)
    if (sigma := result.arrays.get("surface_sigma_mm")) is None:
        return surface
    return surface + _unit({"XTENSION": "IMAGE"}, sigma, Cards(PCOUNT=0, GCOUNT=1, EXTNAME="SIGMA") | shared)
