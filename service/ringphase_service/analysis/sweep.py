"""The results of one antenna at several frequencies, side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ringphase.internal import NDArray
from ringphase_api.analysis import Sweep, SweepRow
from ringphase_service.analysis.alignment import aligned
from ringphase_service.formats.csv_table import csv_table
from ringphase_service.formats.json_text import from_array
from ringphase_service.formats.result import Result

MOST_ELEMENTS = 4096  # whose gains and phases are listed
KEPT = "excitations", "aperture_field", "twin_source", "x_m", "y_m"


class Entry(NamedTuple):
    frequency_hz: float
    state: str
    result: Result | None
    job_id: str | None = None

    @classmethod
    def of(cls, result: Result, job_id: str | None = None) -> Entry:
        """With the source alone, so that hundreds fit in memory."""
        slim = Result({name: result.arrays[name] for name in KEPT if name in result.arrays}, result.report)
        return cls(result.report.job.frequency_hz or 0, "succeeded", slim, job_id)


def _consistent(results: dict[int, Result]) -> dict[int, tuple[NDArray, bool]]:
    """Outwards from the surest result, each is matched to the nearest solved one that has been matched already."""

    def doubt(at: int) -> tuple[bool, bool, float]:
        return not results[at].solved, results[at].report.twin_fits_equally, results[at].report.estimated_nse

    if not results:
        return {}
    anchor = min(results, key=doubt)
    found = {anchor: (results[anchor].source, False)}
    for side in ([at for at in results if at > anchor], [at for at in reversed(results) if at < anchor]):
        last = anchor
        for at in side:
            found[at] = aligned(results[at], found[last][0], results[last])
            last = at if results[at].solved or not results[last].solved else last
    return found


def sweep_of(entries: Sequence[Entry]) -> Sweep:
    entries = sorted(entries, key=lambda entry: entry.frequency_hz)
    results = {at: entry.result for at, entry in enumerate(entries) if entry.result}
    sources, rows = _consistent(results), []
    for at, entry in enumerate(entries):
        row = SweepRow(frequency_hz=entry.frequency_hz, state=entry.state, job_id=entry.job_id)
        if entry.result:
            (source, row.is_twin), report = sources[at], entry.result.report
            row.verdict, row.estimated_nse, row.beam = report.verdict, report.estimated_nse, report.beam
            row.surface_rms_mm = report.surface.rms_mm if report.surface else None
            if entry.result.excitations is not None and source.size <= MOST_ELEMENTS:
                live = np.where(source == 0, np.nan, source).ravel()
                row.gain_db = from_array((20 * np.log10(abs(live) / np.nanmean(abs(live) ** 2) ** 0.5)).round(3))
                row.phase_deg = from_array(np.angle(live, deg=True).round(2))
        rows.append(row)
    return Sweep(
        rows=rows, twin_fits_equally=bool(results) and all(r.report.twin_fits_equally for r in results.values())
    )


def sweep_table(sweep: Sweep) -> bytes:
    """A row for each frequency, with each element's gain and phase in two columns."""
    rows, count = sweep.rows, max(len(row.gain_db) for row in sweep.rows)
    columns: dict[str, list[object]] = {
        "frequency_hz": [f"{row.frequency_hz:.15g}" for row in rows],
        "verdict": [row.verdict or row.state for row in rows],
        "estimated_nse": [row.estimated_nse for row in rows],
    }
    for name in ("theta_deg", "phi_deg", "beamwidth_u_deg", "beamwidth_v_deg", "peak_sidelobe_db", "directivity_dbi"):
        columns[name] = [row.beam and getattr(row.beam, name) for row in rows]
    if any(row.surface_rms_mm is not None for row in rows):
        columns["surface_rms_mm"] = [row.surface_rms_mm for row in rows]
    for element in range(count):
        for name in ("gain_db", "phase_deg"):
            columns[f"e{element}_{name}"] = [getattr(row, name)[element] if row.gain_db else None for row in rows]
    return csv_table(columns)
