"""A table's rows of numbers, gathered one at a time or in blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.cells import Layout, Row, count_numbers, is_comment, to_number, trimmed
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.upload import Upload


class Body:
    """Rows are known by their index in the file, which `place` turns into words such as "line 12"."""

    def __init__(self, upload: Upload, layout: Layout, head: Sequence[Row], place: Callable[[int], str]) -> None:
        self._upload, self._layout, self._place = upload, layout, place
        titles = layout.titles
        self.width = max(len(trimmed(row)) for row in head[layout.start :][:4]) if layout.matrix else len(titles)
        self.used = [i for i in range(self.width) if layout.matrix or titles[i].role not in (None, "file")]
        self.texts: dict[int, list[str]] = {i: [] for i, title in enumerate(titles) if title.role == "file"}
        self._titles_again = {tuple(row) for row in head[: layout.start]}
        self._blocks: list[NDArray] = []
        self._firsts: list[int] = []
        self._marks: dict[str, int] = {}  # the first row with each decimal mark
        self._footer: tuple[int, Row] | None = None

    def _error(self, index: int, cause: str) -> InputError:
        return self._upload.error(f"{self._place(index)}: {cause}")

    def note_mark(self, mark: str, index: int) -> None:
        self._marks.setdefault(mark, index)
        if len(self._marks) == 2:
            comma, point = (self._place(self._marks[each]) for each in ",.")
            raise self._upload.error(f"mixes decimal marks: {comma} has a comma, and {point} has a point")

    def add_block(self, first: int, values: NDArray) -> None:
        if self._footer:  # text after the last row is a footer; before another row it is a fault
            raise self._error(self._footer[0], f"expected numbers, but found {' '.join(self._footer[1])[:60]!r}")
        self._blocks.append(values)
        self._firsts.append(first)

    def add_row(self, index: int, row: Row) -> None:
        if is_comment(row) or not "".join(row).strip("-=_ ") or tuple(row) in self._titles_again:
            return
        if self._layout.matrix and not self._blocks:
            lacks_corner = len(trimmed(row)) < self.width and count_numbers(row[:1]) == 1
            row = ["", *(row if lacks_corner else row[1:])]
        found = [to_number(cell) for cell in row[: self.width]]
        if not count_numbers([row[i] for i in self.used if i < len(row)]):
            if None in found:
                self._footer = self._footer or (index, row)
            return
        if len(row) <= max([*self.used, *self.texts]) or len(trimmed(row)) > self.width:
            raise self._error(index, f"has {len(trimmed(row))} values, but the table has {self.width} columns")
        for column in self.used:
            cell = row[column]
            if found[column] is None:
                raise self._error(index, f"{cell.strip()[:30]!r} is not a number")
            if (last := max(cell.rfind(","), cell.rfind("."))) >= 0:
                self.note_mark(cell[last], index)
        self.add_block(index, np.array([found + [None] * (self.width - len(found))], float))
        for column, names in self.texts.items():
            names.append(row[column].strip())

    def table(self, options: TableOptions, label: str = "") -> Table:
        """A matrix becomes a long table of three columns."""
        upload, titles, sizes = self._upload, self._layout.titles, np.array(list(map(len, self._blocks)), int)
        indices = np.repeat(self._firsts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        if len(indices) < 1 + self._layout.matrix:
            raise self._error(self._layout.start, "no rows of numbers follow; the table is empty or truncated")
        values = np.concatenate(self._blocks)
        if not self._layout.matrix:
            return Table(upload, titles, values, lambda row: self._place(indices[row]), options, label, self.texts)
        down, across = np.meshgrid(values[1:, 0], values[0, 1:], indexing="ij")
        long = np.stack([down.ravel(), across.ravel(), values[1:, 1:].ravel()], axis=1)
        return Table(upload, titles, long, lambda row: self._place(indices[1 + row // down.shape[1]]), options, label)
