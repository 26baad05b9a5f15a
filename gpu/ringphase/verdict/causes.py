"""Each cause of a verdict, in the words that an RF engineer reads in the report."""

from __future__ import annotations

from typing import Literal, NamedTuple

Verdict = Literal["solved", "ambiguous", "poor_fit"]
Cause = Literal[
    "confirmed",
    "confirmed_by_design",
    "enumerated",
    "one_dimensional",
    "separable",
    "factorable",
    "undersampled",
    "empty_edge",
    "rival",
    "loose_rim",
    "noisy",
    "assumed",
    "unconfirmed",
    "antenna_too_small",
    "noisier_than_stated",
    "local_misfit",
    "model_mismatch",
    "wrong_size",
    "element_pattern",
    "noise_floor",
    "gain_drift",
    "unequal_gain",
    "pointing_error",
    "wrong_amplitude",
    "no_fit",
    "rings_only",
    "crossword_only",
    "known_contradicted",
]


class Finding(NamedTuple):
    verdict: Verdict
    explanation: str
    advice: str | None


_MORE_DIVERSITY = "Add a pattern with another code or defocus."

FINDINGS: dict[Cause, Finding] = {
    "confirmed": Finding(
        "solved", "Independent starts reached the same field, and it fits the data to their noise.", None
    ),
    "confirmed_by_design": Finding(
        "solved",
        "The antenna is its design with small errors: starts from copies of the design with other errors reached "
        "the same field, and it fits the data to their noise.",
        None,
    ),
    "enumerated": Finding(
        "solved", "Every field that has this power was tried, and only this one fits all that is known.", None
    ),
    "crossword_only": Finding(
        "poor_fit",
        "The crossword did not fit the data. With noise, or on curves that are not exact, wrong words cross as well.",
        "Use method auto.",
    ),
    "known_contradicted": Finding(
        "poor_fit",
        "The power fits clearly better without the known values, or without the source being real and positive.",
        "Check their scale, their phase reference and the sign convention, or give them a tolerance.",
    ),
    "one_dimensional": Finding(
        "ambiguous",
        "A single row of elements, or a single cut, shares its power with many other excitations.",
        "Scan both directions of a planar antenna; for a row of elements, add a pattern with a code, or known values.",
    ),
    "separable": Finding(
        "ambiguous",
        "The pattern is a function of u times a function of v, and many excitations radiate such a pattern.",
        _MORE_DIVERSITY,
    ),
    "factorable": Finding(
        "ambiguous",
        "The source is a convolution of two smaller ones, as with equal subarrays, and either may be its own twin.",
        _MORE_DIVERSITY,
    ),
    "undersampled": Finding(
        "ambiguous",
        "There are too few samples for the number of unknowns.",
        "Sample more finely.",
    ),
    "empty_edge": Finding(
        "ambiguous",
        "An edge of the stated antenna radiates next to nothing, so the source fits equally well when shifted.",
        "Check the antenna's size: the radiating part is smaller than stated.",
    ),
    "rival": Finding(
        "ambiguous",
        "A clearly different field fits the data equally well, as for a factorable or nearly symmetric source.",
        _MORE_DIVERSITY,
    ),
    "loose_rim": Finding(
        "ambiguous",
        "Along the rim of the scan, a different field fits the data equally well.",
        "Scan a wider range of angles, or average for longer.",
    ),
    "noisy": Finding(
        "ambiguous",
        "The data are fitted, but their noise leaves the field uncertain.",
        "Average for longer, or sample more finely. If the sampling is coarse, state snr_db.",
    ),
    "assumed": Finding(
        "ambiguous",
        "If the illumination is smooth, this is the field: it fits the data to their noise with half the unknowns. "
        "Without that assumption, other fields may fit too.",
        "Add a pattern with another code or defocus, or give the design with amplitude_known.",
    ),
    "unconfirmed": Finding(
        "ambiguous",
        "The data are fitted, but too few independent starts reached this field to show that no other fits.",
        "Add a pattern with another code or defocus, or raise time_budget_s.",
    ),
    "antenna_too_small": Finding(
        "poor_fit",
        "The pattern has finer detail than the stated antenna can radiate.",
        "Check the antenna's size and spacing, the frequency, and that the power is linear and not in dB.",
    ),
    "noisier_than_stated": Finding(
        "poor_fit",
        "The data are noisier than the stated snr_db.",
        "Correct snr_db, or leave it out to have the noise estimated.",
    ),
    "local_misfit": Finding(
        "poor_fit",
        "The fit is good overall, but far off in a few directions.",
        "Look for glitches or reflections where measured and fitted power differ, and set those samples to NaN.",
    ),
    "model_mismatch": Finding(
        "poor_fit",
        "Independent starts agree on the best fit, but it misses the data by more than their noise.",
        "Check the antenna's description. For drift, a noise floor or pointing, set the job's fit options.",
    ),
    "wrong_size": Finding(
        "poor_fit",
        "The data fit clearly better with an antenna that is a little larger or smaller, in wavelengths.",
        "Check the spacing or the diameter, and the frequency.",
    ),
    "element_pattern": Finding(
        "poor_fit",
        "The power falls off from boresight otherwise than the stated elements' does.",
        "State or correct the element pattern.",
    ),
    "noise_floor": Finding(
        "poor_fit",
        "A constant power lies under the pattern, enough to bend the field.",
        "Add background to the job's fit options.",
    ),
    "gain_drift": Finding(
        "poor_fit",
        "The gain changed during the measurement, enough to bend the field.",
        "Add drift to the job's fit options, or correct it from a direction that is measured again and again.",
    ),
    "unequal_gain": Finding(
        "poor_fit",
        "The gain differs from one pattern to the next, enough to bend the field.",
        "Add gain to the job's fit options.",
    ),
    "pointing_error": Finding(
        "poor_fit",
        "The antenna pointed differently from one pattern to the next, enough to bend the field.",
        "Add pointing to the job's fit options.",
    ),
    "wrong_amplitude": Finding(
        "poor_fit",
        "The data fit clearly better with another amplitude than the design's.",
        "Correct the design, or leave design.amplitude_known out.",
    ),
    "no_fit": Finding(
        "poor_fit",
        "No field was found that fits the data to their noise.",
        "Check the antenna's description and that the power is one polarisation; then sample more finely.",
    ),
    "rings_only": Finding(
        "poor_fit",
        "The tree search alone did not fit the data, as is usual: a real pattern's rings are not band-limited.",
        "Use method auto.",
    ),
}
