"""Independent runs towards the best fit, and what they have found so far."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, complex_normal, dot
from ringphase.models.problem import Problem
from ringphase.solve import noise as noise_model
from ringphase.solve.budget import Budget
from ringphase.solve.frames import choose_frame
from ringphase.solve.likelihood import Fit, Likelihood
from ringphase.solve.linear import least_squares
from ringphase.solve.noise import Noise
from ringphase.solve.projections import SEARCH, Projector
from ringphase.solve.repair import align, heat, merge, regrow, shake
from ringphase.solve.smoothing import denoise
from ringphase.solve.starts import random_start

SEARCH_FLOOR = 1e-6  # the lowest noise level that single precision resolves
GENTLE_LEVEL = 2e-4
POLISH_FLOOR = 1e-24  # and double precision
POLISH_BELOW = 1e-5
GAIN = 3.0  # nats; a smaller fall of the cost is the same minimum, better converged
SAME_FIELD = 2e-3  # NSE to the best fit at which a confirming run needs no more repair
ALL_SEEN = 0.99
REPAIR_ROUNDS = 16
CALM = 4.5  # the heat that noise alone reaches somewhere in a large pattern


class Search:
    """`runs` share no start and never see each other's fields. `best` may be a patchwork of them."""

    def __init__(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> None:
        self.problem, self.budget, self.rng = problem, budget, rng
        self.image, smooth, guess = denoise(problem)
        self.frame = choose_frame(problem, self.image, smooth)
        self._goal = max(2 * guess.level, 1e-3)
        self.likelihood = Likelihood(problem, guess.at(min(max(guess.level, 1e-4), 1.0)))
        self.seen = self._seen_share()
        self.unknowns = 2 * self.seen * problem.elements - 1
        self.runs: list[Fit] = []
        self.best = Fit(problem.single(np.zeros(problem.shape, complex)), np.inf)
        self.idle = 0  # runs since the best fit last improved

    @property
    def noise(self) -> Noise:
        """The noise that would explain the best fit's residual."""
        return self.likelihood.noise

    @property
    def spare(self) -> float:
        """The share of the noise that a fit cannot absorb."""
        return max(1 - self.unknowns / self.problem.samples, 0.05)

    def _visible_part(self, source: NDArray) -> NDArray:
        operator = self.problem.operator
        return least_squares(operator, operator.forward(source), self.noise.level * self.problem.elements, 64)

    def _seen_share(self) -> float:
        """The share of the source's degrees of freedom that the measured directions see above the noise."""
        count = max(1, min(8, 1000 // self.problem.elements))
        probes = [self.problem.single(complex_normal(self.rng, self.problem.shape)) for _ in range(count)]
        return float(sum(dot(p, self._visible_part(p)) for p in probes) / sum(dot(p, p) for p in probes))

    def unseen_draw(self) -> NDArray:
        """A random source of the measured strength, less what the measured directions see of it."""
        problem = self.problem
        draw = problem.single(complex_normal(self.rng, problem.shape) / problem.elements**0.5)
        return draw - self._visible_part(draw) if self.seen < ALL_SEEN else 0 * draw

    def distance(self, fit: Fit) -> float:
        """NSE from the best fit."""
        return align(self.problem, fit.source, self.best.source)[1]

    def residual_noise(self, source: NDArray, floor: float = SEARCH_FLOOR) -> Noise:
        clean = abs2(self.problem.operator.forward(source))
        return noise_model.estimate(self.problem.power, clean, self.spare, self.noise, floor)

    def adopt(self, source: NDArray) -> None:
        """Take a source as the answer, as it is."""
        self.likelihood = Likelihood(self.problem, self.residual_noise(source))
        self.best = self.likelihood.score(source)

    def _track_noise(self, fit: Fit) -> Fit:
        """Refit a new best under the noise that its residual shows, until the two agree."""
        for _ in range(5):
            noise = self.residual_noise(fit.source)
            if noise.offset == self.noise.offset and 0.8 < noise.level / self.noise.level < 1.25:
                break
            self.likelihood = Likelihood(self.problem, noise)
            fit = self.likelihood.fit(fit.source, self.budget)
            self.runs = [self.likelihood.score(run.source) for run in self.runs]
            self.best = self.likelihood.score(self.best.source) if self.runs else self.best
        return fit

    def descend(self, source: NDArray) -> Fit:
        """A quick fit. Nearly noise-free data are fitted as if noisier first, which smooths shallow minima away."""
        if self.noise.level < GENTLE_LEVEL / 3:
            source = Likelihood(self.problem, self.noise.at(GENTLE_LEVEL)).fit(source, self.budget, care=0.3).source
        return self.likelihood.fit(source, self.budget, care=0.3)

    def challenge(self) -> Fit:
        """The best fit with a stretch of the scan's rim regrown, against other fields beyond it.

        Starts that agree have all assumed that little lies beyond the rim; this does not.
        """
        cells, best = self.problem.cells, self.best.source
        beyond = cells.blur(self.problem.single(~cells.occupied), 2.0) > 0.05
        stretch = cells.blur(self.problem.single(self.rng.standard_normal(cells.shape)), 5.0) > 0
        grid, other = cells.operator(self.problem.shape), random_start(self.problem, self.image, self.rng)
        start = best + self.unseen_draw() + grid.adjoint(grid.forward(other - best) * (beyond & stretch)) / cells.size
        projector = Projector(self.frame, start, unmeasured_gain=0.99)
        projector.advance(60, SEARCH)
        return self.descend(projector.advance(60, SEARCH))

    def _repair(self, fit: Fit) -> Fit:
        failures = 0
        for attempt in range(REPAIR_ROUNDS):
            if fit.cost < self.best.cost:
                fit = self._track_noise(fit)
            likelihood = self.likelihood
            if self.budget.spent() or (self.runs and self.distance(fit) < SAME_FIELD):
                break
            if failures >= (3 if float(heat(likelihood, fit.source).max()) > CALM else 1):
                break
            if attempt % 2:
                proposal = regrow(likelihood, self.frame, fit.source, self.rng)
            else:
                proposal = shake(self.problem, self.frame, self.image, fit.source, self.rng)
            mended = merge(likelihood, fit, self.descend(proposal), self.budget)
            # A run that trails far behind must catch up quickly, or a fresh start is the better bet.
            enough = max(GAIN, 0.15 * (fit.cost - self.best.cost), 0.005 * abs(fit.cost) * (attempt > 7))
            failures = 0 if fit.cost - mended.cost > enough else failures + 1
            fit = mended
        return fit

    def run(self, start: NDArray) -> None:
        """Projections, fit and repair from one start."""
        budget = self.budget
        budget.enter("projections")
        patience = 4 + round(self.problem.elements**0.5 / 12) + min(len(self.runs) // 3, 6)
        found = Projector(self.frame, start).converge(self._goal, patience, budget)
        budget.enter("fit")
        fit = self.descend(found)
        budget.enter("repair")
        fit = self._repair(fit)  # may replace the likelihood
        fit = self.likelihood.fit(fit.source, budget)
        merged = merge(self.likelihood, fit, self.best, budget) if self.runs else fit
        self.idle = 0 if merged.cost < self.best.cost - GAIN else self.idle + 1
        self.runs.append(fit)
        self.best = self._track_noise(merged)

    def finish(self) -> tuple[NDArray, Noise]:
        """The best source with its unseen part removed, to the precision that the data deserve."""
        problem, fit = self.problem, self.best
        if self.seen < ALL_SEEN and not self.budget.spent():
            cleaned = self.likelihood.fit(self._visible_part(fit.source), self.budget)
            fit = cleaned if cleaned.cost < fit.cost + GAIN else fit
        source = fit.source.astype(np.complex128)
        noise = self.residual_noise(source, POLISH_FLOOR)
        while POLISH_FLOOR < noise.level < POLISH_BELOW and not self.budget.spent():
            before = noise.level
            likelihood = Likelihood(problem, noise.at(max(before / 100, POLISH_FLOOR)), dtype=np.float64)
            source = likelihood.fit(source, self.budget).source
            noise = self.residual_noise(source, POLISH_FLOOR)
            if noise.level > before / 3:
                break
        return source, noise
