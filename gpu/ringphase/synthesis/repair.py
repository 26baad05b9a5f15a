"""The repair of a measured array: the mask that its design meets, what new commands cost, and limits on that cost."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, abs2
from ringphase.coupling.couple import radiate
from ringphase.diagnose.beam import Landmarks, find_landmarks
from ringphase.errors import InputError
from ringphase.inputs import values
from ringphase.operators.operator import Operator
from ringphase.sampling.far_field import HEMISPHERE, FarField
from ringphase.sources.radiator import Radiator
from ringphase.synthesis.bounds import NEPER_DB, Bounds
from ringphase.synthesis.masks import Ellipse, Regions
from ringphase.synthesis.setting import Setting
from ringphase.synthesis.sources import OfAntenna, Source

HALF_POWER_DB = 10 * np.log10(2)
CORE = 0.7  # of the half-power widths: the part of a design's beam that its mask holds within the ripple
SIDELOBE_ROOM_DB = 1.0  # of that mask over the design's peak sidelobe
NO_SIDELOBE_DB = -20.0  # for a design that has none
POINTS_PER_LOBE, MOST_POINTS = 16, 1001  # along an axis, to find where the design's main lobe ends
NEAR_PEAK_DB = 0.1  # how far under the mask's top the design's direction may be, if the squint has no limit
LARGEST_LIMITED = 1024  # elements, whose commands become rows of a matrix


@dataclass(frozen=True)
class RepairCost:
    """Of new commands against the design's, both on the array as it was measured. As limits, None is none."""

    peak_loss_db: float | None = None  # at the same largest command
    squint_deg: float | None = None  # from the direction of the design's own beam
    widening: float | None = None  # of the half-power beamwidth in the plane where it grows most; 0.1 is a tenth


def design_mask(radiator: Radiator, design: NDArray, sidelobe_db: float | None = None) -> Regions:
    """An elliptical beam and a sidelobe level that the design itself meets; or that beam with lower sidelobes."""
    beam = find_landmarks(radiator, design, [HEMISPHERE])
    radii = [
        CORE * min(abs(np.subtract(edges, at))) if edges else 0.0
        for edges, at in zip(beam.edges, beam.peak, strict=True)
    ]
    level_db = np.ceil(10 * np.log10(beam.sidelobe_level) + SIDELOBE_ROOM_DB) if beam.sidelobe else NO_SIDELOBE_DB
    counts = [
        min(int(2 * POINTS_PER_LOBE * size / radiator.wavelength_m), MOST_POINTS) for size in radiator.extent_m[::-1]
    ]
    u, v = (
        np.linspace(-1, 1, n) if edges else np.array([at])
        for n, edges, at in zip(counts, beam.edges, beam.peak, strict=True)
    )
    at = FarField.from_axes(u, v)
    power = np.nan_to_num(abs2(radiate(radiator, design, at))) * at.visible
    lobes = scipy.ndimage.label(power > power.max() * 10 ** (level_db / 10))[0]
    way = (at.u - beam.peak[0] + 1j * (at.v - beam.peak[1]))[lobes == lobes.flat[power.argmax()]]
    inside = abs(way) / (np.hypot(way.real / (radii[0] or 1), way.imag / (radii[1] or 1)) + 1e-12)
    transition = (abs(way) - inside).max() + 2 / min(counts)
    if sidelobe_db is not None and -200 < sidelobe_db < level_db < 0:  # the main lobe then widens as Dolph's does
        growth = np.arccosh(10 ** (-sidelobe_db / 20)) / np.arccosh(10 ** (-level_db / 20))
        transition = min((transition + max(radii)) * growth - max(radii), 2)
    centre = (round(each, 3) + 0.0 if edges else 0.0 for each, edges in zip(beam.peak, beam.edges, strict=True))
    region = Ellipse(*centre, *(float(f"{radius:.2g}") for radius in radii))
    return Regions(
        [region],
        3.0,
        float(min(level_db, -1) if sidelobe_db is None else sidelobe_db),
        float(np.ceil(transition * 200) / 200),
    )


class _WithMore:
    """A source with further points after its own, which are given as rows of a matrix."""

    components = 1

    def __init__(self, own: Source, count: int, rows: NDArray, places: NDArray) -> None:
        assert own.places is not None
        self._own, self._count, self._rows, self.elements = own, count, rows[:, None], own.elements
        self.places: NDArray | None = np.concatenate([own.places, places])

    def field(self, excitations: NDArray) -> NDArray:
        return np.concatenate([self._own.field(excitations), self._rows @ excitations])

    def rows(self, which: NDArray) -> NDArray:
        return np.concatenate(
            [self._own.rows(which[which < self._count]), self._rows[which[which >= self._count] - self._count]]
        )

    def operator(self, which: NDArray) -> Operator | None:
        return None


class Repair:
    def __init__(self, setting: Setting, design: NDArray) -> None:
        assert setting.radiator
        self._setting, self._radiator, self._design = setting, setting.radiator, design
        self._gains = np.zeros(design.shape, complex)
        self._gains[setting.working] = setting.gains
        self._aim = find_landmarks(self._radiator, design, [HEMISPHERE])
        self._before, self._reach = self._beam_of(design)

    def _beam_of(self, commands: NDArray) -> tuple[Landmarks, float]:
        """And its peak amplitude over the largest command."""
        beam = find_landmarks(self._radiator, commands * self._gains, [HEMISPHERE])
        peak = radiate(self._radiator, commands * self._gains, FarField.from_cosines(*np.array(beam.peak)[:, None]))
        return beam, float(abs(peak[0]) / abs(commands[self._setting.working]).max())

    def cost(self, commands: NDArray) -> RepairCost:
        beam, reach = self._beam_of(commands)
        shifts = [beam.peak[axis] - self._aim.peak[axis] for axis in range(2) if self._aim.edges[axis]]
        slant = max(1 - np.dot(self._aim.peak, self._aim.peak), 1e-2) ** 0.5
        pairs = zip(beam.edges, self._before.edges, strict=True)
        return RepairCost(
            peak_loss_db=float(NEPER_DB * np.log(self._reach / reach)),
            squint_deg=float(np.degrees(np.linalg.norm(shifts) / slant)),
            widening=max(
                (float(np.ptp(now) / np.ptp(before)) - 1 for now, before in pairs if now and before), default=None
            ),
        )

    def limited(self, limits: RepairCost) -> Setting:
        """Each limit becomes bounds of the mask's own kind, so that the same methods and proofs serve.

        The design's direction must come near the mask's top, which bounds the squint. Against that level, the
        half-power points bound the width, and each command is one more point that has an upper bound.
        """
        for name, most in (("peak_loss_db", 40), ("squint_deg", 30), ("widening", 10)):
            if (limit := getattr(limits, name)) is not None:
                values.number(f"limits.{name}", limit, 0, most)
        setting, bounds, centre = self._setting, self._setting.bounds, np.array(self._aim.peak)
        if bounds.source.elements > LARGEST_LIMITED:
            raise InputError("limits", f"go with up to {LARGEST_LIMITED:,} working elements")
        halves = {axis: np.ptp(edges) / 2 for axis, edges in enumerate(self._before.edges) if edges}
        top, below_db = bounds.upper[bounds.beam].max(), NEAR_PEAK_DB
        if not (halves and np.isfinite(top)):
            raise InputError("limits", "need a design with a main beam, and a mask with an upper bound on that beam")
        if limits.squint_deg is not None:
            shift = np.radians(limits.squint_deg) * max(1 - centre @ centre, 1e-2) ** 0.5
            widest = max(halves.values()) * (1 + (1.0 if limits.widening is None else limits.widening))
            below_db = min(HALF_POWER_DB * (shift / widest) ** 2, NEAR_PEAK_DB)
        level, places = top * np.exp(-below_db / NEPER_DB), [centre]
        for axis, half in halves.items() if limits.widening is not None else ():
            ends = [centre + side * half * (1 + (limits.widening or 0)) * np.eye(2)[axis] for side in (-1, 1)]
            places += [end for end in ends if end @ end <= 1]
        points = OfAntenna(self._radiator, setting.working, FarField.from_cosines(*np.array(places).T))
        rows, upper = points.rows(np.arange(len(places)))[:, 0], [top, *[level / 2**0.5] * (len(places) - 1)]
        assert points.places is not None
        assert bounds.source.places is not None
        spots = points.places
        if limits.peak_loss_db is not None:
            # On the scale of a pattern, so that these rows weigh about as much as any other.
            rows = np.concatenate([rows, np.diag(self._reach / setting.gains)])
            upper += [level * np.exp(limits.peak_loss_db / NEPER_DB)] * len(setting.gains)
            beyond = abs(bounds.source.places).max() + 1 + np.arange(len(setting.gains))
            spots = np.concatenate([spots, np.stack([beyond, 0 * beyond], axis=1)])
        source = _WithMore(bounds.source, len(bounds.lower), rows, spots)
        lower = np.r_[bounds.lower, level, np.zeros(len(upper) - 1)]
        return replace(setting, bounds=Bounds(source, lower, np.r_[bounds.upper, upper]), mask_alone=bounds)
