"""From the components that a file holds to the one that is wanted.

x and y are Ludwig's third definition: Ex = Eθ·cos φ − Eφ·sin φ and Ey = Eθ·sin φ + Eφ·cos φ. With exp(+jωt),
right-hand circular is (Ex + j·Ey)/√2.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.patterns.angles import spherical
from ringphase_service.formats.patterns.dataset import DataSet, full_coordinates

PAIRS = (
    *(("x", "y"), ("co", "cross"), ("theta", "phi"), ("rhcp", "lhcp")),
    *(("azimuth", "elevation"), ("major", "minor"), ("horizontal", "vertical")),
)
SINGLE = "only"  # a file's one component, when it does not say which
LEAST_SHARE = 1e-10  # of the power; less is rounding
NEAR_POLE = 1e-3  # the sine that a sample at the pole counts with


def power_of(component: NDArray) -> NDArray:
    return component.real**2 + component.imag**2 if np.iscomplexobj(component) else component


def _azimuth(dataset: DataSet) -> NDArray:
    """The φ that each sample's θ and φ components refer to."""
    rows, columns = full_coordinates(dataset)
    if "phi_deg" not in dataset.coordinates:
        return spherical(dataset)[1]
    # At the pole they should turn with φ. GRASP's conical cuts give those of φ = 0 all the way round.
    pole, held = rows == 0, dataset.components
    turns = np.ptp(np.cos(np.radians(columns[pole]))) > 0.5 if pole.any() else False
    fixed = turns and all(name in held and (held[name][pole] == held[name][pole][0]).all() for name in ("theta", "phi"))
    return np.radians(np.where(pole & fixed, 0, columns))


def to_ludwig3(pair: tuple[str, str], one: NDArray, other: NDArray, phi: NDArray) -> tuple[NDArray, NDArray]:
    if pair == ("theta", "phi"):
        cosine, sine = np.cos(phi), np.sin(phi)
        return one * cosine - other * sine, one * sine + other * cosine
    if pair == ("rhcp", "lhcp"):
        return (one + other) / 2**0.5, (one - other) / (1j * 2**0.5)
    return one, other


class Components:
    """All that can be had from a data set, each computed when it is asked for."""

    def __init__(self, dataset: DataSet) -> None:
        self._dataset, held = dataset, dataset.components
        self._fields: tuple[NDArray, NDArray] | None = None
        self._makers: dict[str, Callable[[], NDArray]] = {name: held[name].view for name in held}
        self.aliases: dict[str, str] = {}
        self._pairs = pairs = [pair for pair in PAIRS if pair[0] in held and pair[1] in held]
        if pairs:
            self._makers.setdefault("total", lambda: power_of(held[pairs[0][0]]) + power_of(held[pairs[0][1]]))
        fields = [pair for pair in pairs if pair in PAIRS[:4] and all(np.iscomplexobj(held[name]) for name in pair)]
        if fields:
            phi = _azimuth(dataset)
            x, y = self._fields = to_ludwig3(fields[0], held[fields[0][0]], held[fields[0][1]], phi)
            self._makers = {
                "x": lambda: x,
                "y": lambda: y,
                "theta": lambda: x * np.cos(phi) + y * np.sin(phi),
                "phi": lambda: y * np.cos(phi) - x * np.sin(phi),
                "slant": lambda: ((x + y) * np.cos(phi) + (y - x) * np.sin(phi)) / 2**0.5,
                "rhcp": lambda: (x + 1j * y) / 2**0.5,
                "lhcp": lambda: (x - 1j * y) / 2**0.5,
            } | self._makers
        if "co" in held and fields:
            self.aliases = {"co": "x", "cross": "y"}
        elif "x" in self._makers and "y" in self._makers:
            self.aliases = dict(zip(("co", "cross"), self._by_strength("x", "y"), strict=True))

    def _by_strength(self, *names: str) -> list[str]:
        is_angular = not {"theta_deg", "el_deg"}.isdisjoint(self._dataset.coordinates)
        front = np.cos(spherical(self._dataset)[0]) > 0 if is_angular else True
        return sorted(names, key=lambda name: -np.nansum(power_of(self._makers[name]()) * front))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.aliases, *self._makers]))

    def default(self) -> str | None:
        """The stronger Ludwig-3 component; or else the only one, or the total. None if the choice is open."""
        if "x" in self._makers and "y" in self._makers:
            return self._by_strength("x", "y")[0]
        single = [name for name in self._makers if name != "total"]
        if "co" in single or len(single) == 1:
            return "co" if "co" in single else single[0]
        return "total" if not single else None

    def resolve(self, name: str) -> str | None:
        """A file's one unnamed component is taken for whichever is wanted, and a lone co-polar one for x or y.

        Neither is ever taken for the cross-polar one.
        """
        if list(self._makers) == [SINGLE] and name != "cross":
            return SINGLE
        if list(self._makers) == ["co"] and name in ("x", "y", "total"):
            return "co"
        name = self.aliases.get(name, name)
        return name if name in self._makers else None

    def _solid_angles(self) -> NDArray | float:
        """Of each sample in front of the antenna, but for a common factor."""
        coordinates = self._dataset.coordinates
        if self._dataset.steps or {"theta_deg", "el_deg"}.isdisjoint(coordinates):
            return 1.0
        theta = spherical(self._dataset)[0]
        return (np.cos(theta) > 0) * (abs(np.sin(theta)) + NEAR_POLE if "theta_deg" in coordinates else 1.0)

    def cross_polar_db(self, name: str) -> float | None:
        """The share of the power that this component lacks, or that a total's strongest polarisation does.

        None unless the file holds both.
        """
        if not (pairs := [pair for pair in self._pairs if name in (*pair, "total") or self._fields]):
            return None
        weights = self._solid_angles()
        parts = [[np.nansum(power_of(self[each]) * weights) for each in pair] for pair in pairs]
        shares = [max(part) / sum(part) for part in parts]
        if name != "total":
            shares = [np.nansum(power_of(self[name]) * weights) / sum(parts[0])]
        elif self._fields:  # any fixed polarisation, such as a slant or an elliptical one
            x, y = self._fields
            apart, mixed = (abs(np.nansum(each * weights)) for each in (power_of(x) - power_of(y), 2 * x * y.conj()))
            shares.append((1 + np.hypot(apart, mixed) / sum(parts[0])) / 2)
        lacking = 1 - max(shares)
        return float(10 * np.log10(np.clip(lacking, LEAST_SHARE, 1))) if np.isfinite(lacking) else None

    def __getitem__(self, name: str) -> NDArray:
        return self._makers[name]()
