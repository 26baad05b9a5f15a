"""Reports to hand over: one HTML file each, with its pictures inside, that prints on A4. All text is escaped."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ringphase_api.analysis import Sweep
from ringphase_service.analysis.theta_cuts import PRINCIPAL_PLANES, theta_cut
from ringphase_service.formats.result import FAR_PREFIX, AnyResult, Result
from ringphase_service.views import pictures, summary
from ringphase_service.views.drawing import Picture
from ringphase_service.views.elements import worst_elements

DPI = 110
GOOD_ELEMENTS = 6  # that are listed after the faulty ones
MOST_PATTERNS = 16  # whose fits are drawn
MOST_ROWS = 300
LONG_CELL = 24  # characters, above which it may be broken anywhere
SKETCH = Path(__file__).parent.parent / "dashboard" / "defocus.svg"
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
@page { size: A4; margin: 16mm; }
body { max-width: 180mm; margin: 0 auto; color: #1a232d; background: #fff; font: 10pt/1.4 system-ui, sans-serif; }
h1 { font-size: 16pt; overflow-wrap: anywhere; } h2 { font-size: 12pt; margin: 14pt 0 4pt; break-after: avoid; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 2pt 5pt; border-bottom: 0.5pt solid #c5ccd4; text-align: left; vertical-align: top; }
td.long { overflow-wrap: anywhere; } td:not(.long) { white-space: nowrap; } tr, img { break-inside: avoid; }
img { display: block; max-width: 100%; } pre { font-size: 8pt; white-space: pre-wrap; overflow-wrap: anywhere; }
.verdict { padding: 6pt 10pt; border: 1.5pt solid #b07400; } .solved, .met, .pass { border-color: #136c3c; }
.fail { border-color: #b02424; }
"""


def _table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        kinds = [' class="long"' * (len(str(cell)) > LONG_CELL) for cell in cells]
        return f"<tr>{''.join(f'<{tag}{k}>{escape(str(c))}</{tag}>' for c, k in zip(cells, kinds, strict=True))}</tr>"

    head = f"<thead>{line('th', titles)}</thead>" if titles else ""
    return f"<table>{head}{''.join(line('td', row) for row in rows)}</table>"


def _image(data: bytes, kind: str, about: str) -> str:
    return f'<img alt="{escape(about)}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def _figure(title: str, picture: Picture) -> tuple[str, str]:
    return title, _image(picture.as_file("png", DPI), "png", title)


def _page(title: str, lead: str, sections: Iterable[tuple[str, str]]) -> bytes:
    body = "".join(f"<h2>{escape(name)}</h2>{content}" for name, content in sections)
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" '
        f'content="{POLICY}"><title>{escape(title)}</title><style>{STYLE}</style><h1>{escape(title)}</h1>{lead}{body}</html>'
    ).encode(errors="replace")


def _within(value: float | None, sigma: float | None, digits: int) -> str:
    return "" if value is None else f"{value:.{digits}f}" + ("" if sigma is None else f" ± {sigma:.{digits}f}")


def _elements(result: Result) -> Iterable[tuple[str, str]]:
    if faults := result.report.elements:
        count = min(len({*faults.dead, *faults.weak, *(faults.misphased or [])}) + GOOD_ELEMENTS, MOST_ROWS)
        rows = [
            (
                row.index,
                row.status,
                _within(row.gain_error_db, None if row.status == "dead" else row.gain_sigma_db, 2),
                _within(row.phase_error_deg, row.phase_sigma_deg, 1),
                _within(row.correction_db, None, 2),
                _within(row.correction_deg, None, 1),
            )
            for row in worst_elements(result, count)
        ]
        titles = "Element", "Status", "Gain error (dB)", "Phase error (°)", "Correct by (dB)", "Correct by (°)"
        yield "The worst elements", _table(titles, rows)
    if (surface := result.report.surface) and surface.zernike:
        terms = sorted(surface.zernike, key=lambda term: -abs(term.rms_mm))[:8]
        rows_of_terms = [(term.noll, term.n, term.m, _within(term.rms_mm, term.sigma_mm, 4)) for term in terms]
        yield "The largest Zernike terms", _table(("Noll index", "n", "m", "RMS (mm)"), rows_of_terms)


def _retrieval(result: Result, phis_deg: Sequence[float]) -> Iterable[tuple[str, str]]:
    report = result.report
    terms = sorted((term for term in report.error_budget if term.nse > 0), key=lambda term: -term.nse)
    rows = [(summary.term_name(term.name), f"{term.nse:.1e}", f"{10 * np.log10(term.nse):.0f} dB") for term in terms]
    if rows:
        yield "Error budget", _table(("Source of error", "NSE", "As a stray signal"), rows)
    if beams := summary.beam_table(report):
        yield "Beams", _table(beams[0], beams[1:])
    yield _figure("The antenna's own far field", pictures.far_field_picture(result))
    if phis_deg or f"{FAR_PREFIX}field" in result.arrays:
        yield _figure(
            "Cuts along θ", pictures.cuts_picture([theta_cut(result, phi) for phi in phis_deg or PRINCIPAL_PLANES])
        )
    yield _figure("Source", pictures.source_picture(result))
    yield from _elements(result)
    for at in range(min(result.pattern_count, MOST_PATTERNS)):
        yield _figure(result.pattern_label(at), pictures.fit_picture(result, at))
    if any(reading.defocus_m for reading in report.readings):
        yield "The sign of the defocus", _image(SKETCH.read_bytes(), "svg+xml", summary.DEFOCUS_SIGN)
    checks = [
        (
            c.quantity,
            f"{c.value + 0:.2g}",
            f"at {'least' if c.is_minimum else 'most'} {c.limit:.2g}",
            "passed" if c.passed else "failed",
        )
        for c in report.checks
    ]
    if checks:
        yield "The checks behind the verdict", _table(("Check", "Measured", "Limit", "Outcome"), checks)


def result_page(result: AnyResult, phis_deg: Sequence[float] = ()) -> bytes:
    report = result.report
    lead = f'<p class="verdict {report.verdict}"><b>{escape(report.verdict)}:</b> {escape(report.explanation)}</p>'
    sections = []
    if isinstance(result, Result) and (judged := result.report.conformance):
        lead += f'<p class="verdict {judged.decision}"><b>Unit: {judged.decision}.</b> {escape(judged.explanation)}</p>'
        titles = "Limit", "Measured", "Allowed", "Margin", "Decision"
        sections.append(("Limits on the unit", _table(titles, map(summary.limit_cells, judged.limits))))
    apart = "verdict", "unit", "limit", ""
    sections.append(("Figures", _table((), [row for row in summary.rows(report) if row[0] not in apart])))
    sections += (
        _retrieval(result, phis_deg)
        if isinstance(result, Result)
        else [_figure("Pattern and commands", pictures.result_picture(result))]
    )
    files = _table(
        ("Role", "File", "Bytes", "SHA-256"), [(f.role, f.name, f"{f.size_bytes:,}", f.sha256) for f in report.inputs]
    )
    job = escape(report.job.model_dump_json(exclude_defaults=True))
    sections.append(
        (
            "Provenance",
            f"<p>Made by ringphase {escape(report.version)}, from these files and this job.</p>{files}<pre>{job}</pre>",
        )
    )
    name = next((file.name for file in report.inputs), "regions")
    at = f" at {report.job.frequency_hz / 1e9:.6g} GHz" if report.job.frequency_hz else ""
    return _page(f"{'Measurement' if isinstance(result, Result) else 'Synthesis'} report: {name}{at}", lead, sections)


def sweep_page(sweep: Sweep) -> bytes:
    titles, *rows = summary.sweep_rows(sweep)
    lead = f"<p>Made by ringphase {version('ringphase')}. {summary.SWEEP_TWIN * sweep.twin_fits_equally}</p>"
    return _page(
        "Frequency sweep",
        lead,
        [("Figures", _table(titles, rows)), _figure("Across frequency", pictures.sweep_picture(sweep))],
    )
