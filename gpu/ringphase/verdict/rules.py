"""The verdict's rules. The first one that the evidence breaks gives the cause. docs/verdict.md has the same table."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ringphase.effects.registry import EFFECTS
from ringphase.verdict.evidence import Evidence

PROMISE = 1e-2  # the NSE that `solved` promises, unless the noise alone allows more
NOISE_ROOM = 3.0  # times what white noise alone costs, which the promise allows too
NOISIEST = 0.04  # above this NSE from noise, wrong fields are too near the true one to be told from it
RIVALRY = 5e-3  # NSE beyond which two fits have found different fields
RIVAL_ERRORS = 1.5  # and they must also be so many times the expected error apart
SAMPLES_PER_UNKNOWN = 1.4
SECOND_FIELD = 10**-2.5  # of a total power; the default allowance for any other error of the model
HOT_SPOT = 12.0  # standard deviations; a misplaced pair of nulls reaches 10 to 150, and noise alone at most 10
FAINT_MISMATCH = 3e-4  # of the mean power; about what sampling an aperture's rim leaves
EXPLAINS = 0.3  # of a mismatch, for an effect to be named as its cause
DETAIL_SLACK, DETAIL_LEAK = 1.2, 0.02  # on the noise; and the share of a residual that the band's filter lets through

# Starts without a better fit, before a cause is final.
STALLED, LONG_STALLED, LAST_KNOWN_VALUE_RUNS, EXHAUSTED = 4, 8, 12, 60
OUT_OF_REACH = 10.0  # times the scatter of the starts' residuals, by which no further start will do better

Pair = tuple[float, float] | None  # a value and its limit; None where the rule does not apply
Final = Callable[[Evidence], bool]


@dataclass(frozen=True)
class Check:
    """One rule against the evidence, for the report."""

    cause: str  # that breaking it gives
    quantity: str
    value: float
    limit: float
    is_minimum: bool  # whether the value must reach the limit, or else stay within it
    passed: bool


class Rule(NamedTuple):
    cause: str
    quantity: str
    experiment: str | None  # the field of the evidence that must have been measured, before any field is `solved`
    measure: Callable[[Evidence], Pair]
    is_final: Final  # whether more starts could not mend it
    is_minimum: bool = False

    def check(self, evidence: Evidence) -> Check | None:
        if (pair := self.measure(evidence)) is None or not math.isfinite(pair[1]):
            return None
        value, limit = map(float, pair)
        passed = value >= limit if self.is_minimum else value <= limit
        return Check(self.cause, self.quantity, value, limit, self.is_minimum, passed)


class Decision(NamedTuple):
    cause: str
    is_final: bool
    checks: list[Check]

    @property
    def holds(self) -> bool:
        return all(check.passed for check in self.checks)


def _against(value: float | None, limit: float | None) -> Pair:
    return None if value is None or limit is None else (value, limit)


def misfits(e: Evidence) -> bool:
    return e.residual > e.noise_ceiling + e.allowance


def _residual(e: Evidence) -> Pair:
    return e.residual, e.noise_ceiling + e.allowance


def _residual_of_agreeing_starts(e: Evidence) -> Pair:
    return _residual(e) if e.agreeing_starts >= STALLED else None


def _measured_noise(e: Evidence) -> Pair:
    if e.measured_ceiling is None or e.stated_ceiling is None or e.residual > e.measured_ceiling + e.allowance:
        return None
    return _against(e.measured_noise, e.stated_ceiling + min(e.allowance, FAINT_MISMATCH))


def _fine_detail(e: Evidence) -> Pair:
    if e.measured_ceiling is None:
        return None
    limit = DETAIL_SLACK * e.measured_ceiling + e.allowance + DETAIL_LEAK * e.residual
    return _against(e.fine_detail, limit)


def _bound(e: Evidence) -> Pair:
    return (e.budget.bound, max(PROMISE, NOISE_ROOM * e.budget.statistical)) if e.budget else None


def _largest_term(e: Evidence) -> str | None:
    """A mismatch that the residual does not show is one that the noise could hide, and counts as the noise's."""
    if e.budget is None:
        return None
    shown = e.residual > e.noise_ceiling or e.measured_noise is None
    noise = e.budget.noise + e.budget.unseen + e.budget.unfitted + e.budget.mismatch * (not shown)
    mismatch = (e.budget.mismatch + e.budget.lone_rival / 2) * shown + e.budget.cross_polarisation
    terms = {"noise": noise, "mismatch": mismatch, "effects": sum(e.budget.fitted.values()) + e.budget.probe}
    return max(terms, key=terms.__getitem__)


def _bound_from(term: str) -> Callable[[Evidence], Pair]:
    return lambda e: _bound(e) if _largest_term(e) == term else None


def _effect_rule(name: str) -> Rule:
    def explained(e: Evidence) -> Pair:
        error, effect = _bound(e), e.unfitted_effect
        matters = misfits(e) or (error and error[0] > error[1])
        return (effect.explained, EXPLAINS) if matters and effect and effect.name == name else None

    return Rule(
        EFFECTS[name].cause,
        "share of the mismatch that this effect explains",
        "unfitted_effect",
        explained,
        _starts_agree,
    )


def rivalry(e: Evidence) -> float:
    """The NSE beyond which another field is a rival, and not the same one within its error."""
    return max(RIVALRY, RIVAL_ERRORS * (e.budget.total - e.budget.disagreement if e.budget else 0.0))


def _idle(starts: int) -> Callable[[Evidence], bool]:
    return lambda e: e.idle_starts >= starts


def _starts_agree(e: Evidence) -> bool:
    return min(e.idle_starts, e.agreeing_starts) >= STALLED or e.idle_starts >= EXHAUSTED


def _cannot_fit(e: Evidence) -> bool:
    """Starts that agree say so. So do many that all end near the best, if a fit lies far beyond their scatter."""
    if e.start_scatter is None or e.starts < LONG_STALLED or e.idle_starts < STALLED:
        return _starts_agree(e)
    return _starts_agree(e) or math.log(e.residual / (e.noise_ceiling + e.allowance)) > OUT_OF_REACH * e.start_scatter


def _agreed_or_long_stalled(e: Evidence) -> bool:
    return _starts_agree(e) or e.idle_starts >= LONG_STALLED


def _twice(e: Evidence) -> bool:
    return e.starts >= 2


_AT_ONCE = _idle(0)
_BOUND = "upper bound of the NSE"


def _compared(cause: str, quantity: str, field: str, is_final: Final, is_minimum: bool = False) -> Rule:
    """For an experiment that sets its own limit."""
    return Rule(cause, quantity, field, lambda e: getattr(e, field), is_final, is_minimum)


def _limited(cause: str, quantity: str, field: str, limit: float, is_final: Final, is_minimum: bool = False) -> Rule:
    return Rule(cause, quantity, field, lambda e: _against(getattr(e, field), limit), is_final, is_minimum)


def _rival(cause: str, other: str, field: str, is_final: Final) -> Rule:
    return Rule(cause, f"NSE to {other}", field, lambda e: _against(getattr(e, field), rivalry(e)), is_final)


def _procedure_rule(cause: str) -> Rule:
    """A paper's method that misses the data says nothing of why, so its own cause stands for all such causes."""

    def broken(e: Evidence) -> Pair:
        return (len(_broken(_OF_THE_FIT, e)), 0) if e.procedure == cause and not e.unfitted_effect else None

    return Rule(cause, "rules of the fit that are broken", None, broken, _AT_ONCE)


def _second_field(e: Evidence) -> Pair:
    return (e.budget.cross_polarisation, SECOND_FIELD) if e.budget and e.budget.cross_polarisation else None


def _from_noise(e: Evidence) -> Pair:
    return (e.budget.noise + e.budget.unseen, NOISIEST) if e.budget else None


def _witnesses(e: Evidence) -> Pair:
    return e.confirmation[1:] if e.confirmation else (0, 1)


def _not_run(e: Evidence) -> Pair:
    return len({rule.experiment for rule in RULES} - {None} - e.run), 0


_OF_THE_FIT = (
    # Is what the job states true?
    _compared("wrong_amplitude", "nats gained with a free amplitude", "without_amplitude", _AT_ONCE),
    _compared(
        "known_contradicted",
        "nats gained without the known values",
        "without_known_values",
        _idle(LAST_KNOWN_VALUE_RUNS),
    ),
    Rule("noisier_than_stated", "noise over mean power", "measured_noise", _measured_noise, _twice),
    Rule("antenna_too_small", "detail beyond the antenna's band, over mean power", "fine_detail", _fine_detail, _twice),
    # Does the field fit?
    *map(_effect_rule, EFFECTS),
    Rule(
        "model_mismatch",
        "residual of agreeing starts, over mean power",
        None,
        _residual_of_agreeing_starts,
        _starts_agree,
    ),
    Rule("no_fit", "residual over mean power", None, _residual, _cannot_fit),
    Rule("no_fit", "nats of a row under its known values", None, lambda e: e.side_misfit, _AT_ONCE),
    _limited("local_misfit", "standard deviations of the worst patch", "hot_spot", HOT_SPOT, _starts_agree),
)
RULES: tuple[Rule, ...] = (
    *map(_procedure_rule, ("rings_only", "crossword_only")),
    *_OF_THE_FIT,
    # Can these data fix a field?
    _limited("one_dimensional", "dimensions", "dimensions", 2, _idle(STALLED), True),
    Rule(
        "one_dimensional", "NSE to a row with other zeros", None, lambda e: _against(e.other_zeros, RIVALRY), _AT_ONCE
    ),
    _limited("one_surface", "surfaces that were scanned", "surfaces", 2, _idle(STALLED), True),
    _limited(
        "undersampled", "samples for each unknown", "samples_per_unknown", SAMPLES_PER_UNKNOWN, _idle(STALLED), True
    ),
    _compared("separable", "misfit of a product of two cuts", "separable_misfit", _idle(STALLED), True),
    Rule("assumed", "assumptions that the field rests on", None, lambda e: (1, 0) if e.is_assumed else None, _AT_ONCE),
    Rule("noisy", "NSE from noise", "budget", _from_noise, _idle(LONG_STALLED)),
    Rule("total_power", "share of the total power that may be a second field's", "budget", _second_field, _AT_ONCE),
    # Is it the only one?
    _rival("empty_edge", "a shifted source that fits", "shifted_source", _AT_ONCE),
    _compared("factorable", "distance from a convolution of two sources", "factor_margin", _AT_ONCE, True),
    _rival("open_polarisation", "a field with another polarisation that fits", "other_polarisation", _AT_ONCE),
    _rival("rival", "another start that fits", "rival_start", _idle(STALLED)),
    _rival("rival", "a twin that fits", "twin", _idle(STALLED)),
    _rival("rival", "a fit with other patches", "rival_patch", _AT_ONCE),
    _rival("loose_rim", "a fit with another rim", "rival_rim", _AT_ONCE),
    # Is it sure enough?
    Rule("model_error", _BOUND, "budget", _bound_from("mismatch"), _starts_agree),
    Rule("uncertain_effect", _BOUND, "budget", _bound_from("effects"), _agreed_or_long_stalled),
    Rule("noisy", _BOUND, "budget", _bound_from("noise"), _agreed_or_long_stalled),
    Rule("unconfirmed", "independent starts that agree", None, _witnesses, _idle(EXHAUSTED), True),
    Rule("unconfirmed", "experiments that have not run", None, _not_run, _idle(EXHAUSTED)),
)


def _broken(rules: Sequence[Rule], evidence: Evidence) -> list[Rule]:
    return [rule for rule in rules if (check := rule.check(evidence)) and not check.passed]


def first_broken(evidence: Evidence) -> Rule | None:
    """By what has been measured so far."""
    return next(iter(_broken(RULES[:-1], evidence)), None)


def decide(evidence: Evidence) -> Decision:
    rules = RULES[:-1] if first_broken(evidence) else RULES  # no experiment is due once a rule is broken
    checks = [check for rule in rules if (check := rule.check(evidence))]
    for broken in _broken(rules, evidence):
        return Decision(broken.cause, broken.is_final(evidence), checks)
    assert evidence.confirmation
    return Decision(evidence.confirmation.basis, True, checks)
