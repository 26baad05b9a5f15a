"""What `ringphase.load` and the `plot` methods do. The engine and the client reach this only when it is needed."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ringphase_api
from ringphase import InputError, Pattern, Solution
from ringphase.internal import checked, units
from ringphase_api.job import PatternOptions
from ringphase_service.formats.codes import with_codes
from ringphase_service.formats.job import validate_pattern_options
from ringphase_service.formats.patterns.choose import Chosen, read_patterns
from ringphase_service.formats.result import Result, SynthesisResult
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.result_arrays import result_arrays

if TYPE_CHECKING:
    from ringphase_service.views.drawing import Picture


def _read(path: str | PathLike[str], frequency_hz: float | None, options: PatternOptions, whole: bool) -> list[Chosen]:
    if frequency_hz is not None:
        units.wavelength_m(frequency_hz)
    if options.code:
        raise InputError("code", "goes on the pattern itself, as dataclasses.replace(pattern, code=factors)")
    return read_patterns(Upload.from_path("pattern", Path(path)), frequency_hz, options, whole)


def load(path: str | PathLike[str], frequency_hz: float | None, options: Mapping[str, Any]) -> Pattern:
    return _read(path, frequency_hz, validate_pattern_options(dict(options)), False)[0].pattern


def load_all(path: str | PathLike[str], frequency_hz: float, antenna: Any) -> list[Pattern]:
    """With each of a dish's defocused maps, if the file holds several."""
    return [with_codes(each, None, antenna).pattern for each in _read(path, frequency_hz, PatternOptions(), True)]


def plot_pattern(pattern: Pattern) -> Picture:
    from ringphase_service.views.pictures import pattern_picture  # Matplotlib takes a while to import

    return pattern_picture(pattern, checked("pattern", pattern)[0])


def plot_solution(solution: Solution) -> Picture:
    from ringphase_service.views.pictures import result_picture

    assert solution._measured
    report: Any = solution.report  # it has all that a picture reads of the service's
    return result_picture(Result(result_arrays(solution, *solution._measured), report))


def plot_result(result: ringphase_api.Result | ringphase_api.SynthesisResult) -> Picture:
    from ringphase_service.views.pictures import result_picture

    if isinstance(result, ringphase_api.Result):
        return result_picture(Result(result.arrays, result.report))
    return result_picture(SynthesisResult(result.arrays, result.report))
