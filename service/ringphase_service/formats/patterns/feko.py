"""Altair FEKO far fields (.ffe) and electric near fields (.efe)."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.patterns.dataset import DataSet, near_field
from ringphase_service.formats.patterns.listing import from_db, whole_grid
from ringphase_service.formats.text import NUMBER, Lines


def is_ffe(lines: Lines) -> bool:
    return lines.head.lstrip().startswith(("##", "**")) and "##file type" in lines.head.lower()


def _number(lines: Lines, header: dict[str, str], key: str) -> float:
    if not re.fullmatch(NUMBER, header.get(key, "")) or not abs(float(header[key])) < 1e30:
        raise lines.error(f"the block's header has no usable '#{key.title()}:'")
    return float(header[key])


def _near_sets(lines: Lines, header: dict[str, str], titles: list[str]) -> list[DataSet]:
    """One for each plane or sphere. FEKO writes lengths in metres."""
    is_plane = "x" in titles
    axes, parts = (("y", "x", "z"), ("x", "y")) if is_plane else (("theta", "phi", "radius"), ("theta", "phi"))
    if not {*axes, *(f"{part}(e{name})" for name in parts for part in ("re", "im"))} <= {*titles}:
        raise near_field(lines.upload)
    counts = [lines.whole(_number(lines, header, f"no. of {axis} samples"), "the count of samples") for axis in axes]
    block = lines.block(lines.whole(np.prod(counts, dtype=float), "the count of samples"), len(titles))
    lines.upload.note("The component along the surface's normal is not used, since no probe on it sees that.")
    is_moved = any(float(each) for each in re.findall(NUMBER, header.get("origin", "")))
    datasets = []
    for depth in np.unique(depths := block[:, titles.index(axes[2])]):
        column: dict[str, NDArray] = dict(zip(titles, block[depths == depth].T, strict=True))
        components = {name: column[f"re(e{name})"] + 1j * column[f"im(e{name})"] for name in parts}
        names = ("y_m", "x_m") if is_plane else ("theta_deg", "phi_deg")
        found = whole_grid(lines, names, column[axes[0]], column[axes[1]], components)
        found = replace(found, label=f"{axes[2]} = {depth:.6g} m")
        if is_plane:
            datasets.append(replace(found, z_m=float(depth) if depth > 0 and not is_moved else None))
        else:
            datasets.append(replace(found, radius_m=np.array(depth)))
    return datasets


def _read_block(lines: Lines, is_near: bool) -> list[DataSet]:
    header, titles = dict[str, str](), list[str]()
    while lines.peek().lstrip().startswith(("#", "**")):
        line = lines.next("a header").strip()[:2000]
        if re.match(r'#\s*"', line):
            titles = titles or [title.lower().rstrip("'") for title in re.findall(r'"([^"]*)"', line)]
        else:
            key, _, value = line.lstrip("#").partition(":")
            header[key.strip().lower()] = value.strip()
    name = " ".join(filter(None, (header.get("configuration name"), header.get("request name"))))
    datasets = _near_sets(lines, header, titles) if is_near else [_far_set(lines, header, titles)]
    frequency = _number(lines, header, "frequency")
    return [
        replace(each, frequency_hz=frequency, label=", ".join(filter(None, (name, each.label)))) for each in datasets
    ]


def _far_set(lines: Lines, header: dict[str, str], titles: list[str]) -> DataSet:
    axes = ("v", "u") if "u" in titles else ("theta", "phi")
    if not set(axes) <= set(titles):
        raise lines.error("expected a block's header, with columns Theta and Phi or U and V", lines.at)
    down, across = lines.grid_size(*(_number(lines, header, f"no. of {axis} samples") for axis in axes))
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
    return whole_grid(lines, names, column[axes[0]], column[axes[1]], components)


def is_efe(lines: Lines) -> bool:
    return is_ffe(lines) and bool(re.search(r"##file type:.*near", lines.head, re.IGNORECASE))


def read_feko(lines: Lines) -> list[DataSet]:
    datasets = _read_block(lines, is_near := is_efe(lines))
    while not all(lines.lines[index].lstrip().startswith("**") for index in range(lines.at, len(lines.lines))):
        datasets += _read_block(lines, is_near)
    return datasets
