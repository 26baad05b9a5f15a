"""Callbacks, against a receiver that each test starts on loopback."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import numpy as np
import pytest
from standardwebhooks import Webhook

from facility import Facility
from ringphase import InputError
from ringphase_service.http import webhooks
from ringphase_service.jobs.tables import callbacks
from ringphase_service.settings import load_settings
from support.files import delimited
from support.serving import SMALL, assert_problem, attempt, post, serving, submit, until, wait_for

SECRET, NEXT_SECRET = (f"whsec_{base64.b64encode(bytes(range(first, first + 32))).decode()}" for first in (0, 50))


class Receiver(ThreadingHTTPServer):
    """It answers with each of `statuses` in turn, and then with 204. None is no answer until it is released."""

    def __init__(self, *statuses):
        self.statuses, self.received, self.released = [*statuses], [], threading.Event()
        super().__init__(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.host}/hook?token=private"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()

    def events(self, count, secret=SECRET):
        until(lambda: len(self.received) >= count)
        return [Webhook(secret).verify(body, headers) for _, headers, body in self.received]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        self.server.received.append(
            (self.path, dict(self.headers), self.rfile.read(int(self.headers["content-length"])))
        )
        if status is None:
            self.server.released.wait()
            return
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


def listing(*receivers):
    return {"callback_hosts": ",".join(each.host for each in receivers), "callback_secret": f"{SECRET} {NEXT_SECRET}"}


def assert_all_settled(http):
    until(lambda: not http.store.database.rows(callbacks.select()))


def test_each_end_of_a_job_and_of_a_batch_is_told_once_and_signed(tmp_path, database_url):
    with Receiver() as rig, serving(tmp_path, database_url=database_url, **listing(rig)) as http:
        done, cancelled = (submit(http, callback_url=rig.url, labels={"unit": "7"}) for _ in range(2))
        attempt(http.store, done).run()
        (first,) = rig.events(1)
        assert (first["type"], first["data"]["id"], first["data"]["verdict"]) == ("job.succeeded", done, "solved")
        http.post(f"/v1/jobs/{cancelled}/cancel")
        assert rig.events(2, NEXT_SECRET)[1]["type"] == "job.cancelled"

        sweep = {name: value for name, value in SMALL.job.items() if name != "frequency_hz"} | {"callback_url": rig.url}
        u, v = (each.ravel() for each in np.meshgrid(SMALL.arrays["u"], SMALL.arrays["v"]))
        rows = [[ghz, *row] for ghz in (10, 10.1) for row in zip(u, v, SMALL.arrays["power"].ravel(), strict=True)]
        files = {"pattern": delimited([["f (GHz)", "u", "v", "power"], *rows]).encode()}
        batch = http.post("/v1/batches", data={"job": json.dumps(sweep)}, files=files).raise_for_status().json()
        for job in batch["jobs"]:
            assert len(rig.received) == 2
            attempt(http.store, job["id"]).run()
        assert_all_settled(http)
        *_, last = rig.events(3)
        assert (len(rig.received), last["type"], last["data"]["id"]) == (3, "batch.ended", batch["id"])
        assert [job["state"] for job in last["data"]["jobs"]] == ["succeeded"] * 2


@pytest.mark.parametrize(("statuses", "tries"), [((500, 307), 3), ((410,), 1), ((503,) * 9, 4)])
def test_a_refused_callback_is_sent_again_unchanged_and_follows_no_redirect(
    tmp_path, monkeypatch, caplog, statuses, tries
):
    monkeypatch.setattr(webhooks, "PAUSES_S", (0.01,) * 3)
    with Receiver(*statuses) as rig, serving(tmp_path, **listing(rig)) as http:
        http.post(f"/v1/jobs/{submit(http, callback_url=rig.url)}/cancel")
        assert_all_settled(http)
        assert len(rig.events(tries)) == tries
    assert len({(path, headers["webhook-id"], body) for path, headers, body in rig.received}) == 1
    assert ("callback" in caplog.text, "private" in caplog.text) == (True, False)


def test_a_silent_receiver_holds_up_neither_jobs_nor_another_receiver(tmp_path):
    with (
        Receiver(*[None] * 9) as silent,
        Receiver() as rig,
        serving(tmp_path, workers=1, **listing(silent, rig)) as http,
    ):
        for _ in range(6):
            wait_for(http, submit(http, callback_url=silent.url))
        last = submit(http, callback_url=rig.url)
        assert rig.events(1)[0]["data"]["id"] == last
        assert 0 < len(silent.received) <= 2 * webhooks.FOR_EACH_HOST


@pytest.mark.further
def test_a_kill_in_mid_delivery_loses_no_callback(tmp_path):
    with Receiver(None) as rig, Facility(tmp_path, **listing(rig)) as site:
        server = site.serve()
        with httpx.Client(base_url=site.url, trust_env=False) as http:
            job_id = submit(http, callback_url=rig.url)
        rig.events(1)
        server.kill()
        site.serve(workers=0)
        assert [event["data"]["id"] for event in rig.events(2)] == [job_id] * 2


def test_callbacks_are_off_until_their_host_is_listed(tmp_path, http):
    with Receiver() as rig, Receiver() as other:
        assert_problem(post(http, job=SMALL.job | {"callback_url": rig.url}), 422, "has listed no callback hosts")
        with serving(tmp_path, **listing(rig)) as allowing:
            for url, words in (
                (other.url, "has not listed"),
                (f"http://{rig.host}@{other.host}/", "no user name"),
                (f"http://localhost:{rig.server_port}/", "has not listed"),
                (f"ftp://{rig.host}/", "callback_url"),
            ):
                assert_problem(post(allowing, job=SMALL.job | {"callback_url": url}), 422, words)
            assert allowing.get("/v1/jobs").json()["jobs"] == []


@pytest.mark.parametrize("secret", [None, "whsec_c2hvcnQ=", "not base 64!"])
def test_listed_hosts_need_a_sound_secret(secret):
    with pytest.raises(InputError, match="callback_secret: must be whsec_") as refused:
        load_settings(callback_hosts="127.0.0.1", callback_secret=secret)
    assert str(secret) not in str(refused.value)
