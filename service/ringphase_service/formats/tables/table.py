"""A table of numbers under titles, and its columns in SI units, degrees and linear power."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.cells import to_number
from ringphase_service.formats.tables.titles import PREFIXES, Title
from ringphase_service.formats.upload import Upload, quoted

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "in": 0.0254, "meter": 1.0, "meters": 1.0}
DB_REFERENCE = re.compile(r"db\(?(?:([kmuμn]?)([wv])|m)(?![a-z])")
BLOCK = Title("block", is_heading=True)  # counts the parts into which blank lines, text or titles divide the rows


def option(upload: Upload, name: str) -> str:
    """How a user sets a reading option for this file."""
    if upload.role.startswith("pattern"):
        return f"--{name} (job field patterns[].{name})"
    if upload.role == "code":
        return "the file's titles, such as index,amplitude,phase_deg"
    return f"--{upload.role}-{name} (job field {upload.role}.{name})"


@dataclass(frozen=True)
class Table:
    """`values[row, column]`, NaN for text or an empty cell. `place(row)` names a row for an error, as "line 12".

    It remembers which columns have been read, so that `account` can name the others.
    """

    upload: Upload
    titles: Sequence[Title]
    values: NDArray
    place: Callable[[int], str]
    options: TableOptions
    label: str = ""
    cells: Callable[[int], Sequence[str] | None] = lambda column: None  # a column's text, where the file has any
    preamble: Sequence[str] = ()
    is_as_written: bool = True  # whether `--columns` would name these very columns
    _read: set[int] = field(default_factory=set, init=False)

    def find(self, role: str) -> int | None:
        found = [index for index, title in enumerate(self.titles) if title.role == role]
        if len(found) > 1:
            named = " and ".join(repr(self.titles[index].text) for index in found[:2])
            raise self.upload.error(f"has two columns for {role}, {named}; {self.to_choose(found[0], found)}")
        return found[0] if found else None

    def respelt(self, changes: Mapping[int, str]) -> str:
        """The option that reads the table as it is, but for these columns."""
        names = [changes.get(at, title.spelt()) for at, title in enumerate(self.titles) if not title.is_heading]
        advice = option(self.upload, "columns")
        return advice.replace(" (", f"={','.join(names)} (", 1) if self.is_as_written else advice

    def to_choose(self, kept: int, among: Sequence[int]) -> str:
        skipped = {column: "-" for column in among if column != kept}
        return f"to take {self.titles[kept].text!r}, give {self.respelt(skipped)}, where '-' skips a column"

    def column(self, column: int) -> NDArray:
        self._read.add(column)
        return self.values[:, column]

    def texts(self, column: int) -> Sequence[str]:
        self._read.add(column)
        return self.cells(column) or [f"{value:.12g}" for value in self.values[:, column]]

    def unread(self) -> list[int]:
        return [at for at, title in enumerate(self.titles) if at not in self._read and not title.is_heading]

    def varies(self, column: int) -> bool:
        values = self.values[np.isfinite(self.values[:, column]), column]
        return bool(values.size and values.min() < values.max())

    def account(self) -> None:
        """Notes the columns that have not been read."""
        texts = {at: self.titles[at].text for at in self.unread()}
        names = [quoted(text) if text.strip("-_") else f"number {at + 1}" for at, text in texts.items()]
        self.upload.note_all("These columns are not used", names)

    def complete(self, column: int) -> NDArray:
        values = self.column(column)
        if np.isnan(values).all() and (texts := self.cells(column)):  # a column that may be text is left as text
            values = np.array([to_number(text) for text in texts], float)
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
        return self.column(column) if unit == "deg" else np.degrees(self.column(column))

    def metres(self, column: int) -> NDArray:
        if (unit := self.titles[column].unit) not in METRES:
            lengths = {at: f"{t.role}_mm" for at, t in enumerate(self.titles) if t.role in ("x", "y", "z")}
            raise self.upload.error(
                f"does not say whether {self.titles[column].text!r} is in m or mm; for mm, give {self.respelt(lengths)}"
            )
        return self.complete(column) * METRES[unit]

    def prefix(self, column: int) -> float:
        unit = (self.titles[column].unit or "").removesuffix("/m")
        return PREFIXES.get(unit[:-1], 1.0) if unit.endswith(("w", "v")) else 1.0

    def power(self, column: int, amplitude_is_linear: bool = False) -> NDArray:
        """A title of `power` alone means linear power, as it does everywhere in the product."""
        title, values = self.titles[column], self.column(column) * self.prefix(column)
        unit = (title.unit or "").removesuffix("/m")
        scale = "db" if unit == "db" else {"w": "power", "v": "amplitude"}.get(unit[-1:]) or self.options.scale
        if scale is None and (unit == "linear" or (not unit and title.role == "power")):
            scale = "amplitude" if title.role == "amplitude" else "power"
        if scale is None and amplitude_is_linear and not unit and title.role == "amplitude" and not (values < 0).any():
            scale = "amplitude"
        if scale is None:
            raise self._ask(column, "in dB or linear", "scale", "db, power or amplitude")
        power = 10 ** (values / title.db_per_decade) if scale == "db" else values**2 if scale == "amplitude" else values
        return power * self._in_si(column, scale == "db") if getattr(self.options, "quantity", None) else power

    def _in_si(self, column: int, is_db: bool) -> float:
        """The factor on a power whose job states a quantity. Without one, a level keeps its file's unit."""
        text, is_eirp = self.titles[column].text, getattr(self.options, "quantity", None) == "eirp_w"
        found = DB_REFERENCE.search(unicodedata.normalize("NFKC", text).lower()) if is_db else None
        prefix, kind = ("m", "w") if found and not found[2] else found.groups() if found else ("", "")
        kind = kind if is_db else (self.titles[column].unit or "").removesuffix("/m")[-1:]
        if kind == ("v" if is_eirp else "w") or (is_db and not kind):
            usual = "power_dbm" if is_eirp else "amplitude_dbuv"
            raise self.upload.error(
                f"gives {text!r} in no unit of {'power' if is_eirp else 'field strength'}, which its quantity needs; "
                f"for {'dBm' if is_eirp else 'dBµV/m'}, give {self.respelt({column: usual})}"
            )
        return PREFIXES[prefix] ** (1 if is_eirp else 2)
