"""The pictures of a pattern, a result and a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from ringphase import Pattern
from ringphase.internal import NDArray, directions_of
from ringphase.internal import coordinates as coordinates_of
from ringphase_api.analysis import Sweep
from ringphase_api.views import Cut
from ringphase_service.formats.result import AnyResult, Result, SynthesisResult, pattern_prefix
from ringphase_service.views.cuts import cuts
from ringphase_service.views.drawing import COLOURS, TICKS, Canvas, Picture, maps_picture
from ringphase_service.views.panels import Panel, far_field, mask_panels, pattern_panels, power_panel, source_panels
from ringphase_service.views.planes import LABELS, behind_too
from ringphase_service.views.unfolding import Flat, unfolded

Maps = list[tuple[Canvas, Panel]]

METRES = "x (m)", "y (m)"
INDEX = "element", ""
CUT_DEPTH_DB = 60
SWEPT = {
    "estimated error (dB)": {"estimated_nse": ""},
    "beam's θ (degrees)": {"theta_deg": ""},
    "beamwidth (degrees)": {"beamwidth_u_deg": "along u", "beamwidth_v_deg": "along v"},
    "peak sidelobe (dB)": {"peak_sidelobe_db": ""},
}


def _draw_cut(axes: Axes, cut: Cut, other: Cut, span: tuple[float, float]) -> None:
    for bound in (cut.upper_db, cut.lower_db):
        axes.plot(cut.position, np.array(bound, float), color="tab:red", drawstyle="steps-mid", lw=1, marker=".", ms=1)
    axes.plot(cut.position, np.array(cut.fitted_db, float), color="tab:blue")
    title = "Pattern and mask" + f" at {other.label} = {cut.at:.3g}" * (len(other.position) > 1)
    axes.set(title=title, xlabel=cut.label, ylabel="dB", ylim=(span[0], span[1] + 2))
    axes.grid(alpha=0.3)


def _synthesis_picture(result: SynthesisResult) -> Picture:
    report, panels, through = result.report, mask_panels(result), cuts(result, None, None)
    pairs = [(through.along_x, through.along_y), (through.along_y, through.along_x)]
    pairs = [pair for pair in pairs if len(pair[0].position) > 1] or pairs[:1]
    figure = Picture(figsize=(15, 8.6) if len(pairs) > 1 else (12, 8), layout="constrained")
    figure.suptitle(f"{report.verdict}: {report.explanation}", wrap=True)
    places = figure.subplot_mosaic("abp;cdo" if len(pairs) > 1 else "aa;cd")
    for name, pair in zip("ab", pairs, strict=False):
        _draw_cut(places[name], *pair, panels["pattern"].span)
    x, y = result.positions()
    antenna = Canvas(x, y, METRES) if "x_m" in result.arrays else Canvas(np.arange(x.size), np.zeros(x.size), INDEX)
    for name, panel in zip("cd", source_panels(result).values(), strict=True):
        antenna.draw(places[name], panel)
    if len(pairs) > 1:
        level = panels["pattern"].values
        at = directions_of("mask", result.coordinates(), level.shape, np.ones(level.shape, bool))
        for name, shown in (("p", "pattern"), ("o", "outside")):
            Canvas(at.u, at.v, ("u", "v")).draw(places[name], panels[shown])
    return figure


def _sky(coordinates: dict[str, NDArray], values: NDArray) -> Canvas:
    at = directions_of("pattern", coordinates, values.shape, np.isnan(values))
    if min(np.ptp(axis) for axis in coordinates.values()) == 0 and not {"u", "x_m"} & coordinates.keys():  # one cut
        name, angle = max(coordinates.items(), key=lambda each: np.ptp(each[1]))
        return Canvas(angle.ravel(), np.zeros(angle.size), (LABELS[name], ""))
    if "az_deg" in coordinates and values.ndim == 2 and coordinates["az_deg"].ndim == 1:
        az, el = np.meshgrid(coordinates["az_deg"], coordinates["el_deg"])
        return Canvas(az, el, (LABELS["az_deg"], LABELS["el_deg"]))
    if "theta_deg" in coordinates and (angles := behind_too(coordinates, np.isfinite(values))):
        return Canvas(*angles, (LABELS["phi_deg"], LABELS["theta_deg"]))
    return Canvas(at.u, at.v, METRES if "x_m" in coordinates else ("u", "v"))


def _readings(values: NDArray) -> Canvas:
    return Canvas(np.arange(values.size), np.zeros(values.size), ("reading", ""))


def _far_maps(result: Result) -> Maps:
    coordinates, panels = far_field(result)
    sky = _sky(coordinates, panels["phase"].values)
    return [(sky, panel) for panel in panels.values()]


def _fit_maps(result: Result, index: int) -> Maps:
    *shown, phase = pattern_panels(result, index).values()
    sky = (
        _readings(phase.values) if result.is_stepped else _sky(result.coordinates(pattern_prefix(index)), phase.values)
    )
    return [(sky, panel) for panel in shown]


def _source_maps(result: Result) -> Maps:
    x, y = result.positions()
    flat = unfolded(result) or Flat(x, y, METRES)
    return [(Canvas(*flat), panel) for panel in source_panels(result).values()]


def far_field_picture(result: Result) -> Picture:
    return maps_picture(shown := _far_maps(result), len(shown))


def fit_picture(result: Result, index: int) -> Picture:
    return maps_picture(_fit_maps(result, index), 3)


def source_picture(result: Result) -> Picture:
    return maps_picture(shown := _source_maps(result), len(shown) if len(shown) < 4 else 2)


def result_picture(result: AnyResult) -> Picture:
    """Above, the antenna's own far field and the first pattern's fit; below, the source and its diagnosis."""
    if not isinstance(result, Result):
        return _synthesis_picture(result)
    report, ((sky, measured), _, (_, residual)) = result.report, _fit_maps(result, 0)
    which = "readings" if result.is_stepped else "pattern 1"
    fit = [(sky, replace(measured, title=f"Measured: {which}")), (sky, replace(residual, title=f"Residual: {which}"))]
    title = f"{report.verdict}: estimated NSE {report.estimated_nse:.1e}, SNR {report.estimated_snr_db:.0f} dB"
    shown = [*_far_maps(result), *fit, *_source_maps(result)]
    return maps_picture(shown, 3 if len(shown) in (6, 9) else 4, title)


def pattern_picture(pattern: Pattern, power: NDArray) -> Picture:
    canvas = _readings(power) if pattern.codes is not None else _sky(coordinates_of("pattern", pattern), power)
    return maps_picture([(canvas, power_panel("Measured power", power))], 1)


def cuts_picture(cuts: Sequence[Cut]) -> Picture:
    figure = Picture(figsize=(8.4, 4.6), layout="constrained")
    level, phase = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for cut in cuts:
        level.plot(cut.position, np.array(cut.fitted_db, float), lw=1.2, label=f"φ = {cut.at:g}°")
        phase.plot(cut.position, np.array(cut.phase_deg, float), ".", ms=1.5)
    level.set(ylabel="power (dB)", ylim=(-CUT_DEPTH_DB, 2))
    phase.set(xlabel="θ (degrees)", ylabel="phase (degrees)", yticks=(-180, 0, 180))
    level.legend()
    level.grid(alpha=0.3)
    return figure


def sweep_picture(sweep: Sweep) -> Picture:
    """Frequencies that are not solved have hollow marks, and are left out of the elements' maps."""
    rows, count = sweep.rows, max(len(row.gain_db) for row in sweep.rows)
    ghz, solved = (
        np.array([row.frequency_hz / 1e9 for row in rows]),
        np.array([row.verdict == "solved" for row in rows]),
    )
    figure = Picture(figsize=(9, 8.4 if count else 5.4), layout="constrained")
    places = iter(figure.subplots(3 if count else 2, 2).flat)
    for label, names in SWEPT.items():
        axes = next(places)
        for name, legend in names.items():
            values = np.array(
                [getattr(row if name == "estimated_nse" else row.beam, name, None) for row in rows], float
            )
            values = 10 * np.log10(values) if name == "estimated_nse" else values
            (line,) = axes.plot(ghz, np.where(solved, values, np.nan), "o-", ms=4, label=legend)
            axes.plot(ghz[~solved], values[~solved], "o", ms=4, mfc="none", color=line.get_color())
        axes.set(xlabel="frequency (GHz)", ylabel=label)
        axes.grid(alpha=0.3)
        if len(names) > 1:
            axes.legend()
    styles = ("gain_db", "gain (dB)", "RdBu_r", 6), ("phase_deg", "phase (degrees)", COLOURS["phase"], 180)
    for axes, (name, label, colours, span) in zip(places, styles, strict=False):
        values = np.array([getattr(row, name) if row.verdict == "solved" else [None] * count for row in rows], float)
        image = axes.pcolormesh(ghz, np.arange(count), values.T, cmap=colours, vmin=-span, vmax=span, rasterized=True)
        axes.set(xlabel="frequency (GHz)", ylabel="element", facecolor="0.8")
        axes.locator_params(nbins=TICKS)
        figure.colorbar(image, label=label)
    return figure
