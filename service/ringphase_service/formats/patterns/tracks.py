"""Tables that give each reading's own place: x, y and z, or a range beside two angles."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ringphase import Pattern
from ringphase.internal import NDArray, coordinates
from ringphase_service.formats.patterns.dataset import DataSet
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.units import METRES

RANGE = re.compile(r"(r|range|radius|distance)(?![a-z])", re.IGNORECASE)
OWN_RANGE = "radius_m"  # the product's own title, which counts in any job


def is_asked_for(table: Table) -> bool:
    return bool(getattr(table.options, "track", False))


def ranges_of(table: Table) -> NDArray | None:
    """In metres. Simulators write a distance beside a far field too, and so another title counts only on request."""
    for at, title in enumerate(table.titles):
        if title.text == OWN_RANGE or (is_asked_for(table) and title.role is None and RANGE.match(title.text)):
            if title.unit not in METRES:
                raise table.upload.error(f"does not give the unit of {title.text!r}; title it range_m or range_mm")
            return table.metres(at)
    return None


def places_of(table: Table) -> NDArray | None:
    """`[row, 3]` in metres, if the table is to be read as a track."""
    columns = [table.find(role) for role in "xyz"]
    if not is_asked_for(table) or getattr(table.options, "z_m", None) is not None or None in columns:
        return None
    return np.column_stack([table.metres(at) for at in columns if at is not None])


def probes_of(table: Table) -> NDArray | None:
    """`[row, 3]`, from the columns px, py and pz."""
    named = {title.text.lower().replace("_", ""): at for at, title in enumerate(table.titles)}
    if not {"px", "py", "pz"} <= named.keys():
        return None
    return np.column_stack([table.complete(named[name]) for name in ("px", "py", "pz")])


def along_track(places: NDArray, probes: NDArray | None, components: dict[str, NDArray]) -> DataSet:
    """In the table's order, which is that of the time."""
    angles = coordinates("pattern", Pattern(places[:, 0], position_m=places))
    named = {name.removeprefix("e") if name in ("ex", "ey", "ez") else name: each for name, each in components.items()}
    return replace(DataSet(angles, named), position_m=places, polarisation=probes)
