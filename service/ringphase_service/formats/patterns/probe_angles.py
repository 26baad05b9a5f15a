"""Scans with a column for the probe's angle, as spherical and planar ranges export them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ringphase_service.formats.patterns.dataset import DataSet
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.titles import ANGLES
from ringphase_service.formats.tables.units import DEGREES

ON_SPHERE = {0: "theta", 90: "phi", 45: "slant"}
ON_PLANE = {0: "x", 90: "y"}
HALF_TURN = 180


def with_named_axes(table: Table) -> Table:
    """A range may call its axes step and scan. If only one of them goes beyond a half turn, that one is φ."""
    titles = list(table.titles)
    axes = [at for at, title in enumerate(titles) if title.role is None and title.unit in DEGREES and table.varies(at)]
    if (
        len(axes) != 2
        or table.options.columns
        or table.find("probe") is None
        or any(each.role in ANGLES for each in titles)
    ):
        return table
    spans = {at: np.nanmax(values := table.degrees(at)) - np.nanmin(values) for at in axes}
    theta, phi = sorted(axes, key=spans.__getitem__)
    if not (
        spans[theta] <= HALF_TURN < spans[phi]
        and np.nanmin(table.degrees(theta)) >= 0
        and np.nanmin(table.degrees(phi)) >= 0
    ):
        advice = table.respelt({phi: f"theta_{titles[phi].unit}", theta: f"phi_{titles[theta].unit}"})
        raise table.upload.error(f"does not say which axis is θ. If it is {titles[phi].text!r}, give {advice}")
    table.upload.note(f"{titles[theta].text!r} is taken for θ, and {titles[phi].text!r} for φ.")
    titles[theta], titles[phi] = replace(titles[theta], role="theta"), replace(titles[phi], role="phi")
    return replace(table, titles=titles)


def _same_places(one: DataSet, other: DataSet) -> bool:
    pairs = zip(one.coordinates.values(), other.coordinates.values(), strict=True)
    return all(np.array_equal(*pair) for pair in pairs)


def joined(table: Table, scans: Sequence[DataSet], angles_deg: Sequence[float]) -> DataSet | None:
    """One set with a component for each angle of the probe, if they have names and share their places."""
    known = ON_PLANE if "x_m" in scans[0].coordinates else ON_SPHERE if "phi_deg" in scans[0].coordinates else {}
    turns = [divmod(round(angle), HALF_TURN) for angle in angles_deg]
    names = [known.get(angle, "") for _, angle in turns]
    is_plain = all([*each.components] == [SINGLE] and _same_places(scans[0], each) for each in scans)
    if not (is_plain and all(names) and len({*names}) == len(names) > 1):
        return None
    fields = [scan.components[SINGLE] for scan in scans]
    fields = [
        -each if half % 2 and np.iscomplexobj(each) else each for each, (half, _) in zip(fields, turns, strict=True)
    ]
    taken = ", and ".join(f"{angle:g}° for {name}" for angle, name in zip(angles_deg, names, strict=True))
    table.upload.note(f"The probe's angle is taken to mean a component: {taken}.")
    return replace(scans[0], components=dict(zip(names, fields, strict=True)))
