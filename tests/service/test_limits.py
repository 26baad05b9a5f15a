import gzip
import io
import os
import resource
import subprocess
import sys

import httpx
import openpyxl
import pytest
import scipy.io

from ringphase import InputError
from ringphase_api.job import TableOptions
from ringphase_service.formats.json_text import parse_object
from ringphase_service.formats.patterns import recognise
from ringphase_service.formats.upload import Upload
from support.serving import SMALL, assert_problem, post, serving, submit

AS_JSON = {"content-type": "application/json"}


def test_a_full_queue_refuses_new_jobs_but_answers_repeats(tmp_path, database_url):
    with serving(tmp_path, database_url=database_url, max_queued=2) as http:
        key = {"Idempotency-Key": "k"}
        first, _ = submit(http, headers=key), submit(http)
        assert_problem(reply := post(http), 429, "limit of 2")
        assert (reply.headers["retry-after"], submit(http, headers=key)) == ("10", first)
        http.post(f"/v1/jobs/{first}/cancel")
        assert post(http).status_code == 202


def test_the_rate_is_limited_for_each_key_and_by_default_not_on_loopback_without_keys(tmp_path, monkeypatch):
    monkeypatch.setattr("ringphase_service.http.access.REQUESTS_PER_MINUTE", 3)
    with serving(tmp_path) as http:
        assert {http.get("/v1/jobs").status_code for _ in range(6)} == {200}
        for name in ("greedy", "other"):
            key = {"X-API-Key": http.store.keys.add(name)}
            replies = [http.get("/v1/jobs", headers=key) for _ in range(6)]
            assert [reply.status_code for reply in replies[:3]] == [200] * 3
            assert_problem(replies[-1], 429, "3 requests a minute")
            assert 1 <= int(replies[-1].headers["retry-after"]) <= 60


def test_a_time_budget_is_held_to_the_services_limit(tmp_path):
    with serving(tmp_path, max_time_budget_s=30) as http:
        assert_problem(post(http, job=SMALL.job | {"time_budget_s": 31}), 422, "time_budget_s", "30 s")
        assert post(http).json()["job"]["time_budget_s"] == 30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_depth_counts_brackets_outside_text_only(encoding):
    def nested(depth):
        return ('{"[[\\"[[": "' + "[" * 99 + '\\\\", "a": ' + "[" * (depth - 1) + "]" * (depth - 1) + "}").encode(
            encoding
        )

    assert "a" in parse_object("job", nested(32))
    with pytest.raises(InputError, match="32 levels"):
        parse_object("job", nested(33))


def test_a_table_with_too_many_rows_is_refused_before_they_are_parsed(monkeypatch):
    def read(lines, options):
        sizes.append(len(lines.upload.data))
        return real(lines, options)

    sizes, real = [], recognise.read_delimited
    monkeypatch.setattr(recognise, "read_delimited", read)
    monkeypatch.setattr(recognise.limits, "MAX_SAMPLES", 50_000)
    packed = gzip.compress(b"u,v,power\n" + b"0.1,0.2,3\n" * 100_000)
    with pytest.raises(InputError, match="100,001 samples in one set, past the limit"):
        recognise.read_pattern_file(Upload("pattern", "long.csv.gz", packed), TableOptions())
    assert max(sizes) <= recognise.SAMPLE_BYTES


def test_a_good_file_that_does_not_fit_in_memory_is_not_called_broken(tmp_path, monkeypatch):
    def no_room(*_, **__):
        raise MemoryError

    book, workbook = openpyxl.Workbook(), io.BytesIO()
    book.save(workbook)
    monkeypatch.setattr("numpy.lib.format.read_array", no_room)
    monkeypatch.setattr("openpyxl.load_workbook", no_room)
    with serving(tmp_path) as http:
        for pattern in (None, workbook.getvalue()):
            assert_problem(post(http, pattern=pattern), 413, "too little memory")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_a_signal_that_reaches_the_reader_of_a_mat_file_does_not_make_the_file_broken(monkeypatch):
    class Signalled(subprocess.Popen):
        def __init__(self, *given, **options):
            super().__init__(*given, **options)
            groups.append(os.getpgid(self.pid))
            if len(groups) == 1:
                self.terminate()

    groups, file = [], io.BytesIO()
    scipy.io.savemat(file, SMALL.arrays)
    monkeypatch.setattr(subprocess, "Popen", Signalled)
    assert len(recognise.read_pattern_file(Upload("pattern", "scan.mat", file.getvalue()), TableOptions()).sets) == 1
    assert (len(groups), os.getpgrp() in groups) == (2, False)


@pytest.mark.further
@pytest.mark.skipif(sys.platform != "linux", reason="caps a running process")
def test_each_limit_holds_under_a_memory_cap(tmp_path):
    from facility import Facility

    with Facility(tmp_path, workers=0, max_queued=3) as site, httpx.Client(base_url=site.url, timeout=120) as http:
        server = site.serve()
        submit(http)
        cap = int(server.megabytes("VmData") + 400) * 2**20
        resource.prlimit(server.pid, resource.RLIMIT_DATA, (cap, cap))
        endless = (bytes(2**20) for _ in range(2000))
        assert_problem(http.post("/v1/jobs", content=endless, headers=AS_JSON), 413, "256 MB")
        assert_problem(post(http, pattern=gzip.compress(bytes(2**24)) * 200), 422, "unpacks past")
        for filling, cause in ((b"[],", "lists"), (b'"",', "texts"), (b"0,0,", "values"), (b"[", "lists")):
            body = b'{"pattern": [' + filling * 15_000_000
            assert_problem(http.post("/v1/jobs", content=body, headers=AS_JSON), 422, cause, "limit")
        assert_problem(http.post("/v1/jobs", content=b"[" * 10**5, headers=AS_JSON), 422, "32 levels")
        huge = SMALL.job | {"antenna": SMALL.job["antenna"] | {"nx": 1000, "ny": 1000}}
        assert_problem(post(http, job=huge), 422, "limit")
        wrong = SMALL.job | {"antenna": SMALL.job["antenna"] | {"mask": [[None] * 500_000]}}
        assert_problem(post(http, job=wrong), 422, "antenna.mask")
        within_limits = b'{"pattern": {"power": [' + b"0.5," * 15_000_000 + b"0]}}"
        assert_problem(http.post("/v1/jobs", content=within_limits, headers=AS_JSON), 413, "too little memory")
        assert [post(http).status_code for _ in range(3)] == [202, 202, 429]
