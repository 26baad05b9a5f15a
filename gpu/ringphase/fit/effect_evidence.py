"""What the data say of each effect of a range: whether it is there, how large it is, and what it costs the field.

A fit absorbs most of an effect, so each slope is first cleared of all that the source can imitate, as in variable
projection. The residual's products with what is left have a covariance that follows from the noise and the mismatch
(the sandwich estimate). That makes a Gaussian likelihood for all parameters, and effects are chosen by their Bayes
factors. Parameters count in units of their prior spreads here.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import logsumexp, softmax

from ringphase.backend.arrays import NDArray
from ringphase.backend.threads import side_by_side
from ringphase.effects.registry import EFFECTS, EffectValues
from ringphase.fit.linearised import Linearised
from ringphase.fit.mismatch import Mismatch
from ringphase.fit.repeats import ShifterMismatch

# An effect is as likely to be a tenth or a hundredth of a poor range's as to be that large.
SIZES = 1.0, 0.3, 0.1, 0.03, 0.01
NEGLIGIBLE = 0.1  # squared standard deviations over all samples, by which a poor range's parameter changes the power
EVIDENT = 3.0  # logarithm of the odds at which an effect is fitted, which is 20 to 1; it stays while they are even
RESOLUTION = 1e-12  # of the largest eigenvalue of a covariance

Sizes = Mapping[str, float]  # for each effect that is taken to be there, one of SIZES


class EffectSlopes:
    """The fit's response to each free parameter of all the effects that the setup can have."""

    def __init__(self, near: Linearised, fitted: EffectValues) -> None:
        self.near, self.fitted, problem = near, fitted, near.problem
        self._places: list[tuple[str, int, float]] = []  # each parameter's effect, flat index and spread
        errors, fields = [], []
        possible = [
            each
            for each in EFFECTS.values()
            if (each.suits(problem.structure) or each.name in fitted) and each.spreads(problem.stated).any()
        ]
        for effect, slopes in zip(possible, side_by_side(lambda each: [*each.slopes(near.at)], possible), strict=True):
            name, spreads = effect.name, effect.spreads(near.problem.stated).ravel().tolist()
            for index, slope in enumerate(slopes):
                error = spreads[index] * near.error_of(slope)
                if np.sum(error.astype(float) ** 2) > NEGLIGIBLE:
                    self._places.append((name, index, spreads[index]))
                    errors.append(error)
                    change = near.at.judged(0 * near.at.source, slope.field + 0 * near.at.field)
                    fields.append((spreads[index] * change).astype(np.complex64))
        self.names = np.array([name for name, _, _ in self._places], str)
        self.present = np.array([fitted[n].flat[i] / spread if n in fitted else 0.0 for n, i, spread in self._places])
        rows = np.reshape(errors, (-1, near.problem.samples))
        self.steps, imitated, left = near.respond(rows)
        self.left = left.astype(float)
        self.costs = near.costs(np.reshape(fields, imitated.shape) - imitated)
        self.information = (rows @ self.left.T + self.left @ rows.T) / 2

    def of(self, names: Iterable[str]) -> NDArray:
        return np.flatnonzero(np.isin(self.names, list(names)))

    def remover(self, names: Iterable[str]) -> Callable[[NDArray], NDArray]:
        """The map that takes these effects out of residuals `[row, sample]`."""
        left = self.left[self.of(names)]
        inverse = np.linalg.inv(left @ left.T + np.eye(len(left)))
        return lambda rows: rows - (rows @ left.T) @ inverse @ left

    def values(self, parameters: NDArray, names: Iterable[str]) -> EffectValues:
        """In the effects' own units and shapes. A parameter that the data say nothing about keeps its value."""
        stated = self.near.problem.stated
        values = {name: np.array(self.fitted.get(name, 0 * EFFECTS[name].spreads(stated))) for name in names}
        for parameter, (name, index, spread) in zip(parameters, self._places, strict=True):
            if name in values:
                values[name].flat[index] = parameter * spread
        return values


class Posterior(NamedTuple):
    log_evidence: float
    mean: NDArray
    covariance: NDArray


class EffectEvidence:
    """`required` names the effects that the job says are there."""

    def __init__(self, slopes: EffectSlopes, mismatch: Mismatch | ShifterMismatch, required: Collection[str]) -> None:
        self.slopes, self._required, left = slopes, required, slopes.left
        # What the prior keeps the source from imitating is as uncertain as the source is under that prior.
        covariance = mismatch.covariance(left) + slopes.information - left @ left.T
        scale = abs(covariance.diagonal()) ** -0.5
        values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
        inverse = scipy.linalg.pinvh((vectors * abs(values)) @ vectors.T, rtol=RESOLUTION) * np.outer(scale, scale)
        self._precision = slopes.information @ inverse @ slopes.information
        self._pull = slopes.information @ inverse @ (left @ slopes.near.residual) + self._precision @ slopes.present
        self._posteriors = dict[bytes, Posterior]()  # a stepwise selection asks for most of them again and again
        self.sizes: Sizes = dict.fromkeys(slopes.fitted, SIZES[0])
        for name in slopes.fitted:
            self.sizes = self._with_likeliest(name, self.sizes)

    def posterior(self, sizes: Sizes) -> Posterior:
        spreads = np.array([sizes.get(name, 0.0) for name in self.slopes.names])
        if (key := spreads.tobytes()) not in self._posteriors:
            self._posteriors[key] = self._posterior(spreads)
        return self._posteriors[key]

    def _posterior(self, spreads: NDArray) -> Posterior:
        values, vectors = np.linalg.eigh(self._precision * np.outer(spreads, spreads))
        values, vectors = 1 + values.clip(0, None), spreads[:, None] * vectors
        covariance = (vectors / values) @ vectors.T
        mean = covariance @ self._pull
        return Posterior(float(self._pull @ mean - np.log(values).sum()) / 2, mean, covariance)

    def _choices(self, name: str, sizes: Sizes) -> tuple[list[Posterior], NDArray]:
        """The posteriors without an effect and at each of its sizes, and the logarithms of their probabilities."""
        chance = EFFECTS[name].chance
        prior = np.log([1 - chance, *[chance / len(SIZES)] * len(SIZES)])
        if name in self._required:  # it is there, and as large as it may be
            prior = np.where(np.arange(len(prior)) == 1, 0.0, -np.inf)
        choices = [self.posterior({**sizes, name: size}) for size in (0.0, *SIZES)]
        return choices, prior + [each.log_evidence for each in choices]

    def _with_likeliest(self, name: str, sizes: Sizes) -> Sizes:
        return {**sizes, name: SIZES[self._choices(name, sizes)[1][1:].argmax()]}

    def log_odds(self, name: str, sizes: Sizes) -> float:
        """That an effect is there, beside the others in `sizes`."""
        weights = self._choices(name, sizes)[1]
        return float(logsumexp(weights[1:]) - weights[0])

    def _without_needless(self, sizes: Sizes) -> Sizes:
        while odds := {name: self.log_odds(name, sizes) for name in sizes}:
            if odds[weakest := min(odds, key=odds.__getitem__)] >= 0:
                break
            sizes = {name: size for name, size in sizes.items() if name != weakest}
        return sizes

    def most_evident(self, sizes: Sizes) -> str | None:
        """Of the effects that are not in `sizes`."""
        odds = {str(name): self.log_odds(name, sizes) for name in np.unique(self.slopes.names) if name not in sizes}
        return max(odds, key=odds.__getitem__) if odds and max(odds.values()) > EVIDENT else None

    def selected(self) -> Sizes:
        """The effects that the data give evidence for, by stepwise selection from those that are fitted."""
        sizes = self._without_needless(self.sizes)
        for _ in EFFECTS:
            if (name := self.most_evident(sizes)) is None:
                break
            sizes = self._without_needless(self._with_likeliest(name, sizes))
        return sizes

    def step_length(self, parameters: NDArray) -> float:
        """The squared distance from the present parameters, in standard deviations of their estimate."""
        step = parameters - self.slopes.present
        return float(step @ self._precision @ step)

    def expected_nse(self, name: str) -> float:
        """What is still unknown of an effect, fitted or not, averaged over whether it is there and how large."""
        (choices, weights), costs = self._choices(name, self.sizes), self.slopes.costs
        applied, own = self.posterior(self.sizes).mean.copy(), self.slopes.of([name])
        applied[own] = self.slopes.present[own]
        errors = [each.mean - applied for each in choices]
        added = [np.sum(costs * (each.covariance - choices[0].covariance)) for each in choices]
        return max(float(softmax(weights) @ (np.einsum("ci,ij,cj->c", errors, costs, errors) + added)), 0.0)
