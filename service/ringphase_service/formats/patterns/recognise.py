"""Any pattern file, recognised by its content."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ringphase import InputError
from ringphase.internal import limits
from ringphase_api.job import TableOptions
from ringphase_service.formats.named_arrays import is_named_arrays
from ringphase_service.formats.patterns import cst, feko, fits, grasp, hfss, nec, nsi, sph
from ringphase_service.formats.patterns.dataset import DataSet
from ringphase_service.formats.patterns.native import read_native
from ringphase_service.formats.patterns.tabular import read_tables_of_patterns
from ringphase_service.formats.tables.cells import HEAD_ROWS
from ringphase_service.formats.tables.delimited import read_delimited
from ringphase_service.formats.tables.head import check_titles
from ringphase_service.formats.tables.read import is_binary_table, read_tables
from ringphase_service.formats.tables.titles import ANGLES, VALUES
from ringphase_service.formats.text import Lines
from ringphase_service.formats.upload import Upload

FFD, NATIVE, PYOOF, TABLE = "HFSS .ffd", "named arrays", "pyoof FITS", "table"
TEXT_FORMATS = (
    ("FEKO .efe", feko.is_efe, feko.read_feko),
    ("FEKO .ffe", feko.is_ffe, feko.read_feko),
    ("TICRA .sph", sph.is_sph, sph.read_sph),
    ("CST .ffs", cst.is_source, cst.read_source),
    ("CST ASCII", cst.is_ascii, cst.read_ascii),
    ("NSI listing", nsi.is_nsi, nsi.read_nsi),
    ("NEC-2 output", nec.is_nec, nec.read_nec),
    ("GRASP .grd", grasp.is_grid, grasp.read_grid),
    ("GRASP .cut", grasp.is_cut, grasp.read_cuts),
    (FFD, hfss.is_ffd, hfss.read_ffd),
)
OTHER_FORMATS = (
    (
        "an MSI (Planet) file",
        r"^\s*(HORIZONTAL|VERTICAL)[ \t]+\d+\s*$(?=\n\s*\S+\s+\S+\s*$)",
        "its two cuts cannot give a phase",
    ),
    ("MININEC's output", r"MININEC|MINI-NUMERICAL", "export its pattern as a table of theta, phi and level"),
)
READING_OPTIONS = "columns", "titles", "axes", "scale", "angles", "track", "quantity"
SAMPLE_BYTES = 2**16  # of a long file, to see what kind of table it is


@dataclass(frozen=True)
class PatternFile:
    upload: Upload
    format: str
    sets: list[DataSet]

    @property
    def whole_sets(self) -> list[int]:
        return [at for at, each in enumerate(self.sets) if not each.is_part]


def _refuse_overlong_table(upload: Upload, options: TableOptions) -> None:
    """By counting its lines, if they can only be one set. Reading them first would take gigabytes."""
    data = upload.data
    if (count := data.count(b"\n")) <= limits.MAX_SAMPLES + HEAD_ROWS:
        return
    start = data.rfind(b"\n", 0, SAMPLE_BYTES)
    if data[start:].translate(None, b"0123456789+-.,;|eE \t\r\n") or re.search(rb"\n\r?\n.", data[start:]):
        return  # headings, blank lines or names may divide it
    try:
        table, *_ = read_delimited(Lines(replace(upload, data=data[: start + 1], notes=[])), options)
    except InputError:
        return
    if all(title.is_heading or title.role in (*VALUES, *ANGLES, "u", "v", "x", "y") for title in table.titles):
        raise upload.error(f"has about {count:,} samples in one set, past the limit of {limits.MAX_SAMPLES:,}")


def _read(upload: Upload, options: TableOptions) -> tuple[str, list[DataSet]]:
    if is_binary_table(upload.data):
        return TABLE, read_tables_of_patterns(read_tables(upload, options))
    if is_named_arrays(upload):
        return NATIVE, read_native(upload)
    if fits.is_fits(upload.data):
        return PYOOF, fits.read_fits(upload)
    _refuse_overlong_table(upload, options)
    lines = Lines(upload)
    for name, signature, advice in OTHER_FORMATS:
        if re.search(signature, lines.head, re.MULTILINE | re.IGNORECASE):
            raise upload.error(f"is {name}, which is not read; {advice}")
    for name, recognises, read in TEXT_FORMATS:
        if recognises(lines):
            return name, read(lines)
    if not options.columns and (columns := hfss.fld_columns(lines)):
        return "HFSS .fld", read_tables_of_patterns(
            read_delimited(lines, options.model_copy(update={"columns": columns}))
        )
    try:
        return TABLE, read_tables_of_patterns(read_delimited(lines, options))
    except InputError as error:
        if upload.name.lower().endswith(".trx") or re.search(r"satimo|satenv|\btrx\b", lines.head, re.IGNORECASE):
            advice = "export it from SatEnv as a table of theta, phi and level"
            raise upload.error(
                f"looks like a Satimo TRX file, which is not read; {advice}. As a table: {error.cause}"
            ) from error
        raise


def read_pattern_file(upload: Upload, options: TableOptions) -> PatternFile:
    kept = {} if upload.parsed is None else upload.parsed
    how = tuple(str(getattr(options, name, None) or None) for name in READING_OPTIONS)
    if how in kept:
        return kept[how]
    upload = upload.unpacked()
    check_titles(upload, getattr(options, "titles", None))
    with np.errstate(all="ignore"):  # an absurd value becomes infinity, which the engine refuses by name
        name, sets = _read(upload, options)
    if (most := max(values.size for each in sets for values in each.components.values())) > limits.MAX_SAMPLES:
        raise upload.error(f"has {most:,} samples in one set, past the limit of {limits.MAX_SAMPLES:,}")
    return kept.setdefault(how, PatternFile(upload, name, sets))
