"""What a range adds to a pattern: a gain and its drift, a constant background and a pointing offset."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, like, to_host
from ringphase.fit.denoising import Denoised
from ringphase.fit.linearised import Linearised
from ringphase.fit.noise import Noise
from ringphase.models.problem import FAINT, Calibration, Problem, Scan

Nuisance = Literal["gain", "drift", "background", "pointing"]

MOST_BACKGROUND = 0.99  # of the mean power; even a flat pattern must leave something to fit
USUAL_DRIFT = 0.5  # nepers of power, about 2 dB: the prior's standard deviation
MOST_DRIFT = 1.5


def _centre(problem: Problem, index: int, power: NDArray) -> NDArray:
    """The (u, v) of a pattern's brightest part."""
    measurement = problem.scans[index].measurement
    weights = to_host(power).clip(0, None) ** 2
    at = measurement.directions.select(measurement.used)
    return np.array([weights @ at.u, weights @ at.v]) / (weights.sum() + TINY)


def _is_beam(power: NDArray) -> bool:
    """Speckle has a contrast of two, and no centre to speak of."""
    return float(abs2(power).mean()) > 5 * float(power.mean()) ** 2


def first_guess(
    problem: Problem, fitted: Collection[Nuisance], denoised: Sequence[Denoised], nominal: NDArray, has_design: bool
) -> list[Calibration]:
    """From each pattern's floor, total and centre, against those of a nominal source."""
    expected = [abs2(member.forward(nominal)) for member in problem.operator.members]
    guesses = []
    for index, (each, model) in enumerate(zip(denoised, expected, strict=True)):
        floor = max(float(np.quantile(to_host(each.samples), 0.01)), 0.0) if "background" in fitted else 0.0
        floor = min(floor, MOST_BACKGROUND * float(problem.scans[index].power.mean()))
        power = each.samples - floor
        offset = _centre(problem, index, power) - _centre(problem, index, model)
        offset *= "pointing" in fitted and _is_beam(power) and _is_beam(model)
        guesses.append((max(float(power.mean()), 1e-3 * floor + TINY) / (float(model.mean()) + 1e-6), floor, offset))
    first_gain, _, first_offset = guesses[0]
    return [
        Calibration(
            gain / first_gain if "gain" in fitted else 1.0, floor, tuple(offset - first_offset * (not has_design))
        )
        for gain, floor, offset in guesses
    ]


def improve(
    problem: Problem, fitted: Collection[Nuisance], source: NDArray, noise: Noise
) -> tuple[list[Calibration], float]:
    """One Gauss-Newton step on each pattern, and the nats that it gains. The first is the others' reference."""
    xp, radiator, improved, gained = problem.xp, problem.radiator, [], 0.0
    for index, (member, part) in enumerate(zip(problem.operator.members, problem.operator.parts, strict=True)):
        field = member.forward(source)
        clean, slopes = abs2(field), {}
        if "gain" in fitted and index:
            slopes["gain"] = clean
        if "background" in fitted:
            slopes["background"] = xp.ones(clean.shape, clean.dtype)
        if "pointing" in fitted and index:
            for name, position in (("u", radiator.x_m), ("v", radiator.y_m)):
                moved = member.forward(source * like(-1j * radiator.wavenumber * position, source))
                slopes[name] = 2 * (field.conj() * moved).real
        step = dict.fromkeys(("gain", "background", "u", "v"), 0.0)
        if slopes:
            weight = noise.spread(clean).astype(np.float64) ** -0.5
            basis = xp.stack(list(slopes.values())) * weight
            normal, right = (
                to_host(basis @ basis.T),
                to_host(basis @ ((problem.power[part] - clean - noise.bias) * weight)),
            )
            size = np.diag(normal) ** 0.5 + TINY
            solution = np.linalg.lstsq(normal / np.outer(size, size), right / size)[0] / size
            step |= zip(slopes, solution.tolist(), strict=True)
            gained += float(solution @ right) / 2
        old = problem.calibrations[index]
        improved.append(
            replace(
                old,
                gain=old.gain * max(1 + step["gain"], 0.5),
                background=old.background + old.gain * min(step["background"], float(problem.power[part].mean()) / 2),
                offset=(old.offset[0] + step["u"], old.offset[1] + step["v"]),
            )
        )
    return improved, gained


def drift_slopes(problem: Problem, power: NDArray) -> Iterator[NDArray]:
    """Of all samples' power, for each pattern's two drifts in turn."""
    for scan, part in zip(problem.scans, problem.operator.parts, strict=True):
        for order in scan.order:
            slope = 0 * power
            slope[part] = order * power[part]
            yield slope


def improve_drift(problem: Problem, near: Linearised) -> tuple[list[tuple[float, float]], float]:
    """Each pattern's drift after one Gauss-Newton step, and the nats that it gains.

    The source imitates most of a drift, so a step that held the source still would be far too short.
    """
    left = problem.xp.stack([near.imitate(each * near.weight)[1] for each in drift_slopes(problem, abs2(near.field))])
    left, old = left.astype(np.float64), np.ravel([c.drift for c in problem.calibrations])
    right = to_host(left @ near.residual) - old / USUAL_DRIFT**2
    step = np.linalg.solve(to_host(left @ left.T) + np.eye(len(old)) / USUAL_DRIFT**2, right)
    new = (old + step).clip(-MOST_DRIFT, MOST_DRIFT)
    return [(along, across) for along, across in new.reshape(-1, 2).tolist()], float((new - old) @ right) / 2


def tilt_against(problem: Problem, source: NDArray, design: NDArray) -> tuple[float, float]:
    """The (Δu, Δv) by which a source's phase slope moves its pattern from the design's. For small slopes."""
    radiator, product = problem.radiator, to_host(source * design.conj()).ravel()
    weight = abs(product) ** 0.5
    basis = np.stack([np.ones(product.size), -radiator.x_m.ravel(), -radiator.y_m.ravel()], axis=1)
    phase = np.angle(product * product.sum().conj())
    _, du, dv = np.linalg.lstsq(basis * weight[:, None], phase * weight)[0] / radiator.wavenumber
    return float(du), float(dv)


def corrected(denoised: Denoised, calibration: Calibration, scan: Scan) -> Denoised:
    shading = scan.cells.average(scan.shading, 1.0).clip(FAINT, None) * scan.shading_peak
    image = (denoised.image - calibration.background / shading) / calibration.gain
    samples, drift = (denoised.samples - calibration.background) / calibration.gain, scan.drift(calibration)
    if any(calibration.drift):
        image, samples = image / scan.cells.average(drift, 1.0), samples / drift
    return replace(denoised, image=image, samples=samples)
