"""What the service adds to a small job, over the round trip of an empty job through a DBOS queue."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from dbos import DBOS, DBOSClient

from facility import Facility
from ringphase_api import Client
from ringphase_service.http.watch import TICK_S
from ringphase_service.jobs.worker import POLL_S
from ringphase_service.tasks.simulation import random_array


def bare_worker(url: str) -> None:
    DBOS(config={"name": "bare", "system_database_url": url, "log_level": "WARNING"})
    DBOS.workflow(name="nothing")(lambda: None)
    DBOS.launch()
    DBOS.register_queue("jobs", polling_interval_sec=POLL_S)
    print(flush=True)
    sys.stdin.read()


def round_trips(draws: int, device: str) -> None:
    """Both poll at the service's own intervals, and the two take turns."""
    example, ours, floor = random_array(4, snr_db=40, seed=0), [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        Facility(Path(folder), device=device) as site,
        Client(site.url) as client,
    ):
        site.serve()
        url = f"sqlite:///{folder}/bare.sqlite"
        with subprocess.Popen([sys.executable, __file__, url], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
            worker.stdout.readline()
            queue = DBOSClient(system_database_url=url)
            for _ in range(3 + 4 * draws):
                began = time.perf_counter()
                solver = client.retrieve(example.pattern, example.job).report.seconds
                between = time.perf_counter()
                queue.enqueue({"queue_name": "jobs", "workflow_name": "nothing"}).get_result(
                    polling_interval_sec=TICK_S
                )
                ours.append(between - began - solver)
                floor.append(time.perf_counter() - between)
            queue.destroy()
            worker.kill()
    added, empty = median(ours[3:]), median(floor[3:])
    print(f"round trip less the solve: {1e3 * added:.0f} ms, {added / empty:.2f} × an empty job ({1e3 * empty:.0f} ms)")


if __name__ == "__main__":
    bare_worker(sys.argv[1])
