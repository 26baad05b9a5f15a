"""Errors, as RFC 9457 problem documents."""

from __future__ import annotations

from ringphase_api.report import Document

MEDIA_TYPE = "application/problem+json"


class Problem(Document):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    field: str | None = None
    """The input at fault, such as `antenna.dx_m` or `pattern.power`."""
