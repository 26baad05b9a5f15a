"""What happens to every request. Plain ASGI, since it is on the pollers' path."""

from __future__ import annotations

import time

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ringphase_service.http.context import Context
from ringphase_service.http.problems import explain
from ringphase_service.jobs.database import OUTAGES

SAFETY = [(b"x-content-type-options", b"nosniff"), (b"referrer-policy", b"same-origin")]


class Entrance:
    """Admits or refuses a request, and counts it."""

    def __init__(self, app: ASGIApp, context: Context) -> None:
        self._app, self._context = app, context

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status = time.perf_counter(), 500

        async def reply(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *SAFETY]
            await send(message)

        app = self._app
        try:
            scope["caller"] = await self._context.gate.admit(Headers(scope=scope), (scope.get("client") or [""])[0])
        except (HTTPException, *OUTAGES) as error:
            app = explain(error)
        try:
            await app(scope, receive, reply)
        finally:
            route = getattr(scope.get("route"), "name", "other")
            self._context.metrics.count(route, status, time.perf_counter() - began)
