"""Mask files: named arrays, or a table with a row for each direction."""

from __future__ import annotations

import numpy as np

from ringphase import Mask
from ringphase.internal import COORDINATES, NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.design import holds_table, one_table
from ringphase_service.formats.named_arrays import NamedArrays
from ringphase_service.formats.patterns.tabular import PAIRS
from ringphase_service.formats.tables.table import Table, option
from ringphase_service.formats.upload import Upload

NAMES = [name for pair in COORDINATES for name in pair]


def _directions(table: Table) -> dict[str, NDArray]:
    """A lone column is a cut, on which the other coordinate is zero."""
    for roles, names in PAIRS.items():
        if names in COORDINATES and (columns := [table.find(role) for role in roles]) != [None, None]:
            for column in (column for column in columns if column is not None):
                table.complete(column)
            read = table.degrees if names[0].endswith("_deg") else table.complete
            zeros = np.zeros(len(table.values))
            return {name: zeros if at is None else read(at) for name, at in zip(names, columns, strict=True)}
    return {}


def _from_table(table: Table) -> Mask:
    lower, upper = table.find("lower"), table.find("upper")
    if upper is None:
        raise table.upload.error(
            f"needs a column upper_db, and may have lower_db; name them with {option(table.upload, 'columns')}"
        )
    levels = {at: 10 * np.log10(table.power(at).clip(0)) for at in (lower, upper) if at is not None}
    mask = Mask(None if lower is None else levels[lower], levels[upper], **_directions(table))
    table.account()
    return mask


def read_mask(upload: Upload, options: TableOptions) -> tuple[Mask, float | None]:
    """And the frequency that the file states."""
    upload = upload.unpacked()
    if holds_table(upload):
        with np.errstate(all="ignore"):
            return _from_table(one_table(upload, options)), None
    arrays = NamedArrays(upload, ("lower_db", "upper_db", "frequency_hz", *NAMES))
    given = {name: axis for name in NAMES if (axis := arrays.get(name)) is not None}
    if given.keys() > {"u", "v"}:  # a file may carry angles as well, for its own plots
        given = {name: given[name] for name in "uv"}
    return Mask(arrays.get("lower_db"), arrays["upper_db"], **given), arrays.scalar("frequency_hz")
