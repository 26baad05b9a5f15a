"""What a job says of its elements' patterns and polarisation, checked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.antennas import ElementPatterns, VectorPatterns
from ringphase.sampling.sphere import LUDWIG
from ringphase.sources.patterns import CosinePattern, Patterns, PatternTable, Polarised, VectorTable
from ringphase.sources.radiator import Radiator


def _table(field: str, given: NDArray, axes: ElementPatterns | VectorPatterns, elements: int) -> tuple[NDArray, ...]:
    table = values.finite_array(field, given, real=False)
    theta, phi = (values.finite_array(f"elements.{n}", getattr(axes, n)) for n in ("theta_deg", "phi_deg"))
    table = table[None] if table.ndim == 2 else table
    if theta.ndim != 1 or phi.ndim != 1 or table.shape not in {(n, theta.size, phi.size) for n in (1, elements)}:
        raise InputError(
            field,
            f"has shape {table.shape}, but is indexed [element, theta, phi]: ({elements}, {theta.size}, {phi.size})",
        )
    units.check_degrees("elements.theta_deg", theta, phi)
    if theta.min(initial=0) < 0:
        raise InputError("elements.theta_deg", "must not be negative; turn those samples by 180° in φ")
    theta, rows = np.unique(theta, return_index=True)
    phi, columns = np.unique(
        np.round((phi - phi.min(initial=0) + 1e-6) % 360 - 1e-6, 9) + phi.min(initial=0), return_index=True
    )
    if min(len(theta), len(phi)) < 2:
        raise InputError(field, "needs two or more θ and φ")
    return table[:, rows][:, :, columns], theta, phi


def _not_zero(table: NDArray) -> NDArray:
    if not table.any():
        raise InputError("elements.patterns", "must not be zero everywhere")
    return table


def _vector_table(given: VectorPatterns, elements: int) -> VectorTable:
    one, theta, phi = _table("elements.patterns_theta", given.e_theta, given, elements)
    other = _table("elements.patterns_phi", given.e_phi, given, elements)[0]
    if one.shape != other.shape:
        raise InputError("elements.patterns_phi", f"has {len(other)} patterns, and patterns_theta has {len(one)}")
    return VectorTable(_not_zero(np.stack([one, other])), theta, phi)


def with_patterns(
    radiator: Radiator, given: ElementPatterns | VectorPatterns | float | None, polarisation: str | None
) -> Radiator:
    """A number is the exponent of cos θ."""
    if polarisation is not None:
        values.choice("antenna.polarisation", polarisation, tuple(LUDWIG))
    radiator = replace(radiator, co_polarisation=polarisation)
    if isinstance(given, VectorPatterns):
        return replace(radiator, vector_patterns=_vector_table(given, radiator.support.size))
    scalar: Patterns | None = None
    if isinstance(given, ElementPatterns):
        most = radiator.support.size if radiator.support.ndim == 1 else 1
        table, theta, phi = _table("elements.patterns", given.values, given, most)
        scalar = PatternTable(_not_zero(table), theta, phi)
    elif given is not None:
        values.number("antenna.element_cos_power", given, 0, 100)
        scalar = CosinePattern(given)
    if polarisation is None:
        return replace(radiator, patterns=scalar)
    return replace(radiator, vector_patterns=Polarised(polarisation, scalar))
