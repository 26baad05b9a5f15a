"""The concentric crossword (Battaglia's thesis, chapter 6): a dish's words first, and then the completion fit.

A dish is nearly symmetric about its axis, so all its diameters have nearly the same words, and crossing them decides
nothing. The words of the mean diameter are tried against the whole pattern instead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, to_host
from ringphase.fit.clock import Clock
from ringphase.methods.outcome import Outcome, conclude
from ringphase.methods.weighing import weigh
from ringphase.search.drafts import drafts_of
from ringphase.search.locking import lock
from ringphase.search.mean_diameter import MeanDiameter
from ringphase.search.model import Model
from ringphase.search.projections import GUIDED, Projector, misfits_of
from ringphase.search.search import Search
from ringphase.search.smooth_sources import SmoothSources
from ringphase.search.starts import random_start
from ringphase.verdict.rules import EXHAUSTED, misfits

TRIAL_STEPS, TRIAL_BATCH = 30, 8  # of the projections, by which the words are ranked; and words at a time
RIVALS = 6  # the best words, which are all completed before any verdict
KICK = 0.15  # of a random source, which makes each start's asymmetric part its own
LED_THERE = 0.05  # the NSE from the best fit, within which a word's run has found it
FRUITLESS_RUNS = EXHAUSTED // 4


class WordRuns:
    """Runs of a search that each start from one word. The different words are the list of the field's rivals."""

    def __init__(self, search: Search) -> None:
        search.clock.enter("crossword")
        model, self._search = search.model, search
        words = model.problem.single(MeanDiameter(model.problem).words)
        trials = (
            Projector(model.frame, list(words[first : first + TRIAL_BATCH]), model.prior).advance(TRIAL_STEPS, GUIDED)
            for first in range(0, TRIAL_BATCH if search.clock.spent() else len(words), TRIAL_BATCH)
        )
        order = np.argsort([misfit for some in trials for misfit in misfits_of(model.frame, some)])
        self._words = [words[index] for index in order.tolist()]
        self._taken: dict[int, NDArray] = {}  # each run's word, by the run's place in the search
        self._turns = 0

    def _complete(self, *words: NDArray) -> None:
        search = self._search
        for word in words:
            if self._taken and search.clock.spent():
                break
            search.clock.enter("projections")
            model = search.model
            found = lock(model, [word + KICK * random_start(model)], model.blind_prior, 0, search.clock)
            self._taken[len(search.runs)] = word
            search.complete(drafts_of(model, found, search.clock)[0], "crossword", guided=False)

    def _leader(self) -> NDArray:
        """The first word that led to the best field; or the one that came nearest."""
        search = self._search
        return self._taken[min(self._taken, key=lambda run: max(search.distance(search.runs[run]), LED_THERE))]

    def run(self) -> None:
        """At first all the rivals. Later, in turn, the next word and the leading one again."""
        self._turns += 1
        if self._turns == 1:
            self._complete(*self._words[:RIVALS])
            self._search.clock.starts = len(self._search.runs)
        elif self._turns % 2:
            self._complete(self._words[(RIVALS + self._turns // 2 - 1) % len(self._words)])
        else:
            self._complete(self._leader())

    def add_fitted_source(self) -> None:
        """A smooth source of a few fitted terms, for a dish that is too far from symmetric for any word."""
        self._complete(SmoothSources(self._search.model, self._search.clock).nearest())

    def credited(self, outcome: Outcome) -> Outcome:
        """With the field that the leading word gave: its phase, under the measured amplitude."""
        model = self._search.model
        word = model.align(model.orient(self._leader()), outcome.source.astype(np.complex64))[0]
        field = model.problem.operator @ word
        return replace(
            outcome, crossword_field=to_host(field * model.problem.power.clip(0, None) ** 0.5 / (abs(field) + TINY))
        )


def concentric(model: Model, clock: Clock) -> Outcome:
    """An aperture's words do not lock without a smooth illumination, which is assumed where it is not stated."""
    options = model.options
    is_stated = options.smooth_illumination or options.amplitude_known or options.real_positive
    if is_assumed := not is_stated and model.problem.radiator.rim_steps is not None:
        model = replace(model, options=replace(options, smooth_illumination=True))
    runs = WordRuns(search := Search(model, clock))
    while True:
        clock.starts += 1
        runs.run()
        state = weigh(search)
        if state.is_final or (misfits(state.evidence) and search.idle >= FRUITLESS_RUNS):
            break
    clock.release_reserve()
    evidence = replace(state.evidence, procedure="crossword_only", is_assumed=is_assumed)
    if is_assumed:  # and so it is no statement of the job's that the data could contradict
        evidence = replace(evidence, without_amplitude=None)
    outcome = conclude(search, search.finish(), evidence, "concentric")
    return runs.credited(replace(outcome, cut_short=state.cut_short))
