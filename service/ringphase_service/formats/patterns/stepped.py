"""Tables of a calibration with a fixed probe, with a row for each reading."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ringphase.internal import NDArray, limits
from ringphase_service.formats.patterns.dataset import DataSet, Steps
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.titles import ANGLES
from ringphase_service.formats.upload import Upload

FILLED = 1.5  # codes × directions for each row, up to which every code has a whole scan
SPARSEST = 1000  # codes × directions for each row of the table
_ELEMENT_PHASE = re.compile(r"(?:e|elem|element|phase)[ _]?(\d{1,5})\W*_?(?:deg\w*|rad\w*|°)?\W*", re.IGNORECASE)


def _element_columns(table: Table) -> list[int]:
    return [at for at, title in enumerate(table.titles) if _ELEMENT_PHASE.fullmatch(title.text)]


def _is_pattern(table: Table, columns: list[int]) -> bool:
    """Whether such columns are only spare: the rows scan many directions, and not each under the same few codes."""
    angles = [at for at, title in enumerate(table.titles) if title.role in (*ANGLES, "u", "v", "angle", "x", "y")]
    if not angles or (directions := len(np.unique(table.values[:, angles], axis=0))) < limits.LEAST_SAMPLES:
        return False
    codes = len(np.unique(table.values[:, columns], axis=0)) if np.isfinite(table.values[:, columns]).all() else 0
    return not 1 < codes <= FILLED * len(table.values) / directions or codes <= len(columns)


def without_element_phases(table: Table) -> Table:
    """Of a pattern, whose own phase is none of those columns."""
    spare = columns if len(columns := _element_columns(table)) > 1 else []
    return replace(table, titles=[replace(t, role=None) if at in spare else t for at, t in enumerate(table.titles)])


def phases_by_element(table: Table) -> NDArray | None:
    """`[row, element]` in degrees, from columns such as e0_deg and e1_deg. They may count from 0 or from 1."""
    found = [
        (int(name[1]), at) for at, title in enumerate(table.titles) if (name := _ELEMENT_PHASE.fullmatch(title.text))
    ]
    if len(found) < 2:
        return None
    numbers, columns = zip(*sorted(found), strict=True)
    if numbers[0] > 1 or numbers != tuple(range(numbers[0], numbers[0] + len(numbers))):
        raise table.upload.error("must have one column of phases for each element, numbered from 0 or 1 without a gap")
    for column in columns:
        table.complete(column)
    return np.stack([table.degrees(column) for column in columns], axis=1)


def factors(phases_deg: NDArray) -> NDArray:
    return np.exp(1j * np.radians(phases_deg).astype(np.float32))


def _turned(table: Table) -> tuple[int, int] | None:
    """The columns of the one element that a row turns, and of its phase."""
    titles = list(enumerate(table.titles))
    element = [at for at, title in titles if title.role == "index" and re.match("elem|port", title.text, re.IGNORECASE)]
    phase = [at for at, title in titles if title.role == "phase"]
    phase = phase or [at for at, title in titles if title.role is None and title.unit in ("deg", "rad")]
    if element and len(phase) > 1:
        raise table.upload.error(
            f"has several phases, and one must be the element's; {table.to_choose(phase[0], phase)}"
        )
    return (element[0], phase[0]) if element and phase else None


def steps_of(table: Table) -> tuple[Table, Steps] | None:
    """The table without its codes' columns, and what each row says of its code. None if it is a pattern's."""
    taken = _element_columns(table)
    if taken and not _is_pattern(table, taken) and (phases := phases_by_element(table)) is not None:
        steps = Steps(phases_deg=phases)
    else:
        angles = [
            at
            for at, title in enumerate(table.titles)
            if title.role in ("u", "v", "theta", "phi", "az", "el", "angle", "x", "y")
        ]
        if not {title.role for title in table.titles} & {"index", "reading"} or any(
            len(np.unique(table.values[:, at])) >= limits.LEAST_SAMPLES for at in angles
        ):
            return None
        if angles and len(np.unique(table.values[:, angles], axis=0)) >= limits.LEAST_SAMPLES:
            return None
        if turned := _turned(table):
            table.complete(turned[1])
            taken, steps = list(turned), Steps(elements=table.complete(turned[0]), phases_deg=table.degrees(turned[1]))
        elif numbered := [at for at, title in enumerate(table.titles) if title.role == "reading"]:
            taken = [next((at for at in numbered if table.titles[at].text.lower().startswith("code")), numbered[0])]
            steps = Steps(numbers=table.complete(taken[0]))
        else:
            return None
    kept = [at for at in range(len(table.titles)) if at not in taken]
    rest = replace(table, titles=[table.titles[at] for at in kept], values=table.values[:, kept], is_as_written=False)
    return replace(rest, cells=lambda column: table.cells(kept[column]) if column < len(kept) else None), steps


def from_readings(
    upload: Upload,
    names: tuple[str, str],
    rows: NDArray,
    columns: NDArray,
    components: dict[str, NDArray],
    steps: Steps,
) -> DataSet:
    """`[code, direction]`, with the codes in the order in which they were measured. A repeated code comes again."""
    places, direction = np.unique(np.stack([rows, columns], axis=1), axis=0, return_inverse=True)
    visits, slots, code = Counter[tuple[bytes, int]](), dict[tuple[bytes, int], int](), []
    for key, where in zip(steps.keys(), direction.ravel().tolist(), strict=True):
        visits[key, where] += 1
        code.append(slots.setdefault((key, visits[key, where]), len(slots)))
    if len(slots) * len(places) > min(limits.MAX_SAMPLES, SPARSEST * len(rows)):
        raise upload.error(
            f"has {len(slots):,} codes and {len(places):,} directions in {len(rows):,} rows, but each code must be "
            f"read in the same few directions, up to the limit of {limits.MAX_SAMPLES:,} readings"
        )
    grids = {name: np.full((len(slots), len(places)), np.nan, values.dtype) for name, values in components.items()}
    for name, grid in grids.items():
        grid[code, direction.ravel()] = components[name]
    first_rows = np.unique(code, return_index=True)[1]
    return DataSet(dict(zip(names, places.T, strict=True)), grids, steps=steps.of_rows(first_rows))
