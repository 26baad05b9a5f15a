"""TICRA's spherical-wave coefficients (.sph), read as their far field on the whole sphere."""

from __future__ import annotations

import re

import numpy as np

from ringphase.internal import limits
from ringphase_service.formats.patterns.dataset import DataSet, complex_pairs
from ringphase_service.formats.spherical_waves import MAX_DEGREE, far_field
from ringphase_service.formats.text import HERTZ, NUMBER, Lines

HEADER_LINES = 8
STEPS_DEG = 2.0, 1.0, 0.5, 0.25  # the first that samples the power finely enough is taken

_SIZES = re.compile(r"\s*(\d+\s+){3}\d+(\s+\d+)?\s*")
_FIRST_ORDER = re.compile(rf"\s*0\s+{NUMBER}\s*")
_FREQUENCY = re.compile(rf"freq\w*\s*(?:\[([kmgt]?hz)\])?\s*[:=]\s*({NUMBER})\s*([kmgt]?hz)?", re.IGNORECASE)


def _header(lines: Lines) -> tuple[int, int] | None:
    """From the cursor: where the sizes stand, and where order 0 begins. Lines of text may be blank, and so absent."""
    head = [line[:300] for line in lines.lines[lines.at : lines.at + HEADER_LINES + 2]]
    sizes = next((at for at, line in enumerate(head[:3]) if _SIZES.fullmatch(line)), None)
    first = next((at for at, line in enumerate(head[:-1]) if _FIRST_ORDER.fullmatch(line)), 0)
    return (sizes, first) if sizes is not None and first > sizes + 2 and len(head[first + 1].split()) == 4 else None


def is_sph(lines: Lines) -> bool:
    return _header(lines) is not None


def _read_set(lines: Lines) -> DataSet:
    if not (header := _header(lines)):
        raise lines.error("expected the header of another set of coefficients", lines.at)
    text, lines.at = lines.lines[lines.at : lines.at + header[1]], lines.at + header[1]
    degree = lines.whole(float(text[header[0]].split()[2]), "NMAX", 1, MAX_DEGREE)
    order = lines.whole(float(text[header[0]].split()[3]), "MMAX", 0, degree)
    coefficients = np.zeros((2 * order + 1, degree + 1, 2), complex)
    for m in range(order + 1):
        if lines.values(2, f"the order {m} and its power")[0] != m:
            raise lines.error(f"expected the order {m}")
        orders, count = [order - m, order + m][not m :], degree + 1 - max(m, 1)
        block = complex_pairs(lines.block(count * len(orders), 4))
        coefficients[orders, -count:] = block.reshape(count, -1, 2).swapaxes(0, 1)
    step = next((step for step in STEPS_DEG if step * degree <= 90), STEPS_DEG[-1])
    axes = {"theta_deg": np.arange(0, 180 + step / 2, step), "phi_deg": np.arange(0, 360, step)}
    stated = _FREQUENCY.search("\n".join(line[:300] for line in text))
    unit = stated and (stated[1] or stated[3])
    hertz = float(stated[2]) * HERTZ[unit.lower()] if stated and unit else None
    return DataSet(
        axes, dict(zip(("theta", "phi"), far_field(coefficients, *map(np.radians, axes.values())), strict=True)), hertz
    )


def read_sph(lines: Lines) -> list[DataSet]:
    datasets, room = [], 4 * limits.MAX_SAMPLES
    while not lines.done:
        datasets.append(_read_set(lines))
        if (room := room - datasets[-1].components["theta"].size) < 0:
            raise lines.error(f"the sets together pass the limit of {4 * limits.MAX_SAMPLES:,} samples")
    return datasets
