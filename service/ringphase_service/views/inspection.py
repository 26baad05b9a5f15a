"""What a pattern file holds, with a preview."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, checked, coordinates
from ringphase_api import Problem
from ringphase_api.job import PatternOptions
from ringphase_api.views import DataSetSummary, Inspection
from ringphase_service.formats.codes import as_beams
from ringphase_service.formats.patterns.choose import choose_sets, is_one_measurement, take
from ringphase_service.formats.patterns.polarisation import Components
from ringphase_service.formats.patterns.recognise import TABLE, read_pattern_file
from ringphase_service.formats.tables.head import head_of
from ringphase_service.formats.tables.table import LevelUnit
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.inspection import describe_grid, describe_levels
from ringphase_service.views.panels import Panel, power_panel
from ringphase_service.views.planes import Plane

PREVIEW_SIZE = 160
GUESS = re.compile(r"is taken|are taken|columns are not used|Nothing sets them apart")


def _measured(power: NDArray, unit: LevelUnit | None, component: str | None) -> Panel:
    """In the file's own unit, if that is in dB."""
    panel = power_panel("Measured power" + f" ({component})" * bool(component), power)
    if not (unit and unit.db_per_decade == 10 and (peak := np.nanmax(power, initial=0)) > 0):
        return panel
    top = float(unit.of(peak))
    return replace(panel, unit=unit.name, span=(panel.span[0] + top, top), values=panel.values + top)


def inspect(upload: Upload, options: PatternOptions) -> Inspection:
    """As far as the file can be read."""
    found = Inspection()
    try:
        file = read_pattern_file(upload, options)
        found.format = file.format
        found.sets = [
            DataSetSummary(frequency_hz=s.frequency_hz, defocus_m=s.defocus_m, label=s.label) for s in file.sets
        ]
        found.is_one_measurement = len(file.whole_sets) > 1 and is_one_measurement(file, file.whole_sets)
        (found.set,) = choose_sets(file, None, file.whole_sets[0] if options.set is None else options.set)
        found.near_field = "x_m" in file.sets[found.set].coordinates
        components = Components(file.sets[found.set])
        found.components = list(components.names)
        wanted = options.component or components.default() or components.names[0]
        chosen = take(file, found.set, options.model_copy(update={"component": wanted}))
        found.component = chosen.reading.component if options.component or components.default() else None
        found.has_phase = chosen.reference is not None
        power = checked("pattern", chosen.pattern)[0]
        found.grid, found.levels = (
            describe_grid(chosen.pattern),
            describe_levels(replace(chosen.pattern, power=power), chosen.unit),
        )
        chosen, *beams = as_beams(chosen, is_vector=False)
        found.is_stepped, found.radius_m = chosen.steps is not None, chosen.reading.radius_m
        power = chosen.pattern.power if beams else power
        plane = (
            Plane.of_indices(power.size, "reading")
            if chosen.steps
            else Plane.of_pattern(
                coordinates("pattern", chosen.pattern), power.shape, chosen.pattern.position_m is not None
            )
        )
        found.preview = plane.maps(
            {"measured": _measured(power, chosen.unit, None if found.component else wanted)}, PREVIEW_SIZE
        )
    except InputError as error:
        found.problem = Problem(title="Unprocessable Content", status=422, detail=str(error), field=error.field)
    found.notes = list(upload.notes)
    if found.format in (None, TABLE):
        with suppress(InputError):
            found.table = head_of(upload.unpacked(), options)
    found.is_doubtful = bool(found.table and (not found.format or any(map(GUESS.search, found.notes))))
    return found
