"""The units that a column's title may state. Each has one spelling here, and a word that is not here is no unit."""

from __future__ import annotations

import math
import re
from typing import Literal, NamedTuple

from ringphase_service.formats.text import HERTZ

Kind = Literal["db", "power", "amplitude", "linear", "angle", "length", "frequency", "other"]

# Titles are read without their case, so m is milli and p is pico. `with_large_prefixes` keeps mega and peta apart.
PREFIXES = {
    **{"": 1.0, "k": 1e3, "mega": 1e6, "g": 1e9, "t": 1e12, "peta": 1e15, "c": 1e-2, "m": 1e-3, "u": 1e-6},
    **{"n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18, "z": 1e-21, "y": 1e-24},
}
METRES = {f"{prefix}m": PREFIXES[prefix] for prefix in ("", "k", "c", "m", "u", "n")}
METRES |= {"in": 0.0254, "mil": 25.4e-6, "ft": 0.3048}
DEGREES = {f"{prefix}rad": math.degrees(PREFIXES[prefix]) for prefix in ("", "m", "u")}
DEGREES |= {"deg": 1.0, "mdeg": 1e-3, "arcmin": 1 / 60, "arcsec": 1 / 3600, "mas": 1 / 3.6e6}
OTHERS = "s", "ms", "us", "ns", "ps", "degc", "degf", "ohm", "pf", "nh"  # of what is never a pattern or its axis
OF_POWER = "k", "mk", "jy", "mjy"  # a radio telescope's
DEGREE_SIGNS = re.compile(r"[°º˚]")
LEVEL_KINDS = "db", "power", "amplitude", "linear"

_SPELLINGS = {
    "db": r"db.*",
    "deg": r"deg|degs|degrees?",
    "rad": r"radians?|rads",
    "arcmin": r"arc-?min(ute)?s?|amin|['′]",
    "arcsec": r"arc-?sec(ond)?s?|asec|\"|''|′′",
    "linear": r"lin|linear",
    "m": r"met(er|re)s?",
    "in": r"inch(es)?",
    "s": r"sec(ond)?s?",
    "ohm": r"ohms|ω",
    "v": r"volts?|vrms|vpp|vpk",
    "w": r"watts?",
}
_PREFIX = "|".join(PREFIXES)
_LEVEL = re.compile(
    rf"\(?(?P<prefix>{_PREFIX})(?P<base>[vw]|a(?=/))(?P<own>\^?2)?"
    rf"(?:/(?:(?P<per>[kcm]?m)(?P<area>\^?2)?|sr))?(?P<all>\)\^?2)?"
)


class Unit(NamedTuple):
    kind: Kind
    factor: float = 1.0  # to degrees, or to SI units
    base: str = ""  # of a level: v, a or w


def with_large_prefixes(text: str) -> str:
    """In a title that is all capitals, MW is a milliwatt."""
    if text.isupper():
        return text
    return re.sub(r"(?<![^\W_])([MP])([VW])\b", lambda found: {"M": "mega", "P": "peta"}[found[1]] + found[2], text)


def _level(unit: str) -> Unit | None:
    if not (found := _LEVEL.fullmatch(unit)) or unit.startswith("(") != bool(found["all"]):
        return None
    is_watts, squares = found["base"] == "w", bool(found["own"]) + bool(found["all"])
    if squares > (not is_watts) or (found["per"] and bool(found["area"]) != (is_watts or bool(found["own"]))):
        return None
    factor = PREFIXES[found["prefix"]] ** (1 + bool(found["own"]))
    factor /= METRES[found["per"] or "m"] ** (1 + bool(found["area"]))
    return Unit("power" if is_watts or squares else "amplitude", factor ** (1 + bool(found["all"])), found["base"])


def meaning(unit: str | None) -> Unit | None:
    """Of a unit as `unit_of` spells it. None if there is none, or it is not known."""
    tables: dict[Kind, dict[str, float]] = {"angle": DEGREES, "length": METRES, "frequency": HERTZ}
    for kind, factors in tables.items():
        if unit in factors:
            return Unit(kind, factors[unit])
    if unit in ("db", "linear"):
        return Unit("db" if unit == "db" else "linear")
    if unit in OF_POWER:
        return Unit("power", PREFIXES["m"] if unit.startswith("m") else 1.0)
    return Unit("other") if unit in OTHERS else _level(unit or "")


def kind_of(unit: str | None) -> Kind | None:
    return found.kind if (found := meaning(unit)) else None


def unit_of(word: str) -> str | None:
    word = DEGREE_SIGNS.sub("deg", word).lower().replace("μ", "u").replace("µ", "u").replace("²", "2").strip(" .[]")
    word = re.sub(r"^\(([^()]*)\)$", r"\1", word).replace("**", "^")
    word = next((name for name, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word)), word)
    return word if meaning(word) else None
