"""`ringphase serve`, `ringphase worker` and `ringphase backup`."""

import signal
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ringphase_service.cli.options import DatabaseUrl, DataDir, DeviceChoice, DeviceOption, StorageUrl
from ringphase_service.cli.terminal import FAILED, NOT_SOLVED
from ringphase_service.jobs import health_file

LogFormat = Annotated[str | None, Option(help="json or text.  [default: json]")]
Drain = Annotated[float | None, Option(help="How long SIGTERM waits for a running job.  [default: 25]")]


def serve(
    host: Annotated[str | None, Option(help="[default: 127.0.0.1]")] = None,
    port: Annotated[int | None, Option(help="0 takes a free one.  [default: 8000]")] = None,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    storage_url: StorageUrl = None,
    workers: Annotated[int | None, Option(help="Worker processes.  [default: one for every two cores]")] = None,
    device: DeviceOption = DeviceChoice.auto,
    allow_anonymous: Annotated[
        bool | None, Option("--allow-anonymous", help="Listen beyond loopback although there are no keys.")
    ] = None,
    allowed_hosts: Annotated[str | None, Option(help="Further names of this server, while there are no keys.")] = None,
    cors_origins: Annotated[str | None, Option(help="Origins of outside dashboards, with commas.")] = None,
    callback_hosts: Annotated[
        str | None, Option(help="Where jobs' callbacks may go, with commas. It needs RINGPHASE_CALLBACK_SECRET.")
    ] = None,
    tls_cert: Annotated[Path | None, Option(help="A PEM certificate chain, to serve HTTPS.")] = None,
    tls_key: Annotated[Path | None, Option(help="Its private key.")] = None,
    root_path: Annotated[str | None, Option(help="The prefix under which a proxy serves this.")] = None,
    retention_days: Annotated[float | None, Option(help="Delete jobs this long after they end.")] = None,
    max_upload_mb: Annotated[float | None, Option(help="[default: 256]")] = None,
    max_queued: Annotated[int | None, Option(help="[default: 1000]")] = None,
    max_time_budget_s: Annotated[float | None, Option(help="[default: 3600]")] = None,
    requests_per_minute: Annotated[int | None, Option(help="For each key or address; 0 is no limit.")] = None,
    drain_s: Drain = None,
    log_format: LogFormat = None,
) -> None:
    """Start the HTTP service and its worker. Each flag is also a variable, such as RINGPHASE_DATA_DIR."""
    flags = locals() | {"device": device.value}
    from ringphase_service import logs
    from ringphase_service.http.server import Server
    from ringphase_service.settings import load_settings

    settings = load_settings(**flags)
    logs.configure(settings)
    server = Server(settings)
    print(f"ringphase is at {server.url}, and its API reference at {server.url}/docs", flush=True)
    server.run_until_stopped()


def worker(
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    storage_url: StorageUrl = None,
    device: DeviceOption = DeviceChoice.auto,
    drain_s: Drain = None,
    log_format: LogFormat = None,
) -> None:
    """Start one more worker, and restart it if it dies. Choose its GPU with CUDA_VISIBLE_DEVICES."""
    flags = locals() | {"device": device.value}
    from ringphase.internal import devices
    from ringphase_service import logs
    from ringphase_service.jobs.store import Store
    from ringphase_service.jobs.supervisor import Supervisor
    from ringphase_service.settings import load_settings

    settings = load_settings(**flags)
    logs.configure(settings)
    if settings.device == "cuda":
        devices.select("cuda")
    signals: list[int] = []
    with closing(Store(settings)) as store:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: signals.append(number))
        supervisor = Supervisor(store, settings.all_cores)
        while supervisor.alive:
            if signals:
                supervisor.stop(hurry=signals != [signal.SIGTERM])
            time.sleep(0.05)


def backup(
    folder: Annotated[Path, Argument(help="A new folder. To restore, serve it with --data-dir.")],
    data_dir: DataDir = None,
) -> None:
    """Copy a data directory consistently, while it is in use. Exit 3 means that some job's file was missing."""
    from ringphase_service.cli.keys import open_store
    from ringphase_service.jobs.backup import back_up

    with open_store(data_dir, must_exist=True) as store:
        done = back_up(store, folder)
    print(f"{done.jobs} jobs are backed up in {folder}")
    if done.incomplete:
        print(f"The storage lacks a file of each of these jobs: {', '.join(done.incomplete)}", file=sys.stderr)
        raise Exit(NOT_SOLVED)


def health() -> None:
    """A container's health check: exit 0 if its server or worker has lately touched RINGPHASE_PULSE_FILE."""
    if fault := health_file.fault():
        print(f"unhealthy: {fault}", file=sys.stderr)
        raise Exit(FAILED)
