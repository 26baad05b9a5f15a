"""Rows of cells → a table: where the titles are, where the numbers begin, and what counts as a number."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ringphase.internal import limits
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.table import option
from ringphase_service.formats.tables.titles import Title, parse_title, unit_of
from ringphase_service.formats.upload import Upload

Row = list[str]

HEAD_ROWS = 300  # that the titles may lie in
MAX_COLUMNS = 8192
MAX_CELLS = 8 * limits.MAX_SAMPLES
COMMENTS = ("#", "%", "//", "!", "*")
MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none"}

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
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


def trimmed(row: Row) -> Row:
    while row and not row[-1].strip():
        row = row[:-1]
    return row


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].lstrip().startswith(COMMENTS) and not _SPREADSHEET_ERROR.match(row[0].lstrip())


def count_numbers(row: Row) -> int:
    return sum(number is not None and number == number for number in map(to_number, row))


def is_numeric(row: Row) -> bool:
    return not is_comment(row) and count_numbers(row) >= max(sum(bool(cell.strip()) for cell in row) / 2, 1)


@dataclass(frozen=True)
class Layout:
    titles: list[Title]
    start: int  # the first row of numbers
    matrix: bool = False  # then that row is one axis, the first column is the other, and the titles are three


def _titles_at(rows: Sequence[Row], index: int) -> Layout | None:
    row = trimmed(rows[index])
    titles = [parse_title(cell.lstrip("".join(COMMENTS) + " ")) for cell in row]
    if is_numeric(row) or sum(title.role is not None for title in titles) < min(2, max(len(titles), 1)):
        return None
    start = index + 1
    units = [unit_of(cell.lstrip("#% ")) for cell in rows[start]] if start < len(rows) else []
    if (
        any(units)
        and not is_numeric(rows[start])
        and not any(parse_title(c).role and not unit_of(c) for c in rows[start])
    ):
        units += [None] * len(titles)
        titles, start = [replace(t, unit=t.unit or unit) for t, unit in zip(titles, units, strict=False)], start + 1
    while start < len(rows) and (is_comment(rows[start]) or not "".join(rows[start]).strip("-=_ ")):
        start += 1
    return Layout(titles, start) if start < len(rows) and any(to_number(c) is not None for c in rows[start]) else None


def _is_axis(cells: Iterable[str]) -> bool:
    numbers = np.array([to_number(cell) for cell in cells], float)
    return len(numbers) >= 3 and bool((np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all())


def _matrix(upload: Upload, rows: Sequence[Row], start: int, named: list[Title] | None) -> Layout | None:
    first = trimmed(rows[start])
    corner = to_number(first[0])
    below = [trimmed(row) for row in rows[start + 1 : start + 4]]
    lacks_corner = corner == corner and corner is not None and any(len(row) == len(first) + 1 for row in below)
    marked = corner is None or corner != corner or lacks_corner or (named is not None and len(named) == 3 < len(first))
    has_axis = "\\" in first[0] or _is_axis(first[1:])
    if not marked or not has_axis or (named is not None and len(named) != 3):
        return None
    if named is None:
        named = [parse_title(part) for part in re.split(r"\\|/(?!m\b)", first[0])][:3]
        named += [Title("the matrix", "amplitude")] * (len(named) == 2)
    if len(named) != 3 or not all(title.role for title in named):
        raise upload.error(
            "is a matrix that does not name its axes; name its first column, its first row and its values "
            f"with {option(upload, 'columns')}, such as v,u,power or theta_deg,phi_deg,power_db"
        )
    return Layout(named, start, matrix=True)


def _named(upload: Upload, options: TableOptions) -> list[Title] | None:
    if options.columns is None:
        return None
    titles = [parse_title(name) for name in options.columns]
    for title in titles:
        if title.role is None and title.text not in ("", "-", "_", "skip"):
            raise upload.error(
                f"cannot have a column {title.text!r}, as {option(upload, 'columns')} says; '-' skips one"
            )
    return titles


def find_layout(upload: Upload, rows: Sequence[Row], options: TableOptions) -> Layout:
    """From a file's first rows."""
    named, numeric = _named(upload, options), [index for index, row in enumerate(rows) if is_numeric(row)]
    if not numeric:
        raise upload.error("is in no known format, and holds no table of numbers")
    width = Counter(len(trimmed(rows[index])) for index in numeric).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise upload.error(f"has {width:,} columns, past the limit of {MAX_COLUMNS:,}")
    # A title row such as "Frequency, 10" is narrower than the table, and has text where the table has numbers.
    filled = Counter(count_numbers(rows[index]) for index in numeric).most_common(1)[0][0]
    start = next(index for index in numeric if count_numbers(rows[index]) >= max(filled - 1, min(filled, 2)))
    found = next(filter(None, (_titles_at(rows, index) for index in range(numeric[-1] - 1, -1, -1))), None)
    if not (found and len(found.titles) >= width) and (matrix := _matrix(upload, rows, start, named)):
        return matrix
    if named is not None:
        if len(named) != max(width, len(found.titles) if found else 0):
            raise upload.error(
                f"has {width} columns, but {option(upload, 'columns')} names {len(named)}; '-' skips one"
            )
        return Layout(named, found.start if found else start)
    if found is None:
        raise upload.error(
            f"has no column titles that are understood; name its {width} columns with {option(upload, 'columns')}, "
            "such as u,v,power or theta_deg,phi_deg,power_db"
        )
    return found
