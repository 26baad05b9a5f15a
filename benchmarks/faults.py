"""Jobs through random `kill -9`s of the server, the workers or all at once. Every accepted job must end right.

python benchmarks/faults.py [--jobs 200] [--kills 20] [--database sqlite|postgresql]
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from facility import Facility, postgres
from ringphase_api import Client
from ringphase_service.tasks.simulation import match, random_array

RIGS = 4
RIGHT_NSE = 1e-3  # ten times what the noise leaves; another job's field is at about 1


@dataclass(frozen=True)
class Tally:
    right: int
    stored: int
    interrupted: int
    kills: Counter[str]


def rig(url: str, number: int) -> bool:
    """Posts a job of its own through whatever happens, and checks the result against its truth."""
    example = random_array(5, snr_db=40, seed=number)
    with Client(url, retry_for_s=300) as client:
        result = client.retrieve(example.pattern, example.job | {"labels": {"number": str(number)}}, timeout_s=600)
    error = match(example, result.field, result.source)[2]
    return error < RIGHT_NSE and result.report.job.labels == {"number": str(number)}


def run(folder: Path, jobs: int, kills: int, database_url: str | None, seed: int = 0) -> Tally:
    """A server with its own worker, and a second worker beside it."""
    rng, done = random.Random(seed), Counter[str]()
    with Facility(folder, database_url=database_url, worker_timeout_s=5) as site, ThreadPoolExecutor(RIGS) as rigs:
        server, worker = site.serve(), site.start("worker")
        outcomes = [rigs.submit(rig, site.url, number) for number in range(jobs)]
        stretch = jobs / (kills + 1)
        for kill in range(kills):
            while sum(outcome.done() for outcome in outcomes) < stretch * (kill + 0.5):
                time.sleep(0.02)
            time.sleep(rng.uniform(0, 0.3))
            victim = rng.choice(["server alone", "server and its worker", "worker", "worker's solver", "everything"])
            done[victim] += 1
            if victim == "worker's solver":
                with suppress(ProcessLookupError, IndexError):
                    os.kill(rng.choice([*server.children().values(), *worker.children().values()]), signal.SIGKILL)
            if victim in ("worker", "everything"):
                worker.kill()
            if victim == "server alone":
                server.popen.kill()
            elif victim in ("server and its worker", "everything"):
                server.kill()
            if victim in ("worker", "everything"):
                worker = site.start("worker")
            if "worker" not in victim or "server" in victim:
                server.popen.wait()
                server = site.serve()
        right = sum(outcome.result() for outcome in outcomes)
        with Client(site.url) as client:
            stored = list(client.jobs())
    return Tally(right, len(stored), sum(job.attempts > 1 for job in stored), done)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--database", choices=["sqlite", "postgresql"])
    given, failed = parser.parse_args(), False
    for database in [given.database] if given.database else ["sqlite", "postgresql"]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            url = stack.enter_context(postgres()).new_database() if database == "postgresql" else None
            tally = run(folder, given.jobs, given.kills, url, given.seed)
        print(
            f"{database}: {tally.right} of {given.jobs} right, {tally.stored} stored, "
            f"{tally.interrupted} killed in mid-solve; kills: {dict(tally.kills)}",
            flush=True,
        )
        failed |= not tally.right == tally.stored == given.jobs
    sys.exit(failed)


if __name__ == "__main__":
    main()
