"""Every error leaves as an RFC 9457 problem document."""

from __future__ import annotations

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from ringphase import InputError
from ringphase_api.problem import MEDIA_TYPE, Problem


def respond(status: int, detail: str, field: str | None = None, headers: Mapping[str, str] | None = None) -> Response:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, field=field)
    return Response(json.dumps(problem.model_dump(exclude_none=True)), status, headers, MEDIA_TYPE)


def documented(**meanings: str) -> dict[int | str, dict[str, Any]]:
    """OpenAPI responses, from keywords such as `e404="No such job"`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {int(code[1:]): {"description": meaning, "content": content} for code, meaning in meanings.items()}


def install(app: FastAPI) -> None:
    @app.exception_handler(InputError)
    def bad_input(_: Request, error: InputError) -> Response:
        return respond(422, str(error), error.field)

    @app.exception_handler(RequestValidationError)
    def bad_parameter(_: Request, error: RequestValidationError) -> Response:
        fault = error.errors()[0]
        field = str(fault["loc"][-1])
        return respond(422, f"{field}: {fault['msg']}", field)

    @app.exception_handler(HTTPException)
    def refused(_: Request, error: HTTPException) -> Response:
        return respond(error.status_code, error.detail, headers=error.headers)

    @app.exception_handler(Exception)
    def crashed(_: Request, error: Exception) -> Response:
        return respond(500, "The server hit an unexpected error; its log has the details.")
