"""What a column's title says: `Theta [deg]`, `Amp (dBm)`, `power_db`, `dB(GainTotal) []`, `r*Re{E_x} (V)`."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass


def _by_word(names: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in names.items() for word in words.split()}


ROLES = _by_word(
    {
        "u": "u kx",
        "v": "v ky",
        "theta": "theta th θ ϑ",
        "phi": "phi φ ϕ",
        "az": "az azi azim azimuth",
        "el": "el ele elev elevation",
        "angle": "angle",
        "frequency": "f freq frequency",
        "x": "x xpos posx xposition positionx",
        "y": "y ypos posy yposition positiony",
        "z": "z zpos posz zposition positionz",
        "index": "index idx i n no nr id element elem number port",
        "ix": "ix col column",
        "iy": "iy row",
        "reading": "reading step code codeindex",
        "set": "pol polarization polarisation state beamstate beamid beamindex beamno beamnumber mode channel config",
        "lower": "lower lowerbound",
        "upper": "upper upperbound",
        "file": "file filename",
        "power": "p pow pwr power intensity beam",
        "gain": "gain directivity dir realizedgain realisedgain eirp erp rssi rsrp",
        "amplitude": "a amp ampl amplitude mag magnitude abs level value signal response s21 s12 weight field e",
        "phase": "phase ph pha arg ang cang",
        "real": "re real",
        "imag": "im imag imaginary",
    }
)
LEVELS = ("power", "gain", "amplitude")
VALUES = (*LEVELS, "phase", "real", "imag")
ANGLES = ("theta", "phi", "az", "el")
COMPONENTS = _by_word(
    {
        "total": "total tot",
        "co": "co copol copolar",
        "cross": "cross cx xp crosspol crosspolar",
        "theta": "theta θ",
        "phi": "phi φ",
        "x": "l3x",
        "y": "l3y ypol",
        "ex": "ex",
        "ey": "ey",
        "ez": "ez",
        "slant": "slant",
        "rhcp": "rhcp rhc",
        "lhcp": "lhcp lhc",
        "horizontal": "hpol horizontal",
        "vertical": "vpol vertical",
    }
)
# A title with one of these words is about something else than the pattern, even if it names a power.
ASIDES = frozenset(
    """tx transmit transmitted transmitter input source generator drive set ref reference noise floor std stdev sigma
    error uncertainty ratio axial ar xpd efficiency loss attenuation cable correction offset limit""".split()  # noqa: SIM905
)
PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}

_UNIT = re.compile(r"db\w*|deg\w*|°|rad(ians?)?|[kmgt]?hz|[mcuμ]?m|meters?|lin|linear|[kmuμnp]?[wv](?:/m)?")
_JOINED_UNIT = re.compile(r"(.+?)(db[a-z]{0,2}|deg|rad|[kmgt]hz)")
_DEGREES = re.compile(r"[°º˚]")
_HFSS = re.compile(r"((?:\w+\()*)(re|(?:realized)?gain|dir)(total|theta|phi|l3x|l3y|rhcp|lhcp|x|y|z)\)*")
_SPELLINGS = (
    (r"(?<![^\W_])x[-_ ]?pol[a-z]*", " cross "),
    (r"(?<![^\W_])([hvy])[-_ ]pol[a-z]*", r" \1pol "),
    (r"(?<![^\W_])r?e_?([xyz])(?![^\W_])", r" e\1 "),
    (r"\|([^|]*)\|", r" abs \1 "),
)


@dataclass(frozen=True)
class Title:
    text: str
    role: str | None = None
    unit: str | None = None  # in lower case; "db", "deg", "rad" and "linear" stand for all their spellings
    component: str | None = None
    sweep: tuple[tuple[str, str], ...] = ()  # HFSS: the values that this column holds fixed
    db_per_decade: float = 10.0  # of power; it differs for 10·log of a field, and for 20·log of a power
    is_aside: bool = False
    is_heading: bool = False  # whether the column was made of the lines between the table's blocks

    def spelt(self) -> str:
        """As an option would name it."""
        if self.role is None or self.is_aside:
            return "-"
        unit = "db20" if self.db_per_decade == 20 else "db10" if self.db_per_decade == 5 else self.unit
        return "_".join(filter(None, [SPELT_COMPONENTS.get(self.component, self.component), self.role, unit]))


SPELT_COMPONENTS: dict[str | None, str] = {"x": "l3x", "y": "l3y"}


def unit_of(word: str) -> str | None:
    word = _DEGREES.sub("deg", word).lower().strip(" .[]()")
    if not _UNIT.fullmatch(word):
        return None
    return next((name for name in ("db", "deg", "rad") if word.startswith(name)), "linear" if word == "lin" else word)


def _db_per_decade(name: str, role: str | None) -> float:
    if "db10" in name and role == "amplitude":
        return 5.0
    return 20.0 if "db20" in name and role in ("power", "gain") else 10.0


def _hfss(text: str, found: re.Match[str], unit: str | None, sweep: tuple[tuple[str, str], ...]) -> Title:
    role = "amplitude" if found[2] == "re" else "gain"
    for function in found[1].split("("):
        if function.startswith("db"):
            unit = "db"
        elif "ang" in function:
            role, unit = "phase", "rad" if function.endswith("rad") or unit == "rad" else "deg"
        elif function in ("re", "im"):
            role = ROLES[function]
        elif function not in ("", "mag", "abs", "normalize"):
            return Title(text)
    component = COMPONENTS.get(found[3]) or f"e{found[3]}"
    return Title(text, role, unit or "linear", component, sweep, _db_per_decade(found[1], role))


def _without_unit(words: list[str], unit: str | None) -> tuple[list[str], str | None]:
    """A unit may stand anywhere among the words, or be joined to one. A single letter counts only at the end."""
    for at, word in reversed(list(enumerate(words))):
        joined = _JOINED_UNIT.fullmatch(word)
        if joined and joined[1] in ROLES:
            return [*words[:at], joined[1], *words[at + 1 :]], unit or unit_of(joined[2])
        is_placed = word.startswith("db") or (len(words) > 1 and (len(word) > 1 or at == len(words) - 1))
        if is_placed and (found := unit_of(word)) and unit in (None, found):
            return words[:at] + words[at + 1 :] or ["level"], found
    return words, unit


def parse_title(text: str) -> Title:
    text = text.strip()[:200]
    main, _, fixed = text.partition(" - ")
    sweep = tuple((name.lower(), value) for name, value in re.findall(r"(\w+)='([^']*)'", fixed))
    name = unicodedata.normalize("NFKC", _DEGREES.sub(" deg ", main if sweep else text)).lower().strip()
    whole, unit = name, None
    if bracket := re.fullmatch(r"(.*?)\s*(?:\[([^\]]*)\]|\(([^()]*)\))", name):
        inside = bracket[2] if bracket[2] is not None else bracket[3]
        unit = unit_of(inside.replace(" ", "")) or ("db" if re.match(r"\s*db", inside) else None)
        if unit or bracket[2] is not None:
            name = bracket[1]
            if not unit and inside.strip(" -1") and inside.strip() not in ("a.u.", "au", "arb"):
                unit = inside.strip()  # whoever reads the column refuses it by name
    if found := _HFSS.fullmatch(name):
        return _hfss(text, found, unit, sweep)
    for spelling, usual in _SPELLINGS:
        name = re.sub(spelling, usual, name)
    words, unit = _without_unit(re.findall(r"[^\W_]+", name), unit)
    words = [word for word in words if word not in ("in", "part", "angle", "pol")] or words
    if role := ROLES.get("".join(words)):
        return Title(text, role, unit, None, sweep, _db_per_decade(whole, role))
    named = [COMPONENTS[bare] for word in words for bare in (word, word.removeprefix("e")) if bare in COMPONENTS]
    roles = [ROLES[word] for word in words if ROLES.get(word) in VALUES and (len(word) > 1 or named)]
    is_level = named and (unit == "db" or (unit or "").removesuffix("/m")[-1:] in ("v", "w") or named[0][0] == "e")
    role = next(iter(sorted(roles, key=VALUES[3:].__contains__, reverse=True)), "amplitude" if is_level else None)
    is_aside = not ASIDES.isdisjoint(words)
    return Title(text, role, unit, named[0] if named else None, sweep, _db_per_decade(whole, role), is_aside)
