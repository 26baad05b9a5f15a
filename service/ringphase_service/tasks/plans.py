"""Plans for a job's antenna, and the noisy patterns that such a plan would measure."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ringphase import Aperture, Enclosure, InputError, Pattern
from ringphase.internal import (
    PERIOD_MARGIN,
    Antenna,
    FarField,
    NDArray,
    Radiator,
    build_radiator,
    complex_normal,
    drive_of,
    limits,
    planning,
    radiate,
    source_like,
    surface_per_radian,
    units,
)
from ringphase_api import Job
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.antennas import antenna_and_design

EDGE_TAPER_DB = 12  # of a dish without a design
FINER = 3  # a simulated dish is sampled this much more finely than its retrieval will be
BUMP_WIDTH = 1 / 12  # standard deviation, in diameters


@dataclass(frozen=True)
class Planned:
    job: Job
    antenna: Antenna
    radiator: Radiator
    design: NDArray | None
    plan: planning.Plan


def plan_job(job: Job, uploads: Sequence[Upload], resolution: int) -> Planned:
    if job.frequency_hz is None:
        raise InputError("frequency_hz", "is required")
    wavelength = units.wavelength_m(job.frequency_hz)
    antenna, design = antenna_and_design(job, uploads, job.frequency_hz)
    reach = planning.dish_reach(antenna, wavelength, resolution) if isinstance(antenna, Aperture) else 1.0
    radiator = build_radiator(antenna, wavelength, 0.0 if design and isinstance(antenna, Aperture) else reach, design)
    values = source_like("design", design.values, radiator) * radiator.support if design else None
    return Planned(
        job,
        antenna,
        radiator,
        values,
        planning.make_plan(antenna, radiator, values, job.design.amplitude_known, resolution),
    )


def stepped_codes(planned: Planned, kind: str) -> tuple[int, bytes]:
    """How many codes a fixed probe needs, and their file as csv or npz."""
    radiator, buffer = planned.radiator, io.BytesIO()
    if isinstance(planned.antenna, Aperture | Enclosure) or radiator.support.size > limits.MAX_STEPPED_ELEMENTS:
        raise InputError("--codes", f"needs an array of up to {limits.MAX_STEPPED_ELEMENTS:,} elements")
    turns = planning.stepped_turns(radiator)
    if kind == "npz":
        np.savez_compressed(
            buffer, codes=planning.QUARTERS.astype(np.complex64)[turns].reshape(-1, *radiator.support.shape)
        )
    else:
        buffer.write(",".join(["code", *(f"e{at}_deg" for at in range(turns.shape[1]))]).encode() + b"\n")
        cells = np.array([b",0", b",90", b",180", b",270"], object)
        buffer.writelines(b"%d%b\n" % (at, b"".join(cells[row])) for at, row in enumerate(turns))
    return len(turns), buffer.getvalue()


@dataclass(frozen=True)
class Flaws:
    dead: int = 0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    bump_m: tuple[float, float, float] | None = None  # x, y and height


def nominal(planned: Planned) -> tuple[Radiator, NDArray]:
    """The design, or a usual taper in its place."""
    radiator, antenna = planned.radiator, planned.antenna
    if planned.design is not None:
        return radiator, planned.design
    if isinstance(antenna, Aperture):
        finest = 250 * radiator.wavelength_m / (2 * PERIOD_MARGIN * antenna.diameter_m)
        radiator = build_radiator(antenna, radiator.wavelength_m, min(FINER * planned.plan.u_max, finest), None)
        rim = (radiator.x_m**2 + radiator.y_m**2) / (antenna.diameter_m / 2) ** 2
        lit = radiator.support & (rim <= 1)
        return radiator, 10 ** (-EDGE_TAPER_DB * rim / 20) * lit + 0j
    y, x = (
        (axis - axis.mean()) / size for axis, size in zip((radiator.y_m, radiator.x_m), radiator.extent_m, strict=True)
    )
    return radiator, np.cos(0.8 * np.pi * x) * np.cos(0.8 * np.pi * y) * radiator.support + 0j


def as_built(antenna: Antenna, radiator: Radiator, design: NDArray, flaws: Flaws, rng: np.random.Generator) -> NDArray:
    gain, phase = rng.standard_normal((2, *design.shape))
    source = design * 10 ** (flaws.gain_error_db * gain / 20) * np.exp(1j * np.radians(flaws.phase_error_deg) * phase)
    if flaws.dead:
        if isinstance(antenna, Aperture) or flaws.dead >= np.count_nonzero(design):
            raise InputError("--dead", "needs an array with more elements than that")
        source.flat[rng.choice(np.flatnonzero(design), flaws.dead, replace=False)] = 0
    if flaws.bump_m:
        if not isinstance(antenna, Aperture) or antenna.focal_length_m is None:
            raise InputError("--bump", "needs a dish, with its diameter and its focal length")
        x, y, height = flaws.bump_m
        away = np.hypot(radiator.x_m - x, radiator.y_m - y) / (BUMP_WIDTH * antenna.diameter_m)
        source *= np.exp(1j * height * np.exp(-(away**2) / 2) / surface_per_radian(antenna, radiator))
    return source


def settings_of(plan: planning.Plan, radiator: Radiator) -> list[Pattern]:
    """The code and the defocus of each pattern that the plan asks for."""
    settings = [Pattern(np.empty(0))]
    if not plan.one_pattern_enough and plan.defocus_m:
        settings += [Pattern(np.empty(0), defocus_m=sign * plan.defocus_m) for sign in (1, -1)]
    elif not plan.one_pattern_enough and plan.add_code:
        settings.append(Pattern(np.empty(0), code=planning.suggested_code(radiator)))
    return settings


def simulate(
    planned: Planned, flaws: Flaws, snr_db: float, seed: int
) -> tuple[dict[str, Any], dict[str, dict[str, NDArray]]]:
    """The job, and the arrays of each file by its name."""
    plan, antenna, rng = planned.plan, planned.antenna, np.random.default_rng(seed)
    radiator, design = nominal(planned)
    source = as_built(antenna, radiator, design, flaws, rng)
    settings = settings_of(plan, radiator)
    u, v = plan.axes()
    if len(settings) * len(u) * len(v) > limits.MAX_SAMPLES:
        raise InputError(
            "antenna", f"needs {len(settings) * len(u) * len(v):,} samples, past the limit of {limits.MAX_SAMPLES:,}"
        )
    directions, files = FarField.from_axes(u, v), {}
    fields = [radiate(radiator, source * drive_of("pattern", each, antenna, radiator), directions) for each in settings]
    fields = [np.where(directions.visible, field, np.nan) for field in fields]
    noise = np.nanmean(abs(fields[0]) ** 2) ** 0.5 * 10 ** (-snr_db / 20)
    for index, (setting, field) in enumerate(zip(settings, fields, strict=True)):
        arrays = {"power": abs(field + noise * complex_normal(rng, field.shape)) ** 2, "u": u, "v": v}
        files[f"pattern{index}.npz"] = arrays | ({} if setting.code is None else {"code": setting.code})
    if isinstance(antenna, Aperture):
        files["truth.npz"] = {
            "field": fields[0],
            "aperture_field": source,
            "x_m": radiator.x_m[0],
            "y_m": radiator.y_m[:, 0],
        }
    else:
        files |= {"design.npz": {"excitations": design}, "truth.npz": {"field": fields[0], "excitations": source}}
    job = planned.job.model_dump(mode="json", exclude_unset=True)
    return job | {"patterns": [{"defocus_m": setting.defocus_m} for setting in settings]}, files
