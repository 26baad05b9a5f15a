"""Which of a table's columns hold the pattern, and in which polarisation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_service.formats.patterns.listing import with_phase
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.tables.table import LevelUnit, Table
from ringphase_service.formats.tables.titles import LEVELS, VALUES

SAME_LEVEL = 0.03  # relative; columns in dB may be rounded to a tenth


def _measured_levels(table: Table) -> list[int]:
    """The columns that may be a pattern's level. One that never changes is a setting, such as the power sent."""
    titles = dict(enumerate(table.titles))
    named = [at for at, title in titles.items() if title.role in LEVELS and not title.is_aside]
    if table.options.columns or any(title.role == "real" for title in table.titles):
        return named
    in_db = [at for at, title in titles.items() if title.role is None and title.unit == "db" and not title.is_aside]
    asides = [at for at, title in titles.items() if title.role in LEVELS and title.is_aside]
    for tier in (named, in_db):
        if varying := [*filter(table.varies, tier)]:
            is_unnamed = any(titles[at].component is None for at in varying)
            return varying + [at for at in tier if at not in varying and (is_unnamed or titles[at].component)]
    unknown = [at for at, title in titles.items() if title.role is None and not title.is_heading and table.varies(at)]
    if unknown and (doubtful := named or asides):
        other = table.respelt(dict.fromkeys(named, "-") | {unknown[-1]: "power_db"})
        raise table.upload.error(
            f"has a level {titles[doubtful[0]].text!r} that looks like a setting, and not like a pattern. "
            f"If the pattern is {titles[unknown[-1]].text!r}, in dB, give {other}"
        )
    return [*filter(table.varies, asides)] or named


def _repeats(table: Table, first: int, second: int) -> bool:
    """Whether a component's second column says nothing new, as its gain does beside its directivity."""
    if table.titles[second].role == "phase" or not (table.varies(first) and table.varies(second)):
        return True
    alone = replace(table, upload=replace(table.upload, notes=[]))  # so that neither counts as read
    read = alone.power if table.titles[second].role in LEVELS else alone.field_part
    try:
        one, other = (np.nan_to_num(read(at)) for at in (first, second))
    except InputError:
        return False
    return bool(np.allclose(one / abs(one).max(), other / abs(other).max(), SAME_LEVEL, SAME_LEVEL**3))


def _choose_among(table: Table, levels: Sequence[int], first: int, second: int) -> InputError:
    """The advice keeps the first of each kind, so that one answer settles the whole table."""
    kept, changes = set[tuple[str | None, str | None]](), dict[int, str]()
    for at, title in enumerate(table.titles):
        if at in levels or title.role in VALUES:
            kind = title.component, "level" if at in levels else title.role
            is_spare = kind in kept or title.is_aside or (at not in levels and title.role in LEVELS)
            changes[at] = (
                "-" if is_spare and at != first else replace(title, role=title.role or "power", is_aside=False).spelt()
            )
            kept |= {kind} if changes[at] != "-" else set()
    one, other = table.titles[first].text, table.titles[second].text
    return table.upload.error(f"has both {one!r} and {other!r}; to take {one!r}, give {table.respelt(changes)}")


def _by_component(table: Table, levels: Sequence[int]) -> dict[str, dict[str, int]]:
    columns: dict[str, dict[str, int]] = {}
    for index, title in enumerate(table.titles):
        if index in levels or (title.role in VALUES and title.role not in LEVELS and not title.is_aside):
            role = "level" if index in levels else title.role or ""
            roles = columns.setdefault(title.component or SINGLE, {})
            if role in roles and (title.component is None or not _repeats(table, roles[role], index)):
                raise _choose_among(table, levels, roles[role], index)
            if role not in roles or (role == "level" and not table.varies(roles[role])):
                roles[role] = index
    if "cross" in columns and "y" in columns and "x" not in columns:  # X-pol beside Y-pol
        columns["x"] = columns.pop("cross")
    elif "cross" in columns and "co" not in columns and "level" in columns.get(SINGLE, {}):
        columns["co"] = columns.pop(SINGLE)
        table.upload.note(f"{table.titles[columns['co']['level']].text!r} is taken for the co-polar component.")
    return columns


def unit_of_levels(table: Table) -> LevelUnit | None:
    """That of the first, unless the table has real and imaginary parts."""
    first = next(iter(_by_component(table, _measured_levels(table)).values()), {})
    return table.level_unit(first["level"]) if "level" in first and "real" not in first else None


def components_of(table: Table, of_source: bool = False) -> dict[str, NDArray]:
    """Each component's field where the table has its phase, and its power otherwise.

    A source's amplitude may be the same in every row, and is linear unless its title or its signs say otherwise.
    """
    levels = (
        [at for at, title in enumerate(table.titles) if title.role in LEVELS] if of_source else _measured_levels(table)
    )
    components = {}
    for name, roles in _by_component(table, levels).items():
        if "real" in roles and "imag" in roles:
            real, imag = (table.field_part(roles[part]) for part in ("real", "imag"))
            components[name] = real + 1j * imag
        elif "level" in roles:
            power = table.power(roles["level"], of_source)
            with_its_phase = "phase" in roles and not (power < 0).any()
            if with_its_phase and not (np.isnan(table.values[:, roles["phase"]]) & ~np.isnan(power)).any():
                power = with_phase(power, table.degrees(roles["phase"]))
            components[name] = power
    return components
