"""Any pattern file, recognised by its content."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.internal import limits
from ringphase_api.job import TableOptions
from ringphase_service.formats.named_arrays import is_named_arrays
from ringphase_service.formats.patterns import cst, feko, fits, grasp, hfss, nec, nsi
from ringphase_service.formats.patterns.dataset import DataSet
from ringphase_service.formats.patterns.native import read_native
from ringphase_service.formats.patterns.tabular import read_table
from ringphase_service.formats.tables.delimited import read_delimited
from ringphase_service.formats.tables.read import is_binary_table, read_tables
from ringphase_service.formats.text import Lines
from ringphase_service.formats.upload import Upload

FFD, NATIVE, PYOOF = "HFSS .ffd", "named arrays", "pyoof FITS"
TEXT_FORMATS = (
    ("FEKO .ffe", feko.is_ffe, feko.read_ffe),
    ("CST .ffs", cst.is_source, cst.read_source),
    ("CST ASCII", cst.is_ascii, cst.read_ascii),
    ("NSI listing", nsi.is_nsi, nsi.read_nsi),
    ("NEC-2 output", nec.is_nec, nec.read_nec),
    ("GRASP .grd", grasp.is_grid, grasp.read_grid),
    ("GRASP .cut", grasp.is_cut, grasp.read_cuts),
    (FFD, hfss.is_ffd, hfss.read_ffd),
)


@dataclass(frozen=True)
class PatternFile:
    upload: Upload
    format: str
    sets: list[DataSet]


def _read(upload: Upload, options: TableOptions) -> tuple[str, list[DataSet]]:
    if is_binary_table(upload.data):
        return "table", [dataset for table in read_tables(upload, options) for dataset in read_table(table)]
    if is_named_arrays(upload):
        return NATIVE, read_native(upload)
    if fits.is_fits(upload.data):
        return PYOOF, fits.read_fits(upload)
    lines = Lines(upload)
    for name, recognises, read in TEXT_FORMATS:
        if recognises(lines):
            return name, read(lines)
    return "table", read_table(read_delimited(lines, options))


def read_pattern_file(upload: Upload, options: TableOptions) -> PatternFile:
    kept, how = {} if upload.parsed is None else upload.parsed, (str(options.columns), options.scale, options.angles)
    if how in kept:
        return kept[how]
    upload = upload.unpacked()
    with np.errstate(all="ignore"):  # an absurd value becomes infinity, which the engine refuses by name
        name, sets = _read(upload, options)
    if (most := max(values.size for each in sets for values in each.components.values())) > limits.MAX_SAMPLES:
        raise upload.error(f"has {most:,} samples in one set, past the limit of {limits.MAX_SAMPLES:,}")
    return kept.setdefault(how, PatternFile(upload, name, sets))
