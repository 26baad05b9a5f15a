"""ETS-Lindgren EMQuest's export: a matrix for each value of the settings that stand to its left, as in a tree."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.cells import MAX_CELLS, Row, Rows, in_order_of_appearance, to_number, trimmed
from ringphase_service.formats.tables.layout import named_columns
from ringphase_service.formats.tables.table import Table, option
from ringphase_service.formats.tables.titles import ANGLES, VALUES, parse_title
from ringphase_service.formats.upload import quoted

AXES = (*ANGLES, "frequency")


def _axis_column(row: Row, below: Row) -> int | None:
    """If `row` names an axis and lists its points, and `below` names the other axis and then each point's values."""
    row, below = trimmed(row), trimmed(below)
    at = next((at for at, cell in enumerate(below) if cell.strip()), 0)
    if (
        len(row) != len(below)
        or len(row) < at + 2
        or any(parse_title(each[at]).role not in AXES for each in (row, below))
    ):
        return None
    is_axis = all(cell.strip() and to_number(cell) is not None for cell in row[at + 1 :])
    return at if is_axis and len(set(below[at + 1 :])) == 1 and parse_title(below[-1]).role in VALUES else None


def read_nested(rows: Rows, options: TableOptions) -> list[Table]:
    """Empty for any other layout."""
    head = rows.some(0)
    found = ((at, _axis_column(*head[at : at + 2])) for at in range(len(head) - 1))
    first, column = next(((at, column) for at, column in found if column is not None), (0, None))
    if column is None:
        return []
    # Each setting's name stands one row above its first value, and one column to the right of the last setting's.
    depth = min(column, first)
    names = {at: "".join(head[first - column + at][at : at + 1]).strip() for at in range(column - depth, column)}
    names = {at: name for at, name in names.items() if name}
    settings, labels = dict.fromkeys(names, ""), np.zeros(0)
    kept, unread = list[tuple[int, list[str], np.ndarray]](), list[int]()
    for index in range(rows.count):
        row = [*map(str.strip, rows.at(index)), *[""] * (column + 1)]
        is_in_table, cell = index >= first - depth, row[column]
        settings |= {at: row[at] for at, name in names.items() if is_in_table and row[at] not in ("", name)}
        numbers = np.array([to_number(each) for each in trimmed(row)[column + 1 :]], float)
        if index >= first and cell == head[first][column].strip():
            labels = numbers
        elif index > first and cell and (angle := to_number(cell)) is not None and len(labels):
            if len(numbers) > len(labels) or any(to_number(each) is None for each in row[column + 1 :]):
                raise rows.upload.error(f"{rows.place(index)}: expected up to {len(labels)} numbers after the angle")
            values = np.pad(numbers, (0, len(labels) - len(numbers)), constant_values=np.nan)
            kept.append((index, list(settings.values()), np.column_stack([0 * labels + angle, labels, values])))
        elif cell != head[first + 1][column].strip() and (not is_in_table or any(row[column:])):
            unread.append(index)
            labels = labels[:0] if index > first else labels  # what follows belongs to something else
    if not kept or sum(block.size for *_, block in kept) > MAX_CELLS:
        raise rows.upload.error(f"has no rows of numbers, or more cells than the limit of {MAX_CELLS:,}")
    rows.upload.note_all("These rows are not used", [f"{rows.place(at)} ({quoted(rows.text(at))})" for at in unread])

    own = head[first + 1][column], head[first][column], trimmed(head[first + 1])[-1]
    titles = named_columns(rows.upload, options) or [*map(parse_title, own)]
    if len(titles) != len(own):
        raise rows.upload.error(
            f"is a matrix, and {option(rows.upload, 'columns')} must name its two axes and its values"
        )
    indices, states, blocks = zip(*kept, strict=True)
    owner = np.repeat(np.arange(len(kept)), [len(block) for block in blocks])
    texts, columns = [list(each) for each in zip(*states, strict=True)], [np.concatenate(blocks)]
    for name, column_texts in zip(names.values(), texts, strict=True):
        title, numbers = parse_title(name), np.array([to_number(each) for each in column_texts], float)
        is_frequency = title.role == "frequency"
        titles.append(replace(title, role="frequency" if is_frequency else "set", is_heading=True))
        columns.append((numbers if is_frequency else in_order_of_appearance(column_texts))[owner])

    def cells(at: int) -> list[str] | None:
        return [texts[at - len(own)][row] for row in owner] if at >= len(own) else None

    values = np.column_stack(columns)
    return [Table(rows.upload, titles, values, lambda row: rows.place(indices[owner[row]]), options, rows.label, cells)]
