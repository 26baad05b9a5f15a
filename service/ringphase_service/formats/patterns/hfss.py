"""Ansys HFSS far-field data (.ffd), and the columns of its field exports (.fld). Its report CSV is any table."""

from __future__ import annotations

import re

import numpy as np

from ringphase_service.formats.patterns.dataset import DataSet, complex_pairs
from ringphase_service.formats.tables.cells import to_number
from ringphase_service.formats.tables.units import METRES, unit_of
from ringphase_service.formats.text import NUMBER, Lines

MOST_FREQUENCIES = 4096

_AXIS = re.compile(rf"\s*{NUMBER}[\s,]+{NUMBER}[\s,]+\d+\s*")
_FLD = re.compile(r'\s*X,\s*Y,\s*Z,\s*(Complex )?(Vector|Scalar) data\s*"([^"]*)"', re.IGNORECASE)
_FLD_START = re.compile(rf"Min:\s*\[\s*((?:{NUMBER}[a-z]*\s*){{3}})\]", re.IGNORECASE)


def _fld_unit(lines: Lines, first_row: str) -> str:
    """HFSS writes metres unless it is told otherwise. The header's corner, which has units, shows which it was."""
    header = _FLD_START.search(lines.lines[0][:1000])
    stated = re.findall(rf"({NUMBER})([a-z]*)", header[1], re.IGNORECASE) if header else []
    corner = np.array(
        [float(value) * METRES.get(unit_of(unit) or "", np.nan) if float(value) else 0 for value, unit in stated]
    )
    written = np.array([to_number(cell) for cell in first_row.split()[:3]], float)
    fitting = (
        name
        for name, size in METRES.items()
        if corner.shape == written.shape and np.allclose(written * size, corner, 1e-4, 0)
    )
    return next(fitting, "m")


def fld_columns(lines: Lines) -> list[str] | None:
    """None for any other file."""
    at, found = next(((at, found) for at, line in enumerate(lines.lines[:2]) if (found := _FLD.match(line))), (0, None))
    if not found:
        return None
    places, name = (
        [f"{axis}_{_fld_unit(lines, ''.join(lines.lines[at + 1 : at + 2]))}" for axis in "xyz"],
        found[3].lower(),
    )
    if found[1] and name.replace(" ", "") == "<ex,ey,ez>":
        return [*places, *(f"e{axis}_{part}" for axis in "xyz" for part in ("real", "imag"))]
    if name == "complexmag_e":
        return [*places, "total_amplitude_linear"]
    raise lines.error(
        f"this export of HFSS holds {found[3][:40]!r}; export the complex vector E, or name the columns with --columns",
        at,
    )


def is_ffd(lines: Lines) -> bool:
    first = [line[:300] for line in lines.lines[:3]]
    if len(first) < 3 or not all(_AXIS.fullmatch(line) for line in first[:2]):
        return False
    return first[2].lower().lstrip().startswith("frequenc") or len(first[2].replace(",", " ").split()) == 4


def _keyword(lines: Lines, word: str) -> float | None:
    if lines.peek().lower().split()[:1] != [word]:
        return None
    found = re.fullmatch(rf"\s*\w+\s+({NUMBER})\s*", lines.next(word)[:300])
    if not found or not abs(float(found[1])) < 1e30:
        raise lines.error(f"expected one number after {word}")
    return float(found[1])


def read_ffd(lines: Lines) -> list[DataSet]:
    theta, phi = (lines.values(3, f"the start, stop and count of {name}") for name in "θφ")
    shape = lines.grid_size(theta[2], phi[2])
    axes = {"theta_deg": np.linspace(theta[0], theta[1], shape[0]), "phi_deg": np.linspace(phi[0], phi[1], shape[1])}
    datasets = []
    for _ in range(lines.whole(_keyword(lines, "frequencies") or 1, "Frequencies", 1, MOST_FREQUENCIES)):
        frequency = _keyword(lines, "frequency")
        fields = complex_pairs(lines.block(shape[0] * shape[1], 4)).reshape(*shape, 2)
        datasets.append(DataSet(axes, {"theta": fields[..., 0], "phi": fields[..., 1]}, frequency))
    lines.expect_end()
    return datasets
