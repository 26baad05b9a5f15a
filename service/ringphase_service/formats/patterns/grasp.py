"""TICRA GRASP grids (.grd) and cuts (.cut)."""

from __future__ import annotations

import re

import numpy as np

from ringphase.internal import NDArray, limits
from ringphase_service.formats.patterns.angles import AZ_EL_GRIDS, from_az_el
from ringphase_service.formats.patterns.dataset import DataSet, complex_pairs, from_list, near_field
from ringphase_service.formats.text import HERTZ, NUMBER, Lines

UV_GRID, THETA_PHI_GRID = 1, 7
PLANE_GRID, OTHER_NEAR_GRIDS = 3, (2, 8)
BASES = {1: ("theta", "phi"), 2: ("rhcp", "lhcp"), 3: ("co", "cross"), 4: ("major", "minor"), 9: ("total",)}
AXES = {UV_GRID: ("v", "u"), THETA_PHI_GRID: ("theta_deg", "phi_deg"), PLANE_GRID: ("y_m", "x_m")}
MOST_SETS = 4096
RADIAL_SHARE = 1e-4  # of a set's power; far fields that were summed at a finite distance have up to this much

_CUT_HEADER = re.compile(rf"\s*{NUMBER}\s+{NUMBER}\s+\d+\s+{NUMBER}\s+-?\d\s+[12]\s+[23]\s*")


def _components(basis: int, fields: NDArray) -> dict[str, NDArray]:
    names = BASES[basis]
    parts = [fields[..., index] for index in range(len(names))]
    return dict(zip(names, parts if basis <= 3 else [abs(part) ** 2 for part in parts], strict=True))


def _transverse(lines: Lines, fields: NDArray) -> NDArray:
    """A third component is radial, and only a near field has one."""
    if fields.shape[-1] == 3:
        if np.nansum(abs(fields[..., 2]) ** 2) > RADIAL_SHARE * np.nansum(abs(fields) ** 2):
            raise near_field(lines.upload)
        lines.upload.note("The third component is next to nothing, as in any far field, and is not used.")
    return fields[..., :2]


def _basis(lines: Lines, icomp: float, ncomp: float) -> int:
    """A negative ICOMP only says that the polarisation has a coordinate system of its own."""
    if ncomp not in (2, 3) or abs(icomp) not in BASES:
        ratios = "; ICOMP 5 to 8 are polarisation ratios, which hold no power" if 5 <= abs(icomp) <= 8 else ""
        raise lines.error(f"ICOMP {icomp:g} with NCOMP {ncomp:g} cannot be used{ratios}")
    return int(abs(icomp))


def _frequencies(header: str) -> list[float]:
    if listed := re.search(rf"FREQUENCIES\s*\[([kMGT]?Hz)\]\s*:((?:\s+{NUMBER})+)", header, re.IGNORECASE):
        return [float(word) * HERTZ[listed[1].lower()] for word in listed[2].split()]
    stated = re.search(r"^FREQUENC(?:Y|IES)\s*:(.*(?:\n\s*[\d.].*)*)", header, re.IGNORECASE | re.MULTILINE)
    found = re.findall(rf"({NUMBER})\s*([kMGT]?Hz)", stated[1], re.IGNORECASE) if stated else []
    return [float(value) * HERTZ[unit.lower()] for value, unit in found]


def is_grid(lines: Lines) -> bool:
    return any(line.startswith("++++") for line in lines.lines[:2000])


def _grid_fields(lines: Lines, ny: int, nx: int, limited: float, parts: int) -> NDArray:
    if not limited:
        return complex_pairs(lines.block(ny * nx, 2 * parts)).reshape(ny, nx, parts)
    fields = np.full((ny, nx, parts), np.nan + 0j)
    for row in fields:
        first, size = lines.values(2, "a row's first index and count")
        if size:
            start = lines.whole(first, "the row's first index", 1, nx) - 1
            filled = lines.whole(size, "the row's count", 1, nx - start)
            row[start : start + filled] = complex_pairs(lines.block(filled, 2 * parts))
    return fields


def read_grid(lines: Lines) -> list[DataSet]:
    header = []
    while not (line := lines.next("++++")).startswith("++++"):
        header.append(line[:1000])
    frequencies = _frequencies("\n".join(header))
    lines.whole(lines.values(1, "KTYPE")[0], "KTYPE", 1, 1)
    sets, icomp, ncomp, kind = lines.values(4, "NSET ICOMP NCOMP IGRID")
    if kind in OTHER_NEAR_GRIDS:
        raise near_field(lines.upload)
    basis, parts = _basis(lines, icomp, ncomp), int(ncomp)
    if kind not in (PLANE_GRID, UV_GRID, THETA_PHI_GRID, *AZ_EL_GRIDS):
        raise lines.error(f"IGRID {kind:g} is not a known grid")
    shifts = [lines.values(2, "IX IY") for _ in range(lines.whole(sets, "NSET", 1, MOST_SETS))]
    # Several beams come one after the other, each at all frequencies.
    stated = bool(frequencies) and len(shifts) % len(frequencies) == 0
    datasets, room = [], 4 * limits.MAX_SAMPLES
    for index, (shift_x, shift_y) in enumerate(shifts):
        x0, y0, x1, y1 = lines.values(4, "XS YS XE YE")
        *size, limited = lines.values(3, "NX NY KLIMIT")
        nx, ny = lines.grid_size(*size)
        room -= nx * ny
        if room < 0:  # with KLIMIT, a few lines can announce a large grid
            raise lines.error(f"the sets together pass the limit of {4 * limits.MAX_SAMPLES:,} samples")
        x = np.linspace(x0, x1, nx) + shift_x * (x1 - x0) / max(nx - 1, 1)
        y = np.linspace(y0, y1, ny) + shift_y * (y1 - y0) / max(ny - 1, 1)
        fields = _grid_fields(lines, ny, nx, limited, parts)
        components = _components(basis, fields if kind == PLANE_GRID else _transverse(lines, fields))
        if kind == PLANE_GRID and parts == 3:
            lines.upload.note("The third component lies along z, where no probe on the plane sees it, and is not used.")
        names = AXES.get(int(kind), ("el_deg", "az_deg"))
        frequency = frequencies[index % len(frequencies)] if stated else None
        dataset = DataSet(dict(zip(names, (y, x), strict=True)), components, frequency, metres=None)
        datasets.append(from_az_el(dataset, int(kind)) if kind in AZ_EL_GRIDS else dataset)
    lines.expect_end()
    return datasets


def is_cut(lines: Lines) -> bool:
    return any(
        _CUT_HEADER.fullmatch(line[:300]) and len(after.split()) in (4, 6)
        for line, after in zip(lines.lines[:2], lines.lines[1:3], strict=False)
    )


def read_cuts(lines: Lines) -> list[DataSet]:
    """The file does not mark its sets: a new one begins where a cut comes round again."""
    sets: list[dict[tuple[float, float], tuple[NDArray, NDArray, NDArray]]] = []
    bases: list[int] = []
    while not lines.done:
        if not _CUT_HEADER.fullmatch(lines.peek()[:300]):  # the line of text, unless it was blank
            lines.next("a cut")
        start, step, size, constant, icomp, kind, ncomp = lines.values(7, "START STEP COUNT CONSTANT ICOMP ICUT NCOMP")
        basis, conical = _basis(lines, icomp, ncomp), lines.whole(kind, "ICUT", 1, 2) == 2
        running = start + step * np.arange(lines.whole(size, "COUNT"))
        fixed = np.full(len(running), constant)
        if not sets or (kind, constant) in sets[-1] or basis != bases[-1]:
            sets.append({})
            bases.append(basis)
        fields = np.pad(complex_pairs(lines.block(len(running), 2 * int(ncomp))), ((0, 0), (0, 3 - int(ncomp))))
        sets[-1][kind, constant] = (fixed, running, fields) if conical else (running, fixed, fields)
    datasets = []
    for cuts, basis in zip(sets, bases, strict=True):
        theta, phi, fields = map(np.concatenate, zip(*cuts.values(), strict=True))
        fields = _transverse(lines, fields) if fields[:, 2].any() else fields
        datasets.append(from_list(("theta_deg", "phi_deg"), theta, phi, _components(basis, fields)))
    return datasets
