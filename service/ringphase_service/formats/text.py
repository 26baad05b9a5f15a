"""Text files: their encoding, their lines, and blocks of numbers with the line of any fault."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, limits
from ringphase_service.formats.upload import Upload

MAX_LINES = 8_000_000
MAX_LINE_LENGTH = 200_000
HEAD = 400  # lines that a format's signature may lie in

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PLAIN = {
    "−": "-",
    "–": "-",
    "‐": "-",
    "‑": "-",
    "\u00a0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\ufeff": "",
    "\u200b": "",
}
_LOST_EXPONENT = re.compile(r"(?<=\d)(?:[dD](?=[-+]?\d)|(?=[-+]\d{3}(?![\d.])))")  # Fortran: 0.1-100 and 0.1D+01
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0:
            return encoding
    return "utf-8"


def plain(text: str) -> str:
    """Typographic minus signs and spaces, as a keyboard would have typed them."""
    if not text.isascii():
        for fancy, typed in _PLAIN.items():
            text = text.replace(fancy, typed)
    return text


def decode(data: bytes) -> str:
    """Numbers and keywords are ASCII in every Windows code page, so which one it was does not matter."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return plain(text)


class Lines:
    """A file's lines that are not blank, with a cursor."""

    def __init__(self, upload: Upload) -> None:
        self.upload = upload
        text = decode(upload.data).rstrip("\x1a\x00")
        if "\x00" in text[:4096]:
            raise upload.error("is in no known format: it is neither text, NPZ, xlsx, MAT, FITS nor gzip")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        lines = text.split("\n", MAX_LINES + 1)
        if len(lines) > MAX_LINES + 1:
            raise upload.error(f"has more lines than the limit of {MAX_LINES:,}")
        self._cut_short = bool(lines[-1].strip())
        if not self._cut_short:
            lines.pop()
        self.lines = lines
        self._numbers: Sequence[int] = range(1, len(lines) + 1)
        if not all(lines) or any(map(str.isspace, lines)):
            filled = list(map(bool, map(str.strip, lines)))
            self.lines, self._numbers = list(compress(lines, filled)), list(compress(self._numbers, filled))
        self.at = 0
        if not self.lines:
            raise upload.error("is empty")
        if len(longest := max(self.lines, key=len)) > MAX_LINE_LENGTH:
            raise self.error(f"is longer than the limit of {MAX_LINE_LENGTH:,} characters", self.lines.index(longest))
        self.head = "\n".join(line[:1000] for line in self.lines[:HEAD])

    def number(self, index: int) -> int:
        return self._numbers[max(min(index, len(self.lines) - 1), 0)]

    def after_gaps(self) -> list[int]:
        """The indices of the lines that follow blank ones."""
        return [] if isinstance(self._numbers, range) else (np.flatnonzero(np.diff(self._numbers) > 1) + 1).tolist()

    def use_decimal_points(self) -> None:
        """For a format whose numbers stand between spaces, so that a comma within one is a decimal mark."""
        self.lines = [_DECIMAL_COMMA.sub(".", line) if "," in line and "." not in line else line for line in self.lines]

    def error(self, cause: str, index: int | None = None) -> InputError:
        """About the line at `index`, or the one last read."""
        return self.upload.error(f"line {self.number(self.at - 1 if index is None else index)}: {cause}")

    @property
    def done(self) -> bool:
        return self.at >= len(self.lines)

    def peek(self) -> str:
        return "" if self.done else self.lines[self.at]

    def next(self, what: str) -> str:
        if self.done:
            raise self.error(f"the file ends here, before {what}; it is truncated")
        self.at += 1
        return self.lines[self.at - 1]

    def values(self, size: int, what: str) -> list[float]:
        """One line of finite numbers."""
        line = self.next(what)
        try:
            found = [float(word) for word in _LOST_EXPONENT.sub("e", line).replace(",", " ").split()]
        except ValueError:
            found = []
        if len(found) != size or not all(abs(value) < 1e30 for value in found):
            raise self.error(f"expected {what}, but found {line.strip()[:60]!r}")
        return found

    def whole(self, value: float, what: str, low: int = 1, high: int = limits.MAX_SAMPLES) -> int:
        if value != int(value) or not low <= value <= high:
            raise self.error(f"{what} is {value:g}, but must be a whole number from {low} to the limit of {high:,}")
        return int(value)

    def grid_size(self, first: float, second: float) -> tuple[int, int]:
        sizes = self.whole(first, "the count of samples"), self.whole(second, "the count of samples")
        self.whole(sizes[0] * sizes[1], "the count of samples")
        return sizes

    def block(self, rows: int, columns: int) -> NDArray:
        """`[rows, columns]` from as many lines."""
        start, lines = self.at, self.lines[self.at : self.at + rows]
        self.at += len(lines)
        try:
            block = np.loadtxt(lines, ndmin=2, comments=None) if lines else np.empty((0, columns))
        except ValueError:
            block = np.empty((0, 0))
        if block.shape[1] != columns:
            block = self._slow_block(start, lines, columns)
        if len(lines) < rows:
            raise self.error(f"the file ends after {len(lines):,} of {rows:,} samples; it is truncated")
        if self.done and self._cut_short and rows > 1:
            before, last = (line.split()[-1].lstrip("+-") for line in lines[-2:])
            if "e" in before.lower() and len(last) < len(before):
                raise self.error("the file ends within a number; it is truncated")
        return block

    def _slow_block(self, start: int, lines: list[str], columns: int) -> NDArray:
        block = np.empty((len(lines), columns))
        for row, line in enumerate(lines):
            words = line.replace(",", " ").split()
            if len(words) != columns:
                raise self.error(f"expected {columns} numbers, but found {line.strip()[:80]!r}", start + row)
            for column, word in enumerate(words):
                try:
                    block[row, column] = float(word if "e" in word or "E" in word else _LOST_EXPONENT.sub("e", word))
                except ValueError:
                    raise self.error(f"{word[:30]!r} is not a number", start + row) from None
        return block

    def numeric_run(self) -> int:
        """How many lines from the cursor on start as a number does."""
        lines, end = self.lines, self.at
        while (
            end < len(lines) and (start := lines[end].lstrip()[:2])[0] in "0123456789+-." and start not in ("--", "- ")
        ):
            end += 1
        return self.whole(end - self.at, "the count of samples that follow")

    def expect_end(self) -> None:
        if not self.done:
            raise self.error("there is more here than the file's header announces", self.at)
