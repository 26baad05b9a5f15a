"""Units of one design: each one's summary, and their yield, trends and elements together."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_api import Report
from ringphase_api.lots import ElementSpread, Lot, Spread, TrendPoint, Unit
from ringphase_api.report import Decision, Figure
from ringphase_service.conformance.unit import figures_of
from ringphase_service.formats.csv_table import csv_table
from ringphase_service.formats.json_text import from_array

MOST_ELEMENTS = 16_384  # whose errors a summary keeps
ERRORS, PLACES = np.dtype("<f2"), np.dtype("<f4")
SUMMARY_ARRAYS = "gain_error_db", "phase_error_deg", "x_m", "y_m"


class Summary(NamedTuple):
    """All that a lot needs of one result. The service stores it, so its form is part of the stored format."""

    decision: str | None
    figures: dict[str, Any]  # `figures` and `failed`, as a `Unit` has them
    layout: str | None = None  # the same for units whose elements are in the same places
    places: bytes | None = None  # `[x or y, element]`
    errors: bytes | None = None  # `[gain in dB, phase in degrees, is dead or fails, element]`


def summary_of(report: Report, arrays: Mapping[str, NDArray]) -> Summary:
    judged, figures = report.conformance, figures_of(report)
    limits = judged.limits if judged else []
    figures |= {limit.name: Figure.model_validate(limit.model_dump()) for limit in limits if limit.value is not None}
    document = {
        "figures": {name: figure.model_dump(exclude_none=True) for name, figure in figures.items()},
        "failed": [limit.name for limit in limits if limit.decision == "fail"],
    }
    found, faults = Summary(judged.decision if judged else None, document), report.elements
    is_mapped = report.verdict == "solved" and not report.twin_fits_equally and {*SUMMARY_ARRAYS} <= {*arrays}
    if not (faults and is_mapped) or (gain := arrays["gain_error_db"]).size > MOST_ELEMENTS:
        return found
    places = np.array(
        np.meshgrid(arrays["x_m"], arrays["y_m"]) if gain.ndim == 2 else (arrays["x_m"], arrays["y_m"]), PLACES
    )
    errors = np.zeros((4, gain.size), ERRORS)
    errors[:2] = gain.ravel(), arrays["phase_error_deg"].ravel()
    errors[:2, faults.dead], errors[2, faults.dead], errors[3, judged.elements if judged else []] = np.nan, 1, 1
    layout = hashlib.sha256((places.round(7) + 0).tobytes()).hexdigest()[:32]
    return found._replace(layout=layout, places=places.tobytes(), errors=errors.tobytes())


def element_spread(places: bytes, errors: Iterable[bytes]) -> ElementSpread:
    """From the summaries of one layout, one at a time."""
    x, y = np.frombuffer(places, PLACES).astype(float).reshape(2, -1).round(7)
    (counts, sums, squares), units = np.zeros((3, 4, len(x))), 0
    for data in errors:
        own = np.frombuffer(data, ERRORS).astype(float).reshape(4, -1)
        is_known = np.isfinite(own)
        own[~is_known], units = 0, units + 1
        counts, sums, squares = counts + is_known, sums + own, squares + own**2
    mean = sums / np.where(counts > 0, counts, np.nan)
    deviation = ((squares - sums * mean).clip(0) / np.where(counts > 1, counts - 1, np.nan)) ** 0.5
    return ElementSpread(
        units=units,
        x_m=x.tolist(),
        y_m=y.tolist(),
        gain_mean_db=from_array(mean[0].round(3)),
        gain_deviation_db=from_array(deviation[0].round(3)),
        phase_mean_deg=from_array(mean[1].round(2)),
        phase_deviation_deg=from_array(deviation[1].round(2)),
        dead=sums[2].astype(int).tolist(),
        failures=sums[3].astype(int).tolist(),
    )


def _spread(values: Sequence[float]) -> Spread:
    deviation = float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
    return Spread(
        units=len(values), mean=float(np.mean(values)), deviation=deviation, least=min(values), most=max(values)
    )


def lot_of(units: Sequence[Unit], figure: str | None, elements: ElementSpread | None) -> Lot:
    """Of units in the order of time. By default the trend is of the limit that fails most, or else of any limit."""
    solved, values = [unit for unit in units if unit.verdict == "solved"], dict[str, list[float]]()
    for unit in solved:
        for name, each in unit.figures.items():
            values.setdefault(name, []).append(each.value or 0.0)
    if figure is not None and solved and figure not in values:
        raise InputError("figure", f"is none of this lot's, which are {', '.join(values)}")
    decisions, failures = (
        Counter(unit.decision for unit in units),
        Counter(name for unit in units for name in unit.failed),
    )
    limited = [
        name for unit in solved[-1:] for name, each in unit.figures.items() if (each.lower, each.upper) != (None, None)
    ]
    figure = figure or next(iter([*(name for name, _ in failures.most_common()), *limited, *values]), None)
    judged = len(units) - decisions[None]
    return Lot(
        units=len(units),
        solved=len(solved),
        decisions={name: decisions[name] for name in get_args(Decision)},
        pass_yield=decisions["pass"] / judged if judged else None,
        failures=dict(failures.most_common()),
        figures={name: _spread(each) for name, each in values.items()},
        figure=figure,
        trend=[
            TrendPoint(id=unit.id, created_at=unit.created_at, decision=unit.decision, **vars(unit.figures[figure]))
            for unit in solved
            if figure in unit.figures
        ],
        elements=elements,
    )


def unit_table(units: Sequence[Unit]) -> bytes:
    columns: dict[str, Iterable[object]] = {
        name: [getattr(unit, name) for unit in units] for name in ("id", "title", "verdict", "decision")
    }
    columns["created_at"] = [unit.created_at.isoformat(timespec="seconds") for unit in units]
    columns["failed"] = [" ".join(unit.failed) for unit in units]
    for name in dict.fromkeys(name for unit in units for name in unit.labels):
        columns[f"label {name}"] = [unit.labels.get(name) for unit in units]
    for name in dict.fromkeys(name for unit in units for name in unit.figures):
        for title, part in ((name, "value"), (f"{name} sigma", "sigma")):
            cells = [getattr(unit.figures.get(name), part, None) for unit in units]
            columns |= {title: cells} if any(cell is not None for cell in cells) else {}
    return csv_table(columns)


def element_table(elements: ElementSpread) -> bytes:
    return csv_table({"index": range(len(elements.x_m))} | elements.model_dump(exclude={"units"}))
