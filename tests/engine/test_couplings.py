"""Every fast coupling against the direct sum, and the direct sum against sums that are written out in the tests."""

from dataclasses import replace

import numpy as np
import pytest

from ringphase.coupling import far, planes
from ringphase.coupling.couple import couple, radiate
from ringphase.coupling.direct import direct_matrix
from ringphase.operators.dense import Dense
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Poses
from ringphase.sampling.probes import WaveguidePattern
from ringphase.sources.patterns import CosinePattern
from ringphase.sources.radiator import Lattice, Points
from support.antennas import near_planes
from support.scenes import WAVELENGTH, noise, positions

RNG, PITCH = np.random.default_rng(0), 0.6 * WAVELENGTH
X, Y = np.meshgrid(positions(7, PITCH), positions(5, PITCH))
LATTICE = Lattice(WAVELENGTH, X, Y, np.ones(X.shape, bool), (PITCH, PITCH))
SOURCES = {
    "lattice": LATTICE,
    "lattice off centre": replace(LATTICE, x_m=X + 0.3 * PITCH, y_m=Y - 2 * PITCH, patterns=CosinePattern(1.5)),
    "points": Points(WAVELENGTH, *RNG.uniform(-3, 5, (2, 30)) * PITCH, np.ones(30, bool), patterns=CosinePattern(1)),
}
PLANE = Poses.on_plane(*np.meshgrid(np.linspace(-5, 6, 20) * PITCH, np.linspace(-4, 3, 17) * PITCH), 4 * WAVELENGTH)
SAMPLINGS = {
    "grid": FarField.from_axes(np.linspace(-0.6, 0.5, 21), np.linspace(0.7, -0.4, 18)),
    "turntable": FarField.from_theta_phi(*np.meshgrid(np.arange(0, 80, 7.0), np.arange(0, 360, 20.0))),
    "plane": PLANE,
    "plane with a probe": replace(PLANE, probe=WaveguidePattern(0.75, 0.35, True)),
}
PAIRS = [(source, at) for source in SOURCES for at in SAMPLINGS if source != "points" or "plane" not in at]


@pytest.mark.parametrize(("source", "at"), PAIRS)
def test_a_fast_coupling_is_the_direct_sum(monkeypatch, source, at):
    monkeypatch.setattr(planes, "SEPARATE_FROM", 0)
    monkeypatch.setattr(far, "DIRECT_LAYOUT", 0)
    radiator, sampling = SOURCES[source], SAMPLINGS[at]
    used, weights = RNG.random(sampling.shape) > 0.2, noise(RNG, *radiator.support.shape)
    fast, expected = couple(radiator, sampling, used), direct_matrix(radiator, sampling.select(used)) @ weights.ravel()
    assert not isinstance(fast, Dense)
    np.testing.assert_allclose(fast @ weights, expected, atol=1e-5 * abs(expected).max())


@pytest.mark.parametrize("cos_power", [0, 1.5])
def test_the_direct_sum_on_a_plane(cos_power):
    source = noise(RNG, 5, 7)
    (pattern,), (field,) = near_planes(source, PITCH, [3], 300, RNG, cos_power=cos_power)
    plane = Poses.on_plane(*np.meshgrid(pattern.x_m, pattern.y_m), pattern.z_m)
    found = radiate(replace(LATTICE, patterns=CosinePattern(cos_power)), source, plane)
    np.testing.assert_allclose(found, field, atol=1e-5 * abs(field).max())
