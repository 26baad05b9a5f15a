"""Known values, as linear conditions on the source."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, Table, abs2, namespace
from ringphase.backend.lazy import cached_property

# An exact value counts as this many times surer than the power alone makes it. More would only slow the fit down,
# and the result is moved onto it in the end.
SURER = 10.0


@dataclass(frozen=True)
class Conditions:
    """rows @ source = values, within the tolerances. On the host.

    The first ones are field samples, and `directions` has their v and u. Until the end of a search they count only
    up to a common phase, which leaves that phase to a design.
    """

    rows: NDArray
    values: NDArray
    tolerances: NDArray
    directions: NDArray

    def in_units_of(self, source_unit: float) -> Conditions:
        return replace(self, values=self.values / source_unit, tolerances=self.tolerances / source_unit)

    @cached_property
    def _rows(self) -> Table:
        return Table(self.rows)

    def weights(self, element_variance: float) -> NDArray:
        """One over each value's variance, where the data leave this much on an element."""
        return 1 / (self.tolerances**2 + abs2(self.rows).sum(axis=1) * element_variance / SURER)

    def misses(self, sources: NDArray, weights: NDArray) -> NDArray:
        """In nats, for flat sources `[count, element]` on the host, each at its best phase."""
        found = sources @ self.rows.T
        turn = np.exp(1j * np.angle(found @ (weights * self.values.conj())))
        return abs2(found - turn[:, None] * self.values) @ weights

    def cost(self, source: NDArray, values: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
        """The same for one source, with its gradient. `values` and `weights` are on its device."""
        rows = self._rows.like(source)
        found = rows @ source.reshape(-1)
        overlap = namespace(source).vdot(values, weights * found)
        miss = found - values * ((overlap + TINY**0.5) / abs(overlap + TINY**0.5))
        return (weights * abs2(miss)).sum(), ((2 * weights * miss).conj() @ rows).conj().reshape(source.shape)

    def curvature(self, steps: NDArray, weights: NDArray) -> NDArray:
        """How much flat steps `[…, element]` change that gradient, with the common phase held."""
        rows = self._rows.like(steps)
        return ((2 * weights * (steps @ rows.T)).conj() @ rows).conj()

    def turn(self, source: NDArray, weights: NDArray) -> complex:
        """The phase that takes a host source nearest to the values; 0 if they are all zero."""
        overlap = complex(np.vdot(self.rows @ source.ravel(), weights * self.values))
        return overlap and overlap / abs(overlap)

    def imposed(self, source: NDArray, real: bool) -> NDArray:
        """The nearest host source that meets the exact ones."""
        rows, exact = self.rows[self.tolerances == 0], self.values[self.tolerances == 0]
        miss = exact - rows @ source.ravel()
        if real:
            rows, miss = np.concatenate([rows.real, rows.imag]), np.concatenate([miss.real, miss.imag])
        return source + np.linalg.lstsq(rows, miss, rcond=1e-3)[0].reshape(source.shape)
