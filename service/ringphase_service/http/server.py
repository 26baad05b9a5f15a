"""Running the application under uvicorn."""

from __future__ import annotations

import asyncio
import logging
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

import uvicorn

from ringphase import InputError
from ringphase.internal import devices
from ringphase_service.http.app import create_app
from ringphase_service.http.context import Context
from ringphase_service.jobs import health_file
from ringphase_service.jobs.store import Store
from ringphase_service.settings import Settings

log = logging.getLogger(__name__)

BACKLOG = 2048
HEALTH_TICKS = 20  # of a tenth of a second
KEEP_ALIVE_S = 75  # longer than the 60 s of common proxies, so that they are the ones to close


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    except OSError as error:
        raise InputError("port", f"cannot listen on {host}, port {port}: {error}") from error
    # asyncio sets this only on sockets that it made; without it, each reply waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class Server(uvicorn.Server):
    """Listens from the moment it is made, so that a taken port is an error before anything else starts."""

    def __init__(self, settings: Settings) -> None:
        if settings.worker_count and settings.device == "cuda":
            devices.select("cuda")
        if settings.tls_key and not settings.tls_cert:
            raise InputError("tls_cert", "is required with tls_key")
        with ExitStack() as on_failure:
            store = Store(settings)
            on_failure.callback(store.close)
            self.context = Context(store)
            config = uvicorn.Config(
                create_app(self.context),
                root_path=settings.root_path,
                log_config=None,
                access_log=False,
                server_header=False,
                ssl_certfile=settings.tls_cert,
                ssl_keyfile=settings.tls_key,
                timeout_keep_alive=KEEP_ALIVE_S,
                timeout_graceful_shutdown=max(round(settings.drain_s), 1),
            )
            try:
                config.load()
            except OSError as error:
                raise InputError("tls_cert", f"cannot load the certificate and its key: {error}") from error
            self._listener = listen(settings.host, settings.port)
            on_failure.pop_all()
        super().__init__(config)
        self._address = settings.host, self._listener.getsockname()[1]
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self.url = f"{'https' if settings.tls_cert else 'http'}://{host}:{self._address[1]}"

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """SIGTERM drains; Ctrl-C, or a second signal, hands running jobs back. Either way the exit is a clean one."""
        self.context.close(hurry=sig == signal.SIGINT or self.should_exit)
        self.should_exit = True

    async def _listen_again(self) -> None:
        """On Windows, asyncio closes its listener when a client aborts before it is accepted (CPython issue 93821)."""

        def protocol() -> asyncio.Protocol:
            make: Callable[..., asyncio.Protocol] = self.config.http_protocol_class
            return make(config=self.config, server_state=self.server_state, app_state=self.lifespan.state)

        self._listener, loop = listen(*self._address), asyncio.get_running_loop()
        self.servers[:] = [
            await loop.create_server(protocol, sock=self._listener, ssl=self.config.ssl, backlog=BACKLOG)
        ]
        log.warning("the listening socket was closed, and has been opened again")

    async def on_tick(self, counter: int) -> bool:
        if self._listener.fileno() < 0:
            with suppress(InputError):  # the next tick tries again, and meanwhile the health check gets no pulse
                await self._listen_again()
        elif counter % HEALTH_TICKS == 0:
            health_file.touch()
        return await super().on_tick(counter)

    def run_until_stopped(self) -> None:
        self.run([self._listener])

    @contextmanager
    def in_background(self) -> Iterator[str]:
        thread = threading.Thread(target=self.run_until_stopped)
        thread.start()
        try:
            yield self.url
        finally:
            self.handle_exit(signal.SIGINT, None)
            thread.join()
