"""The parts of the API reference that FastAPI cannot derive, because submissions are parsed by hand."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from fastapi import FastAPI

from ringphase.internal import COORDINATES
from ringphase_api import Problem
from ringphase_service.http.body import ROLES, SYNTHESIS_ROLES
from ringphase_service.tasks.simulation import COSECANT_JOB, random_array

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
    "description": "An earlier job's id, for its files in each role that is not given here; ID/N for its N-th file; "
    "or ID/result for a retrieval's result: a synthesis takes its faults, and a retrieval its source as the design.",
}
_FREQUENCIES = {"type": "array", "items": {"type": "number"}, "description": "By default, all that the file holds."}
_LAYOUT = {"description": "A layout file, as the dashboard saves it: how to read the patterns' tables."}
_INSPECTED = {
    "layout": {"type": "string"} | _LAYOUT,
    "pattern": {"type": "string", "format": "binary"},
    "options": {"type": "string", "description": "As one entry of a job's `patterns`, in JSON.", "example": "{}"},
    "reuse": {"type": "string", "description": "ID/N, in place of the file."},
}
_AT = "Named arrays: the axes `theta_deg` and `phi_deg`, or `position_m` with x, y and z along its last axis."
_ACTUATORS = "A table of x and y with their unit, or named arrays `x_m` and `y_m`."
_INSPECTION = {
    "required": True,
    "content": {"multipart/form-data": {"schema": {"type": "object", "properties": _INSPECTED}}},
}


def _body(inline: dict[str, Any], example: dict[str, Any], job_text: dict[str, Any], form: dict[str, Any]) -> Any:
    """`inline` and `form` are the parts that a JSON document and a form may have."""
    required, text = {"type": "object", "required": ["job"]}, {"type": "string"} | job_text
    return {
        "required": True,
        "content": {
            "application/json": {"schema": required | {"properties": inline | {"reuse": _REUSE}}, "examples": example},
            "multipart/form-data": {"schema": required | {"properties": {"job": text, **form, "reuse": _REUSE}}},
        },
    }


def _one_file(name: str, description: str, example: dict[str, Any]) -> dict[str, Any]:
    forms = {
        "multipart/form-data": {"type": "string", "format": "binary", "description": description},
        "application/json": {"type": "object", "examples": [example], "description": description},
    }
    content = {
        kind: {"schema": {"type": "object", "required": [name], "properties": {name: part}}}
        for kind, part in forms.items()
    }
    return {"required": True, "content": content}


def _files(roles: tuple[str, ...]) -> dict[str, Any]:
    return {role: {"type": "array", "items": {"type": "string", "format": "binary"}} for role in roles}


def submission_body(**more: dict[str, Any]) -> dict[str, Any]:
    small, large = random_array(4, snr_db=50, seed=1, oversampling=3), random_array(60, snr_db=30, seed=0)
    inline = {"job": small.job, "pattern": {name: np.round(a, 5).tolist() for name, a in small.pattern.items()}}
    one_or_more = {"oneOf": [_PATTERN, {"type": "array", "items": _PATTERN}]}
    job_text = "The job, as JSON. This one goes with the pattern.npz that `ringphase demo` leaves."
    return _body(
        {
            "job": _JOB,
            "pattern": one_or_more,
            "design": _ARRAYS,
            "elements": _ARRAYS,
            "code": _ARRAYS,
            "layout": {"type": "object"} | _LAYOUT,
            **more,
        },
        {"small_array": {"summary": "A 4 × 4 array, ready to run", "value": inline}},
        {"description": job_text, "example": json.dumps(large.job)},
        _files(ROLES) | {"layout": _INSPECTED["layout"]} | more,
    )


def _synthesis_body() -> dict[str, Any]:
    job = {"$ref": "#/components/schemas/SynthesisJob"}
    return _body(
        {"job": job, "mask": _ARRAYS, "elements": _ARRAYS, "retrieval": _ARRAYS},
        {"cosecant": {"summary": "A cosecant beam from a row of 20, ready to run", "value": {"job": COSECANT_JOB}}},
        {"description": "The job, as JSON.", "example": json.dumps(COSECANT_JOB)},
        _files(SYNTHESIS_ROLES),
    )


def install(app: FastAPI) -> None:
    derive = app.openapi

    def complete() -> dict[str, Any]:
        if app.openapi_schema is None:
            schema = derive()
            schema["components"]["schemas"]["Problem"] = Problem.model_json_schema()
            schema["paths"]["/v1/jobs"]["post"]["requestBody"] = submission_body()
            schema["paths"]["/v1/syntheses"]["post"]["requestBody"] = _synthesis_body()
            schema["paths"]["/v1/batches"]["post"]["requestBody"] = submission_body(frequencies_hz=_FREQUENCIES)
            schema["paths"]["/v1/inspections"]["post"]["requestBody"] = _INSPECTION
            schema["paths"]["/v1/jobs/{id}/radiate"]["post"]["requestBody"] = _one_file(
                "at", _AT, {"theta_deg": [0, 30], "phi_deg": [0, 90]}
            )
            schema["paths"]["/v1/lots/gravity"]["post"]["requestBody"] = _one_file(
                "actuators", _ACTUATORS, {"x_m": [1], "y_m": [0]}
            )
        return derive()

    app.openapi = complete  # type: ignore[method-assign]  # FastAPI's documented way to extend the schema
