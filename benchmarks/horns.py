"""The verdict against the truth, on measured near fields of two lens horns whose phase is withheld.

git clone https://github.com/afnboss/nf-color-maps && git -C nf-color-maps checkout 4409918c
python benchmarks/horns.py nf-color-maps [--frequencies 0 15 30] [--processes 2]

Each job has the power on two or three planes, and the horn's diameter. Exits 1 if a wrong field is `solved`.
"""

import argparse
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ranges
import ringphase

DIAMETERS_M = {"X": 0.2, "K": 0.115}  # which hold 99 % of each horn's power
FIRST_PLANE_MM = 50.0  # a file's Z counts from here
PLANES = (0, 19), (0, 10), (0, 4), (5, 15), (10, 19), (3, 6), (0, 9, 19)  # by their numbers in the files' names
# A user's mistakes, tried at the middle frequency: the planes, the stated diameter over the true one, and `fit`.
MISTAKES = ((0, 19), 1.0, ["drift"]), ((0, 19), 1.0, ["background"]), ((0, 10), 0.85, []), ((0, 10), 1.25, [])
REFERENCE_NSE = 3e-3  # the error of the measured phase itself, which widens both limits
RIGHT, WRONG = 1e-2 - REFERENCE_NSE, 1.2e-2 + REFERENCE_NSE


class Plane(NamedTuple):
    frequencies_hz: np.ndarray
    place: dict  # a pattern's x_m, y_m and z_m
    fields: np.ndarray  # [frequency, y, x]


class Job(NamedTuple):
    band: str
    frequency: int  # its place in the files
    planes: list[Plane]
    size: float
    fit: list[str]


def read_plane(path: Path) -> Plane:
    """A row holds a point's name, X, Y and Z in millimetres, and then a real and an imaginary part a frequency."""
    rows = [line.split(",") for line in path.read_text("latin-1").splitlines()]
    titles = next(row for row in rows if row[0] == "Frequency")
    numbers = np.array([row[1:] for row in rows if row[0].startswith("Point ")], float)
    (x, column), (y, row) = (np.unique(axis.round(2), return_inverse=True) for axis in numbers.T[:2])
    fields = np.zeros((len(titles[4::2]), len(y), len(x)), complex)
    fields[:, row, column] = numbers[:, 3:].copy().view(complex).T
    place = {name: np.linspace(axis[0], axis[-1], len(axis)) / 1e3 for name, axis in (("x_m", x), ("y_m", y))}
    return Plane(np.array(titles[4::2], float), place | {"z_m": (FIRST_PLANE_MM + numbers[0, 2]) / 1e3}, fields)


def jobs_of(clone: Path, band: str, frequencies: list[int]) -> list[Job]:
    folder = clone / "Data" / f"{band}-band" / "Planes"
    files = {int(number[1]): path for path in folder.glob("*.txt") if (number := re.search(r"(\d+)$", path.stem))}
    if missing := sorted((needed := set().union(*PLANES)) - files.keys()):
        sys.exit(f"{folder} lacks the files of planes {missing}.")
    planes = {number: read_plane(files[number]) for number in needed}
    cases = [(at, numbers, 1.0, []) for at in frequencies for numbers in PLANES]
    cases += [(frequencies[len(frequencies) // 2], *mistake) for mistake in MISTAKES]
    return [Job(band, at, [planes[number] for number in numbers], size, fit) for at, numbers, size, fit in cases]


def solve(job: Job) -> tuple[float, float, bool, float]:
    patterns = [ringphase.Pattern(abs(plane.fields[job.frequency]) ** 2, **plane.place) for plane in job.planes]
    horn, frequency = ringphase.Aperture(job.size * DIAMETERS_M[job.band]), job.planes[0].frequencies_hz[job.frequency]
    found = ringphase.retrieve(patterns, horn, frequency, fit=job.fit, time_budget_s=60)
    report, error = found.report, ranges.nse(job.planes[0].fields[job.frequency], found.field)
    depths = ", ".join(f"{1e3 * pattern.z_m:.0f}" for pattern in patterns)
    stated = f"{frequency / 1e9:.1f} GHz; {depths} mm; size {job.size:g}; fit {job.fit}"
    print(f"{stated:60} NSE {error:.4f}, estimated {report.estimated_nse:.4f}, {report.cause}", flush=True)
    return error, report.estimated_nse, report.verdict == "solved", report.seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clone", type=Path)
    parser.add_argument("--frequencies", type=int, nargs="+", default=[0, 15, 30], choices=range(31), metavar="INDEX")
    parser.add_argument("--processes", type=int, default=2)
    given = parser.parse_args()
    jobs = [job for band in DIAMETERS_M for job in jobs_of(given.clone, band, given.frequencies)]
    with ProcessPoolExecutor(given.processes, get_context("spawn")) as pool:
        error, estimate, solved, seconds = map(np.array, zip(*pool.map(solve, jobs), strict=True))
    ratio, wrong = (estimate + REFERENCE_NSE) / error.clip(REFERENCE_NSE), int(np.sum(solved & (error > WRONG)))
    print(
        "| Jobs | `solved` | Wrongly | Right | Of those `solved` | Estimate within 3 | Worst `solved` | Median time |"
    )
    cells = len(jobs), solved.sum(), wrong, np.sum(error <= RIGHT), f"{solved[error <= RIGHT].mean():.0%}"
    more = f"{np.mean((ratio > 1 / 3) & (ratio < 3)):.0%}", f"{error[solved].max(initial=0):.4f}"
    print("|---" * 8 + "|\n|", " | ".join(map(str, (*cells, *more))), f"| {np.median(seconds):.1f} s |")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
