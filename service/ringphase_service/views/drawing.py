"""Maps and figures, drawn without pyplot so that they need no display and share no state."""

from __future__ import annotations

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ringphase.internal import NDArray
from ringphase_service.views.panels import Panel

MOST_POINTS = 400  # along an axis; a picture has no more pixels than that
MAP_INCHES = 4.2, 3.6
TICKS = 4
COLOURS = {"power": "viridis", "amplitude": "magma", "phase": "twilight_shifted", "signed": "RdBu_r"}


class Picture(Figure):
    def as_file(self, kind: str, dpi: int = 80) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format=kind, dpi=dpi if kind == "png" else 2 * dpi)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        """Notebooks show this, whether or not pyplot is in use."""
        return self.as_file("png")


class Canvas:
    """Draws values over one set of points: on a grid, on a curved grid, scattered, or along a line."""

    def __init__(self, x: NDArray, y: NDArray, labels: tuple[str, str]) -> None:
        most = MOST_POINTS if x.ndim == 2 else MOST_POINTS**2 // 4
        self._shape, self._thin = x.shape, tuple(slice(None, None, -(-size // most)) for size in x.shape)
        self._x, self._y, self._labels = x[self._thin], y[self._thin], labels

    def draw(self, axes: Axes, panel: Panel) -> None:
        x, y, values = self._x, self._y, panel.values.reshape(self._shape)[self._thin]
        title, unit, span = panel.title, panel.unit, panel.span
        axes.locator_params(nbins=TICKS)
        if np.ptp(x) == 0 or np.ptp(y) == 0:
            axes.plot((x if np.ptp(x) else y).ravel(), values.ravel(), ".", ms=3)
            axes.set(title=title, xlabel=self._labels[int(np.ptp(x) == 0)], ylabel=unit, ylim=span)
            return
        style = {"cmap": COLOURS[panel.scale], "vmin": span[0], "vmax": span[1], "rasterized": True}
        if x.ndim == 2 and (x == x[:1]).all() and (y == y[:, :1]).all():
            columns, rows = np.argsort(x[0]), np.argsort(y[:, 0])
            image = axes.pcolormesh(x[0, columns], y[rows, 0], values[np.ix_(rows, columns)], **style)  # type: ignore[arg-type]
        else:
            image = axes.scatter(x, y, np.clip(1.2e5 / x.size, 3, 80), values, linewidths=0, **style)  # type: ignore[arg-type, assignment]
        axes.set(title=title, xlabel=self._labels[0], ylabel=self._labels[1], aspect="equal", facecolor="0.8")
        axes.figure.colorbar(image, label=unit, shrink=0.85)


def maps_picture(shown: Sequence[tuple[Canvas, Panel]], columns: int, title: str | None = None) -> Picture:
    rows = -(-len(shown) // columns)
    figure = Picture(figsize=(MAP_INCHES[0] * columns, MAP_INCHES[1] * rows + 0.3 * bool(title)), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False)
    for at, (canvas, panel) in enumerate(shown):
        canvas.draw(figure.add_subplot(rows, columns, at + 1), panel)
    return figure
