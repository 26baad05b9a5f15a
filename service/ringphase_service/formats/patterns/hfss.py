"""Ansys HFSS far-field data (.ffd). Its report CSV is a table like any other."""

from __future__ import annotations

import re

import numpy as np

from ringphase_service.formats.patterns.dataset import DataSet, complex_pairs
from ringphase_service.formats.text import NUMBER, Lines

MOST_FREQUENCIES = 4096

_AXIS = re.compile(rf"\s*{NUMBER}[\s,]+{NUMBER}[\s,]+\d+\s*")


def is_ffd(lines: Lines) -> bool:
    first = [line[:300] for line in lines.lines[:3]]
    if len(first) < 3 or not all(_AXIS.fullmatch(line) for line in first[:2]):
        return False
    return first[2].lower().lstrip().startswith("frequenc") or len(first[2].replace(",", " ").split()) == 4


def _keyword(lines: Lines, word: str) -> float | None:
    if lines.peek().lower().split()[:1] != [word]:
        return None
    found = re.fullmatch(rf"\s*\w+\s+({NUMBER})\s*", lines.next(word)[:300])
    if not found or not abs(float(found[1])) < 1e30:
        raise lines.error(f"expected one number after {word}")
    return float(found[1])


def read_ffd(lines: Lines) -> list[DataSet]:
    theta, phi = (lines.values(3, f"the start, stop and count of {name}") for name in "θφ")
    shape = lines.grid_size(theta[2], phi[2])
    axes = {"theta_deg": np.linspace(theta[0], theta[1], shape[0]), "phi_deg": np.linspace(phi[0], phi[1], shape[1])}
    datasets = []
    for _ in range(lines.whole(_keyword(lines, "frequencies") or 1, "Frequencies", 1, MOST_FREQUENCIES)):
        frequency = _keyword(lines, "frequency")
        fields = complex_pairs(lines.block(shape[0] * shape[1], 4)).reshape(*shape, 2)
        datasets.append(DataSet(axes, {"theta": fields[..., 0], "phi": fields[..., 1]}, frequency))
    lines.expect_end()
    return datasets
