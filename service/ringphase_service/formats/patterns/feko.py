"""Altair FEKO far fields (.ffe)."""

from __future__ import annotations

import re
from dataclasses import replace

from ringphase_service.formats.patterns.dataset import DataSet, near_field
from ringphase_service.formats.patterns.listing import from_db, whole_grid
from ringphase_service.formats.text import NUMBER, Lines


def is_ffe(lines: Lines) -> bool:
    return lines.head.lstrip().startswith(("##", "**")) and "##file type" in lines.head.lower()


def _number(lines: Lines, header: dict[str, str], key: str) -> float:
    if not re.fullmatch(NUMBER, header.get(key, "")) or not abs(float(header[key])) < 1e30:
        raise lines.error(f"the block's header has no usable '#{key.title()}:'")
    return float(header[key])


def _read_block(lines: Lines) -> DataSet:
    header, titles = {}, list[str]()
    while lines.peek().lstrip().startswith(("#", "**")):
        line = lines.next("a header").strip()[:2000]
        if re.match(r'#\s*"', line):
            titles = titles or [title.lower().rstrip("'") for title in re.findall(r'"([^"]*)"', line)]
        else:
            key, _, value = line.lstrip("#").partition(":")
            header[key.strip().lower()] = value.strip()
    if "near" in header.get("file type", "").lower():
        raise near_field(lines.upload)
    axes = ("v", "u") if "u" in titles else ("theta", "phi")
    if not set(axes) <= set(titles):
        raise lines.error("expected a block's header, with columns Theta and Phi or U and V", lines.at)
    down, across = lines.grid_size(*(_number(lines, header, f"no. of {axis} samples") for axis in axes))
    frequency = _number(lines, header, "frequency")
    column = dict(zip(titles, lines.block(down * across, len(titles)).T, strict=True))
    components = {}
    for name in ("theta", "phi", "total"):
        if f"re(e{name})" in column and f"im(e{name})" in column:
            components[name] = column[f"re(e{name})"] + 1j * column[f"im(e{name})"]
        elif not any(title.startswith("re(") for title in titles):
            gains = [title for title in titles if re.fullmatch(rf"[a-z ]*(gain|directivity)\({name}\)", title)]
            if gains:
                components[name] = from_db(column[gains[0]])
    if not components:
        raise lines.error("the block holds neither fields nor gains")
    names = ("v", "u") if "u" in axes else ("theta_deg", "phi_deg")
    dataset = whole_grid(lines, names, column[axes[0]], column[axes[1]], components)
    label = " ".join(filter(None, (header.get("configuration name"), header.get("request name"))))
    return replace(dataset, frequency_hz=frequency, label=label)


def read_ffe(lines: Lines) -> list[DataSet]:
    datasets = [_read_block(lines)]
    while not all(lines.lines[index].lstrip().startswith("**") for index in range(lines.at, len(lines.lines))):
        datasets.append(_read_block(lines))
    return datasets
