"""A lot's trend with its limits, and its elements' mean and spread."""

from __future__ import annotations

import numpy as np

from ringphase_api.lots import Lot
from ringphase_service.views.drawing import Canvas, Picture
from ringphase_service.views.panels import Panel

COLOURS = {"pass": "tab:green", "fail": "tab:red", "inconclusive": "tab:orange", None: "tab:blue"}
MAPS = (
    ("gain_mean_db", "Mean gain error", "dB"),
    ("phase_mean_deg", "Mean phase error", "degrees"),
    ("gain_deviation_db", "Spread of the gain", "dB"),
    ("phase_deviation_deg", "Spread of the phase", "degrees"),
)


def lot_picture(lot: Lot) -> Picture:
    rows = 3 if lot.elements else 1
    figure = Picture(figsize=(9, 3.4 * rows), layout="constrained")
    axes, order = figure.add_subplot(rows, 1, 1), np.arange(1, len(lot.trend) + 1)
    value, sigma, *limits = (
        np.array([getattr(point, name) for point in lot.trend], float) for name in ("value", "sigma", "lower", "upper")
    )
    axes.vlines(order, value - sigma, value + sigma, "0.6")
    axes.scatter(order, value, 18, [COLOURS[point.decision] for point in lot.trend], zorder=3)
    for limit in limits:
        axes.plot(order, limit, "--", color="tab:red", lw=1, drawstyle="steps-mid")
    axes.set(xlabel="solved unit, oldest first", ylabel=lot.figure, title="Green units pass, and red ones fail")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if elements := lot.elements:
        canvas = Canvas(np.array(elements.x_m), np.array(elements.y_m), ("x (m)", "y (m)"))
        for at, (name, title, unit) in enumerate(MAPS):
            values = np.array(getattr(elements, name), float)
            most = float(np.nanmax(abs(values), initial=1e-3))
            panel = (
                Panel(title, unit, "signed", (-most, most), values)
                if "mean" in name
                else Panel(title, unit, "amplitude", (0, most), values)
            )
            canvas.draw(figure.add_subplot(rows, 2, 3 + at), panel)
    return figure
