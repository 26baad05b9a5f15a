"""Grids in azimuth and elevation, by GRASP's numbers for them, as θ and φ."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.patterns.dataset import DataSet, full_coordinates

AZ_OVER_EL = 9
EL_OVER_AZ = 10
AZ_EL_GRIDS = (4, 5, 6, AZ_OVER_EL, EL_OVER_AZ)


def _unit_vector(kind: int, az: NDArray, el: NDArray) -> NDArray:
    if kind == 5:
        theta = np.hypot(az, el)
        return np.stack([-az * np.sinc(theta / np.pi), el * np.sinc(theta / np.pi), np.cos(theta)])
    sign, z = -1 if kind in (4, 6) else 1, np.cos(az) * np.cos(el)
    if kind in (4, AZ_OVER_EL):
        return np.stack([sign * np.sin(az) * np.cos(el), np.sin(el), z])
    return np.stack([sign * np.sin(az), np.cos(az) * np.sin(el), z])


def _ludwig2_vector(kind: int, az: NDArray, el: NDArray, along_az: NDArray, along_el: NDArray) -> NDArray:
    sa, ca, se, ce = np.sin(az), np.cos(az), np.sin(el), np.cos(el)
    if kind == AZ_OVER_EL:
        return along_az * np.stack([ca, 0 * az, -sa]) + along_el * np.stack([-sa * se, ce, -ca * se])
    return along_az * np.stack([ca, -sa * se, -sa * ce]) + along_el * np.stack([0 * az, ce, -se])


def spherical(dataset: DataSet, kind: int = AZ_OVER_EL) -> tuple[NDArray, NDArray]:
    """θ and φ of each sample of a far field, in radians."""
    rows, columns = full_coordinates(dataset)
    if "theta_deg" in dataset.coordinates:
        return np.radians(rows), np.radians(columns)
    if "el_deg" not in dataset.coordinates:
        return np.arcsin(np.hypot(rows, columns).clip(0, 1)), np.arctan2(rows, columns)
    x, y, z = _unit_vector(kind, np.radians(columns), np.radians(rows))
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def theta_phi(dataset: DataSet, kind: int = AZ_OVER_EL) -> dict[str, NDArray]:
    return dict(zip(("theta_deg", "phi_deg"), map(np.degrees, spherical(dataset, kind)), strict=True))


def from_az_el(dataset: DataSet, kind: int = AZ_OVER_EL) -> DataSet:
    """A data set in `el_deg` and `az_deg`. It keeps these axes if they are the product's own, and else gets θ and φ.

    Fields along azimuth and elevation gain their θ and φ components.
    """
    (el, az), (theta, phi) = map(np.radians, full_coordinates(dataset)), spherical(dataset, kind)
    components = dict(dataset.components)
    if all(np.iscomplexobj(components.get(name, 0.0)) for name in ("azimuth", "elevation")):
        ex, ey, ez = _ludwig2_vector(kind, az, el, components["azimuth"], components["elevation"])
        components["theta"] = (ex * np.cos(phi) + ey * np.sin(phi)) * np.cos(theta) - ez * np.sin(theta)
        components["phi"] = ey * np.cos(phi) - ex * np.sin(phi)
    coordinates = dataset.coordinates if kind == AZ_OVER_EL else theta_phi(dataset, kind)
    return replace(dataset, coordinates=coordinates, components=components)
