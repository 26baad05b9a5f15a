"""The probe of a near-field scan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ringphase.errors import InputError
from ringphase.inputs import values
from ringphase.sampling.probes import CutsPattern, WaveguidePattern

WIDEST = 3.0  # wavelengths
CUT_LEVELS_DB = -100.0, 100.0


@dataclass(frozen=True)
class WaveguideProbe:
    """An open-ended rectangular waveguide, by its inner sides. Its electric field lies along `polarisation`."""

    width_m: float
    height_m: float
    polarisation: Literal["x", "y"]


@dataclass(frozen=True, eq=False)
class ProbeCuts:
    """Any probe, by its co-polar level in the x-z and y-z planes, at angles from its axis that rise from 0°."""

    theta_deg: Sequence[float]
    x_cut_db: Sequence[float]
    y_cut_db: Sequence[float]


Probe = WaveguideProbe | ProbeCuts


def _waveguide(probe: WaveguideProbe, wavelength: float) -> WaveguidePattern:
    values.positive("probe.width_m", probe.width_m)
    values.positive("probe.height_m", probe.height_m)
    values.choice("probe.polarisation", probe.polarisation, ("x", "y"))
    if probe.height_m > probe.width_m:
        raise InputError("probe.height_m", "is the waveguide's narrow side, and cannot exceed probe.width_m")
    if not 0.5 < (width := probe.width_m / wavelength) <= WIDEST:
        raise InputError(
            "probe.width_m",
            f"is {width:.3g} wavelengths, but must be above the cutoff at 0.5 and at most {WIDEST:g}. Is it in metres?",
        )
    return WaveguidePattern(width, probe.height_m / wavelength, probe.polarisation == "x")


def _cuts(probe: ProbeCuts) -> CutsPattern:
    theta, x, y = (
        values.finite_array(f"probe.{name}", getattr(probe, name)) for name in ("theta_deg", "x_cut_db", "y_cut_db")
    )
    if theta.ndim != 1 or len(theta) < 3 or theta[0] != 0 or theta[-1] > 90 or np.diff(theta).min() < 1e-3:
        raise InputError("probe.theta_deg", "must be three or more angles that rise from 0 to at most 90 degrees")
    for name, cut in (("x_cut_db", x), ("y_cut_db", y)):
        if cut.shape != theta.shape:
            raise InputError(f"probe.{name}", f"needs one level for each of the {len(theta)} angles")
        for level in (cut.min(), cut.max()):
            values.number(f"probe.{name}", float(level), *CUT_LEVELS_DB)
    return CutsPattern(theta, 10 ** (x / 20), 10 ** (y / 20))


def probe_pattern(probe: Probe, wavelength: float) -> WaveguidePattern | CutsPattern:
    if isinstance(probe, WaveguideProbe):
        return _waveguide(probe, wavelength)
    if isinstance(probe, ProbeCuts):
        return _cuts(probe)
    raise InputError("probe", f"must be a WaveguideProbe or ProbeCuts, not {type(probe).__name__}")
