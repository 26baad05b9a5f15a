"""Excel workbooks: each sheet that holds a table is one."""

from __future__ import annotations

import io
import warnings
import zipfile
from dataclasses import replace
from functools import partial

import numpy as np

from ringphase import InputError
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables import cells
from ringphase_service.formats.tables.body import read_rows
from ringphase_service.formats.tables.cells import Row, Rows
from ringphase_service.formats.tables.nested import read_nested
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.text import plain
from ringphase_service.formats.upload import Upload, each_that_reads, quoted

MAX_UNPACKED_BYTES = 128 * 2**20  # about 3 million cells, which take a minute to read
MAX_CELLS = 4_000_000
MAX_ROWS = 2**20  # Excel's own limit


def is_xlsx(data: bytes) -> bool:
    return data.startswith(b"PK") and b"xl/workbook.xml" in data


def _cell(value: object) -> str:
    if isinstance(value, str):  # a number stored as text has the marks of its author's locale
        number = cells.to_number(plain(value))
        return plain(value) if number is None or not value.strip() else repr(number)
    return "" if value is None else str(value)


def _sheets(upload: Upload) -> dict[str, list[tuple[str, Row]]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(upload.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise upload.error(
                f"unpacks past the limit of {MAX_UNPACKED_BYTES >> 20} MB for a workbook; save it as CSV"
            )
    sheets, room = dict[str, list[tuple[str, Row]]](), MAX_CELLS
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
        for sheet in load_workbook(io.BytesIO(upload.data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
            rows = sheets[sheet.title] = []
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                room -= len(values)
                if room < 0 or number > MAX_ROWS:
                    raise upload.error(f"has more cells than the limit of {MAX_CELLS:,} for a workbook; save it as CSV")
                if row := cells.trimmed([_cell(value) for value in values]):
                    rows.append((f"sheet {sheet.title!r}, row {number}", row))
    return sheets


def rows_of_sheet(upload: Upload, name: str, rows: list[tuple[str, Row]]) -> Rows:
    first = min(next(index for index, cell in enumerate(row) if cell.strip()) for _, row in rows)
    width = max(len(row) for _, row in rows)
    if width * len(rows) > 2 * MAX_CELLS:
        raise upload.error(f"spans more cells than the limit of {MAX_CELLS:,} for a workbook")
    rows = [(place, (row + [""] * (width - len(row)))[first:]) for place, row in rows]
    numbers = [int(place.rpartition(" ")[2]) for place, _ in rows]
    after_gaps = (np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()
    return Rows(upload, len(rows), lambda index: rows[index][1], lambda index: rows[index][0], after_gaps, name)


def _tables(upload: Upload, name: str, rows: list[tuple[str, Row]], options: TableOptions) -> list[Table]:
    sheet = rows_of_sheet(upload, name, rows)
    return [replace(table, sheet=name) for table in read_nested(sheet, options) or read_rows(sheet, options)]


def filled_sheets(upload: Upload) -> dict[str, list[tuple[str, Row]]]:
    """Those that hold a table, each with its rows and their places."""
    try:
        sheets = _sheets(upload)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own for damaged data
        raise upload.error(f"is a broken or truncated workbook: {error}") from error
    # A sheet of notes has next to no rows of numbers.
    counts = {name: sum(cells.is_numeric(row) for _, row in rows[: cells.HEAD_ROWS]) for name, rows in sheets.items()}
    filled = [name for name, count in counts.items() if count >= max(min(max(counts.values()), 8), 1)]
    if not filled:
        raise upload.error("is a workbook without a table of numbers")
    others = [quoted(name) for name, rows in sheets.items() if rows and name not in filled]
    upload.note_all("These sheets hold no table, and are not used", others)
    return {name: sheets[name] for name in filled}


def read_xlsx(upload: Upload, options: TableOptions) -> list[Table]:
    sheets = filled_sheets(upload).items()
    return each_that_reads(upload, {name: partial(_tables, upload, name, rows, options) for name, rows in sheets})
