"""Text tables: separated by commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables import cells
from ringphase_service.formats.tables.cells import Layout, Row
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.text import Lines

DELIMITERS = ("\t", ";", "|", ",", None)  # on a tie the first wins, so that a decimal comma separates nothing

_WORD = re.compile(r'"([^"]*)"|([^\s\[(]+(?:\([^)]*\))?(?:\s*\[[^\]]*\]|\s+\([^)]*\))?|\S+)')
_REMARK = re.compile(r"\s+(?:#(?![A-Z])|//).*")


def _split(line: str, delimiter: str | None) -> Row:
    stripped = line.lstrip()
    if cells.is_comment([stripped]):
        # Commented titles are titles still: the mark goes with the first cell.
        first, *rest = _split(stripped.lstrip("".join(cells.COMMENTS) + " "), delimiter) or [""]
        return ["#" + first, *rest]
    if "#" in line or "//" in line:
        line = _REMARK.sub("", line)
    if not any(sign in line for sign in '"[('):
        return line.split(delimiter)
    if delimiter is None:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell past the module's size limit, which is then no number either
        return line.split(delimiter)


def _delimiter(lines: list[str]) -> str | None:
    def score(delimiter: str | None) -> tuple[int, bool]:
        rows = [_split(line[:5000], delimiter)[:50] for line in lines]
        numeric = [row for row in rows if len(row) > 1 and cells.is_numeric(row)]
        return len(numeric), all(cells.to_number(cell) is not None for row in numeric for cell in row[1:-1])

    return max(DELIMITERS, key=score)


def _quickly(lines: list[str], delimiter: str | None, layout: Layout) -> NDArray | None:
    """Nothing but numbers is the common case, and NumPy reads that ten times as fast."""
    if any(title.role == "file" for title in layout.titles):
        return None
    body = lines[layout.start + layout.matrix :]
    if body and delimiter != "," and "," in body[0]:
        if any("." in line for line in body):
            return None
        body = [line.replace(",", ".") for line in body]
    try:
        values = (
            np.loadtxt(body, delimiter=delimiter, ndmin=2, comments=None, quotechar='"') if body else np.empty((0, 0))
        )
    except ValueError:
        return None
    if not layout.matrix:
        return values if values.shape[1] == len(layout.titles) else None
    axis = [cells.to_number(cell) for cell in _split(lines[layout.start], delimiter)[1:]]
    fits = len(axis) == values.shape[1] - 1 and None not in axis
    return np.vstack([np.array([None, *axis], float), values]) if fits else None


def read_delimited(lines: Lines, options: TableOptions) -> Table:
    delimiter = _delimiter(lines.lines[: cells.HEAD_ROWS][-40:])
    head = [_split(line, delimiter) for line in lines.lines[: cells.HEAD_ROWS]]
    layout = cells.find_layout(lines.upload, head, options)
    if len(lines.lines) * len(head[layout.start]) > cells.MAX_CELLS:
        raise lines.upload.error(f"has more cells than the limit of {cells.MAX_CELLS:,}")

    def place(row: int) -> str:
        return f"line {lines.number(layout.start + row)}"

    if (values := _quickly(lines.lines, delimiter, layout)) is not None:
        return cells.build_table(lines.upload, layout, values, place, options)

    def rows() -> Iterator[tuple[str, Row]]:
        for row, line in enumerate(lines.lines[layout.start :]):
            yield place(row), _split(line, delimiter)

    values, places, texts = cells.parse_rows(lines.upload, layout, rows(), head)
    return cells.build_table(lines.upload, layout, values, places.__getitem__, options, texts=texts)
