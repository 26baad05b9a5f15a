"""The decision on a unit, with a guard band on both sides of each limit (JCGM 106:2012, and ILAC G8:09/2019)."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ringphase_api.report import Conformance, Decision, Figure, Limit

NOT_SOLVED = "The measurement is not solved, so it says nothing certain of the unit."


def margin_of(figure: Figure) -> float | None:
    if figure.value is None:
        return None
    above = math.inf if figure.lower is None else figure.value - figure.lower
    return min(above, math.inf if figure.upper is None else figure.upper - figure.value)


def decided(passes: bool, fails: bool) -> Decision:
    return "fail" if fails else "pass" if passes else "inconclusive"


def as_limit(name: str, figure: Figure, decision: Decision) -> Limit:
    return Limit(name=name, **figure.model_dump(), margin=margin_of(figure), decision=decision)


def judged(name: str, figure: Figure, guard_band: float) -> Limit:
    """A figure that is not known, or whose uncertainty is not, decides nothing."""
    margin, guard = margin_of(figure), math.inf if figure.sigma is None else guard_band * figure.sigma
    return as_limit(name, figure, "inconclusive" if margin is None else decided(margin >= guard, margin < -guard))


def conformance(limits: Sequence[Limit], elements: list[int], obstacle: str | None, doubt: str | None) -> Conformance:
    """An `obstacle` is why nothing can be decided, and a `doubt` is added to the explanation."""
    if obstacle:
        undecided = [limit.model_copy(update={"decision": "inconclusive"}) for limit in limits]
        return Conformance(decision="inconclusive", explanation=obstacle, elements=[], limits=undecided)
    failed, unsure = ([each for each in limits if each.decision == kind] for kind in ("fail", "inconclusive"))
    near, unknown = (
        ", ".join(each.name for each in unsure if (each.value is None) == is_so) for is_so in (False, True)
    )
    words = ["The unit is within every limit, by more than the guard band."]
    if failed:
        words = [f"The unit fails {', '.join(each.name for each in failed)}."]
    elif unsure:
        words = [f"The measurement cannot tell whether the unit meets {near}."] * bool(near)
        words += [f"It does not give {unknown}."] * bool(unknown)
    explanation = " ".join(filter(None, [*words, doubt]))
    return Conformance(
        decision=decided(not unsure, bool(failed)), explanation=explanation, elements=elements, limits=[*limits]
    )
