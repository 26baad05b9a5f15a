"""Whether the best field fits the data, and the error that its residual implies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.fit.denoising import WIDEST, white_share
from ringphase.fit.noise import SINGLE_FLOOR, Noise, estimate
from ringphase.search.repair import PATCH, heat
from ringphase.search.search import Search
from ringphase.verdict.causes import Cause
from ringphase.verdict.flaws import Flaws, find_flaws
from ringphase.verdict.remeasure import Scatter, remeasure

PROMISE = 1e-2  # the NSE that `solved` promises, unless the noise alone allows more
NOISIEST = 0.04  # above this estimated NSE, wrong fields are too near the true one to be told from it
LEAST_FREEDOM = 20  # degrees of freedom for a noise estimate to count
STATED_SLACK = 1.26  # a stated SNR may be 1 dB too good
MODEL_ERROR_GAIN = 2.0  # NSE per unit of unexplained residual: a fit hides about half of a model error
HOT_SPOT = 12.0  # heat; a misplaced pair of nulls reaches 10 to 150, and noise alone at most 10
AGREEMENT = 3e-3  # NSE within which two runs have found the same field
SETTLING_RUNS = 4  # without a better fit, before a verdict other than `solved` is final
FLAWED = PROMISE / 3  # NSE from an evident flaw of the range; one step's estimate of it may be three times too low
CLOSE_FIT = 1e-5  # the only model error that an assumption may leave
EXPLAINS = 0.3  # of a misfit, for a flaw to be named as its cause
PLAIN_ELEMENTS, PLAIN_LEVEL = 2000, 2e-3  # in a larger array's fainter residual, no flaw can hide that matters


@dataclass(frozen=True)
class _White:
    """The part of the residual that no antenna could radiate."""

    level: float
    freedom: float

    def ceiling(self, slack: float = 0.1) -> float:
        return self.level * (1 + slack + 3.5 * (2 / self.freedom) ** 0.5)


class Residual:
    def __init__(self, search: Search, snr_db: float | None, model_error_db: float) -> None:
        self.search, self.model = search, search.model
        self.allowance = 10 ** (model_error_db / 10)
        self._snr_db = snr_db
        self._whites: dict[tuple[Noise, float], _White | None] = {}
        self._scatter: Scatter | None = None
        self._flaws: tuple[Scatter | None, Flaws] = None, Flaws()

    def _white(self, widest: float = WIDEST) -> _White | None:
        problem, noise = self.model.problem, self.model.noise
        if (noise, widest) not in self._whites:
            clean = abs2(problem.operator.forward(self.search.best.source))
            residual = problem.power - clean - noise.bias
            share, freedom = white_share(problem, residual, noise.spread(clean), self.model.rng, widest)
            enough = freedom > max(LEAST_FREEDOM, 0.003 * problem.samples)
            self._whites[noise, widest] = _White(share * noise.level, freedom) if enough else None
        return self._whites[noise, widest]

    def snr_times_level(self) -> float:
        first = self.model.problem.power[self.model.problem.operator.parts[0]]
        return self.model.noise.snr_times_level(float(first.mean()), float(abs2(first).mean()))

    def _stated_level(self) -> float:
        return np.inf if self._snr_db is None else self.snr_times_level() * 10 ** (-self._snr_db / 10)

    def noise_level(self, residual: float) -> float:
        """The noise, as far as it can be told from the `residual` level without trusting the fit."""
        white = self._white()
        return min(residual, white.level if white else self._stated_level())

    def _ceiling(self) -> float:
        """The highest residual level that the noise can explain; infinite if nothing tells the noise."""
        white = self._white()
        scatter = 3.5 * (2 / (self.model.problem.samples * self.model.spare)) ** 0.5
        return min(white.ceiling() if white else np.inf, self._stated_level() * (STATED_SLACK + scatter))

    def _residual(self) -> float:
        return self.model.residual_noise(self.search.best.source).level

    def _has_hot_spot(self) -> bool:
        model, best = self.model, self.search.best.source
        cells = model.problem.cells
        level = cells.average(model.likelihood.surprise(best), PATCH) * model.noise.level
        allowed = 10 * self.allowance * (1 + cells.average(abs(model.problem.power), PATCH))
        hot = heat(model.likelihood, best) > HOT_SPOT
        return bool((hot & (level > 1.5 * self.noise_level(model.noise.level) + allowed)).any())

    def misfit(self) -> Cause | None:
        """Why the best field does not fit the data, or None if it does."""
        residual = self._residual()
        if residual <= self._ceiling() + self.allowance:
            return "local_misfit" if self._has_hot_spot() else None
        white, in_band = self._white(), self._white(widest=1.0)
        if white and residual <= white.ceiling() + self.allowance:
            return "noisier_than_stated"
        if white and in_band and in_band.level > 1.2 * white.ceiling() + self.allowance + 0.02 * residual:
            return "antenna_too_small"
        return "model_mismatch" if len(self.agreeing()) >= SETTLING_RUNS else "no_fit"

    def fits_closely(self, source: NDArray, unknowns: int) -> bool:
        """Whether a source with so many unknowns leaves only the noise."""
        model, white = self.model, self._white()
        if white is None:
            return False
        clean, spare = abs2(model.problem.operator.forward(source)), max(1 - unknowns / model.problem.samples, 0.05)
        return (
            estimate(model.problem.power, clean, spare, model.noise, SINGLE_FLOOR).level <= white.ceiling() + CLOSE_FIT
        )

    def scatter(self) -> Scatter:
        model, best, known = self.model, self.search.best.source, self._scatter
        if known is None or known.noise != model.noise or model.align(known.source, best)[1] > AGREEMENT:
            known = self._scatter = remeasure(model, best, self.search.budget)
        return known

    def noise_error(self, residual: float) -> float:
        """The NSE that a residual of this level implies, if the field is in the right basin."""
        unexplained = max(residual - self._ceiling(), 0.0)
        flaws = self._flaws[1] if self._flaws[0] is self.scatter() else Flaws()  # known only once a verdict is near
        by_noise = self.scatter().nse * residual / self.model.noise.level + flaws.fitted_nse
        return by_noise + max(MODEL_ERROR_GAIN * unexplained, flaws.nse)

    def agreeing(self, within: float = AGREEMENT) -> list[bool]:
        """For each run that reached the best field, whether it leant on the design."""
        search = self.search
        return [guided for run, guided in zip(search.runs, search.guided, strict=True) if search.distance(run) < within]

    def _too_noisy(self, error: float) -> bool:
        # Where nothing tells noise from model error, the residual may be all model error.
        # And all runs share one fitted pointing or drift, of which much noise may allow several.
        fitted = self.model.fitted
        shared = "drift" in fitted or ("pointing" in fitted and len(self.model.problem.scans) > 1)
        noisiest = NOISIEST if self._residual() <= self._ceiling() < np.inf and not shared else PROMISE
        return error > noisiest / (1 if np.isfinite(self._ceiling()) else 2)

    def flaws(self) -> Flaws:
        """Of the range. They are looked for anew when the best field has moved."""
        model = self.model
        if model.problem.elements >= PLAIN_ELEMENTS and self._residual() < PLAIN_LEVEL and not model.problem.diverse:
            return Flaws()
        if self._flaws[0] is not (scatter := self.scatter()):
            self._flaws = scatter, find_flaws(model, self.search.best.source, self.search.budget)
        return self._flaws[1]

    def _bending_flaw(self) -> Cause | None:
        flaws = self.flaws()
        return flaws.cause if flaws.nse > max(FLAWED, MODEL_ERROR_GAIN * self.allowance) else None

    def _named(self, cause: Cause) -> Cause:
        """A mismatch by the flaw that explains much of it, if one does."""
        if cause != "model_mismatch":
            return cause
        flaws, excess = self.flaws(), 1 - self.noise_level(self._residual()) / self._residual()
        return flaws.cause if flaws.cause and flaws.share > EXPLAINS * excess else cause
