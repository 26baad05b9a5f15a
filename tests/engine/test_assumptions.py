"""One pattern and no good start: what `auto` assumes is reported, tested, and never enough for `solved`."""

import numpy as np
import pytest

from ringphase import Aperture, Design, Pattern, retrieve
from support.antennas import as_built, flat_topped, tapered
from support.scenes import FREQUENCY, WAVELENGTH, measure, noise, nse, positions, radiate, scene

AXIS = np.linspace(-1, 1, 56, endpoint=False)


def small_dish(ripple, **options):
    """Eight wavelengths across, defocused and rough; `ripple` is that of its illumination."""
    rng, square = np.random.default_rng(0), (positions(16)[:, None] ** 2 + positions(16) ** 2) / 64
    source = (square <= 1) * np.exp((4j - 1.2) * square + 0.25j * rng.normal(size=square.shape))
    field = radiate(source * (1 + ripple * rng.normal(size=square.shape)), AXIS, AXIS, 0.5, 0.5)
    field = np.where(np.hypot(AXIS, AXIS[:, None]) <= 1, field, np.nan)
    pattern = Pattern(measure(field, 35, rng), AXIS, AXIS)
    found = retrieve(pattern, Aperture(8 * WAVELENGTH), FREQUENCY, **{"time_budget_s": 8} | options)
    held = {each.name: each.held for each in found.report.assumptions}
    if found.crossword_field is not None:
        held["word"] = min(nse(field, found.crossword_field), nse(field, found.crossword_field.conj()))
    return found.report, held, min(nse(field, found.field), nse(field, found.field.conj()))


def test_a_stated_smooth_illumination_solves_a_dish():
    report, _, error = small_dish(0, smooth_illumination=True, time_budget_s=60)
    assert (report.verdict, error < 1e-3, "crossword" in report.agreeing_kinds) == ("solved", True, True)


@pytest.mark.further
def test_a_false_statement_of_it_is_not_solved():
    assert small_dish(0.3, smooth_illumination=True)[0].verdict != "solved"


@pytest.mark.further
def test_a_word_of_the_concentric_crossword_is_near_the_field_and_the_fit_does_the_rest():
    report, held, error = small_dish(0, method="concentric", time_budget_s=60)
    assert (report.cause, error < 1e-3, 10 * error < held["word"] < 0.2) == ("assumed", True, True)


def test_a_smooth_illumination_recovers_a_dish_but_proves_nothing():
    report, held, error = small_dish(0)
    assert error < 1e-3
    assert (report.verdict, report.cause) == ("ambiguous", "assumed")
    assert held == {"smooth_source": True, "smooth_illumination": True}


@pytest.mark.further
def test_the_data_refute_a_smooth_illumination_that_is_not_there():
    report, held, _ = small_dish(0.2)
    assert held["smooth_illumination"] is False
    assert report.cause != "assumed"


@pytest.mark.further
def test_a_shaped_beam_is_found_from_its_sidelobes_but_not_called_solved():
    case = scene(flat_topped(32, np.random.default_rng(0)), 40)
    found = case.retrieve()
    assert case.source_error(found.excitations) < 1e-3
    assert (found.report.verdict, set(found.report.agreeing_kinds)) == ("ambiguous", {"assumption"})
    assert ("random_errors", True) in [(each.name, each.held) for each in found.report.assumptions]


def test_nothing_is_assumed_of_speckle():
    assert scene((12, 12)).retrieve().report.assumptions == []


@pytest.mark.further
def test_few_faults_are_found_from_one_pattern():
    rng, design = np.random.default_rng(0), tapered(26, 26)
    source = (as_built(design, rng) + 0.1 * design * noise(rng, 26, 26)) * (rng.random(design.shape) > 0.04)
    case = scene(source, 50)
    found = case.retrieve(design=Design(design))
    assert case.field_error(found.field) < 1e-4
    assert [(each.name, each.held) for each in found.report.assumptions] == [("few_faults", True)]
