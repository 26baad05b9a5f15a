"""Shared by the formats that list a whole grid, one direction a line."""

from __future__ import annotations

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.patterns.dataset import DataSet, from_list
from ringphase_service.formats.text import Lines


def from_db(level_db: NDArray) -> NDArray:
    return 10 ** (level_db / 10)


def with_phase(power: NDArray, phase_deg: NDArray) -> NDArray:
    return power**0.5 * np.exp(1j * np.radians(phase_deg))


def whole_grid(
    lines: Lines, names: tuple[str, str], rows: NDArray, columns: NDArray, components: dict[str, NDArray]
) -> DataSet:
    """For the block that was just read. A tool that writes a grid leaves none of it out."""
    if not (placed := np.isfinite(rows) & np.isfinite(columns)).all():
        raise lines.error("the direction is not a number", lines.at - len(rows) + int(placed.argmin()))
    dataset = from_list(names, rows, columns, components)
    grid = next(iter(dataset.components.values()))
    if grid.size > len(rows):
        raise lines.error(
            f"the table ends with {len(rows):,} samples of a {grid.shape[0]} × {grid.shape[1]} grid; "
            "it is truncated, or an angle in it is wrong"
        )
    return dataset
