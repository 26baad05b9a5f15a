"""A synthesis job and its files → an engine request → a result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version

import numpy as np

from ringphase import Cosecant, ElementFields, Elements, Ellipse, InputError, Interval, Mask, Polygon, Progress, Regions
from ringphase.internal import (
    Antenna,
    NDArray,
    Region,
    Repair,
    RepairCost,
    SynthesisRequest,
    Target,
    build_radiator,
    check_synthesis,
    design_mask,
    run_synthesis,
    source_like,
    units,
)
from ringphase_api import Job, SynthesisJob, SynthesisReport
from ringphase_api.report import InputFile
from ringphase_api.synthesis import MaskOptions
from ringphase_service.formats.elements import read_elements
from ringphase_service.formats.faults import read_faults
from ringphase_service.formats.mask import read_mask
from ringphase_service.formats.result import FORMAT_VERSION, SynthesisResult
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.antennas import antenna_of, at_most_one, with_role

SHAPES: dict[str, Callable[..., Region]] = dict(interval=Interval, cosecant=Cosecant, ellipse=Ellipse, polygon=Polygon)


@dataclass(frozen=True)
class SynthesisTask:
    job: SynthesisJob  # with its defaults filled in
    request: SynthesisRequest
    gains: NDArray | None
    inputs: list[InputFile]
    repair: Repair | None

    def run(self, progress: Callable[[Progress], None] | None = None) -> SynthesisResult:
        found, radiator = run_synthesis(self.request, progress), self.request.setting.radiator
        arrays = {name: getattr(found, name) for name in ("excitations", "field", "lower_db", "upper_db")}
        arrays |= found.coordinates
        if radiator:
            x, y = (radiator.x_m[0], radiator.y_m[:, 0]) if radiator.x_m.ndim == 2 else (radiator.x_m, radiator.y_m)
            arrays |= {"x_m": x, "y_m": y}
        if found.candidates is not None:
            arrays["candidates"] = found.candidates
        if self.gains is not None:
            arrays["gains"] = np.reshape(self.gains, found.excitations.shape)
        trace: dict[str, object] = {
            "version": version("ringphase"),
            "format_version": FORMAT_VERSION,
            "inputs": self.inputs,
        }
        trace["cost"] = self.repair and asdict(self.repair.cost(found.excitations))
        return SynthesisResult(arrays, SynthesisReport.model_validate(asdict(found.report) | trace | {"job": self.job}))


def _mask(options: MaskOptions, file: Upload | None) -> tuple[Mask | Regions, float | None]:
    if bool(file) == bool(options.regions):
        raise InputError(
            "mask", "is given both as a file and as regions" if file else "is required: a file, or regions"
        )
    for name in ("ripple_db", "sidelobe_db", "transition"):
        if file and getattr(options, name) is not None:
            raise InputError(f"mask.{name}", "goes with regions; a mask file has its own bounds")
    if file:
        return read_mask(file, options)
    if options.ripple_db is None or options.sidelobe_db is None:
        raise InputError(f"mask.{'ripple' if options.ripple_db is None else 'sidelobe'}_db", "is required with regions")
    regions = [SHAPES[region.shape](**region.model_dump(exclude={"shape"})) for region in options.regions]
    return Regions(regions, options.ripple_db, options.sidelobe_db, options.transition), None


def _antenna(job: SynthesisJob, uploads: Sequence[Upload], frequency_hz: float | None) -> Antenna | ElementFields:
    file = at_most_one(uploads, "elements")
    if file and job.antenna.kind == "elements" and (fields := read_elements(file, job.elements).fields) is not None:
        if with_role(uploads, "element_pattern"):
            raise InputError("element_pattern", "is given, but the elements file holds their fields already")
        return ElementFields(fields)
    if frequency_hz is None:
        raise InputError("frequency_hz", "is required, since no file states it")
    return antenna_of(job, uploads, frequency_hz, None)


def _target(job: SynthesisJob, antenna: Antenna | ElementFields) -> Target | None:
    if (target := job.target) is None:
        return None
    if isinstance(antenna, ElementFields):
        if target.index is None or (target.u, target.v) != (None, None):
            raise InputError("target", "must be a point's index, since the elements are given by their fields")
        return target.index
    if target.index is not None or (target.u, target.v) == (None, None):
        raise InputError("target", "must be a direction, as u and v")
    return target.u or 0.0, target.v or 0.0


def mask_of_design(
    job: Job, design: NDArray, x_m: NDArray, y_m: NDArray, sidelobe_db: float | None = None
) -> MaskOptions:
    """One that a retrieval's design meets. Tabulated element patterns are left out of it."""
    antenna = antenna_of(job, [], 0, None) if job.antenna.kind == "array" else Elements(x_m, y_m)
    radiator = build_radiator(antenna, units.wavelength_m(job.frequency_hz or 0), 1.0, None)
    found = asdict(design_mask(radiator, source_like("retrieval.design", design, radiator), sidelobe_db))
    return MaskOptions.model_validate(found | {"regions": [each | {"shape": "ellipse"} for each in found["regions"]]})


def prepare_synthesis(job: SynthesisJob, uploads: Sequence[Upload]) -> SynthesisTask:
    """Raises `InputError` for anything that would keep the job from running."""
    file, retrieval = at_most_one(uploads, "mask"), at_most_one(uploads, "retrieval")
    faults = read_faults(retrieval) if retrieval else None
    design = faults.design if faults else None
    if faults and design is not None and not file and not job.mask.regions:
        own = mask_of_design(
            faults.report.job, design, faults.arrays["x_m"], faults.arrays["y_m"], job.mask.sidelobe_db
        )
        job = job.model_copy(update={"mask": own.model_copy(update=job.mask.model_dump(exclude_defaults=True))})
    mask, stated = _mask(job.mask, file)
    measured = faults.report.job.frequency_hz if faults else None
    frequency = next((each for each in (job.frequency_hz, stated, measured) if each is not None), None)
    antenna = _antenna(job, uploads, frequency)
    gains = faults.gains(antenna, frequency, job.accept_unsolved) if faults else None
    request = check_synthesis(
        mask,
        antenna,
        frequency,
        target=_target(job, antenna),
        objective=job.objective,
        off=job.off,
        gains=gains,
        method=job.method,
        seed=job.seed,
        time_budget_s=job.time_budget_s,
    )
    repair = None
    if design is not None and (radiator := request.setting.radiator):
        repair = Repair(request.setting, source_like("retrieval.design", design, radiator))
    if limits := job.limits.model_dump(exclude_none=True):
        if repair is None or request.free_level:
            raise InputError("limits", "need the result of a retrieval that had the array's design, and no target")
        request = replace(request, setting=repair.limited(RepairCost(**limits)))
    filled = job.model_copy(update={"frequency_hz": frequency, "time_budget_s": request.time_budget_s})
    return SynthesisTask(filled, request, gains, [upload.describe() for upload in uploads], repair)
