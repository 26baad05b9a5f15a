"""Each of the verdict's rules, on a record alone."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from ringphase.effects.registry import EFFECTS
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.error_budget import ErrorBudget
from ringphase.verdict.evidence import Compared, Confirmation, Evidence, UnfittedEffect
from ringphase.verdict.rules import RULES, decide, first_broken

SOUND = Evidence(
    residual=1e-3,
    allowance=3e-3,
    noise_ceiling=1.1e-3,
    measured_noise=1e-3,
    measured_ceiling=1.1e-3,
    hot_spot=5,
    dimensions=2,
    samples_per_unknown=4,
    budget=ErrorBudget(3e-4),
    confirmation=Confirmation("confirmed", 3, 3),
    starts=3,
    agreeing_starts=3,
    run=frozenset(rule.experiment for rule in RULES),
)
BREACHES = [
    *[(cause, {"residual": 0.1, "procedure": cause}) for cause in ("rings_only", "crossword_only")],
    ("wrong_amplitude", {"without_amplitude": Compared(90, 50)}),
    ("known_contradicted", {"without_known_values": Compared(90, 50)}),
    ("noisier_than_stated", {"stated_ceiling": 1e-4}),
    ("antenna_too_small", {"residual": 0.1, "fine_detail": 0.05}),
    *[(each.cause, {"residual": 0.1, "unfitted_effect": UnfittedEffect(name, 0.9)}) for name, each in EFFECTS.items()],
    ("model_mismatch", {"residual": 0.1, "agreeing_starts": 4}),
    ("no_fit", {"residual": 0.1}),
    ("no_fit", {"side_misfit": Compared(90, 50)}),
    ("local_misfit", {"hot_spot": 40}),
    ("one_dimensional", {"dimensions": 1}),
    ("one_dimensional", {"other_zeros": 0.1}),
    ("one_surface", {"surfaces": 1}),
    ("undersampled", {"samples_per_unknown": 1.2}),
    ("separable", {"separable_misfit": Compared(1e-4, 1e-3)}),
    ("assumed", {"is_assumed": True}),
    ("noisy", {"budget": ErrorBudget(0.05)}),
    ("total_power", {"budget": ErrorBudget(3e-4, cross_polarisation=0.004)}),
    ("empty_edge", {"shifted_source": 1.0}),
    ("factorable", {"factor_margin": Compared(1e-5, 1e-3)}),
    ("open_polarisation", {"other_polarisation": 0.1}),
    ("rival", {"rival_start": 0.1}),
    ("rival", {"twin": 0.1}),
    ("rival", {"rival_patch": 0.1}),
    ("loose_rim", {"rival_rim": 0.1}),
    ("model_error", {"residual": 3e-3, "budget": ErrorBudget(3e-4, mismatch=7e-3)}),
    ("uncertain_effect", {"budget": ErrorBudget(3e-4, fitted={"drift": 7e-3})}),
    ("noisy", {"budget": ErrorBudget(7e-3, noise_is_white=False)}),
    ("unconfirmed", {"confirmation": Confirmation("confirmed", 2, 3)}),
]


def test_sound_evidence_passes_every_check_and_is_final():
    decision = decide(SOUND)
    assert (decision.cause, decision.is_final, decision.holds) == ("confirmed", True, True)


@pytest.mark.parametrize(("rule", "breach"), list(zip(RULES[:-1], BREACHES, strict=True)), ids=[b[0] for b in BREACHES])
def test_each_rule_is_the_first_that_its_own_breach_breaks(rule, breach):
    cause, evidence = breach[0], replace(SOUND, **breach[1])
    assert first_broken(evidence) is rule
    assert decide(evidence).cause == next(check.cause for check in decide(evidence).checks if not check.passed) == cause
    assert FINDINGS[cause].verdict != "solved"
    assert decide(replace(evidence, idle_starts=60)).is_final, "no rule may keep a fruitless search going"


@pytest.mark.parametrize("experiment", sorted(SOUND.run - {None}))
def test_an_experiment_that_has_not_run_withholds_solved(experiment):
    evidence = replace(SOUND, run=SOUND.run - {experiment})
    assert (decide(evidence).cause, first_broken(evidence)) == ("unconfirmed", None)
    assert decide(evidence.having(**{experiment: getattr(SOUND, experiment)})).holds


def test_every_cause_but_those_of_solved_is_a_rules():
    assert {rule.cause for rule in RULES} == {cause for cause, each in FINDINGS.items() if each.verdict != "solved"}


def test_white_noise_may_cost_more_than_the_promise_but_nothing_else_may_come_on_top():
    assert decide(replace(SOUND, budget=ErrorBudget(0.02))).holds
    assert not decide(replace(SOUND, budget=ErrorBudget(0.02, mismatch=0.015))).holds


def test_the_promise_rests_on_the_bound_which_goes_the_whole_way_to_any_field_that_fits():
    assert decide(replace(SOUND, budget=ErrorBudget(3e-4, mismatch=4e-3, lone_rival=9e-3))).holds
    for wider in (ErrorBudget(3e-4, mismatch=4e-3, disagreement=1e-3), ErrorBudget(3e-4, lone_rival=0.011)):
        assert wider.total < 0.01 < wider.bound
        assert not decide(replace(SOUND, budget=wider)).holds


def test_an_effect_that_does_no_harm_is_no_cause():
    assert decide(replace(SOUND, unfitted_effect=UnfittedEffect("drift", 0.9))).holds


def test_a_missing_confirmation_is_never_solved():
    assert decide(replace(SOUND, confirmation=None)).cause == "unconfirmed"


def test_the_manual_lists_the_rules_in_their_order():
    page = (Path(__file__).parents[2] / "docs/verdict.md").read_text("utf-8").partition("## The rules")[2]
    cells = re.findall(r"^\| (`.*?) \| `", page.partition("\n## ")[0], re.MULTILINE)
    assert re.findall(r"`(\w+)`", " ".join(cells)) == [rule.cause for rule in RULES]
