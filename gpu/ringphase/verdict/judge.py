"""Gathering the evidence on a search's best field: what is cheap first, and no more than the verdict needs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import TINY
from ringphase.effects.registry import EFFECTS
from ringphase.fit.likelihood import Fit
from ringphase.search.model import ALL_SEEN
from ringphase.search.residual_map import PATCH, residual_scores
from ringphase.search.search import AGREEMENT, Search
from ringphase.verdict import experiments, uniqueness
from ringphase.verdict.confirmation import confirmation
from ringphase.verdict.error_budget import ErrorBudget, full_budget, rough_budget
from ringphase.verdict.evidence import Compared, Confirmation, Evidence, UnfittedEffect
from ringphase.verdict.rules import EXHAUSTED, FAINT_MISMATCH, STALLED, first_broken, misfits

LOOSEST_AGREEMENT = 0.1  # NSE
PATCH_NOISE, PATCH_MISMATCH = 1.5, 10.0  # times the noise and the mean mismatch, that one patch may reach in any case
HARMLESS_PER_LOBE = (
    5e-7  # of mismatch, for each of the pattern's lobes; a wrong one that breaks the promise leaves more
)

_EXPERIMENTS: dict[str, Callable[[Search], Compared | float | None]] = {
    "without_amplitude": experiments.without_amplitude,
    "without_known_values": experiments.without_known_values,
    "shifted_source": experiments.shifted_source,
    "factor_margin": experiments.factor_test,
    "twin": experiments.twin_distance,
    "other_polarisation": experiments.other_polarisation,
}


def _hot_spot(search: Search) -> float | None:
    model, best, cells = search.model, search.best.source, search.model.problem.cells
    if not model.problem.structure.has_neighbours:
        return None
    noise = min(search.study().noise_level(model.noise.level), search.study().noise_ceiling)
    level = cells.average(model.likelihood.surprise(best), PATCH) * model.noise.level
    typical, harmless = model.noise.level, FAINT_MISMATCH
    if model.is_unaided:
        # In a small pattern, one wrong lobe raises the mean residual, and would so excuse itself. It also costs more.
        typical = min(typical, float(model.problem.xp.median(cells.at_samples(level))))
        harmless = min(harmless, HARMLESS_PER_LOBE * model.problem.elements)
    mismatch = min(model.options.allowance, max(typical - noise, harmless))
    allowed = PATCH_NOISE * noise + PATCH_MISMATCH * mismatch * (1 + cells.average(abs(model.problem.power), PATCH))
    return float((residual_scores(model.likelihood, best) * (level > allowed)).max())


def _unfitted_effect(search: Search) -> UnfittedEffect | None:
    study = search.study()
    if search.model.options.self_calibrate or study.is_plain:
        return None
    if (name := study.effects.most_evident(study.effects.sizes)) is None:
        return None
    mismatch = 1 - min(study.noise_level(study.level), study.noise_ceiling) / study.level
    values = study.slopes.values(study.effects.posterior({**study.effects.sizes, name: 1.0}).mean, [name])[name]
    could_be_coupling = EFFECTS[name].could_be_coupling(search.model.problem.stated, values)
    return UnfittedEffect(name, min(study.explained_by(name) / (mismatch + TINY), 1.0), could_be_coupling)


def fit_evidence(search: Search) -> Evidence:
    """How well the best field fits the data, and nothing more."""
    model, study = search.model, search.study()
    measured = study.measured_noise
    evidence = Evidence(
        residual=model.residual_noise(search.best.source).level,
        allowance=model.options.allowance,
        noise_ceiling=study.noise_ceiling,
        measured_ceiling=measured.ceiling() if measured else None,
        stated_ceiling=study.stated_ceiling if np.isfinite(study.stated_ceiling) else None,
        starts=len(search.runs),
        agreeing_starts=len(search.agreeing()),
        idle_starts=search.idle,
    ).having(measured_noise=measured.level if measured else None)
    if not misfits(evidence):
        return evidence.having(hot_spot=_hot_spot(search), fine_detail=None)  # a field that fits has no more detail
    if min(search.idle + 1, len(search.runs)) >= STALLED > evidence.agreeing_starts:
        # A misfit leaves the field loose. Two starts that each have its error are twice that apart.
        within = min(2 * rough_budget(study).total, LOOSEST_AGREEMENT)
        evidence = replace(evidence, agreeing_starts=len(search.agreeing(max(within, AGREEMENT))))
    if model.data_are_strong and search.runs:  # with one pattern, starts stall alike until one of them locks
        behind = float(np.median([run.cost for run in search.runs])) - search.best.cost
        evidence = replace(evidence, start_scatter=2 * behind / (model.problem.samples * model.spare))
    in_band = study.gauge.measure(model, search.best.source, widest=1.0) if measured else None
    return evidence.having(fine_detail=in_band.level if in_band else None)


def with_structure(search: Search, evidence: Evidence) -> Evidence:
    """Whether data of this kind can fix a field at all."""
    model, problem = search.model, search.model.problem
    dimensions, separable = problem.structure.dimensions, None
    if dimensions == 2 and problem.structure.has_band and not problem.structure.diverse:
        separable = uniqueness.separable_misfit(problem, model.image, model.noise)
    per_unknown = min(problem.structure.different_readings, problem.samples) / max(model.unknowns, 1)
    return evidence.having(
        dimensions=dimensions,
        surfaces=problem.structure.surfaces,
        samples_per_unknown=per_unknown,
        separable_misfit=separable,
    )


def is_sound(evidence: Evidence) -> bool:
    """Whether it breaks no rule, but perhaps for the count of starts."""
    return first_broken(replace(evidence, confirmation=Confirmation("confirmed", 1, 1))) is None


def _with_starts(search: Search, evidence: Evidence, budget: ErrorBudget) -> Evidence:
    spread = experiments.farthest_start(search)
    return evidence.having(
        budget=replace(budget, disagreement=spread / 2),
        rival_start=spread,
        agreeing_starts=len(search.agreeing(max(AGREEMENT, budget.total))),
        confirmation=confirmation(search, max(AGREEMENT, rough_budget(search.study()).total)),
    )


def _with_experiments(search: Search, evidence: Evidence) -> Evidence:
    """Each may name a cause that says more than the budget, or than a rival among the starts, does."""
    for name, experiment in _EXPERIMENTS.items():
        before, evidence = first_broken(evidence), evidence.having(**{name: experiment(search)})
        if first_broken(evidence) is not before:
            break
    return evidence


def _with_cause_of_misfit(search: Search, evidence: Evidence) -> Evidence:
    if search.idle >= STALLED:
        evidence = replace(evidence, without_known_values=experiments.without_known_values(search))
    if evidence.agreeing_starts >= STALLED:
        amplitude = experiments.without_amplitude(search)
        evidence = replace(evidence, without_amplitude=amplitude, unfitted_effect=_unfitted_effect(search))
    return evidence


def gather(search: Search) -> Evidence:
    """On a search with independent starts. The costly experiments wait until the starts have had their say."""
    if not is_sound(evidence := fit_evidence(search)):
        return _with_cause_of_misfit(search, evidence)
    if not is_sound(evidence := with_structure(search, evidence)):
        return evidence
    evidence = _with_starts(search, evidence, rough_budget(search.study()))
    assert evidence.confirmation
    confirmed, broken = evidence.confirmation.starts >= evidence.confirmation.needed, first_broken(evidence)
    if not (confirmed or (broken and broken.is_final(evidence)) or search.idle >= EXHAUSTED):
        return evidence
    evidence = _with_starts(search, evidence, full_budget(search.study()))
    if evidence.budget and is_sound(evidence):
        evidence = replace(evidence, budget=replace(evidence.budget, lone_rival=experiments.lone_rival(search)))
    return _with_experiments(search, evidence.having(unfitted_effect=_unfitted_effect(search)))


def with_challenges(search: Search, evidence: Evidence, before: Fit, challenges: list[Fit]) -> Evidence:
    """After the places where all starts can share a flaw have been searched again, from the fit `before`."""
    assert evidence.confirmation
    assert evidence.budget
    if search.distance(before) > max(AGREEMENT, evidence.budget.total):  # the starts agreed on another field than this
        return replace(evidence, confirmation=evidence.confirmation._replace(starts=0))
    distance = experiments.farthest_equal(search, challenges) if challenges else None
    if search.model.seen < ALL_SEEN:
        return evidence.having(rival_rim=distance, rival_patch=None)
    return evidence.having(rival_patch=distance, rival_rim=None)


def gather_alone(search: Search, is_exhaustive: bool, farthest: float) -> Evidence:
    """On a method that lists fields, and has no independent starts. `farthest` is the NSE to the others that fit."""
    evidence = fit_evidence(search).having(confirmation=Confirmation("enumerated", int(is_exhaustive), 1))
    if is_sound(evidence) and is_sound(evidence := with_structure(search, evidence)):
        evidence = evidence.having(budget=full_budget(search.study()), unfitted_effect=_unfitted_effect(search))
        return _with_experiments(search, evidence).having(rival_start=farthest, rival_patch=None, rival_rim=None)
    return evidence


def of_a_listed_row(
    evidence: Evidence, budget: ErrorBudget, farthest: float, contradiction: Compared | None
) -> Evidence:
    """Its list of all the sets of zeros stands for every experiment that looks for another field."""
    answered = (
        "dimensions",
        "surfaces",
        "samples_per_unknown",
        "separable_misfit",
        "rival_start",
        "rival_patch",
        "rival_rim",
    )
    evidence = evidence.having(**dict.fromkeys([*_EXPERIMENTS, *answered, "unfitted_effect"]))
    return evidence.having(
        budget=replace(budget, noise_is_white=False),  # noise moves the zeros, and is no excuse for a wrong set
        other_zeros=farthest,
        without_known_values=contradiction if is_sound(evidence) else None,
        confirmation=Confirmation("enumerated", 1, 1),
    )
