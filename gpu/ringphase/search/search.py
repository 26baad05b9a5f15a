"""A multi-start search: independent runs towards the best fit, and what they have found so far."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import SAME_MINIMUM, Fit, fit_together
from ringphase.fit.preview import Glimpse, Preview
from ringphase.fit.priors import Prior
from ringphase.search.descent import QUICK, finish, revise
from ringphase.search.drafts import Draft, Drafting, Drafts, drafts_of, from_random_starts, from_the_design
from ringphase.search.locking import lock_gently
from ringphase.search.model import Model
from ringphase.search.noise_gauge import NoiseGauge
from ringphase.search.projections import misfit_of
from ringphase.search.repair import SAME_FIELD, challenge, fuse, repair
from ringphase.search.self_calibration import self_calibrate
from ringphase.search.study import Study

AGREEMENT = 3e-3  # NSE within which two runs have found the same field
CLOSE = 0.05  # NSE within which the projections alone count as having found the field that their run ends at
# Where the data alone are strong, blind starts succeed. Elsewhere they mostly serve to look for a rival.
GUIDED_FOR_EACH_BLIND = 0.5, 3  # runs from the design: with strong data, and without
PROGRESS = 0.005  # nats a sample, or 1 % of the residual; with strong data, a smaller gain leads to no other field
GUIDED_LEAD = 2  # more of them before the first blind one, without strong data

StartKind = Literal["random", "crossword", "design", "assumption"]


class Search:
    """`runs` never see each other's fields. `best` may be a patchwork of them.

    All their costs are under the likelihood of `model`, and are renewed when a new model takes its place.
    """

    def __init__(self, model: Model, clock: Clock) -> None:
        self.model, self.clock = model, clock
        self.runs: list[Fit] = []
        self.best = Fit(0 * model.prior.mean, np.inf)
        self.guided_starts = 0  # runs whose projections leant on the design or an assumption
        self.idle = 0  # runs since the best fit last improved
        self._needed_guide: list[bool] = []  # for each run, whether it may owe its field to the design or an assumption
        self._kinds: list[StartKind] = []
        self._supplies = list[Drafts]()
        self._random, self._designed = self.supply(from_random_starts), self.supply(from_the_design)
        self._distances: tuple[Model, NDArray, list[tuple[NDArray, float]]] = model, model.prior.mean, []
        self._gauge = NoiseGauge()
        self._study: Study | None = None
        self._calibrated: Study | None = None

    def supply(self, drafting: Drafting) -> Drafts:
        self._supplies.append(Drafts(drafting, self.clock))
        return self._supplies[-1]

    @property
    def blind_starts(self) -> int:
        return len(self.runs) - self.guided_starts

    @property
    def is_turn_of_design(self) -> bool:
        with_strong, without = (share * self.blind_starts for share in GUIDED_FOR_EACH_BLIND)
        due = with_strong if self.model.data_are_strong else without + GUIDED_LEAD
        return self.model.trusts_design and self.guided_starts <= due

    def distance(self, fit: Fit) -> float:
        """The NSE from the best fit. The verdict asks again and again, so the answers are kept while they hold."""
        model, best, known = self._distances
        if model.problem is not self.model.problem or best is not self.best.source:
            model, best, known = self._distances = self.model, self.best.source, [(self.best.source, 0.0)]
        if (found := next((nse for source, nse in known if source is fit.source), None)) is None:
            known.append((fit.source, found := model.align(fit.source, best)[1]))
        return found

    def agreeing(self, within: float = AGREEMENT) -> list[bool]:
        """For each run that reached the best field, whether it leant on the design or an assumption."""
        return [led for run, led in zip(self.runs, self._needed_guide, strict=True) if self.distance(run) < within]

    def agreeing_kinds(self) -> list[StartKind]:
        return [kind for run, kind in zip(self.runs, self._kinds, strict=True) if self.distance(run) < AGREEMENT]

    def study(self) -> Study:
        """The study of the best fit's residual. It is renewed when that fit, or the model, has changed."""
        if not (self._study and self._study.holds_for(self.model, self.best.source)):
            self._study = Study(self.model, self.best.source, self.clock, self._gauge)
        return self._study

    def assume(self, model: Model) -> None:
        if model is not self.model:
            self.runs = [model.likelihood.score(old.source) for old in self.runs]
            self.best = model.likelihood.score(self.best.source) if np.isfinite(self.best.cost) else self.best
        self.model = model

    def _take_as_best(self, fit: Fit) -> None:
        model, fit = revise(self.model, fit, self.clock)
        self.assume(model)
        self.best = fit

    def run_from_design(self) -> None:
        self.clock.enter("projections")
        self.complete(self._designed.take(self.model), "design", guided=True)

    def run_random(self) -> None:
        self.clock.enter("projections")
        self.complete(self._random.take(self.model), "random", guided=False)

    def run_gently(self, around: Prior, guide: Prior) -> None:
        """A run whose projections stay near a source that an assumption suggests."""
        self.clock.enter("projections")
        self.run_assuming(lock_gently(self.model, around, guide, self.clock))

    def run_assuming(self, source: NDArray) -> None:
        self.complete(drafts_of(self.model, [source], self.clock)[0], "assumption", guided=True)

    def _refined(self, draft: Draft, within: float) -> tuple[Fit, Fit]:
        """The run's own fit on all samples, repaired; and its fusion with the best fit."""
        model, clock, fit = self.model, self.clock, self.model.likelihood.score(draft.fitted)
        is_nearly_fitted = model.problem.thinned or model.problem.stepping
        if is_nearly_fitted and self.runs and self.distance(fit) < min(SAME_FIELD, model.noise.level):
            return fit, self.best  # it is the best field to within the noise, and no further fit could lead away
        if model.problem.thinned:
            fit = model.likelihood.fit(fit.source, clock, care=QUICK)
        clock.enter("repair")
        repaired = repair(model, fit, self.best if self.runs else None, clock)
        if np.isinf(within) or model.align(model.orient(draft.found), repaired[1].source)[1] < within:
            model, fit = repaired
        self.assume(model)
        fit = model.likelihood.fit(model.orient(fit.source), clock)
        return fit, fuse(model, fit, self.best, clock) if self.runs else fit

    def complete(self, draft: Draft, kind: StartKind, guided: bool, within: float = np.inf) -> None:
        """The rest of a run. Its repair is kept only if it ends `within` this NSE of the source that was found."""
        self.clock.enter("fit")
        (fit, fused), model, found = self._refined(draft, within), self.model, draft.found
        progress = max(SAME_MINIMUM, PROGRESS * model.problem.samples * model.data_are_strong)
        self.idle = 0 if fused.cost < self.best.cost - progress else self.idle + 1
        self.runs.append(fit)
        self._kinds.append(kind)
        # The fit and the repair use the design too, so a blind start is blind only if it came close without them.
        self._needed_guide.append(guided or (model.trusts_design and model.align(found, fit.source)[1] > CLOSE))
        self.guided_starts += guided
        self._take_as_best(fused)
        self.clock.offer(self._preview)

    def _preview(self) -> Preview:
        problem, source = self.model.problem, self.best.source
        field = Glimpse.of(to_host(problem.operator.members[0] @ source).ravel(), problem.scans[0].used)
        support = problem.radiator.support
        own = Glimpse.of(to_host(source)[support], support) if problem.structure.has_elements else None
        return Preview(float(10 * np.log10(self.model.noise.level)), field, own)

    def calibrate(self) -> None:
        """Fit the range's effects to the best field, unless that is done. The good runs follow under the new model."""
        if (before := self.study()) is self._calibrated:
            return
        self.clock.enter("fit")
        self._study = self._calibrated = after = self_calibrate(before, self.clock)
        if after is before:
            return
        good = [at for at, run in enumerate(self.runs) if run.cost - self.best.cost < abs(self.best.cost)]
        self.model, likelihood, change = after.model, after.model.likelihood, after.source - before.source
        # A run that had found the best field moves with it. Any other must still get there by itself.
        aligned = [before.model.align(self.runs[at].source, before.source) for at in good]
        starts = [source + change * (distance < AGREEMENT) for source, distance in aligned]
        refits = dict(zip(good, fit_together([likelihood] * len(good), starts, self.clock), strict=True))
        self.runs = [refits.get(at) or likelihood.score(run.source) for at, run in enumerate(self.runs)]
        self.best = min([likelihood.score(after.source), *self.runs], key=lambda fit: fit.cost)
        self.clock.offer(self._preview)
        for supply in self._supplies if after.model.problem is not before.model.problem else ():
            supply.discard()

    def challenge_best(self) -> list[Fit]:
        """Other fits for the places where all runs can share a flaw. What they do better goes into the best."""
        self.best, others = challenge(self.model, self.best, self.clock)
        return others

    def adopt(self, source: NDArray) -> None:
        """Take a source as the answer, as it is."""
        self.assume(self.model.with_noise(self.model.residual_noise(source)))
        self.best = self.model.likelihood.score(source)
        self.clock.record(misfit_of(self.model.frame, source))

    def finish(self) -> NDArray:
        return finish(self.model, self.best, self.clock)
