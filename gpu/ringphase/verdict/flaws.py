"""The usual flaws of a range, looked for one at a time: does the fit want this one, and how far would it move?

A fit absorbs most of such a flaw, so that the residual alone may pass for noise. Each flaw's slope is therefore
cleared of all that the source can imitate, before the residual is held against it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, dot
from ringphase.fit.likelihood import Likelihood
from ringphase.fit.linearised import Linearised
from ringphase.fit.noise import Noise, allowed_offsets
from ringphase.fit.time_budget import Budget
from ringphase.search.calibration import drift_slopes
from ringphase.search.model import Model
from ringphase.verdict.causes import Cause

EVIDENT = 3.3  # standard deviations


@dataclass(frozen=True)
class Flaws:
    cause: Cause | None = None  # the most evident one
    share: float = 0.0  # of the residual, that it explains
    nse: float = 0.0  # by which the evident ones would move the first pattern's field, at most
    fitted_nse: float = 0.0  # by which the noise in the job's own `fit` options moves it


def _slopes(model: Model, source: NDArray, field: NDArray) -> Iterator[tuple[Cause | None, NDArray, NDArray]]:
    """For each flaw: its cause, or None if the job fits it; and the slopes of the true field and of the power alone."""
    problem = model.problem
    radiator, power, scans = problem.radiator, abs2(field), [scan.measurement for scan in problem.scans]

    def per_sample(values: list[NDArray]) -> NDArray:
        return problem.single(np.concatenate([each[scan.used] for each, scan in zip(values, scans, strict=True)]))

    yield None if "background" in model.fitted else "noise_floor", 0 * field, 0 * power + 1
    joined = problem.xp.concatenate
    order = joined([at + scan.order[0] for at, scan in enumerate(problem.scans)])
    for each in (order - order.mean(), joined([scan.order[1] for scan in problem.scans])):
        yield "gain_drift", 0 * field, each * power
    if "drift" in model.fitted:
        yield from ((None, 0 * field, each) for each in drift_slopes(problem, power))
    if radiator is not radiator.far_field:
        return
    u, v = (per_sample([getattr(scan.directions, name) for scan in scans]) for name in "uv")
    by_u, by_v = (
        problem.operator.forward(source * problem.single(1j * radiator.wavenumber * (axis - axis.mean())))
        for axis in (radiator.x_m, radiator.y_m)
    )
    yield "wrong_size", u * by_u + v * by_v, 0
    yield "wrong_size", u * by_u - v * by_v, 0
    yield "element_pattern", (u * u + v * v) * field, 0
    for at in range(1, len(scans)):
        own = per_sample([np.full(scan.used.shape, 1.0 * (scan is scans[at])) for scan in scans])
        yield None if "gain" in model.fitted else "unequal_gain", 0 * field, own * power
        yield from ((None if "pointing" in model.fitted else "pointing_error", own * each, 0) for each in (by_u, by_v))


def _moved_by_floor(model: Model, source: NDArray, floor: float, budget: Budget) -> float:
    """The NSE to the fit without it. A floor fills the nulls, and a linear step cannot tell what happens there."""
    problem = model.problem
    power = problem.power - floor
    noise = Noise(model.noise.level, allowed_offsets(power)[0])
    return model.align(Likelihood(problem, noise, model.prior, power).fit(source, budget).source, source)[1]


def find_flaws(model: Model, source: NDArray, budget: Budget) -> Flaws:
    near = Linearised(model.problem, model.noise, source, model.blind_prior.variance)
    field, residual, first = near.field, near.residual, model.problem.operator.parts[0]
    strongest, found = EVIDENT, Flaws()
    for cause, of_field, of_power in _slopes(model, source, field):
        slope = near.slope(of_field) + of_power * near.weight
        if budget.spent() or not float(dot(slope, slope)) > TINY:
            continue
        imitation, left = near.imitate(slope)
        moved = (of_field - imitation)[first]
        energy, own = float(dot(left, left)) + TINY, float(dot(field[first], field[first]))
        turned = float(dot(1j * field[first], moved)) ** 2 / own  # a constant phase is no error
        one_sigma = max(float(dot(moved, moved)) - turned, 0) / (own * energy)
        size = float(dot(residual, left)) / energy
        sigmas = abs(size) * energy**0.5
        if cause is None:
            found = replace(found, fitted_nse=found.fitted_nse + one_sigma)
        elif sigmas > EVIDENT:
            found = replace(found, nse=max(found.nse, (sigmas**2 - 1) * one_sigma))
            if cause == "noise_floor" and size > 0:
                found = replace(found, nse=max(found.nse, _moved_by_floor(model, source, size, budget)))
            if sigmas > strongest:
                strongest = sigmas
                found = replace(found, cause=cause, share=sigmas**2 / float(dot(residual, residual)))
    return found
