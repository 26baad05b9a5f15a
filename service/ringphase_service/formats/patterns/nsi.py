"""Listings of NSI2000, from planar and from spherical ranges."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from ringphase.internal import PLANE
from ringphase_service.formats.patterns.angles import AZ_OVER_EL, EL_OVER_AZ, from_az_el
from ringphase_service.formats.patterns.dataset import DataSet, near_field
from ringphase_service.formats.patterns.listing import from_db, whole_grid, with_phase
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.tables.table import LevelUnit
from ringphase_service.formats.tables.units import METRES
from ringphase_service.formats.text import HERTZ, NUMBER, Lines

AXES = {
    "az": "az_deg",
    "el": "el_deg",
    "th": "theta_deg",
    "ph": "phi_deg",
    "kx": "u",
    "ky": "v",
    "x": "x_m",
    "y": "y_m",
}
POLARISATIONS = {"p-pol": "co", "x-pol": "cross"}  # principal, and cross
LENGTHS = {"meters": "m", "metres": "m", "inches": "in", "inch": "in"}

_AXIS = r"(az|el|th|ph|kx|ky|x|y)[a-z]*\s*(?:\([^)]*\))?[\s,]+"
_TITLES = re.compile(rf"\s*{_AXIS}{_AXIS}amp\w*(?:\s*\(dB\w*\))?[\s,]*(phase)?(?:\s*\(deg\))?(.*)", re.IGNORECASE)


def is_nsi(lines: Lines) -> bool:
    return bool(re.search(r"\bNSI\s?2000|Filetype:\s*NSI", lines.head))


def _metres(unit: str) -> float | None:
    return METRES.get(LENGTHS.get(unit.lower(), unit.lower()))


def _on_plane(dataset: DataSet, titles: str, header: str) -> DataSet:
    unit = re.search(r"\bX\s*\((\w+)\)", f"{titles}\n{header}", re.IGNORECASE)
    depth = re.search(rf"Probe-to-AUT spacing:\s*({NUMBER})\s*(\w+)", header)
    z = float(depth[1]) * (_metres(depth[2]) or 0) if depth else 0
    return replace(dataset, metres=_metres(unit[1]) if unit else None, z_m=z or None)


def _announced_samples(header: str, planar: bool) -> int | None:
    start = "Near-field display setup" if planar else "Far-field display setup"
    setup = re.search(rf"{start}(.*?)(?:Far-field transform|Selected beam|Measured data|\Z)", header, re.DOTALL)
    counts = re.findall(r"#pts\s*=\s*(\d{1,9})", setup[1]) if setup else []
    return math.prod(map(int, counts)) if len(counts) == 2 else None


def _frequency(header: str) -> float | None:
    """Of the selected beams, if they share one."""
    table = re.search(r"Selected beam.*?\n((?:.*\n){0,3}?(?:\d+\s.*\n)+)", header + "\n")
    found = re.findall(rf"({NUMBER})\s+([kMGT]Hz)", table[1]) if table else []
    frequencies = {float(value) * HERTZ[unit.lower()] for value, unit in found}
    return frequencies.pop() if len(frequencies) == 1 else None


def _read_table(lines: Lines, titles: re.Match[str], header: str) -> DataSet:
    axes = [AXES[titles[index].lower()] for index in (1, 2)]
    planar = set(axes) == set(PLANE)
    if not planar and ("x_m" in axes or header.lstrip().lower().startswith("near-field")):
        raise near_field(lines.upload)
    pairs = [
        pair for pair in (("el_deg", "az_deg"), ("theta_deg", "phi_deg"), ("v", "u"), PLANE) if set(pair) == set(axes)
    ]
    if not pairs:
        raise lines.error(f"columns {titles[1]} and {titles[2]} are not a pair of far-field coordinates")
    if "starts on next line" in lines.peek().lower():
        lines.at += 1
    rows, announced = lines.numeric_run(), _announced_samples(header, planar)
    block = lines.block(rows, 4 if titles[3] else 3)
    if announced and rows != announced:
        raise lines.error(f"the table ends after {rows:,} samples, but the header announces {announced:,}")
    level = with_phase(from_db(block[:, 2]), block[:, 3]) if titles[3] else from_db(block[:, 2])
    down, across = (block[:, axes.index(name)] for name in pairs[0])
    label = titles[4].partition("Data starts")[0].strip()
    dataset = whole_grid(lines, pairs[0], down, across, {POLARISATIONS.get(label.lower(), SINGLE): level})
    if planar:
        dataset = _on_plane(dataset, titles[0], header)
    if "az_deg" in axes:
        over_az = re.search(r"Coordinate system:\s*El/Az", header, re.IGNORECASE)
        dataset = from_az_el(dataset, EL_OVER_AZ if over_az else AZ_OVER_EL)
    return replace(dataset, frequency_hz=_frequency(header), label=label, unit=LevelUnit("dB", 1, 10))


def read_nsi(lines: Lines) -> list[DataSet]:
    datasets, header, since = [], "", list[str]()
    while not lines.done:
        line = lines.next("a table")[:400]
        if titles := _TITLES.match(line):
            text = "\n".join(since[:400])
            header, since = text if not header or "NSI" in text else header, []
            datasets.append(_read_table(lines, titles, header))
        else:
            since.append(line)
    if not datasets:
        raise lines.error("the file ends without column titles such as 'Azimuth (deg)  Elevation (deg)  Amp  Phase'")
    return datasets
