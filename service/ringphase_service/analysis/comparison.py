"""What has changed between two results by more than their uncertainty."""

from __future__ import annotations

import numpy as np
import scipy

from ringphase import InputError
from ringphase.internal import NDArray, units
from ringphase_api.analysis import Comparison, ElementChange, SurfaceChange
from ringphase_service.analysis.alignment import aligned, on_grid_of
from ringphase_service.formats.csv_table import csv_table
from ringphase_service.formats.faults import SAME_PLACE
from ringphase_service.formats.patterns.choose import SAME_FREQUENCY
from ringphase_service.formats.result import AnyResult, Result

FALSE_ALARMS = 0.002  # the chance that noise alone makes anything count as changed, if the uncertainties were exact
SIGMA_ROOM = 1.2  # on those uncertainties, which come from a few draws
LEAST_SAMPLES = 8
ROUNDS = 12  # of the robust fit
TUKEY = 4.685  # standard deviations at which Tukey's biweight gives a sample no weight
RAYLEIGH_MEDIAN, NORMAL_MEDIAN = 0.8326, 0.6745  # of the size of an error with an RMS of one: complex, and real


def _biweight(misses: NDArray, median: float) -> NDArray:
    """For `misses` in standard deviations. While most are far off, the fit's own miss sets the scale."""
    return (1 - (misses / (TUKEY * max(float(np.median(misses)) / median, 1))) ** 2).clip(0) ** 2


def _variance(result: Result) -> NDArray:
    """Of each excitation. An older result has only their mean."""
    if "source_sigma" in result.arrays:
        return result.arrays["source_sigma"] ** 2
    return np.full(result.source.shape, result.report.estimated_nse * np.mean(abs(result.source) ** 2))


def _elements(before: Result, after: Result, found: Comparison) -> None:
    source, found.is_twin = aligned(after, before.source, before)
    variance = np.flip(_variance(after)) if found.is_twin and source.ndim == 2 else _variance(after)
    live = (before.source != 0) | (source != 0)
    size_old, size_new = (np.mean(abs(each[live]) ** 2) ** 0.5 for each in (before.source, source))
    old, new = before.source[live] / size_old, source[live] / size_new
    sigma = SIGMA_ROOM * (_variance(before)[live] / size_old**2 + variance[live] / size_new**2 + 1e-14) ** 0.5
    # Two measurements differ in gain, in phase and in how the antenna was mounted. None of these is a change.
    wavenumber = 2 * np.pi / units.wavelength_m(after.report.job.frequency_hz or 0)
    x, y = (axis[live] for axis in before.positions())
    shapes, sizes = (
        np.stack([np.ones(len(x)), 1j * np.ones(len(x)), -1j * wavenumber * x, -1j * wavenumber * y], 1),
        np.zeros(4),
    )
    for _ in range(ROUNDS):
        expected = old * np.exp(shapes @ sizes)
        root = _biweight(abs(new - expected) / sigma, RAYLEIGH_MEDIAN) ** 0.5 / sigma
        slopes, miss = shapes * (expected * root)[:, None], (new - expected) * root
        sizes += np.linalg.lstsq(np.r_[slopes.real, slopes.imag], np.r_[miss.real, miss.imag], rcond=1e-9)[0]
    new = new * np.exp(-shapes @ sizes)
    found.threshold = float(np.log(len(old) / FALSE_ALARMS) ** 0.5)
    found.pointing_deg = float(np.degrees(np.hypot(*sizes[2:])))
    ratio, sigmas, index = new / (old + 1e-12), abs(new - old) / sigma, np.flatnonzero(live)
    found.elements = [
        ElementChange(
            index=index[at],
            x_m=x[at],
            y_m=y[at],
            gain_db=20 * np.log10(abs(ratio[at]) + 1e-12),
            phase_deg=np.angle(ratio[at], deg=True) if min(abs(old[at]), abs(new[at])) > 3 * sigma[at] else None,
            sigmas=sigmas[at],
        )
        for at in np.argsort(-sigmas)[: int((sigmas > found.threshold).sum())]
    ]


def surface_sigma(result: Result) -> NDArray:
    """Smoothed, since it comes from a few draws. An older result has only the estimated error of its field."""
    surface = result.arrays["surface_error_mm"]
    if (sigma := result.arrays.get("surface_sigma_mm")) is None:
        per_radian = 1e3 * units.wavelength_m(result.report.job.frequency_hz or 0) / (4 * np.pi)
        return 0 * surface + per_radian * result.report.estimated_nse**0.5
    squares, lit = (
        scipy.ndimage.gaussian_filter(each, 1.5) for each in (np.nan_to_num(sigma) ** 2, np.isfinite(sigma) * 1.0)
    )
    return np.maximum((squares / lit.clip(1e-9)) ** 0.5, sigma)


def against_the_bulk(surface: NDArray, sigma: NDArray, result: Result) -> NDArray:
    """A local fault moves a map's best paraboloid. This is the map against the one that most of it fits."""
    lit, (x, y) = np.isfinite(surface + sigma), result.positions()
    shapes, sizes = np.stack([0 * x + 1, x, y, x**2 + y**2], axis=-1), np.zeros(4)
    for _ in range(ROUNDS):
        root = _biweight(abs(surface - shapes @ sizes)[lit] / sigma[lit], NORMAL_MEDIAN) ** 0.5 / sigma[lit]
        sizes = np.linalg.lstsq(shapes[lit] * root[:, None], surface[lit] * root)[0]
    return surface - shapes @ sizes


def _surface_change(before: Result, after: Result) -> tuple[NDArray, NDArray, bool]:
    """In millimetres on the earlier grid; its standard deviation; and whether the later one's twin is taken."""
    is_twin = aligned(after, before.source, before)[1]
    new, sigma = after.arrays["surface_error_mm"], surface_sigma(after)
    new, sigma = (
        on_grid_of(each, after, before) for each in ((-np.flip(new), np.flip(sigma)) if is_twin else (new, sigma))
    )
    change, sigma = new - before.arrays["surface_error_mm"], SIGMA_ROOM * np.hypot(sigma, surface_sigma(before)) + 1e-9
    if np.isfinite(change + sigma).sum() < LEAST_SAMPLES:
        raise InputError("after", "has hardly any lit part of the aperture in common with the earlier result")
    return against_the_bulk(change, sigma, before), sigma, is_twin


def _surface(before: Result, after: Result, found: Comparison) -> None:
    change, sigma, found.is_twin = _surface_change(before, after)
    sigmas, (x, y) = np.nan_to_num(change / sigma), before.positions()
    found.threshold = float(-scipy.special.ndtri(FALSE_ALARMS / 2 / np.isfinite(change).sum()))
    found.change_rms_mm = float(np.nanmean(change**2) ** 0.5)
    cell = abs((before.x_m[1] - before.x_m[0]) * (before.y_m[1] - before.y_m[0]))
    for sign in (1, -1):
        labels, count = scipy.ndimage.label(sign * sigmas > found.threshold)
        for label in range(1, count + 1):
            top = scipy.ndimage.maximum_position(sign * np.nan_to_num(change), labels, label)
            area = cell * (labels == label).sum()
            found.regions.append(
                SurfaceChange(x_m=x[top], y_m=y[top], area_m2=area, change_mm=change[top], sigmas=abs(sigmas[top]))
            )
    found.regions.sort(key=lambda region: -abs(region.change_mm))


def _check(before: AnyResult, after: AnyResult) -> tuple[Result, Result]:
    if not (isinstance(before, Result) and isinstance(after, Result)):
        raise InputError("after" if isinstance(before, Result) else "before", "is a synthesis; compare two retrievals")
    if (before.excitations is None) != (after.excitations is None):
        raise InputError("after", "is of another kind of antenna than the earlier result")
    size = max(np.ptp(before.x_m), np.ptp(before.y_m))
    if before.excitations is not None:
        places = zip(before.positions(), after.positions(), strict=True)
        if before.source.shape != after.source.shape or max(abs(a - b).max() for a, b in places) > SAME_PLACE * size:
            raise InputError("after", "is of another antenna: its elements are not where the earlier result's are")
        return before, after
    for name, each in (("before", before), ("after", after)):
        if "surface_error_mm" not in each.arrays:
            raise InputError(name, "has no surface map; retrieve it again with the dish's focal length")
    if len({getattr(each.report.job.antenna, "diameter_m", 0) for each in (before, after)}) > 1:
        raise InputError("after", "is of a dish with another diameter")
    return before, after


def compare(earlier: AnyResult, later: AnyResult) -> Comparison:
    before, after = _check(earlier, later)
    if before.is_enclosure or after.is_enclosure:
        raise InputError("result", "is of an enclosure, whose currents are not unique; compare what `radiate` gives")
    found = Comparison(kind="elements" if before.excitations is not None else "surface")
    (_elements if found.kind == "elements" else _surface)(before, after, found)
    for name, each in (("earlier", before), ("later", after)):
        if not each.solved:
            found.cautions.append(f"The {name} result is {each.report.verdict}, so this comparison may be wrong.")
    if before.report.twin_fits_equally:
        found.cautions.append(
            "The earlier result's twin fits equally, so each change may lie opposite, with the other sign."
        )
    if abs((after.report.job.frequency_hz or 0) / (before.report.job.frequency_hz or 1) - 1) > SAME_FREQUENCY:
        found.cautions.append("The two were measured at different frequencies.")
    return found


def comparison_table(found: Comparison) -> bytes:
    kind, rows = (ElementChange, found.elements) if found.kind == "elements" else (SurfaceChange, found.regions)
    return csv_table({name: [getattr(row, name) for row in rows] for name in kind.model_fields})
