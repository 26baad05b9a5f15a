"""Synthesis: verdict, time and memory, against solvephase's thorough retrieval of a 60 × 60 array in the same run.

pip install solvephase==0.2.0
python benchmarks/synthesis.py
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import solving
from ringphase import Array, Cosecant, Elements, Ellipse, Interval, Mask, Regions, SynthesisReport, synthesize
from ringphase.api import load_kernels
from ringphase.inputs.units import SPEED_OF_LIGHT
from ringphase.operators.grid import centred

HALF = 0.5  # metres, at a wavelength of one


def flat_top(count: int, edge: float, ripple_db: float, stop: float, left_db: float, right_db: float) -> dict:
    u = np.linspace(-1, 1, 401)
    lower, upper = np.where(abs(u) <= edge, -ripple_db, np.nan), np.select([u <= -stop, u >= stop], [left_db, right_db])
    return dict(mask=Mask(lower, upper, u, 0 * u), antenna=Array(count, 1, HALF, HALF))


def disc_of_156() -> Elements:
    places = HALF * (centred(16) + 1j * centred(16)[:, None])
    return Elements(places.real[abs(places) <= 3.5], places.imag[abs(places) <= 3.5])


def pencil(side: int) -> dict:
    axis = np.linspace(-1, 1, 5 * side + 1)
    sidelobes = (np.hypot(axis - 0.2, axis[:, None]) > 3 / side) & (np.hypot(axis, axis[:, None]) <= 1)
    mask = Mask(None, np.where(sidelobes, 0.0, np.nan), axis, axis)
    return dict(mask=mask, antenna=Array(side, side, HALF, HALF), target=(0.2, 0))


CASES = {
    "row of 13, flat top": flat_top(13, 0.19, 0.51, 0.32, -15, -20),
    "row of 20, flat top": flat_top(20, 0.29, 0.09, 0.45, -35, -35),
    "row of 13, impossible": flat_top(13, 0.19, 0.1, 0.25, -40, -40),
    "row of 20, cosecant": dict(mask=Regions([Cosecant(0.1, 0.7)], 1, -30), antenna=Array(20, 1, HALF, HALF)),
    "156 elements, square": dict(
        mask=Regions([Interval(-0.25, 0.25, across=(-0.25, 0.25))], 0.3, -20.6, 0.2), antenna=disc_of_156()
    ),
    "12 × 12, pencil": pencil(12),
    "40 × 40, ellipse": dict(mask=Regions([Ellipse(0, 0, 0.2, 0.1)], 1, -25), antenna=Array(40, 40, HALF, HALF)),
}


def run(name: str) -> tuple[SynthesisReport, float]:
    load_kernels(np)
    report = synthesize(frequency_hz=SPEED_OF_LIGHT, **CASES[name]).report
    return report, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    against = solving.seconds_of(solving.measure("thorough", 60, 30, 1, "cpu"))
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, (report, megabytes) in zip(CASES, pool.map(run, CASES), strict=True):
            line = f"{name:22} {report.verdict:10} {report.method:15} optimal: {report.optimal!s:5}"
            print(f"{line} {report.seconds:5.1f} s, {report.seconds / against:.3f} of the peer's, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
