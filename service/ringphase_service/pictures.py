"""Figures, drawn without pyplot so that they need no display and share no state."""

from __future__ import annotations

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ringphase.backend.arrays import NDArray
from ringphase_service.examples import Example


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    return buffer.getvalue()


def _map(
    axes: Axes, u: NDArray, v: NDArray, values: NDArray, title: str, unit: str, cmap: str, span: tuple[float, float]
) -> None:
    mesh = axes.pcolormesh(u, v, values, cmap=cmap, vmin=span[0], vmax=span[1], shading="nearest")
    axes.set(title=title, xlabel="u", ylabel="v", aspect="equal")
    axes.figure.colorbar(mesh, label=unit, shrink=0.85)


def demo_picture(example: Example, field: NDArray, excitations: NDArray, error: float) -> bytes:
    figure = Figure(figsize=(11, 9), layout="constrained")
    figure.suptitle(f"Retrieved from power alone: NSE {error:.1e}")
    (measured, phase), (miss, scatter) = figure.subplots(2, 2)
    u, v, power = (example.pattern[name] for name in ("u", "v", "power"))
    _map(measured, u, v, 10 * np.log10(power / power.max()), "Measured power", "dB", "viridis", (-35, 0))
    _map(phase, u, v, np.angle(field, deg=True), "Retrieved phase", "degrees", "twilight", (-180, 180))
    _map(miss, u, v, np.angle(field / example.field, deg=True), "Phase error", "degrees", "RdBu_r", (-10, 10))
    for part in ("real", "imag"):
        scatter.plot(
            getattr(example.excitations, part).ravel(), getattr(excitations, part).ravel(), ".", ms=2, label=part
        )
    scatter.set(title="Excitations", xlabel="true", ylabel="retrieved", aspect="equal")
    scatter.legend(markerscale=6)
    return _png(figure)
