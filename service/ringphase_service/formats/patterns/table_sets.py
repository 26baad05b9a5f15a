"""A table's rows, divided into data sets by whatever tells rows of the same direction apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ringphase.internal import NDArray, limits
from ringphase_service.formats.tables.cells import in_order_of_appearance
from ringphase_service.formats.tables.table import BLOCK, Table

MOST_SETS = 4096
# A column makes sets if it has at most so many values for each time that a direction comes, unlike a time or a count.
VALUES_PER_VISIT = 2
LEAST_OVERLAP = 0.5  # of the further sets' rows, whose directions another set has too; cuts that cross have far less
# Scans of one pattern differ by less than the first share of their power; or by less than the second, if only by noise.
SAME_SCAN, NOISY_SCAN = 5e-3, 0.2
WHITE = 0.3  # the correlation of neighbouring samples, up to which a difference is noise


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
    chosen = {at: _key(table, at) for at, title in enumerate(titles) if title.role in ("set", "probe")}
    if repeats := _repeats(group := _combined([*known, *chosen.values()], count), place):
        headings = [at for at, title in enumerate(titles) if title.is_heading and title.role != "imag"]
        keys = {at: _key(table, at) for at in (*table.unread(), *headings)}
        for at in sorted(keys, key=lambda at: (titles[at] == BLOCK, len(np.unique(keys[at])))):
            finer = _combined([group, keys[at]], count)
            left, visits = _repeats(finer, place), -(-count // (count - repeats))
            largest = np.zeros(group.max() + 1, int)
            np.maximum.at(largest, group, np.bincount(finer)[finer])
            is_few = finer.max() < VALUES_PER_VISIT * visits * (group.max() + 1)
            # Where whole scans follow each other, a blank line that does not part them is a stray one.
            is_stray = (
                titles[at] == BLOCK
                and count == visits * (count - repeats)
                and (left or finer.max() + 1 != visits * (group.max() + 1))
            )
            if left < repeats and not is_stray and is_few and repeats - left >= LEAST_OVERLAP * (count - largest.sum()):
                chosen[at], group, repeats = keys[at], finer, left
    return chosen


def _visits(spot: NDArray) -> NDArray:
    """For each row, how many earlier ones have its spot."""
    order, visit = np.argsort(spot, kind="stable"), np.empty(len(spot), int)
    visit[order] = np.arange(len(spot)) - np.searchsorted(spot[order], spot[order])
    return visit


def _differs(first: NDArray, again: NDArray) -> bool:
    """Whether two scans' amplitudes, at the same places and in the order of the rows, are of different patterns."""
    both = np.isfinite(first + again)
    miss, power = (first - again)[both], np.sum(first[both] ** 2 + again[both] ** 2) / 2
    is_noise = abs(miss[1:] @ miss[:-1]) < WHITE * (miss @ miss)
    return bool(miss @ miss > (NOISY_SCAN if is_noise else SAME_SCAN) * power)


def _runs(table: Table, group: NDArray, place: NDArray, power: NDArray) -> NDArray:
    """A number for each row, that parts whole scans which follow each other with nothing between them."""
    spot = _combined([group, place], len(place))
    if not (visit := _visits(spot)).any():
        return visit
    first, size = np.zeros(spot.max() + 1), np.sqrt(abs(power))
    first[spot[visit == 0]] = size[visit == 0]
    later = [
        visit == each
        for each in np.flatnonzero(np.bincount(visit) >= LEAST_OVERLAP * np.bincount(group[visit == 0]).min())[
            1:MOST_SETS
        ]
    ]
    if not any(rows.sum() >= limits.LEAST_SAMPLES and _differs(first[spot[rows]], size[rows]) for rows in later):
        table.upload.note(
            f"{np.count_nonzero(visit):,} rows repeat the direction of another. "
            "Nothing sets them apart, so all are used as samples."
        )
        return 0 * visit
    table.upload.note("The directions come again with other levels, so each time that they do is a data set.")
    # A scan may repeat a few directions itself. It then still begins where the first one comes again.
    restarts = np.cumsum(spot == spot[0]) - 1
    is_appended = not group.any() and 0 < restarts.max() < visit.max() and np.ptp(np.bincount(restarts)) == 0
    return restarts if is_appended else visit


def _setting(table: Table, column: int, texts: Sequence[str], row: int) -> tuple[str, str]:
    title = table.titles[column]
    return "" if title.is_heading and title.role not in (None, "set", "probe") else title.text, texts[row]


def divide(table: Table, places: Sequence[NDArray], known: Sequence[NDArray], power: NDArray) -> list[Part]:
    """`places` are the rows' coordinates, and `known` what is sure to make sets, such as the frequency."""
    count = len(table.values)
    if count > limits.MAX_SAMPLES and not (table.unread() or any(np.ptp(key) for key in known)):
        raise table.upload.error(f"has {count:,} samples in one set, past the limit of {limits.MAX_SAMPLES:,}")
    columns = _telling_columns(table, known, place := _combined(places, count))
    runs = _runs(table, _combined([*columns.values(), *known], count), place, power)
    group = _combined([runs, *columns.values(), *known], count)
    if group.max() >= MOST_SETS:
        raise table.upload.error(f"holds more frequencies or sets than the limit of {MOST_SETS:,}")
    texts = {at: table.texts(at) for at in columns}
    parts = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    settings = [[_setting(table, at, each, rows[0]) for at, each in texts.items()] for rows in parts]
    return [
        Part(rows, own + [("run", str(runs[rows[0]] + 1))] * bool(runs.any()))
        for rows, own in zip(parts, settings, strict=True)
    ]
