"""Real processes on loopback, for the service's benchmarks and tests: servers, workers and PostgreSQL. Needs Linux."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def postgres_programs() -> Path | None:
    """Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


class Postgres:
    """A cluster of its own in a temporary folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.port = folder, free_port()
        self._user = pwd.getpwnam("postgres").pw_uid if os.geteuid() == 0 else None  # it refuses to run as root
        if self._user:
            os.chown(folder, self._user, -1)
        self._run("initdb", "--auth=trust", "--username=ringphase", "--encoding=UTF8", "--no-sync", "data")

    def _run(self, program: str, *arguments: str) -> None:
        command = [f"{postgres_programs()}/{program}", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL)

    def start(self) -> None:
        options = f"-p {self.port} -h 127.0.0.1 -k {self._folder}"
        self._run("pg_ctl", "start", "--wait", "--pgdata=data", "--log=log", f"--options={options}")

    def stop(self) -> None:
        """As a crash would."""
        self._run("pg_ctl", "stop", "--wait", "--pgdata=data", "--mode=immediate")

    def new_database(self) -> str:
        server, name = f"postgresql://ringphase@127.0.0.1:{self.port}", f"jobs_{uuid.uuid4().hex[:8]}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"


@contextmanager
def postgres() -> Iterator[Postgres]:
    with tempfile.TemporaryDirectory() as folder:
        cluster = Postgres(Path(folder))
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.stop()


class Process:
    """A `ringphase` command, with the workers that it starts."""

    def __init__(self, command: list[str], environment: dict[str, str], log: Path) -> None:
        with log.open("a") as file:
            self.popen = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=file, text=True, env=environment, start_new_session=True
            )
        self.pid = self.popen.pid

    def children(self) -> dict[str, int]:
        """Its workers' process numbers, by their ids."""
        found = {}
        for listing in Path(f"/proc/{self.pid}/task").glob("*/children"):
            with suppress(OSError, IndexError):
                for pid in listing.read_text().split():
                    found[Path(f"/proc/{pid}/cmdline").read_text().split("\0")[-2]] = int(pid)
        return found

    def kill(self) -> None:
        """With its workers."""
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.popen.wait()
        self.popen.stdout.close()

    def megabytes(self, kind: str = "VmRSS") -> float:
        return int(Path(f"/proc/{self.pid}/status").read_text().partition(f"{kind}:")[2].split()[0]) / 1024


class Facility:
    """One installation. Leaving the `with` block kills all its processes."""

    def __init__(self, folder: Path, **settings: object) -> None:
        self.settings = {"data_dir": folder / "data", "device": "cpu", "port": free_port()} | settings
        self.url = f"http://127.0.0.1:{self.settings['port']}"
        self.log = folder / "log"
        self._processes: list[Process] = []

    def start(self, command: str, **settings: object) -> Process:
        given = {f"RINGPHASE_{name.upper()}": str(v) for name, v in (self.settings | settings).items() if v is not None}
        environment = {name: value for name, value in os.environ.items() if not name.startswith("RINGPHASE_")} | given
        self._processes.append(Process([sys.executable, "-m", "ringphase_service", command], environment, self.log))
        return self._processes[-1]

    def serve(self, **settings: object) -> Process:
        """Returns once it listens."""
        server = self.start("serve", **settings)
        if not server.popen.stdout.readline():
            raise RuntimeError(self.log.read_text())
        return server

    def __enter__(self) -> "Facility":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.kill()
