"""A table's rows of numbers, gathered one at a time or many at once, and the lines of text among them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables import cells
from ringphase_service.formats.tables.cells import Row, Rows, count_numbers, is_comment, to_complex, trimmed
from ringphase_service.formats.tables.headings import Heading, heading_columns, is_setting, read_heading
from ringphase_service.formats.tables.layout import FEWEST_ROWS, LOOK_AHEAD, Layout, find_layout, titles_at
from ringphase_service.formats.tables.table import BLOCK, Table
from ringphase_service.formats.tables.titles import VALUES, Title
from ringphase_service.formats.upload import quoted

AT_ONCE = 1000  # rows; one odd line slows only these
MOST_TABLES = 256
NO_READING = 9.8e37, 1e38  # instruments send 9.91E+37 for "not a number", and ±9.9E+37 for an overload
TEXT_ROLES = None, "file", "set", "index"

SUMMARY = r"(max(imum)?|min(imum)?|peak|average|avg|mean|median|total|sum|std(ev)?|rms|range|count)"
_SUMMARY = re.compile(rf"{SUMMARY}\b\D*", re.IGNORECASE)


def _signature(row: Row) -> str:
    return "".join("".join(row).split()).lower().lstrip("".join(cells.COMMENTS))


class Body:
    """`origin` is the index, among `rows`, of the first of the rows that `layout` counts."""

    def __init__(self, rows: Rows, layout: Layout, origin: int) -> None:
        self._rows, self._layout, self.width = rows, layout, layout.width
        titles = layout.titles[: layout.matrix.leading] if layout.matrix else layout.titles
        is_text = [title.role in TEXT_ROLES or title.is_aside for title in titles]
        self.used = [at for at in range(self.width) if at >= len(titles) or not is_text[at]]
        self.used = self.used or [self.width - 1]
        self._is_of_readings = all(titles[at].role in VALUES for at in self.used if at < len(titles))
        self.start = origin + layout.title_rows.stop
        self._titles_again = {_signature(rows.at(origin + at)) for at in layout.title_rows}
        self._preamble = range(origin, origin + layout.title_rows.start)
        self._pending = [at for at in self._preamble if _signature(rows.at(at)) not in {"", *self._titles_again}]
        self._has_headings = self._saw_titles = False
        self._parts: list[tuple[int, NDArray]] = []  # each with the index of its first row
        self._blocks: list[tuple[int, dict[str, Heading]]] = []  # likewise
        self._marks: dict[str, int] = {}  # the first row with each decimal mark
        self._text_rows: list[int] = []
        self._complex: set[int] = set()  # the columns that have complex cells

    def _error(self, index: int, cause: str) -> InputError:
        return self._rows.upload.error(f"{self._rows.place(index)}: {cause}")

    def note_mark(self, mark: str, index: int) -> None:
        self._marks.setdefault(mark, index)
        if len(self._marks) == 2:
            comma, point = (self._rows.place(self._marks[each]) for each in ",.")
            raise self._rows.upload.error(f"mixes decimal marks: {comma} has a comma, and {point} has a point")

    def _check_text(self, index: int) -> None:
        """Text before a row of numbers must be a heading, a comment or a summary. Anything else is a damaged row."""
        row, text = self._rows.at(index), self._rows.text(index)
        is_meant = is_comment(row) or _SUMMARY.fullmatch(text.split()[0]) or is_setting(text)
        if not (is_meant or ((self._has_headings or self._saw_titles or not self._parts) and count_numbers(row) < 2)):
            raise self._error(index, f"expected numbers, but found {text[:60]!r}")

    def add_block(self, first: int, values: NDArray) -> None:
        if self._pending or self._saw_titles or not self._blocks:
            headings = dict(self._blocks[-1][1]) if self._blocks else {}
            for index in self._pending:
                if index >= self.start:
                    self._check_text(index)
                    self._has_headings |= not (self._parts or is_comment(self._rows.at(index)))
                if not _SUMMARY.fullmatch(self._rows.text(index).split()[0]) or not count_numbers(self._rows.at(index)):
                    headings |= read_heading(self._rows.text(index))
            self._blocks.append((first, headings))
            self._text_rows += self._pending
            self._pending, self._saw_titles = [], False
        self._parts.append((first, values))

    def _is_text(self, row: Row) -> bool:
        first = next(cell.strip() for cell in row if cell.strip())
        if is_comment(row):
            return True
        if not count_numbers([row[at] for at in self.used if at < len(row)]):  # it may be a reading that is absent
            is_empty = all(at < len(row) and to_complex(row[at]) is not None for at in self.used)
            return not (is_empty and self._is_of_readings and count_numbers(row))
        if _SUMMARY.fullmatch(first) and not (self._layout.titles[0].role == "set" and first.lower() == "total"):
            return True
        lacks_values = len(row) <= self.used[-1] or any(to_complex(row[at]) is None for at in self.used)
        return first[0].isalpha() and lacks_values and (count_numbers(row) < 2 or is_setting(" ".join(trimmed(row))))

    def add_row(self, index: int) -> bool:
        """False if another table begins here, under other titles."""
        row = self._rows.at(index)
        if cells.is_blank(row):
            return True
        if _signature(row) in self._titles_again:
            self._saw_titles = True
            return True
        if self._is_text(row):
            if self._parts and titles_at(self._rows.some(index, 2 * LOOK_AHEAD), 0) and not self._is_remark(row):
                return False
            self._pending.append(index)
            return True
        if len(row) <= max(self.used, default=0) or len(trimmed(row)) > self.width:
            raise self._error(index, f"has {len(trimmed(row))} values, but the table has {self.width} columns")
        found = [to_complex(cell) for cell in row[: self.width]]
        for column in self.used:
            cell = row[column]
            if found[column] is None:
                raise self._error(index, f"{cell.strip()[:30]!r} is not a number")
            if (last := max(cell.rfind(","), cell.rfind("."))) >= 0:
                self.note_mark(cell[last], index)
        self._complex.update(at for at, each in enumerate(found) if isinstance(each, complex))
        found += [None] * (self.width - len(found))
        self.add_block(index, np.array([[np.nan if each is None else each for each in found]]))
        return True

    def _is_remark(self, row: Row) -> bool:
        return len(trimmed(row)) == 1 or (is_comment(row) and len(trimmed(row)) != self.width)

    def next_origin(self, index: int) -> int:
        """The lines of text before another table's titles are that table's."""
        origin, self._pending = min(self._pending, default=index), []
        return origin

    def _account_for_text(self) -> None:
        rows, like_data = self._rows, [at for at in self._preamble if count_numbers(self._rows.at(at)) == self.width]
        if len(like_data) >= FEWEST_ROWS and self._layout.title_rows:
            raise self._error(like_data[0], "rows of numbers stand above the titles; move the titles to the top")
        lines = [f"{rows.place(at)} ({quoted(rows.text(at))})" for at in self._text_rows + self._pending]
        rows.upload.note_all("These rows are text, and hold no samples", lines)

    def table(self, options: TableOptions) -> Table:
        """A matrix becomes a long table, and the headings become further columns."""
        rows, matrix, titles = self._rows, self._layout.matrix, list(self._layout.titles)
        if not self._parts:
            raise self._error(self.start - 1, "no rows of numbers follow; the table is empty or truncated")
        self._account_for_text()
        indices = np.concatenate([first + np.arange(len(part)) for first, part in self._parts])
        values, written = np.concatenate([part for _, part in self._parts]), matrix.leading if matrix else self.width
        if (codes := (abs(values) > NO_READING[0]) & (abs(values) < NO_READING[1])).any():
            values[codes] = np.nan
            rows.upload.note(f"{codes.sum():,} cells hold an instrument's code for no reading, and are not measured.")
        if matrix:
            if matrix.row_axis is not None and len(matrix.row_axis) != len(values):
                raise rows.upload.error(
                    f"has {len(values)} rows, but its first axis is given {len(matrix.row_axis)} points"
                )
            values, indices = matrix.lengthened(values), np.repeat(indices, len(matrix.labels))
        if np.iscomplexobj(values):
            written_so = () if matrix else self._complex
            titles, values = in_parts(titles, values, written_so, lambda row, why: self._error(indices[row], why))
        firsts, headings = zip(*self._blocks, strict=True)
        block, own = np.searchsorted(firsts, indices, "right") - 1, len(titles)
        more = heading_columns(headings, titles)
        extra = [each.values[block] for each in more]
        titles += [each.title for each in more]
        if len(breaks := np.union1d(firsts, np.array(rows.after_gaps, int))) > 1:
            titles, extra = [*titles, BLOCK], [*extra, np.searchsorted(breaks, indices, "right")]

        def texts(column: int) -> Sequence[str] | None:
            if own <= column < own + len(more):
                return [more[column - own].texts[at] for at in block]
            return [[*rows.at(at), *[""] * written][column].strip() for at in indices] if column < written else None

        values, preamble = np.column_stack([values, *extra]) if extra else values, [*map(rows.text, self._preamble)]
        return Table(
            rows.upload,
            titles,
            values,
            lambda row: rows.place(indices[row]),
            options,
            rows.label,
            texts,
            preamble,
        )


def in_parts(
    titles: list[Title], values: NDArray, written_so: Collection[int], error: Callable[[int, str], InputError]
) -> tuple[list[Title], NDArray]:
    """A column of complex cells becomes one of real parts, and a further one of imaginary parts."""
    is_field = [
        at in written_so and title.role == "amplitude" and title.unit != "db" for at, title in enumerate(titles)
    ]
    split = np.flatnonzero(np.nan_to_num(values.imag).any(axis=0) | is_field)
    for column in split:
        if titles[column].role not in (None, *VALUES) or titles[column].unit == "db":
            raise error(int(np.flatnonzero(values[:, column].imag)[0]), f"{titles[column].text!r} cannot be complex")
    real = [replace(title, role="real") if at in split else title for at, title in enumerate(titles)]
    imaginary = [replace(titles[at], role="imag", is_heading=True) for at in split]
    return real + imaginary, np.hstack([values.real, values[:, split].imag])


Quickly = Callable[[Body, int, int], bool]  # adds the rows from one index to another, unless one of them is odd


def read_rows(rows: Rows, options: TableOptions, quickly: Quickly = lambda *_: False) -> list[Table]:
    """One table, or several where the titles change."""
    tables, origin = list[Table](), 0
    while origin < rows.count:
        if len(tables) == MOST_TABLES:
            raise rows.upload.error(f"holds more tables than the limit of {MOST_TABLES}")
        body = Body(rows, find_layout(rows.upload, rows.some(origin), options), origin)
        if rows.count * body.width > cells.MAX_CELLS:
            raise rows.upload.error(f"has more cells than the limit of {cells.MAX_CELLS:,}")
        origin = _fill(body, rows.count, quickly)
        tables.append(body.table(options))
    if len(tables) > 1:
        names = [" ".join(title.text for title in table.titles if title.role in VALUES) for table in tables]
        names = [
            f"{table.label} table {at + 1}: {name}" for at, (table, name) in enumerate(zip(tables, names, strict=True))
        ]
        tables = [replace(table, label=name.strip()) for table, name in zip(tables, names, strict=True)]
    return tables


def _fill(body: Body, count: int, quickly: Quickly) -> int:
    """Returns the index at which the next table begins."""
    for first in range(body.start, count, AT_ONCE):
        last = min(first + AT_ONCE, count)
        for index in () if quickly(body, first, last) else range(first, last):
            if not body.add_row(index):
                return body.next_origin(index)
    return count
