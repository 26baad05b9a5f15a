"""The verdict against the truth, on the random jobs of ranges.py.

python benchmarks/calibration.py [--jobs 1000] [--first-seed 0] [--budget 15] [--processes 2] [--log FILE.jsonl]

A field is right if its NSE is at most 1e-2, or three times the best fit's. Its twin counts only if the report says
that the twin fits equally. Exits 1 if a wrong field is `solved`.
"""

import argparse
import json
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import decisions
import ranges
import ringphase
from ringphase.backend.threads import one_thread


def judge(seed: int, budget_s: float, kind: str | None = None) -> dict:
    with one_thread():
        job = ranges.draw(seed, kind)
    found = ringphase.retrieve(job.patterns, job.antenna, ranges.FREQUENCY_HZ, time_budget_s=budget_s, **job.options)
    report = found.report
    error = min(ranges.nse(job.truth, each) for each in (found.field, *[found.field.conj()] * report.twin_fits_equally))
    told = {
        name: getattr(report, name) for name in ("verdict", "cause", "estimated_nse", "nse_bound", "seconds", "starts")
    }
    told |= {"effects": [each.name for each in report.effects], "budget": {t.name: t.nse for t in report.error_budget}}
    if (design := job.options["design"]) is not None and report.elements and job.about["flaw"] != "wrong design":
        told["decisions"] = decisions.outcomes(found, job.source, design.values, seed)
    return job.about | told | {"nse": error, "best_nse": job.best_nse, "right": error <= max(1e-2, 3 * job.best_nse)}


def line(name: str, rows: list[dict]) -> str:
    solved = [row for row in rows if row["verdict"] == "solved"]
    right = [row for row in rows if row["right"] and row["unique"]]
    said = [row for row in right if row["verdict"] == "solved"]
    close = [row for row in said if 1 / 3 <= row["estimated_nse"] / row["nse"] <= 3]
    cells = [name, len(rows), len(solved), sum(not row["right"] for row in solved), len(right)]
    bounded = [row for row in solved if row["nse"] <= row["nse_bound"]]
    cells += [
        f"{len(part) / max(len(whole), 1):.0%}" for part, whole in ((said, right), (close, said), (bounded, solved))
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def show(rows: list[dict]) -> None:
    print(
        "| Jobs | Count | `solved` | Wrongly | Right, and unique | Of those `solved` "
        "| Estimate within 3 | Within the bound |"
    )
    print("|---" * 8 + "|\n" + line("All", rows))
    print(line("With a true model", [row for row in rows if row["flaw"] in ("none", "wrong design")]))
    groups: list[Callable[[dict], str]] = [
        lambda row: row["flaw"],
        lambda row: row["kind"],
        lambda row: "sparse" if row["sparse"] else row["sampling"],
        lambda row: "{}, {}0 dB up".format(
            "detector" if row["detector"] else "receiver", min(int(row["snr_db"] / 10), 3)
        ),
    ]
    for group in groups:
        for name in sorted(set(map(group, rows))):
            print(line(name, [row for row in rows if group(row) == name]))
    print(decisions.line([said for row in rows for said in row.get("decisions", [])]))
    print(f"median {np.median([row['seconds'] for row in rows]):.1f} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=float, default=15, help="seconds a job")
    parser.add_argument("--kind", choices=ranges.KINDS, help="draw only this kind of antenna")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--log", type=Path, help="append each job's line to this file")
    given, rows = parser.parse_args(), []
    os.environ["RINGPHASE_CORES"] = "1"
    with ProcessPoolExecutor(given.processes, get_context("spawn")) as pool:
        seeds = range(given.first_seed, given.first_seed + given.jobs)
        for row in pool.map(partial(judge, budget_s=given.budget, kind=given.kind), seeds):
            rows.append(row)
            if given.log:
                with given.log.open("a") as file:
                    print(json.dumps(row), file=file)
    show(rows)
    return int(any(row["verdict"] == "solved" and not row["right"] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
