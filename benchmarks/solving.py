"""Error, time and memory on the random 60 × 60 array of Battaglia et al., against the solvephase package.

pip install solvephase==0.2.0
python benchmarks/solving.py [--draws 3]

Each solve runs in a process of its own, so that its peak memory is its own. Needs a Unix.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import numpy as np

import ringphase
from ringphase.models.lattice import LatticeGrid, period
from ringphase_service.examples import FREQUENCY_HZ, SPACING_M, match, random_array

SIDE = 60


def with_solvephase(power: np.ndarray) -> np.ndarray:
    """Its thorough schedule, on the pattern with its noise averaged onto the Nyquist grid."""
    import solvephase

    lags = (2 * SIDE - 1,) * 2
    correlation = LatticeGrid(lags, *[period(len(power), -np.pi)] * 2).adjoint(power + 0j) / power.size
    modulus = LatticeGrid(lags, *[period(2 * SIDE, -np.pi)] * 2).forward(correlation).real.clip(0) ** 0.5
    support = np.pad(np.ones((SIDE, SIDE), bool), SIDE // 2)
    found = solvephase.cdi(modulus, support, schedule="hio:4000,raar:500,er:300", starts=4, seed=0, precision="single")
    return np.asarray(found.object)[support].reshape(SIDE, SIDE).conj() / (2 * SIDE)


def solve(solver: str, snr_db: float, seed: int) -> tuple[float, float, float, str]:
    example = random_array(SIDE, snr_db, seed)
    began = time.perf_counter()
    if solver == "solvephase":
        source, verdict = with_solvephase(example.pattern["power"]), "none"
    else:
        antenna = ringphase.Array(SIDE, SIDE, SPACING_M, SPACING_M)
        solution = ringphase.retrieve(ringphase.Pattern(**example.pattern), antenna, FREQUENCY_HZ, method=solver)
        source, verdict = solution.excitations, solution.report.verdict
    seconds = time.perf_counter() - began
    field = LatticeGrid(source.shape, *[period(4 * SIDE, -np.pi)] * 2).forward(source)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return match(example, field, source)[2], seconds, megabytes, verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3)
    draws, peer = parser.parse_args().draws, None
    for solver, snr_db in (("solvephase", 30), ("auto", 30), ("auto", 25), ("auto", 20), ("rings", 30), ("rings", 200)):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            runs = [pool.submit(solve, solver, snr_db, seed).result() for seed in range(draws)]
        errors, seconds, megabytes, verdicts = zip(*runs, strict=True)
        peer = peer or median(seconds)
        print(
            f"{solver:10} {snr_db:3} dB  NSE {median(errors):.1e}  {median(seconds):5.1f} s, "
            f"{median(seconds) / peer:.2f} × solvephase  {max(megabytes):.0f} MB  {', '.join(verdicts)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
