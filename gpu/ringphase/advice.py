"""The explanation and the advice of a report. Advice never proposes what the job has already."""

from __future__ import annotations

import math

import numpy as np

from ringphase.effects.registry import EFFECTS
from ringphase.inputs.antennas import Aperture
from ringphase.inputs.request import Request
from ringphase.planning import CODES_PER_ELEMENT, Plan
from ringphase.search.maps import QUIET_RIM
from ringphase.search.model import Model
from ringphase.verdict.causes import COUPLING, FINDINGS, Remedy
from ringphase.verdict.evidence import Evidence

AT_THE_NOISE = 1.5  # times the noise's ceiling, up to which a residual is said to be the noise
NEGLIGIBLE_RESIDUAL = 1e-6  # of the mean power
FINE_ENOUGH = 1.5  # samples for each cell of the power's Nyquist grid, which leaves room to measure the noise
NEARLY = 0.9  # of a planned range
FADED = 1e-3  # of a plane's peak power: the −30 dB at its edge that planar scans aim for
ENOUGH_READINGS = 4  # for each unknown, in space
MORE_POLARISATIONS = (  # by how many are read
    "Read two polarisations.",
    "Read the other polarisation too.",
    "Read a third polarisation in the same places, best a circular one.",
    "Read a fourth polarisation, so that there is a slant one and a circular one.",
)
WIDE_ANGLE = 0.3  # direction cosine from which an element's own pattern matters

_MORE_CODES = f"Measure the codes that `ringphase plan --codes` writes, which are {CODES_PER_ELEMENT} for each element."
_CHECK_CODES = "Check that each reading goes with its code, the order of the elements, and that the power is linear."
_SHIFTERS = "The phase shifters may miss their nominal states; give each state's measured gain and phase in the codes."
_REPEAT = "Repeat one code ten times or more, so that noise can be told from errors of the phase shifters."
_ON_CODES = {
    "no_fit": _CHECK_CODES,
    "model_mismatch": f"{_CHECK_CODES} {_SHIFTERS}",
    "model_error": _SHIFTERS,
    "undersampled": f"Turn each element through four phases or more. {_MORE_CODES}",
    "rival": f"Phases of 0° and 180° alone leave the signs of the errors open. {_MORE_CODES}",
    "noisy": f"Average for longer. Random codes need less SNR than turning one element at a time. {_MORE_CODES}",
}


def explanation(cause: str, evidence: Evidence, request: Request) -> str:
    """The cause, and how well the data are fitted."""
    level, noise = 10 * math.log10(evidence.residual), evidence.measured_noise
    if evidence.residual <= NEGLIGIBLE_RESIDUAL or evidence.residual <= AT_THE_NOISE * evidence.noise_ceiling < np.inf:
        fit = "It fits the data to their noise." * (FINDINGS[cause].verdict == "solved")
    elif noise:
        above = level - 10 * math.log10(noise)
        fit = f"The residual is at {level:.0f} dB, which is {above:.0f} dB above the noise; the error budget counts it."
    else:
        lack = "too few codes are repeated" if request.is_stepped else "the sampling is too coarse"
        why = "only its roughness tells" if request.setup.probes and not request.is_stepped else f"{lack} to measure"
        fit = f"The residual is at {level:.0f} dB, and {why} how much of it is noise."
    effect = evidence.unfitted_effect
    doubt = effect and effect.could_be_coupling and EFFECTS[effect.name].cause == cause and request.omits_coupling
    return " ".join(filter(None, [FINDINGS[cause].explanation, COUPLING * bool(doubt), fit]))


def _near_field_remedies(request: Request, model: Model) -> dict[Remedy, str | bool]:
    planes, radiator = request.measurements, request.radiator
    areas = [np.prod([*map(np.ptp, each.sampling.coordinates)]) / each.used.sum() for each in planes]
    rims = [
        np.nanmax(np.r_[each.power[[0, -1]].ravel(), each.power[:, [0, -1]].ravel(), 0]) / np.nanmax(each.power)
        for each in planes
        if each.sampling.grid
    ]
    more = (
        "a second plane, some wavelengths from the first" if len(planes) == 1 else "one more plane, at another distance"
    )
    return {
        Remedy.SECOND_PATTERN: f"Add {more}.",
        Remedy.FINER_STEP: max(areas) > (radiator.wavelength_m / 2) ** 2
        and "Scan in steps of half a wavelength or less.",
        Remedy.WIDER_SCAN: max(rims, default=0) > FADED
        and "Scan wider, until the power at each plane's edge is 30 dB down.",
        Remedy.PROBE: request.options.probe is None and "State the probe.",
    }


def _far_field_remedies(request: Request, model: Model, plan: Plan) -> dict[Remedy, str | bool]:
    problem, at = model.problem, request.setup.far_directions()
    reach = max(np.hypot(each.u, each.v).max() for each in at)
    coarse = min(scan.cells.density for scan in problem.scans) < FINE_ENOUGH
    narrow = reach < NEARLY * max(plan.u_max, plan.v_max) and model.maps.rim_power > FADED * QUIET_RIM
    unstated = request.radiator.patterns is None and not isinstance(request.antenna, Aperture) and reach > WIDE_ANGLE
    return {
        Remedy.SECOND_PATTERN: (len(at) == 1 or not problem.structure.diverse)
        and f"For a sure result, {plan.pattern_advice()}.",
        Remedy.FINER_STEP: coarse and f"Sample in steps of {plan.step_deg:.2g}°.",
        Remedy.WIDER_SCAN: narrow and f"Scan to {plan.theta_max_deg:.3g}° from boresight.",
        Remedy.ELEMENT_PATTERN: unstated
        and "Give an element's pattern with its phase, measured or simulated in the array.",
    }


def _remedies_in_space(request: Request, model: Model) -> dict[Remedy, str | bool]:
    structure, radiator, coverage = model.problem.structure, request.radiator, request.setup.coverage
    readings = ["Add a second sphere or plane, at half or twice the distance."] * (structure.surfaces == 1)
    if radiator.has_free_polarisation and structure.polarisations < len(MORE_POLARISATIONS):
        readings.append(MORE_POLARISATIONS[structure.polarisations])
    other = (
        "Add a beam with another code." if structure.has_elements else "Add a further surface, nearer to the antenna."
    )
    step_deg = math.degrees(radiator.wavelength_m / (4 * radiator.radius_m))
    return {
        Remedy.SECOND_PATTERN: " ".join(readings) or other,
        Remedy.FINER_STEP: model.problem.samples < ENOUGH_READINGS * model.unknowns
        and f"Sample in steps of {step_deg:.2g}°.",
        Remedy.WIDER_SCAN: not (structure.has_elements or (coverage and coverage.is_whole))
        and "Scan more of the sphere.",
        Remedy.ELEMENT_PATTERN: structure.has_common_element
        and "Give each element's own pattern with its phase, measured or simulated in the array.",
        Remedy.PROBE: request.options.probe is None and structure.sees_distance and "State the probe.",
    }


def _advice_on_codes(cause: str, evidence: Evidence, cut_short: bool) -> str | None:
    if cut_short and cause not in ("undersampled", "total_power"):  # fits that were cut short show nothing else
        return "The time ran out before the fits had settled. Raise the time budget."
    if cause in ("total_power", "noisier_than_stated", *(effect.cause for effect in EFFECTS.values())):
        return FINDINGS[cause].advice
    return _ON_CODES.get(cause, _MORE_CODES) + f" {_REPEAT}" * (evidence.measured_noise is None)


def advice(
    cause: str, evidence: Evidence, request: Request, model: Model, plan: Plan | None, cut_short: bool
) -> str | None:
    """Only a scan of the far field has a `plan`."""
    finding = FINDINGS[cause]
    if finding.verdict == "solved":
        return None
    budget, structure = evidence.budget, model.problem.structure
    if cause == "uncertain_effect" and structure.is_in_space and budget and budget.probe > sum(budget.fitted.values()):
        return "Move the probe further away. This close, the elements' far-field patterns do not hold."
    if not structure.has_neighbours:
        return _advice_on_codes(cause, evidence, cut_short)
    if structure.is_in_space:
        remedies = _remedies_in_space(request, model)
    else:
        remedies = _far_field_remedies(request, model, plan) if plan else _near_field_remedies(request, model)
    unmeasured = evidence.measured_noise is None and request.options.snr_db is None
    remedies |= {
        Remedy.MEASURED_NOISE: unmeasured and "State the SNR, if you know it.",
        Remedy.MORE_TIME: cut_short and "Raise the time budget.",
        Remedy.SELF_CALIBRATION: not request.options.self_calibrate and "Leave self-calibration on.",
    }
    sentences = [each for each in (finding.advice, *map(remedies.get, finding.remedies)) if isinstance(each, str)]
    return " ".join(sentences) or "Measure one more pattern, with a code or a defocus that differs from all the others."
