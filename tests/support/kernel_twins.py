"""What each CUDA kernel does, in NumPy. test_kernel.py holds the real source against these."""

import numpy as np

from ringphase.backend.roots import polynomial_roots

C, F, I = np.dtype(np.complex64), np.dtype(np.float32), np.int32  # noqa: E741
SIGNATURES = {
    "companion_roots": (np.dtype(complex), np.dtype(complex), I),
    "embed": (C, C, C, *[I] * 6),
    "reflect": (C, C, C, *[np.float32] * 3, I, I),
    "collect": (C, C, F, C, C, np.float32, *[I] * 6),
    "group_sums": (F, np.dtype(I), np.dtype(I), F, I),
    "rician": (C, F, F, F, F, np.float32, np.float32, I),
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
