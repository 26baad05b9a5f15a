"""The parts of the API reference that FastAPI cannot derive, because submissions are parsed by hand."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from fastapi import FastAPI

from ringphase.inputs.pattern import COORDINATES
from ringphase_api import Problem
from ringphase_service.examples import random_array
from ringphase_service.http.body import ROLES

_JOB = {"$ref": "#/components/schemas/Job"}
_NUMBERS = {"type": "array", "items": {}}
_ARRAYS = {"type": "object", "description": 'Named arrays; a complex one as {"real": …, "imag": …}'}
_PATTERN = {
    "type": "object",
    "required": ["power"],
    "properties": {
        "power": _NUMBERS | {"description": "Linear power, indexed [v][u]; null where not measured"},
        **{name: _NUMBERS for pair in COORDINATES for name in pair},
        "frequency_hz": {"type": "number"},
    },
}


_REUSE = {
    "type": "array",
    "items": {"type": "string"},
    "description": "An earlier job's id, for its files in each role that is not given here; or ID/N for its N-th file.",
}
_FREQUENCIES = {"type": "array", "items": {"type": "number"}, "description": "By default, all that the file holds."}
_INSPECTED = {
    "pattern": {"type": "string", "format": "binary"},
    "options": {"type": "string", "description": "As one entry of a job's `patterns`, in JSON.", "example": "{}"},
    "reuse": {"type": "string", "description": "ID/N, in place of the file."},
}
_INSPECTION = {
    "required": True,
    "content": {"multipart/form-data": {"schema": {"type": "object", "properties": _INSPECTED}}},
}


def submission_body(**more: dict[str, Any]) -> dict[str, Any]:
    small, large = random_array(4, snr_db=50, seed=1, oversampling=3), random_array(60, snr_db=30, seed=0)
    inline = {"job": small.job, "pattern": {name: np.round(a, 5).tolist() for name, a in small.pattern.items()}}
    files = {role: {"type": "array", "items": {"type": "string", "format": "binary"}} for role in ROLES}
    job_text = {
        "type": "string",
        "description": "The job, as JSON. This one goes with the pattern.npz that `ringphase demo` leaves.",
        "example": json.dumps(large.job),
    }
    required = {"type": "object", "required": ["job"]}
    more |= {"reuse": _REUSE}
    one_or_more = {"oneOf": [_PATTERN, {"type": "array", "items": _PATTERN}]}
    return {
        "required": True,
        "content": {
            "application/json": {
                "schema": required
                | {"properties": {"job": _JOB, "pattern": one_or_more, "design": _ARRAYS, "elements": _ARRAYS, **more}},
                "examples": {"small_array": {"summary": "A 4 × 4 array, ready to run", "value": inline}},
            },
            "multipart/form-data": {"schema": required | {"properties": {"job": job_text, **files, **more}}},
        },
    }


def install(app: FastAPI) -> None:
    derive = app.openapi

    def complete() -> dict[str, Any]:
        if app.openapi_schema is None:
            schema = derive()
            schema["components"]["schemas"]["Problem"] = Problem.model_json_schema()
            schema["paths"]["/v1/jobs"]["post"]["requestBody"] = submission_body()
            schema["paths"]["/v1/batches"]["post"]["requestBody"] = submission_body(frequencies_hz=_FREQUENCIES)
            schema["paths"]["/v1/inspections"]["post"]["requestBody"] = _INSPECTION
        return derive()

    app.openapi = complete  # type: ignore[method-assign]  # FastAPI's documented way to extend the schema
