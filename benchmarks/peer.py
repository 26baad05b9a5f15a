"""The solvephase package on a random array, with the pattern's noise first averaged onto the Nyquist grid."""

import time

import numpy as np
import scipy.fft

# The second is the quickest that was found to solve nine draws in ten, among HIO, RAAR, DM and RRR at several β.
SCHEDULES = {
    "thorough": {"schedule": "hio:4000,raar:500,er:300", "starts": 4},
    "quickest": {"schedule": [("hio", 900, 0.7), ("raar", 100, 0.95), ("er", 20)], "check_every": 100},
}


def solve(power: np.ndarray, side: int, schedule: str) -> tuple[np.ndarray, float]:
    """The excitations, and the seconds."""
    import solvephase

    began = time.perf_counter()
    lags = np.r_[:side, -side:0]
    correlation = scipy.fft.ifft2(np.fft.ifftshift(power))[np.ix_(lags, lags)] * np.outer(lags > -side, lags > -side)
    modulus = np.fft.fftshift(scipy.fft.fft2(correlation).real.clip(0) ** 0.5)
    support = np.pad(np.ones((side, side), bool), side // 2)
    found = solvephase.cdi(modulus, support, seed=0, precision="single", **SCHEDULES[schedule])
    source = np.asarray(found.object)[support].reshape(side, side).conj() / (2 * side)
    return source, time.perf_counter() - began
