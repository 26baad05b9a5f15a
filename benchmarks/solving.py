"""The solver: time, success, error and memory, against the solvephase package.

pip install solvephase==0.2.0
python benchmarks/solving.py [--draws 10] [--device cuda] [--only peers noise scale roots http]

Each solve runs in a process of its own, so that its peak memory is its own. Needs Linux.
"""

import argparse
import resource
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from statistics import median

import numpy as np
from scipy.optimize import minimize

import overhead
import peer
import ringphase
import rings
from ringphase.api import load_kernels
from ringphase.backend import devices
from ringphase.operators.grid import LatticeGrid, period
from ringphase_service.tasks.simulation import FREQUENCY_HZ, SPACING_M, Example, match, random_array

SOLVED_NSE = 1e-2


@dataclass(frozen=True)
class Run:
    seconds: float
    nse: float
    megabytes: float
    verdict: str = "solved"
    stages: dict[str, float] = field(default_factory=dict)


class Stages:
    """A progress callback that adds up the seconds of each stage."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._last = ringphase.Progress("resampling", 0, 0, 0)

    def __call__(self, update: ringphase.Progress) -> None:
        self.seconds[self._last.stage] += update.seconds - self._last.seconds
        self._last = update


def grid_of(example: Example) -> LatticeGrid:
    return LatticeGrid(example.excitations.shape, *[period(len(example.field), -np.pi)] * 2)


def best_fit(example: Example) -> float:
    """The NSE of least squares on the amplitudes, from the truth: the limit that the noise sets."""
    grid, amplitude = grid_of(example), example.pattern["power"] ** 0.5

    def source(flat: np.ndarray) -> np.ndarray:
        return flat.view(complex).reshape(grid.source_shape)

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        radiated = grid.forward(source(flat))
        miss = radiated * (1 - amplitude / abs(radiated))
        return np.vdot(miss, miss).real, 2 * grid.adjoint(miss).ravel().view(float)

    start = example.excitations.ravel().view(float)
    found = source(minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": 60}).x)
    return match(example, grid.forward(found), found)[2]


def solve(solver: str, side: int, snr_db: float, seed: int, device: str) -> Run:
    example, more = random_array(side, snr_db, seed), {}
    if solver in peer.SCHEDULES:
        source, seconds = peer.solve(example.pattern["power"], side, solver)
    else:
        load_kernels(devices.select(device))
        job = ringphase.Pattern(**example.pattern), ringphase.Array(side, side, SPACING_M, SPACING_M), FREQUENCY_HZ
        solution = ringphase.retrieve(*job, method=solver, device=device, progress=(stages := Stages()))
        source, seconds = solution.excitations, solution.report.seconds
        more = {"verdict": solution.report.verdict, "stages": stages.seconds}
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Run(seconds, match(example, grid_of(example).forward(source), source)[2], megabytes, **more)


def measure(solver: str, side: int, snr_db: float, draws: int, device: str, against: float | None = None) -> list[Run]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = [pool.submit(solve, solver, side, snr_db, seed, device).result() for seed in range(draws)]
    right = sum(run.nse <= SOLVED_NSE and run.verdict == "solved" for run in runs)
    line = f"{solver:9} {side}² {snr_db:g} dB: {right}/{draws} solved, NSE {median(run.nse for run in runs):.1e}"
    if side <= 192 and snr_db < 100:
        over = median(run.nse / best_fit(random_array(side, snr_db, seed)) for seed, run in enumerate(runs))
        line += f", {over:.2f} × the best fit"
    line += f", {seconds_of(runs):.2f} s" + (f" ({seconds_of(runs) / against:.1f} × the 60²)" if against else "")
    print(f"{line}, {max(run.megabytes for run in runs):.0f} MB", flush=True)
    return runs


def seconds_of(runs: list[Run]) -> float:
    return median(run.seconds for run in runs)


def peers(draws: int, device: str) -> None:
    ours = measure("auto", 60, 30, draws, device)
    whole = sum(run.seconds for run in ours)
    shares = {stage: sum(run.stages.get(stage, 0) for run in ours) / whole for stage in ours[0].stages}
    print("  by stage: " + ", ".join(f"{stage} {share:.0%}" for stage, share in shares.items()))
    by_rings = measure("rings", 60, 30, draws, device)
    for schedule in peer.SCHEDULES:
        theirs = seconds_of(measure(schedule, 60, 30, draws, device))
        print(f"  over this: auto 1/{theirs / seconds_of(ours):.1f}, rings 1/{theirs / seconds_of(by_rings):.1f}")


def noise(draws: int, device: str) -> None:
    for snr_db in (25, 20):
        measure("auto", 60, snr_db, draws, device)
    measure("tree", 60, 200, min(draws, 3), device)


def scale(draws: int, device: str) -> None:
    base = seconds_of(measure("auto", 60, 30, draws, device))
    for side, most in ((128, 3), (192, 3), (512, 3)):
        measure("auto", side, 30, min(draws, most), device, base)


def main() -> None:
    parts = {"peers": peers, "noise": noise, "scale": scale}
    parts |= {"roots": rings.roots, "http": overhead.round_trips}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--device", choices=["cpu", "cuda"], default="cpu")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    given = parser.parse_args()
    print(devices.describe(devices.select(given.device)))
    for name in given.only:
        began = time.perf_counter()
        parts[name](given.draws, given.device)
        print(f"({name}: {time.perf_counter() - began:.0f} s)\n", flush=True)


if __name__ == "__main__":
    main()
