"""Sends the callbacks that are due, signed as the Standard Webhooks specification has it."""

from __future__ import annotations

import base64
import hmac
import logging
import random
import ssl
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from http.cookiejar import CookieJar, DefaultCookiePolicy

import anyio
import httpx
from anyio.abc import TaskGroup
from anyio.to_thread import run_sync

from ringphase import InputError
from ringphase_service.jobs import callbacks
from ringphase_service.jobs.callbacks import Delivery
from ringphase_service.jobs.database import OUTAGES
from ringphase_service.jobs.store import Store

log = logging.getLogger(__name__)

logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each address in full, and a path may be a secret

POLL_S = 0.25
TIMEOUT_S = 15.0  # for the whole exchange
HOLD_S = 20.0  # after which a callback is sent again whose server died while sending it
PAUSES_S = 5, 30, 300, 1800, *(3600 * hours for hours in (2, 5, 10, 14, 20, 24))  # before each further try
JITTER = 0.1
FOR_EACH_HOST = 4  # at once, so that a slow receiver holds up only its own callbacks
GONE = 410  # by which a receiver asks for no further try


def signed_headers(keys: Sequence[bytes], message_id: str, body: bytes) -> dict[str, str]:
    timestamp = str(int(time.time()))
    signatures = (hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256") for key in keys)
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{base64.b64encode(each).decode()}" for each in signatures),
    }


class Sender:
    def __init__(self, store: Store) -> None:
        self._database, self._settings, self._under_way = store.database, store.settings, Counter[str]()

    async def _post(self, http: httpx.AsyncClient, delivery: Delivery) -> tuple[str | None, bool]:
        """What went wrong, and whether another try could help. The reply's body is never read."""
        headers = signed_headers(self._settings.signing_keys, f"msg_{delivery.id}", delivery.body)
        try:
            callbacks.allowed_host(delivery.url, self._settings)  # the list may have changed since
            with anyio.fail_after(TIMEOUT_S):
                async with http.stream("POST", delivery.url, content=delivery.body, headers=headers) as reply:
                    return None if reply.is_success else f"status {reply.status_code}", reply.status_code != GONE
        except InputError:
            return "its host is no longer listed", False
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:  # the last includes the timeout
            return type(error).__name__, True

    async def _deliver(self, http: httpx.AsyncClient, delivery: Delivery) -> None:
        try:
            fault, may_pass = await self._post(http, delivery)
            again = None
            if fault and may_pass and delivery.tries <= len(PAUSES_S):
                again = PAUSES_S[delivery.tries - 1] * random.uniform(1 - JITTER, 1 + JITTER)
            about = {"job_id": delivery.id, "host": delivery.host, "tries": delivery.tries}
            if fault:
                log.warning("callback %s: %s", "failed" if again else "given up", fault, extra=about)
            with suppress(*OUTAGES):  # it then comes due again
                await run_sync(callbacks.settle, self._database, delivery, again)
        except Exception:
            log.exception("sending a callback failed")
        finally:
            self._under_way[delivery.host] -= 1

    async def _start_those_due(self, http: httpx.AsyncClient, tasks: TaskGroup) -> None:
        await run_sync(callbacks.make_due, self._database)
        while True:
            busy = [host for host, count in self._under_way.items() if count >= FOR_EACH_HOST]
            if (delivery := await run_sync(callbacks.claim, self._database, busy, HOLD_S)) is None:
                return
            self._under_way[delivery.host] += 1
            tasks.start_soon(self._deliver, http, delivery)

    async def run(self) -> None:
        """No redirect is followed, no proxy is used, and no cookie is kept."""
        cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))
        client = httpx.AsyncClient(
            verify=ssl.create_default_context(), cookies=cookies, follow_redirects=False, trust_env=False, timeout=None
        )
        async with client as http, anyio.create_task_group() as tasks:
            while True:
                try:
                    with suppress(*OUTAGES):
                        await self._start_those_due(http, tasks)
                except Exception:
                    log.exception("looking for callbacks failed")
                await anyio.sleep(POLL_S)
