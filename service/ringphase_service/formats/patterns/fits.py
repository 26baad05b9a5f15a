"""pyoof's FITS files: one binary table of U, V and BEAM for each defocus.

Only headers and flat binary tables are needed (FITS Standard 4.0, sections 4 and 7.3), which does not justify
a dependency the size of Astropy.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from ringphase.internal import limits
from ringphase_service.formats.patterns.dataset import DataSet, from_list
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.text import NUMBER
from ringphase_service.formats.upload import Upload

BLOCK, CARD = 2880, 80
TYPES = {"L": "u1", "B": "u1", "A": "S1", "I": ">i2", "J": ">i4", "K": ">i8", "E": ">f4", "D": ">f8", "C": ">c8"}


def is_fits(data: bytes) -> bool:
    return data.startswith(b"SIMPLE  =")


class _Header:
    def __init__(self, upload: Upload, start: int) -> None:
        self._upload, self.cards = upload, dict[str, str]()
        for at in range(start, len(upload.data) - CARD + 1, CARD):
            card = upload.data[at : at + CARD].decode("latin-1")
            if card.rstrip() == "END":
                self.end = (at // BLOCK + 1) * BLOCK
                return
            if found := re.match(r"([\w-]+)\s*=\s*(?:'([^']*)'|([^/]*))", card):
                self.cards[found[1]] = (found[2] or found[3] or "").strip()
        raise upload.error(f"ends within the FITS header at byte {start:,}; it is truncated")

    def number(self, key: str, default: float | None = None) -> float:
        text = self.cards.get(key, str(default)).replace("D", "E")
        if not re.fullmatch(NUMBER, text) or not abs(float(text)) < 1e30:
            raise self._upload.error(f"has no usable {key} in its FITS header; is it a pyoof file?")
        return float(text)

    def count(self, key: str, default: int | None = None, most: int = 2**40) -> int:
        if not 0 <= (value := self.number(key, default)) <= most:
            raise self._upload.error(f"has {key} = {value:g} in its FITS header, outside 0 to the limit of {most:,}")
        return int(value)

    def data_size(self) -> int:
        axes = [self.count(f"NAXIS{axis + 1}") for axis in range(self.count("NAXIS", most=999))]
        return int(abs(self.number("BITPIX"))) // 8 * (math.prod(axes) + self.count("PCOUNT", 0)) if axes else 0


def _read_table(upload: Upload, header: _Header) -> DataSet:
    fields = []
    for index in range(1, header.count("TFIELDS", most=999) + 1):
        form = re.fullmatch(r"(\d{0,4})([LBAIJKEDC])", header.cards.get(f"TFORM{index}", ""))
        if not form:
            raise upload.error(f"has a FITS column of the unsupported form {header.cards.get(f'TFORM{index}')!r}")
        fields.append((f"f{index}", TYPES[form[2]], (int(form[1] or 1),)))
    row, rows = np.dtype(fields), header.count("NAXIS2", most=limits.MAX_SAMPLES)
    if row.itemsize != header.count("NAXIS1") or not row.itemsize * rows or row.itemsize * rows > header.data_size():
        raise upload.error("has a FITS table that is empty, or whose columns do not add up to its width")
    table = np.frombuffer(upload.data, row, rows, header.end)
    columns = {
        header.cards.get(f"TTYPE{name[1:]}", "").upper(): table[name][:, 0].astype(float)
        * header.number(f"TSCAL{name[1:]}", 1)
        + header.number(f"TZERO{name[1:]}", 0)
        for name, kind, size in fields
        if kind[:2] in (">f", ">i") and size == (1,)
    }
    if not columns.keys() >= {"U", "V", "BEAM"} or not np.isfinite(columns["U"] + columns["V"]).all():
        raise upload.error(f"needs FITS columns U, V and BEAM with finite directions, and has {', '.join(columns)}")
    dataset = from_list(("v", "u"), columns["V"], columns["U"], {SINGLE: columns["BEAM"]})
    return replace(dataset, defocus_m=header.number("DZ"), label=header.cards.get("EXTNAME", ""))


def _elevation(header: _Header) -> float | None:
    """A file that has none may say 0, at which no telescope maps a beam."""
    text = header.cards.get("MEANEL", "").replace("D", "E")
    return float(text) if re.fullmatch(NUMBER, text) and 0 < float(text) <= 90 else None


def read_fits(upload: Upload) -> list[DataSet]:
    header = _Header(upload, 0)
    frequency, datasets, elevation = header.number("FREQ"), [], _elevation(header)
    while (start := header.end + -(-header.data_size() // BLOCK) * BLOCK) < len(upload.data):
        header = _Header(upload, start)
        if header.end + header.data_size() > len(upload.data):
            raise upload.error(f"ends within the FITS table at byte {header.end:,}; it is truncated")
        if header.cards.get("XTENSION") == "BINTABLE":
            own = _elevation(header) or elevation
            datasets.append(replace(_read_table(upload, header), frequency_hz=frequency, elevation_deg=own))
    if len(datasets) < 3:
        raise upload.error(f"holds {len(datasets)} of pyoof's three beam tables; it is truncated, or not pyoof's")
    return datasets
