"""Code files: the factors that multiplied the excitations while a pattern was measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ringphase import Array, Elements, InputError
from ringphase.internal import Antenna, NDArray, check_entries
from ringphase_api.job import DesignOptions, PatternOptions, TableOptions
from ringphase_service.formats.design import counted, from_zero, holds_table, one_table, read_design
from ringphase_service.formats.named_arrays import NamedArrays
from ringphase_service.formats.patterns.choose import Chosen
from ringphase_service.formats.patterns.dataset import Steps
from ringphase_service.formats.patterns.stepped import factors, phases_by_element
from ringphase_service.formats.upload import Upload


def read_code(upload: Upload, antenna: Antenna) -> NDArray:
    """A table as for a design, or named arrays with `code`."""
    upload = upload.unpacked()
    if holds_table(upload):
        return read_design(upload, antenna, DesignOptions()).values
    return NamedArrays(upload, ("code",))["code"]


def _read_many(upload: Upload) -> tuple[NDArray, int | None]:
    """Named arrays with `codes`, or a table with a row for each code and a column for each element's phase.

    With the number of the first code, if the file numbers them.
    """
    upload = upload.unpacked()
    if not holds_table(upload):
        return np.atleast_1d(NamedArrays(upload, ("codes",))["codes"]), None
    table = one_table(upload, TableOptions())
    if (phases := phases_by_element(table)) is None:
        raise upload.error("needs a column of phases for each element, titled e0_deg, e1_deg and so on")
    if (numbered := table.find("reading")) is not None:
        if len(np.unique(numbers := counted(table, numbered, len(phases)))) < len(phases):
            raise upload.error("gives two codes the same number")
        phases = phases[np.argsort(numbers)]
    table.account()
    return factors(phases), None if numbered is None else int(table.column(numbered).min())


def _indices(chosen: Chosen, what: str, numbers: NDArray, count: int, first: int | None = None) -> NDArray:
    """`first` is the number that the codes' own file starts with."""
    if first is None and numbers.min() >= 1 and numbers.max() < count:
        raise InputError(
            "pattern",
            f"{chosen.reading.name!r} has neither {what} 0 nor {what} {count:,}, so it may count from 0 or from 1. "
            "Add a row for the one that is absent, and leave its reading empty",
        )
    numbers, good = from_zero(numbers - (first == 1 and numbers.min() >= 1), count)
    if not good.all():
        raise InputError(
            "pattern", f"{chosen.reading.name!r} names {what} {numbers[~good][0]:g}, but there are {count:,}"
        )
    return numbers.astype(int)


def _many_codes(chosen: Chosen, steps: Steps, file: Upload | None, elements: int) -> NDArray:
    if steps.numbers is not None:
        if file is None:
            raise InputError(
                "code",
                f"is required, since {chosen.reading.name!r} only numbers its codes; give their file with --code",
            )
        codes, first = _read_many(file)
        order = _indices(chosen, "code", steps.numbers, len(codes), first)
        if codes[0].size != elements:
            raise file.error(f"has codes for {codes[0].size:,} elements, but the antenna has {elements:,}")
        return codes if np.array_equal(order, np.arange(len(codes))) else codes[order]
    if steps.elements is None or steps.phases_deg is None:
        assert chosen.pattern.codes is not None
        return chosen.pattern.codes
    codes = np.ones((len(steps.elements), elements), np.complex64)
    codes[np.arange(len(codes)), _indices(chosen, "element", steps.elements, elements)] = factors(steps.phases_deg)
    return codes


def _with_own_codes(chosen: Chosen, file: Upload | None, antenna: Antenna, elements: int) -> Chosen:
    pattern, steps = chosen.pattern, chosen.steps
    if file and (pattern.code is not None or (steps and steps.numbers is None)):
        raise InputError("code", f"{file.name!r} is given for {chosen.reading.name!r}, which holds a code already")
    if steps and elements:  # without any, the engine refuses the antenna by name
        pattern = replace(pattern, codes=_many_codes(chosen, steps, file, elements))
    elif file and not steps:
        pattern = replace(pattern, code=read_code(file, antenna))
    named = {"code": file and file.name, "is_coded": pattern.code is not None}
    return replace(chosen, pattern=pattern, reading=chosen.reading.model_copy(update=named))


def with_codes(by_file: Sequence[list[Chosen]], files: Sequence[Upload | None], antenna: Antenna) -> list[list[Chosen]]:
    """Each pattern with the code from its code file, if it has one; and readings with all their codes."""
    elements = np.size(antenna.x_m) if isinstance(antenna, Elements) else 0
    if isinstance(antenna, Array):
        elements = max(antenna.nx, 0) * max(antenna.ny, 0)
    if readings := sum(
        each.pattern.power.size
        for read in by_file
        for each in read
        if each.steps and each.pattern.codes is not None and not each.pattern.codes.size
    ):
        check_entries(readings, elements)  # before a few rows of a table become a gigabyte of codes
    pairs = zip(by_file, files, strict=True)
    return [[_with_own_codes(each, file, antenna, elements) for each in read] for read, file in pairs]


def as_beams(chosen: Chosen, is_vector: bool) -> list[Chosen]:
    """Whole scans under each code of a codebook are a pattern each. A few poses under many codes stay as they are."""
    pattern = chosen.pattern
    is_in_space = is_vector or pattern.radius_m is not None or pattern.position_m is not None
    if pattern.codes is None or not is_in_space or not len(pattern.power) == len(pattern.codes) < pattern.power[0].size:
        return [chosen]
    reading, common = chosen.reading.model_copy(update={"is_coded": True}), 1 if pattern.code is None else pattern.code
    beams = zip(pattern.power, pattern.codes, strict=True)
    return [
        Chosen(replace(pattern, power=power, code=code * common, codes=None), None, reading) for power, code in beams
    ]


def match_codes(files: Sequence[Upload], patterns: Sequence[PatternOptions]) -> list[Upload | None]:
    """Each pattern's code file: by the name in its options, or in order if every pattern has one."""
    names = [each.code for each in patterns]
    if files and not any(names):
        if len(files) == len(patterns):
            return list(files)
        raise InputError(
            "code",
            f"is given {len(files)} times for {len(patterns)} patterns. Give --code once for each, with none for a "
            "pattern without a code (job field patterns[].code, the file's name)",
        )
    by_name = {file.name: file for file in files}
    if any(by_name[file.name].data != file.data for file in files):
        raise InputError("code", "has different files of the same name; rename one")
    for at, name in enumerate(names):
        if name and name not in by_name:
            raise InputError(f"patterns.{at}.code", f"names {name!r}, which is not among the code files")
    if unused := by_name.keys() - set(names):
        raise InputError("code", f"has the file {min(unused)!r}, which no pattern names in patterns[].code")
    return [by_name[name] if name else None for name in names]
