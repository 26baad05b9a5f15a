"""Values over a grid or over scattered points → at most a screenful, within a window."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ringphase.internal import NDArray, directions_of
from ringphase_api.views import Cut, Cuts, Image, Maps, Values
from ringphase_service.formats.json_text import from_array
from ringphase_service.views.panels import Panel

MOST_POINTS = 2000  # drawn one by one; more are put on a raster
BEHIND = 0.01  # the cosine past the horizon from which a sample counts as behind it
LONGEST_CUT = 2048
LABELS = {
    "x_m": "x (m)",
    "y_m": "y (m)",
    "theta_deg": "θ (degrees)",
    "phi_deg": "φ (degrees)",
    "az_deg": "azimuth (degrees)",
    "el_deg": "elevation (degrees)",
}
ACROSS = ("u", "x_m", "phi_deg", "az_deg")

Span = tuple[float, float]
ALL: Span = (-np.inf, np.inf)


def _rounded(values: NDArray, span: Span) -> list[Values]:
    """To a ten-thousandth of the colour bar."""
    return from_array(values.astype(float).round(3 - int(np.floor(np.log10(span[1] - span[0])))))


def behind_too(coordinates: Mapping[str, NDArray], shown: NDArray) -> tuple[NDArray, NDArray] | None:
    """φ and θ of each sample, if some that are `shown` lie behind the antenna, where u and v would hide the front."""
    theta, phi = coordinates["theta_deg"], coordinates["phi_deg"]
    if theta.shape != shown.shape:
        phi, theta = (each.reshape(shown.shape) for each in np.meshgrid(phi, theta))
    return (phi, theta) if (np.cos(np.radians(theta[shown])) < -BEHIND).any() else None


def _within(axis: NDArray, span: Span) -> NDArray:
    """In rising order, without repeats, and with one more at each end so that the window is filled."""
    values, order = np.unique(axis, return_index=True)
    order, values = order[np.isfinite(values)], values[np.isfinite(values)]
    first = min(max(int(np.searchsorted(values, span[0])) - 1, 0), len(order) - 1)
    return order[first : max(int(np.searchsorted(values, span[1])), first) + 1]


def _blocks(
    values: NDArray, starts: tuple[NDArray, NDArray], middles: tuple[NDArray, NDArray], panel: Panel
) -> NDArray:
    """Thinning alone would lose a narrow beam or a dead element."""
    if panel.scale == "phase":
        return values[np.ix_(*middles)]
    most, least = (f.reduceat(f.reduceat(values, starts[0], 0), starts[1], 1) for f in (np.fmax, np.fmin))
    return np.where(-least > most, least, most) if panel.scale == "signed" else most


@dataclass(frozen=True)
class Plane:
    """`x` and `y` are a grid's axes, or flat lists of points."""

    x: NDArray
    y: NDArray
    gridded: bool
    labels: tuple[str, str]
    equal_axes: bool = True

    @classmethod
    def of_indices(cls, count: int, label: str) -> Plane:
        return cls(np.arange(count, dtype=float), np.zeros(1), True, (label, "row"), False)

    @classmethod
    def of_pattern(cls, coordinates: Mapping[str, NDArray], shape: tuple[int, ...], all_round: bool = False) -> Plane:
        """A grid in the coordinates in which it was measured, and any other in u and v unless it is `all_round`."""
        if not coordinates:  # points that are known only by their index
            return cls.of_indices(int(np.prod(shape)), "point")
        across, down = sorted(coordinates, key=lambda name: name not in ACROSS)
        x, y = coordinates[across], coordinates[down]
        if x.ndim == 2 and (x == x[:1]).all() and (y == y[:, :1]).all():
            x, y = x[0], y[:, 0]
        if (
            across.endswith("_deg")
            and not all_round
            and not (len(shape) == 2 and x.ndim == 1)
            and min(np.ptp(x), np.ptp(y)) != 0
        ):
            at = directions_of("pattern", dict(coordinates), shape, np.ones(shape, bool))
            u, v = (np.where(at.front, axis, np.nan).ravel() for axis in (at.u, at.v))
            return cls(u, v, False, ("u", "v"))
        labels = LABELS.get(across, across), LABELS.get(down, down)
        return cls(x.ravel(), y.ravel(), len(shape) == 2 and x.ndim == 1, labels, across != "phi_deg")

    def _from_grid(self, panels: list[Panel], size: int, window: tuple[Span, Span]) -> tuple[list[NDArray], bool]:
        rows, columns = _within(self.y, window[1]), _within(self.x, window[0])
        down, across = (np.arange(0, len(kept), -(-len(kept) // size)) for kept in (rows, columns))
        ends = [np.append(starts[1:], len(kept)) - 1 for starts, kept in ((down, rows), (across, columns))]
        middles = (down + ends[0]) // 2, (across + ends[1]) // 2
        images = [
            _blocks(panel.values.reshape(len(self.y), -1)[np.ix_(rows, columns)], (down, across), middles, panel)
            for panel in panels
        ]
        x, y = self.x[columns], self.y[rows]
        return [(x[across] + x[ends[1]]) / 2, (y[down] + y[ends[0]]) / 2, *images], images[0].size < x.size * y.size

    def _raster(self, panels: list[Panel], size: int, inside: NDArray) -> list[NDArray]:
        side = min(size, int((len(inside) / 1.5) ** 0.5))
        edges = [np.linspace(axis[inside].min(), axis[inside].max() + 1e-12, side + 1) for axis in (self.x, self.y)]
        column, row = (np.searchsorted(e[1:-1], axis[inside]) for e, axis in zip(edges, (self.x, self.y), strict=True))
        images = []
        for panel in panels:
            values, image = panel.values.ravel()[inside], np.full((side, side), np.nan)
            order = np.flatnonzero(np.isfinite(values))
            if panel.scale != "phase":  # the last one written stays
                order = order[np.argsort(abs(values[order]) if panel.scale == "signed" else values[order])]
            image[row[order], column[order]] = values[order]
            images.append(image)
        return [*((edge[1:] + edge[:-1]) / 2 for edge in edges), *images]

    def maps(self, named: Mapping[str, Panel], size: int, window: tuple[Span, Span] = (ALL, ALL)) -> Maps:
        panels, gridded = list(named.values()), True
        if self.gridded:
            line = min(len(self.x), len(self.y)) == 1
            (x, y, *images), reduced = self._from_grid(panels, LONGEST_CUT if line else size, window)
        else:
            (left, right), (low, high) = window
            inside = np.flatnonzero((left <= self.x) & (self.x <= right) & (low <= self.y) & (self.y <= high))
            reduced = gridded = len(inside) > MOST_POINTS
            if reduced:
                x, y, *images = self._raster(panels, size, inside)
            else:
                x, y, images = self.x[inside], self.y[inside], [panel.values.ravel()[None, inside] for panel in panels]
        shown = [
            Image.model_construct(
                name=name, title=p.title, unit=p.unit, scale=p.scale, span=p.span, values=_rounded(image, p.span)
            )
            for (name, p), image in zip(named.items(), images, strict=True)
        ]
        return Maps(
            x_label=self.labels[0],
            y_label=self.labels[1],
            x=x.tolist(),
            y=y.tolist(),
            gridded=gridded,
            equal_axes=self.equal_axes,
            reduced=reduced,
            images=shown,
        )

    def cuts(self, panels: Mapping[str, Panel], x: float | None, y: float | None) -> Cuts:
        """Through the sample nearest to a point, or the first panel's peak. Off a grid, a cut is a narrow strip.

        `panels` are named as the fields of a `Cut`.
        """
        xs, ys = (axis.ravel() for axis in (np.meshgrid(self.x, self.y) if self.gridded else (self.x, self.y)))
        values = {name: panel.values.ravel() for name, panel in panels.items()}
        peak = int(np.nanargmax(np.where(np.isnan(xs), np.nan, next(iter(values.values())))))
        x, y = (a[peak] if to is None else np.clip(to, np.nanmin(a), np.nanmax(a)) for a, to in ((xs, x), (ys, y)))
        nearest = int(np.nanargmin(np.hypot(xs - x, ys - y)))

        def cut(along: NDArray, other: NDArray, label: str) -> Cut:
            width = 0 if self.gridded else (np.nanmax(other) - np.nanmin(other)) / len(other) ** 0.5 / 2
            on = np.flatnonzero((abs(other - other[nearest]) <= width) & np.isfinite(along))
            on = on[np.argsort(along[on])][:: -(-len(on) // LONGEST_CUT)]
            shown = {name: from_array(each[on].astype(float).round(2)) for name, each in values.items()}
            return Cut(label=label, at=other[nearest], position=along[on].tolist(), **shown)

        return Cuts(along_x=cut(xs, ys, self.labels[0]), along_y=cut(ys, xs, self.labels[1]))
