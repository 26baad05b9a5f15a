import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pytest

import ringphase_api as api
from support.scenes import npz
from support.serving import SLOW, SMALL, attempt, serving


@pytest.fixture
def client(http):
    with api.Client(str(http.base_url)) as client:
        yield client


def test_arrays_and_paths_give_the_same_typed_result(client, tmp_path):
    (tmp_path / "scan.npz").write_bytes(npz(**SMALL.arrays))
    (tmp_path / "job.json").write_text(json.dumps(SMALL.job), encoding="utf-8-sig")
    seen = []
    first = client.retrieve(SMALL.arrays, api.Job(**SMALL.job), progress=lambda status: seen.append(status.state))
    second = client.retrieve([tmp_path / "scan.npz"], str(tmp_path / "job.json"))
    assert (first.solved, seen[-1], first.aperture_field) == (True, "succeeded", None)
    assert SMALL.source_error(first.excitations) < 3e-4
    np.testing.assert_array_equal(first.field, second.field)
    assert second.report.inputs[0].name == "scan.npz"


def test_masked_samples_and_numpy_numbers_travel_as_meant(client):
    power = np.ma.masked_array(SMALL.pattern.power, np.eye(*SMALL.field.shape, dtype=bool))
    result = client.retrieve(SMALL.arrays | {"power": power}, SMALL.job | {"seed": np.int64(3)})
    assert (result.report.patterns[0].samples.not_measured, result.report.job.seed) == (power.mask.sum(), 3)


@pytest.mark.further
def test_cancelling_frees_the_worker_and_priority_orders_the_queue(client):
    slow = client.submit(SLOW.arrays, SLOW.job | {"time_budget_s": 3000, "priority": 100})
    with pytest.raises(api.WaitTimeout):
        client.wait(slow, timeout_s=0.2)

    def cancel_in_mid_solve(status):
        if status.progress.seconds and not status.ended:
            queued.extend(client.submit(SMALL.arrays, SMALL.job | {"priority": n}) for n in (-1, 0, 5) * (not queued))
            client.cancel(status)

    queued = []
    with pytest.raises(api.JobCancelled):
        client.result(slow, cancel_in_mid_solve)
    starts = [client.wait(job, timeout_s=100).started_at for job in queued]
    assert starts == sorted(starts, reverse=True)
    assert slow.id in [job.id for job in client.jobs(state="cancelled")]


def test_problems_become_typed_exceptions(client, tmp_path):
    with pytest.raises(api.BadInput, match="GHz") as refused:
        client.submit(SMALL.arrays, SMALL.job | {"frequency_hz": 10})
    assert (refused.value.field, refused.value.status) == ("frequency_hz", 422)
    for patterns in (SMALL.pattern.power, tmp_path / "missing", {"power": [[1], [2, 3]]}):
        with pytest.raises(api.BadInput, match="pattern"):
            client.submit(patterns, SMALL.job)
    with pytest.raises(api.NotFound):
        client.delete("0" * 32)
    with pytest.raises(api.BadInput, match="not a job's id"):
        client.status("../../metrics")
    with pytest.raises(api.Conflict):
        client.cancel(client.wait(client.submit(SMALL.arrays, SMALL.job)))


class Unreliable(httpx.HTTPTransport):
    """Delivers each request, and spoils the first replies."""

    def __init__(self, *faults):
        super().__init__()
        self.faults = list(faults)

    def handle_request(self, request):
        reply = super().handle_request(request)
        if not self.faults:
            return reply
        reply.close()
        if isinstance(fault := self.faults.pop(0), Exception):
            raise fault
        return httpx.Response(fault, text="<html>a proxy's page</html>")


def test_lost_replies_never_make_a_second_job(tmp_path):
    with serving(tmp_path) as http:
        url = str(http.base_url)
        client = api.Client(url, transport=Unreliable(httpx.ReadError("reset"), 502, httpx.ReadTimeout("")))
        first = client.submit(SMALL.arrays, SMALL.job)
        with pytest.raises(api.Unavailable, match="503") as gave_up:
            api.Client(url, transport=Unreliable(503), retry_for_s=0).submit(SMALL.arrays, SMALL.job)
        second = client.submit(SMALL.arrays, SMALL.job, idempotency_key=gave_up.value.idempotency_key)
        assert [job.id for job in client.jobs()] == [second.id, first.id]


def test_the_key_comes_from_the_environment_and_a_failed_job_raises(tmp_path, monkeypatch):
    with serving(tmp_path, max_attempts=1) as http:
        monkeypatch.setenv("RINGPHASE_KEY", http.store.keys.add("rig"))
        client = api.Client(str(http.base_url))
        job = client.submit(SMALL.arrays, SMALL.job)
        attempt(http.store, job.id, "killed")._begin()
        attempt(http.store, job.id).run()
        with pytest.raises(api.JobFailed, match="worker died"):
            client.result(job)
        with pytest.raises(api.NotAllowed):
            api.Client(str(http.base_url), "rp_wrong").status(job)


def test_an_upload_goes_in_small_pieces_and_whole_on_every_try():
    class Counting(httpx.BaseTransport):
        def handle_request(self, request):
            tries.append([len(piece) for piece in request.stream])
            return httpx.Response(503 if len(tries) == 1 else 422)

    tries = []
    with pytest.raises(api.BadInput):
        api.Client(transport=Counting()).submit(("scan.npz", bytes(2**22)), SMALL.job)
    assert max(tries[0]) <= 2**16 < 2**22 < sum(tries[0]) == sum(tries[1])


def test_a_wait_gives_up_on_a_frozen_server_when_its_time_is_over():
    with socket.create_server(("127.0.0.1", 0)) as frozen, ThreadPoolExecutor() as pool:
        client = api.Client(f"http://127.0.0.1:{frozen.getsockname()[1]}", retry_for_s=40, timeout_s=40)
        assert isinstance(pool.submit(client.wait, "0" * 32, timeout_s=0.1).exception(30), api.Unavailable)


def test_importing_the_client_loads_neither_engine_nor_server():
    code = "import sys; from ringphase_api import Client; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "httpx" in loaded
    assert not loaded & {"ringphase", "ringphase_service", "fastapi", "scipy", "llvmlite", "sqlalchemy", "dbos"}


def test_the_command_line_works_through_a_service(cli, http):
    url = ("--url", http.base_url)
    Path("scan.npz").write_bytes(npz(**SMALL.arrays))
    Path("job.json").write_text(json.dumps(SMALL.job))
    code, out, _ = cli("retrieve", "scan.npz", "--job", "job.json", "--label", "by=cli", "--out", "a.npz", *url)
    assert (code, SMALL.field_error(np.load("a.npz")["field"]) < 3e-4) == (0, True)
    (line,) = cli("jobs", "--label", "by=cli", *url)[1].splitlines()
    job_id = line.split()[0]
    assert job_id in out
    assert "solved" in cli("jobs", *url, "show", job_id)[1]
    assert cli("jobs", "fetch", job_id, "--out", "a.csv", *url)[0] == 0
    assert len(Path("a.csv").read_text().splitlines()) == 13
    assert [cli("jobs", command, job_id, *url)[0] for command in ("cancel", "delete", "show")] == [2, 0, 2]
