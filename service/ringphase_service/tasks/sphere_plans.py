"""Plans for a turntable or a spherical scanner, and the noisy patterns that such a plan would measure."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ringphase import Enclosure, InputError, Pattern
from ringphase.internal import (
    Dipoles,
    NDArray,
    Radiator,
    check_clearance,
    complex_normal,
    is_in_space,
    limits,
    planning,
    probes_of,
    radiate,
)
from ringphase_service.tasks.plans import Flaws, Planned, as_built, nominal

CURRENTS, WITHIN = 12, 0.7  # of a simulated enclosure: its dipoles, and the share of its size that they fill
PEAK_EIRP_W = 1.0


def sphere_plan(planned: Planned, radius_m: float | None) -> planning.SpherePlan | None:
    """None for a scalar field from afar."""
    if radius_m is None and not is_in_space(planned.antenna, []):
        return None
    if radius_m is not None and not radius_m > 0:
        raise InputError("--radius", f"must be above zero, not {radius_m:g}")
    return planning.plan_spheres(planned.radiator, radius_m, float(np.linalg.norm(planned.antenna.offset_m)))


def _unknown_antenna(planned: Planned, rng: np.random.Generator) -> tuple[Radiator, NDArray]:
    surface = planned.radiator.outline.places_m
    places = surface[rng.choice(len(surface), CURRENTS)] * rng.uniform(0, WITHIN, (CURRENTS, 1))
    dipoles = Dipoles.of(planned.radiator.wavelength_m, places, np.eye(3)[np.arange(CURRENTS) % 3])
    return dipoles, complex_normal(rng, dipoles.support.shape)


def simulate_spheres(
    planned: Planned, plan: planning.SpherePlan, flaws: Flaws, snr_db: float, seed: int
) -> tuple[dict[str, Any], dict[str, dict[str, NDArray]]]:
    """The job, and the arrays of each file by its name. A pattern's file holds all the beams."""
    rng, (theta, phi), antenna = np.random.default_rng(seed), plan.axes(), planned.antenna
    files: dict[str, dict[str, Any]] = {}
    if (count := theta.size * phi.size * plan.beams * len(plan.components) * len(plan.radii_m)) > limits.MAX_SAMPLES:
        raise InputError("antenna", f"needs {count:,} samples, past the limit of {limits.MAX_SAMPLES:,}")
    if isinstance(antenna, Enclosure):
        if flaws != Flaws():
            raise InputError("antenna", "is an enclosure, which has no elements and no surface to give flaws to")
        (radiator, source), codes = _unknown_antenna(planned, rng), [np.ones(1)]
    else:
        radiator, design = nominal(planned)
        source, codes = as_built(antenna, radiator, design, flaws, rng), planning.planned_beams(radiator, plan)
        files["design.npz"] = {"excitations": design}

    scans, fields = dict[str, dict[str, Any]](), []
    bare = Pattern(np.ones((len(theta), len(phi))), theta_deg=theta, phi_deg=phi, quantity="eirp_w")
    for index, radius in enumerate(plan.radii_m):
        for component in plan.components:
            pattern = replace(bare, radius_m=radius, component=component)
            at = probes_of("pattern", pattern, pattern.power, antenna, radiator.wavelength_m, None)
            check_clearance("--radius", at, planned.radiator)
            fields.append(np.array([radiate(radiator, source * code, at) for code in codes]))
            name = f"sphere{index}-{component}.npz" if len(plan.radii_m) > 1 else f"{component}.npz"
            scans[name] = {"theta_deg": theta, "phi_deg": phi, "component": component, "quantity": "eirp_w"}
            scans[name] |= ({} if radius is None else {"radius_m": radius}) | (
                {"codes": np.array(codes)} if plan.beams > 1 else {}
            )
    scale = PEAK_EIRP_W**0.5 / np.nanmax(np.abs(fields))
    noise = np.nanmean(np.abs(fields) ** 2) ** 0.5 * 10 ** (-snr_db / 20)
    for arrays, field in zip(scans.values(), fields, strict=True):
        power = abs(scale * (field + noise * complex_normal(rng, field.shape))) ** 2
        arrays["power"] = power if plan.beams > 1 else power[0]
    files["truth.npz"] = {"excitations": scale * source, "position_m": radiator.places_m}
    return planned.job.model_dump(mode="json", exclude_unset=True), scans | files
