"""A table's first rows as they are written, whether or not it can be read."""

from __future__ import annotations

from collections.abc import Sequence

from ringphase import InputError
from ringphase_api.job import TableOptions
from ringphase_api.views import TableHead
from ringphase_service.formats.tables.cells import COMMENTS, Row, count_numbers, is_numeric, trimmed
from ringphase_service.formats.tables.delimited import rows_of
from ringphase_service.formats.tables.layout import find_layout
from ringphase_service.formats.tables.matrices import UnnamedMatrix
from ringphase_service.formats.tables.read import is_binary_table
from ringphase_service.formats.tables.titles import Title, parse_titles
from ringphase_service.formats.tables.xlsx import filled_sheets, is_xlsx, rows_of_sheet
from ringphase_service.formats.text import Lines
from ringphase_service.formats.upload import Upload

ROWS, COLUMNS, LETTERS = 6, 64, 100  # that are shown


def _first_rows(upload: Upload) -> list[Row]:
    quiet = Upload(upload.role, upload.name, upload.data)
    try:
        if is_xlsx(upload.data):
            return rows_of_sheet(quiet, *next(iter(filled_sheets(quiet).items()))).some(0)
        return [] if is_binary_table(upload.data) else rows_of(Lines(quiet))[0].some(0)
    except InputError:
        return []


def _meanings(upload: Upload, rows: Sequence[Row], options: TableOptions) -> tuple[Sequence[Title], int | None]:
    """The titles as far as they are understood, and for a matrix how many leading columns it has."""
    try:
        layout = find_layout(Upload(upload.role, upload.name, upload.data), rows, options)
    except UnnamedMatrix as matrix:
        return matrix.titles, matrix.leading
    except InputError:
        return _meanings(upload, rows, TableOptions()) if options != TableOptions() else ((), None)
    return layout.titles, layout.matrix.leading if layout.matrix else None


def head_of(upload: Upload, options: TableOptions) -> TableHead | None:
    """None unless the file has rows of numbers."""
    rows = _first_rows(upload)
    if not (counts := [count_numbers(row) * is_numeric(row) for row in rows]) or not max(counts):
        return None
    usual = max({*counts} - {0}, key=counts.count)
    start = next(at for at, count in enumerate(counts) if count >= usual)
    shown = [trimmed(row) for row in rows[start : start + ROWS]]
    width = max(map(len, shown))
    above = [trimmed(row) for row in rows[max(start - 2, 0) : start] if len(trimmed(row)) >= width]
    written = [" ".join(cells).strip("".join(COMMENTS) + " ") for cells in zip(*above, strict=False)]
    titles, leading = _meanings(upload, rows, options)
    titles = titles or parse_titles(written or [""] * width)
    return TableHead(
        titles=[text[:LETTERS] for text in written[:COLUMNS]],
        rows=[[cell.strip()[:LETTERS] for cell in row[:COLUMNS]] for row in shown],
        meanings=[title.spelt() for title in titles] if len(titles) <= COLUMNS else [],
        leading=leading,
    )


def check_titles(upload: Upload, expected: Sequence[str] | None) -> None:
    """Columns are named by their places, so a layout must not meet a table that has others."""
    if expected is None:
        return
    head = head_of(upload, TableOptions())
    found, wanted = (
        ["".join(text.lower().split()) for text in each] for each in (head.titles if head else [], expected)
    )
    if found != wanted:
        held = f"the titles {', '.join(head.titles)[:300]!r}" if head and head.titles else "no titles"
        raise upload.error(f"has {held}, but its layout is for {', '.join(expected)[:300]!r}; make a layout for it")
