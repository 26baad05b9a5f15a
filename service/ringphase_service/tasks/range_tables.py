"""Simulated measurements as the tables that a range writes, for trying a task before there is a measurement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ringphase import Aperture, InputError
from ringphase.internal import FarField, NDArray, complex_normal, drive_of, limits, planning, radiate, units
from ringphase_service.formats.csv_table import csv_table
from ringphase_service.tasks.plans import Flaws, Planned, as_built, nominal, settings_of, stepped_codes


def _levels_db(field: NDArray, noise: float, rng: np.random.Generator) -> list[float]:
    return (20 * np.log10(abs(field + noise * complex_normal(rng, field.shape)))).round(4).ravel().tolist()


def source_csv(source: NDArray) -> bytes:
    """A design or a code."""
    phases = np.angle(source, deg=True).ravel().round(6) % 360
    return csv_table(
        {"index": range(source.size), "amplitude": abs(source).ravel().tolist(), "phase_deg": phases.tolist()}
    )


def scans(
    planned: Planned, flaws: Flaws, snr_db: float, seed: int, frequencies_hz: Sequence[float]
) -> dict[str, bytes]:
    """The plan's patterns over azimuth and elevation, by their files' names; and an array's design and code."""
    plan, antenna, (built, design) = planned.plan, planned.antenna, nominal(planned)
    step, settings = float(f"{plan.step_deg:.2g}"), settings_of(plan, built)
    counts = [int(np.degrees(np.arcsin(reach)) / step) for reach in (plan.u_max, plan.v_max)]
    if len(settings) * len(frequencies_hz) * (2 * counts[0] + 1) * (2 * counts[1] + 1) > limits.MAX_SAMPLES:
        raise InputError("antenna", f"needs more samples than the limit of {limits.MAX_SAMPLES:,}")
    az, el = np.meshgrid(*(step * np.arange(-count, count + 1) for count in counts))
    levels, noise_rng = [list[float]() for _ in settings], np.random.default_rng([seed, 1])
    for frequency in frequencies_hz:
        radiator = replace(built, wavelength_m=units.wavelength_m(frequency))
        source, at = (
            as_built(antenna, radiator, design, flaws, np.random.default_rng(seed)),
            FarField.from_az_el(az, el),
        )
        fields = [radiate(radiator, source * drive_of("pattern", each, antenna, radiator), at) for each in settings]
        for own, field in zip(levels, fields, strict=True):
            own += _levels_db(field, np.nanmean(abs(fields[0]) ** 2) ** 0.5 * 10 ** (-snr_db / 20), noise_rng)
    places = {"Frequency (GHz)": np.repeat(frequencies_hz, az.size) / 1e9}
    places |= {
        name: np.tile(a.ravel(), len(frequencies_hz)) for name, a in (("Azimuth (deg)", az), ("Elevation (deg)", el))
    }
    files = {} if isinstance(antenna, Aperture) else {"design.csv": source_csv(design)}
    for setting, own in zip(settings, levels, strict=True):
        name = "coded" if setting.code is not None else {1: "plus", 0: "plain", -1: "minus"}[np.sign(setting.defocus_m)]
        files[f"{name}.csv"] = csv_table(
            {title: each.tolist() for title, each in places.items()} | {"Power (dBm)": own}
        )
        files |= {} if setting.code is None else {"code.csv": source_csv(setting.code)}
    return files


def readings(planned: Planned, flaws: Flaws, snr_db: float, seed: int) -> dict[str, bytes]:
    """The plan's codes, and what a probe on the axis reads of them. The elements are meant to be alike."""
    radiator, rng, codes = planned.radiator, np.random.default_rng(seed), stepped_codes(planned, "csv")[1]
    source = as_built(
        planned.antenna, radiator, radiator.support + 0j if planned.design is None else planned.design, flaws, rng
    )
    field = np.array([planning.QUARTERS[turns] @ source.ravel() for turns in planning.stepped_turns(radiator)])
    levels = _levels_db(field, np.mean(abs(field) ** 2) ** 0.5 * 10 ** (-snr_db / 20), rng)
    return {"codes.csv": codes, "readings.csv": csv_table({"Code": range(len(levels)), "Power (dBm)": levels})}
