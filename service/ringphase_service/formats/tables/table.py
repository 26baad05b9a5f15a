"""A table of numbers under titles, and its columns in SI units, degrees and linear power."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables.titles import Title
from ringphase_service.formats.tables.units import DEGREES, METRES, PREFIXES, kind_of, meaning
from ringphase_service.formats.upload import Upload, quoted

DB_REFERENCE = re.compile(r"db\(?(?:([kmuμnpf]?)([wv])|m)(?![a-z])")
NO_LEVEL_DB, CLEAR_DB = 400, 40  # a level past the first is a code, and so are nines by the second from all others
MOST_GAPS = 0.2  # of a column; a negative code that fills more of it is a simulator's null
BLOCK = Title("block", is_heading=True)  # counts the parts into which blank lines, text or titles divide the rows


def option(upload: Upload, name: str) -> str:
    """How a user sets a reading option for this file."""
    if upload.role.startswith("pattern"):
        return f"--{name} (job field patterns[].{name})"
    if upload.role == "code":
        return "the file's titles, such as index,amplitude,phase_deg"
    if upload.role == "actuators":
        return "the file's titles, such as x_m,y_m"
    return f"--{upload.role}-{name} (job field {upload.role}.{name})"


class LevelUnit(NamedTuple):
    """The way from a linear power back to the number in its file."""

    name: str
    factor: float = 1.0  # on the power, in reading it
    db_per_decade: float | None = None  # None if the file is linear
    exponent: float = 1.0

    def of(self, power: NDArray) -> NDArray:
        own = power / self.factor
        return self.db_per_decade * np.log10(own) if self.db_per_decade else own**self.exponent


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
    sheet: str = ""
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

    def _is_empty(self, column: int) -> bool:
        return bool(np.isnan(self.values[:, column]).all()) and not any(self.cells(column) or ())

    def account(self) -> None:
        """Notes the columns that have not been read."""
        texts = {at: self.titles[at].text for at in self.unread() if self.titles[at].text or not self._is_empty(at)}
        names = [quoted(text) if text.strip("-_") else f"number {at + 1}" for at, text in texts.items()]
        self.upload.note_all("These columns are not used", names)

    def complete(self, column: int) -> NDArray:
        values = self.column(column)
        if not (filled := np.isfinite(values)).all():
            raise self.upload.error(f"{self.place(int(filled.argmin()))}: {self.titles[column].text!r} has no value")
        return values

    def _ask(self, column: int, question: str, name: str, choices: str) -> InputError:
        title = self.titles[column]
        fault = (
            f"gives {title.text!r} the unit {title.unit!r}, which is not known for it"
            if title.unit
            else f"does not say whether {title.text!r} is {question}"
        )
        return self.upload.error(f"{fault}; state it with {option(self.upload, name)}: {choices}")

    def degrees(self, column: int) -> NDArray:
        unit = self.titles[column].unit
        unit = unit if unit in DEGREES else self.options.angles
        if unit is None:
            raise self._ask(column, "in degrees or radians", "angles", "deg or rad")
        return self.column(column) * DEGREES[unit]

    def metres(self, column: int) -> NDArray:
        if (unit := self.titles[column].unit) not in METRES:
            lengths = {at: f"{t.role}_mm" for at, t in enumerate(self.titles) if t.role in ("x", "y", "z")}
            text = self.titles[column].text
            fault = (
                f"gives {text!r} the unit {unit!r}, which is not known"
                if unit
                else f"does not say whether {text!r} is in m or mm"
            )
            raise self.upload.error(f"{fault}; for mm, give {self.respelt(lengths)}")
        return self.complete(column) * METRES[unit]

    def field_part(self, column: int) -> NDArray:
        """A real or an imaginary part."""
        title = self.titles[column]
        unit = meaning(title.unit)
        if title.unit and not (unit and unit.kind in ("amplitude", "linear")) and self.options.scale != "amplitude":
            raise self._ask(column, "", "scale", "amplitude, if all parts are in that one linear unit")
        quantity = self._in_si(column, False) ** 0.5 if getattr(self.options, "quantity", None) else 1.0
        return self.column(column) * (unit.factor if unit else 1.0) * quantity

    def _scale(self, column: int, amplitude_is_linear: bool) -> str:
        """A title of `power` alone means linear power, as it does everywhere in the product."""
        title, kind = self.titles[column], kind_of(self.titles[column].unit)
        if scale := kind if kind in ("db", "power", "amplitude") else self.options.scale:
            return scale
        if kind == "linear" or (not title.unit and title.role == "power"):
            return "amplitude" if title.role == "amplitude" else "power"
        if (
            amplitude_is_linear
            and not title.unit
            and title.role == "amplitude"
            and not (self.values[:, column] < 0).any()
        ):
            return "amplitude"
        raise self._ask(column, "in dB or linear", "scale", "db, power or amplitude")

    def level_unit(self, column: int, amplitude_is_linear: bool = False) -> LevelUnit:
        title, scale = self.titles[column], self._scale(column, amplitude_is_linear)
        factor = (unit.factor if (unit := meaning(title.unit)) else 1.0) ** (2 if scale == "amplitude" else 1)
        factor *= self._in_si(column, scale == "db") if getattr(self.options, "quantity", None) else 1.0
        if scale == "db":
            written = re.search(r"db(?!\d|\()[a-zµμ]{0,3}(/m)?", title.text, re.IGNORECASE)
            return LevelUnit("dB" + (written[0][2:] if written else ""), factor, title.db_per_decade)
        written = re.search(r"[\[(]([^\[\]()]+)[\])]$", title.text) if unit and unit.kind != "linear" else None
        return LevelUnit(written[1] if written else "", factor, None, 0.5 if scale == "amplitude" else 1.0)

    def _without_codes(self, column: int) -> NDArray:
        """Levels in dB, without what a logger writes where it has no reading, such as 999."""
        values = self.column(column)
        large = np.unique(values[np.isfinite(values) & (abs(values) >= 99)])
        nines = [
            each
            for each in large[np.isin(np.floor(abs(large)), 10 ** np.arange(2, 10) - 1)]
            if each > 0 or each < -NO_LEVEL_DB
        ]
        for code in np.union1d(nines, large[large > NO_LEVEL_DB]):
            found = values == code
            if code > NO_LEVEL_DB or not (abs(values[~found] - code) < CLEAR_DB).any():
                is_null = code < 0 and (code % 1 or found.mean() > MOST_GAPS)
                self.upload.note(
                    f"{found.sum():,} cells of {quoted(self.titles[column].text)} hold {code:g}, which is no level "
                    f"in dB. They count as {'no power' if is_null else 'not measured'}."
                )
                values = values if is_null else np.where(found, np.nan, values)
                if code > NO_LEVEL_DB:
                    return np.where(values > NO_LEVEL_DB, np.nan, values)
        return values

    def power(self, column: int, amplitude_is_linear: bool = False) -> NDArray:
        unit = self.level_unit(column, amplitude_is_linear)
        if unit.db_per_decade:
            return unit.factor * 10 ** (self._without_codes(column) / unit.db_per_decade)
        return unit.factor * self.column(column) ** round(1 / unit.exponent)

    def _in_si(self, column: int, is_db: bool) -> float:
        """The factor on a power whose job states a quantity. Without one, a level keeps its file's unit."""
        text, is_eirp = self.titles[column].text, getattr(self.options, "quantity", None) == "eirp_w"
        found = DB_REFERENCE.search(unicodedata.normalize("NFKC", text).lower()) if is_db else None
        prefix, kind = ("m", "w") if found and not found[2] else found.groups() if found else ("", "")
        kind = kind if is_db else own.base if (own := meaning(self.titles[column].unit)) else ""
        if kind == ("v" if is_eirp else "w") or (is_db and not kind):
            usual = "power_dbm" if is_eirp else "amplitude_dbuv"
            raise self.upload.error(
                f"gives {text!r} in no unit of {'power' if is_eirp else 'field strength'}, which its quantity needs; "
                f"for {'dBm' if is_eirp else 'dBµV/m'}, give {self.respelt({column: usual})}"
            )
        return PREFIXES[prefix.replace("μ", "u")] ** (1 if is_eirp else 2)
