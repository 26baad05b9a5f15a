"""Tables with an axis along their first row: each further column is at one value of φ, or of frequency, say."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, limits
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.cells import COMMENTS, Row, is_numeric, to_number, trimmed
from ringphase_service.formats.tables.table import option
from ringphase_service.formats.tables.titles import VALUES, Title, parse_title
from ringphase_service.formats.tables.units import unit_of
from ringphase_service.formats.text import HERTZ, NUMBER
from ringphase_service.formats.upload import Upload

PARTNERS = {"theta": "phi", "phi": "theta", "az": "el", "el": "az", "u": "v", "v": "u", "x": "y", "y": "x"}
AXES = (*PARTNERS, "frequency")
FULL_TURN = 360  # a label past it is no angle
UNNAMED = Title("the matrix", "amplitude")
MOST_LEADING = 6  # columns before the first one with a label
TITLES_ABOVE = 3  # rows above the labels, in which the titles may stand
LEAST_HERTZ = 1e6  # a frequency without a unit is in hertz from here on; as megahertz, it would be light

_LABEL = re.compile(
    rf"(?P<before>.*?)(?:(?<![^\W_])(?P<name>[^\W\d_]+)\s*[=:_ ]?\s*)??(?P<number>{NUMBER})\s*"
    r"(?P<unit>°|º|deg\w*|rad|[kmgt]?hz|[cm]?m\b)?(?P<after>\D*)",
    re.IGNORECASE,
)


class UnnamedMatrix(InputError):
    """With the titles as far as the file gives them, and how many of them are of leading columns."""

    titles: Sequence[Title] = ()
    leading = 1


@dataclass(frozen=True)
class Matrix:
    """`titles` are those of the leading columns, of the axis, and of the values that each of its `labels` has."""

    titles: list[Title]
    label_rows: range
    leading: int
    labels: NDArray
    row_axis: NDArray | None = None  # of a bare matrix, which has no leading column

    @property
    def values_each(self) -> int:
        return len(self.titles) - max(self.leading, 1) - 1

    @property
    def width(self) -> int:
        return self.leading + len(self.labels) * self.values_each

    def lengthened(self, values: NDArray) -> NDArray:
        """With a row for each label in each row."""
        lead = values[:, : self.leading] if self.row_axis is None else self.row_axis[:, None]
        parts = np.repeat(lead, len(self.labels), axis=0), np.tile(self.labels, len(values))[:, None]
        return np.hstack([*parts, values[:, self.leading :].reshape(-1, self.values_each)])


class Stated(NamedTuple):
    title: Title
    values: NDArray


def stated_axes(upload: Upload, options: TableOptions) -> list[Stated]:
    """From texts such as phi_deg=90 and theta_deg=0:90:91."""
    found = []
    for text in options.axes or []:
        name, _, given = text.partition("=")
        title, numbers = parse_title(name), np.array([to_number(part) for part in given.split(":")], float)
        is_range = len(numbers) == 3 and numbers[2] % 1 == 0 and 1 < numbers[2] <= limits.MAX_SAMPLES
        if title.role not in AXES or not np.isfinite(numbers).all() or not (len(numbers) == 1 or is_range):
            raise upload.error(
                f"cannot have an axis {text!r}, as {option(upload, 'axes')} says; "
                "write one value as phi_deg=90, or a range as theta_deg=START:STOP:COUNT"
            )
        found.append(Stated(title, np.linspace(numbers[0], numbers[1], int(numbers[2])) if is_range else numbers))
    return found


def _is_monotonic(numbers: NDArray, least: int = 3) -> bool:
    return len(numbers) >= least and bool((np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all())


def _is_even(numbers: NDArray) -> bool:
    return _is_monotonic(numbers) and bool(np.ptp(np.diff(numbers)) <= 0.02 * abs(numbers[1] - numbers[0]))


class _Label(NamedTuple):
    number: float
    axis: str  # as a title
    rest: str  # which may name the values


def _label(cell: str) -> _Label | None:
    if (number := to_number(cell)) is not None:
        return _Label(number, "", "") if np.isfinite(number) else None
    if "='" in cell or not (found := _LABEL.fullmatch(cell.strip()[:200])):  # HFSS's titles are read as titles
        return None
    name, rest, unit = found["name"] or "", found["before"] + " " + found["after"], unit_of(found["unit"] or "")
    if parse_title(name).role not in AXES:
        name, rest = "", f"{name} {rest}"
    if not unit and name and (bracketed := unit_of(rest)) not in (None, "db"):
        unit, rest = bracketed, ""
    if unit in HERTZ:
        return _Label(float(found["number"]) * HERTZ[unit], "frequency hz", rest.strip(" @,_"))
    return _Label(float(found["number"]), f"{name} {unit or ''}".strip(), rest.strip(" @,_")) if name or unit else None


def _titles_above(rows: Sequence[Row], index: int, count: int) -> list[Title] | None:
    """A line that names the leading columns and the values once, perhaps with another separator."""
    for row in reversed(rows[max(index - TITLES_ABOVE, 0) : index]):
        titles = [parse_title(cell) for cell in trimmed(row[0].split("\t") if len(row) == 1 else row)]
        if len(titles) == count and titles[-1].role in VALUES:
            return titles
    return None


def _own_titles(rows: Sequence[Row], index: int, lead: Row, labels: Sequence[_Label], each: int) -> list[Title]:
    """Where the file says too little, some have no role."""
    titles = [parse_title(cell.lstrip("".join(COMMENTS) + " ")) for cell in lead]
    axis, values = parse_title(labels[0].axis), [parse_title(label.rest) for label in labels[:each]]
    if len(lead) == 1 and len(parts := re.split(r"\\|/(?!m\b)", lead[0])) > 1 and parse_title(parts[1]).role in AXES:
        titles, (axis, *more) = [parse_title(parts[0])], map(parse_title, parts[1:3])
        values = more or values
    elif above := _titles_above(rows, index, len(lead) + each):
        is_frequency = titles[0].role == "frequency" and not axis.role and labels[0].number >= LEAST_HERTZ
        titles, values, axis = above[: len(lead)], above[len(lead) :], parse_title("freq hz") if is_frequency else axis
    if axis.role is None and labels[0].axis == "deg":
        axis = parse_title(f"{PARTNERS.get(titles[-1].role or '', '')} deg")
    if axis.unit is None and PARTNERS.get(axis.role or "") == titles[-1].role:
        axis = replace(axis, unit=titles[-1].unit)
    return [*titles, axis, *(values if each > 1 or values[0].role else [replace(UNNAMED, unit=values[0].unit)])]


def _with_even_labels(row: Row) -> Row:
    """What only the first label says, as in Theta=0, 15, 30, holds for all."""
    at = next((at for at, cell in enumerate(row[: MOST_LEADING + 1]) if "=" in cell), len(row))
    name, _, first = "".join(row[at : at + 1]).rpartition("=")
    if not row[at + 1 :] or any(to_number(cell) is None for cell in (first, *row[at + 1 :])):
        return row
    return [*row[:at], *(f"{name}={cell}" if _label(row[at]) else cell for cell in (first, *row[at + 1 :]))]


def _is_narrow(rows: Sequence[Row], index: int, named: list[Title] | None) -> bool:
    """One or two numbers after a word are labels, and no setting, if the word names the first column's axis."""
    down = np.array([to_number(row[0]) for row in rows[index + 1 :] if is_numeric(row)], float)
    role = parse_title(rows[index][0]).role
    return _is_monotonic(down[np.isfinite(down)]) and (
        role in ("angle", *PARTNERS) or bool(named and named[1:2] and named[1].role == "frequency" != role)
    )


def _example(titles: Sequence[Title], leading: int, numbers: NDArray) -> str:
    """The option's value, with the likeliest meaning for each title that has none."""
    each, largest = len(titles) - leading - 1, abs(numbers).max()
    known = [title.role for title in titles]
    first = "phi_deg" if "theta" in known else "theta_deg"
    lead = [
        title.spelt() if title.role in AXES or at < leading - 1 else first for at, title in enumerate(titles[:leading])
    ]
    partner = PARTNERS.get(parse_title(lead[-1]).role or "", "theta")
    axis = "frequency_hz" if largest >= LEAST_HERTZ else "frequency_mhz" if largest > FULL_TURN else f"{partner}_deg"
    axis = titles[leading].spelt() if titles[leading].role else axis.removesuffix("_deg") if partner in "uvxy" else axis
    return ",".join([*lead, axis, *(["power_db"] if each == 1 else ["real", "imag", *"-" * each][:each])])


def _labelled(upload: Upload, rows: Sequence[Row], index: int, width: int, named: list[Title] | None) -> Matrix | None:
    """A row whose first cells are text or empty, and whose others are the points of an axis."""
    row = _with_even_labels(trimmed(rows[index]))
    row = ["", *row] if len(row) == width - 1 and _label(row[0]) else row
    leading = next((at for at, cell in enumerate(row[: MOST_LEADING + 1]) if _label(cell)), 0)
    if len(row) != width or not leading or not all(labels := [_label(cell) for cell in row[leading:]]):
        return None
    groups = [list(group) for _, group in groupby(filter(None, labels), lambda label: label.number)]
    numbers, each = np.array([group[0].number for group in groups]), len(groups[0])
    is_plain = not groups[0][0].axis
    is_narrow = is_plain and leading == each == 1 and len(numbers) < 3 and _is_narrow(rows, index, named)
    if is_plain and not ("\\" in row[0] or _is_monotonic(numbers) or is_narrow):
        return None
    if len(groups) < 2 - is_narrow or len({tuple((label.axis, label.rest) for label in group) for group in groups}) > 1:
        return None
    if is_plain and rows[index + 1 :] and row[0].strip() and rows[index + 1][0].split()[:1] == row[0].split()[:1]:
        return None  # the rows are numbered, as in "Point 1" and "Point 2"
    if named is not None and len(named) != leading + 1 + each:
        return None
    titles = named or _own_titles(rows, index, row[:leading], groups[0], each)
    if not all(title.role for title in titles[leading - 1 :]):
        refusal = upload.error(
            f"is a matrix that does not name its axes; name its first column{'s' * (leading > 1)}, its first row and "
            f"its values with {option(upload, 'columns')}, such as {_example(titles, leading, numbers)}"
        )
        unnamed = UnnamedMatrix(refusal.field, refusal.cause)
        unnamed.titles, unnamed.leading = titles, leading
        raise unnamed
    return Matrix(titles, range(index, index + 1), leading, numbers)


def _with_number_in_corner(upload: Upload, rows: Sequence[Row], start: int, named: list[Title]) -> Matrix | None:
    """A long table looks much the same, so both axes must be evenly spaced."""
    corner, *across = np.array([to_number(cell) for cell in trimmed(rows[start])], float)
    down = np.array([to_number(row[0]) for row in rows[start + 1 :] if is_numeric(row)], float)
    if not (_is_even(np.array(across)) and _is_even(down)) or (corner and _is_even(np.r_[corner, down])):
        return None
    upload.note(f"The matrix's corner cell, {corner:g}, is not used.")
    return Matrix(named, range(start, start + 1), 1, np.array(across))


def _bare(upload: Upload, start: int, width: int, ranges: Sequence[Stated], named: list[Title] | None) -> Matrix:
    if len(ranges) != 2 or len(ranges[1].values) != width or len(named or [UNNAMED]) != 1:
        raise upload.error(
            f"has {width} columns. For a matrix of values alone, {option(upload, 'axes')} takes two ranges: one down "
            f"its rows, and one of {width} points along them. {option(upload, 'columns')} may name its values. "
            f"For a row for each point of those axes, it must name all {width} columns"
        )
    titles = [ranges[0].title, ranges[1].title, *(named or [UNNAMED])]
    return Matrix(titles, range(start, start), 0, ranges[1].values, ranges[0].values)


def find_matrix(
    upload: Upload,
    rows: Sequence[Row],
    start: int,
    width: int,
    named: list[Title] | None,
    options: TableOptions,
    may_be_bare: bool,
) -> Matrix | None:
    """`start` is the first row that is mostly numbers. `may_be_bare` says that no titles span the table."""
    if ranges := [axis for axis in stated_axes(upload, options) if len(axis.values) > 1]:
        is_raster = width == 1 or (len(named) == width if named else not may_be_bare)  # with a row for each point
        return None if is_raster else _bare(upload, start, width, ranges, named)
    if start and (found := _labelled(upload, rows, start - 1, width, named)):
        return found
    if not may_be_bare:
        return None
    # A header may hold the row of labels once more, further up. The table begins with the last one.
    start = max(at for at in range(start, min(start + 2 * TITLES_ABOVE, len(rows))) if rows[at] == rows[start])
    if found := _labelled(upload, rows, start, width, named):
        return found
    return _with_number_in_corner(upload, rows, start, named) if named and len(named) == 3 < width else None
