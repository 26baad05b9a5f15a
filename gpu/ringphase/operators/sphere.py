"""Spherical waves separate into one small matrix for each order, along θ, and a Fourier series along φ."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray, Table, namespace, on_gpu
from ringphase.backend.fft import planned_fft
from ringphase.operators.grid import ON_SINGLE_BIN, period, waves, whole_length
from ringphase.operators.operator import Operator
from ringphase.operators.scattered import LatticeAtPoints

BAND = 16  # blocks that are padded to one size, and multiplied in one call
NEGLIGIBLE = 1e-14  # of the largest entry; products of smaller ones are subnormal, which a processor is slow with


class Blocks(Operator):
    """A matrix of its own for each row of the source. A smaller one takes, and gives, the row's last values."""

    def __init__(self, matrices: Sequence[NDArray]) -> None:
        rows, columns = np.max([each.shape for each in matrices], axis=0).tolist()
        self.source_shape, self.field_shape = (len(matrices), columns), (len(matrices), rows)
        self._is_real, self._bands = not np.iscomplexobj(matrices[0]), list[Table]()
        for first in range(0, len(matrices), BAND):
            some = matrices[first : first + BAND]
            size = np.max([each.shape for each in some], axis=0)
            band = np.stack([np.pad(each, np.c_[size - each.shape, [0, 0]]) for each in some])
            self._bands.append(Table(band * (abs(band) > NEGLIGIBLE * abs(band).max())))

    def _times(self, array: NDArray, length: int, is_adjoint: bool) -> NDArray:
        xp = namespace(array)
        given = xp.ascontiguousarray(array.reshape(-1, *array.shape[-2:]).transpose(1, 2, 0))
        found = xp.zeros((len(given), length, given.shape[2]), array.dtype)
        # A real matrix takes the real and imaginary parts as twice as many columns.
        into, out = (each.view(array.real.dtype) if self._is_real else each for each in (given, found))
        for index, band in enumerate(self._bands):
            matrices = (band.conjugate if is_adjoint and not self._is_real else band).like(array)
            rows, columns = matrices.shape[:0:-1] if is_adjoint else matrices.shape[1:]
            some = slice(index * BAND, (index + 1) * BAND)
            vectors = into[some, -columns:]
            if is_adjoint and on_gpu(array):  # where a product first copies any operand that is transposed
                out[some, -rows:] = (vectors.swapaxes(1, 2) @ matrices).swapaxes(1, 2)
            else:
                out[some, -rows:] = (matrices.swapaxes(1, 2) if is_adjoint else matrices) @ vectors
        return found.transpose(2, 0, 1).reshape(*array.shape[:-1], length)

    def forward(self, source: NDArray) -> NDArray:
        return self._times(source, self.field_shape[1], is_adjoint=False)

    def adjoint(self, field: NDArray) -> NDArray:
        return self._times(field, self.source_shape[1], is_adjoint=True)


class Rings(Operator):
    """Flat weights `[m, n, TE or TM]` → `[hand, θ, m]`: on each ring, the Fourier series of E_θ − jE_φ and E_θ + jE_φ.

    `legendre` has τ + π for each m. The second hand needs τ − π, which is the same for −m.
    """

    def __init__(self, legendre: Blocks, radial: NDArray) -> None:
        """`radial[n, TE or TM]`."""
        (orders, rings), self._legendre = legendre.field_shape, legendre
        self._te, self._tm = map(Table, radial.T)
        self.source_shape, self.field_shape = (orders * radial.size,), (2, rings, orders)

    def forward(self, source: NDArray) -> NDArray:
        xp, pairs = namespace(source), source.reshape(*source.shape[:-1], *self._legendre.source_shape, 2)
        te, tm = pairs[..., 0] * self._te.like(source), pairs[..., 1] * self._tm.like(source)
        hands = (self._legendre @ xp.stack([tm + te, (tm - te)[..., ::-1, :]])).swapaxes(-1, -2)
        return xp.stack([hands[0], hands[1][..., ::-1]], axis=-3)

    def adjoint(self, field: NDArray) -> NDArray:
        xp = namespace(field)
        hands = self._legendre.H @ xp.stack([field[..., 0, :, :], field[..., 1, :, ::-1]]).swapaxes(-1, -2)
        one, other = hands[0], hands[1][..., ::-1, :]
        te, tm = (one - other) * self._te.conjugate.like(field), (one + other) * self._tm.conjugate.like(field)
        return xp.stack([te, tm], axis=-1).reshape(*field.shape[:-3], -1)


class Turn(Operator):
    """Σ source[…, i]·exp(j·i·φ) at each φ: by an FFT if they divide a turn evenly, and else by a matrix."""

    def __init__(self, shape: tuple[int, ...], phi: NDArray) -> None:
        count = shape[-1]
        self.source_shape, self.field_shape = shape, (*shape[:-1], len(phi))
        self._is_closed = len(phi) > 2 and abs(phi[-1] - phi[0] - 2 * np.pi) < ON_SINGLE_BIN / count
        once = phi[: len(phi) - self._is_closed]
        self._length = whole_length(count, once, ON_SINGLE_BIN / count) if once[-1] > once[0] else None
        matrix = waves(count, phi) * np.exp(0.5j * (count - 1) * phi)[:, None]
        self._table = Table(matrix[0] if self._length else matrix)

    def forward(self, source: NDArray) -> NDArray:
        if not self._length:
            return source @ self._table.like(source).T
        field = planned_fft(source).ifft(source * self._table.like(source), self._length, norm="forward")
        if self._is_closed:
            return namespace(field).concatenate([field, field[..., :1]], axis=-1)
        return field[..., : self.field_shape[-1]]

    def adjoint(self, field: NDArray) -> NDArray:
        if not self._length:
            return field @ self._table.conjugate.like(field)
        series = planned_fft(field).fft(field, self._length)[..., : self.source_shape[-1]]
        return (series + field[..., -1:] if self._is_closed else series) * self._table.conjugate.like(field)


class Torus(Operator):
    """`Rings` that go evenly round a whole great circle → both hands at any angles, as a Fourier series in θ too."""

    def __init__(self, count: int, theta: NDArray, phi: NDArray) -> None:
        self.source_shape, self.field_shape = (2, count, count), (2, len(theta))
        self._series = Table(waves(count, period(count)).conj().T / count)
        self._points = LatticeAtPoints((count, count), theta, phi)

    def forward(self, source: NDArray) -> NDArray:
        return self._points @ (self._series.like(source) @ source)

    def adjoint(self, field: NDArray) -> NDArray:
        return self._series.conjugate.like(field).T @ (self._points.H @ field)


class Mix(Operator):
    """Two components → one reading, with factors of its own at each sample."""

    def __init__(self, factors: NDArray) -> None:
        self.source_shape, self.field_shape, self._factors = factors.shape, factors.shape[1:], Table(factors)

    def forward(self, source: NDArray) -> NDArray:
        factors = self._factors.like(source)
        return source[..., 0, :, :] * factors[0] + source[..., 1, :, :] * factors[1]

    def adjoint(self, field: NDArray) -> NDArray:
        return field[..., None, :, :] * self._factors.conjugate.like(field)
