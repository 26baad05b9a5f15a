"""One pattern and no good start: focused, defocused and shaped beams.

python benchmarks/one_pattern.py [--draws 3] [--budget 30] [--only faulty dish shaped ...]
"""

import argparse
from functools import partial

import numpy as np

import ringphase
from methods import FREQUENCY, measured, radiate, show
from ringphase.operators.grid import centred

Case = tuple[np.ndarray, float, float, ringphase.Array | ringphase.Aperture, ringphase.Design | None]


def _built(design: np.ndarray, rng: np.random.Generator, error: float = 10) -> np.ndarray:
    """With errors of so many per cent and degrees."""
    gain = rng.normal(1, error / 100, design.shape)
    return design * gain * np.exp(1j * np.radians(rng.normal(0, error, design.shape)))


def faulty(rng: np.random.Generator) -> Case:
    """A tapered 32 × 32 array with 3 % of its elements dead, and its design."""
    design = np.outer(*[np.cos(2.5 * centred(32) / 32)] * 2) + 0j
    source = _built(design, rng) * (rng.random(design.shape) > 0.03)
    return source, 0.707, 50, ringphase.Array(32, 32, 0.707, 0.707), ringphase.Design(design)


def dish(rng: np.random.Generator) -> Case:
    """40 wavelengths across, with a taper of 10 dB, 20 radians of defocus and a roughness of 0.25 radians."""
    square = (centred(80) ** 2 + centred(80)[:, None] ** 2) / 40**2
    source = (square <= 1) * np.exp((20j - 1.15) * square + 1j * rng.normal(0, 0.25, square.shape))
    return source, 0.5, 40, ringphase.Aperture(40.0), None


def shaped(rng: np.random.Generator, error: float = 10, snr_db: float = 40, spacing: float = 0.707) -> Case:
    """A 48 × 48 array with a flat top over an ellipse, by alternating projections from a curved phase."""
    u, axis = np.fft.fftfreq(144), centred(48)
    reach = np.hypot((u + u[:, None]) / 0.25, (u - u[:, None]) / 0.1)
    design = np.exp(0.015j * (axis**2 + 0.5 * axis[:, None] ** 2) + 0.3j * rng.normal(size=(48, 48)))
    for _ in range(150):
        field = np.fft.fft2(design, (144, 144))
        wanted = np.where(reach < 1, 1, np.minimum(abs(field), np.where(reach < 1.5, 1, 0.03)))
        design = np.fft.ifft2(wanted * np.exp(1j * np.angle(field)))[:48, :48]
    return _built(design, rng, error), spacing, snr_db, ringphase.Array(48, 48, spacing, spacing), None


def main() -> None:
    cases = {case.__name__: case for case in (faulty, dish, shaped)}
    cases |= {
        "shaped_30_db": partial(shaped, snr_db=30),
        "shaped_half_wave": partial(shaped, spacing=0.5),
        "shaped_small_errors": partial(shaped, error=4),
        "shaped_no_errors": partial(shaped, error=0),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--budget", type=float, default=30, help="seconds a draw")
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    given = parser.parse_args()
    for name in given.only:
        solutions = []
        for rng in map(np.random.default_rng, range(given.draws)):
            source, spacing, snr_db, antenna, design = cases[name](rng)
            axis = np.linspace(-0.5, 0.5, 4 * len(source), endpoint=False) / spacing
            field = np.where(np.hypot(axis, axis[:, None]) <= 1.001, radiate(source, spacing, axis, axis), np.nan)
            pattern = ringphase.Pattern(measured(field, snr_db, rng), axis, axis)
            solutions.append(
                (field, ringphase.retrieve(pattern, antenna, FREQUENCY, design=design, time_budget_s=given.budget))
            )
        show(name, solutions, twin=True)


if __name__ == "__main__":
    main()
