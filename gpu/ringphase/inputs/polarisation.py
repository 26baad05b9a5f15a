"""What the patterns say of the polarisation that is not retrieved."""

from __future__ import annotations

from ringphase.errors import InputError
from ringphase.inputs import values
from ringphase.inputs.pattern import Pattern

UNKNOWN_SHARE = 0.5  # the most that the weaker of two polarisations can hold
WHOLE = None, "co", "total"  # components that are taken to hold the antenna's power, unless its level says otherwise


def _cross_share(field: str, pattern: Pattern) -> float | None:
    if not isinstance(pattern.component, str | None):
        raise InputError(f"{field}.component", f"must be a name such as 'co', not {pattern.component!r:.60}")
    if pattern.cross_polar_db is None:
        return None
    values.number(f"{field}.cross_polar_db", pattern.cross_polar_db, -400, 0)
    return 10 ** (pattern.cross_polar_db / 10)


def second_field(field: str, pattern: Pattern) -> float:
    """The share of the measured power that may belong to another field than the retrieved one."""
    share = _cross_share(field, pattern)
    return 0.0 if pattern.component != "total" else UNKNOWN_SHARE if share is None else share


def unmeasured_share(field: str, pattern: Pattern) -> float:
    """The share of the antenna's power that may lie in a polarisation which this pattern does not hold."""
    share = _cross_share(field, pattern)
    return float(pattern.component not in WHOLE) if share is None else share * (pattern.component != "total")
