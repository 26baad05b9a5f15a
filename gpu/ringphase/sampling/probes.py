"""The patterns of near-field probes: the co-polar amplitude towards (u, v), which is one on the probe's axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray

# A probe's pattern is taken to be off by so many nepers or radians RMS times u², and as many times v².
# Against an FDTD simulation of WR-90 at 10 GHz, the waveguide's model is off by 0.17 in its H-plane and 0.04 in its
# E-plane. Cuts give the level, and the 3° allow for the phase that they leave out.
WAVEGUIDE_ERROR, CUTS_ERROR = 0.12, 0.05


@dataclass(frozen=True)
class WaveguidePattern:
    """An open rectangular waveguide that carries its TE10 mode without reflection. The sides are in wavelengths.

    After Yaghjian (IEEE Trans. Antennas Propag. 32, 1984), the E-plane is the Stratton-Chu integral over its mouth.
    That integral leaves out the currents on the rim, and is far too high in the H-plane, where the integral of the
    electric field alone serves better. The two are joined in Ludwig's third definition.
    """

    width: float
    height: float
    along_x: bool  # whether the electric field, which is parallel to the height, lies along x
    error = WAVEGUIDE_ERROR

    def __call__(self, u: NDArray, v: NDArray) -> NDArray:
        e_plane, h_plane = (u, v) if self.along_x else (v, u)
        sine2, mode = u * u + v * v, (1 - 1 / (2 * self.width) ** 2) ** 0.5
        cosine, share = (1 - sine2).clip(0, None) ** 0.5, e_plane**2 / np.maximum(sine2, 1e-30)
        obliquity = share * (1 + mode * cosine) / (1 + mode) + (1 - share) * cosine
        half_cosine = np.pi / 4 * (np.sinc(self.width * h_plane - 0.5) + np.sinc(self.width * h_plane + 0.5))
        return obliquity * half_cosine * np.sinc(self.height * e_plane)


@dataclass(frozen=True, eq=False)
class CutsPattern:
    """Any probe, from the amplitudes of its two principal cuts. Past the last angle they keep their last value."""

    theta_deg: NDArray
    along_x: NDArray
    along_y: NDArray
    error = CUTS_ERROR

    def __call__(self, u: NDArray, v: NDArray) -> NDArray:
        sine2 = u * u + v * v
        theta = np.degrees(np.arcsin(sine2.clip(0, 1) ** 0.5)).clip(0, self.theta_deg[-1])
        x, y = (
            scipy.interpolate.CubicSpline(self.theta_deg, cut / cut[0], bc_type="clamped")(theta)
            for cut in (self.along_x, self.along_y)
        )
        return y + (x - y) * u * u / np.maximum(sine2, 1e-30)


ProbePattern = WaveguidePattern | CutsPattern
