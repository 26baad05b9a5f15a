import numpy as np
from scipy.optimize import linear_sum_assignment

from support.scenes import noise


def awkward_batch(degree):
    """Random, graded and symmetric polynomials, lowest power first."""
    rng = np.random.default_rng(degree)
    plain = noise(rng, 60, degree + 1)
    graded = noise(rng, 60, degree + 1) * 10.0 ** -abs(np.arange(degree + 1) - degree / 2)
    cyclic = np.zeros((2, degree + 1), complex)
    cyclic[:, 0], cyclic[:, -1] = (1, -1), 1  # unshifted and Wilkinson QR both stall on these
    return np.concatenate([plain, graded, cyclic])


def assert_same_roots(found, expected, tolerance=1e-9):
    for mine, theirs in zip(found, expected, strict=True):
        distance = abs(mine[:, None] - theirs) / abs(theirs)
        assert distance[linear_sum_assignment(distance)].max() < tolerance


def numpy_roots(coefficients):
    return [np.roots(row[::-1]) for row in coefficients]
