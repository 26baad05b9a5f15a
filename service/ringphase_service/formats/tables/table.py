"""A table of numbers under titles, and its columns in SI units, degrees and linear power."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.titles import PREFIXES, Title
from ringphase_service.formats.upload import Upload

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "in": 0.0254, "meter": 1.0, "meters": 1.0}


def option(upload: Upload, name: str) -> str:
    """How a user sets a reading option for this file."""
    if upload.role.startswith("pattern"):
        return f"--{name} (job field patterns[].{name})"
    return f"--{upload.role}-{name} (job field {upload.role}.{name})"


@dataclass(frozen=True)
class Table:
    """`values[row, column]`, NaN for an empty cell. `place(row)` names a row for an error, such as "line 12"."""

    upload: Upload
    titles: Sequence[Title]
    values: NDArray
    place: Callable[[int], str]
    options: TableOptions
    label: str = ""
    texts: dict[int, list[str]] = field(default_factory=dict)  # the columns that hold file names

    def find(self, role: str) -> int | None:
        found = [index for index, title in enumerate(self.titles) if title.role == role]
        if len(found) > 1:
            named = " and ".join(repr(self.titles[index].text) for index in found[:2])
            raise self.upload.error(
                f"has two columns for {role}, {named}; choose with {option(self.upload, 'columns')}"
            )
        return found[0] if found else None

    def complete(self, column: int) -> NDArray:
        values = self.values[:, column]
        if not (filled := np.isfinite(values)).all():
            raise self.upload.error(f"{self.place(int(filled.argmin()))}: {self.titles[column].text!r} has no value")
        return values

    def _ask(self, column: int, question: str, name: str, choices: str) -> InputError:
        title = self.titles[column]
        fault = (
            f"gives {title.text!r} an unusable unit"
            if title.unit
            else f"does not say whether {title.text!r} is {question}"
        )
        return self.upload.error(f"{fault}; state it with {option(self.upload, name)}: {choices}")

    def degrees(self, column: int) -> NDArray:
        unit = self.titles[column].unit
        unit = unit if unit in ("deg", "rad") else self.options.angles
        if unit is None:
            raise self._ask(column, "in degrees or radians", "angles", "deg or rad")
        return self.values[:, column] if unit == "deg" else np.degrees(self.values[:, column])

    def metres(self, column: int) -> NDArray:
        if (unit := self.titles[column].unit) not in METRES:
            raise self._ask(column, "in m or mm", "columns", "x_m, y_m or x_mm, y_mm")
        return self.complete(column) * METRES[unit]

    def prefix(self, column: int) -> float:
        unit = (self.titles[column].unit or "").removesuffix("/m")
        return PREFIXES.get(unit[:-1], 1.0) if unit.endswith(("w", "v")) else 1.0

    def power(self, column: int, amplitude_is_linear: bool = False) -> NDArray:
        """A title of `power` alone means linear power, as it does everywhere in the product."""
        title, values = self.titles[column], self.values[:, column] * self.prefix(column)
        unit = (title.unit or "").removesuffix("/m")
        scale = "db" if unit == "db" else {"w": "power", "v": "amplitude"}.get(unit[-1:]) or self.options.scale
        if scale is None and (unit == "linear" or (not unit and title.role == "power")):
            scale = "amplitude" if title.role == "amplitude" else "power"
        if scale is None and amplitude_is_linear and not unit and title.role == "amplitude" and not (values < 0).any():
            scale = "amplitude"
        if scale is None:
            raise self._ask(column, "in dB or linear", "scale", "db, power or amplitude")
        return 10 ** (values / 10) if scale == "db" else values**2 if scale == "amplitude" else values
