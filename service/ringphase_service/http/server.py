"""Running the application under uvicorn."""

from __future__ import annotations

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from ringphase import InputError
from ringphase.backend import devices
from ringphase_service.http.app import create_app
from ringphase_service.settings import Settings


class Server:
    """Listens from the moment it is made, so that a taken port is an error before anything else starts."""

    def __init__(self, settings: Settings) -> None:
        if settings.workers and settings.device == "cuda":
            devices.select("cuda")
        ipv6 = ":" in settings.host
        try:
            self._socket = socket.create_server(
                (settings.host, settings.port), family=socket.AF_INET6 if ipv6 else socket.AF_INET, backlog=2048
            )
        except OSError as error:
            raise InputError("port", f"cannot listen on {settings.host}, port {settings.port}: {error}") from error
        # asyncio sets this only on sockets that it made; without it, each reply waits 40 ms for an ACK.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://{f'[{settings.host}]' if ipv6 else settings.host}:{self._socket.getsockname()[1]}"
        self._uvicorn = uvicorn.Server(uvicorn.Config(create_app(settings), log_config=None, access_log=False))

    def run(self) -> None:
        self._uvicorn.run([self._socket])

    @contextmanager
    def in_background(self) -> Iterator[str]:
        thread = threading.Thread(target=self.run)
        thread.start()
        try:
            yield self.url
        finally:
            self._uvicorn.should_exit = True
            thread.join()
