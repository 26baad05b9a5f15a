"""The CPU's compiled kernels, against NumPy."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ringphase.backend.aberth_cpu import easy_roots
from ringphase.backend.loading import load_kernels
from ringphase.backend.roots import polynomial_roots
from ringphase.backend.strips import StripReflector, StripTransform
from ringphase.fit.likelihood import Likelihood, costs_and_gradients
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior
from support import kernel_twins
from support.models import problem_of
from support.polynomials import assert_same_roots
from support.scenes import noise, scene

AXIS = st.integers(1, 130).flatmap(lambda n: st.tuples(st.integers(1, n), st.just(n), st.integers(1, n)))


@given(AXIS, AXIS)
@example((7, 7 * 11 * 25, 100), (16, 128, 128))
@example((60, 120, 120), (1, 1, 1))
def test_the_strip_transform_is_the_zero_padded_dft_at_any_size(y, x):
    rng, (shape, lengths, bins) = np.random.default_rng(0), zip(y, x, strict=True)
    (source, factor), field, turns = noise(rng, 2, *shape), noise(rng, *bins), [noise(rng, count) for count in bins]
    plan, window = StripTransform(factor, lengths, *turns), np.outer(*turns)
    forward = np.fft.ifft2(source * factor, lengths, norm="forward")[: bins[0], : bins[1]] * window
    adjoint = np.fft.fft2(field * window.conj(), lengths)[: shape[0], : shape[1]] * factor.conj()
    for _ in range(2):  # the second time, its scratch space is not empty
        np.testing.assert_allclose(plan.forward(source), forward, atol=1e-5 * abs(forward).max())
        np.testing.assert_allclose(plan.adjoint(field), adjoint, atol=1e-5 * abs(adjoint).max())


@given(AXIS, AXIS)
def test_the_fused_step_is_the_plain_one(y, x):
    rng, (shape, lengths, _) = np.random.default_rng(0), zip(y, x, strict=True)
    factor, amplitude, known = noise(rng, *shape), rng.random(lengths), rng.random(lengths) > 0.2
    plan, rule = StripReflector(factor, amplitude, known), (0.6, 0.99, 0.9)
    state, plain = plan.new_state(), np.zeros(lengths, complex)
    for source in noise(rng, 2, *shape):
        field = np.fft.ifft2(source * factor, lengths, norm="forward")
        kernel_twins.reflect(field, plain, amplitude * known + 1j * ~known, *rule, field.size, field.size)
        expected = np.fft.fft2(field)[: shape[0], : shape[1]] * factor.conj()
        np.testing.assert_allclose(plan.step(source, state, rule), expected, atol=1e-4 * abs(expected).max())


@given(AXIS, AXIS)
def test_repeated_steps_are_the_single_ones(y, x):
    rng, (shape, lengths, _) = np.random.default_rng(0), zip(y, x, strict=True)
    plan = StripReflector(noise(rng, *shape), rng.random(lengths), rng.random(lengths) > 0.2)
    (source, inverse), rule = noise(rng, 2, *shape).astype(np.complex64), (0.6, 0.99, 0.9)
    state, first = plan.new_state(), source
    singles = [source := plan.step(source, state, rule) * inverse for _ in range(2)]
    expected = np.array([singles[-1], sum(singles)])
    found = plan.repeat(2, first, inverse, plan.new_state(), rule)
    np.testing.assert_allclose(found, expected, atol=1e-3 * abs(expected).max())


def test_a_plan_refuses_an_array_that_its_kernels_would_overrun():
    plan = StripTransform(np.ones((2, 3)), (4, 6), np.ones(4), np.ones(6))
    for misuse in (plan.forward, plan.adjoint, lambda wide: StripTransform(wide, (4, 6), np.ones(4), np.ones(6))):
        with pytest.raises(ValueError, match=r"shape|shorter"):
            misuse(np.ones((4, 99)))


@pytest.mark.parametrize("offset", [0, 0.01, 30])
def test_the_fused_likelihood_is_the_plain_one_and_stays_in_single_precision(offset):
    problem = problem_of(scene((4, 5), 15, u=np.linspace(-0.4, 0.4, 15), v=np.linspace(-0.4, 0.4, 13)))
    single, double = (Likelihood(problem, Noise(np.float64(0.03), offset), Prior(problem), dtype=t) for t in "fd")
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


@pytest.mark.further
def test_a_second_process_compiles_nothing():
    load_kernels(np)
    code = """
import numpy as np, ringphase
from numba.core.event import install_recorder
with install_recorder("numba:compile") as compiled:
    axis = np.linspace(-1, 1, 16, endpoint=False)
    pattern = ringphase.Pattern(np.random.default_rng(0).random((16, 16)), axis, axis)
    array = ringphase.Array(4, 4, 0.5, 0.5)
    for method in ("auto", "rings"):
        ringphase.retrieve(pattern, array, 3e8, method=method, time_budget_s=1, device="cpu")
print(len(compiled.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0\n"
