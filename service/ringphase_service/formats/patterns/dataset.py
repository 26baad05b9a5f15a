"""What every reader returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_service.formats.tables.table import LevelUnit
from ringphase_service.formats.upload import Upload

SPARSEST_GRID = 3  # points of the grid per sample, up to which a list of samples is a grid with holes


@dataclass(frozen=True)
class Steps:
    """What a file of readings says of their codes. Each array has a row for each.

    It has the `codes` themselves; or each element's phase; or the one element that is turned, and its phase; or only
    the codes' `numbers` in a file of their own.
    """

    codes: NDArray | None = None
    phases_deg: NDArray | None = None
    elements: NDArray | None = None
    numbers: NDArray | None = None

    def of_rows(self, rows: NDArray) -> Steps:
        return Steps(**{name: each[rows] for name, each in vars(self).items() if each is not None})

    def keys(self) -> list[bytes]:
        """The same for rows of the same code."""
        return [row.tobytes() for row in np.column_stack([each for each in vars(self).values() if each is not None])]


@dataclass(frozen=True)
class DataSet:
    """One frequency or set of a file.

    `coordinates` is a pair as `ringphase.Pattern` names them, rows first. A complex component is a field,
    and a real one a power.
    """

    coordinates: dict[str, NDArray]
    components: dict[str, NDArray]
    frequency_hz: float | None = None
    label: str = ""
    defocus_m: float | None = None
    code: NDArray | None = None
    reference: NDArray | None = None  # a field that comes beside the power, to compare the result with
    z_m: float | None = None
    metres: float | None = 1.0  # in one unit of a near field's x and y; None if the file does not say
    steps: Steps | None = None  # of a calibration with a fixed probe, whose components are `[code, direction]`
    component: str | None = None  # what the product's own file calls its one level
    cross_polar_db: float | None = None  # as that file states it
    radius_m: NDArray | None = None  # of each sample or of all, from the origin
    position_m: NDArray | None = None  # `[…, 3]`, whose angles the coordinates then are
    polarisation: NDArray | None = None
    quantity: str | None = None
    elevation_deg: float | None = None  # of a telescope, while it measured the map
    unit: LevelUnit | None = None  # in which the file has its levels
    is_part: bool = False  # of a later set, which joins a scan's polarisations; it is used only if it is chosen


def near_field(upload: Upload) -> InputError:
    return upload.error(
        "holds a near field of a kind that cannot be read; planar ones can, as tables, GRASP grids, NSI listings, "
        "exports of HFSS, CST and FEKO, or NPZ"
    )


def complex_pairs(block: NDArray) -> NDArray:
    """`[..., 2n]` of real and imaginary parts → `[..., n]`."""
    return np.ascontiguousarray(block).view(complex)


def from_list(names: tuple[str, str], rows: NDArray, columns: NDArray, components: dict[str, NDArray]) -> DataSet:
    """Samples in any order → a grid if they lie on one, or else a sorted list. The order leaves no trace."""
    row_axis, column_axis = np.unique(rows), np.unique(columns)
    shape = len(row_axis), len(column_axis)
    if shape[0] * shape[1] <= SPARSEST_GRID * len(rows):
        index = np.searchsorted(row_axis, rows) * shape[1] + np.searchsorted(column_axis, columns)
        if np.bincount(index).max() == 1:
            grids = {name: np.full(shape, np.nan, values.dtype) for name, values in components.items()}
            for name, grid in grids.items():
                grid.reshape(-1)[index] = components[name]
            return DataSet(dict(zip(names, (row_axis, column_axis), strict=True)), grids)
    order = np.lexsort((abs(next(iter(components.values()))), columns, rows))
    coordinates = dict(zip(names, (rows[order], columns[order]), strict=True))
    return DataSet(coordinates, {name: values[order] for name, values in components.items()})


def full_coordinates(dataset: DataSet) -> tuple[NDArray, ...]:
    """Rows and columns, in the shape of the components."""
    rows, columns = dataset.coordinates.values()
    shape = next(iter(dataset.components.values())).shape
    return (rows, columns) if rows.shape == shape else tuple(np.broadcast_arrays(rows[:, None], columns))
