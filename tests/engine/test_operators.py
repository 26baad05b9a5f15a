"""Every operator against a direct sum and against its adjoint."""

import numpy as np
import pytest

from ringphase.coupling.chart import Chart
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Diagonal
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Lattice
from support.operators import OPERATORS, RNG
from support.scenes import noise, positions

each_operator = pytest.mark.parametrize(("operator", "direct"), OPERATORS.values(), ids=OPERATORS)


@each_operator
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex128, 1e-9), (np.complex64, 2e-5)])
def test_forward_is_the_direct_sum(operator, direct, dtype, tolerance):
    source = noise(RNG, *operator.source_shape).astype(dtype)
    kept, field = source.copy(), operator.forward(source)
    assert (field.dtype, field.shape) == (dtype, operator.field_shape)
    assert np.linalg.norm(field - direct(source)) < tolerance * np.linalg.norm(field)
    np.testing.assert_array_equal(source, kept)


@each_operator
def test_adjoint(operator, direct):
    source, field = noise(RNG, *operator.source_shape), noise(RNG, *operator.field_shape)
    assert np.vdot(operator.adjoint(field), source) == pytest.approx(np.vdot(field, direct(source)), rel=1e-8)
    assert operator.adjoint(field.astype(np.complex64)).dtype == np.complex64


@each_operator
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_a_batch_is_its_members_one_by_one(operator, direct, dtype):
    for apply, shape in ((operator.forward, operator.source_shape), (operator.adjoint, operator.field_shape)):
        batch = noise(RNG, 3, *shape).astype(dtype)
        np.testing.assert_allclose(apply(batch), [apply(each) for each in batch], atol=1e-4)


def test_a_lattices_mirror_turns_about_the_middle_of_its_support():
    (y, x), support = np.indices((3, 4)), np.zeros((3, 4), bool)
    support[1:, :3] = True
    mirror = Lattice(1.0, x, y, support, (1.0, 1.0)).mirror()
    assert mirror[support].tolist() == [10, 9, 8, 6, 5, 4]


def test_every_kind_of_operator_is_among_these():
    def kinds(operator):
        parts = [part for value in vars(operator).values() for part in (value if isinstance(value, list) else [value])]
        return {type(operator)}.union(*(kinds(part) for part in parts if isinstance(part, Operator)))

    def subclasses(kind):
        return set().union(*({each} | subclasses(each) for each in kind.__subclasses__()))

    assert subclasses(Operator) == set().union(*(kinds(operator) for operator, _ in OPERATORS.values()))


def test_operators_that_do_not_fit_together_are_refused():
    with pytest.raises(ValueError, match=r"on \(3,\) cannot follow one that gives \(4,\)"):
        Diagonal(np.full(3, 2.0)) @ Diagonal(np.full(4, 2.0))


def test_a_charts_convolution_is_the_weighted_sum_over_its_samples():
    u, v, weights = RNG.uniform(-0.7, 0.7, (3, 50))
    chart, source = Chart(FarField.from_cosines(u, v), np.ones(50, bool), (4.0, 3.0)), noise(RNG, 5, 7)
    waves = np.exp(1j * (4 * v * positions(5)[:, None, None] + 3 * u * positions(7)[:, None]))
    expected = waves.conj() @ (weights * np.tensordot(source, waves))
    np.testing.assert_allclose(chart.convolution((5, 7), weights) @ source, expected, atol=1e-7)
