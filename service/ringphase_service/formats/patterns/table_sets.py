"""A table's rows, divided into data sets by whatever tells rows of the same direction apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ringphase.internal import NDArray, limits
from ringphase_service.formats.tables.cells import in_order_of_appearance
from ringphase_service.formats.tables.table import BLOCK, Table
from ringphase_service.formats.tables.titles import VALUES

MOST_SETS = 4096
# A column makes sets if it has at most so many values for each time that a direction comes, unlike a time or a count.
VALUES_PER_VISIT = 2
LEAST_OVERLAP = 0.5  # of the further sets' rows, whose directions another set has too; cuts that cross have far less


class Part(NamedTuple):
    rows: NDArray
    settings: list[tuple[str, str]]  # the title and the value of each column that sets it apart


def _combined(keys: Sequence[NDArray], count: int) -> NDArray:
    """A number from 0 for each row, in the order of the keys."""
    group = np.zeros(count, np.int64)
    for key in keys:
        if key.min() != key.max():
            levels, index = np.unique(key, return_inverse=True)
            group = np.unique(group * len(levels) + index, return_inverse=True)[1] if group.any() else index
    return group


def _repeats(group: NDArray, place: NDArray) -> int:
    return len(group) - len(np.unique(group * (place.max() + 1) + place))


def _key(table: Table, column: int) -> NDArray:
    values = table.values[:, column]
    return values if np.isfinite(values).all() else in_order_of_appearance(table.cells(column) or [""] * len(values))


def _telling_columns(table: Table, known: Sequence[NDArray], place: NDArray) -> dict[int, NDArray]:
    """Those that are named as sets, and then those with the fewest values that tell repeated directions apart."""
    count, titles = len(place), table.titles
    chosen = {at: _key(table, at) for at, title in enumerate(titles) if title.role == "set"}
    if repeats := _repeats(group := _combined([*known, *chosen.values()], count), place):
        others = [at for at in table.unread() if titles[at].role not in VALUES or titles[at].is_aside]
        keys = {at: _key(table, at) for at in (*others, *(at for at, title in enumerate(titles) if title.is_heading))}
        for at in sorted(keys, key=lambda at: (titles[at] == BLOCK, len(np.unique(keys[at])))):
            finer = _combined([group, keys[at]], count)
            left, visits = _repeats(finer, place), -(-count // (count - repeats))
            largest = np.zeros(group.max() + 1, int)
            np.maximum.at(largest, group, np.bincount(finer)[finer])
            is_few = finer.max() < VALUES_PER_VISIT * visits * (group.max() + 1)
            if left < repeats and is_few and repeats - left >= LEAST_OVERLAP * (count - largest.sum()):
                chosen[at], group, repeats = keys[at], finer, left
    if repeats:
        table.upload.note(
            f"{repeats:,} rows repeat the direction of another. Nothing sets them apart, so all are used as samples."
        )
    return chosen


def _setting(table: Table, column: int, texts: Sequence[str], row: int) -> tuple[str, str]:
    title = table.titles[column]
    return "" if title.is_heading and title.role not in (None, "set") else title.text, texts[row]


def divide(table: Table, places: Sequence[NDArray], known: Sequence[NDArray]) -> list[Part]:
    """`places` are the rows' coordinates, and `known` what is sure to make sets, such as the frequency."""
    count = len(table.values)
    if count > limits.MAX_SAMPLES and not (table.unread() or any(np.ptp(key) for key in known)):
        raise table.upload.error(f"has {count:,} samples in one set, past the limit of {limits.MAX_SAMPLES:,}")
    columns = _telling_columns(table, known, _combined(places, count))
    group = _combined([*columns.values(), *known], count)
    if group.max() >= MOST_SETS:
        raise table.upload.error(f"holds more frequencies or sets than the limit of {MOST_SETS:,}")
    texts = {at: table.texts(at) for at in columns}
    parts = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return [Part(rows, [_setting(table, at, each, rows[0]) for at, each in texts.items()]) for rows in parts]
