"""Everyday jobs, start-up, cores, sweeps and FFT libraries, each as a ratio within this run.

pip install ducc0 pyfftw    (only for the comparison of FFTs)
python benchmarks/everyday.py [--draws 5] [--only jobs startup cores sweeps ffts]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
import scipy.fft

import ringphase
from ringphase.backend import padded_fft, projection
from ringphase.backend.arrays import complex_normal
from ringphase.backend.threads import usable_cores
from ringphase.inputs.units import SPEED_OF_LIGHT
from ringphase.operators.grid import centred
from ringphase_service.tasks.simulation import FREQUENCY_HZ, SPACING_M, random_array

Job = Callable[[int], ringphase.Solution]  # from a seed
PITCH = 0.6  # wavelengths, and metres too
FREQUENCIES = 16  # of a sweep


def speckle(side: int, snr_db: float) -> Job:
    antenna = ringphase.Array(side, side, SPACING_M, SPACING_M)
    return lambda seed: ringphase.retrieve(
        ringphase.Pattern(**random_array(side, snr_db, seed).pattern), antenna, FREQUENCY_HZ
    )


def turntable(nx: int, ny: int, is_coded: bool = False, is_embedded: bool = False) -> Job:
    """On a grid of 1° in θ and 2° in φ. A coded array is tapered, has a design, and is measured twice."""
    axes = {"theta_deg": np.arange(0, 76.0 if is_coded else 91), "phi_deg": np.arange(0, 360, 2.0)}
    way = np.sin(np.radians(axes["theta_deg"]))[:, None] * np.exp(1j * np.radians(axes["phi_deg"]))
    x, y = (axis.ravel() for axis in np.meshgrid(centred(nx) * PITCH, centred(ny) * PITCH))

    def job(seed: int) -> ringphase.Solution:
        rng, antenna, shape = np.random.default_rng(seed), ringphase.Array(nx, ny, PITCH, PITCH), (ny, nx)
        fields, source = np.exp(2j * np.pi * np.multiply.outer(x - 1j * y, way).real), complex_normal(rng, x.shape)
        if is_embedded:
            own = 1 + 0.2 * np.multiply.outer(complex_normal(rng, x.shape), way.real)
            antenna = ringphase.Elements(x, y, patterns=ringphase.ElementPatterns(own, **axes))
            fields, shape = fields * own, x.shape
        codes, design = [None], None
        if is_coded:
            taper = np.cos(2.2 * x / (nx * PITCH)) * np.cos(2.2 * y / (ny * PITCH))
            source, design = taper * (1 + 0.1 * source), ringphase.Design(taper.reshape(shape) + 0j)
            codes.append(1j ** rng.integers(4, size=shape))
        clean = [np.tensordot(source * (1 if code is None else code.ravel()), fields, 1) for code in codes]
        powers = [abs(each + 0.03 * np.linalg.norm(source) * complex_normal(rng, way.shape)) ** 2 for each in clean]
        patterns = [ringphase.Pattern(power, **axes, code=code) for power, code in zip(powers, codes, strict=True)]
        return ringphase.retrieve(patterns, antenna, SPEED_OF_LIGHT, design=design)

    return job


def seconds(job: Job, draws: int) -> float:
    reports = [job(seed).report for seed in range(draws)]
    if unsolved := sum(report.verdict != "solved" for report in reports):
        print(f"  ({unsolved} of the next line's draws are not solved)")
    return median(report.seconds for report in reports)


def jobs(draws: int) -> None:
    print(f"60 × 60, random, 30 dB: {(base := seconds(speckle(60, 30), draws)):.2f} s")
    for name, job in {
        "14 × 14 on a turntable": turntable(14, 14),
        "16 × 12, plain and coded": turntable(16, 12, is_coded=True),
        "the same with embedded patterns": turntable(16, 12, is_coded=True, is_embedded=True),
    }.items():
        print(f"{name}: {seconds(job, draws) / base:.1f} times that")


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def run(*arguments: object, **variables: str) -> float:
    """The seconds of a whole Python process."""
    line = [sys.executable, *map(str, arguments)]
    variables["PYTHONDONTWRITEBYTECODE"] = ""  # pip compiles what it installs, unless it is editable
    return timed(partial(subprocess.run, line, env=os.environ | variables, capture_output=True, check=True))


def startup(draws: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        pattern, result, times = Path(name, "pattern.npz"), Path(name, "result.npz"), []
        np.savez(pattern, **random_array(60, 30, 0).pattern)
        command = "-m", "ringphase_service", "retrieve", pattern, "--out", result, "--array", "60x60"
        command += "--spacing", f"{SPACING_M}m", "--frequency", f"{FREQUENCY_HZ}Hz"
        run(*command)
        for draw in range(draws):
            first, later = (run(*command, RINGPHASE_CACHE_DIR=f"{name}/{draw}") for _ in range(2))
            solve = json.loads(str(np.load(result)["report"]))["seconds"]
            times.append(((later - solve) / run("-c", "import scipy.fft"), first / later))
    print(f"the command less its solve, over importing scipy.fft: {median(each[0] for each in times):.1f}")
    print(f"the first run after an install, over a later one: {median(each[1] for each in times):.2f}")


def cores(draws: int) -> None:
    if usable_cores() < 2:
        return print("this machine has one core")
    for name, job in {
        "60 × 60 at 30 dB": speckle(60, 30),
        "60 × 60 at 20 dB": speckle(60, 20),
        "128 × 128 at 30 dB": speckle(128, 30),
        "16 × 12 with embedded patterns": turntable(16, 12, is_coded=True, is_embedded=True),
    }.items():
        times = []
        for count in "12":
            with patch.dict(os.environ, RINGPHASE_CORES=count):
                times.append(sum(job(seed).report.seconds for seed in range(draws)))
        print(f"{name}: two cores over one {times[1] / times[0]:.2f}")


def sweeps(draws: int) -> None:
    if usable_cores() < 2:
        return
    with tempfile.TemporaryDirectory() as name:
        folder, command = Path(name), ("-m", "ringphase_service")
        antenna, band = ("--array", "16x12", "--spacing", "15mm"), np.linspace(9.5, 10.5, FREQUENCIES)
        run(*command, "simulate", *antenna, "--frequency", "10GHz", "--phase-error-deg", 10, "--out-dir", folder,
            "--frequencies", ",".join(f"{each:.3f}GHz" for each in band))  # fmt: skip
        command += (
            "retrieve",
            folder / "plain.csv",
            folder / "coded.csv",
            "--code",
            "none",
            "--code",
            folder / "code.csv",
        )
        command += *antenna, "--sweep", "--out", folder / "table.csv"
        ratios = [run(*command, RINGPHASE_CORES="2") / run(*command, RINGPHASE_CORES="1") for _ in range(draws)]
    print(
        f"the whole command for {FREQUENCIES} frequencies of a coded 16 × 12: two cores over one {median(ratios):.2f}"
    )


class Ducc:
    """As a backend of scipy.fft, for the two transforms that `PaddedFFT` asks of it."""

    __ua_domain__ = "numpy.scipy.fft"

    @staticmethod
    def __ua_function__(method: Callable, given: tuple, named: dict) -> object:
        import ducc0

        if method.__name__ not in ("fft", "ifft") or len(given) != 2 or given[0].dtype != np.complex64:
            return NotImplemented
        array, axis = given[0], named.get("axis", -1) % given[0].ndim
        padded = np.zeros((*array.shape[:axis], given[1], *array.shape[axis + 1 :]), array.dtype)
        padded[tuple(map(slice, array.shape))] = array
        return ducc0.fft.c2c(padded, axes=(axis,), forward=method.__name__ == "fft", out=padded)


def ffts(draws: int) -> None:
    """Whole solves on one core, with a library in the place of our FFT. The other kernels stay."""
    libraries: dict[str, Callable[[], AbstractContextManager]] = {"SciPy": nullcontext}
    if find_spec("ducc0"):
        libraries["ducc0"] = lambda: scipy.fft.set_backend(Ducc)
    if find_spec("pyfftw"):
        from pyfftw.interfaces import cache, scipy_fft

        cache.enable()
        cache.set_keepalive_time(60)
        libraries["pyFFTW"] = lambda: scipy.fft.set_backend(scipy_fft)
    with patch.dict(os.environ, RINGPHASE_CORES="1"):
        ours = seconds(speckle(60, 30), draws)
        for name, library in libraries.items():
            with (
                library(),
                patch.object(padded_fft, "can_run_on", lambda _: False),
                patch.object(projection, "_Compiled", projection._ByLibrary),
            ):
                print(f"{name} over our FFT: {seconds(speckle(60, 30), draws) / ours:.2f}")


def main() -> None:
    parts = {part.__name__: part for part in (jobs, startup, cores, sweeps, ffts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    given = parser.parse_args()
    turntable(5, 5)(0)  # so that no job pays for imports
    for name in given.only:
        parts[name](given.draws)


if __name__ == "__main__":
    main()
