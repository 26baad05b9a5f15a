"""A beam's direction and its pattern against their limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ringphase.internal import FarField, Frame, NDArray, Sampling
from ringphase_api import Report
from ringphase_api.report import Figure, Limit
from ringphase_api.spec import MaskBand, Spec
from ringphase_service.conformance.decision import as_limit, decided
from ringphase_service.formats.result import FAR_PREFIX

FINER = 4  # than the result's far field; a sidelobe's top is then missed by 0.1 dB at most
MOST_RINGS, MOST_SPOKES = 500, 2000
FAINTEST = 1e-15  # of the peak's amplitude
ON_THE_RIM = 1e-3  # direction cosine


def _aim(spec: Spec) -> Frame:
    return Frame.at(np.radians(spec.aim_theta_deg), np.radians(spec.aim_phi_deg))


def pointing(report: Report, spec: Spec) -> Figure:
    """The beam's angle from the aim."""
    peak = report.radiation
    angles = (peak.peak_theta_deg, peak.peak_phi_deg) if peak else (report.beam.theta_deg, report.beam.phi_deg)
    chord = np.linalg.norm(Frame.at(*np.radians(angles)).radial - _aim(spec).radial)
    sigma = report.uncertainty.direction_deg if report.uncertainty and angles[0] < 90 else None
    return Figure(value=np.degrees(2 * np.arcsin(min(chord / 2, 1))), sigma=sigma, upper=spec.pointing_deg)


def _directions(band: MaskBand, aim: Frame, step: float) -> NDArray:
    """`[direction, 3]`, on rings round the aim. The first and the last ring are the band's edges."""
    first, last = np.radians([band.from_deg, band.to_deg])
    off = np.linspace(first, last, min(int((last - first) / step), MOST_RINGS) + 2)[:, None, None]
    turn = np.linspace(
        0, 2 * np.pi, 4 * min(int(np.pi / 2 * np.sin(last) / step) + 2, MOST_SPOKES // 4), endpoint=False
    )[:, None]
    return (np.cos(off) * aim.radial + np.sin(off) * (np.cos(turn) * aim.theta + np.sin(turn) * aim.phi)).reshape(-1, 3)


def mask_limits(
    arrays: Mapping[str, NDArray], report: Report, spec: Spec, field_towards: Callable[[Sampling], NDArray]
) -> list[Limit]:
    """One for each bound of each band. A band that reaches past the scan can fail, but cannot pass."""
    u, v, stored = (arrays[FAR_PREFIX + name] for name in ("u", "v", "field"))
    step = min((axis[1] - axis[0] for axis in (u, v) if len(axis) > 1), default=1.0) / FINER
    reach = max(abs(u).max(), abs(v).max()) if "theta_deg" in arrays or report.radiation else 1.0
    peak = abs(field_towards(FarField.from_cosines(np.array([report.beam.u]), np.array([report.beam.v]))))[0]
    mean, limits = np.nanmean(abs(stored) ** 2) / np.nanmax(abs(stored)) ** 2, []
    for at, band in enumerate(spec.mask):
        x, y, z = _directions(band, _aim(spec), step).T
        is_seen = (z > -ON_THE_RIM) & (np.hypot(x, y) <= reach + ON_THE_RIM)
        is_seen &= (abs(x - x.clip(u[0], u[-1])) <= ON_THE_RIM) & (abs(y - y.clip(v[0], v[-1])) <= ON_THE_RIM)
        level = abs(field_towards(FarField.from_cosines(x[is_seen], y[is_seen]))) / peak if is_seen.any() else x[:0]
        is_whole, level = is_seen.all() and np.isfinite(level).all(), level[np.isfinite(level)].clip(FAINTEST)
        # Noise spreads an error evenly over the scan, and a range's flaws follow the pattern. Either may be all of it.
        sigma = (report.estimated_nse * np.maximum(mean, level**2) / 2) ** 0.5
        for side, bound, sign in (("upper", band.upper_db, 1), ("lower", band.lower_db, -1)):
            if bound is not None:
                margin, figure = sign * (10 ** (bound / 20) - level), Figure(value=None, **{side: bound})
                if len(level):
                    worst = margin.argmin()
                    figure.value, figure.sigma = (
                        20 * np.log10(level[worst]),
                        20 * np.log10(1 + sigma[worst] / level[worst]),
                    )
                passes, fails = (margin >= spec.guard_band * sigma).all(), (margin < -spec.guard_band * sigma).any()
                limits.append(as_limit(f"mask.{at}.{side}_db", figure, decided(is_whole and passes, fails)))
    return limits
