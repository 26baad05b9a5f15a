"""The lines of text above a table's blocks, such as "Frequency: 2.4 GHz" or "Phi = 60", as columns of the table."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.tables.cells import COMMENTS, in_order_of_appearance, to_number
from ringphase_service.formats.tables.matrices import LEAST_HERTZ
from ringphase_service.formats.tables.titles import ANGLES, Title, parse_title
from ringphase_service.formats.tables.units import DEGREES, METRES, unit_of
from ringphase_service.formats.text import HERTZ

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
_SETTING = re.compile(rf"([^\d:=]*?)\s*[:=]?\s*({_NUMBER})\s*([^\W\d]*\.?|°)\W*", re.IGNORECASE)
_NAMED_VALUE = re.compile(r"[^\W\d][^\d:=]*[:=].+|[^\W\d]{3}\D*\d+")
_PARTS = re.compile(r"[;|]|,\s+(?=[^\W\d])|\s+(?=[^\W\d]+\s*=)")


class Heading(NamedTuple):
    text: str
    title: Title | None = None  # with `value`, where the line sets a frequency, an angle or a distance
    value: float = np.nan


def _setting(text: str) -> Heading:
    if not (found := _SETTING.fullmatch(text)):
        return Heading(text)
    title, value = parse_title(found[1]), to_number(found[2]) or 0.0
    unit = title.unit or unit_of(found[3])
    if title.role == "frequency" or (unit in HERTZ and not found[1].strip()):
        if unit in HERTZ or (not found[3] and value >= LEAST_HERTZ):
            return Heading(text, parse_title("frequency hz"), value * HERTZ[unit or "hz"])
    elif (title.role in ANGLES and (unit in DEGREES or not found[3])) or (title.role == "z" and unit in METRES):
        return Heading(text, replace(title, unit=unit), value)
    return Heading(text)


def read_heading(line: str) -> dict[str, Heading]:
    """By what each part of the line is about. A later line about the same thing takes its place."""
    line = line.strip("".join(COMMENTS) + "-=[] ")[:200]
    parts = [_setting(part.strip()) for part in _PARTS.split(line)]
    found = {part.title.role or "": part for part in parts if part.title}
    if rest := " ".join(part.text for part in parts if not part.title):
        name = re.split(r"[:=]|[-+]?\d", rest)[0].strip().lower()
        found["" if name == rest.lower() else f"{name}:"] = Heading(rest)
    return found


def is_setting(line: str) -> bool:
    """Whether a line among the rows of numbers reads as a heading, and not as a damaged row."""
    return any(part.title for part in read_heading(line).values()) or bool(_NAMED_VALUE.fullmatch(line[:200]))


class HeadingColumn(NamedTuple):
    title: Title
    values: NDArray  # for each block
    texts: list[str]


def heading_columns(blocks: Sequence[Mapping[str, Heading]], titles: Collection[Title]) -> list[HeadingColumn]:
    """One for each setting that the table has no column for, and for each other heading that changes."""
    columns, roles = [], {title.role for title in titles}
    degrees = next((title.unit for title in titles if title.role in ANGLES), None)
    for key in dict.fromkeys(key for block in blocks for key in block):
        lines = [block.get(key, Heading("")) for block in blocks]
        title, texts = next((line.title for line in lines if line.title), None), [line.text for line in lines]
        if title and title.role not in roles and len({line.title.unit for line in lines if line.title}) == 1:
            title = replace(title, unit=title.unit or (degrees if title.role in ANGLES else None), is_heading=True)
            columns.append(HeadingColumn(title, np.array([line.value for line in lines]), texts))
        elif len(set(texts)) > 1:
            role = "set" if parse_title(key.rstrip(":")).role in ("set", "frequency") else None
            columns.append(HeadingColumn(Title("", role, is_heading=True), in_order_of_appearance(texts), texts))
    return columns
