"""Smooth sources, as most dishes and tapered arrays are: fitted with a few terms first, and then with more."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, dot, namespace, to_host
from ringphase.fit import noise
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import SAME_MINIMUM, Fit, Likelihood
from ringphase.fit.priors import LOG_AMPLITUDES, KnownAmplitude, Prior
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from ringphase.search.projections import GUIDED, Projector
from ringphase.search.starts import at_measured_power

FIRST_LEVEL = 0.1  # what a few terms leave unexplained passes for noise
TAPERS = 0.3, 1.2  # nepers at the rim
DEFOCUS_STEP = 0.5, 1.12  # radians at the rim: the first step, and its growth
FITTED_GUESSES = 6
RAISED = 0.8  # more terms are kept if they lower the level to this share
RIM_BANDS = -0.25, 0.0, 0.25, 0.5  # sample steps inside a round edge, where an aperture's samples are partly dark
ANNEALING = 3.0
RESTARTS = 3
INDEPENDENT = 1e-7  # of the largest eigenvalue; a term with less is made up of the others
NEAR_NOISE = 10.0  # times the noise level, below which a fit takes the noise's own kind
LEAST_LEVEL = 1e-4
STEERED = 0.3  # lobes from boresight, from which a tilted guess is tried too
DEFOCUS_STEPS, PLAINER = 60, 1e-3  # the most, and the nats a radian by which a smaller defocus wins a tie
FEW_TERM_STEPS, FREE_PHASE_STEPS = 40, 150  # of a fit
RADIAL_TERMS = 4  # of the amplitude


def _orthonormal(problem: Problem, terms: Sequence[NDArray], source: NDArray) -> NDArray:
    """`[term, element]`, under the source's power. Terms that others already make up are dropped."""
    rows, weights = np.stack([term.ravel() for term in terms]), to_host(abs2(source)).ravel().astype(float)
    sizes, mixes = np.linalg.eigh((rows * (weights / weights.sum())) @ rows.T)
    kept = sizes > INDEPENDENT * sizes.max()
    return problem.single((mixes[:, kept] / sizes[kept] ** 0.5).T @ rows)


class _FewTerms(Prior):
    """A source times exp(amplitude terms + j·phase terms). The parameters are their factors, and start at zero."""

    def __init__(self, problem: Problem, source: NDArray, amplitude: list[NDArray], phase: list[NDArray]) -> None:
        super().__init__(problem)
        rows = [_orthonormal(problem, amplitude, source) + 0j, 1j * _orthonormal(problem, phase, source)]
        self.mean, self._terms = source, problem.xp.concatenate(rows)

    def cost(self, source: NDArray) -> tuple[NDArray, NDArray]:
        return dot(source, 0 * source), 0 * source

    def pack(self, source: NDArray) -> NDArray:
        return self.problem.xp.zeros(len(self._terms), np.float32)

    def unpack(self, parameters: NDArray) -> NDArray:
        exponent = ((parameters + 0j) @ self._terms).reshape(self.problem.shape)
        return self.mean * self.problem.xp.exp(exponent.real.clip(*LOG_AMPLITUDES) + 1j * exponent.imag)

    def pull_back(self, source: NDArray, gradient: NDArray) -> NDArray:
        return (self._terms @ (source * gradient.conj()).reshape(-1)).real.copy()

    def precondition(self, gradient: NDArray, level: float) -> NDArray:
        return gradient * (level / (2 * self.problem.samples))


class _SmoothIllumination(KnownAmplitude):
    """Each element's phase is free around the design's, and the amplitude is the design's times exp(terms)."""

    def __init__(self, problem: Problem, design: NDArray, spread: float, terms: list[NDArray]) -> None:
        super().__init__(problem, design, spread)
        self._terms, self._power = _orthonormal(problem, terms, design), abs2(design).reshape(-1)

    def pack(self, source: NDArray) -> NDArray:
        xp, count = namespace(source), len(self._terms)
        return xp.concatenate([xp.angle(source).reshape(-1), xp.zeros(count, np.float32)])

    def unpack(self, parameters: NDArray) -> NDArray:
        size = len(self._power)
        exponent = (parameters[size:] @ self._terms).clip(*LOG_AMPLITUDES) + 1j * parameters[:size]
        return self._amplitude * namespace(parameters).exp(exponent).reshape(self.problem.shape)

    def pull_back(self, source: NDArray, gradient: NDArray) -> NDArray:
        product = (gradient * source.conj()).reshape(-1)
        return namespace(source).concatenate([product.imag, self._terms @ product.real.copy()])

    def precondition(self, gradient: NDArray, level: float) -> NDArray:
        xp, data = namespace(gradient), self.problem.samples / level
        terms = xp.ones(len(self._terms), np.float32) * (2 * data * self._power.sum())
        return gradient / xp.concatenate([self._power * data + 1 / self.spread, terms])


class SmoothSources:
    def __init__(self, model: Model, clock: Clock) -> None:
        radiator, self._model, self._clock = model.problem.radiator, model, clock
        support, (down, across) = radiator.support, radiator.extent_m
        x, y = (axis - axis[support].mean() for axis in (radiator.x_m, radiator.y_m))
        self._x, self._y = 2 * x / across, 2 * y / down
        self._square, self._one = self._x**2 + self._y**2, np.ones(support.shape)
        self._saddles, self._rims = [self._x**2 - self._y**2, self._x * self._y], list[NDArray]()
        if model.problem.structure.is_periodic and not support.all():
            steps = np.hypot(x, y) / abs(radiator.cell_m[0])
            self._rims = [1.0 * (steps > min(support.shape) / 2 - band) for band in RIM_BANDS]
            self._rims += [
                1.0 * (steps < steps[support].min() + band) for band in (0.5, 1.0) if steps[support].min() > 1
            ]

    def _likelihood(self, level: float, prior: Prior) -> Likelihood:
        problem = self._model.problem
        offset = (
            self._model.noise.offset
            if level < NEAR_NOISE * self._model.noise.level
            else noise.allowed_offsets(problem.power)[0]
        )
        return Likelihood(problem, noise.Noise(level, offset), prior)

    def level(self, source: NDArray) -> float:
        """What it leaves unexplained, as noise on the field."""
        problem = self._model.problem
        miss = abs(problem.operator @ source) - problem.power.clip(0, None) ** 0.5
        return max(2 * float(abs2(miss).mean()), LEAST_LEVEL)

    def _guesses(self) -> list[NDArray]:
        """The best of a table of tapers and defocuses, at boresight and towards the middle of the power."""
        problem = self._model.problem
        radiator, scan, likelihood = problem.radiator, problem.scans[0], self._likelihood(FIRST_LEVEL, Prior(problem))
        power = to_host(problem.power[problem.operator.parts[0]]).clip(0, None)
        v, u = (
            np.angle(power @ np.exp(1j * p)) / step
            for p, step in zip(scan.chart.points(), scan.chart.pitch, strict=True)
        )
        steered = np.hypot(u, v) * max(radiator.extent_m) > STEERED * radiator.wavelength_m
        bends = np.cumsum(np.r_[0, DEFOCUS_STEP[0] * DEFOCUS_STEP[1] ** np.arange(DEFOCUS_STEPS)])
        bends = bends[bends < np.pi * max(problem.structure.band) / 4]  # at which the beam fills the period
        ranked: list[tuple[float, int, NDArray]] = []
        for tilt in [1.0, *[radiator.tilt((u, v))] * int(steered)]:
            for bend in (*bends, *-bends[1:]):
                for taper in TAPERS[: 1 if self._clock.spent() else None]:
                    source = problem.single(radiator.support * tilt * np.exp((1j * bend - taper) * self._square))
                    source = at_measured_power(problem, source)
                    ranked.append(
                        (float(likelihood.sample_costs(source).sum()) + PLAINER * abs(bend), len(ranked), source)
                    )
                ranked = sorted(ranked, key=lambda each: each[:2])[:FITTED_GUESSES]
                if self._clock.spent():
                    break
        return [source for *_, source in ranked]

    def _fitted(self, sources: list[NDArray], level: float, amplitude: list[NDArray], phase: list[NDArray]) -> NDArray:
        problem = self._model.problem
        fits = [
            self._likelihood(level, _FewTerms(problem, source, amplitude, phase)).fit(
                source, self._clock, FEW_TERM_STEPS
            )
            for source in sources
        ]
        return min(fits, key=lambda fit: fit.cost).source

    def nearest(self) -> NDArray:
        """Taper, defocus and tilt; and with evidence for them, astigmatism and the next radial terms."""
        round_terms, phase = [self._one, self._square], [self._one, self._square, self._x, self._y]
        plain = self._fitted(self._guesses(), FIRST_LEVEL, round_terms, phase)
        more = [*self._saddles, self._square**2]
        # Astigmatism has no slope at zero, since its two signs give mirrored beams.
        bent = [
            plain * self._model.problem.single(np.exp(1j * sign * term)) for term in self._saddles for sign in (1, -1)
        ]
        raised = self._fitted([plain, *bent], self.level(plain), round_terms + more + self._rims, phase + more)
        return raised if self.level(raised) < RAISED * self.level(plain) else plain

    def illuminated(self, smooth: NDArray) -> NDArray:
        """The best source whose amplitude is smooth, with a phase that is free to leave that of `smooth`."""
        model, clock, spread = self._model, self._clock, self.level(smooth)
        terms = [*(self._square**power for power in range(RADIAL_TERMS)), self._x, self._y, *self._saddles, *self._rims]
        direction = smooth / (abs(smooth) + TINY)

        def fitted(source: NDArray, amplitude: NDArray, level: float) -> Fit:
            prior = _SmoothIllumination(model.problem, amplitude * direction, spread, terms)
            return self._likelihood(level, prior).fit(source, clock, FREE_PHASE_STEPS)

        best, level = Fit(smooth, np.inf), spread
        while level > model.noise.level and not clock.spent():
            level = max(level / ANNEALING, model.noise.level)
            best = fitted(best.source, abs(best.source), level)
        for _ in range(RESTARTS * (not clock.spent())):
            prior = KnownAmplitude(model.problem, abs(best.source) * direction, spread)
            (projected,) = Projector(model.frame, [best.source], prior).converge(GUIDED, model.goal, 2, clock)
            found = fitted(model.align(projected, best.source)[0], abs(best.source), level)
            if found.cost > best.cost - SAME_MINIMUM:
                break
            best = found
        return best.source
