"""Columns of numbers, and of the product's own words, as CSV. No user's text goes into one."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping


def csv_table(columns: Mapping[str, Iterable[object]]) -> bytes:
    """A missing number is an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(
            (f"{cell:.9g}" if math.isfinite(cell) else "") if isinstance(cell, float) else cell for cell in row
        )
    return buffer.getvalue().encode()
