"""The patterns of one job, from its files. The library, the command and the service all read them here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ringphase import InputError
from ringphase.internal import limits, units
from ringphase_api.job import Effect, PatternOptions
from ringphase_service.formats.patterns.choose import Chosen, read_patterns
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.patterns.recognise import PYOOF
from ringphase_service.formats.upload import Upload


class Several(NamedTuple):
    by_file: list[list[Chosen]]  # a file may hold a dish's defocused maps, or a near field's planes
    frequency_hz: float
    fit: list[Effect]  # what these files need to have fitted


def read_several(
    files: Sequence[Upload],
    options: Sequence[PatternOptions],
    frequency_hz: float | None,
    component: str | None = None,
    is_vector: bool = False,
) -> Several:
    """The first file settles the frequency and the polarisation for the others, unless those are given.

    In a vector job, each file keeps its own polarisation.
    """
    if not 1 <= len(files) <= limits.MAX_BEAM_PATTERNS:
        raise InputError(
            "pattern", f"is required, from 1 to the limit of {limits.MAX_BEAM_PATTERNS} times, not {len(files)}"
        )
    if options and len(options) != len(files):
        raise InputError("patterns", f"describes {len(options)} files, but {len(files)} are given")
    if frequency_hz is not None:
        units.wavelength_m(frequency_hz)
    by_file = list[list[Chosen]]()
    for upload, own in zip(files, options or [PatternOptions()] * len(files), strict=True):
        own = own if own.component or is_vector else own.model_copy(update={"component": component})
        by_file.append(read_patterns(upload, frequency_hz, own, is_vector=is_vector))
        first = by_file[0][0].reading
        frequency_hz = frequency_hz or by_file[-1][-1].reading.frequency_hz
        component = component or (None if first.component == SINGLE else first.component)
        if (total := sum(each.pattern.power.size for read in by_file for each in read)) > limits.MAX_SAMPLES:
            raise InputError(
                "pattern", f"files hold {total:,} samples or more, past the limit of {limits.MAX_SAMPLES:,}"
            )
    if frequency_hz is None:
        raise InputError("frequency_hz", "is required, since no pattern file states it")
    formats = [each.reading.format for read in by_file for each in read]
    # pyoof scales each map on its own.
    return Several(by_file, frequency_hz, ["gain"] if PYOOF in formats and len(formats) > 1 else [])
