"""The server under load: pollers beside a busy worker, many stored jobs, and its memory. Needs `wrk`.

python benchmarks/load.py [--database sqlite|postgresql] [--only pollers|size|memory|lots|reuse]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
import timeit
import uuid
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median

import httpx
import numpy as np
import sqlalchemy as sa
from fastapi import FastAPI

from facility import Facility, free_port, postgres
from ringphase_api import Client
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.tables import jobs, labels, units
from ringphase_service.settings import Settings
from ringphase_service.tasks.simulation import random_array

POLLERS = 100
SMALL = random_array(4, snr_db=40, seed=0)

bare = FastAPI()


@bare.get("/")
async def nothing() -> dict[str, str]:
    return {"status": "ok"}


def rate(url: str, *options: str) -> tuple[float, int]:
    """Requests a second, and how many failed."""
    command = ["wrk", "-t1", f"-c{POLLERS}", "-d5s", *options, url]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    faults = " ".join(re.findall(r"(?:Socket errors|Non-2xx or 3xx responses):(.*)", printed))
    return float(re.findall(r"Requests/sec:\s*([\d.]+)", printed)[0]), sum(map(int, re.findall(r"\d+", faults)))


def pollers(folder: Path, new_database) -> None:
    """Each of a hundred jobs is polled: one running, some done and the rest queued."""
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "load:bare", f"--port={port}", "--log-level=error", "--no-access-log"]
    with Facility(folder, database_url=new_database()) as site, Client(site.url) as client, ExitStack() as stack:
        stack.callback(subprocess.Popen(command, cwd=Path(__file__).parent).kill)
        site.serve()
        ids = [client.wait(client.submit(SMALL.pattern, SMALL.job)).id for _ in range(30)]
        large = random_array(96, snr_db=20, seed=0)
        ids.append(client.submit(large.pattern, large.job).id)
        ids += [client.submit(None, large.job, reuse=ids[-1]).id for _ in range(POLLERS - len(ids))]
        script = folder / "poll.lua"
        script.write_text(
            f"local ids, made, n = {{{', '.join(map(repr, ids))}}}, {{}}, 0\n"
            "init = function() for i, id in ipairs(ids) do made[i] = wrk.format('GET', '/v1/jobs/' .. id) end end\n"
            "request = function() n = n % #made + 1 return made[n] end\n"
        )
        runs = [(rate(site.url, "-s", str(script)), rate(f"http://127.0.0.1:{port}/")) for _ in range(3)]
        assert any(client.jobs(state="queued")), "the worker was not busy throughout"
    ours, floor = (median(run[side][0] for run in runs) for side in range(2))
    errors = sum(run[0][1] for run in runs)
    print(f"{POLLERS} pollers: {ours:.0f} reads/s, {ours / floor:.2f} × a bare route ({floor:.0f}/s), {errors} errors")


def copy_job(store: Store, count: int, failed: int = 100) -> None:
    """Fills the database with copies of its one job, up to `count`."""
    (row,) = store.database.rows(sa.select(jobs))
    (summary,) = store.database.rows(sa.select(units))
    for first in range(1, count, 2000):
        rows = [
            row._asdict()
            | {"id": uuid.uuid4().hex, "workflow": uuid.uuid4().hex, "idempotency_key": None}
            | {"created_at": row.created_at - n, "labels": {"unit": str(n % 10)}}
            | ({"state": "failed", "verdict": None, "estimated_nse": None} if n * failed % count == 0 < failed else {})
            for n in range(first, min(first + 2000, count))
        ]
        marks = [
            {"id": r["id"], "name": "unit", "value": r["labels"]["unit"], "created_at": r["created_at"]} for r in rows
        ]
        summaries = [summary._asdict() | {key: r[key] for key in ("id", "created_at")} for r in rows if r["verdict"]]
        with store.database.writing() as connection:
            connection.execute(jobs.insert(), rows)
            connection.execute(labels.insert(), marks)
            connection.execute(units.insert(), summaries)
    if not store.database.sqlite:
        store.database.change(sa.text("ANALYZE"))  # as autovacuum would have, while so many jobs came


def size(folder: Path, new_database) -> None:
    with ExitStack() as stack:
        sites = []
        for count in (1000, 100_000):
            (folder / str(count)).mkdir()
            site = stack.enter_context(Facility(folder / str(count), database_url=new_database()))
            server = site.serve()
            with Client(site.url) as client:
                client.retrieve(SMALL.pattern, SMALL.job)
            server.kill()
            with closing(Store(Settings(**site.settings))) as store:
                copy_job(store, count)
                ids = [
                    row.id for row in store.database.rows(sa.select(jobs.c.id).order_by(sa.func.random()).limit(200))
                ]
            site.serve(workers=0)
            http = stack.enter_context(httpx.Client(base_url=f"{site.url}/v1", trust_env=False))
            middle = http.get("jobs", params={"state": "failed"}).json()["next_cursor"]
            sites.append((http, ids, middle))
        queries = ("jobs/{id}", "jobs", "jobs?state=failed", "jobs?label=unit=3", "jobs?cursor={middle}")
        for query in queries:
            times: tuple[list[float], ...] = [], []
            for turn in range(200):
                for seconds, (http, ids, middle) in zip(times, sites, strict=True):
                    began = time.perf_counter()
                    http.get(query.format(id=ids[turn], middle=middle)).raise_for_status()
                    seconds.append(time.perf_counter() - began)
            few, many = map(median, times)
            print(f"{query:22} {1e3 * few:.1f} ms at 1,000 jobs, and {many / few:.2f} × that at 100,000", flush=True)


def lots(folder: Path, new_database) -> None:
    """Of a 16 × 16 array with limits."""
    rng, times = np.random.default_rng(0), []
    codes = 1j ** rng.integers(4, size=(2048, 16, 16))
    power = abs(np.tensordot(codes, 1 + 0.05 * rng.normal(size=(16, 16))) + 0.1 * rng.normal(size=2048))[:, None] ** 2
    antenna = {"kind": "array", "nx": 16, "ny": 16, "dx_m": 0.015, "dy_m": 0.015}
    job = {"frequency_hz": 10e9, "antenna": antenna, "spec": {"gain_db": 2, "phase_deg": 20}}
    for count in (500, 10_000):
        (folder / str(count)).mkdir()
        with Facility(folder / str(count), database_url=new_database()) as site, Client(site.url) as client:
            server = site.serve()
            client.retrieve({"power": power, "u": [0.0], "v": [0.0], "codes": codes}, job)
            server.kill()
            with closing(Store(Settings(**site.settings))) as store:
                copy_job(store, count + 1, 0)
                store.database.change(labels.update().values(value="1"))
            site.serve(workers=0)
            asks = lambda: client.lot({"unit": "1"}), lambda: next(client.units({"unit": "1"}))
            times.append([median(timeit.repeat(ask, number=1, repeat=7)) for ask in asks])
            assert client.lot({"unit": "1"}).elements.units == count
    for name, few, many in zip(("the whole lot", "a page of 200 units"), *times, strict=True):
        print(f"{name}: {1e3 * few:.0f} ms for 500 units, and {many / few:.1f} × that for 10,000")


def memory(folder: Path, new_database) -> None:
    with Facility(folder, database_url=new_database()) as site, Client(site.url) as client:
        server, readings = site.serve(workers=2), []
        for _ in range(10):
            for job in [client.submit(SMALL.pattern, SMALL.job | {"method": "rings"}) for _ in range(100)]:
                client.result(job)
            readings.append(f"{server.megabytes():.0f}")
    print(f"server memory after each 100 of 1,000 jobs: {', '.join(readings)} MB")


def reuse(folder: Path, new_database) -> None:
    """A lot of 8 × 8 arrays in a small chamber, one after another through one worker."""
    antenna = "--array 8x8 --spacing 5.35mm --frequency 28GHz --polarisation x --radius 160mm --offset 30,-20,15mm"
    units, times = [folder / str(seed) for seed in range(10)], []
    for unit in units:
        given = "simulate", *antenna.split(), "--dead", "1", "--seed", unit.name, "--out-dir", unit
        subprocess.run([sys.executable, "-m", "ringphase_service", *given], check=True, capture_output=True)
    with Facility(folder, database_url=new_database()) as site, Client(site.url) as client:
        site.serve(workers=1)
        while httpx.get(f"{site.url}/readyz", trust_env=False).is_error:
            time.sleep(0.1)
        for unit in units * 20:
            began, patterns = time.perf_counter(), [unit / "theta.npz", unit / "phi.npz"]
            assert client.retrieve(patterns, unit / "job.json", design=unit / "design.npz").solved
            times.append(time.perf_counter() - began)
    print(
        f"the first unit takes {times[0]:.2f} s, and the mean of {len(times)} is {np.mean(times) / times[0]:.2f} × that"
    )


def main() -> None:
    parts = {part.__name__: part for part in (pollers, size, memory, lots, reuse)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], default="sqlite")
    parser.add_argument("--only", choices=parts)
    given = parser.parse_args()
    with ExitStack() as stack:
        new_database = stack.enter_context(postgres()).new_database if given.database == "postgresql" else lambda: None
        for name in [given.only] if given.only else parts:
            with tempfile.TemporaryDirectory() as folder:
                parts[name](Path(folder), new_database)


if __name__ == "__main__":
    main()
