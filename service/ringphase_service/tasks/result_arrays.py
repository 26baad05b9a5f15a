"""A solution → the arrays of its result. docs/results.md lists them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase import Aperture, Pattern, Solution
from ringphase.internal import PLANE, FarField, Frame, NDArray, Request, coordinates, to_host
from ringphase_api.report import Rounding
from ringphase_service.formats.patterns.angles import spherical, theta_phi
from ringphase_service.formats.patterns.dataset import DataSet
from ringphase_service.formats.result import FAR_PREFIX, PLANE_PREFIX, SOURCE_PREFIX, pattern_prefix

SAMPLES_PER_LOBE = 4  # of the stored far field, which cubic splines then follow to about −55 dB
SPHERE_STEPS_DEG = 3.0, 2.0, 1.5, 1.0, 0.5
FAR_SAMPLES = 65, 2049  # the fewest and the most along an axis


def _pattern_arrays(pattern: Pattern, power: NDArray, field: NDArray, fitted_power: NDArray) -> dict[str, NDArray]:
    pair = coordinates("pattern", pattern)
    arrays = {"field": field} | {PLANE_PREFIX * (name in PLANE) + name: axis for name, axis in pair.items()}
    if "el_deg" in arrays and pattern.codes is None:
        arrays |= theta_phi(DataSet(pair, {"field": field}))
    if pattern.z_m is not None:
        arrays[f"{PLANE_PREFIX}z_m"] = np.array(pattern.z_m)
    for name in ("radius_m", "position_m"):
        arrays |= {} if (given := getattr(pattern, name)) is None else {name: to_host(given)}
    return arrays | {"power": power, "fitted_power": fitted_power}


def is_in_space(request: Request) -> bool:
    return bool(request.setup.probes)


def sphere_axes(request: Request) -> dict[str, NDArray]:
    """A grid in θ and φ, as far as the scan determines the field."""
    coverage = request.setup.coverage
    assert coverage
    step = next((step for step in SPHERE_STEPS_DEG if step <= np.degrees(coverage.step) / 3), SPHERE_STEPS_DEG[-1])
    return {
        "theta_deg": np.arange(0, max(coverage.cone_deg, step) + step / 2, step),
        "phi_deg": np.arange(0, 360 + step / 2, step),
    }


def fields_on_grid(solution: Solution, axes: dict[str, NDArray]) -> dict[str, NDArray]:
    """Both components, and as `grid_field` the co-polar one."""
    source = solution._source
    frame = Frame.at(*spherical(DataSet(axes, {"": np.empty([len(axis) for axis in axes.values()])})))
    fields = source.towards(frame)
    if "u" in axes:
        fields[:, np.hypot(axes["u"], axes["v"][:, None]) > 1 + 1e-9] = np.nan
    if (co := source.radiator.co_polarisation) is None:
        return {"grid_field": fields[0]}
    vectors = fields[0, ..., None] * frame.theta + fields[1, ..., None] * frame.phi
    return {
        "grid_field": np.sum(vectors * frame.polarisation(co), axis=-1),
        "grid_e_theta": fields[0],
        "grid_e_phi": fields[1],
    }


def far_axes(request: Request) -> dict[str, NDArray]:
    """A grid in u and v over the directions that the patterns say something about."""
    seen, radiator, axes = request.setup.far_directions(), request.radiator, {}
    for name, size in zip("vu", radiator.extent_m, strict=True):
        cosines = np.concatenate([getattr(each, name).ravel() for each in seen]).clip(-1, 1)
        count = np.clip(SAMPLES_PER_LOBE * np.ptp(cosines) * size / radiator.wavelength_m, *FAR_SAMPLES)
        axes[name] = np.linspace(cosines.min(), cosines.max(), int(count) | 1 if np.ptp(cosines) > 1e-9 else 1)
    return axes


def result_arrays(solution: Solution, request: Request, patterns: Sequence[Pattern]) -> dict[str, NDArray]:
    arrays, fits = (
        dict[str, NDArray](),
        [(to_host(solution.field), to_host(solution.fitted_power)), *solution._other_patterns],
    )
    for at, (pattern, measured, fit) in enumerate(zip(patterns, request.measurements, fits, strict=True)):
        arrays |= {pattern_prefix(at) + name: a for name, a in _pattern_arrays(pattern, measured.power, *fit).items()}
    first, is_dish = patterns[0], isinstance(request.antenna, Aperture)
    if is_in_space(request):
        arrays |= {SOURCE_PREFIX + name: each for name, each in solution._source.arrays().items()}
    elif first.z_m is None and first.codes is None and (first.code is not None or first.defocus_m):
        arrays["own_field"] = solution._field_towards(request.measurements[0].sampling)
    axes = far_axes(request)
    # Against the strongest element, since single precision cannot hold every unit of power.
    far = solution._field_towards(FarField.from_axes(axes["u"], axes["v"])) / float(abs(solution.excitations).max())
    arrays |= {FAR_PREFIX + name: each for name, each in (axes | {"field": far.astype(np.complex64)}).items()}
    x, y = (solution.x_m[0], solution.y_m[:, 0]) if solution.x_m.ndim == 2 else (solution.x_m, solution.y_m)
    optional = {
        "aperture_field" if is_dish else "excitations": solution.excitations,
        "x_m": x,
        "y_m": y,
        "candidates": solution.candidates,
        "crossword_excitations": solution.crossword_excitations,
        "crossword_field": solution.crossword_field,
        "twin_source": solution._twin,
        "design": None if is_dish else request.design,
        **solution.maps,
        **{f"history_{name}": steps for name, steps in solution.history.items()},
    }
    return arrays | {name: to_host(array) for name, array in optional.items() if array is not None}


def rounded_corrections(correction: NDArray, bits: int) -> tuple[NDArray, Rounding]:
    """The steps to add to each phase shifter, from 0 to 2^bits − 1; NaN where there is no correction."""
    step = 360 / 2**bits
    wanted = np.angle(correction, deg=True) / step
    left = (wanted - np.round(wanted))[np.isfinite(wanted)] * step
    rms = float(np.mean(left**2) ** 0.5) if left.size else 0.0
    return np.round(wanted) % 2**bits, Rounding(bits=bits, step_deg=step, residual_rms_deg=rms)
