"""What each CUDA kernel does, in NumPy. test_kernel.py holds the real source against these."""

import ctypes

import numpy as np

from ringphase.backend.roots import polynomial_roots

C, F, L, I = np.dtype(np.complex64), np.dtype(np.float32), np.dtype(np.int64), np.int32  # noqa: E741
SIGNATURES = {
    "companion_roots": (np.dtype(complex), np.dtype(complex), I),
    "embed": (C, C, C, *[I] * 6),
    "reflect": (C, C, C, *[np.float32] * 3, I, I),
    "collect": (C, C, F, C, C, np.float32, *[I] * 6),
    "group_sums": (F, np.dtype(I), np.dtype(I), F, I),
    "rician": (C, F, F, F, F, np.float32, np.float32, I),
    "rician_rows": (C, F, F, F, I, I),
    "row_products": (L, L, C, C, I, I, I),
    "row_adjoints": (L, L, C, C, I, I, I, I),
    "nearest_words": (F, C, C, *[I] * 5),
}


def companion_roots(coefficients, roots, count):
    assert count == len(coefficients)
    roots[:] = polynomial_roots(coefficients)


def embed(source, factor, field, patterns, ny, nx, my, mx, count):
    assert count == field.size
    field[:] = 0
    field.reshape(-1, patterns, my, mx)[..., :ny, :nx] = source[:, None] * factor


def reflect(field, state, wanted, feedback, memory, unmeasured, samples, count):
    assert (samples, count) == (wanted.size, field.size)
    size = 1 + feedback - memory
    now = (state + size * field).reshape(-1, *wanted.shape)
    gain = wanted.real / np.sqrt(abs(now) ** 2 + 1e-30) + wanted.imag * unmeasured
    state[:] = (now * (memory - feedback * gain)).reshape(state.shape)
    field[:] = (now * ((1 + feedback) * gain - memory) / size).reshape(field.shape)


def collect(field, factor, inverse, source, total, weight, patterns, ny, nx, my, mx, count):
    assert count == source.size
    source[:] = (field.reshape(-1, patterns, my, mx)[..., :ny, :nx] * factor.conj()).sum(axis=1) * inverse
    total += weight * source


def rician(field, amplitude, normaliser, weight, cost, precision, pedestal, count):
    assert count == field.size
    modulus, gain = np.sqrt(abs(field) ** 2 + pedestal), 2 * precision * amplitude
    root = np.sqrt((gain * modulus) ** 2 + 2.25)
    cost[:] = weight * (
        precision * (modulus - amplitude) ** 2 - 2.25 / (root + gain * modulus) + np.log((root + 0.5) * normaliser) / 2
    )
    field *= 2 * precision * weight * (1 - gain * amplitude / (root + 0.5))


def rician_rows(field, samples, noise, cost, width, count):
    assert (count, samples.shape) == (field.size, (len(field), 3, width))
    cost[:] = 0
    for row in np.flatnonzero(field.any(axis=1)):  # the others are not in use, and would only slow the tests
        rician(field[row], *samples[row], cost[row], *noise[row], width)


def _matrices(matrices, tries, size):
    for row in np.flatnonzero((tries > 0) & (matrices[:, 1] > 0)):
        address, columns = matrices[row].tolist()
        yield row, np.frombuffer((ctypes.c_char * (8 * size * columns)).from_address(address), C).reshape(size, -1)


def row_products(matrices, tries, left, right, size, width, count):
    assert (count, left.shape[1], right.shape[1]) == (right.size, size, width)
    right[:] = 0
    for row, matrix in _matrices(matrices, tries, size):
        right[row, : matrix.shape[1]] = left[row] @ matrix


def row_adjoints(matrices, tries, left, right, size, width, parts, count):
    assert (count, left.shape[1:], right.shape[1]) == (left.size, (size, parts), width)
    left[:] = 0
    for row, matrix in _matrices(matrices, tries, size):
        left[row, :, 0] = (matrix @ right[row, : matrix.shape[1]].conj()).conj()


def group_sums(values, order, ends, sums, count):
    assert count == len(sums) == len(ends)
    sums[:] = np.bincount(np.repeat(np.arange(count), np.diff(ends, prepend=0)), values[order], count)


def nearest_words(table, values, found, words, terms, curves, width, count):
    assert (count, table.shape[1:]) == (len(values) * curves, (words, terms, 2, width))
    listed = (table[..., 0, :] + 1j * table[..., 1, :]).transpose(0, 3, 1, 2).reshape(-1, words, terms)[:curves]
    for own, nearest in zip(values, found, strict=True):
        overlaps = (listed.conj() @ own.T[..., None])[..., 0]
        chosen = np.arange(curves), abs(overlaps).argmax(axis=1)
        nearest[:] = listed[chosen].T * overlaps[chosen] / np.sqrt(abs(overlaps[chosen]) ** 2 + 1e-30)
