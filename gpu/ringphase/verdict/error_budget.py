"""The expected error of a field, term by term. Each term is an NSE, and they add up as independent errors do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ringphase.backend.arrays import to_host
from ringphase.effects.registry import EFFECTS
from ringphase.fit.mismatch import Mismatch
from ringphase.search.study import Study

UNKNOWN_NSE = 1.0  # reported where nothing bounds the error
WORST_NSE = 2.0  # between two unrelated fields of equal power
COVERAGE = 2.0  # times the expected error; docs/accuracy.md says how often the true one stays within that
SIGMAS = 3.0  # by which a term of known scatter is covered
ROUGH_MISMATCH_COST = 2.0  # NSE for each unit of unexplained residual: a fit hides about half of a rough model error
STATES = 4  # of a phase shifter, over which its errors average however many codes there are


@dataclass(frozen=True)
class ErrorBudget:
    noise: float
    unseen: float = 0.0  # from the part of the source that the scan does not see
    mismatch: float = 0.0  # from what is in the residual and is not noise
    fitted: Mapping[str, float] = field(default_factory=dict)  # from what is still unknown of each fitted effect
    unfitted: float = 0.0  # from effects that may be there, and are not fitted
    disagreement: float = 0.0  # between starts
    probe: float = 0.0  # from the error of a stated probe's pattern, or from its nearness to the elements
    cross_polarisation: float = 0.0  # from the second field in a total power
    lone_rival: float = 0.0  # to the farthest field that fits with another phase on a part that little else holds
    mismatch_coverage: float = COVERAGE  # less where the mismatch is a worst case already, whose scatter is known
    noise_spread: float = 0.0  # of the noise's NSE, over its mean; wide where a few weak directions hold most of it
    noise_is_white: bool = True  # false if it is correlated, or if nothing has measured it

    @property
    def total(self) -> float:
        terms = self.noise, self.unseen, self.mismatch, *self.fitted.values(), self.unfitted, self.disagreement
        return min(sum(terms) + self.probe + self.cross_polarisation, WORST_NSE)

    @property
    def bound(self) -> float:
        """What the error seldom exceeds. Doubled, the disagreement is the whole way to the farthest start."""
        # The noise's error may also point the same way as that start, which widens its scatter.
        scatter = self.noise_spread * (self.noise * (self.noise + 2 * COVERAGE * self.disagreement)) ** 0.5
        beyond = max(SIGMAS * scatter - (COVERAGE - 1) * self.noise, 0.0)
        beyond -= (COVERAGE - self.mismatch_coverage) * min(self.mismatch, self.total)
        return max(COVERAGE * self.total + beyond, self.lone_rival)

    @property
    def statistical(self) -> float:
        """The part that no fit to these data could avoid."""
        return min(self.noise + self.unseen, self.total) * self.noise_is_white

    def scaled(self, factor: float) -> ErrorBudget:
        """For a residual that is so many times as large."""
        terms = {name: factor * getattr(self, name) for name in ("noise", "unseen", "mismatch", "unfitted")}
        return replace(self, **terms, fitted={name: factor * nse for name, nse in self.fitted.items()})

    def at_least(self, total: float) -> ErrorBudget:
        """Where other fields fit too, their distance counts as disagreement."""
        return replace(self, disagreement=self.disagreement + max(total - self.total, 0.0))


def rough_budget(study: Study) -> ErrorBudget:
    """From simulated noise and the residual's level alone, which is enough to tell whether two starts agree."""
    model, scatter, measured = study.model, study.scatter, study.measured_noise
    growth, unexplained = study.level / model.noise.level, study.level - measured.ceiling() if measured else 0.0
    is_white = not any(measured.correlation) if measured else bool(np.isfinite(model.stated_level))
    # An unseen part of the measured field is below the noise. One of any other yardstick is simply not measured.
    is_unmeasured = model.problem.yardstick is not None and scatter.unseen_nse > scatter.nse / 2
    return ErrorBudget(
        noise=growth * (scatter.nse - scatter.unseen_nse),
        unseen=growth * scatter.unseen_nse,
        mismatch=ROUGH_MISMATCH_COST * max(unexplained, 0.0),
        noise_spread=scatter.spread,
        noise_is_white=is_white and not is_unmeasured,
    )


def _of_elements(study: Study) -> float:
    """In space, a few elements can imitate little of a stray signal, but most of an error that is their own.

    Coupling that the job does not describe is one. Another is each code's errors, of which the fit takes the mean.
    """
    structure, mismatch = study.model.problem.structure, study.mismatch
    if not (structure.is_in_space and structure.has_elements and isinstance(mismatch, Mismatch)):
        return 0.0
    shown, others = study.level * mismatch.energy / study.model.problem.samples, structure.different_drives - 1
    return shown * ROUGH_MISMATCH_COST / (1 if structure.has_common_element else np.clip(others, 1, STATES))


def full_budget(study: Study) -> ErrorBudget:
    problem, values = study.model.problem, study.model.effects
    rough = replace(
        rough_budget(study),
        probe=problem.setup.probe_nse(to_host(study.source)),
        cross_polarisation=max(each.second_field for each in problem.stated.measurements),
    )
    if study.is_plain:
        return rough
    mismatch, evidence = study.mismatch, study.effects_at_worst
    return replace(
        rough,
        noise=rough.noise * (1 - mismatch.share),
        mismatch=max(mismatch.nse, rough.noise * mismatch.share, _of_elements(study)),
        mismatch_coverage=COVERAGE if isinstance(mismatch, Mismatch) else min(1 + SIGMAS * mismatch.scatter, COVERAGE),
        fitted={
            name: evidence.expected_nse(name) + EFFECTS[name].unseen_nse(study.near.at, values[name]) for name in values
        },
        unfitted=sum(evidence.expected_nse(name) for name in EFFECTS if name not in values),
    )
