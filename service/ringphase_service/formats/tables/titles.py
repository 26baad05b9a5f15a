"""What a column's title says: `Theta [deg]`, `Amp (dBm)`, `power_db`, `dB(GainTotal) []`, `re(rEPhi) [mV]`."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

_NAMES = {
    "u": "u kx",
    "v": "v ky",
    "theta": "theta th θ ϑ",
    "phi": "phi φ ϕ",
    "az": "az azi azim azimuth",
    "el": "el ele elev elevation",
    "frequency": "f freq frequency",
    "x": "x xpos posx xposition positionx",
    "y": "y ypos posy yposition positiony",
    "z": "z",
    "index": "index idx i n no nr id element elem number port",
    "ix": "ix col column",
    "iy": "iy row",
    "lower": "lower lowerbound",
    "upper": "upper upperbound",
    "file": "file filename",
    "power": "p pow pwr power intensity beam",
    "gain": "gain directivity dir realizedgain realisedgain",
    "amplitude": "a amp ampl amplitude mag magnitude abs level value signal s21 weight field e",
    "phase": "phase ph pha arg ang cang",
    "real": "re real",
    "imag": "im imag imaginary",
}
ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
LEVELS = ("power", "gain", "amplitude")
VALUES = (*LEVELS, "phase", "real", "imag")
_COMPONENTS = {
    "total": "total tot",
    "co": "co copol copolar",
    "cross": "cross cx xpol crosspol crosspolar",
    "theta": "theta θ",
    "phi": "phi φ",
    "x": "l3x",
    "y": "l3y",
    "rhcp": "rhcp rhc",
    "lhcp": "lhcp lhc",
}
COMPONENTS = {name: component for component, names in _COMPONENTS.items() for name in names.split()}
PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}

_UNIT = re.compile(r"db\w*|deg\w*|°|rad\w*|[kmgt]?hz|[mcuμ]?m|lin|linear|[kmuμnp]?[wv](?:/m)?")
_DEGREES = re.compile(r"[°º˚]")
_HFSS = re.compile(r"(?:(\w+)\()?(re|(?:realized)?gain|dir)(total|theta|phi|l3x|l3y|rhcp|lhcp)\)?")


@dataclass(frozen=True)
class Title:
    text: str
    role: str | None = None
    unit: str | None = None  # in lower case; "db", "deg", "rad" and "linear" stand for all their spellings
    component: str | None = None
    sweep: tuple[tuple[str, str], ...] = ()  # HFSS: the values that this column holds fixed


def unit_of(word: str) -> str | None:
    word = _DEGREES.sub("deg", word).lower().strip(" .[]()")
    if not _UNIT.fullmatch(word):
        return None
    return next((name for name in ("db", "deg", "rad") if word.startswith(name)), "linear" if word == "lin" else word)


def _hfss(text: str, found: re.Match[str], unit: str | None, sweep: tuple[tuple[str, str], ...]) -> Title:
    function, role = found[1] or "", "amplitude" if found[2] == "re" else "gain"
    if function.startswith("db"):
        unit = "db"
    elif "ang" in function:
        role, unit = "phase", "rad" if function.endswith("rad") or unit == "rad" else "deg"
    elif function in ("re", "im"):
        role = ROLES[function]
    elif function not in ("", "mag", "abs", "normalize"):
        return Title(text)
    return Title(text, role, unit or "linear", COMPONENTS[found[3]], sweep)


def parse_title(text: str) -> Title:
    text = text.strip()[:200]
    main, _, fixed = text.partition(" - ")
    sweep = tuple((name.lower(), value) for name, value in re.findall(r"(\w+)='([^']*)'", fixed))
    name = unicodedata.normalize("NFKC", _DEGREES.sub(" deg ", main if sweep else text)).lower().strip()
    unit = None
    if bracket := re.fullmatch(r"(.*?)\s*(?:\[([^\]]*)\]|\(([^()]*)\))", name):
        inside = bracket[2] if bracket[2] is not None else bracket[3]
        unit = unit_of(inside)
        if unit or bracket[2] is not None:
            name = bracket[1]
            if not unit and inside.strip(" -1") and inside.strip() not in ("a.u.", "au", "arb"):
                unit = inside.strip()  # whoever reads the column refuses it by name
    if found := _HFSS.fullmatch(name):
        return _hfss(text, found, unit, sweep)

    words = [word for word in re.findall(r"[^\W_]+", name) if word not in ("in", "part", "angle", "pol")]
    if unit is None and words and (len(words) > 1 or words[0].startswith("db")) and (unit := unit_of(words[-1])):
        words = words[:-1] or ["level"]
    if "".join(words) in ROLES:
        return Title(text, ROLES["".join(words)], unit, None, sweep)
    named = [COMPONENTS[bare] for word in words for bare in {word, word.removeprefix("e")} if bare in COMPONENTS]
    roles = [ROLES[word] for word in words if ROLES.get(word) in VALUES and (len(word) > 1 or named)]
    roles = sorted(roles, key=VALUES[3:].__contains__, reverse=True) or (
        ["amplitude"] if named and unit == "db" else []
    )
    return Title(text, roles[0] if roles else None, unit, named[0] if named else None, sweep)
