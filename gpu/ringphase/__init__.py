"""Phaseless antenna measurement: the complex far field and its source, from power alone.

Only the names below are public. The submodules may change between versions.
"""

from ringphase.api import load, retrieve
from ringphase.errors import DeviceError, InputError
from ringphase.fit.clock import Progress
from ringphase.inputs.antennas import Aperture, Array, Design, ElementPatterns, Elements, Enclosure, VectorPatterns
from ringphase.inputs.known import KnownExcitation, KnownField
from ringphase.inputs.pattern import Pattern
from ringphase.inputs.probes import ProbeCuts, WaveguideProbe
from ringphase.solution import Report, Solution
from ringphase.synthesis.api import Synthesis, SynthesisReport, synthesize
from ringphase.synthesis.masks import Cosecant, ElementFields, Ellipse, Interval, Mask, Polygon, Regions

__all__ = [
    "Aperture",
    "Array",
    "Cosecant",
    "Design",
    "DeviceError",
    "ElementFields",
    "ElementPatterns",
    "Elements",
    "Ellipse",
    "Enclosure",
    "InputError",
    "Interval",
    "KnownExcitation",
    "KnownField",
    "Mask",
    "Pattern",
    "Polygon",
    "ProbeCuts",
    "Progress",
    "Regions",
    "Report",
    "Solution",
    "Synthesis",
    "SynthesisReport",
    "VectorPatterns",
    "WaveguideProbe",
    "load",
    "retrieve",
    "synthesize",
]
