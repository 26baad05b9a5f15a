"""Power is band-limited: it holds only the lags of the source's autocorrelation. The rest is noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import FAINTEST, NDArray, abs2, to_host
from ringphase.coupling.chart import Chart
from ringphase.fit.noise import LEAST_SPARE, Noise, allowed_offsets
from ringphase.operators.least_squares import conjugate_gradients
from ringphase.problem.cells import ENVELOPE, Cells
from ringphase.problem.scan import FAINT, Scan

SMOOTHING_STEPS = 24
MOST_ROUNDS, ROUND_GAIN = 6, 0.7  # another round of those steps follows one that lowers the miss to this share
WEIGHT_FLOOR = 0.1  # of the local mean power: nulls are weighted no more than this, so that the fit converges
RIDGE = 1e-6  # keeps rounding error out of the patterns that no sample sees
WEIGHT_WIDTH = 0.6  # cells, over which the weights are averaged to precondition the fit
EXACT = 1e-10  # a miss this small is rounding error


def _complex(array: NDArray) -> NDArray:
    return array.astype(np.complex64)


class Smoother:
    """Weighted least squares of a scan's values by any power pattern that a lattice could have.

    The unknowns are the array factor's power on `cells`, scaled so that each weighs about the same. The map is real,
    so complex values are two real problems for the price of one.
    """

    def __init__(self, scan: Scan, lattice: tuple[int, ...], cells: Cells, chart: Chart | None = None) -> None:
        lags = tuple(2 * count - 1 for count in lattice)
        self.cells, self._shading = cells, scan.shading
        self._chart = chart or scan.chart
        self._to_samples = self._chart.operator(lags)
        self._to_cells = cells.operator(lags)

    def at_samples(self, image: NDArray) -> NDArray:
        lags = self._to_cells.H @ _complex(image / self.cells.size)
        return (self._to_samples @ lags) * self._shading

    def cleaned(self, image: NDArray) -> NDArray:
        """The cells hold one lag more than a pattern can, and no sample sees what lies there."""
        return (self._to_cells @ (self._to_cells.H @ _complex(image / self.cells.size))).real

    def fit(self, values: NDArray, weights: NDArray) -> NDArray:
        """The image on the cells."""
        cells, weights, shading = self.cells, (weights / weights.mean()).astype(np.float32), self._shading
        crowding = cells.crowding(1.0).clip(cells.density, None)
        scale = (cells.average(weights * (shading + FAINT) ** 2, WEIGHT_WIDTH) * crowding).clip(
            FAINTEST**2, None
        ) ** -0.5
        outer, inner = _complex(scale / cells.size), _complex(weights * shading**2)

        # Samples off a grid are costly to reach, and the steps need not go there.
        shape = self._to_samples.source_shape
        convolution = None if self._chart.sampling.grid else self._chart.convolution(shape, to_host(inner))

        def weighted(lags: NDArray) -> NDArray:
            return convolution @ lags if convolution else self._to_samples.H @ (inner * (self._to_samples @ lags))

        def normal(image: NDArray) -> NDArray:
            return outer * (self._to_cells @ weighted(self._to_cells.H @ (outer * image))) + RIDGE * image

        right = outer * (self._to_cells @ (self._to_samples.H @ _complex(weights * shading * values)))
        return scale * conjugate_gradients(normal, right, SMOOTHING_STEPS)


@dataclass(frozen=True)
class Denoised:
    """A scan with its noise averaged down, and a rough guess of that noise."""

    image: NDArray  # the array factor's power on the scan's cells
    samples: NDArray
    noise: Noise


def denoise(scan: Scan, power: NDArray, lattice: tuple[int, ...]) -> Denoised:
    cells, power = scan.cells, power.astype(np.float32)
    smoother = Smoother(scan, lattice, cells)
    offset = allowed_offsets(power)[0]
    envelope = cells.average(abs(power), ENVELOPE)
    around = cells.at_samples(envelope).clip(FAINTEST, None)
    image, weights = envelope / cells.average(scan.shading, ENVELOPE).clip(FAINT, None), 1 / (around + offset)

    def miss(guess: NDArray) -> float:
        return float((abs2(power - guess) * weights).mean())

    # Without weights the fit converges at once, but spreads a beam's noise over its sidelobes. With them it is slow.
    plain = smoother.fit(power, 0 * power + 1).real
    starts = [(each, smoother.at_samples(each).real) for each in (image, plain)]
    image, smooth = min(starts, key=lambda pair: miss(pair[1]))
    for done in range(MOST_ROUNDS):
        if done or image is plain:
            weights = 1 / (smooth.clip(0, None) + WEIGHT_FLOOR * around + offset)
        before, image = miss(smooth), image + smoother.fit(power - smooth, weights).real
        smooth = smoother.at_samples(image).real
        if not EXACT < miss(smooth) < ROUND_GAIN * before:
            break
    smooth = smooth.clip(0, None)
    weights = 1 / (smooth + WEIGHT_FLOOR * around + offset)
    spare = max(1 - 1 / cells.density, LEAST_SPARE)
    level = float((abs2(power - smooth) * weights).mean()) / (2 * spare) * (1 + offset)
    return Denoised(
        smoother.cleaned(image) / scan.shading_peak, smooth if cells.typical_count >= 2 else power, Noise(level, offset)
    )
