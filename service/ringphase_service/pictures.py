"""Figures, drawn without pyplot so that they need no display and share no state."""

from __future__ import annotations

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ringphase.backend.arrays import NDArray
from ringphase.inputs.pattern import directions_of
from ringphase_service.examples import Example
from ringphase_service.formats.result import Result

RANGE_DB = 50
MOST_POINTS = 400  # along an axis; a picture has no more pixels than that
PHASE = "degrees", "twilight", (-180.0, 180.0)


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=80)
    return buffer.getvalue()


def _db(power: NDArray, peak: float) -> NDArray:
    return 10 * np.log10((power / peak).clip(1e-12, None))


class _Plane:
    """Draws values over one set of points: on a grid, on a curved grid, scattered, or along a line."""

    def __init__(self, x: NDArray, y: NDArray, labels: tuple[str, str]) -> None:
        most = MOST_POINTS if x.ndim == 2 else MOST_POINTS**2 // 4
        self._thin = tuple(slice(None, None, -(-size // most)) for size in x.shape)
        self._x, self._y, self._labels = x[self._thin], y[self._thin], labels

    def draw(self, axes: Axes, values: NDArray, title: str, unit: str, colours: str, span: tuple[float, float]) -> None:
        x, y, values = self._x, self._y, values[self._thin]
        if np.ptp(x) == 0 or np.ptp(y) == 0:
            axes.plot((x if np.ptp(x) else y).ravel(), values.ravel(), ".", ms=3)
            axes.set(title=title, xlabel=self._labels[int(np.ptp(x) == 0)], ylabel=unit, ylim=span)
            return
        style = {"cmap": colours, "vmin": span[0], "vmax": span[1]}
        if x.ndim == 2 and (x == x[:1]).all() and (y == y[:, :1]).all():
            columns, rows = np.argsort(x[0]), np.argsort(y[:, 0])
            image = axes.pcolormesh(x[0, columns], y[rows, 0], values[np.ix_(rows, columns)], **style)  # type: ignore[arg-type]
        else:
            image = axes.scatter(x, y, np.clip(6e4 / x.size, 2, 80), values, linewidths=0, **style)  # type: ignore[arg-type, assignment]
        axes.set(title=title, xlabel=self._labels[0], ylabel=self._labels[1], aspect="equal")
        axes.ticklabel_format(scilimits=(-2, 4))
        axes.figure.colorbar(image, label=unit, shrink=0.85)


def _either_way(values: NDArray, least: float) -> tuple[float, float]:
    size = max(float(np.nanmax(abs(values), initial=0)), least)
    return -size, size


def result_picture(result: Result) -> bytes:
    arrays, report, source = result.arrays, result.report, result.source
    figure = Figure(figsize=(15, 8.6), layout="constrained")
    figure.suptitle(f"{report.verdict}: estimated NSE {report.estimated_nse:.1e}, SNR {report.estimated_snr_db:.0f} dB")
    (measured, fitted, residual), (amplitude, phase, diagnosis) = figure.subplots(2, 3)

    power, model = np.where(np.isnan(arrays["field"]), np.nan, arrays["power"]), arrays["fitted_power"]
    directions = directions_of("pattern", result.coordinates(), power.shape, np.isnan(power))
    sky, peak = _Plane(directions.u, directions.v, ("u", "v")), np.nanmax(power)
    miss = (power.clip(0, None) ** 0.5 - model.clip(0, None) ** 0.5) ** 2
    sky.draw(measured, _db(power, peak), "Measured", "dB", "viridis", (-RANGE_DB, 0))
    sky.draw(fitted, _db(model + 0 * power, peak), "Fitted", "dB", "viridis", (-RANGE_DB, 0))
    sky.draw(residual, _db(miss, peak), "Residual amplitude", "dB", "viridis", (-RANGE_DB - 20, -20))

    x, y = result.positions()
    antenna, lit = _Plane(x, y, ("x (m)", "y (m)")), np.where(source == 0, np.nan, 1)
    antenna.draw(
        amplitude, lit * _db(abs(source) ** 2, abs(source).max() ** 2), "Source amplitude", "dB", "magma", (-30, 0)
    )
    antenna.draw(phase, lit * np.angle(source, deg=True), "Source phase", *PHASE)
    if (surface := arrays.get("surface_error_mm")) is not None:
        antenna.draw(diagnosis, surface, "Surface error", "mm", "RdBu_r", _either_way(surface, 1e-6))
    elif "gain_error_db" in arrays:
        antenna.draw(diagnosis, arrays["gain_error_db"], "Gain against the design", "dB", "RdBu_r", (-6, 6))
    else:
        sky.draw(diagnosis, np.angle(arrays["field"], deg=True) + 0 * power, "Far-field phase", *PHASE)
    return _png(figure)


def demo_picture(example: Example, field: NDArray, excitations: NDArray, error: float) -> bytes:
    figure = Figure(figsize=(11, 9), layout="constrained")
    figure.suptitle(f"Retrieved from power alone: NSE {error:.1e}")
    (measured, phase), (miss, scatter) = figure.subplots(2, 2)
    u, v = np.meshgrid(example.pattern["u"], example.pattern["v"])
    sky, power = _Plane(u, v, ("u", "v")), example.pattern["power"]
    sky.draw(measured, _db(power, power.max()), "Measured power", "dB", "viridis", (-35, 0))
    sky.draw(phase, np.angle(field, deg=True), "Retrieved phase", *PHASE)
    sky.draw(miss, np.angle(field / example.field, deg=True), "Phase error", "degrees", "RdBu_r", (-10, 10))
    for part in ("real", "imag"):
        true, found = (getattr(each, part).ravel() for each in (example.excitations, excitations))
        scatter.plot(true, found, ".", ms=2, label=part)
    scatter.set(title="Excitations", xlabel="true", ylabel="retrieved", aspect="equal")
    scatter.legend(markerscale=6)
    return _png(figure)
