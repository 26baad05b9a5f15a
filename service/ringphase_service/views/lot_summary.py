"""A lot and a gravity model in words, for the terminal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase_api.lots import GravityModel, Lot, Unit
from ringphase_service.views.summary import Rows

SURE = 4.0  # standard errors, by which an element's mean must stand out, since there are many elements
NOTABLE = {"gain": (0.5, "db", " dB"), "phase": (5.0, "deg", "°")}  # and the least that is worth naming
MOST_NAMED, FEWEST_UNITS = 10, 5


def lot_rows(lot: Lot, units: Sequence[Unit]) -> Rows:
    yield "units", f"{lot.units}, of which {lot.solved} are solved"
    if lot.pass_yield is not None:
        yield "yield", f"{lot.pass_yield:.0%}: " + ", ".join(f"{count} {name}" for name, count in lot.decisions.items())
    failed = [unit for unit in units if unit.failed]
    yield from (("fails", f"{unit.id}: {', '.join(unit.failed)}") for unit in failed[:MOST_NAMED])
    if len(failed) > MOST_NAMED:
        yield "fails", f"and {len(failed) - MOST_NAMED} more"
    if (elements := lot.elements) and elements.units >= FEWEST_UNITS:
        for name, (least, suffix, unit) in NOTABLE.items():
            mean, spread = (
                np.array(getattr(elements, f"{name}_{part}_{suffix}"), float) for part in ("mean", "deviation")
            )
            for at in np.flatnonzero(abs(mean) > np.maximum(least, SURE * spread / elements.units**0.5))[:MOST_NAMED]:
                yield "in all units", f"element {at} is {mean[at]:+.1f}{unit} off; look at the design or the fixture"


def figure_table(lot: Lot) -> list[list[str]]:
    rows = [
        [name, *(f"{each:.3g}" for each in (own.mean, own.deviation, own.least, own.most))]
        for name, own in lot.figures.items()
    ]
    return [["figure", "mean", "deviation", "least", "most"], *rows]


def term_table(model: GravityModel) -> list[list[str]]:
    rows = [["term", "n", "m", "a (mm)", "b (mm)", "c (mm)"]]
    for term in model.terms:
        sizes = zip((term.a_mm, term.b_mm, term.c_mm), np.diag(term.covariance_mm2) ** 0.5, strict=True)
        orders = ("" if each is None else str(each) for each in (term.n, term.m))
        rows.append([term.name, *orders, *(f"{size:+.4f} ± {sigma:.4f}" for size, sigma in sizes)])
    return rows
