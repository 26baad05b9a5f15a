"""Patterns in tables: long form, a matrix, or HFSS's wide form with one column for each φ."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.patterns.angles import to_theta_phi
from ringphase_service.formats.patterns.dataset import DataSet, from_list, near_field
from ringphase_service.formats.patterns.listing import with_phase
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.tables.table import Table, option
from ringphase_service.formats.tables.titles import LEVELS, VALUES, Title, parse_title
from ringphase_service.formats.text import HERTZ, NUMBER

PAIRS = {("v", "u"): ("v", "u"), ("theta", "phi"): ("theta_deg", "phi_deg"), ("el", "az"): ("el_deg", "az_deg")}
MOST_SETS = 4096


def _lengthened(table: Table) -> Table:
    """A wide table with its columns one below the other, and what their titles held fixed as columns."""
    groups: dict[tuple[tuple[str, str], ...], list[int]] = {}
    for index, title in enumerate(table.titles):
        groups.setdefault(title.sweep, []).append(index)
    shared, blocks, kinds = groups.pop((), []), [], list[list[Title]]()
    for sweep, columns in groups.items():
        fixed = [re.fullmatch(rf"({NUMBER})\s*(.*)", value) for _, value in sweep]
        titles = [
            parse_title(f"{name} [{found[2] if found else ''}]") for (name, _), found in zip(sweep, fixed, strict=True)
        ]
        numbers = [float(found[1]) if found else np.nan for found in fixed]
        for at, title in enumerate(titles):
            if title.role == "frequency" and title.unit in HERTZ:  # one sweep may pass from MHz to GHz
                titles[at], numbers[at] = parse_title("frequency_hz"), numbers[at] * HERTZ[title.unit]
        kinds.append(
            [replace(table.titles[i], text=table.titles[i].text.partition(" - ")[0], sweep=()) for i in columns]
            + titles
        )
        if kinds[-1] != kinds[0]:
            raise table.upload.error(
                f"has a column {table.titles[columns[0]].text!r} that differs in kind from the first"
            )
        blocks.append(np.hstack([table.values[:, shared + columns], np.tile(numbers, (len(table.values), 1))]))
    titles = [table.titles[index] for index in shared] + kinds[0]
    return replace(
        table, titles=titles, values=np.vstack(blocks), place=lambda row: table.place(row % len(table.values))
    )


def components_of(table: Table, amplitude_is_linear: bool = False) -> dict[str, NDArray]:
    """Each component's field where the table has its phase, and its power otherwise."""
    columns: dict[str, dict[str, int]] = {}
    for index, title in enumerate(table.titles):
        if title.role in VALUES:
            roles, role = (
                columns.setdefault(title.component or SINGLE, {}),
                "level" if title.role in LEVELS else title.role,
            )
            if role in roles and title.component is None:
                both = f"{table.titles[roles[role]].text!r} and {title.text!r}"
                raise table.upload.error(
                    f"has both {both}; choose with {option(table.upload, 'columns')}, where '-' skips one"
                )
            roles.setdefault(role, index)
    components = {}
    for name, roles in columns.items():
        if "real" in roles and "imag" in roles:
            real, imag = (table.values[:, roles[part]] * table.prefix(roles[part]) for part in ("real", "imag"))
            components[name] = real + 1j * imag
        elif "level" in roles:
            power = table.power(roles["level"], amplitude_is_linear)
            with_its_phase = "phase" in roles and not (power < 0).any()
            if with_its_phase and not (np.isnan(table.values[:, roles["phase"]]) & ~np.isnan(power)).any():
                power = with_phase(power, table.degrees(roles["phase"]))
            components[name] = power
    return components


def _directions(table: Table) -> tuple[tuple[str, str], NDArray, NDArray]:
    for roles, names in PAIRS.items():
        rows, columns = map(table.find, roles)
        if rows is not None and columns is not None:
            if "u" in roles:
                in_degrees = [table.titles[index].unit == "deg" for index in (rows, columns)]
                if any(in_degrees):
                    raise table.upload.error(
                        "gives u and v in degrees, but they are direction cosines; name them az and el"
                    )
                return names, table.complete(rows), table.complete(columns)
            for index in (rows, columns):
                table.complete(index)
            return names, table.degrees(rows), table.degrees(columns)
    if table.find("x") is not None and table.find("y") is not None:
        raise near_field(table.upload)
    raise _lacks(table, "its directions: u and v, theta and phi, or az and el")


def _lacks(table: Table, what: str) -> Exception:
    held = ", ".join(repr(title.text) for title in table.titles[:12])
    return table.upload.error(f"has columns {held}, and lacks {what}; name them with {option(table.upload, 'columns')}")


def _frequencies(table: Table) -> NDArray | None:
    if (column := table.find("frequency")) is None:
        return None
    if (unit := table.titles[column].unit) not in HERTZ:
        if unit is None and np.nanmin(table.values[:, column], initial=np.inf) >= 1e6:  # as MHz, that would be light
            return table.complete(column)
        raise table.upload.error(
            f"does not give the unit of {table.titles[column].text!r}; "
            f"name it with {option(table.upload, 'columns')}, such as frequency_ghz"
        )
    return table.complete(column) * HERTZ[unit]


def _sweeps(table: Table) -> list[int]:
    """Unknown columns that split the rows into equal parts, as a simulator's design variables do."""
    found = []
    for index, title in enumerate(table.titles):
        if title.role is None and "[" in title.text and np.isfinite(table.values[:, index]).all():
            counts = np.unique(table.values[:, index], return_counts=True)[1]
            found += [index] * bool(len(counts) > 1 and counts.min() == counts.max() >= 8)
    return found


def read_table(table: Table) -> list[DataSet]:
    if any(title.sweep for title in table.titles):
        table = _lengthened(table)
    names, rows, columns = _directions(table)
    components, frequencies = components_of(table), _frequencies(table)
    if not components:
        raise _lacks(table, "a power, an amplitude or a field")
    sweeps = _sweeps(table)
    group = np.zeros(len(rows), np.int64)
    for key in [*(table.values[:, index] for index in sweeps), *([] if frequencies is None else [frequencies])]:
        levels, index = np.unique(key, return_inverse=True)
        group = np.unique(group * len(levels) + index, return_inverse=True)[1]
    if group.max() >= MOST_SETS:
        raise table.upload.error(f"holds more frequencies or sets than the limit of {MOST_SETS:,}")
    datasets = []
    for members in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        dataset = from_list(
            names, rows[members], columns[members], {name: c[members] for name, c in components.items()}
        )
        label = " ".join([table.label, *(f"{table.titles[i].text} = {table.values[members[0], i]:g}" for i in sweeps)])
        frequency = None if frequencies is None else float(frequencies[members[0]])
        dataset = replace(dataset, frequency_hz=frequency, label=label.strip())
        datasets.append(to_theta_phi(dataset) if "az_deg" in names else dataset)
    return datasets
