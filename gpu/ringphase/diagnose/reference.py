"""A retrieved field against one that was measured or simulated with its phase."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.backend.nufft import Transform
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Sampling

STRONGEST = 20_000  # samples that the coarse search uses
ACROSS = 128  # places tried along x and y, each half a turn of phase over the scan from the next
DEPTHS = 32  # and each way along z


@dataclass(frozen=True)
class Comparison:
    """reference ≈ field·exp(+j2π(offset · direction)/λ), after a constant phase and, if `conjugated`, the twin."""

    nse: float
    conjugated: bool
    offset_x_m: float
    offset_y_m: float
    offset_z_m: float


def best_slopes(product: NDArray, places: NDArray, across: int = ACROSS) -> tuple[float, NDArray]:
    """The largest |Σ product·exp(−j·slopes·places)|, and its slopes, for `places[3, sample]` that span π."""
    strong = np.argsort(-abs(product))[:STRONGEST]
    x, y, z = places[:, strong]
    transform, peak, start = Transform(1, (across, across), -1, {"x": x, "y": y}), -1.0, np.zeros(3)
    for depth in sorted(range(-DEPTHS, DEPTHS + 1), key=abs):
        sums = abs(transform(product[strong] * np.exp(-1j * depth * z)))
        sums *= 1 - 1e-6 * np.hypot(*np.indices(sums.shape) - across // 2)  # of equal aliases, the nearest
        if sums.max() > peak * (1 + 1e-6):
            peak, start = (
                sums.max(),
                np.r_[np.subtract(np.unravel_index(sums.argmax(), sums.shape), across // 2), depth],
            )

    def cost(slopes: NDArray) -> tuple[float, NDArray]:
        terms = product * np.exp(-1j * slopes @ places)
        total = terms.sum()
        return -(abs(total) ** 2), -2 * (total.conj() * (places @ terms)).imag

    found = scipy.optimize.minimize(cost, start, jac=True, method="BFGS", options={"gtol": 1e-10})
    return float((-found.fun) ** 0.5), found.x


def compare_with_reference(
    field: NDArray, reference: NDArray, directions: Sampling, used: NDArray, wavelength_m: float
) -> Comparison | None:
    """Power does not see where a far-field range put its phase reference, so that offset is fitted.

    A near field's places are stated, and it has no such freedom. None if nothing compares.
    """
    used = used & np.isfinite(reference) & np.isfinite(field)
    if not reference[used].any():
        return None
    field, reference = (array[used] / abs(reference[used]).max() for array in (field, reference))
    energy = np.sum(abs(reference) ** 2)

    def nse(overlap: float) -> float:
        return max(float(1 + np.sum(abs(field) ** 2) / energy - 2 * overlap), 0.0)

    if not isinstance(directions, FarField):
        plain, conjugate = (abs(np.vdot(each, reference)) / energy for each in (field, field.conj()))
        return Comparison(nse(max(plain, conjugate)), bool(conjugate > plain), 0.0, 0.0, 0.0)
    u, v = directions.u[used], directions.v[used]
    places = np.stack([u, v, (1 - u**2 - v**2).clip(0, None) ** 0.5])
    spans = np.where(np.ptp(places, axis=1) > 0, np.ptp(places, axis=1), 1.0) / np.pi
    places = (places - places.mean(axis=1, keepdims=True)) / spans[:, None]
    found = [best_slopes(reference * each.conj() / energy, places) for each in (field, field.conj())]
    conjugated = found[1][0] > found[0][0]
    overlap, slopes = found[conjugated]
    x, y, z = (slopes / spans * wavelength_m / (2 * np.pi)).tolist()
    return Comparison(nse(overlap), conjugated, x, y, z)
