"""The fast couplings to the far field: FFTs for a lattice, and non-uniform ones for many elements in any layout."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.coupling.chart import Band, Chart
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Diagonal
from ringphase.operators.scattered import DIRECT_ENTRIES, layout_nufft
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Lattice, Radiator

DIRECT_LAYOUT = 128  # elements, up to which a matrix beats the non-uniform FFT; timed at 4,000 to 30,000 samples
LAYOUT_PERIOD = 2.3  # times the scan's reach: a little wider than the scan, so that it does not wrap
CENTRED = 1e-9  # wavelengths


def _own_band(lattice: Lattice) -> Band:
    return Band(
        lattice.support.shape, (lattice.wavenumber * lattice.pitch_m[0], lattice.wavenumber * lattice.pitch_m[1])
    )


def far_band(radiator: Radiator, reach: float) -> Band:
    """`reach` is the scan's largest |u| or |v|. A free layout has the band of a lattice of the same extent."""
    if isinstance(radiator, Lattice):
        return _own_band(radiator)
    pitch = radiator.wavelength_m / (LAYOUT_PERIOD * max(reach, 1e-6))
    spill = radiator.wavelength_m * radiator.embedded  # for the currents on the neighbours and the ground plane
    shape = tuple(math.ceil((np.ptp(axis) + spill) / pitch) + 1 for axis in (radiator.y_m, radiator.x_m))
    return Band(shape, (radiator.wavenumber * pitch,) * 2)


def common_factor(radiator: Radiator, far: FarField, used: NDArray) -> NDArray | None:
    """What multiplies the transform's field: the common element pattern, and the way to a lattice's centre."""
    factor = radiator.common_pattern(far.select(used)) if radiator.patterns or radiator.taper else None
    x, y = radiator.x_m.mean(), radiator.y_m.mean()
    if isinstance(radiator, Lattice) and np.hypot(x, y) > CENTRED * radiator.wavelength_m:
        return np.exp(1j * radiator.wavenumber * (x * far.u[used] + y * far.v[used])) * (
            1 if factor is None else factor
        )
    return factor


def fast_far_field(radiator: Radiator, far: FarField, used: NDArray) -> Operator | None:
    """None where the direct sum is as quick, or the only way."""
    size = radiator.support.size
    if radiator.embedded:
        return None
    if isinstance(radiator, Lattice):
        transform = Chart(far, used, _own_band(radiator).pitch).operator(radiator.support.shape)
    elif size > DIRECT_LAYOUT or size * used.sum() > DIRECT_ENTRIES:
        places = radiator.wavenumber * radiator.x_m, radiator.wavenumber * radiator.y_m
        transform = layout_nufft(*places, far.u[used], far.v[used])
    else:
        return None
    factor = common_factor(radiator, far, used)
    return transform if factor is None else Diagonal(factor) @ transform
