"""Wide tables, whose titles hold an angle or a setting fixed, as in `dB(GainTotal) [] - Freq='5GHz' Phi='90deg'`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ringphase_service.formats.tables.cells import in_order_of_appearance
from ringphase_service.formats.tables.matrices import AXES
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.titles import ANGLES, Title, parse_title
from ringphase_service.formats.tables.units import meaning
from ringphase_service.formats.text import NUMBER


def _ratio(title: Title, first: Title) -> float | None:
    """The factor from a title's unit to the first block's. None if they are not the same quantity."""
    own, wanted = meaning(title.unit), meaning(first.unit)
    is_alike = all(getattr(title, each) == getattr(first, each) for each in ("role", "component", "db_per_decade"))
    if is_alike and own and wanted and own.kind == wanted.kind:
        return own.factor / wanted.factor
    return 1.0 if is_alike and title.unit == first.unit else None


def _fixed(name: str, texts: Sequence[str], shared: Sequence[Title]) -> tuple[Title, list[float]]:
    """A column with one value for each block: a coordinate, or else a setting, which makes sets where it changes."""
    found = [re.fullmatch(rf"({NUMBER})\s*(.*)", text) for text in texts]
    titles = [parse_title(f"{name} [{each[2]}]") for each in found if each]
    ratios = [_ratio(title, titles[0]) for title in titles]
    is_axis = len(titles) == len(texts) and titles[0].role in (*AXES, "z") and None not in ratios
    if not is_axis or any(title.role == titles[0].role for title in shared):
        return Title(name, "set" if len({*texts}) > 1 else None), in_order_of_appearance(texts).tolist()
    other_angle = next((title.unit for title in shared if title.role in ANGLES and titles[0].role in ANGLES), None)
    numbers = [float(each[1]) * (ratio or 1) for each, ratio in zip(filter(None, found), ratios, strict=True)]
    return replace(titles[0], unit=titles[0].unit or other_angle), numbers


def lengthened(table: Table) -> Table:
    """With those columns one below the other, and what their titles held fixed as columns."""
    groups: dict[tuple[tuple[str, str], ...], list[int]] = {}
    for index, title in enumerate(table.titles):
        groups.setdefault(title.sweep, []).append(index)
    shared, (first, *_), blocks = groups.pop((), []), groups.values(), []
    names = [name for name, _ in next(iter(groups))]
    for sweep, columns in groups.items():
        ratios = [_ratio(table.titles[at], table.titles[like]) for at, like in zip(columns, first, strict=False)]
        if len(columns) != len(first) or None in ratios or [name for name, _ in sweep] != names:
            raise table.upload.error(
                f"has a column {table.titles[columns[0]].text!r} that differs in kind from the first"
            )
        blocks.append(np.hstack([table.values[:, shared], table.values[:, columns] * np.array(ratios)]))
    titles = [table.titles[at] for at in shared]
    settings = [[sweep[at][1] for sweep in groups] for at in range(len(names))]
    fixed = [_fixed(name, texts, titles) for name, texts in zip(names, settings, strict=True)]
    titles += [replace(table.titles[at], text=table.titles[at].text.partition(" - ")[0], sweep=()) for at in first]
    count, own = len(table.values), len(titles)

    def cells(column: int) -> Sequence[str] | None:
        if column < len(shared):
            return [*(table.cells(shared[column]) or ())] * len(groups) or None
        return np.repeat(settings[column - own], count).tolist() if own <= column < own + len(names) else None

    values = np.column_stack([np.vstack(blocks), *(np.repeat(numbers, count) for _, numbers in fixed)])
    titles += [title for title, _ in fixed]
    return replace(
        table,
        titles=titles,
        values=values,
        place=lambda row: table.place(row % count),
        cells=cells,
        is_as_written=False,
    )
