"""Text tables: separated by commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import re

import numpy as np

from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables import cells
from ringphase_service.formats.tables.body import SUMMARY, Body, Quickly, read_rows
from ringphase_service.formats.tables.cells import Row, Rows
from ringphase_service.formats.tables.layout import titles_at
from ringphase_service.formats.tables.nested import read_nested
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.text import Lines

DELIMITERS = ("\t", ";", "|", ",", None)  # on a tie the first wins, so that a decimal comma separates nothing

_WORD = re.compile(r'"([^"]*)"|([^\s\[(]+(?:\([^)]*\))?(?:\s*\[[^\]]*\]|\s+\([^)]*\))?[^\s\[(]*|\S+)')
_SUMMARY_LINE = re.compile(rf"^\W*{SUMMARY}\b", re.IGNORECASE | re.MULTILINE)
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
        return len(numeric), all(cells.to_complex(cell) is not None for row in numeric for cell in row[1:-1])

    return max(DELIMITERS, key=score)


def _load(lines: list[str], delimiter: str | None, columns: list[int] | None) -> NDArray | None:
    try:
        return np.loadtxt(lines, delimiter=delimiter, usecols=columns, ndmin=2, comments=None, quotechar='"')
    except ValueError:
        return None


def _filled(text: str, delimiter: str) -> str:
    """With nan in the empty cells that follow a delimiter."""
    text = text.replace(2 * delimiter, f"{delimiter}nan{delimiter}").replace(
        2 * delimiter, f"{delimiter}nan{delimiter}"
    )
    return f"{text}\n".replace(f"{delimiter}\n", f"{delimiter}nan\n")[:-1]


def _quickly(body: Body, first: int, lines: list[str], delimiter: str | None) -> bool:
    """Rows of nothing but numbers are the common case, and NumPy reads those ten times as fast."""
    text = "\n".join(lines)
    spare = len(body.used) < body.width and delimiter is not None
    comma = delimiter != "," and "," in text
    if comma and "." in text:
        return False
    if comma:
        text = text.replace(",", ".")
        lines = text.split("\n")
    values = _load(lines, delimiter, None)
    if values is None and delimiter:
        lines = _filled(text, delimiter).split("\n")
        values = _load(lines, delimiter, None)
    # Text in a spare column does no harm, unless it is a comment or the rows are ragged.
    even = values is None and spare and text.count(str(delimiter)) == len(lines) * (body.width - 1)
    if even and not any(line.lstrip().startswith(cells.COMMENTS) for line in lines) and not _SUMMARY_LINE.search(text):
        numbers = {
            at for at, cell in enumerate(lines[0].split(delimiter)) if cells.to_number(cell.strip('" ')) is not None
        }
        if (found := _load(lines, delimiter, columns := sorted({*body.used, *numbers}))) is not None:
            values = np.full((len(lines), body.width), np.nan)
            values[:, columns] = found
    if values is None or len(values) != len(lines) or not np.isnan(values[:, body.width :]).all():
        return False
    if values.shape[1] < body.width or np.isnan(values[:, body.used]).all(axis=1).any():
        return False
    if np.isnan(values[:, body.used[0]]).any():  # a matrix may repeat its row of labels
        return False
    if comma or ("." in text and not spare):
        body.note_mark("," if comma else ".", first)
    body.add_block(first, values[:, : body.width])
    return True


def _has_doubled_tabs(head: list[Row]) -> bool:
    """Whether tabs only align the columns. An empty cell under a title is a value that is missing."""
    numeric = [cells.trimmed(row) for row in head if cells.is_numeric(row) and cells.count_numbers(row) > 1]
    widths = {sum(bool(cell.strip()) for cell in row) for row in numeric}
    if len(widths) != 1 or all(len(row) in widths for row in numeric):
        return False
    titles = next(filter(None, (titles_at(head, index) for index in range(len(head)))), None)
    return titles is None or sum(bool(title.text) for title in titles.titles) in widths


def rows_of(lines: Lines) -> tuple[Rows, Quickly]:
    delimiter, texts = _delimiter(lines.lines[: cells.HEAD_ROWS][-40:]), lines.lines
    head = [_split(line, delimiter) for line in texts[: cells.HEAD_ROWS]]
    if delimiter == "\t" and _has_doubled_tabs(head):
        texts = [re.sub(r"\s*\t\s*", "\t", line.strip()) for line in texts]
    widths = {len(row) for row in head if cells.is_numeric(row)}

    def at(index: int) -> Row:
        row = _split(texts[index], delimiter)
        if delimiter is None and len(row) not in widths and not cells.is_numeric(row):
            spaced = re.split(r"\s{2,}|\t", texts[index].strip())  # titles of several words
            return spaced if len(spaced) in widths else row
        return row

    rows = Rows(lines.upload, len(texts), at, lambda index: f"line {lines.number(index)}", lines.after_gaps())
    return rows, lambda body, first, last: _quickly(body, first, texts[first:last], delimiter)


def read_delimited(lines: Lines, options: TableOptions) -> list[Table]:
    rows, quickly = rows_of(lines)
    return read_nested(rows, options) or read_rows(rows, options, quickly)
