"""What can be said of a pattern without solving it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from ringphase import Aperture, InputError, Pattern
from ringphase.internal import (
    NDArray,
    Sampling,
    build_radiator,
    checked,
    coordinates,
    is_in_space,
    planning,
    probes_of,
    units,
    values,
)
from ringphase_api import Job
from ringphase_service.formats.elements import read_elements
from ringphase_service.formats.patterns.angles import theta_phi
from ringphase_service.formats.patterns.choose import Chosen
from ringphase_service.formats.patterns.dataset import DataSet
from ringphase_service.formats.tables.table import LevelUnit
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.antennas import antenna_and_design

STEP_SLACK = 1.2  # times the planned step in space, which has that much to spare


def pattern_arrays(chosen: Chosen, frequency_hz: float | None) -> dict[str, NDArray]:
    """The product's own pattern file, in θ and φ unless it was in u and v. Refuses what `retrieve` would."""
    pattern = chosen.pattern
    power, pair = checked("pattern", pattern)[0], coordinates("pattern", pattern)
    if pattern.codes is not None and not pattern.codes.size:
        raise InputError("pattern", "holds readings whose codes need the antenna; give it to `retrieve` as it is")
    if "az_deg" in pair and pattern.codes is None:
        pair = theta_phi(DataSet(pair, {"power": power}))
    optional = {
        "frequency_hz": chosen.reading.frequency_hz or frequency_hz,
        "defocus_m": pattern.defocus_m or None,
        "z_m": pattern.z_m,
        "code": pattern.code,
        "codes": pattern.codes,
        "field": chosen.reference,
        "component": pattern.component,
        "cross_polar_db": pattern.cross_polar_db,
        **{name: getattr(pattern, name) for name in ("radius_m", "position_m", "polarisation", "quantity")},
    }
    pair = pair if pattern.position_m is None else {}
    return {"power": power, **pair} | {name: np.asarray(value) for name, value in optional.items() if value is not None}


def describe_grid(pattern: Pattern) -> str:
    ranges = (f"{name} {np.nanmin(a):.6g} to {np.nanmax(a):.6g}" for name, a in coordinates("pattern", pattern).items())
    if pattern.codes is not None:
        return f"{len(pattern.power):,} codes, with {pattern.power[0].size} readings each; {', '.join(ranges)}"
    return f"{' × '.join(map(str, pattern.power.shape))} samples; {', '.join(ranges)}"


def describe_levels(pattern: Pattern, unit: LevelUnit | None) -> str:
    power = pattern.power[np.isfinite(pattern.power)]
    positive, missing = power[power > 0], pattern.power.size - power.size
    if not positive.size:
        return "no power at all"
    span = 10 * (np.log10(positive.max()) - np.log10(np.quantile(positive, 0.01)))
    peak = f"{unit.of(positive.max()):.5g} {unit.name}".strip() if unit else f"{positive.max():.6g}"
    return f"peak {peak}, dynamic range {span:.1f} dB to the weakest 1 %; {missing} not measured"


def describe_elements(upload: Upload, job: Job) -> str:
    listed = read_elements(upload, job.elements)
    patterns = "with" if listed.patterns or listed.files else "without"
    if listed.x_m is None or listed.y_m is None:
        return f"no positions, {patterns} patterns"
    x, y = (values.finite_array(f"elements.{name}", getattr(listed, name)) for name in ("x_m", "y_m"))
    return f"{x.size} over {np.ptp(x) if x.size else 0:.4g} m × {np.ptp(y) if y.size else 0:.4g} m, {patterns} patterns"


def _steps(directions: Sampling, used: NDArray) -> tuple[float, float]:
    """The step along v and along u; off a u-v grid, the wider one that most neighbours keep, for both."""
    v, u = directions.coordinates
    if u.ndim == 2 and min(u.shape) > 1:
        pairs = used[1:] & used[:-1], used[:, 1:] & used[:, :-1]
        gaps = [np.hypot(np.diff(u, axis=axis), np.diff(v, axis=axis))[pairs[axis]] for axis in range(2)]
        if all(gap.size for gap in gaps):
            down, across = (float(np.quantile(gap, 0.9)) for gap in gaps)
            return (down, across) if directions.grid else (max(down, across),) * 2
    try:
        step = (scipy.spatial.ConvexHull(np.stack([u[used], v[used]], axis=1)).volume / used.sum()) ** 0.5
    except scipy.spatial.QhullError:  # a single cut
        step = np.inf
    return step, step


def _angular_step_deg(pattern: Pattern, power: NDArray) -> float:
    """That of a square grid with the same gaps, where they are wide."""
    at = probes_of("pattern", pattern, power, Aperture(1.0), 1.0, None).select(np.isfinite(power))
    places = np.unique(at.directions.round(9), axis=0)
    gaps = scipy.spatial.KDTree(places).query(places, min(5, len(places)))[0].reshape(len(places), -1)[:, -1]
    return float(np.degrees(np.quantile(gaps, 0.9)))


def far_field_of(
    pattern: Pattern, job: Job, uploads: Sequence[Upload], frequency_hz: float | None
) -> planning.FarFieldLimits | None:
    """What a pattern that states no distance assumes."""
    if frequency_hz is None or any(each is not None for each in (pattern.z_m, pattern.radius_m, pattern.position_m)):
        return None
    antenna = antenna_and_design(job.model_copy(update={"design": type(job.design)()}), uploads, frequency_hz)[0]
    return planning.FarFieldLimits.of(build_radiator(antenna, units.wavelength_m(frequency_hz), 0.0, None))


def describe_sampling(pattern: Pattern, job: Job, uploads: Sequence[Upload], frequency_hz: float | None) -> str:
    if frequency_hz is None:
        return "unknown, since the file does not state its frequency; give --frequency"
    power, directions = checked("pattern", pattern)
    wavelength = units.wavelength_m(frequency_hz)
    antenna = antenna_and_design(job.model_copy(update={"design": type(job.design)()}), uploads, frequency_hz)[0]
    if pattern.codes is not None:
        each = len(power) / build_radiator(antenna, wavelength, 1.0, None).support.sum()
        return f"{each:.1f} codes for each element; 4 are needed, and {planning.CODES_PER_ELEMENT} are better"
    if is_in_space(antenna, [pattern]):
        needed = planning.plan_spheres(build_radiator(antenna, wavelength, 1.0, None), None, 0).step_deg
        step = _angular_step_deg(pattern, power)
        judged = "fine enough" if step < STEP_SLACK * needed else "perhaps too coarse"
        return f"{judged}: steps of {step:.2g}°, where {needed:.2g}° is planned"
    if pattern.z_m is not None:
        step = max(_steps(directions, np.isfinite(power))) / wavelength
        return f"{'fine enough' if step < 0.51 else 'perhaps too coarse'}: steps of {step:.2f} λ, where 0.5 is usual"
    extent = build_radiator(antenna, wavelength, 0.0, None).extent_m
    steps = _steps(directions, np.isfinite(power) & directions.front)
    if np.isinf(steps[0]):
        return "too coarse: a single cut, and a planar antenna needs a scan in both directions"
    per_lobe = min(wavelength / (size * step) for size, step in zip(extent, steps, strict=True))
    verdict = "fine enough" if per_lobe >= 2.9 else "just fine enough" if per_lobe >= 1.99 else "too coarse"
    return f"{verdict}: {per_lobe:.1f} samples per λ/D; 2 are needed, and {planning.OVERSAMPLING} are better"
