"""What a pattern file holds, with a preview."""

from __future__ import annotations

from dataclasses import replace

from ringphase import InputError
from ringphase.internal import checked, coordinates
from ringphase_api import Problem
from ringphase_api.job import PatternOptions
from ringphase_api.views import DataSetSummary, Inspection
from ringphase_service.formats.codes import as_beams
from ringphase_service.formats.patterns.choose import choose_sets, is_one_measurement, take
from ringphase_service.formats.patterns.polarisation import Components
from ringphase_service.formats.patterns.recognise import read_pattern_file
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.inspection import describe_grid, describe_levels
from ringphase_service.views.panels import power_panel
from ringphase_service.views.planes import Plane

PREVIEW_SIZE = 160


def inspect(upload: Upload, options: PatternOptions) -> Inspection:
    """As far as the file can be read."""
    found = Inspection()
    try:
        file = read_pattern_file(upload, options)
        found.format = file.format
        found.sets = [
            DataSetSummary(frequency_hz=s.frequency_hz, defocus_m=s.defocus_m, label=s.label) for s in file.sets
        ]
        found.is_one_measurement = len(file.sets) > 1 and is_one_measurement(file, list(range(len(file.sets))))
        (found.set,) = choose_sets(file, None, options.set or 0)
        found.near_field = "x_m" in file.sets[found.set].coordinates
        components = Components(file.sets[found.set])
        found.components = list(components.names)
        wanted = options.component or components.default() or components.names[0]
        chosen = take(file, found.set, options.model_copy(update={"component": wanted}))
        found.component, found.has_phase = chosen.reading.component, chosen.reference is not None
        power = checked("pattern", chosen.pattern)[0]
        found.grid, found.levels = describe_grid(chosen.pattern), describe_levels(replace(chosen.pattern, power=power))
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
        found.preview = plane.maps({"measured": power_panel("Measured power", power)}, PREVIEW_SIZE)
    except InputError as error:
        found.problem = Problem(title="Unprocessable Content", status=422, detail=str(error), field=error.field)
    found.notes = list(upload.notes)
    return found
