"""The engine's options and report are spelled out again in the API's models. These tests hold the two together."""

import dataclasses
import inspect
from typing import Annotated, get_args, get_origin, get_type_hints

import pytest
from pydantic import BaseModel

import ringphase
import ringphase_api
from ringphase.inputs.methods import Method
from ringphase.inputs.options import Options
from ringphase.methods.registry import METHODS
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks import retrieval
from support.scenes import npz
from support.serving import SMALL

ADDED_BY_THE_SERVICE = {
    "file_phase",
    "rounding",
    "level_db",
    "conformance",
    "readings",
    "version",
    "format_version",
    "job",
    "inputs",
}


def keywords(function):
    return {name: p.default for name, p in inspect.signature(function).parameters.items() if p.kind is p.KEYWORD_ONLY}


def field_paths(hint, path=""):
    """Every field under a type, as a dotted path. Lists and optional parts are looked through."""
    if get_origin(hint) is Annotated:
        return field_paths(get_args(hint)[0], path)
    if dataclasses.is_dataclass(hint):
        fields = get_type_hints(hint)
    elif inspect.isclass(hint) and issubclass(hint, BaseModel):
        fields = {name: field.annotation for name, field in hint.model_fields.items()}
    else:
        return {path}.union(*(field_paths(each, path) for each in get_args(hint)))
    return {path}.union(*(field_paths(each, f"{path}.{name}") for name, each in fields.items()))


def test_the_report_has_the_same_fields_in_the_engine_and_the_api():
    api = {path for path in field_paths(ringphase_api.Report) if not ADDED_BY_THE_SERVICE & set(path.split(".")[1:2])}
    assert ".patterns.samples.used" in api
    assert field_paths(ringphase.Report) == api


def test_retrieve_its_check_and_the_job_have_the_same_options_with_the_same_defaults():
    options, job = vars(Options()), ringphase_api.Job(**SMALL.job)
    assert keywords(ringphase.retrieve) == options | {"device": "auto", "progress": None}
    for name, default in options.items():
        assert name == "design" or getattr(job, name) == ([] if default == () else default), name


@pytest.mark.parametrize("caller", ["ringphase.api", retrieval.__name__])
def test_every_option_is_passed_on(monkeypatch, caller):
    def stop(**given):
        raise LookupError(set(given))

    monkeypatch.setattr(f"{caller}.Options", stop)
    job, files = ringphase_api.Job(**SMALL.job), [Upload("pattern", "pattern.npz", npz(**SMALL.arrays))]
    with pytest.raises(LookupError) as caught:
        SMALL.retrieve() if caller == "ringphase.api" else retrieval.prepare(job, files)
    assert caught.value.args == (set(vars(Options())),)


def test_the_methods_are_the_same_everywhere():
    assert set(METHODS) == set(get_args(Method)) == set(get_args(ringphase_api.job.Method))
