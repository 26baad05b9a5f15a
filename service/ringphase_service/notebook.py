"""What `ringphase.load` and the `plot` methods do. The engine and the client reach this only when it is needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ringphase_api
from ringphase import InputError, Pattern, Solution
from ringphase.internal import Antenna, checked, is_vector, units
from ringphase_api.job import Effect
from ringphase_service.formats.codes import as_beams, with_codes
from ringphase_service.formats.job import layout_options, validate_pattern_options
from ringphase_service.formats.json_text import parse_object
from ringphase_service.formats.patterns.choose import read_patterns
from ringphase_service.formats.patterns.several import read_several
from ringphase_service.formats.result import Result, SynthesisResult
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.result_arrays import result_arrays

if TYPE_CHECKING:
    from ringphase_service.views.drawing import Picture

FilePath = str | PathLike[str]


def load(path: FilePath, frequency_hz: float | None, options: Mapping[str, Any]) -> Pattern:
    own = dict(options)
    layout = Upload.from_path("layout", Path(given)) if (given := own.pop("layout", None)) else None
    shared = layout_options(parse_object("layout", layout.data)) if layout else {}
    checked_options = validate_pattern_options(shared | own)
    if frequency_hz is not None:
        units.wavelength_m(frequency_hz)
    if checked_options.code:
        raise InputError("code", "goes on the pattern itself, as dataclasses.replace(pattern, code=factors)")
    return read_patterns(Upload.from_path("pattern", Path(path)), frequency_hz, checked_options, False)[0].pattern


def load_several(
    paths: Sequence[FilePath], frequency_hz: float, antenna: Antenna, component: str | None
) -> tuple[list[list[Pattern]], list[Effect]]:
    """Each file's patterns, and the effects that they need to have fitted."""
    read = read_several(
        [Upload.from_path("pattern", Path(path)) for path in paths], [], frequency_hz, component, is_vector(antenna)
    )
    coded = with_codes(read.by_file, [None] * len(paths), antenna)
    return [[one.pattern for each in own for one in as_beams(each, is_vector(antenna))] for own in coded], read.fit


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
