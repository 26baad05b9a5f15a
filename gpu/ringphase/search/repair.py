"""Mending a fit that is right nearly everywhere: shake or regrow it, and keep what fits better, patch by patch."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter

from ringphase.backend.arrays import TINY, NDArray, namespace, to_host
from ringphase.backend.projection import Rule
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import Fit, Likelihood
from ringphase.search.model import Model
from ringphase.search.patches import REACH, Patches
from ringphase.search.projections import GUIDED, POSITIVE, SEARCH, Projector
from ringphase.search.starts import from_lattice, random_start

PATCH = 2.0  # cells; the scale of a misplaced pair of nulls
HOT = 3.0  # standard deviations of the noise in a patch
MOST_PATCHES = 4
KICK = 0.3  # size of the random source that shakes a fit, against the fit's own
REGROW = Rule(0.95, 0.985)  # this and KICK were tuned on random arrays at 20 dB and at the Nyquist rate


def residual_scores(likelihood: Likelihood, source: NDArray) -> NDArray:
    """For each cell, by how many standard deviations the residual around it exceeds the typical one."""
    cells, surprise = likelihood.problem.cells, likelihood.surprise(source)
    local = cells.average(surprise, PATCH)
    typical = namespace(local).median(cells.at_samples(local))
    samples = (4 * np.pi * PATCH**2 * cells.crowding(PATCH)).clip(0, None)
    return (local / (typical + TINY) - 1) * (samples / 2) ** 0.5


def noise_peak_score(model: Model) -> float:
    """The heat that noise alone reaches somewhere in the pattern."""
    return 4.5 + 0.45 * max(float(np.log(model.problem.elements / 3600)), 0.0)


def merge(model: Model, one: Fit, other: Fit, clock: Clock) -> Fit:
    """The best of two fits and their patchwork, which takes each patch from the one that fits it better."""
    likelihood, cells = model.likelihood, model.problem.cells
    one, other = sorted((one, other), key=lambda fit: fit.cost)
    source = model.align(other.source, one.source)[0]
    gain = cells.total(likelihood.sample_costs(one.source) - likelihood.sample_costs(source))
    better = cells.blur(gain, 1.5 * PATCH) * (2 * np.pi * (1.5 * PATCH) ** 2)
    if float(better.max()) < 2:
        return one
    mixed = one.source + model.frame.filter(source - one.source, cells.blur((better > 0).astype(np.float32), 1.0))
    return min(one, likelihood.fit(mixed, clock), key=lambda fit: fit.cost)


def rule_for(model: Model, guided: bool) -> Rule:
    return GUIDED if guided else POSITIVE if model.problem.real_positive else SEARCH


def _rule(model: Model) -> Rule:
    return rule_for(model, model.trusts_design)


def shake(model: Model, source: NDArray) -> NDArray:
    """Disturb the whole field a little. Flaws then come to lie elsewhere, so that a merge drops them."""
    kick = model.prior.draw(model.rng) if model.trusts_design else random_start(model)
    projector = Projector(model.frame, [source + KICK * kick], model.prior)
    projector.advance(30, _rule(model))
    return projector.advance(70, _rule(model))[0]


def regrow(model: Model, source: NDArray) -> NDArray:
    """Erase the field where the residual stands out, and let it grow back from the rim."""
    local, width = residual_scores(model.likelihood, source), model.rng.uniform(2, 5)
    hot = local > min(HOT, 0.7 * float(local.max()))
    erased = model.problem.cells.blur(hot.astype(np.float32), width) * (2 * np.pi * width**2) > 0.6
    projector = Projector(model.frame, [source - model.frame.filter(source - model.prior.mean, erased)], model.prior)
    projector.advance(60, _rule(model))
    return projector.advance(50, REGROW)[0]


def regrow_rim(model: Model, source: NDArray) -> NDArray:
    """Regrow a stretch of the scan's rim against another field beyond it."""
    problem, cells = model.problem, model.problem.cells
    stretch = cells.blur(problem.single(model.rng.standard_normal(cells.shape)), 5.0) > 0
    other = model.prior.mean + model.prior.draw(model.rng) if model.trusts_design else random_start(model)
    start = source + model.unseen_draw() + model.frame.filter(other - source, model.maps.beyond_rim & stretch)
    projector, rule = Projector(model.frame, [start], model.prior), _rule(model)._replace(unmeasured=0.99)
    projector.advance(60, rule)
    return projector.advance(60, rule)[0]


def retry_patches(model: Model, source: NDArray) -> NDArray:
    """Put the best other field in each of the hottest patches. Only for one pattern of a lattice."""
    problem, cells = model.problem, model.problem.cells
    local = to_host(residual_scores(model.likelihood, source))
    peaks = np.argwhere(
        (local == maximum_filter(local, 2 * REACH + 1, mode="wrap"))
        & (local >= min(noise_peak_score(model), local.max()))
    )
    amplitude = np.where(cells.occupied, to_host(model.image).clip(0, None) ** 0.5, np.nan)
    patches, drive = Patches(problem.shape), problem.drives[0]
    bare, change = to_host(source) * drive, np.zeros(problem.shape, complex)
    for row, column in sorted(peaks, key=lambda at: -local[tuple(at)])[: MOST_PATCHES + problem.elements // 2000]:
        centre = cells.steps[0][row], cells.steps[1][column]
        change += patches.change(bare, centre, amplitude, (row, column), model.rng)
    return source + from_lattice(problem, problem.single(change))
