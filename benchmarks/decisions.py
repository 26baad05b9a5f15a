"""The decision on a unit against its true errors, with limits that lie near its worst element."""

from collections import Counter

import numpy as np

import ringphase
from ringphase_api.spec import Spec
from ringphase_service.conformance.elements import ElementErrors

NEAR = 0.6, 1.5  # each limit, over the worst true error; so about half of the units are bad, and most by little
LIMITS_DRAWN = 10
DEAD = 10 ** (-15 / 20)  # of the median element, as docs/results.md defines it


def outcomes(found: ringphase.Solution, source: np.ndarray, design: np.ndarray, seed: int) -> list[str]:
    """For a few specs that each bound the gain or the phase: such as "bad unit: pass". Empty unless it is solved."""
    if found.report.verdict != "solved":
        return []
    ratio, rng, said = source.ravel() / design.ravel(), np.random.default_rng([seed, 2]), []
    ratio = ratio[abs(ratio) > DEAD * np.median(abs(ratio))]
    errors = {"gain_db": 20 * np.log10(abs(ratio)), "phase_deg": np.angle(ratio / ratio.sum(), deg=True)}
    arrays = found.maps | {"excitations": found.excitations, "design": design.reshape(found.excitations.shape)}
    elements = ElementErrors.of(arrays, found.report.elements, None, without_dead=True)
    for name in list(errors) * (LIMITS_DRAWN // 2):
        worst = abs(errors[name] - np.median(errors[name])).max()
        limit = min(worst * rng.uniform(*NEAR), 100.0)
        limits, _ = elements.judged(Spec(**{name: limit}, dead_elements=source.size - ratio.size))
        decisions = {each.decision for each in limits}
        decision = next(each for each in ("fail", "inconclusive", "pass") if each in decisions)
        said.append(f"{'bad' if worst > limit else 'good'} unit: {decision}")
    return said


def line(said: list[str]) -> str:
    counts = Counter(said)
    parts = [
        f"of {sum(n for key, n in counts.items() if key.startswith(unit))} {unit} units, "
        + ", ".join(f"{counts[f'{unit} unit: {each}']} {each}" for each in ("pass", "fail", "inconclusive"))
        for unit in ("bad", "good")
    ]
    return "limits near the worst element: " + "; ".join(parts)
