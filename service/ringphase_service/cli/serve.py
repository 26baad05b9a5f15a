"""`ringphase serve` and `ringphase worker`."""

import logging
import os
import signal
import sys
import threading
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ringphase_service.cli.options import DeviceChoice, DeviceOption

if TYPE_CHECKING:
    from ringphase_service.settings import Settings

DataDir = Annotated[Path | None, Option(help="Where jobs and results are kept.  [default: ringphase-data]")]


def load_settings(**flags: Any) -> "Settings":
    from pydantic import ValidationError

    from ringphase import InputError
    from ringphase_service.settings import Settings

    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(str(fault["loc"][0]), f"{fault['msg']}, not {fault['input']!r}") from error


def _log_to_stderr(level: int) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("ringphase_service").setLevel(level)
    logging.getLogger("dbos").setLevel(logging.WARNING)


def serve(
    host: Annotated[str | None, Option(help="[default: 127.0.0.1]")] = None,
    port: Annotated[int | None, Option(help="0 takes a free one.  [default: 8000]")] = None,
    data_dir: DataDir = None,
    workers: Annotated[int | None, Option(help="Worker processes to start.  [default: 1]")] = None,
    device: DeviceOption = DeviceChoice.auto,
) -> None:
    """Start the HTTP service and its worker."""
    from ringphase_service.http.server import Server

    _log_to_stderr(logging.INFO)
    server = Server(load_settings(host=host, port=port, data_dir=data_dir, workers=workers, device=device.value))
    print(f"ringphase is at {server.url}, and its API reference at {server.url}/docs", flush=True)
    server.run()


def worker(
    data_dir: DataDir = None,
    device: DeviceOption = DeviceChoice.auto,
    worker_id: Annotated[str | None, Option("--id", hidden=True)] = None,
    supervised: Annotated[bool, Option(hidden=True)] = False,
) -> None:
    """Start one more worker for a server's data directory."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())

    def follow_server() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    if supervised:
        threading.Thread(target=follow_server, daemon=True).start()

    from ringphase_service.jobs.worker import Worker

    _log_to_stderr(logging.WARNING if supervised else logging.INFO)
    Worker(load_settings(data_dir=data_dir, device=device.value), worker_id or uuid.uuid4().hex).run(stop)
    os._exit(0)  # a solve under way cannot be joined, and has been handed back to the queue
