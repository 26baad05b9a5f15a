"""A retrieved field in the formats that simulators import."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, limits
from ringphase_service.formats import spherical_waves, whole_sphere
from ringphase_service.formats.patterns.angles import AZ_OVER_EL
from ringphase_service.formats.patterns.grasp import THETA_PHI_GRID, UV_GRID
from ringphase_service.formats.patterns.polarisation import to_ludwig3

GRIDS = {"v": UV_GRID, "theta_deg": THETA_PHI_GRID, "el_deg": AZ_OVER_EL}
EVEN = 1e-3  # of a step
WHOLE_SPHERE = "ffs", "sph"


@dataclass(frozen=True)
class FarField:
    """One scalar `values[row, column]`, radiated as `component`. The other polarisation is zero, and so is NaN.

    A vector field has `both` its θ and φ components instead.
    """

    coordinates: dict[str, NDArray]
    values: NDArray
    component: str
    frequency_hz: float
    both: tuple[NDArray, NDArray] | None = None

    @property
    def axes(self) -> tuple[NDArray, NDArray]:
        rows, columns = self.coordinates.values()
        return rows, columns

    def azimuth(self) -> NDArray:
        rows, columns = np.broadcast_arrays(self.axes[0][:, None], self.axes[1])
        if "el_deg" in self.coordinates:
            return np.arctan2(np.sin(np.radians(rows)), np.sin(np.radians(columns)) * np.cos(np.radians(rows)))
        return np.radians(columns) if "phi_deg" in self.coordinates else np.arctan2(rows, columns)

    def ludwig3(self) -> NDArray:
        """`[row, column, 2]`."""
        if self.both:
            return np.stack(to_ludwig3(("theta", "phi"), self.both[0], self.both[1], self.azimuth()), axis=-1)
        field = np.nan_to_num(self.values)
        pair = next((p for p in (("theta", "phi"), ("rhcp", "lhcp")) if self.component in p), ("x", "y"))
        parts = (0 * field, field) if self.component in (pair[1], "cross") else (field, 0 * field)
        return np.stack(to_ludwig3(pair, parts[0], parts[1], self.azimuth()), axis=-1)

    def spherical(self) -> NDArray:
        x, y = np.moveaxis(self.ludwig3(), -1, 0)
        return np.stack(to_ludwig3(("theta", "phi"), x, y, -self.azimuth()), axis=-1)


def check_grid(kind: str, coordinates: dict[str, NDArray], shape: tuple[int, ...]) -> None:
    if not coordinates:
        raise InputError("format", f".{kind} holds a far field, but this field is at points")
    rows, columns = coordinates.values()
    regular = shape == (rows.size, columns.size) and all(
        axis.size < 3 or np.ptp(np.diff(axis)) <= EVEN * abs(axis[1] - axis[0]) for axis in (rows, columns)
    )
    if not regular or (kind != "grd" and "theta_deg" not in coordinates):
        needed = "an evenly spaced grid" + " in θ and φ" * (kind != "grd")
        raise InputError(
            "format",
            f".{kind} needs {needed}; a retrieval takes one as --grid (job field output_grid)",
        )
    if kind == "sph" or _is_folded(kind, rows, columns):
        down, across = (len(axis) for axis in _target(kind, rows, columns))
        if down * across > limits.MAX_SAMPLES or (kind == "sph" and down - 2 > spherical_waves.MAX_DEGREE):
            raise InputError(
                "format",
                f".{kind} would need {down:,} × {across:,} samples in this grid's steps, which is past its limit; "
                "give a coarser --grid (job field output_grid), or take .grd or .cut",
            )


def _target(kind: str, theta: NDArray, phi: NDArray) -> tuple[NDArray, NDArray]:
    """CST and spherical waves need the whole sphere. HFSS takes any part of it."""
    down, across = whole_sphere.counts_for(theta, phi)
    rows = down if kind in WHOLE_SPHERE else min(int(np.ceil(abs(theta).max() / 180 * down - EVEN)), down)
    most = limits.MAX_SAMPLES  # past which the grid is refused
    return np.arange(min(rows, most) + 1) * 180 / down, np.arange(min(across, most) + 1) * 360 / across


def _is_folded(kind: str, theta: NDArray, phi: NDArray) -> bool:
    if kind in WHOLE_SPHERE:
        return not whole_sphere.is_whole(theta, phi) or min(len(theta), len(phi)) < 3
    return kind == "ffd" and not whole_sphere.is_within(theta, phi)


def export_note(kind: str, coordinates: dict[str, NDArray]) -> str | None:
    """What was done to a grid that the format does not take as it is."""
    if kind not in WRITERS or not _is_folded(kind, *(axes := [*coordinates.values()])):
        return None
    return (
        f".{kind} has the field on θ from 0° to {_target(kind, *axes)[0][-1]:g}° and φ from 0° to 360°. "
        "Negative angles are folded, and directions outside the result's grid are zero."
    )


def _on_sphere(kind: str, field: FarField) -> tuple[NDArray, NDArray, NDArray]:
    """θ, φ and `[θ, φ, component]`."""
    if not _is_folded(kind, *field.axes):
        return *field.axes, field.spherical()
    onto = _target(kind, *field.axes)
    return *onto, whole_sphere.folded(field.spherical(), *field.axes, onto)


def _numbers(block: NDArray) -> str:
    buffer = io.StringIO()
    np.savetxt(
        buffer,
        np.ascontiguousarray(block).view(float).reshape(-1, block.shape[-1] * (1 + np.iscomplexobj(block))),
        "%17.10E",
    )
    return buffer.getvalue()


def _grd(field: FarField) -> str:
    y, x = field.axes
    return (
        "VERSION: TICRA-EM-FIELD-V0.1\nField data in grid\nSOURCE_FIELD_NAME: ringphase\n"
        f"FREQUENCIES [GHz]:\n {field.frequency_hz / 1e9:.10E}\n"
        f"++++\n1\n1 3 2 {GRIDS[next(iter(field.coordinates))]}\n0 0\n"
        f"{x[0]:.12E} {y[0]:.12E} {x[-1]:.12E} {y[-1]:.12E}\n{len(x)} {len(y)} 0\n{_numbers(field.ludwig3())}"
    )


def _cut(field: FarField) -> str:
    (theta, phi), values = field.axes, field.ludwig3()
    step = (theta[-1] - theta[0]) / max(len(theta) - 1, 1)
    return "".join(
        "Field data in cuts\n"
        f"{theta[0]:.12E} {step:.12E} {len(theta)} {constant:.12E} 3 1 2\n{_numbers(values[:, index])}"
        for index, constant in enumerate(phi)
    )


def _ffs(field: FarField) -> str:
    theta, phi, values = _on_sphere("ffs", field)
    angles = np.stack(np.meshgrid(phi, theta, indexing="ij"), axis=-1)
    parts = np.ascontiguousarray(values.transpose(1, 0, 2)).view(float)
    return (
        "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n// #Frequencies\n1\n\n"
        "// Position\n0 0 0\n\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n"
        f"// Radiated/Accepted/Stimulated Power , Frequency\n-1\n-1\n-1\n{field.frequency_hz:.10E}\n\n"
        f"// >> Total #phi samples, total #theta samples\n{len(phi)} {len(theta)}\n\n"
        "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
        f"{_numbers(np.concatenate([angles, parts], axis=-1))}"
    )


def _ffd(field: FarField) -> str:
    *axes, values = _on_sphere("ffd", field)
    header = "".join(f"{axis[0]:.12g} {axis[-1]:.12g} {len(axis)}\n" for axis in axes)
    return f"{header}Frequencies 1\nFrequency {field.frequency_hz:.10E}\n{_numbers(values)}"


def _sph(field: FarField) -> str:
    theta, phi, values = _on_sphere("sph", field)
    waves = spherical_waves.coefficients_of(np.moveaxis(values[:, :-1], -1, 0))
    order, degree = len(waves) // 2, waves.shape[1] - 1
    ranges = "  0.0000      180.00      0.0000      359.99      0.00000\n" * 2
    text = [
        f"Source: ringphase, Freq [GHz]: {field.frequency_hz / 1e9:.10f}\nSWE\n"
        f"{2 * len(theta) - 2:6}{len(phi) - 1:6}{degree:6}{order:6}\n"
        f"Rotation angles (Theta, Phi, Chi)=(0.00000, 0.00000, 0.00000)\n{ranges}ringphase\nringphase\n"
    ]
    for m in range(order + 1):
        block = waves[np.unique([order - m, order + m]), max(m, 1) :].swapaxes(0, 1)
        text.append(f"{m:6} {np.sum(abs(block) ** 2) / 2:.10E}\n{_numbers(block)}")
    return "".join(text)


WRITERS: dict[str, Callable[[FarField], str]] = {"grd": _grd, "cut": _cut, "ffs": _ffs, "ffd": _ffd, "sph": _sph}


def export_field(kind: str, field: FarField) -> bytes:
    check_grid(kind, field.coordinates, field.values.shape)
    return WRITERS[kind](field).encode()
