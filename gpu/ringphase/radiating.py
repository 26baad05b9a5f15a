"""A retrieved source, as it is kept in a result, and its field anywhere."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.lazy import cached_property
from ringphase.coupling.modes import surface_currents
from ringphase.coupling.space import electric_and_magnetic, far_fields, space_matrix
from ringphase.errors import InputError
from ringphase.inputs import limits, units, values
from ringphase.sampling.space import Probes
from ringphase.sampling.sphere import LUDWIG, Frame
from ringphase.sources.currents import Dipoles
from ringphase.sources.modes import SphericalModes, degree_for
from ringphase.sources.patterns import CosinePattern, Patterns, PatternTable, Polarised, VectorTable
from ringphase.sources.radiator import Points, Radiator

NEAREST = 1e-3  # wavelengths from a point source, within which its field is no number worth having
POLARISATIONS = tuple(LUDWIG)  # which a result holds by their number, so this order must stay


@dataclass(frozen=True, eq=False)
class Source:
    """A radiator in detail with its flat weights, and where it stands in the range."""

    radiator: Radiator
    weights: NDArray
    offset_m: NDArray
    rotation: NDArray

    @cached_property
    def shown(self) -> NDArray:
        """The weights of the radiator's outline, which a result gives as its excitations."""
        if isinstance(self.radiator, SphericalModes):
            return surface_currents(self.radiator, self.weights)
        return self.weights.reshape(self.radiator.support.shape)

    def arrays(self) -> dict[str, NDArray]:
        """All that `from_arrays` needs beside those."""
        radiator, vector = self.radiator, self.radiator.vector_patterns
        table = vector.scalar if isinstance(vector, Polarised) else vector or radiator.patterns
        found = {"position_m": radiator.outline.places_m, "offset_m": self.offset_m, "rotation": self.rotation}
        if isinstance(radiator.outline, Dipoles):
            found["axes"] = radiator.outline.axes
        if isinstance(radiator, SphericalModes):
            found["modes"] = self.weights.reshape(radiator.shape) * radiator.strengths[:, None]
            found["modes_radius_m"] = np.array(radiator.sphere_m)
        if isinstance(table, PatternTable | VectorTable):
            found |= zip(("patterns", "theta_deg", "phi_deg"), table.given, strict=True)
            found["patterns"] = (found["patterns"] / (scale := abs(found["patterns"]).max())).astype(np.complex64)
            found["patterns_scale"] = np.array(scale)
        if isinstance(table, CosinePattern):
            found["cos_power"] = np.array(float(table.exponent))
        if isinstance(vector, Polarised):
            found["polarisation"] = np.array(POLARISATIONS.index(vector.name))
        return found | ({} if radiator.correction is None else {"correction": radiator.correction})

    @classmethod
    def from_arrays(cls, wavelength: float, weights: NDArray, arrays: Mapping[str, NDArray]) -> Source:
        places, pose = arrays["position_m"], (arrays["offset_m"], arrays["rotation"])
        if "modes" in arrays:
            radius = float(arrays["modes_radius_m"])
            if not radius > 0 or arrays["modes"].shape[1] != degree_for(wavelength, radius):
                raise ValueError("the modes are not those of their sphere")
            modes = SphericalModes.within(wavelength, radius, *pose)
            return cls(modes, (arrays["modes"].reshape(modes.shape) / modes.strengths[:, None]).ravel(), *pose)
        if "axes" in arrays:
            return cls(Dipoles.of(wavelength, places[: len(places) // 2], arrays["axes"]), weights.ravel(), *pose)
        x, y, z = places.T
        radiator = Points(wavelength, x, y, x == x, z_m=z if z.any() else None, correction=arrays.get("correction"))
        scalar: Patterns | None = CosinePattern(float(arrays["cos_power"])) if "cos_power" in arrays else None
        if "patterns" in arrays:
            table = (
                arrays["patterns"].astype(complex) * arrays["patterns_scale"],
                arrays["theta_deg"],
                arrays["phi_deg"],
            )
            if table[0].ndim == 4:
                return cls(replace(radiator, vector_patterns=VectorTable(*table)), weights.ravel(), *pose)
            scalar = PatternTable(*table)
        if "polarisation" not in arrays:
            return cls(replace(radiator, patterns=scalar), weights.ravel(), *pose)
        polarised = Polarised(POLARISATIONS[int(arrays["polarisation"])], scalar)
        return cls(replace(radiator, vector_patterns=polarised), weights.ravel(), *pose)

    def _check_size(self, field: str, points: int) -> None:
        each = 1 if isinstance(self.radiator, SphericalModes) and field != "position_m" else self.weights.size
        if not 0 < points <= (most := min(limits.MAX_SAMPLES, limits.MAX_RADIATED_ENTRIES // each)):
            raise InputError(
                field, f"gives {points:,} points, but must give from 1 to the limit of {most:,} for this source"
            )

    def towards(self, frame: Frame) -> NDArray:
        """`[component, …]`: r·E in θ and φ, or the one scalar."""
        flat = Frame(*(each.reshape(-1, 3) for each in frame))
        return far_fields(self.radiator, self.weights[None], flat)[0].reshape(-1, *frame.radial.shape[:-1])

    def _far(self, theta_deg: object, phi_deg: object) -> dict[str, NDArray]:
        theta, phi = values.finite_array("theta_deg", theta_deg), values.finite_array("phi_deg", phi_deg)
        if max(theta.ndim, phi.ndim) <= 1:
            theta, phi = theta.reshape(-1, 1), phi.reshape(1, -1)
        elif theta.shape != phi.shape:
            raise InputError(
                "phi_deg", f"has shape {phi.shape}, and theta_deg {theta.shape}; give two axes, or equal shapes"
            )
        self._check_size("theta_deg", int(np.prod(np.broadcast_shapes(theta.shape, phi.shape))))
        units.check_angle("theta_deg", theta)
        units.check_angle("phi_deg", phi)
        names = ("e_theta", "e_phi") if self.radiator.is_vector else ("field",)
        return dict(zip(names, self.towards(Frame.at(np.radians(theta), np.radians(phi))), strict=True))

    def _near(self, position_m: object) -> dict[str, NDArray]:
        given, radiator = values.finite_array("position_m", position_m), self.radiator
        if given.shape[-1:] != (3,) or abs(given).max(initial=0) > limits.FARTHEST * radiator.wavelength_m:
            raise InputError(
                "position_m", f"must hold x, y and z in metres along its last axis; its shape is {given.shape}"
            )
        self._check_size("position_m", given.size // 3)
        places = (given.reshape(-1, 3) - self.offset_m) @ self.rotation
        if (is_inside := radiator.holds(places, NEAREST * radiator.wavelength_m)).any():
            x, y, z = given.reshape(-1, 3)[is_inside][0]
            raise InputError("position_m", f"has a point inside the antenna, at ({x:.3g}, {y:.3g}, {z:.3g}) m")
        if not radiator.is_vector:
            return {
                "field": (space_matrix(radiator, Probes.at(places, None, False)) @ self.weights).reshape(
                    given.shape[:-1]
                )
            }
        e, h = (
            (each @ self.rotation.T).reshape(given.shape)
            for each in electric_and_magnetic(radiator, self.weights, places)
        )
        return {"e": e, "h": h, "power_density": np.cross(e, h.conj()).real}

    def radiate(
        self, theta_deg: object = None, phi_deg: object = None, position_m: object = None
    ) -> dict[str, NDArray]:
        """The far field, in the antenna's own angles; or the fields at places in the range."""
        if position_m is not None and theta_deg is None and phi_deg is None:
            return self._near(position_m)
        if position_m is not None or theta_deg is None or phi_deg is None:
            raise InputError("at", "needs either theta_deg and phi_deg, or position_m")
        return self._far(theta_deg, phi_deg)
