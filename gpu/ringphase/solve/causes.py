"""Each cause of a verdict, in the words that an RF engineer reads in the report."""

from __future__ import annotations

from typing import Literal, NamedTuple

Verdict = Literal["solved", "ambiguous", "poor_fit"]
Cause = Literal[
    "confirmed",
    "one_dimensional",
    "separable",
    "undersampled",
    "empty_edge",
    "rival",
    "loose_rim",
    "noisy",
    "unconfirmed",
    "antenna_too_small",
    "noisier_than_stated",
    "local_misfit",
    "model_mismatch",
    "no_fit",
    "rings_only",
]


class Finding(NamedTuple):
    verdict: Verdict
    explanation: str
    advice: str | None


_MORE_DIVERSITY = "Measure again with a known, irregular phase offset set on each element, and subtract it."

FINDINGS: dict[Cause, Finding] = {
    "confirmed": Finding(
        "solved", "Independent starts reached the same field, and it fits the data to their noise.", None
    ),
    "one_dimensional": Finding(
        "ambiguous",
        "A single row of elements, or a single cut, shares its power with many other excitations.",
        "Measure a two-dimensional pattern of a planar array, or measure the phase along this cut.",
    ),
    "separable": Finding(
        "ambiguous",
        "The pattern is a function of u times a function of v, and many excitations radiate such a pattern.",
        _MORE_DIVERSITY,
    ),
    "undersampled": Finding(
        "ambiguous",
        "There are too few samples for the number of unknown excitations.",
        "Measure with a step of at most λ/(2·n·d) in u and in v, for n elements spaced d; half that is better.",
    ),
    "empty_edge": Finding(
        "ambiguous",
        "An edge of the stated lattice radiates next to nothing, so the source fits equally well when shifted.",
        "Check nx, ny and the spacing: the radiating part is smaller than stated.",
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
    "unconfirmed": Finding(
        "ambiguous",
        "The data are fitted, but too few independent starts reached this field to show that no other fits.",
        "Raise time_budget_s, sample more finely, or average for longer.",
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
        "Check the antenna's description, and the range for drift, a noise floor and reflections.",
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
