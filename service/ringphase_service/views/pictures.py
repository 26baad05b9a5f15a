"""Figures, drawn without pyplot so that they need no display and share no state."""

from __future__ import annotations

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ringphase.internal import NDArray, directions_of, puzzle_comb
from ringphase_api.views import Cut
from ringphase_service.formats.result import AnyResult, Result, SynthesisResult
from ringphase_service.tasks.simulation import Example, match
from ringphase_service.views.panels import Panel, mask_panels, pattern_panels, phase_panel, power_panel, source_panels
from ringphase_service.views.results import cuts

MOST_POINTS = 400  # along an axis; a picture has no more pixels than that
ZOOM_SAMPLES, RING_POINTS = 14, 24  # on each side of the centre, and around a ring, in the demo's picture
METRES = "x (m)", "y (m)"
INDEX = "element", ""
COLOURS = {"power": "viridis", "amplitude": "magma", "phase": "twilight", "signed": "RdBu_r"}


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=80)
    return buffer.getvalue()


class _Plane:
    """Draws values over one set of points: on a grid, on a curved grid, scattered, or along a line."""

    def __init__(self, x: NDArray, y: NDArray, labels: tuple[str, str]) -> None:
        most = MOST_POINTS if x.ndim == 2 else MOST_POINTS**2 // 4
        self._thin = tuple(slice(None, None, -(-size // most)) for size in x.shape)
        self._x, self._y, self._labels = x[self._thin], y[self._thin], labels

    def draw(self, axes: Axes, panel: Panel) -> None:
        x, y, values = self._x, self._y, panel.values[self._thin]
        title, unit, span = panel.title, panel.unit, panel.span
        if np.ptp(x) == 0 or np.ptp(y) == 0:
            axes.plot((x if np.ptp(x) else y).ravel(), values.ravel(), ".", ms=3)
            axes.set(title=title, xlabel=self._labels[int(np.ptp(x) == 0)], ylabel=unit, ylim=span)
            return
        style = {"cmap": COLOURS[panel.scale], "vmin": span[0], "vmax": span[1]}
        if x.ndim == 2 and (x == x[:1]).all() and (y == y[:, :1]).all():
            columns, rows = np.argsort(x[0]), np.argsort(y[:, 0])
            image = axes.pcolormesh(x[0, columns], y[rows, 0], values[np.ix_(rows, columns)], **style)  # type: ignore[arg-type]
        else:
            image = axes.scatter(x, y, np.clip(6e4 / x.size, 2, 80), values, linewidths=0, **style)  # type: ignore[arg-type, assignment]
        axes.set(title=title, xlabel=self._labels[0], ylabel=self._labels[1], aspect="equal")
        axes.ticklabel_format(scilimits=(-2, 4))
        axes.figure.colorbar(image, label=unit, shrink=0.85)


def _draw_cut(axes: Axes, cut: Cut, other: Cut, span: tuple[float, float]) -> None:
    for bound in (cut.upper_db, cut.lower_db):
        axes.plot(cut.position, np.array(bound, float), color="tab:red", drawstyle="steps-mid", lw=1, marker=".", ms=1)
    axes.plot(cut.position, np.array(cut.fitted_db, float), color="tab:blue")
    title = "Pattern and mask" + f" at {other.label} = {cut.at:.3g}" * (len(other.position) > 1)
    axes.set(title=title, xlabel=cut.label, ylabel="dB", ylim=(span[0], span[1] + 2))
    axes.grid(alpha=0.3)


def _synthesis_picture(result: SynthesisResult) -> bytes:
    report, panels, through = result.report, mask_panels(result), cuts(result, None, None)
    pairs = [(through.along_x, through.along_y), (through.along_y, through.along_x)]
    pairs = [pair for pair in pairs if len(pair[0].position) > 1] or pairs[:1]
    figure = Figure(figsize=(15, 8.6) if len(pairs) > 1 else (12, 8), layout="constrained")
    figure.suptitle(f"{report.verdict}: {report.explanation}", wrap=True)
    places = figure.subplot_mosaic("abp;cdo" if len(pairs) > 1 else "aa;cd")
    for name, pair in zip("ab", pairs, strict=False):
        _draw_cut(places[name], *pair, panels["pattern"].span)
    x, y = result.positions()
    antenna = _Plane(x, y, METRES) if "x_m" in result.arrays else _Plane(np.arange(x.size), np.zeros(x.size), INDEX)
    for name, panel in zip("cd", source_panels(result).values(), strict=True):
        antenna.draw(places[name], panel)
    if len(pairs) > 1:
        level = panels["pattern"].values
        at = directions_of("mask", result.coordinates(), level.shape, np.ones(level.shape, bool))
        for name, shown in (("p", "pattern"), ("o", "outside")):
            _Plane(at.u, at.v, ("u", "v")).draw(places[name], panels[shown])
    return _png(figure)


def result_picture(result: AnyResult) -> bytes:
    return _retrieval_picture(result) if isinstance(result, Result) else _synthesis_picture(result)


def _retrieval_picture(result: Result) -> bytes:
    report, figure = result.report, Figure(figsize=(15, 8.6), layout="constrained")
    figure.suptitle(f"{report.verdict}: estimated NSE {report.estimated_nse:.1e}, SNR {report.estimated_snr_db:.0f} dB")
    *patterns, phase = pattern_panels(result).values()
    directions = directions_of("pattern", result.coordinates(), phase.values.shape, np.isnan(phase.values))
    x, y = result.positions()
    sky, antenna = (
        _Plane(directions.u, directions.v, METRES if "x_m" in result.coordinates() else ("u", "v")),
        _Plane(x, y, METRES),
    )
    # The far field's phase takes the last place unless there is a diagnosis.
    shown = [
        *((sky, each) for each in patterns),
        *((antenna, each) for each in source_panels(result).values()),
        (sky, phase),
    ]
    for axes, (plane, panel) in zip(figure.subplots(2, 3).flat, shown, strict=False):
        plane.draw(axes, panel)
    return _png(figure)


def _draw_rings(axes: Axes, example: Example) -> None:
    """The middle of the pattern, with the honeycomb's rings on it."""
    axis, power, comb = example.pattern["u"], example.pattern["power"], puzzle_comb(example.excitations.shape)
    near = slice(max(len(axis) // 2 - ZOOM_SAMPLES, 0), len(axis) // 2 + ZOOM_SAMPLES + 1)
    u, v = np.meshgrid(axis[near], axis[near])
    _Plane(u, v, ("u", "v")).draw(axes, power_panel(f"Some of the {comb.count:,} rings", power[near, near]))
    y, x = (-axis[0] / np.pi * steps for steps in comb.points(RING_POINTS))
    shown = np.maximum(abs(x), abs(y)).max(axis=1) < axis[near].max()
    for ring in np.flatnonzero(shown):
        axes.fill(x[ring], y[ring], fill=False, edgecolor="white", lw=0.8)


def _draw_against_truth(axes: Axes, title: str, example: Example, excitations: NDArray) -> None:
    for part in ("real", "imag"):
        true, found = (getattr(each, part).ravel() for each in (example.excitations, excitations))
        axes.plot(true, found, ".", ms=2, label=part)
    axes.set(title=title, xlabel="true", ylabel="retrieved", aspect="equal")
    axes.legend(markerscale=6)


def demo_picture(example: Example, result: Mapping[str, NDArray]) -> bytes:
    field, excitations, error = match(example, result["field"], result["excitations"])
    figure = Figure(figsize=(15, 8.6), layout="constrained")
    figure.suptitle(f"Retrieved from power alone: NSE {error:.1e}")
    (measured, rings, words), (phase, miss, fitted) = figure.subplots(2, 3)
    u, v = np.meshgrid(example.pattern["u"], example.pattern["v"])
    sky = _Plane(u, v, ("u", "v"))
    sky.draw(measured, power_panel("Measured power", example.pattern["power"]))
    _draw_rings(rings, example)
    if "crossword_excitations" in result:
        alone = match(example, result["field"], result["crossword_excitations"])[1]
        _draw_against_truth(words, "Excitations from the rings' words alone", example, alone)
    else:
        words.set_axis_off()
    sky.draw(phase, phase_panel("Retrieved phase", field))
    sky.draw(miss, Panel("Phase error", "degrees", "signed", (-10, 10), np.angle(field / example.field, deg=True)))
    _draw_against_truth(fitted, "Excitations after the fit", example, excitations)
    return _png(figure)
