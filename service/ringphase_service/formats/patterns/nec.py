"""NEC-2 output: a RADIATION PATTERNS table after each FREQUENCY."""

from __future__ import annotations

import re
from dataclasses import replace

from ringphase_service.formats.patterns.dataset import DataSet, near_field
from ringphase_service.formats.patterns.listing import whole_grid, with_phase
from ringphase_service.formats.text import NUMBER, Lines

TITLE_LINES = 8  # at most, between a table's heading and its first row

_FREQUENCY = re.compile(rf"FREQUENCY\s*[:=]\s*({NUMBER})\s*MHZ", re.IGNORECASE)
_TOUCHING = re.compile(r"(?<=\d)-(?=\d+\.)")  # Fortran's columns leave no room before −999.99


def is_nec(lines: Lines) -> bool:
    return "NUMERICAL ELECTROMAGNETICS CODE" in lines.head.upper() or bool(
        re.search(r"- RADIATION PATTERNS -|- STRUCTURE SPECIFICATION -", lines.head)
    )


def _read_table(lines: Lines) -> DataSet | None:
    """None for a request for the average gain alone, which prints the titles and no rows."""
    for _ in range(TITLE_LINES):
        if lines.next("the table's rows").split()[:2] == ["DEGREES", "DEGREES"]:
            break
    else:
        raise lines.error("expected the titles of a RADIATION PATTERNS table")
    if lines.peek().lstrip().startswith("AVERAGE"):
        return None
    rows = slice(lines.at, lines.at + lines.numeric_run())
    text = "\n".join(lines.lines[rows]).replace("LINEAR", " ").replace("RIGHT", " ").replace("LEFT", " ")
    lines.lines[rows] = (_TOUCHING.sub(" -", text) if re.search(r"\d-999", text) else text).split("\n")
    block = lines.block(rows.stop - rows.start, 11)
    components = {name: with_phase(block[:, at] ** 2, block[:, at + 1]) for name, at in (("theta", 7), ("phi", 9))}
    return whole_grid(lines, ("theta_deg", "phi_deg"), block[:, 0], block[:, 1], components)


def read_nec(lines: Lines) -> list[DataSet]:
    datasets, frequency, near = [], None, False
    lines.use_decimal_points()
    while not lines.done:
        line = lines.next("a table")
        if "FREQUENCY" in line and (found := _FREQUENCY.search(line[:300])):
            frequency = float(found[1]) * 1e6
        elif "- RADIATION PATTERNS -" in line and (table := _read_table(lines)):
            datasets.append(replace(table, frequency_hz=frequency))
        near |= "NEAR ELECTRIC FIELDS" in line
    if not datasets:
        raise near_field(lines.upload) if near else lines.error("the file ends without a RADIATION PATTERNS table")
    return datasets
