"""Who may ask what: keys, the request rate, and, while there are no keys, the Host and Origin of a request."""

from __future__ import annotations

import asyncio
import ipaddress
import math
import socket
import time
from contextlib import suppress
from urllib.parse import urlsplit

import sqlalchemy as sa
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from ringphase import InputError
from ringphase_service.jobs.keys import ANYONE, Caller, Keys, digest
from ringphase_service.settings import Settings, is_loopback

KEYS_EVERY_S = 1.0  # how long a revoked key may still work
REQUESTS_PER_MINUTE = 12_000


def _key(headers: Headers) -> str:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    return (token if scheme.lower() == "bearer" else headers.get("x-api-key", "")).strip()


class Gate:
    def __init__(self, keys: Keys, settings: Settings) -> None:
        self._keys, self._settings = keys, settings
        self._callers = keys.callers()
        self._local = is_loopback(settings.host)
        if self._callers is None and not (self._local or settings.allow_anonymous):
            raise InputError(
                "host",
                f"{settings.host} can be reached from other machines, and there are no keys. Make one with "
                "`ringphase keys add NAME`, or let everyone in with --allow-anonymous",
            )
        own = [] if self._local else [settings.host.lower(), socket.gethostname().lower()]
        self._hosts = {*settings.allowed_hosts, *own}
        self._rate = RateLimitItemPerMinute(settings.requests_per_minute or REQUESTS_PER_MINUTE)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())

    async def _reload(self) -> None:
        self._callers = await asyncio.to_thread(self._keys.callers) or (None if self._callers is None else {})

    async def follow_keys(self) -> None:
        while True:
            await asyncio.sleep(KEYS_EVERY_S)
            with suppress(sa.exc.SQLAlchemyError):  # the keys last read stay in force
                await self._reload()

    def _is_ours(self, host: str) -> bool:
        """A page that has rebound its own name to this machine still sends that name."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return is_loopback(name) or name in self._hosts or (not self._local and bool(ipaddress.ip_address(name)))
        except ValueError:
            return False

    def _check_site(self, headers: Headers) -> None:
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        if not self._is_ours(host):
            raise HTTPException(403, "Without keys, this Host is refused. Add it to RINGPHASE_ALLOWED_HOSTS.")
        if origin and origin.partition("://")[2] != host and origin not in self._settings.cors_origins:
            raise HTTPException(403, "Without keys, this Origin is refused. Add it to RINGPHASE_CORS_ORIGINS.")

    def _count(self, *who: str) -> None:
        limit = self._settings.requests_per_minute
        if limit == 0 or (limit is None and self._local and self._callers is None):
            return
        if not self._limiter.hit(self._rate, *who):
            wait = math.ceil(self._limiter.get_window_stats(self._rate, *who).reset_time - time.time())
            detail = f"The limit of {self._rate.amount} requests a minute is reached."
            raise HTTPException(429, detail, {"Retry-After": str(max(wait, 1))})

    async def admit(self, headers: Headers, address: str) -> Caller | None:
        """None if a key is needed and the request has no valid one."""
        hashed = digest(key) if (key := _key(headers)) else ""
        if caller := (self._callers or {}).get(hashed):
            self._count("key", caller.name)
            return caller
        self._count("address", address)
        if hashed:
            await self._reload()  # it may be new
        if self._callers is not None:
            return self._callers.get(hashed)
        self._check_site(headers)
        return ANYONE
