"""Everything one retrieval needs, checked."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.registry import EFFECTS, EffectName
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.antennas import Antenna, Aperture, Design
from ringphase.inputs.codes import check_size, checked_codes
from ringphase.inputs.geometry import build_radiator, focus_path, source_like
from ringphase.inputs.known import KnownExcitation, KnownField, conditions_of
from ringphase.inputs.limits import MAX_DENSE_ENTRIES, MAX_PATTERNS, MAX_SAMPLES
from ringphase.inputs.methods import Method, choose_method
from ringphase.inputs.pattern import Pattern, check_enough, checked, repeats
from ringphase.inputs.planes import near_radiator
from ringphase.inputs.polarisation import second_field, unmeasured_share
from ringphase.inputs.probes import Probe, probe_pattern
from ringphase.models.conditions import Conditions
from ringphase.models.directions import Directions
from ringphase.models.element_patterns import PatternTable
from ringphase.models.radiator import Radiator
from ringphase.models.setup import Measurement

# Measured horns miss the model by up to −26 dB, and a thin-lens defocus misses a 64 m dish's maps by −24 dB.
MODEL_ERROR_DB = -25.0
DEFOCUS_MODEL_ERROR_DB = -23.0
BUDGET_S = 120.0
LONGEST_DEFAULT_BUDGET_S = 480.0
ELEMENTS_PER_BUDGET = 8_000
OTHER_POLARISATION = 0.05  # the share of the power that it may hold, which is 0.2 dB of a directivity
LARGEST_DEFOCUS = 100  # wavelengths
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
class RangeOptions:
    """What the job says of the range that measured it."""

    required: Collection[str] = ()  # effects that are to be fitted in any case
    self_calibrate: bool = True  # whether others are fitted too, where the data give evidence for them
    snr_db: float | None = None
    allowance: float = 0.0  # for model error, against the mean power
    second_field: float = 0.0  # the share of a total power that may be the other polarisation's


@dataclass(frozen=True)
class Request:
    antenna: Antenna
    radiator: Radiator
    measurements: list[Measurement]
    counts: list[SampleCounts]
    design: NDArray | None
    amplitude_known: bool
    known: Conditions | None
    real_positive: bool
    options: RangeOptions
    method: Method  # the one that runs
    model_error_db: float
    seed: int
    time_budget_s: float
    has_all_power: bool  # whether the retrieved polarisation holds nearly all that the antenna radiates

    @property
    def is_stepped(self) -> bool:
        return self.measurements[0].codes is not None

    @property
    def omits_coupling(self) -> bool:
        """Whether the antenna has elements, and nothing describes the coupling between them."""
        return not (isinstance(self.antenna, Aperture) or self.radiator.embedded)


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
    field: str, power: NDArray, directions: Directions, pattern: Pattern, antenna: Antenna, radiator: Radiator
) -> tuple[Measurement, SampleCounts]:
    drive, measured = drive_of(field, pattern, antenna, radiator) * radiator.chirp(directions), np.isfinite(power)
    front, covered = measured & directions.front, measured & radiator.covers(directions)
    codes = None if pattern.codes is None else checked_codes(f"{field}.codes", pattern.codes, len(power), radiator)
    copies, repeated = repeats(power, directions, covered) if codes is None else (np.zeros(power.shape, bool), 0)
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
    return Measurement(directions, power, used, drive, focus, codes=codes), counts


def check_request(
    patterns: Pattern | Sequence[Pattern],
    antenna: Antenna,
    frequency_hz: float,
    *,
    design: Design | None = None,
    known_field: Sequence[KnownField] = (),
    known_excitations: Sequence[KnownExcitation] = (),
    real_positive: bool = False,
    fit: Collection[EffectName] = (),
    self_calibrate: bool = True,
    probe: Probe | None = None,
    method: Method = "auto",
    snr_db: float | None = None,
    model_error_db: float | None = None,
    seed: int = 0,
    time_budget_s: float | None = None,
) -> Request:
    """Raises `InputError`, or returns the inputs with their defaults filled in."""
    wavelength = units.wavelength_m(frequency_hz)
    patterns = [patterns] if isinstance(patterns, Pattern) else list(patterns)
    for pattern in patterns:
        if not isinstance(pattern, Pattern):
            raise InputError("pattern", f"must be a Pattern or a file's path, not {type(pattern).__name__}")
    values.choice("method", method, get_args(Method))
    for name in fit:
        values.choice("fit", name, tuple(EFFECTS))
    if snr_db is not None:
        values.number("snr_db", snr_db, -20, 400)
    if model_error_db is None:
        model_error_db = DEFOCUS_MODEL_ERROR_DB if any(pattern.defocus_m for pattern in patterns) else MODEL_ERROR_DB
    values.number("model_error_db", model_error_db, -200, -20)
    values.count("seed", seed, 0, 2**63 - 1)

    if not 1 <= len(patterns) <= MAX_PATTERNS:
        raise InputError("pattern", f"is required, from 1 to the limit of {MAX_PATTERNS} times, not {len(patterns)}")
    fields = [f"pattern[{index}]" for index in range(len(patterns))] if len(patterns) > 1 else ["pattern"]
    if is_stepped := any(pattern.codes is not None for pattern in patterns):
        _check_stepped(patterns, antenna, fit)
        amplitude_known = design is not None and design.amplitude_known
        unused = dict(known_field=known_field, known_excitations=known_excitations, real_positive=real_positive)
        for option, given in (unused | {"method": method != "auto", "design.amplitude_known": amplitude_known}).items():
            if given:
                raise InputError(option, "does not go with readings for many codes; leave it out")
    scans = list[tuple[NDArray, Directions]]()
    for field, pattern in zip(fields, patterns, strict=True):
        scans.append(checked(field, pattern))
        if (total := sum(power.size for power, _ in scans)) > MAX_SAMPLES:
            raise InputError("pattern", f"files hold {total:,} samples or more, past the limit of {MAX_SAMPLES:,}")
    if any(pattern.z_m is not None for pattern in patterns):
        _check_fit(fit, FAR_FIELD_ONLY, "near")
        planes = {field: at for field, (_, at) in zip(fields, scans, strict=True)}
        pattern_of_probe = None if probe is None else probe_pattern(probe, wavelength)
        radiator: Radiator = replace(near_radiator(antenna, wavelength, planes, design), probe=pattern_of_probe)
    else:
        _check_fit(fit, NEAR_FIELD_ONLY, "far")
        if probe is not None:
            raise InputError(
                "probe", "goes with a near field only; in the far field, a probe sees the antenna on its axis"
            )
        reach = max(
            abs(axis[np.isfinite(power) & at.front]).max(initial=0) for power, at in scans for axis in (at.u, at.v)
        )
        radiator = build_radiator(antenna, wavelength, 1.0 if is_stepped else float(reach), design)
    measurements, counts = zip(
        *(
            _measurement(field, *scan, pattern, antenna, radiator)
            for field, pattern, scan in zip(fields, patterns, scans, strict=True)
        ),
        strict=True,
    )
    fit = (*fit, "gain") if "drift" in fit and "gain" not in fit else fit  # which drifts between the patterns too
    _check_together(radiator, measurements, "gain" in fit)
    known = conditions_of(known_field, known_excitations, radiator, measurements[0])
    intended = None if design is None else source_like("design", design.values, radiator) * radiator.support
    if real_positive:
        _check_real(intended, design is not None and design.amplitude_known)

    if time_budget_s is None:
        scale = max(radiator.support.sum() / ELEMENTS_PER_BUDGET, 1.0)
        time_budget_s = min(round(BUDGET_S * scale), LONGEST_DEFAULT_BUDGET_S)
    values.positive("time_budget_s", time_budget_s)
    second, unmeasured = (max(map(share, fields, patterns)) for share in (second_field, unmeasured_share))
    # An element pattern that turns with φ at boresight is a θ or φ component, whatever the measured one is called.
    is_part = isinstance(radiator.patterns, PatternTable) and radiator.patterns.turns_at_pole
    is_shown = all(pattern.cross_polar_db is not None for pattern in patterns)
    return Request(
        antenna=antenna,
        radiator=radiator,
        measurements=list(measurements),
        counts=list(counts),
        design=intended,
        known=known,
        real_positive=bool(real_positive),
        amplitude_known=design is not None and design.amplitude_known,
        options=RangeOptions(tuple(fit), bool(self_calibrate), snr_db, 10 ** (model_error_db / 10), second),
        method="auto" if is_stepped else choose_method(method, radiator, measurements, known),
        model_error_db=model_error_db,
        seed=seed,
        time_budget_s=float(time_budget_s),
        has_all_power=unmeasured <= OTHER_POLARISATION and (is_shown or not is_part),
    )


def _check_fit(fit: Collection[str], refused: Collection[str], kind: str) -> None:
    for name in filter(refused.__contains__, fit):
        raise InputError("fit", f"cannot take {name} for a {kind} field")


def _check_stepped(patterns: Sequence[Pattern], antenna: Antenna, fit: Collection[str]) -> None:
    if any(pattern.codes is None for pattern in patterns):
        raise InputError("pattern", "files must all hold readings for many codes, or none of them")
    if isinstance(antenna, Aperture):
        raise InputError("antenna.kind", "must be array or elements, since the readings are for codes on the elements")
    if any(pattern.z_m is not None for pattern in patterns):
        raise InputError("pattern.z_m", "does not go with many codes; the probe must be in the far field")
    _check_fit(fit, EFFECTS.keys() - {"gain", "drift"}, "calibration with a fixed probe in the far")


def _check_together(radiator: Radiator, measurements: Sequence[Measurement], free_gain: bool) -> None:
    entries = radiator.support.size * sum(int(each.used.sum()) for each in measurements)
    if measurements[0].codes is not None:
        check_size(radiator, measurements)
    elif radiator.embedded and entries > MAX_DENSE_ENTRIES:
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
