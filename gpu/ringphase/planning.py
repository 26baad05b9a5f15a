"""What to measure: the step and range of a scan, and whether one pattern will do."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.coupling.coverage import SPARE_DEGREES
from ringphase.inputs import values
from ringphase.inputs.antennas import Antenna, Aperture
from ringphase.inputs.geometry import focus_path
from ringphase.sources.radiator import Lattice, Radiator

OVERSAMPLING = 4  # samples per λ/D. Power needs two; the rest average noise down, and show how large it is
RESOLUTION = 16  # independent points across a dish's map
DEFOCUS_WAVES = 0.75  # from centre to rim: enough to fill the nulls, and little enough to keep the beam in the scan
LOW_SIDELOBES = 3e-3  # of the mean power; errors of a few per cent would bury lower ones
ASYMMETRIC = 0.5  # a design whose overlap with its twin is below this has a phase that guides the search
CODES_PER_ELEMENT, LEAST_CODES = 8, 64  # for a fixed probe. Four fix the excitations; with six, any start finds them
REPEATS = 16
FAR_FIELD_NSE = 2.5e-3  # a quarter of what `solved` promises
NEAREST_FAR_FIELD = 10.0  # radii of the antenna, at which its parts' distances differ by a tenth
SPHERE_SAMPLES = 3.0  # round a great circle, for each degree of the field; two fix a field whose phase is known
FRONT_DEG, FAR_SPHERE = 78.0, 5.0  # how far a planar array is scanned; and an enclosure's radii to the further sphere
BEAMS, STEERED = 3, ((0.4, 0.1), (-0.2, -0.4))
QUARTERS = np.array([1, 1j, -1, -1j])


@dataclass(frozen=True)
class FarFieldLimits:
    """Where a result holds that takes the probe to be in the far field. The offset may grow with the distance."""

    least_distance_m: float
    largest_offset_m: float  # of the antenna's centre from the turntable's, at that distance

    @classmethod
    def of(cls, radiator: Radiator, source: NDArray | None = None) -> FarFieldLimits:
        """Each limit lets the phase that it adds across the source cost `FAR_FIELD_NSE`."""
        radiator = radiator.outline
        weights = abs(radiator.support if source is None else source).ravel().astype(float) ** 2 + TINY
        places = radiator.places_m - np.average(radiator.places_m, axis=0, weights=weights)
        squares = np.sum(places**2, axis=1)
        bend, tilt = (
            np.cov(squares, aweights=weights, ddof=0) ** 0.5 / 2,
            np.average(squares / 2, weights=weights) ** 0.5,
        )
        per_radian = radiator.wavenumber / FAR_FIELD_NSE**0.5
        distance = max(float(per_radian * bend), NEAREST_FAR_FIELD * radiator.radius_m)
        return cls(distance, float(min(distance / (per_radian * tilt + TINY), distance / NEAREST_FAR_FIELD)))


@dataclass(frozen=True)
class Plan:
    """A grid from −u_max to u_max and −v_max to v_max. The steps in degrees hold at boresight."""

    u_max: float
    v_max: float
    step_u: float
    step_v: float
    theta_max_deg: float
    step_deg: float
    coarsest_step_deg: float
    one_pattern_enough: bool
    reason: str
    defocus_m: float | None  # add a pattern at plus and one at minus this
    add_code: bool  # add a pattern with `suggested_code`
    far_field: FarFieldLimits | None = None

    def axes(self) -> tuple[NDArray, NDArray]:
        u, v = (
            np.arange(-round(reach / step), round(reach / step) + 1) * step
            for reach, step in ((self.u_max, self.step_u), (self.v_max, self.step_v))
        )
        return u, v

    def pattern_advice(self) -> str:
        if self.defocus_m:
            return (
                f"add two patterns, defocused by {1e3 * self.defocus_m:+.3g} mm and {-1e3 * self.defocus_m:+.3g} mm, "
                "where plus moves the feed or subreflector away from the dish"
            )
        if self.add_code:
            return "add a pattern with the phase code that `ringphase plan --code` writes"
        return "state the focal length, and add two defocused patterns"


def _quarter_turns(first: int, count: int) -> NDArray:
    """From 0 to 3. They look random, and are the same on every machine and in every version."""
    index = np.arange(first, first + count, dtype=np.uint64) + np.uint64(1)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's multipliers
        index *= np.uint64(factor)
        index ^= index >> np.uint64(29)
    return (index >> np.uint64(62)).astype(np.uint8)


def suggested_code(radiator: Radiator) -> NDArray:
    """Multiples of 90° that spread the beam over the whole scan."""
    return QUARTERS[_quarter_turns(0, radiator.support.size)].reshape(radiator.support.shape)


def stepped_turns(radiator: Radiator) -> NDArray:
    """`[code, element]` in quarter turns, for a fixed probe. The first code is repeated, to show the noise."""
    size, count = radiator.support.size, max(CODES_PER_ELEMENT * int(radiator.support.sum()), LEAST_CODES) + REPEATS
    turns = np.array([_quarter_turns(code * size, size) for code in range(count)])
    turns[np.linspace(0, count - 1, REPEATS + 1).astype(int)] = turns[0]
    return turns


def dish_reach(antenna: Aperture, wavelength_m: float, resolution: int) -> float:
    values.positive("antenna.diameter_m", antenna.diameter_m)
    return min(resolution / 2 * wavelength_m / antenna.diameter_m, 1.0)


def _one_pattern(radiator: Radiator, design: NDArray | None, amplitude_known: bool) -> tuple[bool, str]:
    if radiator.is_linear():
        return False, "One pattern of a row of elements has many solutions."
    if design is None:
        return False, "Without a design, one pattern is enough only for irregular excitations, not for a focused beam."
    mirror = radiator.mirror()
    design = design / abs(design).max()
    if mirror is not None and abs(np.sum(design * design.ravel()[mirror])) > ASYMMETRIC * np.sum(abs(design) ** 2):
        return False, "The design is nearly symmetric, so one pattern cannot tell a fault from its mirror image."
    if isinstance(radiator, Lattice) and not amplitude_known:
        power = abs(np.fft.fft2(design, [2 * count for count in design.shape])) ** 2
        if np.median(power) < LOW_SIDELOBES * power.mean():
            return False, "The design's sidelobes are too low to show that it is the antenna's own."
    return True, "The design's phase is distinctive enough to guide the search, if the antenna is close to its design."


def make_plan(
    antenna: Antenna, radiator: Radiator, design: NDArray | None, amplitude_known: bool, resolution: int = RESOLUTION
) -> Plan:
    wavelength, defocus = radiator.wavelength_m, None
    extent = radiator.extent_m
    v_max, u_max = (min(wavelength / (2 * abs(cell)), 1.0) for cell in radiator.cell_m)
    if isinstance(antenna, Aperture):
        extent = antenna.diameter_m, antenna.diameter_m
        u_max = v_max = dish_reach(antenna, wavelength, resolution) if design is None else min(u_max, v_max)
        if antenna.focal_length_m:
            defocus = float(DEFOCUS_WAVES * wavelength / np.ptp(focus_path(antenna, radiator)[radiator.support]))
    step_v, step_u = (wavelength / (OVERSAMPLING * size) for size in extent)
    enough, reason = _one_pattern(radiator, design, amplitude_known)
    step_deg = float(np.degrees(min(step_u, step_v)))
    return Plan(
        u_max=u_max,
        v_max=v_max,
        step_u=step_u,
        step_v=step_v,
        theta_max_deg=float(np.degrees(np.arcsin(min(np.hypot(u_max, v_max), 1.0)))),
        step_deg=step_deg,
        coarsest_step_deg=step_deg * OVERSAMPLING / 2,
        one_pattern_enough=enough,
        reason=reason,
        defocus_m=defocus,
        add_code=not isinstance(antenna, Aperture),
        far_field=FarFieldLimits.of(radiator, design),
    )


@dataclass(frozen=True)
class SpherePlan:
    """Scans in θ and φ round the origin. A radius of None is the far field."""

    radii_m: list[float | None]
    theta_max_deg: float
    step_deg: float
    components: list[str]
    beams: int  # of the codebook, or codes, for each of which the scans are repeated
    reason: str
    far_field: FarFieldLimits

    def axes(self) -> tuple[NDArray, NDArray]:
        return np.arange(self.step_deg / 2, self.theta_max_deg, self.step_deg), np.arange(0, 359.9, self.step_deg)


def plan_spheres(radiator: Radiator, radius_m: float | None, offset_m: float) -> SpherePlan:
    """`offset_m` is how far the antenna's centre is from the origin."""
    wavelength, limits = radiator.wavelength_m, FarFieldLimits.of(radiator)
    nearer = 1 if radius_m is None else max(1 - offset_m / radius_m, 0.5)  # on that side, the lobes pass by sooner
    step_deg = 360 / math.ceil(SPHERE_SAMPLES * (radiator.wavenumber * radiator.radius_m / nearer + SPARE_DEGREES))
    if radiator.has_places:
        is_all_round = radiator.z_m is not None
        reason = "At a finite distance, steered beams do what a code does in the far field."
        reason = reason if radius_m else "In the far field, the further beams need codes that spread their power."
        components = ["theta", "phi"] if radiator.is_vector else ["co"]
        return SpherePlan([radius_m], 180.0 if is_all_round else FRONT_DEG, step_deg, components, BEAMS, reason, limits)
    near = offset_m + radiator.radius_m + wavelength
    far = radius_m or offset_m + FAR_SPHERE * radiator.radius_m
    reason = "The second sphere fixes the phase of each polarisation, and the circular one the phase between them."
    return SpherePlan(
        [far, near if far > 2 * near else 2 * far], 180.0, step_deg, ["theta", "phi", "rhcp"], 1, reason, limits
    )


def planned_beams(radiator: Radiator, plan: SpherePlan) -> list[NDArray]:
    """The codes of a plain beam and of the further ones, which three-bit phase shifters can set."""
    if plan.radii_m[0] is None:
        turns = [_quarter_turns(beam * radiator.support.size, radiator.support.size) for beam in range(plan.beams - 1)]
        others = [QUARTERS[each].reshape(radiator.support.shape) for each in turns]
    else:
        others = [np.exp(0.25j * np.pi * np.round(np.angle(radiator.tilt(way)) * 4 / np.pi)) for way in STEERED]
    return [np.ones(radiator.support.shape, complex), *others][: plan.beams]
