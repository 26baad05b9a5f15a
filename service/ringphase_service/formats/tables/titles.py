"""What a column's title says: `Theta [deg]`, `Amp (dBm)`, `power_db`, `dB(GainTotal) []`, `r*Re{E_x} (V)`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ringphase_service.formats.tables.units import DEGREE_SIGNS, LEVEL_KINDS, kind_of, unit_of, with_large_prefixes
from ringphase_service.formats.text import NUMBER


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
        "angle": "angle angles",
        "probe": "chi χ probeangle polangle",
        "frequency": "f freq freqs frequency frequencies",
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
        "theta": "theta th θ",
        "phi": "phi eph φ",
        "x": "l3x",
        "y": "l3y ypol",
        "ex": "ex",
        "ey": "ey",
        "ez": "ez",
        "slant": "slant",
        "rhcp": "rhcp rhc",
        "lhcp": "lhcp lhc",
        "horizontal": "hpol hor horz horiz horizontal",
        "vertical": "vpol ver vert vertical",
    }
)
# A title with one of these words is about something else than the pattern, even if it names a power.
ASIDES = frozenset(
    """tx transmit transmitted transmitter input source generator drive set ref reference noise floor std stdev sigma
    error uncertainty ratio axial ar xpd efficiency loss attenuation cable correction offset limit
    s11 s22 s33 s44 vswr return""".split()  # noqa: SIM905
)
# The kinds of unit that a role may have. With another, the column is something else, such as a design's `a [mm]`.
KINDS = {
    **dict.fromkeys((*ANGLES, "angle", "probe", "phase", "u", "v"), ("angle", "linear")),
    **dict.fromkeys((*LEVELS, "real", "imag", "lower", "upper"), LEVEL_KINDS),
    **dict.fromkeys("xyz", ("length",)),
    **dict.fromkeys(("index", "ix", "iy", "reading"), ()),
    "frequency": ("frequency",),
}
# These may stand in brackets where a unit would, and say nothing of the scale.
REMARKS = frozenset("a.u. au arb rel norm raw avg mean max min rms peak meas sim rx tx h v cnt cts adc adu %".split())  # noqa: SIM905
LONGEST_UNIT = 4  # letters; a longer word in round brackets is a remark
FILLERS = "in", "part", "angle", "pol"
# A short word that means a polarisation only beside a title that has the other one in its place.
SIBLINGS = {"ph": ("th", "phi"), "v": ("h", "vpol"), "h": ("v", "hpol")}

_JOINED_UNIT = re.compile(r"(.+?)(db[a-z]{0,2}|deg|rad|[kmgt]hz)")
_SQUARE = re.compile(r"(?:\^|\*\*) ?2(?!\d)|(?<=[|)])2(?!\d)|(?<![^\W_])(?:squared?|sq)(?![^\W_])")
_FIXED = re.compile(
    rf"(?<![^\W_])([^\W\d_]+) ?(?:=|(?<=phi)(?=9?0(?![\d.]))) ?({NUMBER}) ?(°|deg[a-z]*|rad|[kmgt]?hz)?(?![^\W_])",
    re.IGNORECASE,
)
_HFSS = re.compile(r"((?:\w+\()*)(re|(?:realized)?gain|dir)(total|theta|phi|l3x|l3y|rhcp|lhcp|x|y|z)\)*")
_SPELLINGS = (
    (r"(?<![^\W_])x[-_ ]?pol[a-z]*", " cross "),
    (r"(?<![^\W_])([hvy])[-_ ]pol[a-z]*", r" \1pol "),
    (r"(?<![^\W_])(r?e(?:[xyz]|theta|phi|th|ph))(re|im|real|imag|mag|abs|phase)(?![^\W_])", r"\1 \2"),
    (r"(?<![^\W_])r?e_?(th|ph)(?:eta|i)?(?![^\W_])", r" e e\1 "),
    (r"(?<![^\W_])r?e_?([xyz])(?![^\W_])", r" e\1 "),
    (r"\|([^|]*)\|", r" abs \1 "),
)


@dataclass(frozen=True)
class Title:
    text: str
    role: str | None = None
    unit: str | None = None  # as `unit_of` spells it; or as written, if it is not known
    component: str | None = None
    sweep: tuple[tuple[str, str], ...] = ()  # the values that this column holds fixed, as in Phi='90deg'
    db_per_decade: float = 10.0  # of power; it differs for 10·log of a field, and for 20·log of a power
    is_aside: bool = False
    is_of_report: bool = False  # whether it is a quantity as HFSS writes one, beside which all else is a variable
    is_heading: bool = False  # whether the column was made of the lines between the table's blocks

    def spelt(self) -> str:
        """As an option would name it."""
        if self.role is None or self.is_aside:
            return "-"
        unit = "db20" if self.db_per_decade == 20 else "db10" if self.db_per_decade == 5 else self.unit
        name = "_".join(
            filter(None, [SPELT_COMPONENTS.get(self.component, self.component), SPELT_ROLES.get(self.role, self.role)])
        )
        return name if not unit else f"{name}_{unit}" if unit.isalnum() and kind_of(unit) else f"{name}[{unit}]"


SPELT_COMPONENTS: dict[str | None, str] = {"x": "l3x", "y": "l3y"}
SPELT_ROLES = {"probe": "chi", "set": "state"}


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
    return Title(text, role, unit or "linear", component, sweep, _db_per_decade(found[1], role), is_of_report=True)


def _without_unit(words: list[str], unit: str | None) -> tuple[list[str], str | None]:
    """A unit may stand anywhere among the words, or be joined to one. A single letter counts only at the end."""
    for at, word in reversed(list(enumerate(words))):
        joined = _JOINED_UNIT.fullmatch(word)
        if joined and joined[1] in ROLES:
            return [*words[:at], joined[1], *words[at + 1 :]], unit or unit_of(joined[2])
        is_placed = word.startswith("db") or (len(words) > 1 and (len(word) > 1 or at == len(words) - 1))
        if (
            is_placed
            and word not in FILLERS
            and word not in COMPONENTS
            and (found := unit_of(word))
            and unit in (None, found)
        ):
            return words[:at] + words[at + 1 :] or ["level"], found
    return words, unit


def _without_fixed(text: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """The title without the values that it holds fixed, and those."""
    main, _, fixed = text.partition(" - ")
    if sweep := re.findall(r"(\w+)='([^']*)'", fixed):
        return main, tuple((name.lower(), value) for name, value in sweep)
    sweep = [(name.lower(), number + unit) for name, number, unit in _FIXED.findall(text)]
    rest = re.sub(r"\([\s,;]*\)", "", _FIXED.sub("", text)).strip(" @,_-") if sweep else ""
    return (rest, tuple(sweep)) if rest and _plain_title(rest, rest, ()).role in VALUES else (text, ())


def _without_bracket(name: str) -> tuple[str, str | None]:
    """The name without the unit in its last brackets, and that unit. An unknown one is refused when it is used."""
    if not (bracket := re.fullmatch(r"(.*?)\s*(?:\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))", name)):
        return name, None
    inside = (bracket[2] if bracket[2] is not None else bracket[3]).strip()
    if unit := unit_of(inside.replace(" ", "")):
        return bracket[1], unit
    if bracket[2] is not None:
        return bracket[1], inside if inside.strip(" -1") and inside not in ("a.u.", "au", "arb") else None
    is_word = inside in REMARKS or inside in ASIDES or inside in ROLES or inside.removeprefix("e") in COMPONENTS
    is_word = is_word or inside in COMPONENTS or bool(re.search(r"(?<![a-z])(db|deg)", bracket[1]))
    is_unit = re.fullmatch(rf"[^\W\d_]{{1,{LONGEST_UNIT}}}|[^\W\d_]{{1,3}}/[^\W\d_]{{1,3}}(\^?\d)?", inside)
    is_spaced = name[len(bracket[1])] == " "  # unlike a function's argument
    return (bracket[1], inside) if is_unit and is_spaced and not is_word and "pol" not in inside else (name, None)


def _role_and_component(words: list[str], unit: str | None) -> tuple[str | None, str | None]:
    has_level_unit = kind_of(unit) in ("db", "power", "amplitude")
    if has_level_unit:
        words = [{"ph": "phi", "h": "hpol", "v": "vpol"}.get(word, word) for word in words]
    role = ROLES.get("".join(words))
    if role and not (role in ("theta", "phi") and has_level_unit):
        return role, None
    named = [COMPONENTS[bare] for word in words for bare in (word, word.removeprefix("e")) if bare in COMPONENTS]
    roles = [ROLES[word] for word in words if ROLES.get(word) in VALUES and (len(word) > 1 or named)]
    is_level = named and (has_level_unit or named[0][0] == "e")
    role = next(iter(sorted(roles, key=VALUES[3:].__contains__, reverse=True)), "amplitude" if is_level else None)
    return role, named[0] if named else None


def _plain_title(text: str, main: str, sweep: tuple[tuple[str, str], ...]) -> Title:
    whole = unicodedata.normalize("NFKC", DEGREE_SIGNS.sub(" deg ", main.replace("²", "^2")))
    whole = with_large_prefixes(whole).lower().strip()
    name, unit = _without_bracket(whole)
    if found := _HFSS.fullmatch(re.sub(r"(.*?)\s*\((re|im)(?:al|ag)\)", r"\2(\1)", name)):
        return _hfss(text, found, unit, sweep)
    name, squares = _SQUARE.subn(" ", name)
    for spelling, usual in _SPELLINGS:
        name = re.sub(spelling, usual, name)
    words, unit = _without_unit(re.findall(r"[^\W_]+", name), unit)
    if (
        kind_of(unit) == "angle"
        and {*words} <= {"pol", "polarisation", "polarization", "probe", "angle", "axis"}
        and words != ["angle"]
    ):
        return Title(text, "probe" if words else None, unit)
    words = [word for word in words if word not in FILLERS] or words
    role, component = _role_and_component(words, unit)
    if squares:
        role = "power" if role in ("amplitude", "real") and not {"re", "real"} & {*words} else None
        unit = "linear" if kind_of(unit) == "amplitude" else unit  # which is that of the field, before it was squared
    is_aside = not ASIDES.isdisjoint(words) and "".join(words) not in ROLES
    return Title(text, role, unit, component, sweep, _db_per_decade(whole, role), is_aside)


def with_unit(title: Title, unit: str | None) -> Title:
    """With this unit, and without a role that it cannot have."""
    kind = kind_of(unit)
    if kind in ("db", "power", "amplitude") and title.role in ("theta", "phi"):
        return replace(title, role="amplitude", component=title.role, unit=unit)
    fits = kind is None or title.role not in KINDS or kind in KINDS[title.role]
    return replace(title, role=title.role if fits else None, unit=unit)


def parse_title(text: str) -> Title:
    text = text.strip()[:200]
    title = _plain_title(text, *_without_fixed(text))
    return with_unit(title, title.unit)


def parse_titles(texts: Iterable[str]) -> list[Title]:
    """Those of one table, where each may say what another means."""
    titles = [*map(parse_title, texts)]
    spelt, roles = {title.text.lower() for title in titles}, {title.role for title in titles}
    for at, title in enumerate(titles):
        for short, (other, meant) in SIBLINGS.items() if "u" not in roles else ():
            word = rf"(?<![^\W_]){short}(?![^\W_])"
            sibling, count = re.subn(word, other, title.text.lower(), count=1)
            if count and sibling in spelt:
                own = parse_title(re.sub(word, meant, title.text, count=1, flags=re.IGNORECASE))
                titles[at] = title if own.role == "phi" and "phi" in roles else replace(own, text=title.text)
    if any(title.is_of_report and "(" in title.text and title.text.endswith("]") for title in titles):
        is_variable = [
            re.fullmatch(r"\$?\w+ \[(deg|rad)?\]", title.text) and not title.is_of_report for title in titles
        ]
        pairs = zip(titles, is_variable, strict=True)
        return [replace(title, role=None) if is_so and title.role in VALUES else title for title, is_so in pairs]
    return titles
