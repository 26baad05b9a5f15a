import json
import logging
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from ringphase import InputError
from ringphase_api import Client, ClientError
from ringphase_service import logs
from ringphase_service.http.server import Server
from ringphase_service.settings import Settings, load_settings
from support.serving import SMALL, assert_problem, attempt, post, serving, submit, until

OPEN = "/healthz", "/readyz", "/v1/service"
OUTSIDE = "https://dashboard.example"


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_a_key_sees_only_its_own_jobs_on_every_route(idle):
    keys = idle.store.keys
    mine, other, admin = bearer(keys.add("mine")), bearer(keys.add("other")), bearer(keys.add("boss", admin=True))
    job_id = submit(idle, headers=mine | {"Idempotency-Key": "1"})
    attempt(idle.store, job_id).run()
    paths = idle.get("/openapi.json").json()["paths"]
    guarded = [(method, path) for path, item in paths.items() for method in item if path not in OPEN]
    assert len(guarded) >= 10
    for method, path in guarded:
        url = re.sub(r"{\w+}", "0", path.replace("{id}", job_id))
        for nobody in ({}, bearer("rp_wrong")):
            assert_problem(idle.request(method, url, headers=nobody), 401, "key")
        if "{id}" in path:
            assert_problem(idle.request(method, url, params={"x": 0, "y": 0}, headers=other), 404)
    assert_problem(idle.post("/v1/jobs", json={"job": SMALL.job, "reuse": job_id}, headers=other), 422, "no job")
    assert idle.get("/v1/jobs?owner=mine", headers=other).json()["jobs"] == []
    assert submit(idle, headers=other | {"Idempotency-Key": "1"}) != job_id
    counts = [len(idle.get("/v1/jobs", headers=caller).json()["jobs"]) for caller in (mine, other, admin)]
    assert counts == [1, 1, 2]
    assert [idle.get("/metrics", headers=caller).status_code for caller in (mine, admin)] == [403, 200]
    assert idle.get("/healthz").status_code == 200


def test_keys_from_the_command_line_are_stored_hashed_and_take_effect_at_once(cli):
    with serving(Path("ringphase-data")) as http:
        key = cli("keys", "add", "range-2")[1].strip()
        job_id = submit(http, headers={"X-API-Key": key})
        assert not any(key.encode() in path.read_bytes() for path in Path().rglob("*") if path.is_file())
        assert "rotate" in cli("keys", "add", "range-2")[2]
        renewed = bearer(cli("keys", "rotate", "range-2")[1].strip())
        assert http.get(f"/v1/jobs/{job_id}", headers=renewed).json()["owner"] == "range-2"
        assert http.get("/v1/jobs", headers=bearer(key)).status_code == 401
        assert cli("keys", "revoke", "range-2")[0] == 0
        until(lambda: http.get("/v1/jobs", headers=renewed).status_code == 401)
        assert http.get("/v1/jobs").status_code == 401  # the last key is gone, and the service stays shut
    assert cli("keys", "list")[1].split()[:2] == ["range-2", "revoked"]
    assert cli("keys", "revoke", "nobody")[0] == cli("keys", "list", "--data-dir", "elsewhere")[0] == 2


def test_listening_beyond_loopback_without_keys_is_refused(cli):
    code, _, error = cli("serve", "--host", "0.0.0.0", "--port", "0")
    assert (code, "keys add" in error, "--allow-anonymous" in error) == (2, True, True)


def test_without_keys_a_foreign_host_or_origin_is_refused(tmp_path):
    with serving(tmp_path, cors_origins=OUTSIDE, allowed_hosts="range.example") as http:
        for host in ("rebound.example", "127.0.0.1.example", "192.0.2.1", "["):
            assert_problem(http.get("/v1/jobs", headers={"Host": host}), 403, "Host")
        for origin in ("https://other.example", "null", "http://127.0.0.1:1"):
            assert_problem(post(http, headers={"Origin": origin}), 403, "Origin")
        for headers in ({"Host": "localhost:1"}, {"Host": "Range.example"}, {"Origin": str(http.base_url)}):
            assert http.get("/v1/jobs", headers=headers).json()["jobs"] == []
        asked = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "idempotency-key"}
        assert http.options("/v1/jobs", headers={"Origin": OUTSIDE} | asked).status_code == 200
        reply = post(http, headers={"Origin": OUTSIDE})
        assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (202, OUTSIDE)
        assert "Location" in reply.headers["access-control-expose-headers"]


def test_behind_a_prefix_links_carry_it_and_keys_still_guard(tmp_path):
    with serving(tmp_path, root_path="/antenna") as http:
        place = post(http, headers=bearer(http.store.keys.add("rig"))).headers["location"]
        assert place.startswith("/antenna/v1/jobs/")
        assert http.get(place.removeprefix("/antenna")).status_code == 401


@pytest.mark.further
def test_tls_with_a_private_certificate(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", "key", "-out", "cert"], cwd=tmp_path, check=True, capture_output=True)
    with serving(tmp_path / "data", tls_cert=tmp_path / "cert", tls_key=tmp_path / "key") as http:
        with Client(str(http.base_url), ca_file=tmp_path / "cert") as client:
            assert list(client.jobs()) == []
        with pytest.raises(ClientError, match="CERTIFICATE_VERIFY_FAILED"):
            list(Client(str(http.base_url)).jobs())
    with pytest.raises(InputError, match="tls_cert"):
        Server(Settings(data_dir=tmp_path / "data", port=0, tls_cert=tmp_path / "key"))


def test_readiness_and_metrics(idle):
    assert_problem(idle.get("/readyz"), 503, "No worker")
    idle.store.heartbeats.beat("silent", "cpu", timeout_s=-1)
    idle.store.heartbeats.beat("gpu-0", "cuda", timeout_s=60)
    assert idle.get("/readyz").json() == {"workers": [{"id": "gpu-0", "device": "cuda", "busy": False}]}
    submit(idle)
    families = text_string_to_metric_families(idle.get("/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert values["ringphase_jobs", "queued"] == values["ringphase_requests_total", "submit_job", "202"] == 1
    assert (values["ringphase_workers", "cuda"], values["ringphase_workers", "cpu"]) == (1, 0)


@pytest.mark.parametrize("form", ["json", "text"])
def test_a_log_line_carries_the_job_and_cannot_be_forged(capsys, monkeypatch, form):
    for name in ("", "dbos"):
        monkeypatch.setattr(logging.getLogger(name), "handlers", [])
    logs.configure(Settings(log_format=form))
    with logs.about_job("abc"):
        logging.getLogger("ringphase_service").warning("failed: %s", "a\nERROR forged \x1b[2J")
    (line,) = capsys.readouterr().err.splitlines()
    assert "\x1b" not in line
    assert json.loads(line)["job_id"] == "abc" if form == "json" else "job abc" in line


def test_settings_come_from_flags_then_the_environment_and_reach_a_child_unchanged(monkeypatch):
    monkeypatch.setenv("RINGPHASE_MAX_QUEUED", "7")
    monkeypatch.setenv("RINGPHASE_PORT", "1")
    settings = load_settings(port=2, host=None, cors_origins=f"{OUTSIDE}/, http://b", storage_options={"anon": True})
    assert (settings.max_queued, settings.port, settings.cors_origins) == (7, 2, [OUTSIDE, "http://b"])
    for name, value in settings.as_environment().items():
        monkeypatch.setenv(name, value)
    assert load_settings() == settings
    with pytest.raises(InputError, match="retention_days"):
        load_settings(retention_days=0)
