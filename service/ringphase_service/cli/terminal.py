"""What the commands show."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from ringphase_api import Report, SynthesisReport
    from ringphase_api.report import ElementFaults, InputFile

FAILED = 1
BAD_INPUT = 2
NOT_SOLVED = 3
STARTS = {
    "random": "from random starts",
    "crossword": "from the crossword",
    "design": "from the design",
    "assumption": "from an assumption",
}
SMALLEST_SIGMA = 1e-6  # that is printed, in any unit
NOTABLE_TERM = 0.02  # of the estimated error; the report has the smaller terms too


def printable(text: str) -> str:
    """Text from users' files must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields `show(stage, fraction)`. Silent unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda stage, fraction: None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description:<12}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda stage, fraction: bar.update(task, description=stage, completed=fraction)


def show_row(label: str, text: object) -> None:
    print(f"{label:<15}{printable(str(text))}")


def show_notes(files: Iterable[InputFile]) -> None:
    for file in files:
        for note in file.notes:
            show_row("note", f"{file.name}: {note}")


def _listed(indices: list[int]) -> str:
    return ", ".join(map(str, indices[:20])) + f" and {len(indices) - 20} more" * (len(indices) > 20) or "none"


def _one_digit(value: float) -> str:
    return format(Decimal(f"{max(value, SMALLEST_SIGMA):.0e}"), "f")


def _plus_minus(sigma: float | None) -> str:
    return "" if sigma is None else f" ± {_one_digit(sigma)}"


def _show_beam(report: Report) -> None:
    beam, sigma = report.beam, report.uncertainty
    within = f", to within {_one_digit(sigma.direction_deg)}°" if sigma else ""
    show_row("beam", f"θ {beam.theta_deg:.3g}°, φ {beam.phi_deg:.0f}°{within}")
    widths = (
        (beam.beamwidth_u_deg, sigma.beamwidth_u_deg if sigma else None),
        (beam.beamwidth_v_deg, sigma.beamwidth_v_deg if sigma else None),
    )
    show_row(
        "beamwidths", " × ".join("?" if width is None else f"({width:.3g}{_plus_minus(s)})°" for width, s in widths)
    )
    if beam.peak_sidelobe_db is not None:
        doubt = _plus_minus(sigma.peak_sidelobe_db if sigma else None)
        show_row("peak sidelobe", f"{beam.peak_sidelobe_db:.1f}{doubt} dB")


def _show_faults(faults: ElementFaults, doubt: str) -> None:
    """While some elements are undetermined, an empty list does not say that there are none."""
    for label, found in (
        ("dead elements", faults.dead),
        ("weak elements", faults.weak),
        ("misphased", faults.misphased),
    ):
        if found is not None:
            unknown = f"unknown: {len(faults.undetermined)} elements are undetermined"
            show_row(label, unknown if faults.undetermined and not found else _listed(found) + doubt)
    if faults.undetermined:
        show_row("undetermined", _listed(faults.undetermined))


def _show_diagnosis(report: Report) -> None:
    _show_beam(report)
    if report.design and not report.design.used_as_prior:
        show_row("design", f"too far from the antenna to guide the search (NSE {report.design.nse:.2f})")
    doubt = "" if report.verdict == "solved" else " (unconfirmed)"
    if report.elements:
        _show_faults(report.elements, doubt)
    if (surface := report.surface) and surface.rms_mm is not None:
        rms = f"{surface.rms_mm:.2g}{_plus_minus(report.uncertainty.surface_rms_mm if report.uncertainty else None)}"
        show_row("surface", f"{rms} mm RMS, Ruze efficiency {surface.ruze_efficiency:.3f}{doubt}")
    if phase := report.file_phase:
        offset = ", ".join(f"{length:.4g}" for length in (phase.offset_x_m, phase.offset_y_m, phase.offset_z_m))
        place = f", with the antenna at ({offset}) m from its reference" * (report.readings[0].z_m is None)
        show_row("file's phase", f"NSE {phase.nse:.1e}{place}")
    for note in dict.fromkeys(reading.note for reading in report.readings if reading.note):
        show_row("note", note)
    if behind := sum(pattern.samples.behind for pattern in report.patterns):
        show_row("left out", f"{behind:,} samples behind the antenna")


def _show_synthesis(report: SynthesisReport) -> None:
    figures = {
        "margin": report.margin_db,
        "target": report.target_db,
        "one component": report.single_component_db,
        "ripple": report.ripple_db,
        "peak sidelobe": report.peak_sidelobe_db,
        "dynamic range": report.dynamic_range_db,
        "directivity": report.directivity_db,
    }
    for name, value in figures.items():
        if value is not None:
            show_row(name, f"{round(value, 2) + 0:.2f} {'dBi' if name == 'directivity' else 'dB'}")
    if report.off:
        show_row("off", _listed(report.off))
    if (report.equivalent_sets or 0) > 1:
        show_row("solutions", f"{report.equivalent_sets:,} radiate this power; the result has the best as candidates")
    if report.points_left_out:
        show_row("left out", f"{report.points_left_out:,} bounds behind the antenna, or beyond its element patterns")


def _show_retrieval(report: Report) -> None:
    show_row("estimated NSE", f"{report.estimated_nse:.1e}")
    shown = [term for term in report.error_budget if term.nse >= NOTABLE_TERM * report.estimated_nse]
    if terms := sorted(shown, key=lambda term: -term.nse):
        show_row("error budget", ", ".join(f"{term.name.replace('_', ' ')} {term.nse:.1e}" for term in terms))
    kinds = [f"{report.noise_kind} noise"]
    kinds += [f"trace noise of {report.trace_noise_db:.2g} dB"] * bool(report.trace_noise_db)
    kinds += [f"correlated by {report.scan_correlation:.2g} along the scan"] * bool(report.scan_correlation)
    show_row("estimated SNR", f"{report.estimated_snr_db:.1f} dB ({', '.join(kinds)})")
    for effect in report.effects:
        show_row("fitted", effect.description)
    if kinds_of_start := Counter(report.agreeing_kinds):
        starts = ", ".join(f"{count} {STARTS[kind]}" for kind, count in kinds_of_start.items())
        show_row("agreeing", f"{starts}; the crossword had {report.rings:,} curves" if report.rings else starts)
    if report.twin_fits_equally:
        show_row("twin", "the conjugate field, from the mirrored source, fits equally")
    if tried := report.assumptions:
        show_row("assumed", ", ".join(f"{each.name} ({'holds' if each.held else 'refuted'})" for each in tried))
    if listed := report.solutions:
        show_row("solutions", f"{listed.count:,} radiate this power; the result has {listed.returned} as candidates")
    _show_diagnosis(report)


def show_summary(report: Report | SynthesisReport) -> None:
    from ringphase_api import Report

    show_row("verdict", f"{report.verdict}: {report.explanation}")
    if report.advice:
        show_row("next", report.advice)
    if isinstance(report, Report):
        _show_retrieval(report)
    else:
        _show_synthesis(report)
    show_notes(report.inputs)
    device = report.device if isinstance(report, Report) else "cpu"
    spent = "; the time budget is spent" if report.budget_spent else ""
    show_row("solve", f"{report.seconds:.1f} s on the {device}, method {report.method}{spent}")
    if isinstance(report, Report) and report.device_note:
        show_row("no GPU", report.device_note)


def exit_for(report: Report | SynthesisReport) -> typer.Exit:
    return typer.Exit(0 if report.verdict in ("solved", "met") else NOT_SOLVED)
