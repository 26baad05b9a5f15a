"""The demo's picture: the rings at work, and the result against the truth."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from ringphase.internal import NDArray, puzzle_comb
from ringphase_service.tasks.simulation import Example, match
from ringphase_service.views.drawing import Canvas, Picture
from ringphase_service.views.panels import Panel, phase_panel, power_panel

ZOOM_SAMPLES, RING_POINTS = 14, 24  # on each side of the centre, and around a ring


def _draw_rings(axes: Axes, example: Example) -> None:
    """The middle of the pattern, with the honeycomb's rings on it."""
    axis, power, comb = example.pattern["u"], example.pattern["power"], puzzle_comb(example.excitations.shape)
    near = slice(max(len(axis) // 2 - ZOOM_SAMPLES, 0), len(axis) // 2 + ZOOM_SAMPLES + 1)
    u, v = np.meshgrid(axis[near], axis[near])
    Canvas(u, v, ("u", "v")).draw(axes, power_panel(f"Some of the {comb.count:,} rings", power[near, near]))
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
    figure = Picture(figsize=(15, 8.6), layout="constrained")
    figure.suptitle(f"Retrieved from power alone: NSE {error:.1e}")
    (measured, rings, words), (phase, miss, fitted) = figure.subplots(2, 3)
    u, v = np.meshgrid(example.pattern["u"], example.pattern["v"])
    sky = Canvas(u, v, ("u", "v"))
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
    return figure.as_file("png")
