"""Rows of cells → a table: where the titles are, where the numbers begin, and what counts as a number."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.inputs.limits import MAX_SAMPLES
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.table import Table, option
from ringphase_service.formats.tables.titles import Title, parse_title, unit_of
from ringphase_service.formats.upload import Upload

Row = list[str]

HEAD_ROWS = 300  # that the titles may lie in
MAX_COLUMNS = 8192
MAX_CELLS = 8 * MAX_SAMPLES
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


def _count_numbers(row: Row) -> int:
    return sum(number is not None and number == number for number in map(to_number, row))


def is_numeric(row: Row) -> bool:
    return not is_comment(row) and _count_numbers(row) >= max(sum(bool(cell.strip()) for cell in row) / 2, 1)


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
    filled = Counter(_count_numbers(rows[index]) for index in numeric).most_common(1)[0][0]
    start = next(index for index in numeric if _count_numbers(rows[index]) >= max(filled - 1, min(filled, 2)))
    if matrix := _matrix(upload, rows, start, named):
        return matrix
    found = next(filter(None, (_titles_at(rows, index) for index in range(numeric[-1] - 1, -1, -1))), None)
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


def parse_rows(
    upload: Upload, layout: Layout, rows: Iterable[tuple[str, Row]], head: Sequence[Row]
) -> tuple[NDArray, list[str], dict[int, list[str]]]:
    """Each (place, cells) from the layout's start on → the numbers, each row's place, and the file names."""
    titles = layout.titles
    width = max(len(trimmed(row)) for row in head[layout.start :][:4]) if layout.matrix else len(titles)
    used = range(width) if layout.matrix else [i for i, title in enumerate(titles) if title.role not in (None, "file")]
    texts: dict[int, list[str]] = {i: [] for i, title in enumerate(titles) if title.role == "file"}
    numbers, places, marks = list[list[float | None]](), list[str](), dict[str, tuple[str, str]]()
    repeated, footer = {tuple(row) for row in head[: layout.start]}, None
    for place, row in rows:
        if is_comment(row) or not "".join(row).strip("-=_ ") or tuple(row) in repeated:
            continue
        if layout.matrix and not places:
            row = ["", *(trimmed(row) if len(trimmed(row)) < width else row[1:])]
        found = [to_number(cell) for cell in row[:width]]
        if not any(found[i] is not None and found[i] == found[i] for i in used if i < len(found)):
            if None in found:  # text after the last row is a footer; before another it is a fault
                footer = footer or (place, row)
            continue
        if footer:
            raise upload.error(f"{footer[0]}: expected numbers, but found {' '.join(footer[1])[:60]!r}")
        if len(row) <= max(*used, *texts, 0) or len(trimmed(row)) > width:
            raise upload.error(f"{place}: has {len(trimmed(row))} values, but the table has {width} columns")
        for index in used:
            if found[index] is None:
                raise upload.error(f"{place}: {row[index].strip()[:30]!r} is not a number")
            if (last := max(row[index].rfind(","), row[index].rfind("."))) >= 0:
                marks.setdefault(row[index][last], (place, row[index]))
        if len(numbers) * width > MAX_CELLS:
            raise upload.error(f"has more cells than the limit of {MAX_CELLS:,}")
        numbers.append(found + [None] * (width - len(found)))
        places.append(place)
        for index, column in texts.items():
            column.append(row[index].strip())
    if len(marks) == 2:
        comma, point = marks[","], marks["."]
        raise upload.error(f"mixes decimal marks: {comma[0]} has {comma[1]!r}, and {point[0]} has {point[1]!r}")
    if not numbers:
        raise upload.error("holds no rows of numbers under its titles")
    return np.array(numbers, float), places, texts


def build_table(
    upload: Upload,
    layout: Layout,
    values: NDArray,
    place: Callable[[int], str],
    options: TableOptions,
    label: str = "",
    texts: dict[int, list[str]] | None = None,
) -> Table:
    """A matrix becomes a long table of three columns."""
    if layout.matrix and len(values) < 2:
        raise upload.error(f"{place(0)}: the matrix ends after its first row; it is truncated")
    if not layout.matrix:
        return Table(upload, layout.titles, values, place, options, label, texts or {})
    down, across = np.meshgrid(values[1:, 0], values[0, 1:], indexing="ij")
    long = np.stack([down.ravel(), across.ravel(), values[1:, 1:].ravel()], axis=1)
    return Table(upload, layout.titles, long, lambda row: place(1 + row // down.shape[1]), options, label)
