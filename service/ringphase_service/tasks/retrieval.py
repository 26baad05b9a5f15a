"""A retrieval job and its files → an engine request → a result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version

import numpy as np

from ringphase import InputError, KnownExcitation, KnownField, Progress, Solution
from ringphase.internal import (
    COORDINATES,
    FarField,
    NDArray,
    Options,
    Request,
    Sampling,
    check_request,
    compare_with_reference,
    coordinates,
    devices,
    directions_of,
    limits,
    solve,
)
from ringphase_api import ApertureAntenna, Job, Report
from ringphase_api.job import OutputGrid, PatternOptions
from ringphase_api.report import InputFile
from ringphase_service.conformance.unit import check_spec, with_conformance
from ringphase_service.formats.codes import as_beams, match_codes, with_codes
from ringphase_service.formats.golden import Golden, read_golden
from ringphase_service.formats.patterns.choose import Chosen
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.patterns.several import read_several
from ringphase_service.formats.result import FORMAT_VERSION, IN_SPACE_VERSION, Result
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.antennas import antenna_and_design, at_most_one, is_vector_job, probe_of, with_role
from ringphase_service.tasks.result_arrays import (
    far_axes,
    fields_on_grid,
    is_in_space,
    result_arrays,
    rounded_corrections,
    sphere_axes,
)


@dataclass(frozen=True)
class Grid:
    coordinates: dict[str, NDArray]
    directions: Sampling


@dataclass(frozen=True)
class Task:
    job: Job  # with its defaults filled in
    request: Request
    patterns: list[Chosen]
    output_grid: Grid | None
    inputs: list[InputFile]
    golden: Golden | None

    @property
    def first_grid(self) -> Grid:
        return Grid(coordinates("pattern", self.patterns[0].pattern), self.request.measurements[0].sampling)

    def _arrays(self, solution: Solution) -> dict[str, NDArray]:
        arrays = result_arrays(solution, self.request, [each.pattern for each in self.patterns])
        if grid := self.output_grid:
            if self.request.setup.coverage:
                arrays |= fields_on_grid(solution, grid.coordinates)
            else:
                arrays["grid_field"] = solution._field_towards(grid.directions)
            arrays |= {f"grid_{name}": axis for name, axis in grid.coordinates.items()}
        return arrays

    def run(self, device: devices.Device, progress: Callable[[Progress], None] | None = None) -> Result:
        solution = solve(self.request, device, progress)
        comparison, reference = None, self.patterns[0].reference
        # In the far field, the comparison fits the file's phase reference, and knows only of the front hemisphere.
        if reference is not None and not any(at.is_far for at in self.request.setup.probes):
            first, wavelength = self.request.measurements[0], self.request.radiator.wavelength_m
            comparison = compare_with_reference(solution.field, reference, first.sampling, first.used, wavelength)
        arrays, rounding = self._arrays(solution), None
        if self.job.phase_bits:
            arrays["correction_steps"], rounding = rounded_corrections(arrays["correction"], self.job.phase_bits)
        report = Report.model_validate(
            asdict(solution.report)
            | {
                "file_phase": comparison and asdict(comparison),
                "rounding": rounding,
                "readings": [chosen.reading for chosen in self.patterns],
                "version": version("ringphase"),
                "format_version": IN_SPACE_VERSION if is_in_space(self.request) else FORMAT_VERSION,
                "job": self.job,
                "inputs": self.inputs,
            }
        )
        return Result(arrays, with_conformance(arrays, report, self.golden, solution._field_towards))


def _output_grid(grid: OutputGrid) -> Grid:
    given = {name: axis for name, axis in grid if axis}
    pair = next((pair for pair in COORDINATES if set(pair) == given.keys()), None)
    if pair is None:
        raise InputError("output_grid", "needs one pair of axes: u and v, theta_deg and phi_deg, or az_deg and el_deg")
    shape = tuple(given[name].count for name in pair)
    if shape[0] * shape[1] > limits.MAX_SAMPLES:
        raise InputError(
            "output_grid", f"has {shape[0] * shape[1]:,} samples, past the limit of {limits.MAX_SAMPLES:,}"
        )
    with np.errstate(all="ignore"):
        axes = {name: np.linspace(given[name].start, given[name].stop, given[name].count) for name in pair}
    return Grid(axes, directions_of("output_grid", axes, shape))


def prepare(job: Job, uploads: Sequence[Upload]) -> Task:
    """Raises `InputError` for anything that would keep the job from running."""
    files = with_role(uploads, "pattern")
    is_vector = is_vector_job(job, uploads)
    by_file, frequency, needed = read_several(files, job.patterns, job.frequency_hz, is_vector=is_vector)
    component = by_file[0][0].reading.component
    antenna, design = antenna_and_design(job, uploads, frequency, None if component in (SINGLE, "total") else component)
    codes = match_codes(with_role(uploads, "code"), options := job.patterns or [PatternOptions()] * len(files))
    chosen = [one for read in with_codes(by_file, codes, antenna) for each in read for one in as_beams(each, is_vector)]
    stated = Options(
        design=design,
        known_field=[KnownField(k.u, k.v, complex(k.real, k.imag), k.tolerance) for k in job.known_field],
        known_excitations=[
            KnownExcitation(k.index, complex(k.real, k.imag), k.tolerance) for k in job.known_excitations
        ],
        real_positive=job.real_positive,
        smooth_illumination=job.smooth_illumination,
        fit=job.fit,
        self_calibrate=job.self_calibrate,
        probe=probe_of(job),
        method=job.method,
        snr_db=job.snr_db,
        model_error_db=job.model_error_db,
        zernike_order=job.zernike_order,
        seed=job.seed,
        time_budget_s=job.time_budget_s,
    )
    stated = stated.also_fitting(needed)
    request = check_request([each.pattern for each in chosen], antenna, frequency, stated)
    if job.phase_bits and (isinstance(job.antenna, ApertureAntenna) or not (design or request.is_stepped)):
        raise InputError("phase_bits", "rounds an array's corrections, which need its design")
    given = at_most_one(uploads, "design")
    golden = read_golden(given, frequency, request.radiator.support.size) if given else None
    if job.spec:
        check_spec(job.spec, request, golden)
    defaults = {
        "frequency_hz": frequency,
        "patterns": [
            each.model_copy(update={"code": code and code.name}) for each, code in zip(options, codes, strict=True)
        ],
        "fit": list(stated.fit),
        "model_error_db": request.options.model_error_db,
        "time_budget_s": request.options.time_budget_s,
    }
    grid = _output_grid(job.output_grid) if job.output_grid else None
    if grid is None and request.setup.coverage:
        axes = sphere_axes(request)
        grid = Grid(axes, directions_of("output_grid", axes, (len(axes["theta_deg"]), len(axes["phi_deg"]))))
    if grid is None and chosen[0].pattern.z_m is not None:
        (valid,) = request.setup.far_directions()
        grid = Grid({"v": valid.v[:, 0], "u": valid.u[0]}, valid)
    if grid is None and request.is_stepped:
        grid = Grid(axes := far_axes(request), FarField.from_axes(axes["u"], axes["v"]))
    return Task(
        job.model_copy(update=defaults), request, chosen, grid, [upload.describe() for upload in uploads], golden
    )
