"""The product's own pattern: named arrays, as NPZ or JSON."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ringphase import InputError, Pattern
from ringphase.internal import COORDINATES, PLANE, checked, coordinates, directions_of, values
from ringphase_service.formats.named_arrays import NamedArrays
from ringphase_service.formats.patterns.dataset import DataSet, Steps
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.upload import Upload

NAMES = [name for pair in (*COORDINATES, PLANE) for name in pair]
KEYS = "power", "field", *NAMES, "frequency_hz", "defocus_m", "z_m", "code", "codes", "cross_polar_db"
WORDS, IN_SPACE = ("component", "quantity"), ("radius_m", "position_m", "polarisation")


def read_native(upload: Upload) -> list[DataSet]:
    dataset = _data_set(arrays := NamedArrays(upload, KEYS, WORDS, IN_SPACE), upload.role)
    found: dict[str, Any] = {name: arrays.word(name) for name in WORDS} | {name: arrays.get(name) for name in IN_SPACE}
    if any(arrays.get(name) is not None for name in NAMES):
        found["position_m"] = None  # those are then its antenna's
    if "x_m" in dataset.coordinates or found["position_m"] is not None:
        found["radius_m"] = None
    return [replace(dataset, **found, cross_polar_db=arrays.scalar("cross_polar_db"))]


def _data_set(arrays: NamedArrays, role: str) -> DataSet:
    power = values.real_array(f"{role}.power", arrays["power"])
    given: dict[str, Any] = {name: arrays.get(name) for name in NAMES}
    if given["u"] is not None and given["v"] is not None:  # a file may carry angles as well, for its own plots
        given = {"u": given["u"], "v": given["v"]}
    elif any(given[name] is not None for name in NAMES if name not in PLANE):
        given |= dict.fromkeys(PLANE)  # or its antenna's positions
    elif all(each is None for each in given.values()):
        given = {"position_m": arrays.get("position_m")}
    pair: dict[str, Any] = coordinates(role, Pattern(power, **given, codes=(codes := arrays.get("codes"))))
    if codes is not None:
        checked(role, Pattern(power, **pair, codes=codes))
        return DataSet(
            pair, {SINGLE: power}, arrays.scalar("frequency_hz"), code=arrays.get("code"), steps=Steps(codes)
        )
    directions_of(role, pair, power.shape, np.isnan(power))
    rows, columns = pair.values()
    if rows.shape != power.shape or columns.shape != power.shape:
        pair = {name: axis.reshape(-1) for name, axis in pair.items()}
        if power.ndim == 1:
            pair = {name: np.broadcast_to(axis, power.shape) for name, axis in pair.items()}
    dataset = DataSet(
        pair, {SINGLE: power}, arrays.scalar("frequency_hz"), "", arrays.scalar("defocus_m"), arrays.get("code")
    )
    if "x_m" in pair and arrays.get("z_m") is not None:
        depth = values.finite_array(f"{role}.z_m", arrays["z_m"])
        if not depth.size or np.ptp(depth) > 1e-9 * abs(depth).max():
            raise InputError(f"{role}.z_m", "must be one distance; give each plane a file of its own")
        dataset = replace(dataset, z_m=float(depth.flat[0]))
    field = arrays.get("field")
    if field is not None and field.dtype.kind == "c" and field.shape == power.shape:
        dataset = replace(dataset, reference=field.astype(complex))
    return dataset
