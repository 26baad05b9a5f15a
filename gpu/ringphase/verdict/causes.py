"""Each cause of a verdict, in the words that an RF engineer reads in the report."""

from __future__ import annotations

from enum import Enum, auto
from typing import Literal, NamedTuple

from ringphase.effects.registry import EFFECTS

Verdict = Literal["solved", "ambiguous", "poor_fit"]


class Remedy(Enum):
    """Something to measure or to state. `advice.py` words it for the job, or drops it if the job has it already."""

    SECOND_PATTERN = auto()
    FINER_STEP = auto()
    WIDER_SCAN = auto()
    MEASURED_NOISE = auto()
    MORE_TIME = auto()
    ELEMENT_PATTERN = auto()
    PROBE = auto()
    SELF_CALIBRATION = auto()


class Finding(NamedTuple):
    verdict: Verdict
    explanation: str
    advice: str | None = None  # that holds for any job with this cause
    remedies: tuple[Remedy, ...] = ()


_BETTER_DATA = Remedy.SECOND_PATTERN, Remedy.FINER_STEP, Remedy.WIDER_SCAN
_BETTER_MODEL = Remedy.SELF_CALIBRATION, Remedy.ELEMENT_PATTERN, Remedy.PROBE
_SMOOTH_ERRORS = (
    "Check the antenna's size and outline, and look for reflections and for a gain that wanders where the measured and "
    "the fitted power differ."
)
COUPLING = (
    "Coupling between the elements can look the same, and these data cannot tell the two causes apart. "
    "Each element's own pattern would."
)

FINDINGS: dict[str, Finding] = {
    "confirmed": Finding("solved", "Independent starts reached the same field."),
    "confirmed_by_design": Finding(
        "solved",
        "The antenna is its design with small errors: starts from copies of the design with other errors reached "
        "the same field.",
    ),
    "enumerated": Finding(
        "solved", "Every field that has this power was tried, and only this one fits all that is known."
    ),
    "one_dimensional": Finding(
        "ambiguous",
        "A single row of elements, or a single cut, shares its power with many other excitations.",
        "Scan both directions of a planar antenna. For a row of elements, add a pattern with a code, or known values.",
    ),
    "one_surface": Finding(
        "ambiguous",
        "Of an antenna that is known only by its size, many different fields have the same power on one surface.",
        remedies=(Remedy.SECOND_PATTERN,),
    ),
    "open_polarisation": Finding(
        "ambiguous",
        "The data fit equally well with another phase between the two polarisations, such as the opposite hand.",
        remedies=(Remedy.SECOND_PATTERN,),
    ),
    "separable": Finding(
        "ambiguous",
        "The pattern is a function of u times a function of v, and many excitations radiate such a pattern.",
        remedies=_BETTER_DATA,
    ),
    "factorable": Finding(
        "ambiguous",
        "The pattern is the product of two patterns, as with equal subarrays. Power cannot tell the phase of "
        "either one from its negative.",
        remedies=_BETTER_DATA,
    ),
    "undersampled": Finding(
        "ambiguous", "There are too few samples for the number of unknowns.", remedies=_BETTER_DATA
    ),
    "total_power": Finding(
        "ambiguous",
        "The pattern is the total power of two polarisations, which no single field has unless one of them is "
        "negligible. Nothing shows that it is.",
        "Use one component. If the other polarisation is 25 dB down or more, state its level as cross_polar_db.",
    ),
    "empty_edge": Finding(
        "ambiguous",
        "An edge of the stated antenna radiates next to nothing, so the source fits equally well when shifted.",
        "Check the antenna's size: the radiating part is smaller than stated.",
    ),
    "rival": Finding(
        "ambiguous",
        "A clearly different field fits the data equally well, as with subarrays or a nearly symmetric antenna.",
        remedies=_BETTER_DATA,
    ),
    "loose_rim": Finding(
        "ambiguous",
        "Along the rim of the scan, a different field fits the data equally well.",
        "Average for longer.",
        (Remedy.WIDER_SCAN, Remedy.SECOND_PATTERN),
    ),
    "noisy": Finding(
        "ambiguous",
        "The data are fitted, but their noise leaves the field uncertain.",
        "Average for longer.",
        (Remedy.MEASURED_NOISE, *_BETTER_DATA),
    ),
    "model_error": Finding(
        "ambiguous",
        "The data are fitted within the allowance for model error, but such errors leave the field uncertain.",
        _SMOOTH_ERRORS,
        (*_BETTER_MODEL, Remedy.MEASURED_NOISE, *_BETTER_DATA),
    ),
    "uncertain_effect": Finding(
        "ambiguous",
        "The data are fitted, but they cannot fix an effect of the range well enough to vouch for the field.",
        "Remove or state the effect that the error budget names, if you can.",
        (Remedy.ELEMENT_PATTERN, *_BETTER_DATA),
    ),
    "assumed": Finding(
        "ambiguous",
        "If the illumination is smooth, this is the field: it fits the data with half the unknowns. "
        "Without that assumption, other fields may fit too.",
        "If you know that it is smooth, say so with --smooth-illumination (job field smooth_illumination).",
        _BETTER_DATA,
    ),
    "unconfirmed": Finding(
        "ambiguous",
        "The data are fitted, but it is not shown that no other field fits. That takes more independent starts that "
        "agree, and all starts that leant on a design or an assumption count as one.",
        remedies=(Remedy.MORE_TIME, *_BETTER_DATA),
    ),
    "known_contradicted": Finding(
        "poor_fit",
        "The power fits clearly better without the known values, or without the source being real and positive.",
        "Check their scale, their phase reference and the sign convention, or give them a tolerance.",
    ),
    "wrong_amplitude": Finding(
        "poor_fit",
        "The data fit clearly better with another amplitude than the design's, or than the smooth one that is stated.",
        "Correct the design, or state the blockage and the struts; or do not state the amplitude as known or smooth.",
    ),
    "antenna_too_small": Finding(
        "poor_fit",
        "The pattern has finer detail than the stated antenna can radiate.",
        "Check the antenna's size and spacing, the frequency, and that the power is linear and not in dB.",
    ),
    "noisier_than_stated": Finding(
        "poor_fit",
        "The data are noisier than the stated SNR.",
        "Correct the SNR, or leave it out to have the noise estimated.",
    ),
    "local_misfit": Finding(
        "poor_fit",
        "The fit is good overall, but far off in a few directions.",
        "Look for glitches or reflections where measured and fitted power differ, and leave those samples out.",
    ),
    "model_mismatch": Finding(
        "poor_fit",
        "Independent starts agree on the best fit, but it misses the data by more than the allowance for model error.",
        _SMOOTH_ERRORS,
        _BETTER_MODEL,
    ),
    "no_fit": Finding(
        "poor_fit",
        "No field was found that fits the data.",
        "Check the antenna's description, and that the power is that of one polarisation.",
        (Remedy.SELF_CALIBRATION, Remedy.MORE_TIME, *_BETTER_DATA),
    ),
    "rings_only": Finding(
        "poor_fit",
        "The tree search did not fit the data, as is usual: a real pattern's rings are not band-limited.",
        "Use method rings or auto.",
    ),
    "crossword_only": Finding(
        "poor_fit",
        "No solution of the crossword led to a field that fits the data.",
        "Use method auto.",
    ),
    **{
        effect.cause: Finding("poor_fit", effect.finding, f"Ask for {name} to be fitted, or leave self-calibration on.")
        for name, effect in EFFECTS.items()
    },
}
