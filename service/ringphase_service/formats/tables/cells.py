"""A table's cells, and what counts as a number in one."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ringphase.internal import NDArray, limits
from ringphase_service.formats.text import NUMBER
from ringphase_service.formats.upload import Upload

Row = list[str]

HEAD_ROWS = 300  # that the titles may lie in
MAX_COLUMNS = 8192
MAX_CELLS = 8 * limits.MAX_SAMPLES
COMMENTS = ("#", "%", "//", "!", "*")
MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none"}

_COMPLEX = re.compile(rf"\(?(?:({NUMBER})([-+]))?([ij]?)({NUMBER})([ij]?)\)?")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:([ ',.])\d{3})(?:\1\d{3})*(?!\1)[.,]\d+|[-+]?\d{1,3}(?:[ ']\d{3})+")


def _ungrouped(cell: str) -> str:
    """Digit groups go where they cannot be a decimal mark: 1,234.5, 1.234,5 and 1 234."""
    found = _GROUPED.fullmatch(cell)
    return cell if not found else cell.replace(found[1], "") if found[1] else re.sub("[ ']", "", cell)


def to_number(cell: str) -> float | None:
    """NaN for an empty cell, and None for text. A comma is a decimal mark."""
    try:
        return None if "_" in cell else float(cell)
    except ValueError:
        cell = cell.strip().lstrip("'")
    try:
        return np.nan if cell.lower() in MISSING else float(_ungrouped(cell).replace(",", "."))
    except ValueError:
        return None


def to_complex(cell: str) -> complex | None:
    """Also for 1.5 - 2i, 1.5+j2 and (1.5+2j)."""
    if (number := to_number(cell)) is not None:
        return number
    found = _COMPLEX.fullmatch(cell.replace(" ", "").replace(",", ".").lower())
    if not found or len(found[3] + found[5]) != 1 or (found[3] and not found[1]):
        return None
    return complex(float(found[1] or 0), float(found[4]) * (-1 if found[2] == "-" else 1))


def trimmed(row: Row) -> Row:
    while row and not row[-1].strip():
        row = row[:-1]
    return row


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].lstrip().startswith(COMMENTS) and not SPREADSHEET_ERROR.match(row[0].lstrip())


def count_numbers(row: Row) -> int:
    return sum(number is not None and number == number for number in map(to_complex, row))


def is_numeric(row: Row) -> bool:
    return not is_comment(row) and count_numbers(row) >= max(sum(bool(cell.strip()) for cell in row) / 2, 1)


def in_order_of_appearance(keys: Iterable[Hashable]) -> NDArray:
    """A number from 0 for each."""
    seen = dict[Hashable, int]()
    return np.array([seen.setdefault(key, len(seen)) for key in keys])


def is_blank(row: Row) -> bool:
    return not "".join(row).strip("-=_ ")


@dataclass(frozen=True)
class Rows:
    """A file's or a sheet's rows that are not blank. `place` names one, such as "line 12"."""

    upload: Upload
    count: int
    at: Callable[[int], Row]
    place: Callable[[int], str]
    after_gaps: Sequence[int] = ()  # the rows that follow blank ones
    label: str = ""

    def some(self, start: int, count: int = HEAD_ROWS) -> list[Row]:
        return [self.at(index) for index in range(start, min(start + count, self.count))]

    def text(self, index: int) -> str:
        return " ".join(filter(None, map(str.strip, self.at(index))))
