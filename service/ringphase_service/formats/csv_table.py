"""Columns as CSV."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping

FORMULA_SIGNS = "=", "+", "-", "@"


def _cell(value: object) -> object:
    """A spreadsheet takes text for a formula by its first sign, unless an apostrophe stands before that."""
    if isinstance(value, float):
        return f"{value:.9g}" if math.isfinite(value) else ""
    return (
        f"'{value}"
        if isinstance(value, str) and (value.lstrip().startswith(FORMULA_SIGNS) or value[:1] in ("\t", "\r"))
        else value
    )


def csv_table(columns: Mapping[str, Iterable[object]]) -> bytes:
    """A missing number is an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, columns))
    for row in zip(*columns.values(), strict=True):
        writer.writerow(map(_cell, row))
    return buffer.getvalue().encode()
