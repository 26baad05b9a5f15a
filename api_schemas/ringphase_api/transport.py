"""Requests that are sent again until the service answers. Only requests that are safe to repeat come here."""

from __future__ import annotations

import math
import random
import ssl
import time
from typing import Any

import httpx
from pydantic import ValidationError

from ringphase_api.errors import ClientError, Unavailable, refusal
from ringphase_api.problem import Problem

PASSING = (408, 429, 502, 503, 504, 507)
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.1, 5.0


def _problem(reply: httpx.Response) -> Problem:
    try:
        return Problem.model_validate_json(reply.content)
    except ValidationError:  # a proxy's page, or another program on that port
        moved = f" to {reply.headers['location']}" if reply.has_redirect_location else ""
        detail = f"{reply.url} answered {reply.status_code} {reply.reason_phrase}{moved}"
        return Problem(title=reply.reason_phrase, status=reply.status_code, detail=detail)


def _is_lasting(error: BaseException | None) -> bool:
    if error is None or isinstance(error, ssl.SSLCertVerificationError | httpx.UnsupportedProtocol):
        return error is not None
    return _is_lasting(error.__cause__ or error.__context__)


def _within(timeout: httpx.Timeout, left_s: float) -> httpx.Timeout:
    left_s = max(left_s, FIRST_PAUSE_S)
    return httpx.Timeout(**{step: min(limit or left_s, left_s) for step, limit in timeout.as_dict().items()})


def send(
    http: httpx.Client, retry_for_s: float, method: str, path: str, until: float = math.inf, **options: Any
) -> httpx.Response:
    """`until`, on the monotonic clock, ends both the tries and the wait for a reply."""
    pause, give_up = FIRST_PAUSE_S, None
    while True:
        problem, asked = None, 0.0
        try:
            timeout = _within(http.timeout, until - time.monotonic()) if until < math.inf else http.timeout
            reply = http.request(method, path, timeout=timeout, **options)
        except httpx.TransportError as error:
            cause = f"cannot reach {http.base_url}: {str(error) or type(error).__name__}"
            if _is_lasting(error):
                raise ClientError(cause) from error
        else:
            if reply.is_success or reply.status_code == httpx.codes.NOT_MODIFIED:
                return reply
            problem = _problem(reply)
            if reply.status_code not in PASSING:
                raise refusal(problem)
            cause, after = problem.detail, reply.headers.get("retry-after", "")
            asked = float(after) if after.isdecimal() else 0.0
        give_up = give_up or min(time.monotonic() + retry_for_s, until)
        if (left := give_up - time.monotonic()) <= 0:
            raise Unavailable(cause, problem, options.get("headers", {}).get("Idempotency-Key"))
        time.sleep(min(max(asked, pause * random.uniform(0.5, 1)), left))
        pause = min(2 * pause, LONGEST_PAUSE_S)
