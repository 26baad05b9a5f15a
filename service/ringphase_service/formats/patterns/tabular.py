"""Patterns in tables: far fields, cuts and near-field planes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, limits
from ringphase_service.formats.patterns import probe_angles, tracks
from ringphase_service.formats.patterns.angles import spherical
from ringphase_service.formats.patterns.dataset import DataSet, Steps, from_list
from ringphase_service.formats.patterns.levels import components_of, unit_of_levels
from ringphase_service.formats.patterns.polarisation import SINGLE, power_of
from ringphase_service.formats.patterns.stepped import from_readings, steps_of, without_element_phases
from ringphase_service.formats.patterns.table_sets import Part, divide
from ringphase_service.formats.patterns.wide import lengthened
from ringphase_service.formats.tables.matrices import LEAST_HERTZ, stated_axes
from ringphase_service.formats.tables.table import Table, option
from ringphase_service.formats.tables.titles import Title, parse_title
from ringphase_service.formats.tables.units import DEGREES, METRES
from ringphase_service.formats.text import HERTZ
from ringphase_service.formats.upload import each_that_reads

PAIRS = {
    ("v", "u"): ("v", "u"),
    ("theta", "phi"): ("theta_deg", "phi_deg"),
    ("el", "az"): ("el_deg", "az_deg"),
    ("y", "x"): ("y_m", "x_m"),
}
CUTS = {"theta": "phi_deg", "az": "el_deg", "el": "az_deg", "u": "v", "v": "u"}  # with the coordinate that is then zero
CARTESIAN = "ex", "ey", "ez"
SMALL_TABLE = 8  # rows
SAME_PLANE = 1e-3  # of the scan's width; a robot's z differs by less within one plane


def _with_column(table: Table, title: Title, value: NDArray | float) -> Table:
    values = np.column_stack([table.values, np.full(len(table.values), value)])
    return replace(table, titles=[*table.titles, replace(title, is_heading=True)], values=values)


def _with_both_coordinates(table: Table) -> Table:
    """With the values that the options state, and for a cut with its other angle."""
    stated = stated_axes(table.upload, table.options)
    ranges = [axis for axis in stated if len(axis.values) > 1 and table.find(axis.title.role or "") is None]
    if ranges and (points := np.prod([len(axis.values) for axis in ranges], dtype=float)) != len(table.values):
        raise table.upload.error(
            f"has {len(table.values):,} rows, but {option(table.upload, 'axes')} gives {points:,.0f} points"
        )
    for axis, values in zip(ranges, np.meshgrid(*(axis.values for axis in ranges), indexing="ij"), strict=True):
        table = _with_column(table, axis.title, values.ravel())
    for title, (value, *more) in stated:
        if (held := table.find(title.role or "")) is None:
            table = _with_column(table, title, value)
        elif not more and (table.values[:, held] != value).any():
            raise table.upload.error(f"has {table.titles[held].text!r}; leave it out of {option(table.upload, 'axes')}")
    roles = {title.role for title in table.titles}
    if any(roles.issuperset(pair) for pair in PAIRS):
        return table
    if (angle := table.find("angle")) is not None:
        role = "az" if "el" in roles else "el" if "az" in roles else "phi" if "theta" in roles else "theta"
        table.upload.note(f"{table.titles[angle].text!r} is taken for {role}.")
        titles = [replace(title, role=role) if at == angle else title for at, title in enumerate(table.titles)]
        return _with_both_coordinates(
            replace(table, titles=titles, options=table.options.model_copy(update={"axes": None}))
        )
    if len(alone := roles & {*CUTS, "phi"}) == 1 and (role := alone.pop() or "") in CUTS:
        table.upload.note(f"The table has one coordinate, and is taken for a cut at {CUTS[role]} = 0.")
        return _with_column(table, parse_title(CUTS[role]), 0.0)
    if "phi" in roles and len(roles & CUTS.keys()) == 0:
        advice = option(table.upload, "axes").replace(" (", "=theta_deg=90 (", 1)
        raise table.upload.error(f"is a cut in phi, and does not say at which theta; for the horizon, give {advice}")
    raise _lacks(table, "its directions: u and v, theta and phi, or az and el")


def _check_elevation(table: Table, el: int, az: int, degrees: NDArray) -> None:
    if abs(degrees).max() <= 90 + 1e-6:
        return
    is_arch = table.varies(az) and table.degrees(az).min() >= 0  # its probes run all round, and it makes a half turn
    if (degrees.min() >= 0 or is_arch) and not table.options.columns:
        units = [table.titles[at].unit or table.options.angles for at in (el, az)]
        as_theta = table.respelt({el: f"theta_{units[0]}", az: f"phi_{units[1]}"})
        raise table.upload.error(
            f"has an elevation from {degrees.min():g}° to {degrees.max():g}°, as chambers that mean θ by it write. "
            f"If it counts from the antenna's axis, give {as_theta}. If from the horizon, give {table.respelt({})}"
        )
    table.upload.note("The elevation passes ±90°, and is taken to go on over the pole.")


class _Places(NamedTuple):
    names: tuple[str, str]
    rows: NDArray
    columns: NDArray
    metres: float | None = 1.0  # in one unit of a near field's x and y; None if the table does not say


def _places(table: Table) -> _Places:
    roles = next(pair for pair in PAIRS if None not in map(table.find, pair))
    down, across = (table.find(role) or 0 for role in roles)
    rows, columns = table.complete(down), table.complete(across)
    if "x" in roles:
        is_stated = all(table.titles[at].unit in METRES for at in (down, across))
        return (
            _Places(PAIRS[roles], table.metres(down), table.metres(across))
            if is_stated
            else _Places(PAIRS[roles], rows, columns, None)
        )
    if "u" in roles:
        if any(table.titles[at].unit in DEGREES and table.titles[at].unit != "rad" for at in (down, across)):
            angles = table.respelt({down: f"el_{table.titles[down].unit}", across: f"az_{table.titles[across].unit}"})
            raise table.upload.error(
                f"gives u and v as angles, but they are direction cosines; for az and el, give {angles}"
            )
        return _Places(PAIRS[roles], rows, columns)
    if "el" in roles:
        _check_elevation(table, down, across, table.degrees(down))
    return _Places(PAIRS[roles], table.degrees(down), table.degrees(across))


def _lacks(table: Table, what: str) -> InputError:
    held = ", ".join(repr(title.text) for title in table.titles[:12] if not title.is_heading)
    return table.upload.error(f"has columns {held}, and lacks {what}; name them with {option(table.upload, 'columns')}")


def _frequencies(table: Table) -> NDArray | None:
    if (column := table.find("frequency")) is None:
        return None
    if (unit := table.titles[column].unit) not in HERTZ:
        if unit is None and np.nanmin(table.values[:, column], initial=np.inf) >= LEAST_HERTZ:
            return table.complete(column)
        raise table.upload.error(
            f"does not give the unit of {table.titles[column].text!r}; "
            f"for GHz, give {table.respelt({column: 'frequency_ghz'})}"
        )
    return table.complete(column) * HERTZ[unit]


def _planes(table: Table, places: _Places) -> NDArray | None:
    """Each row's z, averaged over its plane, in the unit of `places`."""
    if "x_m" not in places.names or (column := table.find("z")) is None:
        return None
    is_stated = table.titles[column].unit in METRES and places.metres
    z, width = (
        table.metres(column) if is_stated else table.complete(column),
        np.ptp(places.columns) + np.ptp(places.rows),
    )
    levels = np.unique(z)
    plane = np.searchsorted(levels[1:][np.diff(levels) > SAME_PLANE * width], z, "right")
    if plane.max() >= limits.MAX_PATTERNS and len(z) < SMALL_TABLE * (plane.max() + 1):
        raise table.upload.error(
            "has another z in nearly every row, as a track has and no plane; give --track (job field patterns[].track)"
        )
    return (np.bincount(plane, z) / np.bincount(plane))[plane]


def _knows_distance(table: Table, places: _Places) -> bool:
    """A positioner's z often counts from its own start, and the header then gives that start's distance."""
    is_offset = any(re.search(r"distance|spacing|offset", line, re.IGNORECASE) for line in table.preamble)
    return bool(places.metres) and table.titles[table.find("z") or 0].unit in METRES and not is_offset


def _without_cartesian(table: Table, dataset: DataSet) -> DataSet:
    """Ex, Ey and Ez of a far field become its θ and φ components, and Ex and Ey alone are Ludwig's."""
    held = dict(dataset.components)
    parts = {name: held.pop(name) for name in CARTESIAN if name in held}
    if len(parts) < 3 or "x_m" in dataset.coordinates:
        if len(parts) == 3:
            table.upload.note("Ez is not used, since no probe on the plane sees it.")
            del parts["ez"]
        elif parts and "x_m" not in dataset.coordinates:
            table.upload.note("Without Ez, Ex and Ey are taken for the components of Ludwig's third definition.")
        return replace(dataset, components=held | {name[1]: values for name, values in parts.items()})
    if not all(map(np.iscomplexobj, parts.values())):
        return replace(dataset, components=held | {"total": np.sum([*map(power_of, parts.values())], axis=0)})
    (theta, phi), (x, y, z) = spherical(dataset), parts.values()
    held["theta"] = (x * np.cos(phi) + y * np.sin(phi)) * np.cos(theta) - z * np.sin(theta)
    return replace(dataset, components=held | {"phi": y * np.cos(phi) - x * np.sin(phi)})


def _labelled(table: Table, dataset: DataSet, part: Part) -> DataSet:
    """A set whose heading or column names a polarisation holds that component."""
    label = ", ".join(filter(None, [table.label, *(" = ".join(filter(None, each)) for each in part.settings)]))
    values = [re.split("[:=]", text)[-1] for _, text in part.settings]
    named = [title.component for value in values if (title := parse_title(f"{value} level")).component]
    if named and list(dataset.components) == [SINGLE]:
        dataset = replace(dataset, components={named[0]: dataset.components[SINGLE]})
    return replace(dataset, label=label)


def _strength(components: dict[str, NDArray]) -> NDArray:
    return power_of(next(iter(components.values())))


def _with_joined_scans(table: Table, datasets: list[DataSet], parts: Sequence[Part]) -> list[DataSet]:
    """Those that differ only in the probe's angle come once more, as one."""
    if (column := table.find("probe")) is None or not (table.titles[column].unit in DEGREES or table.options.angles):
        return datasets
    angles, groups, more = table.degrees(column), dict[tuple[object, ...], list[int]](), []
    for at, (each, part) in enumerate(zip(datasets, parts, strict=True)):
        others = tuple(" = ".join(filter(None, pair)) for pair in part.settings if pair[0] != table.titles[column].text)
        place = each.label.partition("z = ")[2], None if each.radius_m is None else np.nanmedian(each.radius_m)
        groups.setdefault((each.frequency_hz, *place, *others), []).append(at)
    for (_, depth, _, *settings), members in groups.items():
        turns = np.nan_to_num(angles[[parts[at].rows[0] for at in members]], nan=1).tolist()
        if whole := probe_angles.joined(table, [datasets[at] for at in members], turns):
            label = ", ".join(
                filter(None, [table.label, *map(str, settings), "all probe angles", f"z = {depth}" * bool(depth)])
            )
            more.append(replace(whole, label=label))
            datasets = [replace(each, is_part=True) if at in members else each for at, each in enumerate(datasets)]
    return datasets + more


def _read_readings(table: Table, steps: Steps) -> list[DataSet]:
    """Of a calibration with a fixed probe."""
    roles = {title.role for title in table.titles}
    if roles.isdisjoint((*CUTS, "phi", "angle")) and not table.options.axes:
        table.upload.note("The table gives no direction, so the probe is taken to be on the antenna's axis.")
        table = _with_column(_with_column(table, parse_title("u"), 0.0), parse_title("v"), 0.0)
    table = _with_both_coordinates(table)
    places, components, frequencies = _places(table), components_of(table), _frequencies(table)
    if not components:
        raise _lacks(table, "the power of each reading")
    datasets = []
    for part in divide(
        table, [np.arange(len(table.values))], [] if frequencies is None else [frequencies], _strength(components)
    ):
        rows, own = part.rows, {name: values[part.rows] for name, values in components.items()}
        dataset = from_readings(
            table.upload, places.names, places.rows[rows], places.columns[rows], own, steps.of_rows(rows)
        )
        hertz = None if frequencies is None else float(frequencies[rows[0]])
        datasets.append(replace(_labelled(table, dataset, part), frequency_hz=hertz))
    table.account()
    return datasets


def _read_track(
    table: Table, places: NDArray, components: dict[str, NDArray], frequencies: NDArray | None
) -> list[DataSet]:
    probes, datasets = tracks.probes_of(table), []
    keys = [*places.T, *([] if probes is None else probes.T)]
    for part in divide(table, keys, [] if frequencies is None else [frequencies], _strength(components)):
        own = {name: values[part.rows] for name, values in components.items()}
        dataset = tracks.along_track(places[part.rows], None if probes is None else probes[part.rows], own)
        hertz = None if frequencies is None else float(frequencies[part.rows[0]])
        datasets.append(replace(_labelled(table, dataset, part), frequency_hz=hertz))
    table.account()
    return datasets


def read_table(table: Table) -> list[DataSet]:
    if stepped := steps_of(table):
        return _read_readings(*stepped)
    table = probe_angles.with_named_axes(without_element_phases(table))
    table = _with_both_coordinates(lengthened(table) if any(title.sweep for title in table.titles) else table)
    places, components, frequencies = _places(table), components_of(table), _frequencies(table)
    if not components:
        raise _lacks(table, "a power, an amplitude or a field")
    if "x_m" in places.names and (track := tracks.places_of(table)) is not None:
        return _read_track(table, track, components, frequencies)
    depths, datasets = _planes(table, places), []
    ranges = None if "x_m" in places.names else tracks.ranges_of(table)
    spheres = ranges if ranges is not None and len(np.unique(ranges)) <= limits.MAX_PATTERNS else None
    known, unit = [key for key in (frequencies, depths, spheres) if key is not None], unit_of_levels(table)
    for part in (parts := divide(table, places[1:3], known, _strength(components))):
        own, first = {name: values[part.rows] for name, values in components.items()}, part.rows[0]
        own |= {} if ranges is None else {tracks.OWN_RANGE: ranges[part.rows]}  # so that they are sorted alike
        dataset = from_list(places.names, places.rows[part.rows], places.columns[part.rows], own)
        dataset = replace(dataset, radius_m=dataset.components.pop(tracks.OWN_RANGE, None), unit=unit)
        dataset = replace(dataset, frequency_hz=None if frequencies is None else float(frequencies[first]))
        dataset = replace(_without_cartesian(table, _labelled(table, dataset, part)), metres=places.metres)
        if depths is not None:
            label = ", ".join(filter(None, [dataset.label, f"z = {depths[first]:.6g}{' m' * bool(places.metres)}"]))
            is_distance = _knows_distance(table, places) and depths[first] > 0
            dataset = replace(dataset, z_m=float(depths[first]) if is_distance else None, label=label)
        datasets.append(dataset)
    table.account()
    return _with_joined_scans(table, datasets, parts)


def read_tables_of_patterns(tables: Sequence[Table]) -> list[DataSet]:
    sheets = dict[str, list[Table]]()
    for table in tables:
        sheets.setdefault(table.sheet, []).append(table)
    return each_that_reads(tables[0].upload, {name: partial(_read_sheet, own) for name, own in sheets.items()})


def _read_sheet(tables: Sequence[Table]) -> list[DataSet]:
    """A small table beside the patterns, such as one of settings, is left out with a note."""
    datasets, most = [], max(len(table.values) for table in tables)
    for table in tables:
        try:
            datasets += read_table(table)
        except InputError as error:
            if len(table.values) >= min(most, SMALL_TABLE):
                raise
            table.upload.note(f"The table at {table.place(0)} is not used: {error.cause}.")
    return datasets
