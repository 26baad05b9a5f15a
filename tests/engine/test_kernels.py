"""The CPU's compiled kernels, against NumPy."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ringphase import checkup
from ringphase.backend import projection
from ringphase.backend.cpu import compiling
from ringphase.backend.cpu.aberth import easy_roots
from ringphase.backend.direct_sum import DirectSum, MatrixProduct
from ringphase.backend.padded_fft import PaddedFFT
from ringphase.backend.phasors import phasors
from ringphase.backend.roots import polynomial_roots
from ringphase.fit.likelihood import Likelihood, costs_and_gradients
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior
from ringphase.operators.scattered import LatticeDirect
from support.models import problem_of
from support.polynomials import assert_same_roots
from support.scenes import noise, scene

AXIS = st.integers(1, 130).flatmap(lambda n: st.tuples(st.integers(1, n), st.just(n), st.integers(1, n)))


def assert_near(found, expected, share=1e-5):
    np.testing.assert_allclose(found, expected, atol=share * abs(expected).max())


def test_the_kernels_compile_here():
    assert compiling.why_not_compiled() is None


@given(AXIS, AXIS, st.integers(1, 3))
@example((7, 7 * 11 * 25, 100), (16, 128, 128), 1)
@example((60, 120, 120), (1, 1, 1), 2)
def test_the_padded_fft_is_the_zero_padded_dft_at_any_size(y, x, terms):
    rng, (shape, lengths, bins) = np.random.default_rng(0), zip(y, x, strict=True)
    source, factors, field = noise(rng, *shape), noise(rng, terms, *shape), noise(rng, terms, *bins)
    by_row, by_column = noise(rng, bins[0], 1), noise(rng, bins[1])
    plan = PaddedFFT(factors, lengths, by_row, by_column)
    forward = np.fft.ifft2(source * factors, lengths, norm="forward")[:, : bins[0], : bins[1]] * by_row * by_column
    back = np.fft.fft2(field * (by_row * by_column).conj(), lengths)[:, : shape[0], : shape[1]]
    # Double precision goes through the library. The second time in single, the scratch space is not empty.
    for dtype in (np.complex64, np.complex64, np.complex128):
        assert_near(plan.forward(source.astype(dtype)), forward)
        assert_near(plan.adjoint(field.astype(dtype)), (back * factors.conj()).sum(axis=0))


@given(AXIS, AXIS, st.integers(1, 2), st.sampled_from([None, np.conj]))
def test_the_fused_projections_are_the_librarys(y, x, patterns, shrink):
    rng, (shape, lengths, _) = np.random.default_rng(0), zip(y, x, strict=True)
    amplitudes, known = rng.random((2, patterns, *lengths))
    periods = projection.Periods(noise(rng, patterns, *shape), amplitudes, known > 0.2, rng.random(shape) / known.size)
    sources, rule = noise(rng, 2, *shape).astype(np.complex64), projection.Rule(0.6, 0.99)
    ours, theirs = (kind(periods).loop(2) for kind in (projection._Compiled, projection._ByLibrary))
    assert_near(np.array(ours(sources, 2, rule, shrink)), np.array(theirs(sources, 2, rule, shrink)), 1e-3)


@given(st.integers(1, 12), st.integers(1, 12), st.integers(1, 150))
def test_the_direct_sum_is_the_plain_one_at_any_size(rows, columns, count):
    rng = np.random.default_rng(0)
    steps, source, field = rng.uniform(-9, 9, (2, count)), noise(rng, rows, columns), noise(rng, count)
    ours, plain = DirectSum((rows, columns), *steps), LatticeDirect((rows, columns), *steps)
    assert_near(ours.forward(source.astype(np.complex64)), plain.forward(source), 1e-4)
    assert_near(ours.adjoint(field), plain.adjoint(field), 1e-4)


@given(st.integers(1, 70), st.integers(1, 20), st.integers(1, 5))
def test_the_matrix_product_is_numpys_at_any_size(rows, columns, count):
    rng = np.random.default_rng(0)
    matrix, sources, fields = noise(rng, rows, columns), noise(rng, count, columns), noise(rng, count, rows)
    assert_near(MatrixProduct(matrix).forward(sources), sources @ matrix.T)
    assert_near(MatrixProduct(matrix).adjoint(fields), fields @ matrix.conj())


def test_a_plan_refuses_an_array_that_its_kernels_would_overrun():
    turns = np.ones((4, 1)), np.ones(6)
    plan, matrix = PaddedFFT(np.ones((1, 2, 3)), (4, 6), *turns), MatrixProduct(np.ones((5, 3)))
    direct = DirectSum((2, 3), *np.ones((2, 5)))
    misuses = plan.forward, plan.adjoint, matrix.forward, matrix.adjoint, direct.forward, direct.adjoint
    for misuse in (*misuses, lambda wide: PaddedFFT(wide[None], (4, 6), *turns)):
        with pytest.raises(ValueError, match=r"shape|shorter|mismatch"):
            misuse(np.ones((4, 99), np.complex64))


@pytest.mark.parametrize(("offset", "trace"), [(0, 0), (0.01, 0.5), (30, 0)])
def test_the_fused_likelihood_is_the_plain_one_and_stays_in_single_precision(offset, trace):
    problem = problem_of(scene((4, 5), 15, u=np.linspace(-0.4, 0.4, 15), v=np.linspace(-0.4, 0.4, 13)))
    kind = Noise(np.float64(0.03), offset, trace)
    single, double = (Likelihood(problem, kind, Prior(problem), dtype=t) for t in "fd")
    for source in (noise(np.random.default_rng(0), 4, 5) / 5, np.zeros((4, 5), complex)):
        ((cost, gradient),) = costs_and_gradients([single], [source.astype(np.complex64)])
        (expected,) = costs_and_gradients([double], [source])
        assert (cost, gradient.dtype) == (pytest.approx(expected[0], rel=1e-4), np.complex64)
        np.testing.assert_allclose(gradient, expected[1], atol=1e-4 * abs(expected[1]).max())


def test_the_short_cut_takes_roots_that_are_apart_and_leaves_the_rest():
    roots = noise(np.random.default_rng(0), 2100, 8)
    roots[::100, 0] = roots[::100, 1]
    coefficients = np.array([np.poly(each)[::-1] for each in roots])
    easy = easy_roots(coefficients, np.empty_like(roots))
    assert (easy.mean() > 0.9, easy[::100].any()) == (True, False)
    assert_same_roots(polynomial_roots(coefficients)[easy], roots[easy], 1e-9)
    assert_same_roots(polynomial_roots(coefficients), roots, 1e-5)


def test_the_libraries_take_over_where_the_kernels_cannot_be_compiled(monkeypatch):
    def refuse(*_):
        raise OSError("this system allows no executable memory")

    monkeypatch.setattr(compiling, "_engine", refuse)
    monkeypatch.setattr(compiling.Kernel, "__call__", refuse)
    compiling.why_not_compiled.cache_clear()
    try:
        assert "no executable memory" in compiling.why_not_compiled()
        assert [check for check in checkup.check_up(np) if not check.passed] == []
    finally:
        compiling.why_not_compiled.cache_clear()


def test_the_machine_code_is_kept_and_made_anew_if_it_is_damaged_or_cannot_be_kept(tmp_path):
    code = """
from ringphase.backend.cpu import compiling
real = compiling._compile
compiling._compile = lambda *given: print("compiled") or real(*given)
print(compiling.why_not_compiled())
"""

    def run(folder):
        environment = os.environ | {"RINGPHASE_CACHE_DIR": str(folder)}
        return subprocess.check_output([sys.executable, "-c", code], text=True, env=environment).split()

    assert (run(tmp_path), run(tmp_path)) == (["compiled", "None"], ["None"])
    (kept,) = tmp_path.iterdir()
    kept.write_bytes(kept.read_bytes()[:-9])
    assert run(tmp_path) == run(kept / "is no folder") == ["compiled", "None"]


def test_phasors_are_numpys_to_rounding():
    phase = np.random.default_rng(0).uniform(-100, 100, (3, 7000)).T
    np.testing.assert_allclose(phasors(phase), np.exp(1j * phase), rtol=0, atol=1e-13)
