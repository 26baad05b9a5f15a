"""Vector jobs and probes in space: the verdict against the truth on random set-ups, and the time of fixed ones.

python benchmarks/space.py [--jobs 200] [--first-seed 0] [--families chamber spheres …] [--processes 2] [--speed]

The fields are sums of short dipoles (tests/support/wires.py), and no model of the product's makes them. A field is
right if its NSE is at most 1e-2 within the cone that the report states. Exits 1 if a wrong field is `solved`.
"""

import argparse
import json
import os
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from everyday import seconds, speckle

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import wires


def judge(seed: int, families: list[str], budget_s: float) -> dict:
    family = families[seed % len(families)]
    scene = wires.FAMILIES[family](np.random.default_rng(seed))
    found = scene.retrieve(time_budget_s=budget_s)
    report, nse = found.report, scene.nse(found)
    told = {name: getattr(report, name) for name in ("verdict", "cause", "estimated_nse", "nse_bound", "seconds")}
    return told | {
        "seed": seed,
        "family": family,
        "nse": nse,
        "eirp_error_db": scene.eirp_error_db(found),
        "budget": {term.name: term.nse for term in report.error_budget},
        "residual_db": report.residual_db,
        **scene.about,
    }


def line(name: str, rows: list[dict]) -> str:
    solved, right = [row for row in rows if row["verdict"] == "solved"], [row for row in rows if row["nse"] <= 1e-2]
    bounded = sum(row["nse"] <= row["nse_bound"] for row in solved)
    worst = max((row["nse"] for row in solved), default=np.nan)
    levels = max((abs(row["eirp_error_db"]) for row in solved if row["eirp_error_db"] is not None), default=np.nan)
    cells = name, len(rows), len(right), len(solved), sum(row["nse"] > 1e-2 for row in solved)
    return f"| {' | '.join(map(str, cells))} | {worst:.1e} | {bounded / max(len(solved), 1):.0%} | {levels:.2f} |"


def speed() -> None:
    base = seconds(speckle(60, 30), 5)
    for name, make in wires.TIMED.items():
        scene = make(np.random.default_rng(0))
        found = scene.retrieve()
        print(
            f"{name}: {found.report.verdict}, NSE {scene.nse(found):.1e}, {found.report.seconds / base:.1f} times the "
            f"60 × 60 array, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB",
            flush=True,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--families", nargs="+", choices=wires.FAMILIES, default=list(wires.FAMILIES))
    parser.add_argument("--budget", type=float, default=20, help="seconds a job")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--log", type=Path, help="append each job's line to this file")
    parser.add_argument("--speed", action="store_true", help="time the fixed set-ups, and nothing else")
    given, rows = parser.parse_args(), []
    if given.speed:
        speed()
        return 0
    os.environ["RINGPHASE_CORES"] = "1"
    with ProcessPoolExecutor(given.processes, get_context("spawn")) as pool:
        seeds = range(given.first_seed, given.first_seed + given.jobs)
        for row in pool.map(partial(judge, families=given.families, budget_s=given.budget), seeds):
            rows.append(row)
            if given.log:
                with given.log.open("a") as file:
                    print(json.dumps(row), file=file)
    print(
        "| Family | Jobs | Right | `solved` | Wrongly | Worst NSE | Within the bound | Worst EIRP (dB) |\n"
        + "|---" * 8
        + "|"
    )
    for name in given.families:
        print(line(name, [row for row in rows if row["family"] == name]))
    print(line("All", rows))
    return int(any(row["verdict"] == "solved" and row["nse"] > 1e-2 for row in rows))


if __name__ == "__main__":
    sys.exit(main())
