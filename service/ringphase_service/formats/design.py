"""Design files: named arrays, or a table with a row for each element."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase import Aperture, Array, Design, Enclosure
from ringphase.internal import Antenna, NDArray, limits
from ringphase_api.job import DesignOptions, TableOptions
from ringphase_service.formats.named_arrays import NamedArrays, is_named_arrays
from ringphase_service.formats.patterns.dataset import from_list
from ringphase_service.formats.patterns.levels import components_of
from ringphase_service.formats.tables.read import is_binary_table, read_tables
from ringphase_service.formats.tables.table import Table, option
from ringphase_service.formats.tables.titles import ANGLES, LEVELS, Title
from ringphase_service.formats.upload import Upload

ON_LATTICE = 0.1  # of the spacing


def holds_table(upload: Upload) -> bool:
    return is_binary_table(upload.data) or not is_named_arrays(upload)


def one_table(upload: Upload, options: TableOptions) -> Table:
    first, *more = read_tables(upload, options)
    if more:
        raise upload.error(f"has {1 + len(more)} tables, on several sheets or under other titles; keep one")
    return first


def with_phase_column(table: Table) -> Table:
    """A source has no directions, so an angle in its table is a phase. A phase alone has an amplitude of one."""
    titles, roles = list(table.titles), {title.role for title in table.titles}
    if roles.isdisjoint(("phase", "real")):
        own = [at for at, title in enumerate(titles) if not title.is_heading]
        angles = [at for at in own if titles[at].role in ("angle", *ANGLES) or titles[at].unit in ("deg", "rad")]
        unknown = [at for at in own if titles[at].role is None and not table.options.columns and table.varies(at)]
        if len(angles) == 1:
            titles[angles[0]] = replace(titles[angles[0]], role="phase", component=None)
            table.upload.note(f"{titles[angles[0]].text!r} is taken for the phase.")
        elif doubtful := angles or unknown:
            advice = table.respelt(dict.fromkeys(angles, "-") | {doubtful[-1]: "phase_deg"})
            raise table.upload.error(
                f"has no column titled phase. If {titles[doubtful[-1]].text!r} is it, give {advice}"
            )
    if any(title.role == "phase" for title in titles) and roles.isdisjoint((*LEVELS, "real")):
        table.upload.note("There is no amplitude, so it is taken to be the same for all.")
        ones = np.column_stack([table.values, np.ones(len(table.values))])
        return replace(table, titles=[*titles, Title("", "amplitude", "linear", is_heading=True)], values=ones)
    return replace(table, titles=titles)


def excitations_of(table: Table) -> NDArray:
    found = list(components_of(table, of_source=True).values())
    if len(found) != 1:
        raise table.upload.error(
            f"needs columns of amplitude and phase, or of real and imaginary parts; "
            f"name them with {option(table.upload, 'columns')}"
        )
    for index, title in enumerate(table.titles):
        if title.role in ("phase", "real", "imag"):
            table.complete(index)
    values = found[0] if np.iscomplexobj(found[0]) else found[0] ** 0.5
    if not (filled := np.isfinite(values)).all():
        raise table.upload.error(f"{table.place(int(filled.argmin()))}: the excitation has no usable value")
    return values


def from_zero(numbers: NDArray, size: int) -> tuple[NDArray, NDArray]:
    """Indices from 0, and which of them are valid. They may count from 1 only if they show it, by reaching `size`."""
    indices = numbers - (numbers.min() >= 1 and numbers.max() == size)
    return indices, (indices == np.round(indices)) & (indices >= 0) & (indices < size)


def counted(table: Table, column: int, size: int) -> NDArray:
    indices, good = from_zero(table.complete(column), size)
    if not good.all():
        raise table.upload.error(
            f"{table.place(int(good.argmin()))}: {table.titles[column].text!r} is not from 0 to {size - 1}"
        )
    return indices.astype(int)


def _lattice_index(table: Table, column: int, count: int, spacing: float) -> NDArray:
    """Positions may be centred, or count from a corner."""
    metres = table.metres(column)
    steps = metres / spacing + ((count - 1) / 2 if metres.min() < -ON_LATTICE * spacing else 0)
    if not (good := (abs(steps - np.round(steps)) < ON_LATTICE) & (steps > -0.5) & (steps < count - 0.5)).all():
        raise table.upload.error(
            f"{table.place(int(good.argmin()))}: {table.titles[column].text!r} is not on the array's lattice"
        )
    return np.round(steps).astype(int)


def element_places(table: Table, antenna: Antenna, size: int) -> NDArray:
    """Each row's flat index: by column and row, by position, by index, or else by its order."""
    ix, iy, x, y, index = map(table.find, ("ix", "iy", "x", "y", "index"))
    if isinstance(antenna, Array):
        if ix is not None and iy is not None:
            return counted(table, iy, antenna.ny) * antenna.nx + counted(table, ix, antenna.nx)
        if x is not None and y is not None:
            rows = _lattice_index(table, y, antenna.ny, antenna.dy_m)
            return rows * antenna.nx + _lattice_index(table, x, antenna.nx, antenna.dx_m)
    if index is not None:
        return counted(table, index, size)
    if len(table.values) != size:
        raise table.upload.error(f"has {len(table.values):,} rows, but the antenna has {size:,} elements")
    return np.arange(size)


def in_order(table: Table, places: NDArray, wanted: NDArray) -> NDArray:
    """For each element, its row; −1 where it has none, which only those not `wanted` may lack."""
    rows = np.full(wanted.size, -1)
    rows[places[::-1]] = np.arange(len(places))[::-1]
    if (again := rows[places] != np.arange(len(places))).any():
        raise table.upload.error(f"{table.place(int(again.argmax()))}: this element has a row already")
    if (lacking := (rows < 0) & wanted.ravel()).any():
        raise table.upload.error(f"has no row for element {int(lacking.argmax())}, counting from 0")
    return rows


def _from_table(table: Table, antenna: Antenna, amplitude_known: bool) -> Design:
    values = excitations_of(table)
    if isinstance(antenna, Enclosure):
        return Design(values)  # the engine refuses it by name
    if isinstance(antenna, Aperture):
        x, y = table.find("x"), table.find("y")
        if x is None or y is None:
            raise table.upload.error("needs columns x and y, with their unit, for an aperture's field")
        grid = from_list(("y_m", "x_m"), table.metres(y), table.metres(x), {"field": values})
        if grid.components["field"].ndim != 2:
            raise table.upload.error("must sample the aperture on a grid in x and y, each point once")
        return Design(np.nan_to_num(grid.components["field"]), **grid.coordinates, amplitude_known=amplitude_known)
    shape = (antenna.ny, antenna.nx) if isinstance(antenna, Array) else (np.size(antenna.x_m),)
    if min(shape) < 1 or np.prod(shape, dtype=float) > limits.MAX_ELEMENTS:
        return Design(values)  # the engine refuses the antenna by name
    mask = antenna.mask if isinstance(antenna, Array) else None
    wanted = np.asarray(mask) == 1 if mask is not None and np.shape(mask) == shape else np.ones(shape, bool)
    rows = in_order(table, element_places(table, antenna, wanted.size), wanted)
    return Design(np.where(rows < 0, 0, values[rows]).reshape(shape), amplitude_known=amplitude_known)


def read_design(upload: Upload, antenna: Antenna, options: DesignOptions) -> Design:
    upload = upload.unpacked()
    if holds_table(upload):
        with np.errstate(all="ignore"):
            table = with_phase_column(one_table(upload, options))
            design = _from_table(table, antenna, options.amplitude_known)
        table.account()
        return design
    arrays = NamedArrays(upload, ("excitations", "aperture_field", "x_m", "y_m"))
    if isinstance(antenna, Aperture):
        axes = {"x_m": arrays["x_m"], "y_m": arrays["y_m"]} if arrays.get("aperture_field") is not None else {}
        return Design(arrays["aperture_field"], **axes, amplitude_known=options.amplitude_known)
    return Design(arrays["excitations"], amplitude_known=options.amplitude_known)
