"""Where a table's titles are, and where its rows of numbers begin."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.cells import (
    COMMENTS,
    MAX_COLUMNS,
    Row,
    count_numbers,
    is_blank,
    is_comment,
    is_numeric,
    trimmed,
)
from ringphase_service.formats.tables.matrices import UNNAMED, Matrix, find_matrix
from ringphase_service.formats.tables.table import option
from ringphase_service.formats.tables.titles import Title, parse_title, parse_titles, with_unit
from ringphase_service.formats.tables.units import unit_of
from ringphase_service.formats.upload import Upload

LOOK_AHEAD = 5  # rows below the titles, within which the numbers must begin
FEWEST_ROWS = 3  # under titles, for them to be a table and not a setting in the header
SKIPS = "", "-", "_", "skip"


@dataclass(frozen=True)
class Layout:
    titles: list[Title]
    title_rows: range  # empty for a table without any; the rows of numbers follow it
    matrix: Matrix | None = None

    @property
    def width(self) -> int:
        return self.matrix.width if self.matrix else len(self.titles)


def titles_at(rows: Sequence[Row], index: int) -> Layout | None:
    row = trimmed(rows[index])
    if is_numeric(row):
        return None
    titles = parse_titles(cell.lstrip("".join(COMMENTS) + " ") for cell in row)
    if sum(title.role is not None or title.unit in ("db", "deg") for title in titles) < min(2, max(len(titles), 1)):
        return None
    end = index + 1
    written = [cell.lstrip("#% ").strip() for cell in rows[end]] if end < len(rows) else []
    units = [*map(unit_of, written)]
    if any(units) and not is_numeric(rows[end]) and not any(parse_title(c).role and not unit_of(c) for c in rows[end]):
        units = [unit or parse_title(f"[{text.strip('[]()')}]").unit for unit, text in zip(units, written, strict=True)]
        units += [None] * len(titles)
        titles, end = [with_unit(t, t.unit or unit) for t, unit in zip(titles, units, strict=False)], end + 1
    below = [each for each in rows[end:] if not (is_comment(each) or is_blank(each))][:LOOK_AHEAD]
    is_followed = any(count_numbers(each) and len(each) > len(titles) / 2 for each in below)
    is_setting = re.search(r"[:=]\s*\S+$", row[0]) and not titles[0].sweep
    return Layout(titles, range(index, end)) if is_followed and not is_setting else None


def _first_titles(rows: Sequence[Row], numeric: Sequence[int]) -> Layout | None:
    found = [layout for index in range(numeric[-1]) if (layout := titles_at(rows, index))]
    found = [each for each in found if not any(each.title_rows.start in other.title_rows[1:] for other in found)]
    ends = [each.title_rows.start for each in found[1:]] + [len(rows)] * bool(found)
    runs = [
        sum(each.title_rows.stop <= index < end and len(rows[index]) > each.width / 2 for index in numeric)
        for each, end in zip(found, ends, strict=True)
    ]
    return next((each for each, run in zip(found, runs, strict=True) if run >= min(max(runs), FEWEST_ROWS)), None)


def named_columns(upload: Upload, options: TableOptions) -> list[Title] | None:
    if options.columns is None:
        return None
    titles = [parse_title(name) for name in options.columns]
    for title in titles:
        if title.role is None and title.text not in SKIPS:
            raise upload.error(
                f"cannot have a column {title.text!r}, as {option(upload, 'columns')} says; '-' skips one"
            )
    return titles


def _example(upload: Upload, width: int) -> str:
    examples = {"design": ["amplitude", "phase_deg"], "elements": ["x_mm", "y_mm"]}
    names = examples.get(upload.role) or ["theta_deg", *["phi_deg"] * (width > 2), "power_db"]
    return ",".join((names + ["-"] * min(width, 12))[:width])


def find_layout(upload: Upload, rows: Sequence[Row], options: TableOptions) -> Layout:
    """From a table's first rows."""
    named, numeric = named_columns(upload, options), [index for index, row in enumerate(rows) if is_numeric(row)]
    if not numeric:
        raise upload.error("is in no known format, and holds no table of numbers")
    width = Counter(len(trimmed(rows[index])) for index in numeric).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise upload.error(f"has {width:,} columns, past the limit of {MAX_COLUMNS:,}")
    # A row of the header such as "Frequency, 10" is narrower than the table, and has text where the table has numbers.
    filled = Counter(count_numbers(rows[index]) for index in numeric).most_common(1)[0][0]
    start = next(index for index in numeric if count_numbers(rows[index]) >= max(filled - 1, min(filled, 2)))
    found = _first_titles(rows, numeric)
    is_long = found and found.width >= width
    if matrix := find_matrix(upload, rows, start, width, named, options, may_be_bare=not is_long):
        return Layout(matrix.titles, matrix.label_rows, matrix)
    if width == 1 and options.axes and not (named or found):
        return Layout([UNNAMED], range(start, start))
    if not (named and len(named) == width == max(len(rows[index]) for index in numeric[-FEWEST_ROWS:])):
        width = max(
            width, *(len(trimmed(rows[index])) for index in [at for at in numeric if at >= start][:2])
        )  # tables side by side
    if named is not None:
        if len(named) != (width := max(width, found.width if found else 0)):
            raise upload.error(
                f"has {width} columns, but {option(upload, 'columns')} names {len(named)}; '-' skips one"
            )
        has_own_titles = start and len(trimmed(rows[start - 1])) == width and not count_numbers(rows[start - 1])
        own = found.title_rows if found else range(start - bool(has_own_titles), start)
        texts = trimmed(rows[own.start]) if own else []
        skipped = {at: Title(text.strip()) for at, text in enumerate(texts)}  # so that notes can name them
        return Layout([title if title.role else skipped.get(at, title) for at, title in enumerate(named)], own)
    if found is None:
        raise upload.error(
            f"has no column titles that are understood; name its {width} columns with {option(upload, 'columns')}, "
            f"such as {_example(upload, width)}"
        )
    return found
