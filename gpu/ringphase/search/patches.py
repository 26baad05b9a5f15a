"""Other fields for one small patch of the pattern, from many starts at once.

Noise can make the projections prefer a wrong phase for a single lobe, in every run alike. Plain descent from random
phases has no such preference, and on a patch it is cheap. All on the host.
"""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.operators.grid import centred

REACH = 8  # cells on each side of the centre
LOBES = 3  # that may change, on each side; they lie on every other cell
STARTS, STEPS = 48, 24
DIFFERENT = 0.15  # the energy of a change that counts, in lobes of the patch's mean power
# Each start turns a disc of lobes by about one angle. Tuned on random arrays at 20 dB.
DISC_SCATTER, DISC_RADII = 1.6, (1.3, 3.5)  # cells
TURNS, TURN_SCATTER = (1.2, 5.1), 0.5  # radians
MOMENTUM, STEP_SIZE = 0.6, 1.2  # of the heavy-ball descent


class Patches:
    """For a lattice of this shape, whose period has two cells for each element."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._cells = [np.arange(-(reach := min(REACH, count - 1)), reach + 1) for count in shape]
        self._lobes = [2 * np.arange(-(reach := min(LOBES, (count - 1) // 2)), reach + 1) for count in shape]
        along_y, along_x = (
            np.cos(np.pi / count * (cells[:, None] - lobes)[..., None] * centred(count)).mean(axis=2)
            for count, cells, lobes in zip(shape, self._cells, self._lobes, strict=True)
        )
        self._basis = np.kron(along_y, along_x).T.astype(np.complex64)  # [lobe, cell]
        self._energy = 2.0 ** sum(count > 1 for count in shape)  # of one lobe, over all cells
        # Beyond the patch the field is right, and only a change along it, half of any, alters its amplitude.
        self._outside = (self._energy * np.eye(len(self._basis)) - self._basis @ self._basis.T).astype(np.complex64) / 2
        self._places = np.stack(np.meshgrid(*self._lobes, indexing="ij"), axis=-1).reshape(-1, 2)

    def change(
        self,
        source: NDArray,
        centre: tuple[float, float],
        amplitude: NDArray,
        at: tuple[int, ...],
        rng: np.random.Generator,
    ) -> NDArray:
        """What to add to `source` for the best other field around cell `at`, whose phase steps are `centre`.

        `amplitude` covers the period, with NaN where it was not measured.
        """
        down, across, to_y, to_x = (
            np.exp(1j * np.outer(middle + np.pi / count * cells, centred(count)))
            for offsets in (self._cells, self._lobes)
            for middle, count, cells in zip(centre, self._shape, offsets, strict=True)
        )
        field, lobes = (down @ source @ across.T).ravel().astype(np.complex64), (to_y @ source @ to_x.T).ravel()
        wanted = amplitude[
            np.ix_(*((c + i) % n for c, i, n in zip(self._cells, at, amplitude.shape, strict=True)))
        ].ravel()
        known, wanted = np.isfinite(wanted).astype(np.float32), np.nan_to_num(wanted).astype(np.float32)

        # Each start turns the phase of a few neighbouring lobes.
        away = np.linalg.norm(self._places - rng.normal(0, DISC_SCATTER, (STARTS, 1, 2)), axis=2)
        turns = np.exp(1j * (rng.uniform(*TURNS, (STARTS, 1)) + rng.normal(0, TURN_SCATTER, away.shape)))
        shares = (lobes * (turns - 1) * (away < rng.uniform(*DISC_RADII, (STARTS, 1)))).astype(np.complex64)
        speed = 0 * shares
        for _ in range(STEPS):
            now = field + shares @ self._basis
            pull = (now * (wanted / (abs(now) + TINY**0.5) - known)) @ self._basis.T - shares @ self._outside
            speed = MOMENTUM * speed + STEP_SIZE / self._energy * pull
            shares += speed
        costs = (known * (abs(field + shares @ self._basis) - wanted) ** 2).sum(axis=1)
        costs += (shares.conj() * (shares @ self._outside)).real.sum(axis=1)
        other = abs2(shares).sum(axis=1) > DIFFERENT * abs2(field).mean()
        best = shares[np.where(other, costs, np.inf).argmin()].reshape(len(to_y), len(to_x))
        return to_y.conj().T @ best @ to_x.conj() / source.size
