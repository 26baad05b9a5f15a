"""A report, a sweep, a comparison or a panel setting in words, for the terminal and for the printed report."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

from ringphase_api import Report, SynthesisReport
from ringphase_api.analysis import Comparison, PanelSetting, Sweep
from ringphase_api.report import Conformance, ElementFaults, FarFieldLimits, Limit, Radiation, SmoothPhase

if TYPE_CHECKING:  # a client of a service prints these too, without loading the engine
    from ringphase.internal import planning

Rows = Iterator[tuple[str, str]]  # labels, and what stands beside them

STARTS = {
    "random": "from a random guess",
    "crossword": "from the pattern's own nulls",
    "design": "from the design",
    "assumption": "with an assumption about the source",
}
SMALLEST_SIGMA = 1e-6  # that is printed, in any unit
SMALLEST_LEVEL = 0.01  # decibels, likewise
PURE_DB = 60.0  # at which a report's cross-polar level and axial ratio end
FORWARD_DEG = 60  # from +z, within which a beam's widths in u and v mean something
FIGURES = {
    "peak_eirp_dbm": ("peak EIRP", "dBm"),
    "trp_dbm": ("TRP", "dBm"),
    "directivity_dbi": ("directivity", "dBi"),
    "cross_polar_db": ("cross-polar", "dB"),
    "axial_ratio_db": ("axial ratio", "dB"),
}
NOTABLE_TERM = 0.02  # of the estimated error; the report has the smaller terms too
CHANGES_SHOWN = 20
DEFOCUS_SIGN = "A positive defocus moves the feed or subreflector away from the main reflector."
WRONG_SIGN = "With the wrong sign, the surface comes out mirrored and inverted, and the data cannot tell."
DEFOCUS_SKETCH = "dish (  - - - -  feed or subreflector  --> +"
SWEEP_TWIN = "The twin fits equally at every frequency, so the whole sweep may be mirrored and conjugated."
UNSOLVED = {"poor_fit": "the fit failed", "ambiguous": "none was found, but the field is not confirmed"}
TERMS = {
    "unseen": "the part that the scan does not see",
    "mismatch": "residual that is not noise",
    "unfitted_effects": "flaws of the range that could be hidden",
    "disagreement": "disagreement between starts",
    "noise": "noise",
    "probe": "the model of the probe",
    "cross_polarisation": "the other polarisation",
}


def term_name(name: str) -> str:
    return TERMS.get(name, f"fitted {name.replace('_', ' ')}")


def _felt(nse: float) -> str:
    """An NSE, and what it is like."""
    if not 0 < nse < 1:
        return f"{nse:.1e}" + ", which is to say unknown" * (nse >= 1)
    return (
        f"{nse:.1e}, like a stray signal at {10 * math.log10(nse):.0f} dB or {math.degrees(nse**0.5):.2g}° RMS of phase"
    )


def _listed(indices: list[int]) -> str:
    return ", ".join(map(str, indices[:20])) + f" and {len(indices) - 20} more" * (len(indices) > 20) or "none"


def _one_digit(value: float) -> str:
    return format(Decimal(f"{max(value, SMALLEST_SIGMA):.0e}"), "f")


def _plus_minus(sigma: float | None) -> str:
    return "" if sigma is None else f" ± {_one_digit(sigma)}"


def _beam(report: Report) -> Rows:
    beam, sigma = report.beam, report.uncertainty
    within = f", to within {_one_digit(sigma.direction_deg)}°" if sigma else ""
    yield ("beam", f"θ {beam.theta_deg:.3g}°, φ {beam.phi_deg:.0f}°{within}")
    widths = (
        (beam.beamwidth_u_deg, sigma.beamwidth_u_deg if sigma else None),
        (beam.beamwidth_v_deg, sigma.beamwidth_v_deg if sigma else None),
    )
    yield ("beamwidths", " × ".join("?" if width is None else f"({width:.3g}{_plus_minus(s)})°" for width, s in widths))
    if beam.peak_sidelobe_db is not None:
        doubt = _plus_minus(sigma.peak_sidelobe_db if sigma else None)
        yield ("peak sidelobe", f"{beam.peak_sidelobe_db:.1f}{doubt} dB")

    if beam.directivity_dbi is not None:
        yield "directivity", f"{beam.directivity_dbi:.1f} dBi, if nothing radiates backwards"


def _length(metres: float) -> str:
    return (
        f"{metres / 1e3:.3g} km"
        if metres >= 999.5
        else f"{metres:.3g} m"
        if metres >= 0.9995
        else f"{1e3 * metres:.3g} mm"
    )


def far_field_limits(limits: FarFieldLimits | planning.FarFieldLimits) -> str:
    return (
        f"holds from {_length(limits.least_distance_m)} on, with the antenna within {_length(limits.largest_offset_m)} "
        "of the turntable's centre at that distance; otherwise state the radius and the offset"
    )


def _figure(radiation: Radiation, name: str) -> str | None:
    value, sigma = (getattr(each, name) for each in (radiation, radiation.uncertainty))
    if name in ("cross_polar_db", "axial_ratio_db") and abs(value or 0) >= PURE_DB:
        return f"{'under' if value < 0 else 'over'} {value:.0f}"
    return None if value is None else f"{value:.1f}{_plus_minus(max(sigma, SMALLEST_LEVEL))}"


def _radiation(radiation: Radiation) -> Rows:
    yield (
        "determined",
        "over the whole sphere" if radiation.cone_deg == 180 else f"within {radiation.cone_deg:g}° of +z",
    )
    yield "peak", f"θ {radiation.peak_theta_deg:.1f}°, φ {radiation.peak_phi_deg:.0f}°"
    for name, (label, unit) in FIGURES.items():
        if figure := _figure(radiation, name):
            yield label, f"{figure} {unit}" + f", against {radiation.polarisation}" * (name == "cross_polar_db")


def beam_table(report: Report) -> list[list[str]]:
    """The titles, and a row for each different beam; empty unless there are several."""
    beams: dict[str, tuple[Radiation, list[int]]] = {}
    for index, pattern in enumerate(report.patterns):
        if pattern.radiation:
            beams.setdefault(pattern.radiation.model_dump_json(), (pattern.radiation, []))[1].append(index + 1)
    names = [name for name in FIGURES if report.radiation and getattr(report.radiation, name) is not None]
    titles = ["patterns", "θ (°)", "φ (°)", *("{} ({})".format(*FIGURES[name]) for name in names)]
    table = [
        [
            _listed(indices),
            f"{each.peak_theta_deg:.1f}",
            f"{each.peak_phi_deg:.0f}",
            *(_figure(each, n) or "" for n in names),
        ]
        for each, indices in beams.values()
    ]
    return [titles, *table] if len(table) > 1 else []


def _smooth_phase(smooth: SmoothPhase) -> str:
    curved = f", and curved as from a probe at {_length(smooth.distance_m)}" if smooth.distance_m else ""
    return (
        f"{smooth.rms_deg:.0f}° RMS against the design: tilted by {smooth.tilt_deg:.1f}°{curved}. The likely "
        "causes are the probe's distance, and the antenna's offset or pointing. It is not counted against any element."
    )


def _faults(faults: ElementFaults, verdict: str, doubt: str) -> Rows:
    """An empty list says that there are none only if the result is solved, and every element is determined."""
    why = f"{len(faults.undetermined)} elements are undetermined" if faults.undetermined else UNSOLVED.get(verdict)
    for label, found in (
        ("dead elements", faults.dead),
        ("weak elements", faults.weak),
        ("misphased", faults.misphased),
    ):
        if found is not None:
            yield (label, f"not known: {why}" if why and not found else _listed(found) + doubt)
    if faults.undetermined:
        yield ("undetermined", _listed(faults.undetermined))
    if faults.smooth_phase:
        yield "smooth phase", _smooth_phase(faults.smooth_phase)


def _diagnosis(report: Report) -> Rows:
    if report.radiation is None:
        yield from _beam(report)
    else:
        yield from _radiation(report.radiation)
        if report.radiation.peak_theta_deg < FORWARD_DEG:
            yield from (row for row in _beam(report) if row[0] != "beam")
    if report.far_field:
        yield "far field", far_field_limits(report.far_field)
    if report.design and not report.design.used_as_prior:
        yield ("design", f"too far from the antenna to guide the search (NSE {report.design.nse:.2f})")
    doubt = "" if report.verdict == "solved" else " (unconfirmed)"
    if report.elements:
        yield from _faults(report.elements, report.verdict, doubt)
    if rounding := report.rounding:
        left = f"{rounding.residual_rms_deg:.2g}° RMS"
        yield "corrections", f"rounded to {rounding.bits} bits, in steps of {rounding.step_deg:g}°, they leave {left}"
    if any(moved := [reading.defocus_m for reading in report.readings]):
        yield (
            "defocus",
            f"{', '.join(f'{1e3 * each:+.4g}' for each in moved)} mm. {DEFOCUS_SIGN} {WRONG_SIGN}",
        )
        yield "", DEFOCUS_SKETCH
    if (surface := report.surface) and surface.rms_mm is not None:
        rms = f"{surface.rms_mm:.2g}{_plus_minus(report.uncertainty.surface_rms_mm if report.uncertainty else None)}"
        yield ("surface", f"{rms} mm RMS, Ruze efficiency {surface.ruze_efficiency:.3f}{doubt}")
    if report.surface and (lit := report.surface.illumination):
        centre = (
            "" if lit.offset_x_m is None else f", centred at x = {lit.offset_x_m:.2g} m, y = {lit.offset_y_m:.2g} m"
        )
        yield "illumination", f"{lit.taper_db:.1f}{_plus_minus(lit.taper_sigma_db)} dB at the rim{centre}{doubt}"
    if phase := report.file_phase:
        offset = ", ".join(f"{length:.4g}" for length in (phase.offset_x_m, phase.offset_y_m, phase.offset_z_m))
        place = f", with the antenna at ({offset}) m from its reference" * (
            report.readings[0].z_m is None and report.radiation is None
        )
        yield ("file's phase", f"NSE {phase.nse:.1e}{place}")
    for note in dict.fromkeys(reading.note for reading in report.readings if reading.note):
        yield ("note", note)
    if behind := sum(pattern.samples.behind for pattern in report.patterns):
        yield ("left out", f"{behind:,} samples behind the antenna")


def _synthesis(report: SynthesisReport) -> Rows:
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
            yield (name, f"{round(value, 2) + 0:.2f} {'dBi' if name == 'directivity' else 'dB'}")
    if cost := report.cost:
        wider = (
            ""
            if cost.widening is None
            else f", and a beam {100 * abs(cost.widening):.0f} % {'wider' if cost.widening > 0 else 'narrower'}"
        )
        power = f"{abs(cost.peak_loss_db):.1f} dB {'less' if cost.peak_loss_db > 0 else 'more'} peak power"
        yield "cost", f"{power} at the same largest command, a squint of {cost.squint_deg:.1f}°{wider}"
    if report.off:
        yield ("off", _listed(report.off))
    if (report.equivalent_sets or 0) > 1:
        yield ("solutions", f"{report.equivalent_sets:,} radiate this power; the result has the best as candidates")
    if report.points_left_out:
        yield ("left out", f"{report.points_left_out:,} bounds behind the antenna, or beyond its element patterns")


def _retrieval(report: Report) -> Rows:
    yield ("estimated NSE", _felt(report.estimated_nse))
    if report.nse_bound is not None and report.nse_bound < 1:
        yield ("upper bound", f"{report.nse_bound:.1e}, which the NSE seldom exceeds")
    shown = [term for term in report.error_budget if term.nse >= NOTABLE_TERM * report.estimated_nse]
    if terms := sorted(shown, key=lambda term: -term.nse):
        yield ("error budget", ", ".join(f"{term_name(term.name)} {term.nse:.1e}" for term in terms))
    kinds = [f"{report.noise_kind} noise"]
    kinds += [f"trace noise of {report.trace_noise_db:.2g} dB"] * bool(report.trace_noise_db)
    kinds += [f"correlated by {report.scan_correlation:.2g} along the scan"] * bool(report.scan_correlation)
    yield ("estimated SNR", f"{report.estimated_snr_db:.1f} dB ({', '.join(kinds)})")
    for effect in report.effects:
        yield ("fitted", effect.description)
    if kinds_of_start := Counter(report.agreeing_kinds):
        starts = ", ".join(f"{count} {STARTS[kind]}" for kind, count in kinds_of_start.items())
        yield "searches", f"{kinds_of_start.total()} found this same field: {starts}"
    if report.twin_fits_equally:
        yield ("twin", "fits equally: the source may be turned by 180°, with all its phases negated")
    if tried := report.assumptions:
        yield (
            "assumed",
            "; ".join(
                f"{each.name.replace('_', ' ')}, which the data {'bear out' if each.held else 'refute'}"
                for each in tried
            ),
        )
    if listed := report.solutions:
        yield ("solutions", f"{listed.count:,} radiate this power; the result has {listed.returned} as candidates")
    yield from _diagnosis(report)


def limit_cells(limit: Limit) -> list[str]:
    """Its name, value, bounds, margin and decision."""
    bounds = [
        f"{words} {end:g}" for words, end in (("at least", limit.lower), ("at most", limit.upper)) if end is not None
    ]
    value = "not known" if limit.value is None else f"{limit.value:.3g}{_plus_minus(limit.sigma)}"
    return [limit.name, value, ", ".join(bounds), _cell(limit.margin, "+.3g"), limit.decision]


def _conformance(judged: Conformance) -> Rows:
    yield "unit", f"{judged.decision}: {judged.explanation}"
    for name, value, bounds, margin, decision in map(limit_cells, judged.limits):
        yield "limit", f"{name} is {value} ({bounds}){f', margin {margin}' * bool(margin)}: {decision}"
    if judged.elements:
        yield "failing", f"elements {_listed(judged.elements)}"


def rows(report: Report | SynthesisReport) -> Rows:
    yield ("verdict", f"{report.verdict}: {report.explanation}")
    if report.advice:
        yield ("next", report.advice)
    if isinstance(report, Report):
        yield from _conformance(report.conformance) if report.conformance else ()
        yield from _retrieval(report)
    else:
        yield from _synthesis(report)
    yield from (("note", f"{file.name}: {note}") for file in report.inputs for note in file.notes)
    device = report.device if isinstance(report, Report) else "cpu"
    spent = "; the time budget is spent" if report.budget_spent else ""
    yield ("solve", f"{report.seconds:.1f} s on the {device}, method {report.method}{spent}")
    if isinstance(report, Report) and report.device_note:
        yield ("no GPU", report.device_note)


def _cell(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def sweep_rows(sweep: Sweep) -> list[list[str]]:
    """The titles, and a row for each frequency. A column without any value is left out."""
    forms = {
        "theta_deg": ".3g",
        "phi_deg": ".0f",
        "beamwidth_u_deg": ".3g",
        "beamwidth_v_deg": ".3g",
        "peak_sidelobe_db": ".1f",
        "directivity_dbi": ".1f",
    }
    table = [
        [
            "GHz",
            "verdict",
            "NSE",
            "θ (°)",
            "φ (°)",
            "width u (°)",
            "width v (°)",
            "sidelobe (dB)",
            "directivity (dBi)",
            "surface (mm)",
        ]
    ]
    for row in sweep.rows:
        beam = [_cell(getattr(row.beam, name, None), form) for name, form in forms.items()]
        first = [f"{row.frequency_hz / 1e9:.9g}", row.verdict or row.state, _cell(row.estimated_nse, ".1e")]
        table.append([*first, *beam, _cell(row.surface_rms_mm, ".2g")])
    return [list(row) for row in zip(*(column for column in zip(*table, strict=True) if any(column[1:])), strict=True)]


def comparison_rows(found: Comparison) -> Rows:
    count, things = (
        len(found.elements or found.regions),
        "elements" if found.kind == "elements" else "parts of the surface",
    )
    yield "changed", f"{things}: {count or 'none'}, by more than {found.threshold:.1f} standard deviations"
    for each in found.elements[:CHANGES_SHOWN]:
        yield (
            f"element {each.index}",
            f"{each.gain_db:+.1f} dB" + ("" if each.phase_deg is None else f", {each.phase_deg:+.0f}°"),
        )
    for region in found.regions[:CHANGES_SHOWN]:
        place = f"x = {region.x_m:.3g} m, y = {region.y_m:.3g} m"
        yield "surface", f"{region.change_mm:+.2f} mm towards the focus at {place}, over {region.area_m2:.2g} m²"
    if found.pointing_deg is not None:
        yield "pointing", f"the whole pattern moved by {found.pointing_deg:.2f}°, which is not counted as a change"
    yield from (("caution", caution) for caution in found.cautions)


def panel_moves(setting: PanelSetting) -> list[list[str]]:
    moved = [move for move in setting.panels if move.corners]
    table = [["ring", "panel", *(corner.name for move in moved[:1] for corner in move.corners), "± (mm)"]]
    for move in moved:
        doubt = _one_digit(max(corner.sigma_mm for corner in move.corners))
        table.append([str(move.ring), str(move.panel), *(f"{corner.move_mm:+.3f}" for corner in move.corners), doubt])
    return table


def panel_rows(setting: PanelSetting) -> Rows:
    yield "moves", "in mm at each corner; positive is towards the focus"
    yield "surface", f"{setting.rms_before_mm:.2g} mm RMS now, and {setting.rms_after_mm:.2g} mm to expect afterwards"
    yield from (("caution", caution) for caution in setting.cautions)
