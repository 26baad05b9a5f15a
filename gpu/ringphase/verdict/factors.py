"""How far a small source is from being a convolution of two smaller ones.

If F = A·B, then A·B* has the same power and the same support, and no fit can tell them apart. By Ruppert's
criterion (J. Number Theory 77, 1999), F factors exactly when ∂y(G/F) = ∂x(H/F) has a solution G, H on F's
support besides (F, 0), (0, F) and (∂xF, ∂yF). The equation is linear, so its fourth smallest singular value
decides.
"""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray

MOST_ELEMENTS = 640  # the cost grows with the cube
TRIVIAL_SOLUTIONS = 3


def factor_margin(source: NDArray) -> float:
    """About a fifth of the NSE to the nearest source that factors; near 1/n for n random elements. On the host."""
    (ny, nx), size = source.shape, source.size
    row, column = np.divmod(np.arange(size), nx)
    y, x = row / row.std(), column / column.std()
    values = source.ravel() / np.linalg.norm(source)
    # F·∂y(G) − G·∂y(F) and its like in x: element i of G meets element k of F at the sum of their places.
    place = (row[:, None] + row) * (2 * nx - 1) + column[:, None] + column
    matrix = np.zeros((2, size, (2 * ny - 1) * (2 * nx - 1)), complex)
    for part, weights in zip(matrix, (y[:, None] - y, x - x[:, None]), strict=True):
        np.put_along_axis(part, place, weights * values, axis=1)
    matrix = matrix.reshape(2 * size, -1)
    return float(scipy.linalg.eigvalsh(matrix @ matrix.conj().T, subset_by_index=[TRIVIAL_SOLUTIONS] * 2)[0])
