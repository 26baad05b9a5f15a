"""Everything one retrieval needs, checked."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.coupling.couple import covers, reach_of
from ringphase.effects.registry import EFFECTS
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.antennas import Antenna, Aperture, Enclosure
from ringphase.inputs.codes import check_size, checked_codes
from ringphase.inputs.geometry import build_radiator, focus_path, source_like, spherical_modes
from ringphase.inputs.known import conditions_of
from ringphase.inputs.limits import (
    MAX_BEAM_PATTERNS,
    MAX_DENSE_ENTRIES,
    MAX_ENCLOSURE_AREA,
    MAX_PATTERNS,
    MAX_SAMPLES,
    MAX_SPACE_ENTRIES,
)
from ringphase.inputs.methods import choose_method
from ringphase.inputs.options import Options
from ringphase.inputs.pattern import Pattern, check_enough, checked, repeats
from ringphase.inputs.planes import checked_planes, near_radiator
from ringphase.inputs.polarisation import second_field, unmeasured_share
from ringphase.inputs.space import check_clearance, check_quantities, is_in_space, probes_of, why_not_for_modes
from ringphase.problem.conditions import Conditions
from ringphase.problem.setup import Measurement, Setup
from ringphase.sampling.poses import Poses, Sampling, are_same
from ringphase.sampling.space import Probes
from ringphase.sources.modes import SphericalModes
from ringphase.sources.patterns import PatternTable, Polarised
from ringphase.sources.radiator import Radiator

OTHER_POLARISATION = 0.05  # the share of the power that it may hold, which is 0.2 dB of a directivity
LARGEST_DEFOCUS = 100  # wavelengths
SPACE_ONLY = "imbalance", "pose", "common_element"
FAR_FIELD_ONLY, NEAR_FIELD_ONLY = ("pointing", "element_pattern"), ("plane_offset", "plane_distance")


@dataclass(frozen=True)
class SampleCounts:
    """What became of a pattern's samples."""

    used: int
    not_measured: int
    behind: int
    beyond_element_patterns: int
    repeated: int  # share a direction with another
    copies: int  # of those, the ones that also repeat its value, and count once


@dataclass(frozen=True)
class Request:
    antenna: Antenna
    setup: Setup
    counts: list[SampleCounts]
    options: Options  # with their defaults filled in, and the method that runs
    design: NDArray | None
    known: Conditions | None
    has_all_power: bool  # whether the retrieved polarisation holds nearly all that the antenna radiates
    quantity: str | None  # of all the patterns, if their levels are absolute

    @property
    def radiator(self) -> Radiator:
        return self.setup.radiator

    @property
    def measurements(self) -> Sequence[Measurement]:
        return self.setup.measurements

    @property
    def is_stepped(self) -> bool:
        return self.measurements[0].codes is not None

    @property
    def guide(self) -> NDArray | None:
        """The design that the search may lean on. A calibration with many codes is there to do without one."""
        return None if self.is_stepped else self.design

    @property
    def intended(self) -> NDArray | None:
        """What faults are judged against. Without a design, the elements of a calibration are meant to be alike."""
        return self.radiator.support + 0j if self.is_stepped and self.design is None else self.design

    @property
    def omits_coupling(self) -> bool:
        """Whether the antenna has elements, and nothing describes the coupling between them."""
        return not (isinstance(self.antenna, Aperture | Enclosure) or self.radiator.embedded)


def drive_of(field: str, pattern: Pattern, antenna: Antenna, radiator: Radiator) -> NDArray:
    """What multiplied the source during a measurement."""
    drive = np.ones(radiator.support.shape, complex)
    if pattern.code is not None:
        drive = source_like(f"{field}.code", pattern.code, radiator)
    limit = LARGEST_DEFOCUS * radiator.wavelength_m
    values.number(f"{field}.defocus_m", pattern.defocus_m, -limit, limit)
    if pattern.defocus_m:
        if not isinstance(antenna, Aperture) or antenna.focal_length_m is None:
            raise InputError(f"{field}.defocus_m", "needs a dish, with its diameter and its focal length")
        drive = drive * np.exp(1j * _focus_phase(pattern, antenna, radiator))
    return drive


def _focus_phase(pattern: Pattern, antenna: Aperture, radiator: Radiator) -> NDArray:
    return -radiator.wavenumber * pattern.defocus_m * focus_path(antenna, radiator)


def _measurement(
    field: str, power: NDArray, sampling: Sampling, pattern: Pattern, antenna: Antenna, radiator: Radiator
) -> tuple[Measurement, SampleCounts]:
    drive, measured = drive_of(field, pattern, antenna, radiator), np.isfinite(power)
    front, covered = measured & sampling.front, measured & covers(radiator, sampling)
    codes = None if pattern.codes is None else checked_codes(f"{field}.codes", pattern.codes, len(power), radiator)
    is_scan = codes is None and not isinstance(sampling, Probes)
    copies, repeated = repeats(power, sampling, covered) if is_scan else (np.zeros(power.shape, bool), 0)
    used = covered & ~copies
    check_enough(field, used, "different, in front of the antenna, and within its element patterns")
    if not (power[used] / abs(power[measured]).max()).mean() > 0:
        raise InputError(f"{field}.power", "has no usable samples: there is no power in front of the antenna")
    tally = {
        "used": used,
        "not_measured": ~measured,
        "behind": measured & ~front,
        "beyond_element_patterns": front & ~covered,
        "copies": copies,
    }
    counts = SampleCounts(**{name: int(which.sum()) for name, which in tally.items()}, repeated=repeated)
    focus = None
    if pattern.defocus_m and isinstance(antenna, Aperture):
        focus = _focus_phase(pattern, antenna, radiator)
        focus -= focus[radiator.support].mean()  # so that an error of the defocus does not turn the whole field
    second = second_field(field, pattern) * (not radiator.is_vector)
    return Measurement(
        sampling, power, used, drive, focus, codes=codes, component=pattern.component, second_field=second
    ), counts


def _named(patterns: Pattern | Sequence[Pattern]) -> dict[str, Pattern]:
    """By the field that an error names."""
    patterns = [patterns] if isinstance(patterns, Pattern) else list(patterns)
    for pattern in patterns:
        if not isinstance(pattern, Pattern):
            raise InputError("pattern", f"must be a Pattern or a file's path, not {type(pattern).__name__}")
    if not 1 <= len(patterns) <= MAX_BEAM_PATTERNS:
        raise InputError(
            "pattern", f"is required, from 1 to the limit of {MAX_BEAM_PATTERNS} times, not {len(patterns)}"
        )
    return {f"pattern[{index}]" if len(patterns) > 1 else "pattern": each for index, each in enumerate(patterns)}


def _in_space(
    patterns: Mapping[str, Pattern], powers: list[NDArray], antenna: Antenna, wavelength: float, options: Options
) -> tuple[Radiator, list[NDArray], list[Sampling]]:
    refused = EFFECTS.keys() - {*SPACE_ONLY, *(("background", "gain", "drift") * (len(patterns) <= MAX_PATTERNS))}
    _check_fit(options.fit, refused, "vector or freely sampled")
    unused = {"method": options.method != "auto", "known_field": options.known_field}
    if isinstance(antenna, Enclosure):
        unused |= {name: getattr(options, name) for name in ("design", "known_excitations", "real_positive")}
        unused |= {
            "code": any(each.code is not None for each in patterns.values()),
            "fit": "common_element" in options.fit,
        }
    for name in filter(unused.get, unused):
        raise InputError(name, "does not go with this kind of antenna or scan; leave it out")
    each = zip(patterns.items(), powers, strict=True)
    probes = [probes_of(*named, power, antenna, wavelength, options.probe) for named, power in each]
    check_quantities(patterns, probes)
    reach = max(
        float(abs(at.directions[..., :2]).max()) + getattr(antenna, "diameter_m", 0) / at.depth_m for at in probes
    )
    radiator = build_radiator(antenna, wavelength, min(reach, 1.0), options.design)
    different = dict[str, Probes]()
    for field, at in zip(patterns, probes, strict=True):
        if not any(are_same(at, other) for other in different.values()):
            different[field] = at
    entries = radiator.support.size * sum(at.scale.size for at in different.values())
    too_many = f"readings × elements or modes is {entries:,}, past the limit of {MAX_SPACE_ENTRIES:,}"
    if isinstance(radiator, SphericalModes):
        _check_for_modes(different, radiator, options, f"its surface is over {MAX_ENCLOSURE_AREA} square wavelengths")
    elif entries > MAX_SPACE_ENTRIES and isinstance(antenna, Enclosure):
        _check_for_modes(different, radiator := spherical_modes(antenna, wavelength), options, too_many)
    elif entries > MAX_SPACE_ENTRIES and all(each.codes is None for each in patterns.values()):
        raise InputError("pattern", f"{too_many}; thin the scan")
    for field, at in different.items():
        check_clearance(field, at, radiator)
    return radiator, powers, [*probes]


def _check_for_modes(probes: Mapping[str, Probes], modes: SphericalModes, options: Options, why: str) -> None:
    for field, at in probes.items():
        if fault := why_not_for_modes(at, modes.degree):
            raise InputError(field, f"{fault}. This enclosure needs regular spheres, since {why}")
    _check_fit(options.fit, ["pose"], "large enclosure's")


def _geometry(
    patterns: Mapping[str, Pattern], antenna: Antenna, wavelength: float, options: Options
) -> tuple[Radiator, list[NDArray], list[Sampling]]:
    """The source, and each pattern's power and sampling."""
    powers, samplings = list[NDArray](), dict[str, Sampling]()
    for field, pattern in patterns.items():
        power, samplings[field] = checked(field, pattern)
        powers.append(power)
        if (total := sum(each.size for each in powers)) > MAX_SAMPLES:
            raise InputError("pattern", f"files hold {total:,} samples or more, past the limit of {MAX_SAMPLES:,}")
    if is_in_space(antenna, patterns.values()):
        return _in_space(patterns, powers, antenna, wavelength, options)
    if len(patterns) > MAX_PATTERNS:
        raise InputError("pattern", f"is required, from 1 to the limit of {MAX_PATTERNS} times, not {len(patterns)}")
    _check_fit(options.fit, SPACE_ONLY, "planar antenna's scalar")
    if any(isinstance(each, Poses) for each in samplings.values()):
        _check_fit(options.fit, FAR_FIELD_ONLY, "near")
        planes = checked_planes(samplings, wavelength, options.probe)
        return near_radiator(antenna, wavelength, planes, options.design), powers, [*planes]
    _check_fit(options.fit, NEAR_FIELD_ONLY, "far")
    if options.probe is not None:
        raise InputError("probe", "goes with a near field only; in the far field, a probe sees the antenna on its axis")
    reach = reach_of([(at, np.isfinite(power)) for at, power in zip(samplings.values(), powers, strict=True)])
    return build_radiator(antenna, wavelength, reach, options.design), powers, [*samplings.values()]


def _has_all_power(patterns: Mapping[str, Pattern], radiator: Radiator) -> bool:
    # An element pattern that turns with φ at boresight is a θ or φ component, whatever the measured one is called.
    is_part = isinstance(radiator.patterns, PatternTable) and radiator.patterns.turns_at_pole
    is_shown = all(pattern.cross_polar_db is not None for pattern in patterns.values())
    return max(map(unmeasured_share, patterns, patterns.values())) <= OTHER_POLARISATION and (is_shown or not is_part)


def check_request(
    patterns: Pattern | Sequence[Pattern], antenna: Antenna, frequency_hz: float, options: Options | None = None
) -> Request:
    """Raises `InputError`, or returns the inputs with their defaults filled in."""
    wavelength, named, options = units.wavelength_m(frequency_hz), _named(patterns), options or Options()
    options.check()
    if is_stepped := any(pattern.codes is not None for pattern in named.values()):
        _check_stepped(named.values(), antenna, options)
    radiator, powers, samplings = _geometry(named, antenna, wavelength, options)
    each = zip(named, powers, samplings, named.values(), strict=True)
    measurements, counts = zip(*(_measurement(*one, antenna, radiator) for one in each), strict=True)
    options = options.with_defaults(int(radiator.support.sum()), any(one.defocus_m for one in named.values()))
    _check_together(radiator, measurements, "gain" in options.fit)

    known = conditions_of(options.known_field, options.known_excitations, radiator, measurements[0])
    given = options.design
    design = None if given is None else source_like("design", given.values, radiator) * radiator.support
    if options.smooth_illumination and (radiator.rim_steps is None or options.real_positive):
        raise InputError("smooth_illumination", "goes with an aperture, and not with real_positive; leave it out")
    if options.real_positive:
        _check_real(design, options.amplitude_known)
    setup, quantities = Setup.of(radiator, measurements), {each.quantity for each in named.values()}
    quantity = quantities.pop() if len(quantities) == 1 else None
    if type(radiator.vector_patterns) is Polarised and not (radiator.vector_patterns.scalar or is_stepped):
        options = options.also_fitting(["common_element"])
    if setup.band.is_limit:
        options = replace(options, method=choose_method(options.method, setup, known))
    return Request(antenna, setup, list(counts), options, design, known, _has_all_power(named, radiator), quantity)


def _check_fit(fit: Collection[str], refused: Collection[str], kind: str) -> None:
    for name in filter(refused.__contains__, fit):
        raise InputError("fit", f"cannot take {name} for a {kind} field")


def _check_stepped(patterns: Collection[Pattern], antenna: Antenna, options: Options) -> None:
    if any(pattern.codes is None for pattern in patterns):
        raise InputError("pattern", "files must all hold readings for many codes, or none of them")
    if isinstance(antenna, Aperture | Enclosure):
        raise InputError("antenna.kind", "must be array or elements, since the readings are for codes on the elements")
    if any(pattern.z_m is not None for pattern in patterns):
        raise InputError("pattern.z_m", "does not go with many codes; give the probe's place as position_m")
    _check_fit(
        options.fit, EFFECTS.keys() - {"gain", "drift", "imbalance"}, "calibration with a fixed probe in the far"
    )
    unused = {name: getattr(options, name) for name in ("known_field", "known_excitations", "real_positive")}
    unused |= {"method": options.method != "auto", "design.amplitude_known": options.amplitude_known}
    for name in filter(unused.get, unused):
        raise InputError(name, "does not go with readings for many codes; leave it out")


def _check_together(radiator: Radiator, measurements: Sequence[Measurement], free_gain: bool) -> None:
    entries = radiator.support.size * sum(int(each.used.sum()) for each in measurements)
    if measurements[0].codes is not None:
        check_size(radiator, measurements)
    elif radiator.embedded and not isinstance(measurements[0].sampling, Probes) and entries > MAX_DENSE_ENTRIES:
        raise InputError(
            "pattern", f"samples × element patterns is {entries:,}, past the limit of {MAX_DENSE_ENTRIES:,}"
        )
    peaks = np.log10([each.power[each.used].max() for each in measurements])
    if np.ptp(peaks) > (12 if free_gain else 6):
        raise InputError("pattern", f"files peak {10 * np.ptp(peaks):.0f} dB apart; give them in one power unit")


def _check_real(design: NDArray | None, amplitude_known: bool) -> None:
    if amplitude_known:
        raise InputError("real_positive", "leaves nothing to find, since design.amplitude_known is set too")
    if design is not None and abs(design - abs(design)).max() > 1e-6 * abs(design).max():
        raise InputError("design", "must be real and positive, since real_positive is set")
