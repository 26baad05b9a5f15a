"""Which method suits a job. The listing ones grow as 2^N, and so are refused past a size."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ringphase.errors import InputError
from ringphase.inputs import limits
from ringphase.problem.conditions import Conditions
from ringphase.problem.row_basis import basis_of
from ringphase.problem.setup import Setup
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Lattice

Method = Literal["auto", "rings", "tree", "lines", "concentric", "flipping", "inflation"]


def _row_length(setup: Setup) -> int | None:
    radiator, measurements, first = setup.radiator, setup.measurements, setup.measurements[0]
    if (
        len(measurements) > 1
        or first.used.sum() > limits.MAX_ROW_SAMPLES
        or max(radiator.support.shape) > limits.MAX_SIDE
    ):
        return None
    basis = basis_of(radiator, first.sampling.select(first.used), first.drive)
    return None if basis is None else len(basis)


def _fault_of_row(method: Method, length: int | None, known: Conditions | None) -> str | None:
    if length is None:
        return (
            f"takes one pattern of at most {limits.MAX_ROW_SAMPLES:,} samples: of an evenly spaced row without gaps, "
            "or a cut of an array at constant u or v; use 'auto'"
        )
    if method == "inflation" and known is None:
        return "needs known_excitations; use 'flipping'"
    most = limits.MAX_FLIPPING if method == "flipping" else limits.MAX_INFLATION
    other = "'inflation' with known_excitations, or " * (length <= limits.MAX_INFLATION)
    return f"takes up to {most} elements in a row, not {length}; use {other}'auto'" if length > most else None


def _fault_of_plane(method: Method, setup: Setup) -> str | None:
    radiator, measurements, first = setup.radiator, setup.measurements, setup.measurements[0].sampling
    if len(measurements) > 1 or radiator.embedded or not isinstance(first, FarField):
        return "takes one far-field pattern, without embedded element patterns; use 'auto'"
    if min(setup.band.shape) == 1 or np.ptp(first.u) == 0 or np.ptp(first.v) == 0:
        return "needs a planar antenna and a two-dimensional scan; use 'flipping' or 'auto'"
    if method not in ("rings", "tree") and not isinstance(radiator, Lattice):
        return "needs an array or an aperture; use 'auto'"
    if method == "lines" and max(setup.band.shape) > limits.MAX_LINE:
        return f"takes up to {limits.MAX_LINE} elements a side, not {max(setup.band.shape)}; use 'auto'"
    return None


def choose_method(method: Method, setup: Setup, known: Conditions | None) -> Method:
    """`auto` lists a row's solutions where it can."""
    if method == "auto":
        return "auto" if _fault_of_row("flipping", _row_length(setup), known) else "flipping"
    if method in ("flipping", "inflation"):
        fault = _fault_of_row(method, _row_length(setup), known)
    else:
        fault = _fault_of_plane(method, setup)
    if fault:
        raise InputError("method", f"'{method}' {fault}")
    return method
