"""CST Studio's ASCII export and far-field source (.ffs)."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.patterns.angles import AZ_OVER_EL, EL_OVER_AZ, from_az_el
from ringphase_service.formats.patterns.dataset import DataSet, complex_pairs, from_list
from ringphase_service.formats.patterns.listing import from_db, whole_grid, with_phase
from ringphase_service.formats.tables.table import LevelUnit
from ringphase_service.formats.text import Lines

MOST_FREQUENCIES = 4096
# By the first three letters of their names, which CST cuts short.
COMPONENTS = {
    "the": "theta",
    "phi": "phi",
    "hor": "x",
    "ver": "y",
    "cop": "co",
    "cro": "cross",
    "rig": "rhcp",
    "lef": "lhcp",
    "azi": "azimuth",
    "ele": "elevation",
    "alp": "azimuth",
    "eps": "elevation",
}
POWERS = ("dir", "gai", "grl", "rlz", "rea", "rcs", "p")

_TITLE = re.compile(r"([A-Za-z.]+)\s*(?:\(([^)]*)\))?\s*\[([^\]]*)\]")


def is_ascii(lines: Lines) -> bool:
    return "Abs(" in lines.lines[0] and len(lines.lines) > 1 and lines.lines[1].lstrip().startswith("-----")


def _is_polar_cut(theta: NDArray, phi: NDArray) -> bool:
    """Up in θ at one φ and back down at the opposite one, with each pole only once."""
    sides = np.unique(phi)
    if len(sides) != 2 or not np.isclose(np.ptp(sides), 180) or not np.isfinite(theta).all():
        return False
    return set(np.setxor1d(*(theta[phi == side] for side in sides)).tolist()) <= {0, 180}


def read_ascii(lines: Lines) -> list[DataSet]:
    titles = [[part.strip().lower() for part in title] for title in _TITLE.findall(lines.next("the titles")[:1000])]
    axes = " ".join(title[0][:3] for title in titles[:2])
    names = [COMPONENTS.get(title[1][:3]) for title in titles[3:7:2]]
    if len(titles) != 8 or axes not in ("the phi", "ele azi", "alp eps") or None in names:
        raise lines.error("expected CST's eight column titles, starting with Theta, Elev. or Alpha")
    lines.next("the dashed line")
    lines.use_decimal_points()
    lines.upload.note("The column of axial ratios is not used.")
    block = lines.block(lines.whole(len(lines.lines) - lines.at, "the count of samples"), 8)
    components = {}
    for name, column in zip(("total", *names), (2, 3, 5), strict=True):
        level, unit = block[:, column], titles[column][2]
        is_power = titles[2][1].startswith(POWERS) or unit.startswith(("w", "va", "m"))
        power = from_db(level) if unit.startswith("db") else abs(level) if is_power else level**2
        components[str(name)] = power if name == "total" else with_phase(power, block[:, column + 1])
    written = _TITLE.findall(lines.lines[0][:1000])[2][2].strip()
    own = LevelUnit(written, 1, 10 if unit.startswith("db") else None, 1 if is_power else 0.5)
    if axes.startswith("the"):
        where = ("theta_deg", "phi_deg"), block[:, 0], block[:, 1], components
        found = from_list(*where) if _is_polar_cut(block[:, 0], block[:, 1]) else whole_grid(lines, *where)
    else:
        el, az, kind = (0, 1, AZ_OVER_EL) if axes.startswith("ele") else (1, 0, EL_OVER_AZ)
        found = from_az_el(whole_grid(lines, ("el_deg", "az_deg"), block[:, el], block[:, az], components), kind)
    return [replace(found, unit=own)]


def is_source(lines: Lines) -> bool:
    return "cst farfield source" in lines.lines[0].lower()


def read_source(lines: Lines) -> list[DataSet]:
    def skip_comments() -> None:
        while lines.peek().lstrip().startswith("//"):
            lines.at += 1

    def values(size: int, what: str) -> list[float]:
        skip_comments()
        return lines.values(size, what)

    lines.use_decimal_points()
    values(1, "the version")
    skip_comments()
    if lines.next("the data type").strip().lower() != "farfield":
        raise lines.error("the data type must be Farfield; export the far field, not its multipole expansion")
    sets = lines.whole(values(1, "the count of frequencies")[0], "the count of frequencies", 1, MOST_FREQUENCIES)
    for what in ("the position", "the z axis", "the x axis"):
        values(3, what)
    frequencies = [[values(1, "a power or a frequency")[0] for _ in range(4)][-1] for _ in range(sets)]
    datasets = []
    for frequency in frequencies:
        across, down = lines.grid_size(*values(2, "the counts of φ and θ samples"))
        skip_comments()
        block = lines.block(across * down, 6)
        components = dict(zip(("theta", "phi"), complex_pairs(block[:, 2:]).T, strict=True))
        dataset = whole_grid(lines, ("theta_deg", "phi_deg"), block[:, 1], block[:, 0], components)
        datasets.append(replace(dataset, frequency_hz=frequency))
    skip_comments()
    lines.expect_end()
    return datasets
