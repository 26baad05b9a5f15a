"""The parameters that choose jobs, for a list or for a lot."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Query, Request
from pydantic import Field

from ringphase_service.http.routes.shared import caller_of
from ringphase_service.jobs.listing import Filters

Label = Annotated[str, Field(max_length=321, pattern=r"^[^=\x00-\x1f]+=[^\x00-\x1f]*$")]
Moment = Annotated[datetime | None, Query(description="RFC 3339; UTC unless it says otherwise.")]
Limit = Annotated[int, Query(ge=1, le=500)]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]


def _seconds(moment: datetime | None) -> float | None:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None


async def _chosen(
    request: Request,
    label: Annotated[list[Label] | None, Query(max_length=8, description="name=value. All must match.")] = None,
    created_after: Moment = None,
    created_before: Moment = None,
) -> Filters:
    """Of this key's jobs, or of everyone's for an admin's."""
    caller = caller_of(request)
    return Filters(
        owner=None if caller.admin else caller.name,
        labels=[(name, value) for name, _, value in (pair.partition("=") for pair in label or [])],
        created_after=_seconds(created_after),
        created_before=_seconds(created_before),
    )


Chosen = Annotated[Filters, Depends(_chosen)]
