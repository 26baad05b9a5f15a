"""The moves of the local search. Each proposes another source near a fitted one, and is followed by a fit."""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, to_host
from ringphase.backend.projection import Rule
from ringphase.search.model import Model
from ringphase.search.patches import REACH, Patches
from ringphase.search.projections import Projector, rule_for
from ringphase.search.residual_map import peak_score_of_noise, residual_scores
from ringphase.search.starts import from_lattice, random_start

# All these were tuned on random arrays at 20 dB, at the Nyquist rate, and at half-wave spacing.
# Projections run in two stretches, and only the second one's steps are averaged.
KICK = 0.3  # the size of the random source that perturbs a fit, against the fit's own
PERTURB_STEPS = 30, 70
ERASED_SCORE, ERASED_SHARE = 3.0, 0.7  # a cell is erased above this score, or above this share of the highest one
ERASED_WIDTHS, ERASED_EDGE = (2, 5), 0.6  # cells of blur around each such cell, and the level at which the blur is cut
REGROW_STEPS, REGROW = (60, 50), Rule(0.95, 0.985)
RIM_STRETCH = 5.0  # cells, over which the random choice of a part of the rim is smooth
RIM_STEPS, RIM_MEMORY = 60, 0.99
NEAREST_STEPS = 48  # of the conjugate gradients
FEWEST_PATCHES, ELEMENTS_PER_PATCH = 4, 2000  # that are searched in one move; a larger array gets more


def _rule(model: Model) -> Rule:
    return rule_for(model, model.trusts_design)


def perturb(model: Model, source: NDArray) -> NDArray:
    """Disturb the whole field a little. Its flaws then come to lie elsewhere, so that a fusion drops them."""
    kick = model.deviation(lambda: random_start(model))
    projector = Projector(model.frame, [source + KICK * kick], model.prior)
    projector.advance(PERTURB_STEPS[0], _rule(model))
    return projector.advance(PERTURB_STEPS[1], _rule(model))[0]


def regrow(model: Model, source: NDArray) -> NDArray:
    """Ruin and recreate: erase the field where the residual stands out, and let it grow back from around the hole."""
    scores, width = residual_scores(model.likelihood, source), model.rng.uniform(*ERASED_WIDTHS)
    worst = scores > min(ERASED_SCORE, ERASED_SHARE * float(scores.max()))
    erased = model.problem.cells.blur(worst.astype(np.float32), width) * (2 * np.pi * width**2) > ERASED_EDGE
    projector = Projector(model.frame, [source - model.frame.filter(source - model.prior.mean, erased)], model.prior)
    projector.advance(REGROW_STEPS[0], _rule(model))
    return projector.advance(REGROW_STEPS[1], REGROW)[0]


def regrow_rim(model: Model, source: NDArray) -> NDArray:
    """Regrow a part of the scan's rim against another field beyond it."""
    problem, cells = model.problem, model.problem.cells
    part = cells.blur(problem.single(model.rng.standard_normal(cells.shape)), RIM_STRETCH) > 0
    other = model.prior.mean + model.deviation(lambda: random_start(model) - model.prior.mean)
    start = source + model.unseen_draw() + model.frame.filter(other - source, model.maps.beyond_rim & part)
    projector, rule = Projector(model.frame, [start], model.prior), _rule(model)._replace(unmeasured=RIM_MEMORY)
    projector.advance(RIM_STEPS, rule)
    return projector.advance(RIM_STEPS, rule)[0]


def retry_patches(model: Model, source: NDArray) -> NDArray:
    """Put the best other field in each of the worst patches. This needs `model.is_one_lattice_pattern`."""
    problem, cells = model.problem, model.problem.cells
    scores = to_host(residual_scores(model.likelihood, source))
    stand_out = scores >= min(peak_score_of_noise(problem.elements), scores.max())
    peaks = np.argwhere((scores == scipy.ndimage.maximum_filter(scores, 2 * REACH + 1, mode="wrap")) & stand_out)
    amplitude = np.where(cells.occupied, to_host(model.image).clip(0, None) ** 0.5, np.nan)
    patches, count = Patches(problem.shape), FEWEST_PATCHES + problem.elements // ELEMENTS_PER_PATCH
    bare, change = to_host(source) * problem.drives[0], np.zeros(problem.shape, complex)
    for row, column in sorted(peaks, key=lambda at: -scores[tuple(at)])[:count]:
        centre = cells.steps[0][row], cells.steps[1][column]
        change += patches.change(bare, centre, amplitude, (row, column), model.rng)
    return source + from_lattice(problem, problem.single(change))


def other_polarisations(model: Model, source: NDArray) -> list[NDArray]:
    """Those that may have this one's power with another phase between its polarisations, or in the other hand."""
    problem, ridge = model.problem, model.noise.level * model.problem.elements
    others = problem.structure.other_fields(to_host(problem.operator @ source))
    nearest = [problem.nearest_source(problem.single(field), ridge, NEAREST_STEPS) for field in others]
    return [*nearest, *map(problem.single, problem.structure.reflections(to_host(source)))]
