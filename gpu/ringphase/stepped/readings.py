"""The operator from the excitations to the field at each reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.models.radiator import Radiator
from ringphase.models.scattered import steering_matrix
from ringphase.models.setup import Measurement

CHUNK_ENTRIES = 4_000_000  # of the matrix that is held in double precision at one time
LEAST_STEPPING = 1e-3  # of the mean, that the preconditioner assumes of an element whose code never changes


@dataclass(frozen=True)
class Block:
    """One pattern: `codes[code, element]`, `steering[direction, element]` and `used[code, direction]`."""

    codes: NDArray
    steering: NDArray
    used: NDArray

    @classmethod
    def of(cls, radiator: Radiator, measurement: Measurement) -> Block:
        assert measurement.codes is not None
        support, count = radiator.support.ravel(), len(measurement.codes)
        first = np.zeros(measurement.used.shape, bool)
        first[0] = True
        at, used = measurement.directions.select(first), measurement.used.reshape(count, -1)
        x, y = (radiator.wavenumber * axis.ravel() for axis in (radiator.x_m, radiator.y_m))
        steering = steering_matrix(x, y, at.u, at.v) * measurement.drive.ravel()
        steering *= np.nan_to_num(radiator.patterns(at)) if radiator.patterns else 1
        codes = measurement.codes.reshape(count, -1)
        return cls(codes if support.all() else codes[:, support], steering[:, support], used)

    def fields(self, sources: NDArray) -> NDArray:
        """`[source, element]` → `[source, code, direction]`."""
        driven = (sources[:, None] * self.steering).astype(np.complex64).reshape(-1, self.codes.shape[1])
        return (driven @ self.codes.T).reshape(len(sources), len(self.steering), -1).transpose(0, 2, 1)

    def chunks(self) -> Iterator[slice]:
        step = max(CHUNK_ENTRIES // self.steering.size, 1)
        return (slice(start, start + step) for start in range(0, len(self.codes), step))


class Readings:
    """`amplitude` has a mean square of one, and a source in units of `source_unit` radiates on that scale."""

    def __init__(self, radiator: Radiator, measurements: Sequence[Measurement]) -> None:
        self.power_unit = measurements[0].mean_power
        power = np.concatenate([each.power[each.used] for each in measurements]) / self.power_unit
        self.amplitude, self.elements = power.clip(0, None) ** 0.5, int(radiator.support.sum())
        blocks = [Block.of(radiator, each) for each in measurements]
        size = max(float(abs(block.steering).max()) for block in blocks)
        self.source_unit = self.power_unit**0.5 / size
        self.blocks = [Block(block.codes, block.steering / size, block.used) for block in blocks]
        self._ends = np.cumsum([block.used.sum() for block in blocks])

        # The Gram matrix is about a diagonal, from each element's stepping, and the outer products of the mean codes.
        self.stepping, common = np.zeros(self.elements), list[NDArray]()
        for block in self.blocks:
            mean = block.codes.mean(axis=0, dtype=complex)
            scatter = sum(abs2(block.codes[part] - mean).sum(axis=0) for part in block.chunks())
            self.stepping += scatter * (block.used.mean(axis=0) @ abs2(block.steering))
            common.append(block.used.sum(axis=0)[:, None] ** 0.5 * block.steering * mean)
        self._root = (self.stepping + LEAST_STEPPING * self.stepping.mean() + TINY) ** -0.5
        _, sizes, self._modes = np.linalg.svd(np.concatenate(common) * self._root, full_matrices=False)
        self._shares = sizes**2 / (1 + sizes**2)

    def forward(self, sources: NDArray) -> NDArray:
        """`[source, element]` → `[source, reading]`."""
        return np.concatenate([block.fields(sources)[:, block.used] for block in self.blocks], axis=1)

    def adjoint(self, fields: NDArray) -> NDArray:
        total = np.zeros((len(fields), self.elements), complex)
        for block, part in zip(self.blocks, np.split(fields, self._ends[:-1], axis=1), strict=True):
            whole = np.zeros((len(fields), *block.used.shape), np.complex64)
            whole[:, block.used] = part.conj()
            driven = whole.transpose(0, 2, 1).reshape(-1, len(block.codes)) @ block.codes
            total += (driven.reshape(len(fields), -1, self.elements) * block.steering).sum(axis=1).conj()
        return total

    def whiten(self, slope: NDArray) -> NDArray:
        """About the inverse of the Gram matrix, by Woodbury's identity."""
        scaled = slope * self._root
        return (scaled - (self._shares * (self._modes @ scaled)) @ self._modes.conj()) * self._root

    def rows(self) -> Iterator[NDArray]:
        """The matrix `[reading, element]`, a few rows at a time."""
        for block in self.blocks:
            for part in block.chunks():
                yield (block.codes[part, None] * block.steering)[block.used[part]]

    def places(self) -> tuple[NDArray, NDArray]:
        """For each reading: when its code came, from −1 to 1; and its direction's number, through all patterns."""
        times, directions, passed = [], [], 0
        for block in self.blocks:
            code, direction = np.nonzero(block.used)
            times.append(np.linspace(-1, 1, len(block.codes))[code])
            directions.append(passed + direction)
            passed += len(block.steering)
        return np.concatenate(times), np.unique(np.concatenate(directions), return_inverse=True)[1]

    def settings(self) -> NDArray:
        """A number for each reading, which is the same for readings of one code in one direction of one pattern."""
        numbers, passed = [], 0
        for block in self.blocks:
            seen: dict[int, int] = {}
            first = np.array([seen.setdefault(hash((code + 0).tobytes()), at) for at, code in enumerate(block.codes)])
            numbers.append(passed + np.arange(block.used.size).reshape(block.used.shape)[first][block.used])
            passed += block.used.size
        return np.unique(np.concatenate(numbers), return_inverse=True)[1]
