"""Data directories of earlier versions, backups, and shared storage."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from ringphase import InputError
from ringphase_api import Client
from ringphase_service.jobs import tables
from ringphase_service.jobs.store import Store
from ringphase_service.settings import Settings
from support.serving import SMALL, attempt, post, serving, submit, until

STORED = Path(__file__).with_name("data-v1")
STORED_KEY = "rp_only-for-this-fixture"


def assert_solved(client, job):
    assert SMALL.field_error(client.result(job, timeout_s=120).field) < 3e-4


def test_a_directory_of_format_1_opens_whole_and_its_queued_job_runs(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        states = dict(database.execute("SELECT state, id FROM ringphase_jobs"))
    assert states.keys() == {"queued", "succeeded", "cancelled"}
    with serving(tmp_path, workers=1) as http, Client(str(http.base_url), STORED_KEY) as client:
        assert_solved(client, states["queued"])
        assert_solved(client, states["succeeded"])
        assert client.download(states["succeeded"], "png").startswith(b"\x89PNG")
        assert b"Provenance" in client.download(states["succeeded"], "html")
        assert client.compare(states["succeeded"], states["queued"]).elements == []
        assert [job.id for job in client.jobs(labels={"unit": "7"})] == [states["succeeded"]]
        assert [each.id for each in client.units({"unit": "7"})] == [states["succeeded"]]
        assert client.lot({}).figures["estimated_nse"].units == 2
        assert client.status(states["cancelled"]).state == "cancelled"
        assert_solved(client, client.submit(None, SMALL.job, reuse=states["cancelled"]))
        # The stored bytes, since a pattern that is computed again differs in its last bits between processors.
        pattern = "pattern.npz", (STORED / "blobs/b8/b8b4a297bf9d441c95131298648b3ff6").read_bytes()
        again = client.submit(pattern, SMALL.job | {"labels": {"unit": "7"}}, idempotency_key="first")
        assert again.id == states["succeeded"]
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        assert database.execute("SELECT version FROM ringphase_format").fetchall() == [(2,)]


def test_a_database_of_format_1_is_migrated_on_either_engine(tmp_path, database_url):
    with serving(tmp_path, database_url=database_url) as http:
        done, _ = done_and_queued(http)
        with http.store.database.writing() as connection:
            for table in (tables.units, tables.callbacks):
                table.drop(connection)
            connection.execute(tables.formats.update().values(version=1))
    with serving(tmp_path, database_url=database_url) as http:
        assert [each["id"] for each in http.get("/v1/lots/units").json()["units"]] == [done]


def test_a_directory_of_a_later_format_is_refused(tmp_path):
    Store(Settings(data_dir=tmp_path)).close()
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database, database:
        database.execute("UPDATE ringphase_format SET version = 99")
    with pytest.raises(InputError, match="format 99"):
        Store(Settings(data_dir=tmp_path))


def test_the_wrong_storage_or_database_is_refused_at_the_start(tmp_path):
    Store(Settings(data_dir=tmp_path)).close()
    with pytest.raises(InputError, match="not the storage of this database"):
        Store(Settings(data_dir=tmp_path, storage_url=str(tmp_path / "other")))
    with pytest.raises(InputError, match="must be postgresql://") as refused:
        Store(Settings(data_dir=tmp_path, database_url="mysql://me:secret@localhost/jobs"))
    assert "secret" not in str(refused.value)


def done_and_queued(http):
    ids = submit(http), submit(http)
    attempt(http.store, ids[0]).run()
    return ids


def assert_restored(data_dir, ids, **settings):
    with serving(data_dir, workers=1, **settings) as http, Client(str(http.base_url)) as client:
        assert {job.id for job in client.jobs()} == set(ids)
        for job_id in ids:
            assert_solved(client, job_id)


@pytest.mark.further
def test_a_backup_taken_while_serving_restores_results_and_the_queue(cli):
    with serving(Path("ringphase-data")) as http:
        ids = done_and_queued(http)
        assert cli("backup", "monday")[:2] == (0, "2 jobs are backed up in monday\n")
        assert "must be new" in cli("backup", "monday")[2]
    shutil.rmtree("ringphase-data")
    assert_restored(Path("monday"), ids)


@pytest.mark.further
def test_a_postgresql_dump_and_a_copy_of_the_storage_restore_everything(tmp_path, postgres):
    from facility import postgres_programs

    old, new, programs = postgres.new_database(), postgres.new_database(), postgres_programs()
    with serving(tmp_path, database_url=old, storage_url=str(tmp_path / "storage")) as http:
        ids = done_and_queued(http)
        subprocess.run([programs / "pg_dump", "--format=custom", "--file", tmp_path / "dump", old], check=True)
        shutil.copytree(tmp_path / "storage", tmp_path / "copy")
    shutil.rmtree(tmp_path / "storage")
    subprocess.run([programs / "pg_restore", "--no-owner", "--dbname", new, tmp_path / "dump"], check=True)
    assert_restored(tmp_path, ids, database_url=new, storage_url=str(tmp_path / "copy"))


@pytest.mark.further
def test_two_servers_share_postgresql_and_s3(tmp_path, postgres, monkeypatch):
    pytest.importorskip("moto")
    from facility import free_port

    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    endpoint = f"http://127.0.0.1:{(port := free_port())}"
    options = {"endpoint_url": endpoint, "key": "test", "secret": "test"}
    shared = {"database_url": postgres.new_database(), "storage_url": "s3://range/jobs", "storage_options": options}

    def bucket(method):
        try:
            return httpx.request(method, f"{endpoint}/range", trust_env=False).text or "made"
        except httpx.TransportError:
            return None

    with subprocess.Popen([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]) as s3:
        try:
            until(lambda: bucket("PUT"))
            with serving(tmp_path / "a", **shared) as first, serving(tmp_path / "b", workers=1, **shared) as second:
                job_id = submit(first)
                assert_solved(Client(str(second.base_url)), job_id)
                assert bucket("GET").count("<Key>") == 3
                first.delete(f"/v1/jobs/{job_id}")
                assert bucket("GET").count("<Key>") == 1
                s3.kill()
                assert post(first).status_code == 503
        finally:
            s3.kill()
    assert list(tmp_path.iterdir()) == []
