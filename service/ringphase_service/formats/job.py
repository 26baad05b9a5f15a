"""Job documents."""

from __future__ import annotations

import difflib
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ringphase import InputError
from ringphase_api import Job, SynthesisJob
from ringphase_api.job import Layout, PatternOptions
from ringphase_service.formats.upload import as_unicode

FAULTS_SHOWN = 4
KINDS_IN_PATH = (1, "antenna"), (1, "probe"), (3, "mask")  # where pydantic puts the kind of a part into a fault's path

Model = TypeVar("Model", bound=BaseModel)


def _field_names(model: type[BaseModel]) -> set[str]:
    schema = model.model_json_schema()
    return {name for part in (schema, *schema.get("$defs", {}).values()) for name in part.get("properties", {})}


def _describe(model: type[BaseModel], fault: ErrorDetails) -> tuple[str, str]:
    path = [part for at, part in enumerate(fault["loc"]) if (at, fault["loc"][0]) not in KINDS_IN_PATH]
    field = ".".join(str(part)[:60] for part in path) or "job"
    if fault["type"].startswith("union_tag"):
        if field == "antenna":
            return "antenna.kind", "must be array, aperture, elements or enclosure"
        if field == "probe":
            return "probe.kind", "must be waveguide or cuts"
        return f"{field}.shape", "must be interval, cosecant, ellipse or polygon"
    if fault["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(fault["loc"][-1])[:60], _field_names(model) - {fault["loc"][-1]}, 1)
        return field, "is not a known field" + (f"; did you mean {near[0]}?" if near else "")
    if fault["type"] == "missing":
        return field, "is required"
    if fault["type"] == "value_error":
        return field, fault["msg"].removeprefix("Value error, ")
    return field, f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r:.60}"


def _check_text(value: Any, path: tuple[object, ...] = ()) -> None:
    """JSON can spell half of a UTF-16 pair, which is no character and can never be written out again."""
    if isinstance(value, str) and as_unicode(value) != value:
        field = ".".join(as_unicode(str(part))[:60] for part in path) or "job"
        raise InputError(field, f"must be Unicode text, which {value!a:.60} is not")
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(key, str):
                _check_text(key, path)
            if isinstance(part, str | dict | list):
                _check_text(part, (*path, key))


def _validate(model: type[Model], document: Any) -> Model:
    _check_text(document)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # A misspelt name explains the missing field that comes with it, so it goes first.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        (field, cause), *more = (_describe(model, fault) for fault in faults[:FAULTS_SHOWN])
        raise InputError(field, "; ".join([cause, *(f"{name}: {why}" for name, why in more)])) from error


def validate_job(document: Any) -> Job:
    return _validate(Job, document)


def validate_synthesis_job(document: Any) -> SynthesisJob:
    return _validate(SynthesisJob, document)


def validate_pattern_options(document: Any) -> PatternOptions:
    return _validate(PatternOptions, document)


def layout_options(document: Any) -> dict[str, Any]:
    """What a layout file states, as options of a pattern."""
    try:
        return _validate(Layout, document).model_dump(exclude_unset=True, exclude={"layout_version"})
    except InputError as error:
        raise InputError("layout", str(error)) from error


def with_layout(job: Job, layout: dict[str, Any], files: int) -> Job:
    """A pattern's own options go first."""
    patterns = job.patterns or [PatternOptions()] * files
    return job.model_copy(
        update={"patterns": [PatternOptions(**layout | each.model_dump(exclude_defaults=True)) for each in patterns]}
    )
