import subprocess
import sys

import pytest

from support.serving import attempt, serving, submit

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.mark.further
def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(tmp_path, database_url):
    pytest.importorskip("schemathesis")
    with serving(tmp_path / "data", database_url=database_url) as http:
        http.store.heartbeats.beat("idle", "cpu", timeout_s=3600)
        attempt(http.store, done := submit(http)).run()
        # A job that has ended answers a long poll and an event stream at once. Deleting gets ids of its own.
        (tmp_path / "schemathesis.toml").write_text(
            f'[[operations]]\nexclude-method = "DELETE"\nparameters = {{ "path.id" = "{done}" }}\n'
        )
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{http.base_url}/openapi.json", "--seed=1"]
        command += [
            f"--checks={CHECKS},response_headers_conformance",
            "--max-examples=25",
            "--generation-database=none",
        ]
        command += ["--phases=examples,coverage,fuzzing", "--suppress-health-check=all"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        assert len(http.get("/v1/jobs").json()["jobs"]) > 1  # some of what it sent was accepted
