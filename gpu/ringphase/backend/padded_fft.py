"""The zero-padded 2-D FFT: by our own kernels on the CPU in single precision, and otherwise by the library's."""

from __future__ import annotations

import threading

import numpy as np

from ringphase.backend.arrays import NDArray, Table, on_gpu
from ringphase.backend.cpu import strips
from ringphase.backend.cpu.compiling import Kernel, can_run_on
from ringphase.backend.cpu.fft import plan_axis
from ringphase.backend.cpu.memory import checked, in_strips, vectors_for, zero_lanes
from ringphase.backend.cpu.processor import LANES
from ringphase.backend.fft import planned_fft
from ringphase.backend.lazy import cached_property


class StripPlan(threading.local):
    """What the kernels of `cpu/strips.py` need. Each thread that uses it gets scratch space of its own."""

    def __init__(self, factors: NDArray, lengths: tuple[int, ...], height: int) -> None:
        """`factors[term, y, x]` must be contiguous complex64. The field has the first `height` rows of bins."""
        half = zero_lanes(vectors_for(height), vectors_for(factors.shape[2]) * LANES + 1, 2)
        work = zero_lanes(2, vectors_for(max(lengths)) * LANES + 1, 2)  # one more, against clashes in the cache's sets
        self._arrays = factors, half, *map(plan_axis, lengths), *work
        addresses = [each.ctypes.data for each in self._arrays]
        self._numbers = np.array(strips.Plan._make([*factors.shape, len(half), half.strides[0], *addresses]), np.int64)
        self.address = self._numbers.ctypes.data


class PaddedFFT:
    """A source `[y, x]` → a field `[term, v, u]`, for the first bins v and u. Axes before these are a batch.

    The field is Σ source[y, x]·factors[term, y, x]·between[v, x]·by_column[u]·exp(+j2π(y·v/length y + x·u/length x)).
    """

    def __init__(self, factors: NDArray, lengths: tuple[int, ...], between: NDArray, by_column: NDArray) -> None:
        self.source_shape, self.field_shape = factors.shape[1:], (len(factors), len(between), len(by_column))
        if (np.array(lengths) < np.maximum(self.source_shape, self.field_shape[1:])).any():
            raise ValueError(f"transforms of {lengths} are shorter than their source or their bins")
        self._lengths, self._tables = lengths, [Table(each) for each in (factors, between, by_column)]

    @cached_property
    def _turns(self) -> Table:
        return Table(self._tables[1].values * self._tables[2].values)

    def _is_one_transform(self, array: NDArray) -> bool:
        """A GPU gains more from fewer launches than from skipping the padding."""
        return on_gpu(array) and self._tables[1].values.shape[1] == 1

    @cached_property
    def _compiled(self) -> tuple[StripPlan, NDArray, NDArray]:
        factors, between, by_column = (each.values for each in self._tables)
        plan = StripPlan(np.ascontiguousarray(factors, np.complex64), self._lengths, len(between))
        between = np.broadcast_to(between, (len(between), self.source_shape[1]))
        return plan, in_strips(between), np.ascontiguousarray(by_column, np.complex64)

    def _run(self, kernel: Kernel, sources: NDArray, fields: NDArray) -> None:
        plan, *turns = self._compiled
        if sources.ndim == 2:
            kernel(plan.address, sources, *turns, fields, *self.field_shape[1:])
        else:
            for source, field in zip(sources, fields, strict=True):
                self._run(kernel, source, field)

    def forward(self, source: NDArray) -> NDArray:
        if can_run_on(source):
            field = np.empty(source.shape[:-2] + self.field_shape, np.complex64)
            self._run(strips.padded_forward, checked(source, source.shape[:-2] + self.source_shape), field)
            return field
        fft, (factors, between, by_column) = planned_fft(source), (each.like(source) for each in self._tables)
        if self._is_one_transform(source):
            field = fft.ifft2(source[..., None, :, :] * factors, self._lengths, norm="forward")
            return field[..., : len(between), : len(by_column)] * self._turns.like(source)
        half = fft.ifft(source[..., None, :, :] * factors, self._lengths[0], axis=-2, norm="forward")
        field = fft.ifft(half[..., : len(between), :] * between, self._lengths[1], norm="forward")
        return field[..., : len(by_column)] * by_column

    def adjoint(self, field: NDArray) -> NDArray:
        if can_run_on(field):
            source = np.zeros(field.shape[:-3] + self.source_shape, np.complex64)
            self._run(strips.padded_adjoint, source, checked(field, field.shape[:-3] + self.field_shape))
            return source
        fft, (factors, between, by_column) = planned_fft(field), (each.conjugate.like(field) for each in self._tables)
        if self._is_one_transform(field):
            terms = fft.fft2(field * self._turns.conjugate.like(field), self._lengths)[..., : self.source_shape[1]]
        else:
            half = fft.fft(field * by_column, self._lengths[1])[..., : self.source_shape[1]] * between
            terms = fft.fft(half, self._lengths[0], axis=-2)
        terms = terms[..., : self.source_shape[0], :] * factors
        return terms[..., 0, :, :] if len(factors) == 1 else terms.sum(axis=-3)
