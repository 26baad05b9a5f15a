"""A small antenna's field as a direct sum, by the CPU's kernels in single precision."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.cpu import products, scattered
from ringphase.backend.cpu.memory import checked, in_strips, zero_lanes


def _real_waves(count: int, steps: NDArray) -> tuple[NDArray, NDArray]:
    """`[wave, point]`, and the matrix `[wave, element]` that makes each centred element's exp(j·place·step) of them.

    Opposite elements share a cosine and a sine, which halves the multiplications.
    """
    places = np.arange(count) - (count - 1) / 2
    turns = np.repeat(np.exp(1j * steps)[None], (count + 1) // 2, axis=0)
    turns[0] = np.exp(1j * places[count // 2] * steps)
    turns = turns.cumprod(axis=0)
    same, opposite = np.eye(count), np.eye(count)[::-1]
    mix = np.where(places[:, None] < 0, 1j * (opposite - same), np.maximum(same, opposite))
    return np.concatenate([turns.imag[::-1][: count // 2], turns.real]), mix.astype(np.complex64)


def _over_lanes(sums: NDArray) -> NDArray:
    *shape, _, lanes = sums.shape
    return (sums.reshape(-1, lanes) @ np.ones(lanes, np.float32)).view(np.complex64).reshape(shape)


class DirectSum:
    """Σ source[y, x]·exp(+j(y·steps_y + x·steps_x)) at each point, with y and x counted from the centre."""

    def __init__(self, shape: tuple[int, ...], steps_y: NDArray, steps_x: NDArray) -> None:
        self._shape, self._count = shape, len(steps_y)
        padded = (np.pad(steps, (0, -len(steps) % scattered.BLOCK)) for steps in (steps_y, steps_x))
        waves, (self._mix_y, self._mix_x) = zip(*map(_real_waves, shape, padded), strict=True)
        blocks = np.concatenate(waves).reshape(sum(shape), -1, scattered.BLOCK).swapaxes(0, 1)
        self._waves = zero_lanes(len(blocks), sum(shape), scattered.VECTORS)
        self._waves.reshape(blocks.shape)[:] = blocks

    def forward(self, source: NDArray) -> NDArray:
        weights = checked(self._mix_y @ source @ self._mix_x.T, self._shape)
        field = np.empty(self._count, np.complex64)
        scattered.scattered_forward(self._waves, weights, field, *self._shape, self._count)
        return field

    def adjoint(self, field: NDArray) -> NDArray:
        sums = zero_lanes(*self._shape, 2)
        scattered.scattered_adjoint(self._waves, sums, checked(field, (self._count,)), *self._shape, self._count)
        return self._mix_y.conj().T @ _over_lanes(sums) @ self._mix_x.conj()


class MatrixProduct:
    """A matrix `[sample, element]`, for a few sources or fields at once."""

    def __init__(self, matrix: NDArray) -> None:
        self._shape, strips = matrix.shape, in_strips(np.pad(matrix, ((0, -len(matrix) % products.BLOCK), (0, 0))))
        self._matrix = zero_lanes(len(strips) // products.VECTORS, matrix.shape[1], products.VECTORS, 2)
        self._matrix[:] = strips.reshape(len(self._matrix), -1, *strips.shape[1:]).swapaxes(1, 2)

    def _in_pairs(self, vectors: NDArray, length: int) -> NDArray:
        vectors = checked(vectors, (len(vectors), length))
        return np.concatenate([vectors, vectors[:1]]) if len(vectors) % products.PAIR else vectors

    def forward(self, sources: NDArray) -> NDArray:
        paired = self._in_pairs(sources, self._shape[1])
        fields = np.empty((len(paired), self._shape[0]), np.complex64)
        products.product_forward(self._matrix, paired, fields, len(paired) // products.PAIR, *self._shape)
        return fields[: len(sources)]

    def adjoint(self, fields: NDArray) -> NDArray:
        paired = self._in_pairs(fields, self._shape[0])
        sums = zero_lanes(len(paired), self._shape[1], 2)
        products.product_adjoint(self._matrix, sums, paired, len(paired) // products.PAIR, *self._shape)
        return _over_lanes(sums[: len(fields)]).conj()
