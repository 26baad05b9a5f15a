"""Code files: the factors that multiplied the excitations while a pattern was measured."""

from __future__ import annotations

from collections.abc import Sequence

from ringphase import InputError
from ringphase.internal import Antenna, NDArray
from ringphase_api.job import DesignOptions, PatternOptions
from ringphase_service.formats.design import holds_table, read_design
from ringphase_service.formats.named_arrays import NamedArrays
from ringphase_service.formats.upload import Upload


def read_code(upload: Upload, antenna: Antenna) -> NDArray:
    """A table as for a design, or named arrays with `code`."""
    upload = upload.unpacked()
    if holds_table(upload):
        return read_design(upload, antenna, DesignOptions()).values
    return NamedArrays(upload, ("code",))["code"]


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
