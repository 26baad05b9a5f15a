"""Which of a table's columns hold the pattern, and in which polarisation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.patterns.listing import with_phase
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.titles import LEVELS, VALUES


def _measured_levels(table: Table) -> list[int]:
    """The columns that may be a pattern's level. One that never changes is a setting, such as the power sent."""
    titles = dict(enumerate(table.titles))
    named = [at for at, title in titles.items() if title.role in LEVELS and not title.is_aside]
    if table.options.columns or any(title.role == "real" for title in table.titles):
        return named
    in_db = [at for at, title in titles.items() if title.role is None and title.unit == "db" and not title.is_aside]
    asides = [at for at, title in titles.items() if title.role in LEVELS and title.is_aside]
    for tier in (named, in_db):
        if any(map(table.varies, tier)):
            return sorted(tier, key=lambda at: not table.varies(at))
    unknown = [at for at, title in titles.items() if title.role is None and not title.is_heading and table.varies(at)]
    if unknown and (doubtful := named or asides):
        other = table.respelt(dict.fromkeys(named, "-") | {unknown[-1]: "power_db"})
        raise table.upload.error(
            f"has a level {titles[doubtful[0]].text!r} that looks like a setting, and not like a pattern. "
            f"If the pattern is {titles[unknown[-1]].text!r}, in dB, give {other}"
        )
    return [*filter(table.varies, asides)] or named


def _by_component(table: Table, levels: Sequence[int]) -> dict[str, dict[str, int]]:
    columns: dict[str, dict[str, int]] = {}
    for index, title in enumerate(table.titles):
        if index in levels or (title.role in VALUES and title.role not in LEVELS and not title.is_aside):
            role = "level" if index in levels else title.role or ""
            roles = columns.setdefault(title.component or SINGLE, {})
            if role in roles and title.component is None:
                rivals = (
                    [at for at in levels if not table.titles[at].component] if role == "level" else [roles[role], index]
                )
                first, both = rivals[0], f"{table.titles[roles[role]].text!r} and {title.text!r}"
                changes = dict.fromkeys(rivals, "-") | {first: table.titles[first].spelt().replace("-", "power_db")}
                raise table.upload.error(
                    f"has both {both}; to take {table.titles[first].text!r}, give {table.respelt(changes)}"
                )
            roles.setdefault(role, index)
    if "cross" in columns and "y" in columns and "x" not in columns:  # X-pol beside Y-pol
        columns["x"] = columns.pop("cross")
    elif "cross" in columns and "co" not in columns and "level" in columns.get(SINGLE, {}):
        columns["co"] = columns.pop(SINGLE)
        table.upload.note(f"{table.titles[columns['co']['level']].text!r} is taken for the co-polar component.")
    return columns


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
            real, imag = (table.column(roles[part]) * table.prefix(roles[part]) for part in ("real", "imag"))
            components[name] = real + 1j * imag
        elif "level" in roles:
            power = table.power(roles["level"], of_source)
            with_its_phase = "phase" in roles and not (power < 0).any()
            if with_its_phase and not (np.isnan(table.values[:, roles["phase"]]) & ~np.isnan(power)).any():
                power = with_phase(power, table.degrees(roles["phase"]))
            components[name] = power
    return components
